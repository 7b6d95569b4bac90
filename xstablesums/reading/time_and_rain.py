"""Finding which dimension is time, and which variable is the rain."""

import re
import warnings
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums.cf.names import by_cf_role, pointed_at
from xstablesums.reading.dates.time_axis import holds_dates
from xstablesums.reading.layouts.decoding import decode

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
# Their positions are stored.
PARTS = (
    "total precipitation",
    "convective precipitation",
    "large-scale precipitation",
    "snow",
    "the wettest hour",
)
# How the names and descriptions of all but the first begin.
_PART = re.compile(
    r"(?:lwe_|thickness_of_|total )*(?:"
    r"(convective|(?:prc|cp|precc|rainc|cprat)$)"
    r"|(stratiform|large.scale|(?:prls|lsp|precl|rainnc)$)"
    r"|(snow|solid.precip|(?:prsn|sf)$)"
    r"|(prhmax$)"
    r")(?!.*(?: and |plus|\+))",
    re.IGNORECASE,
)
_ROUNDING = 1e-6  # relative: a few times the precision of float32


class FoundRain(NamedTuple):
    dataset: xr.Dataset  # decoded
    dim: Hashable  # time
    variable: Hashable


def find_rain(
    given: xr.Dataset | xr.DataArray, dim: Hashable | None, variable: Hashable | None
) -> FoundRain:
    """Decode the input, check ``dim`` and ``variable`` if they are given, and find them if not."""
    dataset = decode(given)
    # Decoding replaces a ragged array's sample dimension with time.
    replaced = dim in given.dims and dim not in dataset.dims
    time = _time_dimension(dataset, None if replaced else dim)
    return FoundRain(dataset, time, _rain_variable(dataset, time, variable))


def warn_of_split_cells(rain: xr.DataArray, time: Hashable) -> None:
    """An outer join keeps both of two coordinates that differ by rounding, each with part of the record."""
    for name, index in rain.indexes.items():
        labels = (
            np.unique(index.dropna()) if name != time and index.dtype.kind == "f" else np.zeros(0)
        )
        # Whole numbers may be those of stations.
        if (labels % 1).any() and (
            np.diff(labels) < _ROUNDING * np.abs(labels).max(initial=10)
        ).any():
            warnings.warn(
                f"Some values of {name!r} differ only by rounding, so each of those cells may hold only part of "
                "the record. Join the runs with join='override', or round their coordinates first.",
                stacklevel=2,
            )


def _time_dimension(dataset: xr.Dataset, dim: Hashable | None) -> Hashable:
    if dim is not None:
        if dim not in dataset.dims:
            raise ValueError(
                f"There is no dimension {dim!r}. The dimensions are {listing(dataset.dims)}. Set dim to that of time."
            )
        return dim
    dated = [name for name, item in dataset.variables.items() if holds_dates(item)]
    marked = by_cf_role(dataset, "time")
    marked_and_dated = [name for name in marked if name in dated]
    dated_coordinates = [name for name in dated if name in dataset.coords]
    for names in (marked_and_dated, dated_coordinates, marked):  # the surest sign first
        dims = {dataset[name].dims[0] for name in names if dataset[name].ndim == 1}
        if len(dims) == 1:
            return dims.pop()
    for usual in ("time", "year"):
        if usual in dataset.dims:
            return usual
    raise ValueError(
        f"Cannot tell which dimension is time. Set dim to one of {listing(dataset.dims)}."
    )


def _numeric_series(dataset: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The numeric variables along time, less those that only describe another variable."""
    auxiliary = pointed_at(dataset, "bounds", "climatology", "grid_mapping", "ancillary_variables")
    return [
        name
        for name, item in dataset.data_vars.items()
        if dim in item.dims
        and item.dtype.kind in "fiu"
        and name not in auxiliary
        and not str(name).endswith(("_bnds", "_bounds"))
        and not {"flag_meanings", "grid_mapping_name"} & item.attrs.keys()
    ]


def is_total_rain(array: xr.DataArray) -> bool:
    standard_name = str(array.attrs.get("standard_name", ""))
    return standard_name in _TOTAL_RAIN or str(array.name).lower() in _RAIN_NAMES


def part_of_total(array: xr.DataArray) -> int:
    """Its position in ``PARTS``."""
    texts = array.attrs.get("standard_name"), array.name, array.attrs.get("long_name")
    return next((found.lastindex or 0 for text in texts if (found := _PART.match(str(text)))), 0)


def named_as_rain(dataset: xr.Dataset, candidates: list[Hashable]) -> list[Hashable]:
    """The candidates that are total precipitation, or failing those some part of it."""
    totals = [name for name in candidates if is_total_rain(dataset[name])]
    parts = [
        name
        for name in candidates
        if re.search("precipitation|rainfall", str(dataset[name].attrs.get("standard_name", "")))
    ]
    return totals or parts


def _rain_variable(dataset: xr.Dataset, dim: Hashable, variable: Hashable | None) -> Hashable:
    candidates = _numeric_series(dataset, dim)
    if variable is not None:
        if variable not in candidates:
            raise ValueError(
                f"There is no numeric variable {variable!r} along {dim!r}. Choose from {listing(candidates)}."
            )
        return variable
    for names in (candidates, named_as_rain(dataset, candidates)):
        if len(names) == 1:
            return names[0]
    if not candidates:
        raise ValueError(
            f"There is no numeric variable along {dim!r} to fit, among {listing(dataset.data_vars)}. "
            "Check that the data hold the rain as numbers, along their time dimension."
        )
    raise ValueError(
        f"Cannot tell which variable to fit. Set variable to one of {listing(candidates)}."
    )
