"""Joining files that split one series in time."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import netCDF4
import xarray as xr

from xstablesums.cf.names import pointer
from xstablesums.cf.site_identity import SitesDiffer, on_same_sites, site_description
from xstablesums.reading.files import lazy_rain, open_file
from xstablesums.reading.time_and_rain import FoundRain


@contextmanager
def open_series(
    paths: Sequence[Path], dim: Hashable | None, variable: Hashable | None
) -> Iterator[xr.Dataset]:
    """The files as one lazy dataset, with the sites in the order of the first."""
    with ExitStack() as stack:
        # Every chunk is read once, so the library's cache of up to 64 MB a file would only fill memory.
        stack.callback(netCDF4.set_chunk_cache, *netCDF4.get_chunk_cache())
        netCDF4.set_chunk_cache(2**20)
        opened = _open_all(paths, stack)
        first = lazy_rain(opened[0], dim, variable)
        parts = [first.dataset]
        for path, file in zip(paths[1:], opened[1:], strict=True):
            later = lazy_rain(file, first.dim, first.variable)
            both_paths = f"{paths[0]} and {path}"
            parts.append(_on_sites_of(first, later.dataset, both_paths))
            _check_conventions(first, later, both_paths)
        yield _concatenated(parts, first.dim)


def _open_all(paths: Sequence[Path], stack: ExitStack) -> list[xr.Dataset]:
    """Open the files with one type of date. NumPy's dates end in 2262, so later files get cftime's."""
    opened = [stack.enter_context(open_file(path)) for path in paths]
    if len({_has_cftime(file) for file in opened}) == 1:
        return opened
    return [stack.enter_context(open_file(path, use_cftime=True)) for path in paths]


def _has_cftime(dataset: xr.Dataset) -> bool:
    return any(isinstance(index, xr.CFTimeIndex) for index in dataset.indexes.values())


def _on_sites_of(first: FoundRain, later: xr.Dataset, both_paths: str) -> xr.Dataset:
    """A later file with its sites in the order of the first, or an error."""

    def refusal(how: str) -> ValueError:
        return ValueError(
            f"{both_paths} are on different grids: {how}. Fit them apart, with batch."
        )

    sites = site_description(first.dataset, first.variable, first.dim)
    for name in sites.coords:
        if name not in later.variables and name not in later.dims:
            raise refusal(f"only the first has {name!r}")
    try:
        return on_same_sites(later, sites)
    except SitesDiffer as difference:
        raise refusal(f"{difference.name!r} differs") from None


def _check_conventions(first: FoundRain, later: FoundRain, both_paths: str) -> None:
    ours, theirs = _conventions(first), _conventions(later)
    for what in ours:
        if ours[what] != theirs[what]:
            raise ValueError(
                f"{both_paths} differ in their {what}: {ours[what]!r} and {theirs[what]!r}. "
                "Convert one of them first."
            )


def _conventions(rain: FoundRain) -> dict[str, object]:
    """What files must share besides their sites, under the names that a message gives them."""
    dataset = rain.dataset
    calendar = getattr(dataset.indexes.get(rain.dim), "calendar", "standard")
    bounds = pointer(dataset[rain.dim], "bounds")
    return {
        "units": dataset[rain.variable].attrs.get("units"),
        "calendars": "standard" if calendar == "proleptic_gregorian" else calendar,
        "time bounds": any(name in dataset.variables for name in bounds),
    }


def _concatenated(parts: list[xr.Dataset], dim: Hashable) -> xr.Dataset:
    """The variables that all parts have. Those without time come from the first."""
    if len(parts) == 1:
        return parts[0]
    shared = set.intersection(*(set(part.variables) for part in parts))
    trimmed = [part.drop_vars(set(part.variables) - shared) for part in parts]
    return xr.concat(
        trimmed, dim, data_vars="minimal", coords="minimal", compat="override", join="override"
    )
