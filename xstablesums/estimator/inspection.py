"""Diagnostics of rows of steps. Each gives a row of numbers for a series, NaN if it fails the screening."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.flags import Status
from xstablesums.estimator.methods.pooling import ShowsSums
from xstablesums.estimator.series import Series, clusters
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.tails import hill
from xstablesums.stable import law, table

_BAND_DRAWS = 1000


def _sound(values: Floats, timeline: Timeline) -> Iterator[tuple[int, Floats]]:
    series = screen(values, timeline)
    for row in np.flatnonzero(series.sound | (series.status == Status.RECORD_TOO_SHORT)):
        yield int(row), series.values[row].astype(float)


def extremogram(values: Floats, timeline: Timeline, quantile: float, lags: Integers) -> Floats:
    result = np.full((len(values), lags.size), np.nan)
    for row, series in _sound(values, timeline):
        with np.errstate(invalid="ignore"):
            result[row] = clusters.extremogram(
                series, timeline.place, np.nanquantile(series, quantile), lags
            )
    return result


def exceedance_share(values: Floats, timeline: Timeline, quantile: float) -> Floats:
    result = np.full((len(values), 1), np.nan)
    for row, series in _sound(values, timeline):
        result[row] = np.mean(series[~np.isnan(series)] > np.nanquantile(series, quantile))
    return result


def extremal_index(values: Floats, timeline: Timeline, quantile: float) -> Floats:
    result = np.full((len(values), 1), np.nan)
    for row, series in _sound(values, timeline):
        valid = series[~np.isnan(series)]
        result[row] = clusters.extremal_index(
            clusters.exceedance_times(valid, np.quantile(valid, quantile))
        )
    return result


def tail_indices(values: Floats, timeline: Timeline, ks: Sequence[int]) -> Floats:
    result = np.full((len(values), len(ks)), np.nan)
    sound = dict(_sound(values, timeline))
    if sound:
        rows = np.array(list(sound.values()))
        with np.errstate(all="ignore"):
            result[list(sound)] = np.column_stack([hill.tail_index(rows, k) for k in ks])
    return result


class QuantilePairs(NamedTuple):
    """One entry for each block, from the smallest sum up, all as levels of rain."""

    seen: Floats
    expected: Floats
    lower: Floats  # of the pointwise band
    upper: Floats


def quantile_pairs(series: Series, fit: ShowsSums, confidence: float) -> QuantilePairs:
    """The block sums of one series beside the quantiles of their stable law."""
    seen = np.sort(fit.block_sums(series).sums[0])
    count = seen.size
    expected = table.unit_quantile(np.log(np.arange(1, count + 1) / (count + 1)))
    draws = np.sort(law.sample(np.random.default_rng(0), 1.0, (_BAND_DRAWS, count)), axis=1)
    band = np.quantile(draws, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)
    fitted = fit.sums.quantile(np.vstack([expected, band]))
    return QuantilePairs(*fit.as_level(np.vstack([seen, fitted])))
