"""Opening one file, in chunks that suit how it was written."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import xarray as xr

from xstablesums.cf import units
from xstablesums.execution.chunks import block_bytes
from xstablesums.reading.layouts.decoding import check_complete
from xstablesums.reading.time_and_rain import FoundRain, find_rain

NETCDF_SUFFIXES = (".nc", ".nc3", ".nc4", ".netcdf", ".cdf", ".h5", ".hdf5")
_MAX_NAMED_FILES = 3  # a message gives a longer list as a range


def is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup"))


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_table(path: Path) -> bool:
    """Whether to read a file as a table. One named as NetCDF is not, so that its damage is reported."""
    is_named_netcdf = path.suffix.lower() in NETCDF_SUFFIXES
    return path.is_file() and not is_named_netcdf and not is_netcdf(path)


def check_exists(path: Path) -> None:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")


def reconcile_units(stated: str | None, given: str) -> str:
    """The units of an input. Those that the user gives may not contradict those that it states."""
    units.is_rate(given)  # raises if they cannot be read
    if not stated or not stated.strip():
        return given
    if not units.are_equal(stated, given):
        raise ValueError(
            f"The rain's units are stated as {stated!r}, but were given as {given!r}. "
            "Leave out the input's units (--input-units), or correct the file."
        )
    return stated


def require_zarr() -> None:
    if find_spec("zarr") is None:
        raise ImportError("Zarr stores need the extra 'zarr': install xstablesums[zarr].")


@contextmanager
def naming(paths: Sequence[Path]) -> Iterator[None]:
    """Put the files' names before an error that does not name one of them."""
    try:
        yield
    except (ValueError, OSError, RuntimeError) as error:  # NetCDF raises the last for damaged data
        if any(str(path) in str(error) for path in paths):
            raise
        names = " and ".join(map(str, paths))
        if len(paths) > _MAX_NAMED_FILES:
            names = f"{paths[0]} to {paths[-1]} ({len(paths)} files)"
        kind = ValueError if isinstance(error, ValueError) else OSError
        raise kind(f"{names}: {error}") from error


def open_file(path: Path) -> xr.Dataset:
    """Open a NetCDF file or a Zarr store, decoded, without reading anything large."""
    return _open(xr.open_dataset, path)


@contextmanager
def open_groups(path: Path) -> Iterator[dict[str, xr.Dataset]]:
    """Open every group of a file by its path, from the root "/"."""
    with ExitStack() as stack:
        opened = _open(xr.open_groups, path)
        yield {name: stack.enter_context(group) for name, group in opened.items()}


def _open(opener: Callable[..., Any], path: Path) -> Any:
    """Decode as xarray does by default, so that the command sees what Python sees."""
    check_exists(path)
    if not path.is_dir():
        check_complete(path)
    elif is_zarr(path):
        require_zarr()
    else:
        raise ValueError(
            f"{path} is a folder, not a NetCDF file or a Zarr store. Name the files in it."
        )
    engine = "zarr" if path.is_dir() else "netcdf4"
    try:
        # xarray warns when it falls back on cftime, and of stores that are not consolidated.
        with warnings.catch_warnings(action="ignore"):
            try:
                return opener(path, engine=engine, cache=False)
            except ValueError:  # dates that xarray cannot read are left to our own decoding
                return opener(path, engine=engine, cache=False, decode_times=False)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from error
    except OSError as error:
        raise ValueError(
            f"Cannot read {path}: it is truncated or not NetCDF ({error.strerror or error}). Check the file."
        ) from error


def _read_chunks(variable: xr.DataArray) -> dict[Hashable, int]:
    """Chunk sizes that join whole stored chunks in storage order, so that each is decompressed once."""
    stored = variable.encoding.get("preferred_chunks", {})
    sizes = {dim: min(stored.get(dim, 1), size) or 1 for dim, size in variable.sizes.items()}
    for dim in reversed(variable.dims):
        bytes_so_far = variable.dtype.itemsize * math.prod(sizes.values())
        times_it_fits = max(block_bytes() // bytes_so_far, 1)
        sizes[dim] = min(sizes[dim] * times_it_fits, variable.sizes[dim]) or 1
    return sizes


def lazy_rain(opened: xr.Dataset, dim: Hashable | None, variable: Hashable | None) -> FoundRain:
    """Find the rain in an opened file. Its series become Dask arrays, and variables without time are loaded."""
    chunked = {
        name: item.chunk(_read_chunks(item))
        for name, item in opened.data_vars.items()
        if item.dtype.kind in "fiu" and item.ndim and " since " not in str(item.attrs.get("units"))
    }
    rain = find_rain(opened.assign(chunked), dim, variable)
    for name in list(rain.dataset.data_vars):
        if rain.dim not in rain.dataset[name].dims:
            rain.dataset[name] = rain.dataset[name].compute()
    return rain
