"""Opening files in chunks that suit how they were written."""

import math
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

import netCDF4
import xarray as xr

from xstablesums.cf.names import by_cf_role, pointer
from xstablesums.reading import decoding
from xstablesums.reading.block_size import block_bytes


def is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup"))


def need_zarr() -> None:
    if find_spec("zarr") is None:
        raise ImportError("Zarr stores need the extra 'zarr': install xstablesums[zarr].")


def open_file(path: Path, *, use_cftime: bool | None = None) -> xr.Dataset:
    """Decoded, with nothing large read."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    if path.is_dir():
        if not is_zarr(path):
            raise ValueError(
                f"{path} is a folder, not a NetCDF file or a Zarr store. Name the files in it."
            )
        need_zarr()
    else:
        decoding.check_complete(path)
    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # of the fall back on cftime, and on unconsolidated stores
            return xr.open_dataset(
                path,
                engine="zarr" if path.is_dir() else "netcdf4",
                decode_times=xr.coders.CFDatetimeCoder(use_cftime=use_cftime),
                decode_timedelta=False,
                cache=False,
            )
    except OSError as error:
        raise ValueError(
            f"Cannot read {path}: it is truncated or not NetCDF ({error.strerror}). Check the file."
        ) from error


def _read_chunks(variable: xr.DataArray) -> dict[Hashable, int]:
    """Whole stored chunks, joined in storage order, so that each is decompressed once."""
    stored = variable.encoding.get("preferred_chunks", {})
    sizes = {dim: min(stored.get(dim, 1), size) or 1 for dim, size in variable.sizes.items()}
    for dim in reversed(variable.dims):
        room = block_bytes() // (variable.dtype.itemsize * math.prod(sizes.values()))
        sizes[dim] = min(sizes[dim] * max(room, 1), variable.sizes[dim]) or 1
    return sizes


def _lazy(
    opened: xr.Dataset, dim: Hashable | None, variable: Hashable | None
) -> tuple[xr.Dataset, Hashable, Hashable]:
    numeric = {
        name: item
        for name, item in opened.data_vars.items()
        if item.dtype.kind in "fiu" and item.ndim
    }
    chunked = opened.assign(
        {name: item.chunk(_read_chunks(item)) for name, item in numeric.items()}
    )
    dataset, dim, variable = decoding.find_rain(chunked, dim, variable)
    for name in set(dataset.data_vars) - {variable}:
        if dim not in dataset[name].dims:
            dataset[name] = dataset[name].compute()
    return dataset, dim, variable


def _check_alike(
    first: xr.Dataset, other: xr.Dataset, dim: Hashable, variable: Hashable, names: str
) -> None:
    fixed = {*first[variable].dims, *by_cf_role(first, "latitude"), *by_cf_role(first, "longitude")}
    fixed |= {
        name
        for name, item in first.variables.items()
        if "cf_role" in item.attrs
        or (item.ndim and item.dtype.kind in "SUO" and dim not in item.dims)
    }
    for name in fixed - {dim}:
        if name not in other.variables and name not in other.dims:
            raise ValueError(
                f"{names} are on different grids: only the first has {name!r}. Fit them apart, with batch."
            )
        if dim not in first[name].dims and not first[name].variable.equals(other[name].variable):
            raise ValueError(
                f"{names} are on different grids: {name!r} differs. Fit them apart, with batch."
            )
    for what, (ours, theirs) in {
        "units": (part[variable].attrs.get("units") for part in (first, other)),
        "calendars": (_calendar(part, dim) for part in (first, other)),
        "time bounds": (
            bool(set(pointer(part[dim], "bounds")) & set(part.variables)) for part in (first, other)
        ),
    }.items():
        if ours != theirs:
            raise ValueError(
                f"{names} differ in their {what}: {ours!r} and {theirs!r}. Convert one of them first."
            )


def _calendar(dataset: xr.Dataset, dim: Hashable) -> str:
    calendar = getattr(dataset.indexes.get(dim), "calendar", "standard")
    return "standard" if calendar == "proleptic_gregorian" else calendar


@contextmanager
def open_series(
    paths: Sequence[Path], dim: Hashable | None, variable: Hashable | None
) -> Iterator[xr.Dataset]:
    """Files that split one series in time, as one lazy dataset."""
    with ExitStack() as stack:
        # Every chunk is read once, so the library's cache of up to 64 MB a file would only fill memory.
        stack.callback(netCDF4.set_chunk_cache, *netCDF4.get_chunk_cache())
        netCDF4.set_chunk_cache(2**20)
        opened = [stack.enter_context(open_file(path)) for path in paths]
        if (
            len(
                {
                    any(isinstance(index, xr.CFTimeIndex) for index in part.indexes.values())
                    for part in opened
                }
            )
            > 1
        ):
            opened = [
                stack.enter_context(open_file(path, use_cftime=True)) for path in paths
            ]  # they straddle 2262
        first, dim, variable = _lazy(opened[0], dim, variable)
        parts = [first]
        for path, part in zip(paths[1:], opened[1:], strict=True):
            parts.append(_lazy(part, dim, variable)[0])
            _check_alike(first, parts[-1], dim, variable, f"{paths[0]} and {path}")
        if len(parts) > 1:
            shared = set.intersection(*(set(part.variables) for part in parts))
            parts = [part.drop_vars(set(part.variables) - shared) for part in parts]
            first = xr.concat(
                parts,
                dim,
                data_vars="minimal",
                coords="minimal",
                compat="override",
                join="override",
            )
        yield first
