"""Packed values: unpacking them exactly once, and netCDF's default fill for integers."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple, Self

import netCDF4
import numpy as np
import xarray as xr
from xarray.core import indexing  # as its guide to writing a backend says

_SCALING = ("scale_factor", "add_offset")
_FILLS = ("_FillValue", "missing_value")
_NOT_MEASURED = {"cf_role", "instance_dimension", "sample_dimension", "flag_meanings"}
# The numbers below are by judgement.
_SAMPLE_SIZE = 1_000_000  # values that suffice to tell packed from unpacked
_MIN_DISTINCT = 20  # so many distinct values do not all lie on a packing's steps by chance
_CODE_TOLERANCE = 0.02  # of a packing's step, for rounding to float32
_FLOAT32_TOLERANCE = 1e-6  # relative: a few steps of float32
_MIN_STEPS_BELOW_ZERO = 1.5  # a fill value that unpacks to no less may be a dry step


class _Packing(NamedTuple):
    scale: float
    offset: float

    @classmethod
    def of(cls, attrs: Mapping[Any, Any]) -> Self:
        scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
        return cls(float(np.ravel(scale)[0]), float(np.ravel(offset)[0]))

    @property
    def changes_values(self) -> bool:
        return self != (1, 0)

    def produced(self, values: np.ndarray) -> bool:
        """Whether the values are what unpacking integers gives, down to the finest step."""
        codes = (np.unique(values).astype(float) - self.offset) / self.scale
        if codes.size < _MIN_DISTINCT or not _are_whole(codes, tolerance=_CODE_TOLERANCE):
            return False
        return bool(np.gcd.reduce(np.diff(codes.round().astype(np.int64))) == 1)


def _are_whole(values: np.ndarray, tolerance: float = 0.0) -> bool:
    return bool((np.abs(values - values.round()) <= tolerance).all())


def _measured(values: np.ndarray, attrs: Mapping[Any, Any]) -> np.ndarray:
    """A sample of the values, less the missing ones."""
    sample = values.flat[:: values.size // _SAMPLE_SIZE | 1]
    fills = [fill for key in _FILLS if key in attrs for fill in np.ravel(attrs[key])]
    return sample[np.isfinite(sample) & ~np.isin(sample, fills)]


def _unpacked_twice(name: Hashable) -> ValueError:
    return ValueError(
        f"{name!r} has a scale_factor or add_offset, but holds fractions, so it seems to be unpacked already. "
        "If it is, delete those attributes (open a file with mask_and_scale=False). If not, apply them yourself."
    )


class _Mapped(xr.backends.BackendArray):
    """An unread variable, with a function to apply to its values."""

    def __init__(self, variable: xr.Variable, function: Any, dtype: Any) -> None:
        self.variable, self.function = variable, function
        self.shape, self.dtype = variable.shape, np.dtype(dtype)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(
            key,
            self.shape,
            indexing.IndexingSupport.OUTER,
            lambda part: self.function(self.variable[part].values),
        )


def _mapped(variable: xr.Variable, function: Any, dtype: Any, encoding: Any) -> xr.Variable:
    """Apply a function to the values as they are read."""
    if variable.chunks is None:
        data = indexing.LazilyIndexedArray(_Mapped(variable, function, dtype))
    else:
        data = variable.data.map_blocks(function, meta=np.empty((0,) * variable.ndim, dtype))
    return xr.Variable(variable.dims, data, variable.attrs, encoding)


def _encoding_unpacked(variable: xr.Variable) -> dict[Any, Any]:
    """The encoding of values that are unpacked, so that decoding them again changes nothing."""
    stale = ("dtype", *_SCALING)
    return {key: value for key, value in variable.encoding.items() if key not in stale}


def _in_memory(variable: xr.Variable) -> bool:
    return isinstance(variable._data, np.ndarray)


def _checked_packed(
    values: np.ndarray, name: Hashable, attrs: Mapping[Any, Any], stored_as_floats: bool
) -> np.ndarray:
    """Return the values if they may still be packed, or else raise. Only a file of floats can pack into fractions."""
    sample = _measured(values, attrs)
    if _are_whole(sample) or (stored_as_floats and not _Packing.of(attrs).produced(sample)):
        return values
    raise _unpacked_twice(name)


def _checked_unpacked(values: np.ndarray, name: Hashable, packing: _Packing) -> np.ndarray:
    """Return the values, or raise if the floats from which xarray unpacked them were unpacked already."""
    stored = (_measured(values, {}).astype(float) - packing.offset) / packing.scale
    if not _are_whole(stored, tolerance=_CODE_TOLERANCE) and packing.produced(stored):
        raise _unpacked_twice(name)
    return values


def unpacked_at_most_once(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Make the variable safe to decode. The netCDF4 library unpacks, yet leaves the attributes that say to."""
    if variable.dtype.kind != "f":
        return variable
    stored_as_floats = np.dtype(variable.encoding.get("dtype", int)).kind == "f"
    pending, applied = _Packing.of(variable.attrs), _Packing.of(variable.encoding)
    if pending.changes_values:
        if _in_memory(variable) and _is_unpacked(variable, pending):
            attrs = {key: value for key, value in variable.attrs.items() if key not in _SCALING}
            return xr.Variable(variable.dims, variable.data, attrs, _encoding_unpacked(variable))
        check = partial(
            _checked_packed, name=name, attrs=variable.attrs, stored_as_floats=stored_as_floats
        )
    elif applied.changes_values and stored_as_floats:
        check = partial(_checked_unpacked, name=name, packing=applied)
    else:
        return variable
    if not _in_memory(variable):
        return _mapped(variable, check, variable.dtype, variable.encoding)
    check(variable.values)
    return variable


