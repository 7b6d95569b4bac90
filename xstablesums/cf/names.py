"""Recognising variables by their CF attributes."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import cf_xarray  # noqa: F401  (registers .cf)
import numpy as np
import xarray as xr

_USUAL_NAMES = {
    "latitude": ("lat", "latitude", "nav_lat"),
    "longitude": ("lon", "longitude", "nav_lon"),
}
_PROJECTION_AXES = (
    ("grid_latitude", "projection_y_coordinate", "projection_y_angular_coordinate", "rlat", "y"),
    ("grid_longitude", "projection_x_coordinate", "projection_x_angular_coordinate", "rlon", "x"),
)
_IDENTIFYING = re.compile(
    r"(.*[_ ])?(id|ids|no|nr|num|number|code|wmo|wban|usaf|station|stn|site|gauge)"
    r"|(sta|station|stn|site|gauge|wmo)(id|no|nr|num|number|code)|(id|num)_.*",
    re.IGNORECASE,
)


def is_station_number(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable is numbers along one dimension, under a name such as "station_id"."""
    is_numbers = variable.ndim == 1 and variable.dtype.kind in "fiu"
    return is_numbers and "region" not in str(name) and bool(_IDENTIFYING.fullmatch(str(name)))


def grid_mappings(dataset: xr.Dataset) -> list[Hashable]:
    """A projection that CF has no name for is given by its WKT alone."""
    return [
        name
        for name, item in dataset.variables.items()
        if {"grid_mapping_name", "crs_wkt"} & item.attrs.keys()
    ]


def projection_axes(dataset: xr.Dataset) -> list[Hashable]:
    """Those of y and x that are there, projected or rotated."""
    names: dict[Any, Hashable] = {name: name for name in dataset.variables}
    names |= {item.attrs.get("standard_name"): name for name, item in dataset.variables.items()}
    found = ([names[each] for each in usual if each in names] for usual in _PROJECTION_AXES)
    return [each[0] for each in found if each]


def pointer(variable: xr.Variable | xr.DataArray, attribute: str) -> list[str]:
    """The names in an attribute that points at other variables. Decoding may have moved it to the encoding."""
    text = variable.attrs.get(attribute) or variable.encoding.get(attribute) or ""
    return re.findall(r"[^\s:]+", str(text))


def pointed_at(dataset: xr.Dataset, *attributes: str) -> set[str]:
    """The names that any variable points at with these attributes, such as "bounds"."""
    return {
        name
        for variable in dataset.variables.values()
        for attribute in attributes
        for name in pointer(variable, attribute)
    }


def flag_meanings(attrs: Mapping[Any, Any]) -> dict[Any, str]:
    """What each CF flag value means; empty for other variables."""
    values = np.atleast_1d(attrs.get("flag_values", [])).tolist()
    meanings = str(attrs.get("flag_meanings", "")).split()
    return dict(zip(values, meanings, strict=False))


def by_cf_role(dataset: xr.Dataset, role: str) -> list[Hashable]:
    """The variables that cf-xarray takes for "time", "latitude" or "longitude", less their bounds."""
    everything = dataset.set_coords(list(dataset.data_vars))
    found = list(everything.cf.coordinates.get(role, []))
    if role == "time":
        found += everything.cf.axes.get("T", [])
    if not found:
        usual = _USUAL_NAMES.get(role, ())
        found = [name for name in dataset.variables if str(name).lower() in usual]
    bounds = pointed_at(dataset, "bounds")
    return [name for name in dict.fromkeys(found) if name not in bounds]


def as_text(values: np.ndarray) -> np.ndarray:
    """Bytes and padded names as plain strings. Other values pass through."""
    if values.dtype.kind not in "SUOT":
        return values
    texts = [
        value.decode(errors="replace") if isinstance(value, bytes) else value
        for value in values.ravel().tolist()
    ]
    stripped = [value.strip(" \0") if isinstance(value, str) else value for value in texts]
    return np.array(stripped, dtype=object).reshape(values.shape)
