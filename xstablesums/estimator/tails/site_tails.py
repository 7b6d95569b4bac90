"""What each site's own largest values say of its tail, before any is pooled."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.exceedances import Exceedances, closed_steps
from xstablesums.estimator.series.screening import MIN_WET_STEPS
from xstablesums.estimator.tails import likelihood
from xstablesums.estimator.tuning import Tuning
from xstablesums.stable import simd

# What is known of the shape of rain's tail before a record is seen: a normal law with this mean and deviation.
_PRIOR_SHAPE = 0.15
PRIOR_DEVIATION = 0.09
_LIGHTER = 0.03  # for each factor e in the duration beyond a day: totals of several storms have lighter tails


@dataclass(frozen=True)
class SiteTails(Columns):
    threshold: Floats
    exceedance_rate: Floats
    k: Floats  # values above the threshold
    prior_shape: Floats
    relative_scale: Floats  # of the penalised Pareto fit, over the threshold
    shape: Floats  # of that fit
    hill: Floats  # the mean log of value over threshold: the shape, if the tail is a pure power law
    effective_k: Floats  # independent values that would tell as much of the scale
    effective_count: Floats  # likewise, of the rate
    by_year: Floats  # sites by years: the sum of the logs less their mean, which shows how sites vary together


class _Inflation(NamedTuple):
    """By what factors clusters raise two variances."""

    of_size: float  # that of the exceedances' mean size
    of_number: float


class _Fitted(NamedTuple):
    """The arrays that the kernel fills."""

    relative_scale: Floats
    shape: Floats
    hill: Floats
    effective_k: Floats
    effective_count: Floats
    by_year: Floats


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
    count: Integers,
    ratio: Floats,
    step: Integers,
    closed_step: Integers,
    n_obs: Integers,
    year_of: Integers,
    prior: tuple[float, float],
    out: _Fitted,
) -> None:
    prior_shape, prior_deviation = prior
    scores = np.empty(ratio.shape[1])
    for site in range(count.size):
        k = count[site]
        if k < MIN_WET_STEPS:
            continue
        ratios = ratio[site, :k]
        out.hill[site] = _centred_logs(ratios, scores)
        for j in range(k):
            out.by_year[site, year_of[step[site, j]]] += scores[j]
        inflation = _inflation(closed_step[site, :k], scores, n_obs[site])
        # Clustered values tell less, so the prior weighs that much more against them.
        model = likelihood.Model(False, prior_shape, inflation.of_size / prior_deviation**2)
        _, out.relative_scale[site], out.shape[site] = likelihood.fit(ratios, 1.0, model)
        out.effective_k[site] = k / inflation.of_size
        out.effective_count[site] = k / inflation.of_number


def fit_sites(series: Series, found: Exceedances) -> SiteTails:
    """NaN for a site with too few exceedances."""
    closed, _ = closed_steps(series, found, Groups.singles(np.arange(len(series)), Tuning()))
    year_of = series.timeline.year_index
    by_year = np.zeros((len(series), year_of[-1] + 1))
    fitted = _Fitted._make([*np.full((5, len(series)), math.nan), by_year])
    prior_shape = _PRIOR_SHAPE - _LIGHTER * math.log(max(series.window.days, 1))
    prior = (prior_shape, PRIOR_DEVIATION)
    _fit_sites(found.count, found.ratio, found.step, closed, series.n_obs, year_of, prior, fitted)
    return SiteTails(
        threshold=found.threshold,
        exceedance_rate=found.count / series.years,
        prior_shape=np.full(len(series), prior_shape),
        k=found.count.astype(float),
        **fitted._asdict(),
    )
