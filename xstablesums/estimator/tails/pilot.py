"""The pilot: a penalised Pareto fit to the upper record, from which the automatic tail index is read.

Rain is not yet a power law at the levels on record: its slope on log-log axes flattens as the level rises. The pilot
describes that bend, so that the tail index can be the slope over the periods that users ask about.
"""

import math

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.groups import Groups, Steps, Table
from xstablesums.estimator.series.clusters import find_exceedances
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.series.screening import MIN_WET_STEPS
from xstablesums.estimator.tails import likelihood as extreme_value
from xstablesums.estimator.tails.likelihood import PRIOR_DEVIATION, PRIOR_SHAPE, growth
from xstablesums.stable import simd

_EXCEEDANCES_A_YEAR = 7
_DRIZZLE = (
    0.25  # of the one-year level: in dry places the threshold stops here, above model drizzle
)
_SHAPE_SPREAD = 0.04  # of the true shapes within a region, which no number of members averages away
_POWER_LAW_ODDS = 0.4  # prior odds of no bend at all, times the width of the prior on the bend


@kernel
def _clustering(times: Integers, scores: Floats, n_obs: int) -> tuple[float, float]:
    """By what factors clusters inflate the variance of the exceedances' mean size and of their number."""
    k = times.size
    own = shared = 0.0
    neighbours, reach = 0, n_obs // k
    for i in range(k):
        own += scores[i] ** 2
        j = i + 1
        while j < k and times[j] - times[i] <= reach:  # closer than exceedances are on average
            shared += scores[i] * scores[j]
            neighbours += times[j] - times[i] == 1
            j += 1
    of_size = max(1.0, 1 + 2 * shared / own)
    persistence = max(0.0, (neighbours / k - k / n_obs) / (1 - k / n_obs))
    return of_size, max(of_size, (1 + persistence) / (1 - persistence))


@kernel
def _fit_sites(
    values: Floats, sites: Integers, thresholds: Floats, n_obs: Integers, by_window: Floats
) -> Floats:
    result, steps = np.full((6, sites.size), math.nan), values.shape[1]
    times, ratios, scores = np.empty(steps + 1, np.int64), np.empty(steps), np.empty(steps)
    for i in range(sites.size):
        row, threshold, hill = values[sites[i]], thresholds[i], 0.0
        k = result[0, i] = find_exceedances(row, threshold, times)
        if k < MIN_WET_STEPS or not threshold > 0:
            continue
        for j in range(k):
            ratios[j] = row[times[j]]
        for j in range(k):
            ratios[j] /= threshold
            scores[j] = simd.log(ratios[j])
        for j in range(k):
            hill += scores[j]
        hill /= k
        for j in range(k):
            scores[j] -= hill
            by_window[i, int((times[j] + 0.5) * (by_window.shape[1] / steps))] += scores[j]
        if (
            n_obs[i] < steps
        ):  # close the gaps, so that missing steps and absent ones give one answer
            missing = j = 0
            for t in range(times[k - 1] + 1):
                missing += math.isnan(row[t])
                if t == times[j]:
                    times[j], j = t - missing, j + 1
        of_size, of_number = _clustering(times[:k], scores, n_obs[i])
        _, result[1, i], result[2, i] = extreme_value.fit(ratios[:k], 1.0, of_size)
        result[3, i], result[4, i], result[5, i] = hill, k / of_size, k / of_number
    return result


def _thresholds(values: Floats, sites: Integers, years: Floats, n_obs: Integers) -> Floats:
    rank = np.minimum(_EXCEEDANCES_A_YEAR * years + 0.5, n_obs / 2).astype(int)
    top, each = largest(values, rank.max() + 1, sites), np.arange(sites.size)
    mark = np.maximum(
        top[each, rank], _DRIZZLE * top[each, np.minimum((years + 0.5).astype(int), rank)]
    )
    # Halfway to the next value up, since gauges round and tie.
    above = top[each, np.maximum((top > mark[:, None]).sum(axis=1) - 1, 0)]
    return np.where(mark > 0, (mark + above) / 2, np.inf)


