"""The commands that work on stored fits: change, adjust, attribution, interpolate and synthesis."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xstablesums._checks import listing
from xstablesums.analyses.models.synthesis import synthesis as combined
from xstablesums.cf.names import as_text
from xstablesums.cli import options, parsing, side_files, terminal
from xstablesums.cli.delivery import deliver
from xstablesums.cli.jobs import BadUsage
from xstablesums.cli.resources import compute_on_threads, on_threads
from xstablesums.files import opening, writing
from xstablesums.gauges.sheets import places as lists_of_places
from xstablesums.results.stored import open_fit
from xstablesums.tables import frame

_AT = click.option(
    "--at",
    multiple=True,
    metavar="VALUE,...",
    help="The covariate in the future. [default: those of the fit]",
)


def _opened(path: Path) -> xr.Dataset:
    """Open a file, which click closes when the command ends."""
    return click.get_current_context().with_resource(opening.open_file(path))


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
    is_number = isinstance(value, int | float) and not Path(reference).exists()
    files = [future] if is_number else [future, Path(reference)]
    writing.check_output(output, files, overwrite)
    with opening.naming(files):
        fit = _opened(future).chunk("auto")
        base = value if is_number else _opened(Path(reference)).load()
        result = compute_on_threads(
            fit.stablesums.change(base, **parsing.arguments(given)), "change"
        )
    terminal.say(deliver(result, output, overwrite))


def _in_region(changes: Any, name: str) -> xr.Dataset:
    if "region" not in getattr(changes, "dims", ()):
        raise BadUsage("--region needs a CHANGE by region. Leave it out.")
    names = as_text(changes["region"].values).astype(str).tolist()
    if name not in names:
        raise BadUsage(f"The change has no region {name!r}. Choose from {listing(names)}.")
    return changes.isel(region=names.index(name))


@click.command()
@terminal.quiet
@click.argument("stored", metavar="FIT", type=options.PATH)
@click.argument("by", metavar="CHANGE")
@click.option("--region", metavar="NAME", help="Use this region of CHANGE for every site.")
@options.output
def adjust(stored: Path, by: str, region: str | None, output: Path, overwrite: bool) -> None:
    """The levels of a stored FIT times CHANGE: a stored change or synthesis, or a factor such as 1.2."""
    value = parsing.one_or_several(by)
    is_number = isinstance(value, int | float) and not Path(by).exists()
    files = [stored] if is_number else [stored, Path(by)]
    writing.check_output(output, files, overwrite)
    with opening.naming(files):
        changes = value if is_number else _opened(Path(by)).load()
        changes = changes if region is None else _in_region(changes, region)
        lazy = _opened(stored).chunk("auto").stablesums.adjust(changes)
        result = compute_on_threads(lazy, "adjust")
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
    with opening.naming([stored]):
        lazy = _opened(stored).chunk("auto").stablesums.attribution(**arguments)
        result = compute_on_threads(lazy, "attribution")
    terminal.say(deliver(result, output, overwrite))


def _places(path: Path, predictors: Sequence[str]) -> xr.Dataset:
    """Read the places. Of a table's other columns, only the predictors are read as numbers."""
    if not opening.is_table(path):
        return _opened(path)
    with opening.naming([path]):
        return lists_of_places.read(path, list(predictors))


@click.command()
@terminal.quiet
@click.argument("stored", metavar="FIT", type=options.PATH)
@click.argument("places", type=options.PATH)
@options.output
def interpolate(stored: Path, places: Path, output: Path, overwrite: bool) -> None:
    """A stored FIT at other PLACES: a NetCDF file of points or a grid, or a table with columns lat and lon."""
    writing.check_output(output, [stored, places], overwrite)
    with opening.naming([stored, places]):
        fit = _opened(stored)
        predictors = open_fit(fit).arguments.get("predictors", ())
        lazy = fit.chunk("auto").stablesums.interpolate(_places(places, predictors))
        with on_threads("interpolate"):
            if writing.is_csv(output):
                frame.checked_sizes(lazy)
            said = deliver(lazy.compute() if writing.is_csv(output) else lazy, output, overwrite)
    terminal.say(said)


def _stored_results(paths: Sequence[Path]) -> dict[str, tuple[Path, xr.Dataset]]:
    """Open each result, also those in the groups of a stored tree. Give it by name, with its file."""
    stems = [path.stem for path in paths]
    found: dict[str, tuple[Path, xr.Dataset]] = {}
    for path in paths:
        name = path.stem if stems.count(path.stem) == 1 else str(path.with_suffix("")).strip("/")
        name += path.suffix * (name in found)  # as for a.nc and a.nc4
        groups = click.get_current_context().with_resource(opening.open_groups(path))
        with_results = [group for group in groups if "status" in groups[group]] or ["/"]
        found |= {
            f"{name}{group}".rstrip("/"): (path, groups[group].chunk("auto"))
            for group in with_results
        }
    return found


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir() or opening.is_zarr(path):
        return [path]
    if not (
        files := sorted(
            each
            for each in path.rglob("*")
            if each.suffix.lower() in (*opening.NETCDF_SUFFIXES, ".zarr")
        )
    ):
        raise ValueError(
            f"The folder {path} holds no result. Name one that batch wrote, or the files."
        )
    return [each for each in files if not each.parent.name.startswith(".xstablesums-")]


def _answer(
    path: Path,
    result: xr.Dataset,
    places_for: Callable[[tuple[str, ...]], xr.Dataset] | None,
    reference: float | None,
    **asked: Any,
) -> xr.Dataset:
    """Interpolate one stored result if there are places, and ask it for its change or its levels."""
    with opening.naming([path]):
        if places_for:
            predictors = tuple(open_fit(result).arguments.get("predictors", ()))
            result = result.stablesums.interpolate(places_for(predictors))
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
@click.option(
    "--weights",
    metavar="NAME=WEIGHT,...|FILE.csv",
    help="For each model, by its file's name without the suffix. [default: one vote each]",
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
    beside = [*filter(None, [places]), *side_files.paths(given).values()]
    weights = None if (text := given.pop("weights")) is None else parsing.weights(text)
    observed = {each.resolve() for path in observations for each in _files_in(path)}
    files = [each for path in (*inputs, *observations) for each in _files_in(path)]
    files = list({path.resolve(): path for path in files}.values())  # each has one vote
    writing.check_output(output, [*files, *beside], overwrite)
    stored, question = _stored_results(files), parsing.arguments(given)
    # Fits with the same predictors share one reading of the places.
    places_for = cache(partial(_places, places)) if places else None
    results = {
        name: _answer(*each, places_for, reference, **question) for name, each in stored.items()
    }
    names = [name for name, (path, _) in stored.items() if path.resolve() in observed]
    result = compute_on_threads(combined(results, names, weights), "synthesis")
    terminal.say(deliver(result, output, overwrite))
