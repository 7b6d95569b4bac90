"""What each site's own largest values say of its tail, before any is pooled."""

import math
from dataclasses import dataclass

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


@kernel
def _survey(
    count: Integers,
    ratio: Floats,
    year: Integers,
    times: Integers,
    n_obs: Integers,
    by_year: Floats,
    found: Floats,
) -> None:
    """Fill ``by_year``, and for each site the mean log ratio and what shows how the exceedances cluster."""
    scores = np.empty(ratio.shape[1])
    for site in range(count.size):
        k, ratios, when = count[site], ratio[site], times[site]
        if k == 0:
            continue
        for j in range(k):
            scores[j] = simd.log(ratios[j])
        mean = 0.0
        for j in range(k):
            mean += scores[j]
        mean /= k
        for j in range(k):
            scores[j] -= mean
            by_year[site, year[site, j]] += scores[j]

        reach = n_obs[site] // k  # exceedances closer than their mean spacing may be of one cluster
        own = shared = neighbours = 0.0
        for i in range(k):
            own += scores[i] * scores[i]
            j = i + 1
            while j < k and when[j] - when[i] <= reach:
                shared += scores[i] * scores[j]
                neighbours += when[j] - when[i] == 1
                j += 1
        found[site, 0], found[site, 1], found[site, 2] = mean, shared / own, neighbours / k


def fit_sites(series: Series, found: Exceedances) -> SiteTails:
    """NaN for a site with too few exceedances."""
    closed, _ = closed_steps(series, found, Groups.singles(np.arange(len(series)), Tuning()))
    count, year_of = (
        np.where(found.count >= MIN_WET_STEPS, found.count, 0),
        series.timeline.year_index,
    )
    by_year, surveyed = np.zeros((len(series), year_of[-1] + 1)), np.full((len(series), 3), np.nan)
    _survey(count, found.ratio, year_of[found.step], closed, series.n_obs, by_year, surveyed)
    hill, correlation, followed = surveyed.T

    # The factors by which clusters raise the variance of the exceedances' mean size, and that of their number.
    # The second is that of a two-state Markov chain with this lag-one correlation.
    of_size, chance = np.fmax(1, 1 + 2 * correlation), count / series.n_obs
    persistence = np.maximum(0, (followed - chance) / (1 - chance))
    of_number = np.maximum(of_size, (1 + persistence) / (1 - persistence))

    prior_shape = _PRIOR_SHAPE - _LIGHTER * math.log(max(series.window.days, 1))
    model, fits = (
        likelihood.Model(False, prior_shape, PRIOR_DEVIATION**-2),
        np.ones((len(series), 3)),
    )
    # Clustered values tell less, so the prior weighs that much more against them.
    likelihood.fit_rows(found.ratio, count, model, of_size, fits)
    return SiteTails(
        threshold=found.threshold,
        exceedance_rate=found.count / series.years,
        k=found.count.astype(float),
        prior_shape=np.full(len(series), prior_shape),
        relative_scale=fits[:, 1],
        shape=fits[:, 2],
        hill=hill,
        effective_k=np.where(count > 0, count / of_size, np.nan),
        effective_count=count / of_number,
        by_year=by_year,
    )
