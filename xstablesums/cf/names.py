"""Recognising variables by their CF attributes, and listing choices in messages."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import cf_xarray  # noqa: F401  (registers .cf)
import numpy as np
import xarray as xr

_USUAL_NAMES = {
    "latitude": ("lat", "latitude", "nav_lat"),
    "longitude": ("lon", "longitude", "nav_lon"),
}


def listing(choices: Iterable[Any], most: int = 30) -> str:
    names = [
        repr(choice.item() if isinstance(choice, np.generic) else choice) for choice in choices
    ]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more if names else "none"


def pointer(variable: xr.Variable | xr.DataArray, attribute: str) -> list[str]:
    """The names in an attribute that points at other variables. Decoding may have moved it to the encoding."""
    return re.findall(
        r"[^\s:]+", str(variable.attrs.get(attribute) or variable.encoding.get(attribute) or "")
    )


def flag_meanings(attrs: Mapping[Any, Any]) -> dict[Any, str]:
    """What each CF flag value means; empty for other variables."""
    values = np.atleast_1d(attrs.get("flag_values", [])).tolist()
    return dict(zip(values, str(attrs.get("flag_meanings", "")).split(), strict=False))


def by_cf_role(dataset: xr.Dataset, role: str) -> list[Hashable]:
    """The variables that cf-xarray takes for "time", "latitude" or "longitude", less their bounds."""
    bounds = {
        name for variable in dataset.variables.values() for name in pointer(variable, "bounds")
    }
    everything = dataset.set_coords(list(dataset.data_vars))
    found = everything.cf.coordinates.get(role, []) + (
        everything.cf.axes.get("T", []) if role == "time" else []
    )
    found = found or [
        name for name in dataset.variables if str(name).lower() in _USUAL_NAMES.get(role, ())
    ]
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
