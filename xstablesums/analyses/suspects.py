"""A table of the values and spans behind the screening's statuses and cautions."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._compile import Booleans, Floats
from xstablesums.cf.names import as_text
from xstablesums.estimator.columns import batches
from xstablesums.estimator.flags import Status
from xstablesums.estimator.methods import Method
from xstablesums.estimator.methods.annual_maxima import AnnualMaxima
from xstablesums.estimator.methods.default import DefaultSums
from xstablesums.estimator.pipeline import screened
from xstablesums.estimator.screening import locating
from xstablesums.estimator.screening.lone_maxima import lone_maxima
from xstablesums.estimator.screening.value_checks import NETCDF_FILL, odd_years
from xstablesums.estimator.series.annual import annual_maxima
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.execution import graph
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.dates.time_axis import time_coordinate
from xstablesums.reading.record import Reading, Record, read
from xstablesums.results.coordinates import sites_of
from xstablesums.space.smooth import located


def _method(timeline: Timeline) -> type[Method]:
    return AnnualMaxima if timeline.holds_maxima else DefaultSums


def _survey(timeline: Timeline, rows: Floats, *_: object) -> Floats:
    """For each site: whether the screening found anything, its largest value, and then the annual maxima."""
    with np.errstate(all="ignore"):
        rain = screened(rows, timeline, _method(timeline), has_covariate=False)
        maxima = np.where(rain.usable[:, None], annual_maxima(rain), np.nan)
    is_flagged = np.isin(rain.status, locating.OF_VALUES + locating.OF_THE_RECORD)
    has_lost_years = rain.n_obs < np.isfinite(rows).sum(axis=1)
    assert rain.top is not None
    return np.column_stack([is_flagged | (rain.caution > 0) | has_lost_years, rain.top, maxima])


def _lone_years(sites: xr.Dataset, maxima: xr.Variable) -> xr.Variable:
    try:
        gauges = located(sites, (), "sites")
    except ValueError:  # without positions there are no neighbours
        return xr.zeros_like(maxima, bool)
    ordered = maxima.transpose(..., *gauges.sizes, graph.OUTPUT)
    layers = ordered.values.reshape(-1, len(gauges.sites.points), maxima.shape[-1])
    found = [lone_maxima(layer, gauges.sites.points) for layer in layers]
    return ordered.copy(data=np.reshape(found, ordered.shape)).transpose(*maxima.dims)


def _reasons(
    row: Floats, timeline: Timeline, lone_years: Booleans, most: float
) -> locating.Reasons:
    method, year = _method(timeline), timeline.year_index
    row = np.where(row == NETCDF_FILL, np.nan, row)
    # One fault stops the screening, and would hide the next.
    while (rain := screened(row[None], timeline, method, False)).status[0] in locating.OF_VALUES:
        reason, steps = locating.behind_status(rain)
        yield reason, steps
        row = np.where(steps, np.nan, row)
    if rain.status[0] in locating.OF_THE_RECORD and rain.n_obs[0] > 1:
        yield Status(rain.status[0]).name.lower(), np.ones(row.size, bool)
    if rain.usable[0]:
        is_blank = np.bincount(year, np.isfinite(row) & np.isnan(rain.values[0])) > 0
        # If most of the wet steps are, it is the units that are wrong.
        is_above = row > most
        yield "above_world_record", is_above | (2 * is_above.sum() > (row > 0).sum())
        yield "year_of_zeros", is_blank[year]
        yield "lone_maximum", lone_years[year] & (row == annual_maxima(rain)[0, year])
        odd = odd_years(method.annual_index(rain))[0] & (not method.takes_maxima)
        yield from locating.behind_cautions(rain, odd)


def _spans(row: Floats, reasons: locating.Reasons) -> Iterator[tuple[int, int, float, str]]:
    """The first and last reading of each run of steps, the value furthest from 0, and the reason."""
    for reason, steps in reasons:
        edges = np.flatnonzero(np.diff(steps, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            if (valid := start + np.flatnonzero(~np.isnan(row[start:stop]))).size:
                value = row[valid[np.abs(row[valid]).argmax()]]
                # By way of text, or 43.1 in single precision would become 43.099998.
                yield valid[0], valid[-1], float(str(value)), reason


def _of_season(record: Record, sample: Sample, sites: xr.Dataset) -> pd.DataFrame:
    timeline, dims = sample.timeline, record.site_dims
    width = 2 + timeline.year_starts.size
    survey = graph.map_series(record, sample, partial(_survey, timeline), width).compute()
    lone = _lone_years(sites, survey[..., 2:]).values.reshape(-1, width - 2)
    most = record.world_records.set_dims(survey[..., 0].sizes).values.ravel()
    is_flagged, top = survey.values[..., :2].reshape(-1, 2).T
    flagged = np.flatnonzero((is_flagged > 0) | (top > most) | lone.any(axis=1))

    def at(variable: xr.Variable, numbers: np.ndarray) -> xr.Variable:
        """At some sites, which are numbered in C order."""
        places = np.unravel_index(numbers, survey.shape[:-1] or 1)
        chosen = {
            dim: xr.Variable("suspect", each) for dim, each in zip(dims, places, strict=False)
        }
        found = variable.isel(chosen, missing_dims="ignore")
        return found.set_dims({"suspect": numbers.size, **found.sizes})

    found = []
    for batch in batches(flagged, timeline.row_length):
        rows = at(record.array.variable, batch).values[:, sample.index]
        rows = rows if rows.dtype == np.float32 else rows.astype(float)
        with np.errstate(all="ignore"):
            for site, row in zip(batch, rows, strict=True):
                found += [
                    (site, *span)
                    for span in _spans(row, _reasons(row, timeline, lone[site], most[site]))
                ]
    kinds = {"site": int, "first": int, "last": int, "value": float, "reason": str}
    spans = pd.DataFrame(sorted(found), columns=list(kinds)).astype(kinds)

    names = [
        name for name in sites.coords if sites[name].ndim and set(sites[name].dims) <= set(dims)
    ]
    columns = {
        name: as_text(at(sites[name].variable, spans["site"].to_numpy()).values)
        for name in dict.fromkeys([*dims, *names])
    }
    if record.by_season:
        columns["season"] = np.full(len(spans), sample.name)
    dates = record.dataset[time_coordinate(record.dataset, record.dim) or record.dim].values
    own = {
        "date": dates[sample.index[spans["first"]]],
        "end": dates[sample.index[spans["last"]]],
        "value": spans["value"],
        "reason": spans["reason"],
    }
    labels = {f"input_{name}" if name in own else str(name): x for name, x in columns.items()}
    return pd.DataFrame(labels | own)


def suspects(data: xr.Dataset | xr.DataArray, options: Mapping[str, Any]) -> pd.DataFrame:
    """``options`` are the fields of ``Reading`` that find the rain and its seasons."""
    record = read(data, Reading(**options, may_be_maxima=True))
    sites = sites_of(record)
    return pd.concat(
        [_of_season(record, each, sites) for each in record.samples], ignore_index=True
    )
