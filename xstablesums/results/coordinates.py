"""A result's coordinates: those of the input that describe its sites, and its own."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums._compile import Floats
from xstablesums.cf.names import (
    as_text,
    by_cf_role,
    grid_mappings,
    is_station_number,
    pointer,
    projection_axes,
)
from xstablesums.cf.stacking import without_multiindex
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.settings import Settings
from xstablesums.reading.dates import seasons
from xstablesums.reading.durations import LABEL_ATTRS, as_spans, unit_seconds
from xstablesums.reading.record import Record
from xstablesums.results.attributes import storable
from xstablesums.results.variables import (
    BASE_DURATION,
    COVARIATE,
    DESCRIPTORS,
    DURATION,
    LEVELS,
    ORIGIN,
    PARAMETERS,
    PERIOD,
    described,
)

_DATE_ENCODING = ("units", "calendar")
_STALE_ATTRS = ("bounds", "coordinates", "actual_range")


def _as_number(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def tidy(variable: xr.Variable, name: Hashable, bounds: set[str]) -> xr.Variable:
    """A copy that meets CF even where the input did not. ``bounds`` names the bounds that are kept."""
    attrs = {
        key: value for key, value in storable(variable.attrs).items() if key not in _STALE_ATTRS
    }
    if own_bounds := [other for other in pointer(variable, "bounds") if other in bounds]:
        attrs["bounds"] = own_bounds[0]
    if "grid_mapping_name" in attrs:
        attrs = {key: _as_number(value) for key, value in attrs.items()}
    if name not in bounds and not {"long_name", "standard_name"} & attrs.keys():
        attrs["long_name"] = str(name)
    if variable.dims != (name,):
        attrs.pop("axis", None)

    if variable.dtype.kind == "S":
        return xr.Variable(variable.dims, as_text(variable.values).astype(str), attrs)
    copy = variable.copy(deep=False)
    copy.attrs = attrs
    copy.encoding = {
        key: variable.encoding[key] for key in _DATE_ENCODING if key in variable.encoding
    }
    return copy


def with_position_attrs(sites: xr.Dataset) -> xr.Dataset:
    """Give latitude and longitude CF's names and units in place, where the input left them out."""
    for role, unit in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
        for attrs in (sites.variables[name].attrs for name in by_cf_role(sites, role)):
            attrs.setdefault("standard_name", role)
            if str(attrs.get("units", "")).lower() in ("", "deg", "degree", "degrees"):
                attrs["units"] = unit
    return sites


def _static(record: Record, name: Hashable) -> xr.Variable:
    """Joining files repeats what describes the sites along time, or along the members."""
    variable = record.dataset.variables[name]
    repeated_along = [record.dim, *record.pool]
    if name in _mappings(record):  # only its attributes count, whatever dimensions it was given
        repeated_along += [dim for dim in variable.dims if dim not in record.site_dims]
    return variable.isel(dict.fromkeys(repeated_along, 0), missing_dims="ignore")


def _mappings(record: Record) -> list[Hashable]:
    """The rain's grid mappings, or all of them if it has lost the attribute that says which."""
    attribute = record.array.attrs.get("grid_mapping") or record.array.encoding.get("grid_mapping")
    before_colons = re.findall(r"([^\s:]+)\s*:", str(attribute))
    return [
        *(before_colons or pointer(record.array, "grid_mapping") or grid_mappings(record.dataset))
    ]


def _describing(record: Record, also: Iterable[Hashable]) -> list[Hashable]:
    """The variables that describe the sites."""
    dataset, dims = record.dataset, set(record.site_dims)
    by_role = {
        *by_cf_role(dataset, "latitude"),
        *by_cf_role(dataset, "longitude"),
        *pointer(record.array, "grid_mapping"),
        *_mappings(record),
        *(projection_axes(dataset) if _mappings(record) else ()),
        *(name for name, item in dataset.variables.items() if "cf_role" in item.attrs),
        *also,
    } - {record.array.name, *record.pool}

    def describes(name: Hashable, item: xr.Variable) -> bool:
        if name in by_role and set(_static(record, name).dims) <= dims:
            return True
        is_label = (
            name in dataset.coords or item.dtype.kind in "SUO" or is_station_number(name, item)
        )
        return is_label and set(item.dims) <= dims

    return [name for name, item in dataset.variables.items() if describes(name, item)]