def _is_unpacked(variable: xr.Variable, packing: _Packing) -> bool:
    sample = _measured(variable.values, variable.attrs)
    return packing.produced(sample) and (not _are_whole(sample) or packing.scale > 1)


def _default_fill(variable: xr.Variable) -> float | None:
    """What unwritten integers became on decoding, unless true rain may have that value."""
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    is_declared = variable.encoding.get("_FillValue") is not None
    # netCDF assumes no default for bytes, which need all their values.
    if stored.kind not in "iu" or stored.itemsize == 1 or is_declared:
        return None
    scale, offset = _Packing.of(variable.encoding)
    fill = int(netCDF4.default_fillvals[stored.str[1:]]) * scale + offset
    # A packing stretched over the data's range puts dry steps on the lowest code,
    # and the record on the highest. Its scale is no round number.
    if stored.kind == "i":
        return fill if fill < -_MIN_STEPS_BELOW_ZERO * abs(scale) else None
    return (
        fill if np.isclose(scale, float(f"{scale:.3g}"), rtol=_FLOAT32_TOLERANCE, atol=0) else None
    )


def without_default_fill(variable: xr.Variable, is_series: bool) -> xr.Variable:
    """A decoded variable with NaN where it was never written. Of unread variables, only series are changed."""
    if variable.dtype.kind not in "fiu" or _NOT_MEASURED & variable.attrs.keys():
        return variable
    fill = _default_fill(variable)
    if fill is None or not variable.size:
        return variable
    margin = max(abs(_Packing.of(variable.encoding).scale) / 2, _FLOAT32_TOLERANCE * abs(fill))
    dtype = np.promote_types(variable.dtype, np.float32)
    encoding = _encoding_unpacked(variable)

    def is_fill(values: np.ndarray) -> np.ndarray:
        return (values > fill - margin) & (values < fill + margin)

    def masked(values: np.ndarray) -> np.ndarray:
        return np.where(is_fill(values), np.nan, values).astype(dtype, copy=False)

    if _in_memory(variable) and is_fill(variable.values).any():
        return xr.Variable(variable.dims, masked(variable.values), variable.attrs, encoding)
    if _in_memory(variable) or not is_series:
        return variable
    return _mapped(variable, masked, dtype, encoding)
