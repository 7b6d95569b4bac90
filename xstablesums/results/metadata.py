"""CF labelling: which of the input's coordinates a result keeps, and what is said about its variables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._messages import listing
from xstablesums._version import __version__
from xstablesums.cf.names import as_text, by_cf_role, pointer
from xstablesums.reading.record import Record
from xstablesums.results.variables import LEVELS, PARAMETERS, PERIOD, described

_REFERENCE = "Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate rainfall time series."
_PROVENANCE = ("institution", "source", "source_id", "experiment_id", "variant_label", "license")
_DATE_ENCODING = ("units", "calendar")


def _tidy(
    variable: xr.Variable, name: Hashable, kept: Mapping[Hashable, xr.Variable], is_bounds: bool
) -> xr.Variable:
    """A copy that meets CF even where the input did not."""
    variable = variable.copy(deep=False)
    if variable.dtype.kind == "S":
        variable = xr.Variable(variable.dims, as_text(variable.values).astype(str), variable.attrs)
    bounds = [other for other in pointer(variable, "bounds") if other in kept]
    attrs = {
        key: value
        for key, value in variable.attrs.items()
        if key not in ("bounds", "coordinates", "actual_range")
    }
    if bounds:
        attrs["bounds"] = bounds[0]
    if "grid_mapping_name" in attrs:
        attrs = {key: _as_number(value) for key, value in attrs.items()}
    if not is_bounds and not {"long_name", "standard_name"} & attrs.keys():
        attrs["long_name"] = str(name)
    if variable.dims != (name,):
        attrs.pop("axis", None)
    encoding = {key: variable.encoding[key] for key in _DATE_ENCODING if key in variable.encoding}
    variable.attrs = attrs
    variable.encoding = encoding
    return variable


def _as_number(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def sites_of(record: Record, also: Iterable[Hashable] = ()) -> xr.Dataset:
    """All that describes the sites, as coordinates: positions, names, bounds, the grid mapping, and ``also``."""
    dataset, dims = record.dataset, set(record.site_dims)
    if clash := dims & {*PARAMETERS, *LEVELS, PERIOD, *["season"] * record.by_season}:
        raise ValueError(
            f"The result needs the name {listing(clash)}. Rename that dimension of the input."
        )

    def static(name: Hashable) -> xr.Variable:
        # Joining files repeats such variables along time, or along the members.
        return dataset.variables[name].isel(
            dict.fromkeys([record.dim, *record.pool], 0), missing_dims="ignore"
        )

    repeated = {*by_cf_role(dataset, "latitude"), *by_cf_role(dataset, "longitude"), *also}
    repeated |= {
        *pointer(record.array, "grid_mapping"),
        *(n for n, v in dataset.variables.items() if "cf_role" in v.attrs),
    }
    kept = {
        name: static(name)
        for name, item in dataset.variables.items()
        if (
            name in repeated
            and name != record.array.name
            and name not in record.pool
            and set(static(name).dims) <= dims
        )
        or ((name in dataset.coords or item.dtype.kind in "SUO") and set(item.dims) <= dims)
    }
    bounds = {
        name
        for item in kept.values()
        for name in pointer(item, "bounds")
        if name in dataset.variables
    }
    kept |= {name: static(name) for name in bounds}
    taken = {*PARAMETERS, *LEVELS, PERIOD, "season"} - dims
    coords = {
        f"input_{n}" if n in taken else n: _tidy(item, n, kept, n in bounds)
        for n, item in kept.items()
    }
    sites = xr.Dataset(
        {
            "sites": (
                record.site_dims,
                np.broadcast_to(0, [dataset.sizes[d] for d in record.site_dims]),
            )
        }
    )
    return sites.assign_coords(coords)


def period_coordinate(years: Sequence[float]) -> xr.Variable:
    attrs = described("return period", "year") | {
        "comment": "One time step exceeds the level in this long, on average."
    }
    return xr.Variable(PERIOD, np.array(years, float), attrs)


def with_bounds(
    name: str,
    values: Sequence[xr.Variable],
    long_name: str,
    units: str | None,
    confidence: float | None,
) -> dict[str, xr.Variable]:
    """An estimate and, given a confidence, its lower and upper bounds."""
    result = {name: xr.Variable(values[0].dims, values[0].data, described(long_name, units))}
    if confidence is not None:
        for side, bound in zip(("lower", "upper"), values[1:], strict=True):
            attrs = described(
                f"{side} {100 * confidence:g}% confidence bound of the {long_name}", units
            )
            result[f"{name}_{side}"] = xr.Variable(
                bound.dims, bound.data, attrs | {"confidence_level": confidence}
            )
        result[name].attrs["ancillary_variables"] = f"{name}_lower {name}_upper"
    return result


def labelled(
    variables: Mapping[str, xr.Variable],
    coords: Mapping[Hashable, Any],
    like: xr.DataArray,
    attrs: dict[str, Any],
) -> xr.Dataset:
    """A result on the grid mapping of ``like``, whose estimates point to their status."""
    result = xr.Dataset(variables, coords, attrs).copy()
    for name in result.indexes:
        # CF's coordinate variables are numeric and complete. Names pass as arrays of characters.
        index = result.variables[name]
        index.encoding |= (
            {"dtype": "S1"}
            if index.dtype.kind in "UO" and isinstance(index.values[0], str)
            else {"_FillValue": None}
        )
    for name in {
        name for item in result.variables.values() for name in pointer(item, "bounds")
    } & set(result.coords):
        result.variables[name].encoding["_FillValue"] = None
    mapping = like.attrs.get("grid_mapping") or like.encoding.get("grid_mapping")
    for name, variable in result.data_vars.items():
        if mapping and set(pointer(like, "grid_mapping")) <= set(result.coords):
            variable.attrs["grid_mapping"] = mapping
        if (
            "status" in variables
            and name not in PARAMETERS
            and "confidence_level" not in variable.attrs
        ):
            variable.attrs["ancillary_variables"] = " ".join(
                [*pointer(variable, "ancillary_variables"), "status"]
            )
    return result


def global_attrs(title: str, action: str, inherited: Mapping[Any, Any]) -> dict[str, Any]:
    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: xstablesums {__version__}: {action}"
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "history": "\n".join(filter(None, [str(inherited.get("history", "")).strip(), line])),
        "references": _REFERENCE,
        **{
            key: inherited[key]
            for key in _PROVENANCE
            if isinstance(inherited.get(key), str) and inherited[key]
        },
    }


def by_season(
    record: Record, parts: Sequence[xr.Variable]
) -> tuple[xr.Variable, dict[Hashable, xr.Variable]]:
    """The seasons' results as one, and the coordinates that this adds."""
    if not record.by_season:
        return parts[0], {}
    if parts[0].chunks is not None:
        parts = [part.chunk(parts[0].chunksizes) for part in parts]
    names = xr.Variable(
        "season", [sample.name for sample in record.samples], {"long_name": "season"}
    )
    return xr.Variable.concat(parts, "season"), {"season": names}