def fit_sites(values: Floats, sites: Integers, n_obs: Integers, steps: Steps) -> Table:
    """What each site's own record says of its tail. ``by_window`` sums its centred log excesses by half years."""
    years = n_obs / steps.per_year
    thresholds = _thresholds(values, sites, years, n_obs)
    by_window = np.zeros((sites.size, math.ceil(2 * values.shape[1] / steps.per_year)))
    names = ("k", "relative_scale", "shape", "hill", "effective_k", "effective_count")
    own = dict(zip(names, _fit_sites(values, sites, thresholds, n_obs, by_window), strict=True))
    return own | {
        "threshold": thresholds,
        "exceedance_rate": own["k"] / years,
        "by_window": by_window,
    }


def _independent_members(own: Table, groups: Groups) -> Floats:
    """How many independent sites each group is worth, from how its members' excesses vary together."""
    if len(groups) == groups.members.size:
        return np.ones(len(groups))
    scores = own["by_window"]
    together = np.add.reduceat(scores, groups.starts[:-1]) / groups.sizes[:, None]
    apart = groups.mean(np.einsum("ij,ij->i", scores, scores))
    return np.clip(apart / np.einsum("ij,ij->i", together, together), 1, groups.sizes)


def combine(own: Table, groups: Groups) -> Table:
    """Each slot's pilot, with one shape for its group, averaged over a bent and a straight tail by their evidence."""
    k, shape, worth = own["effective_k"], own["shape"], _independent_members(own, groups)
    unpenalised = shape + (shape - PRIOR_SHAPE) * (1 + shape) ** 2 / (k * PRIOR_DEVIATION**2)
    mean_k = groups.mean(k)
    typical, unpenalised, hill = (
        groups.mean(k * column) / mean_k for column in (shape, unpenalised, own["hill"])
    )
    pooled_k, prior = mean_k * worth, PRIOR_DEVIATION**-2
    variance = 1 / (pooled_k / (1 + typical) ** 2 + prior)
    bent = unpenalised + (PRIOR_SHAPE - unpenalised) * prior * variance
    # Savage-Dickey ratio: a pure power law is the case in which the shape equals Hill's estimate.
    distance = np.maximum(hill - bent, 0) ** 2 * (pooled_k / (1 + (bent + hill) / 2) ** 2 + prior)
    odds = _POWER_LAW_ODDS * np.exp(-distance / 2) / np.sqrt(2 * np.pi * variance)
    straight = odds / (1 + odds)
    variance = straight * hill**2 / pooled_k + (1 - straight) * (
        variance + straight * (hill - bent) ** 2
    )
    straight, bent, hill = groups.spread(straight), groups.spread(bent), groups.spread(hill)
    bent_scale = own["relative_scale"] * np.exp((shape - bent) / (1 + shape))
    kept = ("k", "threshold", "exceedance_rate", "effective_k", "effective_count")
    return {name: own[name] for name in kept} | {
        "pareto_scale": own["threshold"] * bent_scale ** (1 - straight) * own["hill"] ** straight,
        "pareto_shape": straight * hill + (1 - straight) * bent,
        "shape_variance": groups.spread(variance + _SHAPE_SPREAD**2 * (1 - 1 / worth)),
    }


def level(pilot: Table, years: Floats | float) -> Floats:
    """The level that the Pareto tail exceeds once in so many years."""
    rise = growth(pilot["pareto_shape"], np.log(pilot["exceedance_rate"] * years))[0]
    return pilot["threshold"] + pilot["pareto_scale"] * rise


def log_level_variance(pilot: Table, years: Floats | float) -> Floats:
    """By the delta method, from the shape, the scale given the shape, and the rate."""
    shape, relative = pilot["pareto_shape"], pilot["pareto_scale"] / level(pilot, years)
    rise, slope = growth(shape, np.log(pilot["exceedance_rate"] * years))
    return relative**2 * (
        (slope - rise / (1 + shape)) ** 2 * pilot["shape_variance"]
        + rise**2 * np.maximum(1 + 2 * shape, 0.5) / pilot["effective_k"]
        + (1 + shape * rise) ** 2 / pilot["effective_count"]
    )
