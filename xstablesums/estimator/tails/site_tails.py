"""What each site's own largest values say of its tail, before any is pooled."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.clusters import find_exceedances
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.series.screening import MIN_WET_STEPS
from xstablesums.estimator.tails import likelihood
from xstablesums.stable import simd

_EXCEEDANCES_A_YEAR = 7
_DRIZZLE = (
    0.25  # of the one-year level: in dry places the threshold stops here, above model drizzle
)


@dataclass(frozen=True)
class SiteTails(Columns):
    threshold: Floats
    exceedance_rate: Floats
    k: Floats  # values above the threshold
    relative_scale: Floats  # of the penalised Pareto fit, over the threshold
    shape: Floats  # of that fit
    hill: Floats  # the mean log of value over threshold: the shape, if the tail is a pure power law
    effective_k: Floats  # independent values that would tell as much of the scale
    effective_count: Floats  # likewise, of the rate


class _Inflation(NamedTuple):
    """By what factors clusters raise two variances."""

    of_size: float  # that of the exceedances' mean size
    of_number: float


@kernel
def _inflation(times: Integers, scores: Floats, n_obs: int) -> _Inflation:
    """From when the exceedances came, and their centred log sizes."""
    k = times.size
    reach = n_obs // k  # exceedances closer than their mean spacing may be of one cluster
    own = shared = 0.0
    neighbours = 0
    for i in range(k):
        own += scores[i] ** 2
        j = i + 1
        while j < k and times[j] - times[i] <= reach:
            shared += scores[i] * scores[j]
            neighbours += times[j] - times[i] == 1
            j += 1
    of_size = max(1.0, 1 + 2 * shared / own)
    # The count's variance is that of a two-state Markov chain with this lag-one correlation.
    persistence = max(0.0, (neighbours / k - k / n_obs) / (1 - k / n_obs))
    return _Inflation(of_size, max(of_size, (1 + persistence) / (1 - persistence)))


@kernel
def _close_gaps(row: Floats, times: Integers) -> None:
    """Count the times in valid steps, so that missing steps and absent ones give one answer."""
    missing = j = 0
    for t in range(times[-1] + 1):
        missing += math.isnan(row[t])
        if t == times[j]:
            times[j] = t - missing
            j += 1


@kernel
def _centred_logs(ratios: Floats, scores: Floats) -> float:
    """Write the logs less their mean to ``scores``, and give that mean."""
    for j in range(ratios.size):
        scores[j] = simd.log(ratios[j])
    mean = 0.0
    for j in range(ratios.size):
        mean += scores[j]
    mean /= ratios.size
    for j in range(ratios.size):
        scores[j] -= mean
    return mean


@kernel
def _fit_sites(
    values: Floats, sites: Integers, thresholds: Floats, n_obs: Integers, by_half_year: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    counts = np.full(sites.size, math.nan)
    scale, shape, hill = counts.copy(), counts.copy(), counts.copy()
    effective_k, effective_count = counts.copy(), counts.copy()
    steps = values.shape[1]
    times, ratios, scores = np.empty(steps + 1, np.int64), np.empty(steps), np.empty(steps)
    for i in range(sites.size):
        row = values[sites[i]]
        k = counts[i] = find_exceedances(row, thresholds[i], times)
        if k < MIN_WET_STEPS or not thresholds[i] > 0:
            continue
        for j in range(k):
            ratios[j] = row[times[j]] / thresholds[i]
        hill[i] = _centred_logs(ratios[:k], scores)
        for j in range(k):
            by_half_year[i, int((times[j] + 0.5) * (by_half_year.shape[1] / steps))] += scores[j]
        if n_obs[i] < steps:
            _close_gaps(row, times[:k])
        inflation = _inflation(times[:k], scores, n_obs[i])
        # Clustered values tell less, so the prior weighs that much more against them.
        _, scale[i], shape[i] = likelihood.fit(ratios[:k], 1.0, inflation.of_size)
        effective_k[i] = k / inflation.of_size
        effective_count[i] = k / inflation.of_number
    return counts, scale, shape, hill, effective_k, effective_count


def _thresholds(series: Series, sites: Integers) -> Floats:
    years, each = series.years[sites], np.arange(sites.size)
    rank = np.minimum(_EXCEEDANCES_A_YEAR * years + 0.5, series.n_obs[sites] / 2).astype(int)
    top = largest(series.values, rank.max() + 1, sites)
    one_year_level = top[each, np.minimum((years + 0.5).astype(int), rank)]
    mark = np.maximum(top[each, rank], _DRIZZLE * one_year_level)
    # Halfway to the next value up, since gauges round and tie.
    count_above = (top > mark[:, None]).sum(axis=1)
    next_up = top[each, np.maximum(count_above - 1, 0)]
    return np.where(mark > 0, (mark + next_up) / 2, np.inf)


def half_years(series: Series) -> int:
    return math.ceil(2 * series.timeline.row_length / series.timeline.per_year)


def fit_sites(series: Series, sites: Integers) -> tuple[SiteTails, Floats]:
    """Also each site's centred log excesses summed by half years, which show how sites vary together."""
    thresholds = _thresholds(series, sites)
    by_half_year = np.zeros((sites.size, half_years(series)))
    k, *fitted = _fit_sites(series.values, sites, thresholds, series.n_obs[sites], by_half_year)
    return SiteTails(thresholds, k / series.years[sites], k, *fitted), by_half_year
