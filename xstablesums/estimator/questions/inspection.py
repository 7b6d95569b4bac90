"""Diagnostics of one series at a time: how its extremes cluster, its tail index, and how well its sums are fitted."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.flags import Status
from xstablesums.estimator.methods.pooling import HasBlockSums
from xstablesums.estimator.screening import screen
from xstablesums.estimator.series import Series, clusters
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.tails import hill
from xstablesums.stable import distribution, splines

_BAND_DRAWS = 1000  # simulated samples behind the band of a quantile plot

Diagnostic = Callable[[Floats, Timeline], Floats | float]


def of_each_series(
    diagnostic: Diagnostic, width: int, timeline: Timeline, values: Floats
) -> Floats:
    """Sites by ``width`` numbers. They are NaN for a series that fails the screening."""
    result, series = np.full((len(values), width), np.nan), screen(values, timeline)
    with np.errstate(all="ignore"):
        for row in np.flatnonzero(series.usable | (series.status == Status.RECORD_TOO_SHORT)):
            result[row] = diagnostic(series.values[row].astype(float), timeline)
    return result


def extremogram(quantile: float, lags: Integers, series: Floats, timeline: Timeline) -> Floats:
    """The share of exceedances that are followed by another, each lag later."""
    valid = timeline.position[~np.isnan(series)]
    above = timeline.position[series > np.nanquantile(series, quantile)]
    later = above + lags[:, None]
    return np.isin(later, above).sum(axis=1) / np.isin(later, valid).sum(axis=1)


def exceedance_share(quantile: float, series: Floats, _: Timeline) -> float:
    return float(np.mean(series[~np.isnan(series)] > np.nanquantile(series, quantile)))


def extremal_index(quantile: float, series: Floats, _: Timeline) -> float:
    valid = series[~np.isnan(series)]
    return clusters.extremal_index(clusters.exceedance_times(valid, np.quantile(valid, quantile)))


def tail_indices(ks: Sequence[int], series: Floats, _: Timeline) -> Floats:
    return np.concatenate([hill.tail_index(series[None], k) for k in ks])


class QuantilePairs(NamedTuple):
    """One entry for each block or year, from the smallest value up, all as levels of rain."""

    seen: Floats
    expected: Floats
    lower: Floats  # of the pointwise band
    upper: Floats


def plotting_positions(count: int, confidence: float) -> Floats:
    """Three by ranks: the mean probability of each order statistic, which has a beta law, and its band."""
    ranks = np.arange(1, count + 1)
    tails = np.array([[0.5 - confidence / 2], [0.5 + confidence / 2]])
    return np.vstack([ranks / (count + 1), betaincinv(ranks, ranks[::-1], tails)])


def quantile_pairs(series: Series, fit: HasBlockSums, confidence: float) -> QuantilePairs:
    """The block sums of one series beside the quantiles of their stable distribution."""
    seen = np.sort(fit.block_sums(series).sums[0])
    count = seen.size
    expected = splines.unit_quantile(np.log(np.arange(1, count + 1) / (count + 1)))
    draws = distribution.sample(np.random.default_rng(0), 1.0, (_BAND_DRAWS, count))
    band = np.quantile(np.sort(draws, axis=1), [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)
    fitted = fit.sums.quantile(np.vstack([expected, band]))
    return QuantilePairs(*fit.as_level(np.vstack([seen, fitted])))
