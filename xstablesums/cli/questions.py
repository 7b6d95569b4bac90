"""The commands that ask stored fits."""

from pathlib import Path
from typing import Any

import click
import xarray as xr

from xstablesums.cli import options, parsing, terminal
from xstablesums.cli.delivery import deliver
from xstablesums.cli.resources import Resources
from xstablesums.reading.files import opening
from xstablesums.reading.gauges import places as lists_of_places
from xstablesums.results import writing
from xstablesums.results.stored import open_fit


@click.command()
@terminal.quiet
@click.argument("future", type=options.PATH)
@click.argument("reference", type=options.PATH)
@options.output
@options.periods
def change(future: Path, reference: Path, output: Path, overwrite: bool, **given: Any) -> None:
    """Compare two stored fits: FUTURE over REFERENCE."""
    writing.check_output(output, [future, reference], overwrite)
    with (
        opening.open_file(future) as new,
        opening.open_file(reference) as old,
        opening.naming([future, reference]),
        Resources().ready("change") as compute,
    ):
        lazy = new.chunk("auto").stablesums.change(old.load(), **parsing.arguments(given))
        result = compute(lazy)
    terminal.say(deliver(result, output, overwrite))


@click.command()
@terminal.quiet
@click.argument("stored", metavar="FIT", type=options.PATH)
@click.option(
    "--level", required=True, metavar="LEVEL,...", help="The event, in the units of the fit."
)
@click.option("--factual", type=float, required=True, help="The covariate when it happened.")
@click.option("--counterfactual", type=float, required=True, help="The covariate to compare with.")
@options.output
def attribution(stored: Path, output: Path, overwrite: bool, level: str, **climates: float) -> None:
    """How a change in the covariate of a stored FIT changed an event's chance and size."""
    writing.check_output(output, [stored], overwrite)
    with (
        opening.open_file(stored) as fitted,
        opening.naming([stored]),
        Resources().ready("attribution") as compute,
    ):
        result = compute(
            fitted.chunk("auto").stablesums.attribution(parsing.one_or_several(level), **climates)
        )
    terminal.say(deliver(result, output, overwrite))


def _places(path: Path, predictors: list[str]) -> xr.Dataset:
    if not opening.is_table(path):
        return opening.open_file(path)
    with opening.naming([path]):
        return lists_of_places.read(path, predictors)


@click.command()
@terminal.quiet
@click.argument("stored", metavar="FIT", type=options.PATH)
@click.argument("places", type=options.PATH)
@options.output
def interpolate(stored: Path, places: Path, output: Path, overwrite: bool) -> None:
    """A stored FIT at other PLACES: a NetCDF file of points or a grid, or a table with columns lat and lon."""
    writing.check_output(output, [stored, places], overwrite)
    with opening.open_file(stored) as fitted, opening.naming([stored, places]):
        predictors = open_fit(fitted).arguments.get("predictors", [])
        with _places(places, predictors) as wanted, Resources().ready("interpolate") as compute:
            result = compute(fitted.chunk("auto").stablesums.interpolate(wanted))
    terminal.say(deliver(result, output, overwrite))
