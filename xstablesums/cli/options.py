"""Command-line text as the arguments of ``fit``."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from xstablesums._messages import listing
from xstablesums.cf.names import pointer
from xstablesums.estimator.settings import Method
from xstablesums.reading.files import open_file
from xstablesums.space.geometry import Neighbours, Tiles

PATH = click.Path(path_type=Path)


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return None if text.lower() == "none" else text.strip()


def _pairs(text: str) -> dict[str, Any]:
    pairs = [entry.rpartition("=") for entry in text.split(",")]
    if not all(name.strip() for name, _, _ in pairs):
        raise ValueError(f"Cannot read {text!r}. Write name=value pairs, parted by commas.")
    return {name.strip(): _value(value) for name, _, value in pairs}


def _items(texts: tuple[str, ...]) -> list[Any]:
    return [_value(item) for text in texts for item in text.replace(",", " ").split()]


def _by_region(text: str) -> Any:
    return _pairs(text) if "=" in text else _value(text)


def _seasons(texts: tuple[str, ...]) -> Any:
    seasons = [
        part for text in texts for part in ([text] if text[:1].isdigit() else text.split(","))
    ]
    return seasons if len(seasons) > 1 else seasons[0]


def mask_file(text: str | None) -> Path | None:
    """The file in ``--regions FILE`` or ``--regions FILE:VARIABLE``."""
    found = re.fullmatch(r"(.+\.(?:nc4?|zarr))(:[^:]+)?", text or "")
    return Path(found[1]) if found else None


def _regions(text: str) -> Any:
    if rule := re.fullmatch(r"(tiles|neighbou?rs)\s*[(:](.+?)\)?", text.strip(), re.IGNORECASE):
        sizes = _pairs(rule[2])
        if rule[1].lower() == "tiles":
            return Tiles(**sizes)
        if unknown := sizes.keys() - {"count", "radius_km"}:
            raise ValueError(f"Neighbours takes count or radius_km, not {listing(unknown)}.")
        return Neighbours(**sizes)
    if text.lstrip().startswith("{"):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            raise ValueError(
                f'--regions is not valid JSON ({error}). Write it as {{"west": ["A", "B"]}}.'
            ) from error
    if (path := mask_file(text)) is None:
        return text
    with open_file(path) as masks:
        bounds = {name for item in masks.variables.values() for name in pointer(item, "bounds")}
        names = [name for name, item in masks.data_vars.items() if item.ndim and name not in bounds]
        named = re.search(r"\.(?:nc4?|zarr):([^:]+)$", text)
        if not (named[1] in names if named else len(names) == 1):
            raise ValueError(
                f"Name the mask's variable, as in {path}:VARIABLE. Choose from {listing(names)}."
            )
        return masks[named[1] if named else names[0]].load()


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "season": _seasons,
    "regions": _regions,
    "return_periods": _items,
    "k": _by_region,
    "tail_index": _by_region,
    "block_length": _by_region,
    "confidence": _value,
    "pool": lambda texts: list(map(str, _items(texts))),
}


def arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as Python values."""
    present = {name: value for name, value in given.items() if value is not None and value != ()}
    return {
        name: _PARSERS[name](value) if name in _PARSERS else value
        for name, value in present.items()
    }


def levels(texts: tuple[str, ...]) -> dict[str, Any]:
    return _pairs(",".join(texts))


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


periods = click.option(
    "--return-periods", multiple=True, metavar="YEARS,...", help="Such as 20,50,100, the default."
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing result.")
output = _together(
    click.option("-o", "--output", type=PATH, required=True, help="A .nc file or a .zarr store."),
    overwrite,
)
series = _together(
    click.option("--dim", help="The time dimension. Found if omitted."),
    click.option("--variable", help="The variable to fit. Found if omitted."),
    click.option(
        "--season", multiple=True, help="Such as SON or 9,10,11. Repeat it for a season dimension."
    ),
    periods,
    click.option(
        "--k", help="Large values for the tail index: auto, a number, or REGION=NUMBER,..."
    ),
    click.option("--tail-index", help="auto, a number, or REGION=NUMBER,..."),
    click.option("--block-length", help="auto, search, a number of steps, or REGION=NUMBER,..."),
    click.option(
        "--significance", type=float, help="Level of the test of the stable index. [default: 0.05]"
    ),
    click.option("--confidence", help="Level of the intervals, or none. [default: 0.95]"),
    click.option("--n-boot", type=int, help="Replicates behind the intervals. [default: 1000]"),
    click.option("--seed", type=int, help="Seed of the replicates. [default: 0]"),
    click.option("--steps-per-year", type=float, help="For a time axis without dates."),
    click.option("--units", help="Units of the result, such as mm/day."),
    click.option(
        "--pool",
        multiple=True,
        metavar="DIM,...",
        help="Dimensions whose series sample one climate.",
    ),
    click.option("--method", type=click.Choice(get_args(Method)), help="[default: stable_sums]"),
)
regions = _together(
    click.option(
        "--regions",
        help="A label variable, MASK.nc[:VARIABLE], 'Tiles(lat=3,lon=3)', 'Neighbours(count=9)', "
        "'Neighbours(radius_km=50)', or a JSON mapping from names to sites.",
    ),
    click.option(
        "--rescale/--no-rescale",
        default=None,
        help="Bring a region's members to one scale. [default: on]",
    ),
)
resources = _together(
    click.option(
        "--memory-limit", metavar="SIZE", help="Such as 2GB. Rechunks through files in TMPDIR."
    ),
    click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        help="Threads on this machine. [default: every core]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)