def sites_of(record: Record, also: Iterable[Hashable] = ()) -> xr.Dataset:
    """All that describes the sites, as coordinates: positions, names, bounds, the grid mapping, and ``also``."""
    record = replace(record, dataset=without_multiindex(record.dataset))
    dataset, dims = record.dataset, set(record.site_dims)
    needed = {*PARAMETERS, *DESCRIPTORS, *ORIGIN, *LEVELS, PERIOD, "relation", BASE_DURATION}
    if record.forms_durations:
        needed.add(DURATION)
    if record.covariate:
        needed |= {COVARIATE, "scaling"}
    if clash := dims & (needed | {"season"} if record.by_season else needed):
        raise ValueError(
            f"The result needs the name {listing(clash)}. Rename that dimension of the input."
        )
    names = _describing(record, also)
    pointed_at = {other for name in names for other in pointer(dataset.variables[name], "bounds")}
    bounds = pointed_at & set(map(str, dataset.variables))
    taken = (needed | {"season"}) - dims
    coords = {
        f"input_{name}" if name in taken else name: tidy(_static(record, name), name, bounds)
        for name in [*names, *sorted(bounds)]
    }
    shape = [dataset.sizes[dim] for dim in record.site_dims]
    sites = xr.Dataset({"sites": (record.site_dims, np.broadcast_to(0, shape))})
    return with_position_attrs(sites.assign_coords(coords))


def is_date(label: xr.DataArray) -> bool:
    """Whether it is one date, in any calendar or as text."""
    if label.ndim:
        return False
    is_written = label.name == "time" and isinstance(label.item(), str)
    return is_written or label.dtype.kind == "M" or hasattr(label.item(), "strftime")


def counting_attrs(counting: Counting) -> dict[str, str]:
    return {"comment": counting.meaning, "counting": counting.word}


def period_coordinate(years: Sequence[float], counting: dict[str, str]) -> xr.Variable:
    return xr.Variable(
        PERIOD, np.array(years, float), described("return period", "year") | counting
    )


def covariate_coordinate(at: Any, name: str, units: str | None) -> xr.Variable:
    return xr.Variable(COVARIATE, np.array(at, float), described(name, units))


def questions(record: Record, settings: Settings) -> dict[Hashable, xr.Variable]:
    """The periods of a new fit, and any durations and climates that it adds."""
    counting = counting_attrs(settings.counted_by)
    coords: dict[Hashable, xr.Variable] = {
        PERIOD: period_coordinate(settings.return_periods, counting)
    }
    if record.forms_durations:
        coords[DURATION] = duration_coordinate([each.seconds for each in record.durations])
    if covariate := record.covariate:
        coords[COVARIATE] = covariate_coordinate(covariate.at, covariate.name, covariate.units)
    return coords


def duration_coordinate(seconds: Any) -> xr.Variable:
    return xr.Variable(DURATION, as_spans(seconds), LABEL_ATTRS)


def are_durations(coordinate: xr.DataArray) -> bool:
    """Whether its labels are lengths of time with units."""
    return coordinate.dtype.kind == "m" or np.isfinite(unit_seconds(coordinate.attrs.get("units")))


def duration_seconds(coordinate: xr.DataArray) -> Floats:
    """Whether or not it was decoded on opening."""
    values = np.atleast_1d(coordinate.values)
    if values.dtype.kind != "m":
        return values * unit_seconds(coordinate.attrs["units"])
    return values / np.timedelta64(1, "s")


def comparable_labels(result: xr.Dataset, name: str) -> list[Any]:
    """Of a question, if it has any. They are equal for equal seasons or durations, however those are written."""
    if name not in result.coords:
        return []
    if name == DURATION and are_durations(result[name]):
        return duration_seconds(result[name]).tolist()
    labels = np.atleast_1d(result[name].values).tolist()
    if name != "season":
        return labels
    try:
        found = [seasons.parse(label)[0][0] for label in labels]
    except ValueError:  # the user's own names
        return labels
    return [
        each.name if each.days else seasons.name_of(sorted(each.months or ())) for each in found
    ]


def by_season(
    record: Record, parts: Sequence[xr.Variable]
) -> tuple[xr.Variable, dict[Hashable, xr.Variable]]:
    """The seasons' results as one, and the coordinates that this adds."""
    if not record.by_season:
        return parts[0], {}
    if parts[0].chunks is not None:
        parts = [part.chunk(parts[0].chunksizes) for part in parts]
    names = [sample.name for sample in record.samples]
    coordinate = xr.Variable("season", names, {"long_name": "season"})
    return xr.Variable.concat(parts, "season"), {"season": coordinate}
