"""A fit with ``Smooth``: summarise each site in its own chunk, then krige the summaries of all."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.analyses import packing
from xstablesums.analyses.atlas.kriged_fit import (
    COLUMN,
    Kriger,
    kriged_variables,
    median_error,
    with_levels,
)
from xstablesums.cf import units
from xstablesums.estimator.flags import Caution
from xstablesums.estimator.pipeline import Covariates, Request
from xstablesums.estimator.screening.lone_maxima import lone_maxima
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.smooth.at_places import STORMS
from xstablesums.estimator.smooth.kriged_gev import storm_correlation
from xstablesums.estimator.smooth.network import Sites
from xstablesums.estimator.smooth.summaries import Summary, summarise, years_kept
from xstablesums.execution import graph
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.dates.spacing import DAY
from xstablesums.reading.record import Record
from xstablesums.results import coordinates, descriptors, formats, metadata, related_curves
from xstablesums.results.variables import BASE_DURATION, DURATION, declared, described
from xstablesums.space.smooth import Located, Smooth, network_of


def _summarise(request: Request, rows: Floats, _: object, covariates: Covariates | None) -> Floats:
    return packing.pack_summaries(summarise(rows, request, covariates))


def _with_storms(names: list[str], gauges: Sites, numbers: Floats, of_steps: Floats) -> Floats:
    """One window's summaries of all sites, with what their maxima say of storms in place of those.

    ``of_steps`` are the numbers of single steps, where a wrong value shows best. It spoils every window.
    """
    flat = numbers.reshape(-1, numbers.shape[-1])
    summary = Summary.from_named(dict(zip(names, flat.T, strict=False)))
    with np.errstate(all="ignore"):
        maxima = flat[:, len(names) :]
        storms = storm_correlation(summary, maxima[:, years_kept(maxima.shape[1])], gauges)
    lone = lone_maxima(of_steps.reshape(flat.shape)[:, len(names) :], gauges.points).any(axis=1)
    kept = numbers[..., : len(names)].copy()
    caution = summary.own_caution.astype(int) | lone * Caution.DOUBTFUL_VALUE.value
    kept[..., names.index("own_caution")] = caution.reshape(kept.shape[:-1])
    return np.concatenate([kept, np.broadcast_to(storms, (*kept.shape[:-1], len(STORMS)))], axis=-1)


def _at_site_summaries(record: Record, sample: Sample, settings: Settings) -> xr.Variable:
    """What each site's record says by itself, along ``BASE_DURATION`` and the packed numbers."""
    windows = record.base_windows or (record.durations[0].window,)
    request, names = (
        record.request(sample, settings, windows),
        packing.summary_names(bool(record.covariate)),
    )
    width = len(windows) * (len(names) + sample.timeline.year_starts.size)
    packed = graph.map_series(record, sample, partial(_summarise, request), width)
    return packing.unpack_summaries(packed, len(windows))


def at_site_level(record: Record, settings: Settings, wanted: float) -> tuple[float, float]:
    """For one site and season: the base duration nearest to the one wanted, in seconds, and its ``own_level``."""
    numbers = _at_site_summaries(record, record.samples[0], settings)
    column = packing.summary_names(bool(record.covariate)).index("own_level")
    seconds, factors = _base_durations(record)
    base = np.abs(seconds - wanted).argmin()
    return seconds[base], factors[base] * numbers[{graph.OUTPUT: column}].values.ravel()[base]


def _summaries(record: Record, sample: Sample, settings: Settings, gauges: Located) -> xr.Variable:
    """Of one season, along ``BASE_DURATION`` and ``COLUMN``."""
    numbers = _at_site_summaries(record, sample, settings)
    names = packing.summary_names(bool(record.covariate))
    if record.has_given_durations:
        numbers = numbers.squeeze(BASE_DURATION)
        numbers = xr.Variable(
            [BASE_DURATION if dim == DURATION else dim for dim in numbers.dims], numbers.data
        )
    core = [*gauges.sizes, graph.OUTPUT]
    if numbers.chunks is not None:
        numbers = numbers.chunk({dim: -1 if dim in core else 1 for dim in numbers.dims})
    return xr.apply_ufunc(
        partial(_with_storms, names, gauges.sites),
        numbers,
        numbers[{BASE_DURATION: 0}] if record.forms_durations else numbers,
        input_core_dims=[core, core],
        output_core_dims=[[*gauges.sizes, COLUMN]],
        vectorize=True,
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {COLUMN: len(names) + len(STORMS)}},
        output_dtypes=[float],
    )


