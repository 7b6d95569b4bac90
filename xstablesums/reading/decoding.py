"""From whatever was given to one decoded dataset, its time dimension and its rain variable."""

import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.io import netcdf_file

from xstablesums.cf.names import by_cf_role, listing, pointer
from xstablesums.reading.ragged import on_shared_time
from xstablesums.reading.time_axis import holds_dates

UNNAMED = "values"

_TOTAL_RAIN = {
    "precipitation_flux",
    "precipitation_amount",
    "lwe_precipitation_rate",
    "lwe_thickness_of_precipitation_amount",
}
_RAIN_NAMES = {
    "pr",
    "tp",
    "rr",
    "prcp",
    "precip",
    "precipitation",
    "rain",
    "rainfall",
    "prate",
    "mtpr",
}
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")


def check_complete(path: Path) -> None:
    """The NetCDF library reads the lost end of a truncated classic file as zeros, which would pass for dry days."""
    with path.open("rb") as file:
        version = file.read(4)
    if not version.startswith(b"CDF"):
        return
    try:
        if (
            version == b"CDF\x05"
        ):  # SciPy cannot read this version; its data alone must fit in the file
            with xr.open_dataset(path, decode_cf=False) as raw:
                complete = raw.nbytes < path.stat().st_size
        else:
            with warnings.catch_warnings(action="ignore"), netcdf_file(path, mmap=True):
                complete = True
    except (ValueError, TypeError, IndexError, KeyError):
        complete = False
    if not complete:
        raise ValueError(
            f"{path} is truncated: it is shorter than its header says. Copy or download it again."
        )


def _plain(variable: xr.Variable) -> xr.Variable:
    """Without pint's wrapper, or pandas' nullable numbers."""
    if (
        isinstance(variable.dtype, pd.api.extensions.ExtensionDtype)
        and variable.dtype.kind in "fiu"
    ):
        return xr.Variable(
            variable.dims,
            pd.Series(variable.values).astype("Float64").to_numpy(float, na_value=np.nan),
            variable.attrs,
        )
    data: Any = variable._data  # .data would read a variable that is still on disk
    if not hasattr(data, "magnitude"):
        return variable
    units = " ".join(
        f"{name}{power:g}" if power != 1 else name for name, power in (1 * data.units).unit_items()
    )
    return xr.Variable(
        variable.dims, data.magnitude, variable.attrs | {"units": units}, variable.encoding
    )


def _without_zone(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Local time at one offset, which keeps the steps even through changes of the clock."""
    universal = stamps.tz_convert(None)
    return universal + (stamps.tz_localize(None) - universal).max()


def _is_encoded(variable: xr.Variable) -> bool:
    dates = variable.dtype.kind in "fiu" and " since " in str(variable.attrs.get("units", ""))
    return dates or variable.dtype == "S1" or any(key in variable.attrs for key in _PACKING)


def _decoded(given: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """A dataset with fill values, packing, dates and ragged arrays resolved. Nothing large is read."""
    if isinstance(given, xr.DataArray):
        named = given.name is not None and given.name not in given.coords
        given = given.to_dataset(name=given.name if named else UNNAMED)
    for source in {item.encoding.get("source") for item in given.data_vars.values()}:
        if source and Path(source).is_file():
            check_complete(Path(source))
    dataset = given.assign({name: _plain(given.variables[name]) for name in given.data_vars})
    for name, index in given.indexes.items():
        if getattr(index, "tz", None):
            dataset = dataset.assign_coords(
                {name: (given[name].dims, _without_zone(index), given[name].attrs)}
            )
    if any(map(_is_encoded, dataset.variables.values())):
        dataset = dataset.copy()
        for (
            variable
        ) in dataset.variables.values():  # what is both declared and already applied would clash
            variable.encoding = {
                key: value for key, value in variable.encoding.items() if key not in variable.attrs
            }
        dataset = xr.decode_cf(dataset, decode_timedelta=False)
    return on_shared_time(dataset)


def _time_dimension(dataset: xr.Dataset, dim: Hashable | None) -> Hashable:
    if dim is not None:
        if dim not in dataset.dims:
            raise ValueError(
                f"There is no dimension {dim!r}. The dimensions are {listing(dataset.dims)}."
            )
        return dim
    dated = [name for name, item in dataset.variables.items() if holds_dates(item)]
    marked = by_cf_role(dataset, "time")
    for names in (
        [name for name in marked if name in dated],
        [name for name in dated if name in dataset.coords],
        marked,
    ):
        dims = {dataset[name].dims[0] for name in names if dataset[name].ndim == 1}
        if len(dims) == 1:
            return dims.pop()
    if "time" in dataset.dims:
        return "time"
    raise ValueError(
        f"Cannot tell which dimension is time. Set dim to one of {listing(dataset.dims)}."
    )


def _rain_variable(dataset: xr.Dataset, dim: Hashable, variable: Hashable | None) -> Hashable:
    attributes = ("bounds", "climatology", "grid_mapping", "ancillary_variables")
    helpers = {
        name
        for item in dataset.variables.values()
        for key in attributes
        for name in pointer(item, key)
    }
    candidates = [
        name
        for name, item in dataset.data_vars.items()
        if dim in item.dims
        and item.dtype.kind in "fiu"
        and name not in helpers
        and not str(name).endswith(("_bnds", "_bounds"))
        and not {"flag_meanings", "grid_mapping_name"} & item.attrs.keys()
    ]
    if variable is not None:
        if variable not in candidates:
            raise ValueError(
                f"There is no numeric variable {variable!r} along {dim!r}. Choose from {listing(candidates)}."
            )
        return variable
    standard = {name: str(dataset[name].attrs.get("standard_name", "")) for name in candidates}
    totals = [
        name
        for name in candidates
        if standard[name] in _TOTAL_RAIN or str(name).lower() in _RAIN_NAMES
    ]
    partial = [
        name
        for name in candidates
        if "precipitation" in standard[name] or "rainfall" in standard[name]
    ]
    for names in (candidates, totals or partial):
        if len(names) == 1:
            return names[0]
    if not candidates:
        raise ValueError(
            f"There is no numeric variable along {dim!r} to fit. Found {listing(dataset.data_vars)}."
        )
    raise ValueError(
        f"Cannot tell which variable to fit. Set variable to one of {listing(candidates)}."
    )


def find_rain(
    given: xr.Dataset | xr.DataArray, dim: Hashable | None, variable: Hashable | None
) -> tuple[xr.Dataset, Hashable, Hashable]:
    """The decoded dataset, its time dimension and its rain variable."""
    dataset = _decoded(given)
    replaced = (
        dim in given.dims and dim not in dataset.dims
    )  # a ragged array's sample dimension, by time
    dim = _time_dimension(dataset, None if replaced else dim)
    return dataset, dim, _rain_variable(dataset, dim, variable)
