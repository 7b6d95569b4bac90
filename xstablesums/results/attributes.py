"""Attributes in the forms that NetCDF can hold. Zarr and Python allow many more."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

# The NetCDF and HDF5 libraries keep these names for themselves.
_RESERVED = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties", "_Netcdf4Dimid"}


def storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Numbers and text as they are, None left out, and anything else as text."""
    return {
        _storable_name(name): _storable_value(value)
        for name, value in attrs.items()
        if value is not None and name not in _RESERVED
    }


def with_storable_attrs(dataset: xr.Dataset) -> xr.Dataset:
    copy = dataset.copy()
    copy.attrs = storable(copy.attrs)
    for variable in copy.variables.values():
        variable.attrs = storable(variable.attrs)
    return copy


def _storable_name(name: Any) -> str:
    return re.sub(r"^\W|[/\x00-\x1f]", "_", str(name).strip()) or "_"


def _storable_value(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return value
    if _is_flat_numbers(value):
        return value
    plain = value.tolist() if isinstance(value, np.ndarray | np.bool_) else value
    if not isinstance(plain, bool | list | tuple | dict):
        return str(plain)
    try:
        return json.dumps(plain, default=str)
    except TypeError:  # keys that JSON cannot hold
        return str(plain)


def _is_flat_numbers(value: Any) -> bool:
    items = value if isinstance(value, list | tuple) else [value]
    if not isinstance(value, np.ndarray) and not all(
        isinstance(item, int | float | np.number) for item in items
    ):
        return False
    array = np.asarray(value)
    return array.ndim <= 1 and (array.dtype.kind in "iu" or array.dtype.char in "fd")