def _base_durations(record: Record) -> tuple[Floats, Floats]:
    """Their seconds, and the factors that take their totals to the result's units."""
    first = record.durations[0]
    if not record.base_windows:
        return np.array([[each.seconds or np.nan, each.factor] for each in record.durations]).T  # type: ignore[return-value]
    assert first.seconds is not None
    seconds = np.array([each.days * DAY for each in record.base_windows]).round(6)
    return seconds, first.factor * (first.seconds / seconds) ** _is_intensity(record)


def _is_intensity(record: Record) -> bool:
    return bool(record.by_duration and units.is_intensity(record.units))


def _years(summaries: xr.Variable, names: list[str], record: Record) -> list[xr.Variable]:
    """Each site's first and last complete year, by duration if the maxima came so."""
    start, end, count = (
        summaries[{COLUMN: names.index(name)}] for name in ("own_start", "own_end", "own_years")
    )
    first, last = start.where(count > 0), end.where(count > 0) - 1
    if record.has_given_durations:
        dims = [DURATION if dim == BASE_DURATION else dim for dim in first.dims]
        return [xr.Variable(dims, each.data) for each in (first, last)]
    return [first.min(BASE_DURATION), last.max(BASE_DURATION)]


def fit(record: Record, rule: Smooth, settings: Settings) -> xr.Dataset:
    present = [name for name in rule.predictors if name in record.dataset.variables]
    sites = coordinates.sites_of(record, present)
    gauges, covariate = network_of(sites, rule.predictors), record.covariate
    by_sample = [_summaries(record, sample, settings, gauges) for sample in record.samples]
    summaries, coords = coordinates.by_season(record, by_sample)

    names, (seconds, factors) = (
        [*packing.summary_names(bool(covariate)), *STORMS],
        _base_durations(record),
    )
    is_level = xr.Variable(COLUMN, np.equal(names, "own_level"))
    summaries = summaries * xr.Variable(BASE_DURATION, factors) ** is_level
    shared = not covariate or not set(covariate.values.dims) & set(gauges.sizes)
    wanted = np.array([each.seconds or np.nan for each in record.durations])
    kriger = Kriger(names, seconds, wanted, gauges.sites, None, shared)
    is_intensity = xr.Variable((), _is_intensity(record))
    variables = kriged_variables(
        summaries, is_intensity, kriger, gauges, gauges, record.by_duration, record.units
    )

    like = variables["status"]
    variables["median_left_out_error"] = median_error(variables["left_out_error"], gauges, like)
    per_year = [sample.timeline.per_year for sample in record.samples]
    constants: dict[str, Any] = {
        "algorithm": settings.method_for(settings.tuning()).smooth_algorithm,
        "predictors_checksum": descriptors.predictors_code(rule.predictors),
        "counted_by": int(settings.counted_by),
        "steps_per_year": xr.Variable("season", per_year) if record.by_season else per_year[0],
    }
    variables |= {
        name: declared(name, xr.zeros_like(like, float) + x) for name, x in constants.items()
    }
    variables |= descriptors.for_curves(record, settings, like, _years(summaries, names, record))
    own = summaries.transpose(*["season"] * record.by_season, BASE_DURATION, ...)
    if seconds.size > 1:
        coords[BASE_DURATION] = xr.Variable(
            BASE_DURATION,
            seconds,
            described("base duration, at which the at-site estimates are kriged", "s"),
        )
    else:
        own = own.squeeze(BASE_DURATION)
    variables |= {
        name: declared(name, own[{COLUMN: i}], record.units) for i, name in enumerate(names)
    }

    labels: dict[Hashable, Any] = {
        **coords,
        **sites.coords.variables,
        **coordinates.questions(record, settings),
    }
    algorithm = settings.method_for(settings.tuning()).smooth_algorithm
    attrs = formats.fit_attrs(
        record,
        repr(rule),
        settings,
        [algorithm],
        predictors=rule.predictors,
        shared_covariate=shared,
    )
    level_attrs = metadata.level_attrs(record, settings.counting)
    return with_levels(
        variables, labels, related_curves.Layout.of(record), record.array, attrs, level_attrs
    )
