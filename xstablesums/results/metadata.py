"""CF labelling: what is said about a result and its variables."""

import re
from collections.abc import Hashable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._version import __version__
from xstablesums.cf import units
from xstablesums.cf.names import grid_mappings, pointer
from xstablesums.cf.stacking import stacked_like, without_multiindex
from xstablesums.cf.world_records import world_record
from xstablesums.estimator.flags import Caution
from xstablesums.reading.record import Record
from xstablesums.reading.time_and_rain import is_total_rain
from xstablesums.results.attributes import with_storable_attrs
from xstablesums.results.variables import DURATION, described, is_internal

_PROVENANCE = (
    "institution",
    "source",
    "source_id",
    "model_id",
    "driving_source_id",
    "driving_model_id",
    "experiment_id",
    "variant_label",
    "license",
)


def with_bounds(
    name: str,
    values: Sequence[xr.Variable],
    long_name: str,
    units: str | None,
    confidence: float | None,
) -> dict[str, xr.Variable]:
    """An estimate and, given a confidence, its lower and upper bounds."""
    estimate, *bounds = values
    result = {name: xr.Variable(estimate.dims, estimate.data, described(long_name, units))}
    if confidence is None:
        return result
    for side, bound in zip(("lower", "upper"), bounds, strict=True):
        attrs = described(
            f"{side} {100 * confidence:g}% confidence bound of the {long_name}", units
        )
        attrs["confidence_level"] = confidence
        result[f"{name}_{side}"] = xr.Variable(bound.dims, bound.data, attrs)
    result[name].attrs["ancillary_variables"] = f"{name}_lower {name}_upper"
    return result


def level_attrs(record: Record, counting: str) -> dict[str, str]:
    """What a level is of."""
    attrs = {"counting": counting}
    if record.by_duration and record.step:
        how = "mean" if record.units and units.is_rate(record.units) else "sum"
        attrs["cell_methods"] = f"{DURATION}: {how} (interval: {record.step:g} s)"
        if record.units and is_total_rain(record.array):
            attrs["standard_name"] = units.standard_name(record.units)
    return attrs


def _encode_coordinates(result: xr.Dataset) -> None:
    """CF's coordinate variables and bounds are complete. Names stay strings, which Zarr would cut as characters."""
    for name in result.indexes:
        index = result.variables[name]
        if index.dtype.kind in "UO" and isinstance(index.values[0], str):
            index.encoding = {}
        else:
            index.encoding["_FillValue"] = None
    bounds = {name for item in result.variables.values() for name in pointer(item, "bounds")}
    for name in bounds & set(result.coords):
        result.variables[name].encoding["_FillValue"] = None


def _grid_mapping(like: xr.DataArray, result: xr.Dataset) -> str:
    """The attribute of ``like``, less the names that the result lacks. CF's extended form is "crs: x y"."""
    text = str(like.attrs.get("grid_mapping") or like.encoding.get("grid_mapping") or "").strip()
    if not text:
        present = grid_mappings(result)
        return str(present[0]) if len(present) == 1 else ""
    if ":" not in text:
        return text if set(text.split()) <= set(result.coords) else ""
    _, *pieces = re.split(r"([^\s:]+)\s*:", text)
    axes_of = {
        name: [axis for axis in axes.split() if axis in result.coords]
        for name, axes in zip(pieces[::2], pieces[1::2], strict=True)
        if name in result.coords
    }
    entries = [f"{name}: {' '.join(axes)}" for name, axes in axes_of.items() if axes]
    return " ".join(entries) or next(iter(axes_of), "")


def _with_levels_checked(variables: Mapping[str, xr.Variable]) -> Mapping[str, xr.Variable]:
    if not {"return_level", "caution", "window_length"} <= variables.keys():
        return variables
    level, caution, seconds = (
        variables[name] for name in ("return_level", "caution", "window_length")
    )
    most = xr.apply_ufunc(
        world_record,
        seconds,
        kwargs={"its_units": level.attrs.get("units")},
        dask="parallelized",
        output_dtypes=[float],
    )
    is_above = (level > most).any([dim for dim in level.dims if dim not in caution.dims])
    bit = Caution.IMPLAUSIBLE_LEVEL.value  # an answer does not inherit that of its fit's own levels
    codes = caution.fillna(0).astype("int32") & ~bit | is_above * bit
    found = codes.where(caution.notnull()).transpose(*caution.dims).astype(caution.dtype)
    return {**variables, "caution": caution.copy(data=found.data)}


def _unchanged(block: np.ndarray, _: str) -> np.ndarray:
    return block


def _last_in_graph(variable: xr.Variable, names: tuple[str, ...]) -> xr.Variable:
    """``dask.compute`` loses a variable of a Dataset if another is computed from it, so each gets a step of its own."""
    if variable.chunks is None:
        return variable
    meta = np.empty((0,) * variable.ndim, variable.dtype)
    # The names of the result's variables keep this step apart from the fit's own.
    return variable.copy(data=variable.data.map_blocks(_unchanged, " ".join(names), meta=meta))


def labelled(
    variables: Mapping[str, xr.Variable],
    coords: Mapping[Hashable, Any],
    like: xr.DataArray,
    attrs: dict[str, Any],
) -> xr.Dataset:
    """A result on the grid mapping of ``like``, whose estimates point to their status."""
    variables = {
        name: _last_in_graph(x, tuple(variables))
        for name, x in _with_levels_checked(variables).items()
    }
    result = with_storable_attrs(without_multiindex(xr.Dataset(variables, coords, attrs)))
    _encode_coordinates(result)
    mapping = _grid_mapping(like, result)
    if {"status", "caution"} <= variables.keys():
        result["status"].attrs["ancillary_variables"] = "caution"
    for name, variable in result.data_vars.items():
        if mapping:
            variable.attrs["grid_mapping"] = mapping
        is_estimate = not is_internal(name) and "confidence_level" not in variable.attrs
        if is_estimate and "status" in variables:
            ancillary = [*pointer(variable, "ancillary_variables"), "status"]
            variable.attrs["ancillary_variables"] = " ".join(ancillary)
    return stacked_like(result, like)


def global_attrs(title: str, action: str, inherited: Mapping[Any, Any]) -> dict[str, Any]:
    earlier = str(inherited.get("history", "")).strip()
    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: xstablesums {__version__}: {action}"
    attrs = {
        "Conventions": "CF-1.11",
        "title": title,
        "history": f"{earlier}\n{line}".lstrip(),
    }
    for key in _PROVENANCE:
        if isinstance(inherited.get(key), str) and inherited[key]:
            attrs[key] = inherited[key]
    return attrs
