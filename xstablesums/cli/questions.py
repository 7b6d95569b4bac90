"""The commands that ask stored fits."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xstablesums.analyses.synthesis import synthesis as combined
from xstablesums.cli import options, parsing, terminal
from xstablesums.cli.delivery import deliver
from xstablesums.cli.jobs import BadUsage
from xstablesums.cli.resources import Resources
from xstablesums.reading.files import opening
from xstablesums.reading.gauges import places as lists_of_places
from xstablesums.results import writing
from xstablesums.results.stored import open_fit

_AT = click.option(
    "--at",
    multiple=True,
    metavar="VALUE,...",
    help="The covariate in the future. [default: those of the fit]",
)


@click.command(context_settings={"ignore_unknown_options": True})  # a reference may be negative
@terminal.quiet
@click.argument("future", type=options.PATH)
@click.argument("reference")
@options.output
@options.periods
@_AT
def change(future: Path, reference: str, output: Path, overwrite: bool, **given: Any) -> None:
    """Compare two stored fits: FUTURE over REFERENCE. With a covariate, REFERENCE is a value of it."""
    value = parsing.one_or_several(reference)
    files = (
        [future]
        if isinstance(value, int | float) and not Path(reference).exists()
        else [future, Path(reference)]
    )
    writing.check_output(output, files, overwrite)
    with ExitStack() as stack, opening.naming(files), Resources().ready("change") as compute:
        new, *old = (stack.enter_context(opening.open_file(path)) for path in files)
        lazy = new.chunk("auto").stablesums.change(
            old[0].load() if old else value, **parsing.arguments(given)
        )
        result = compute(lazy)
    terminal.say(deliver(result, output, overwrite))


@click.command()
@terminal.quiet
@click.argument("stored", metavar="FIT", type=options.PATH)
@click.option("--level", metavar="LEVEL,...", help="The event, in the units of the fit.")
@click.option(
    "--return-period", metavar="YEARS,...", help="Or else how rare it is in the factual climate."
)
@click.option("--factual", type=float, required=True, help="The covariate when it happened.")
@click.option("--counterfactual", type=float, required=True, help="The covariate to compare with.")
@options.output
def attribution(stored: Path, output: Path, overwrite: bool, **given: Any) -> None:
    """How a change in the covariate of a stored FIT changed an event's chance and size."""
    if (given["level"] is None) == (given["return_period"] is None):
        raise BadUsage("Give either --level or --return-period.")
    arguments = {
        name: parsing.one_or_several(x) if isinstance(x, str) else x for name, x in given.items()
    }
    writing.check_output(output, [stored], overwrite)
    with (
        opening.open_file(stored) as fitted,
        opening.naming([stored]),
        Resources().ready("attribution") as compute,
    ):
        result = compute(fitted.chunk("auto").stablesums.attribution(**arguments))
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


def _asked(
    path: Path, stack: ExitStack, places: Path | None, reference: float | None, **asked: Any
) -> xr.Dataset:
    """One stored result, at the places and as the answer to the question."""
    result = stack.enter_context(opening.open_file(path)).chunk("auto")
    with opening.naming([path]):
        if places:
            wanted = stack.enter_context(
                _places(places, open_fit(result).arguments.get("predictors", []))
            )
            result = result.stablesums.interpolate(wanted)
        if reference is not None:
            return result.stablesums.change(reference, **asked)
        return (
            result.stablesums.return_level(**{"return_periods": None} | asked) if asked else result
        )


@click.command()
@terminal.quiet
@options.inputs
@click.option(
    "--observations",
    multiple=True,
    type=options.PATH,
    help="A result that is no model. Repeatable.",
)
@click.option("--places", type=options.PATH, help="First interpolate each fit to these.")
@click.option(
    "--reference", type=float, help="Combine the changes from this value of the covariate."
)
@_AT
@options.periods
@options.output
def synthesis(
    inputs: tuple[Path, ...],
    observations: tuple[Path, ...],
    output: Path,
    overwrite: bool,
    **given: Any,
) -> None:
    """One answer from INPUTS: the stored fits or answers of several models, or the folder that batch wrote."""
    places, reference = given.pop("places"), given.pop("reference")
    in_folders = {
        path: sorted([*path.glob("*.nc"), *path.glob("*.zarr")])
        for path in inputs
        if not opening.is_zarr(path)
    }
    files = [each for path in (*inputs, *observations) for each in in_folders.get(path) or [path]]
    files = list({path.resolve(): path for path in files}.values())  # each has one vote
    writing.check_output(output, [*files, *[places] * bool(places)], overwrite)
    stems = [path.stem for path in files]
    names = {
        path.resolve(): path.stem if stems.count(path.stem) == 1 else str(path).strip("/")
        for path in files
    }
    with ExitStack() as stack, Resources().ready("synthesis") as compute:
        results = {
            names[path.resolve()]: _asked(
                path, stack, places, reference, **parsing.arguments(given)
            )
            for path in files
        }
        result = compute(combined(results, [names[path.resolve()] for path in observations]))
    terminal.say(deliver(result, output, overwrite))
