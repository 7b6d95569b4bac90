"""What one site's record itself shows, counted as its fit counts, for drawing beside the fit."""

import json
import warnings
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.analyses.keywords import prepared
from xstablesums.estimator import methods, pipeline
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.screening import screen
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.annual import annual_maxima
from xstablesums.reading.covariates import CovariateLike
from xstablesums.reading.record import Record
from xstablesums.reading.scaling_priors import PriorLike
from xstablesums.results import descriptors
from xstablesums.results.stored import StoredFit
from xstablesums.space.smooth import Smooth


class Points(NamedTuple):
    """The largest values on record, falling, at the return periods that their ranks suggest."""

    period: Floats
    level: Floats


class Maxima(NamedTuple):
    """Of each complete year."""

    year: Integers
    level: Floats
    complete: Booleans  # for every year of the record


def read_like(
    fit: StoredFit,
    data: xr.Dataset | xr.DataArray,
    covariate: CovariateLike | None = None,
    scaling_prior: PriorLike | None = None,
    every_duration: bool = False,
) -> Record:
    """The data, read as they were for a fit that has been narrowed to one season and duration."""
    given, lengths = fit.arguments, descriptors.values_of(fit.dataset, "window_length")
    if len(seasons := json.loads(fit.dataset.attrs["season_months"])) != 1:
        raise ValueError("The fit no longer says which season it is of. Draw it as it was made.")
    (season,) = seasons
    steps = descriptors.values_of(fit.dataset, "time_step")
    by_duration = lengths and (given.get("durations") or lengths != steps)
    has_variable = isinstance(data, xr.Dataset) and given["variable"] in data
    pool: list[Hashable] = [dim for dim in given["pool"] if dim in data.dims]
    options = {
        "dim": given["dim"] if given["dim"] in data.dims else None,
        "variable": given["variable"] if has_variable else None,
        "season": season,
        "steps_per_year": None
        if steps and fit.dataset["season_code"]
        else float(fit.dataset["steps_per_year"]),
        "units": fit.units,
        "pool": pool,
        "durations": f"{lengths[0]:f}s" if by_duration else None,
        "covariate": covariate,
        "scaling_prior": scaling_prior,
        "method": given["method"],
        "counting": fit.settings.counting,
        "sliding": bool(given.get("sliding")),
    }
    if every_duration:
        options["durations"] = [f"{seconds:f}s" for seconds in given["durations"]]
    if "reading_interval" in fit.dataset:
        options["sliding"] = fit.dataset["reading_interval"].reset_coords(drop=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Readings every")  # the fit said so
        return prepared(data, options, Smooth() if fit.is_smooth else None)[0]


def covariate_of(fit: StoredFit, rain: xr.Dataset | xr.DataArray) -> CovariateLike:
    """The series that the fit has kept, or else the name under which the rain has it."""
    if not fit.has_covariate:
        raise ValueError("This figure needs a fit with a covariate. Fit again with covariate=.")
    if (series := fit.covariate_series) is not None:
        return series
    if (name := fit.arguments["covariate"]) not in {
        "year",
        *rain.coords,
        *getattr(rain, "data_vars", ()),
    }:
        raise ValueError(
            "The covariate differs between sites, members or joined fits, so the fit has not kept it. Give covariate=."
        )
    return name


def _method(fit: StoredFit) -> type[methods.Method]:
    is_paper = methods.PaperSums.algorithm in descriptors.values_of(fit.dataset, "algorithm")
    return methods.PaperSums if is_paper else methods.named(fit.arguments["method"])[-1]


def windowed(record: Record, as_storms: bool, fit: StoredFit | None = None) -> Series:
    """The totals or storms of a record of one site, season and duration, in the units of its levels.

    With a fit, the years of zeros that it took for gaps are gaps here too.
    """
    (sample,), (duration,) = record.samples, record.durations
    steps = record.select(sample).transpose(..., record.dim).values.astype(float)
    rows = steps.reshape(1, -1) * duration.factor
    if fit is None:
        rain = screen(rows, sample.timeline)
        return next(pipeline.windowed(rain, [duration.window], False, as_storms))
    request = record.request(sample, fit.settings)
    with np.errstate(all="ignore"):
        rain = pipeline.readings_of(rows, request, _method(fit), fit.has_covariate)
    return next(pipeline.windowed(rain, [duration.window], request.sliding, as_storms))


def maxima(record: Record, fit: StoredFit | None = None) -> Maxima:
    series = windowed(record, as_storms=False, fit=fit)
    levels = annual_maxima(series)[0]
    complete = np.isfinite(levels)
    return Maxima(series.timeline.row_years[complete], levels[complete], complete)


def points(record: Record, fit: StoredFit) -> Points:
    counting = fit.settings.counted_by
    if counting == Counting.YEARS:
        falling = np.sort(maxima(record, fit).level)[::-1]
        return Points((falling.size + 1) / np.arange(1, falling.size + 1), falling)
    series = windowed(record, as_storms=counting == Counting.STORMS, fit=fit)
    years = series.years[0]
    falling = np.sort(series.values[series.values > 0])[::-1][: int(years)]
    return Points(years / np.arange(1, falling.size + 1), falling)
