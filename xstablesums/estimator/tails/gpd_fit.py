"""The default's generalised Pareto (GPD) fit, with a normal prior on the shape.

Rain is not yet a power law at the levels on record: on log-log axes its curve bends. A GPD can bend, but where the
tail is straight, Hill's estimator is more precise. So the two are averaged by their posterior probabilities.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator import constants
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.exceedances import Exceedances, steps_without_gaps
from xstablesums.estimator.tails import likelihood
from xstablesums.estimator.tails.pareto import ParetoTail, TailCurve, TailErrors
from xstablesums.stable import simd


@dataclass(frozen=True)
class AtSiteFits(Columns):
    """What each site's own largest values say of its tail, before any is pooled."""

    threshold: Floats
    exceedance_rate: Floats
    k: Floats  # values above the threshold
    prior_shape: Floats
    relative_scale: Floats  # of the penalised likelihood fit, over the threshold
    shape: Floats  # of that fit
    hill: Floats  # the mean log of value over threshold: the shape, if the tail is a pure power law
    effective_k: Floats  # independent values that would tell as much of the scale
    effective_count: Floats  # likewise, of the rate
    by_year: Floats  # sites by years: the sum of the logs less their mean, which shows how sites vary together


@kernel
def _log_excess_statistics(
    count: Integers,
    ratio: Floats,
    year: Integers,
    times: Integers,
    n_obs: Integers,
    by_year: Floats,
    found: Floats,
) -> None:
    """Fill ``by_year``, and three columns of ``found``.

    Those are the mean log excess, its correlation within clusters, and the share of exceedances that the next step
    has too.
    """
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
        # Exceedances closer than their mean spacing may be of one cluster.
        spacing = n_obs[site] // k
        squares = products = followed = 0.0
        for i in range(k):
            squares += scores[i] * scores[i]
            j = i + 1
            while j < k and when[j] - when[i] <= spacing:
                products += scores[i] * scores[j]
                followed += when[j] - when[i] == 1
                j += 1
        found[site, 0], found[site, 1], found[site, 2] = mean, products / squares, followed / k


def fit_at_sites(series: Series, found: Exceedances) -> AtSiteFits:
    """NaN for a site with too few exceedances."""
    times, _ = steps_without_gaps(series, found, Groups.singles(len(series)))
    count = np.where(found.count >= constants.MIN_WET_STEPS, found.count, 0)
    year = series.timeline.year_index
    by_year, statistics = np.zeros((len(series), year[-1] + 1)), np.full((len(series), 3), np.nan)
    _log_excess_statistics(
        count, found.ratio, year[found.step], times, series.n_obs, by_year, statistics
    )
    hill, correlation, followed = statistics.T

    # The factors by which clusters inflate the variance of the exceedances' mean size, and that of
    # their number. The second is that of a two-state Markov chain with this lag-one correlation.
    size_inflation, chance = np.fmax(1, 1 + 2 * correlation), count / series.n_obs
    persistence = np.maximum(0, (followed - chance) / (1 - chance))
    count_inflation = np.maximum(size_inflation, (1 + persistence) / (1 - persistence))

    log_days = math.log(max(series.window.days, 1))
    prior_shape = constants.SHAPE_PRIOR_MEAN - constants.SHAPE_PRIOR_SLOPE * log_days
    model = likelihood.TailModel(
        of_maxima=False, prior_shape=prior_shape, prior_precision=constants.SHAPE_PRIOR_SD**-2
    )
    fits = np.ones((len(series), 3))
    # Clustered values tell less, so the prior weighs that much more against them.
    likelihood.fit_rows(found.ratio, count, model, size_inflation, fits)
    return AtSiteFits(
        threshold=found.threshold,
        exceedance_rate=found.count / series.years,
        k=found.count.astype(float),
        prior_shape=np.full(len(series), prior_shape),
        relative_scale=fits[:, 1],
        shape=fits[:, 2],
        hill=hill,
        effective_k=np.where(count > 0, count / size_inflation, np.nan),
        effective_count=count / count_inflation,
        by_year=by_year,
    )


@dataclass(frozen=True)
class GpdFit(Columns):
    tail: ParetoTail
    k: Floats  # values above the threshold
    effective_k: Floats  # independent values that would tell as much of the scale
    effective_count: Floats  # likewise, of the rate
    shape_variance: Floats

    @property
    def _variances(self) -> TailErrors:
        """The scale's is the inverse of its Fisher information, which fails as the shape nears −½."""
        of_scale = (
            np.maximum(1 + 2 * self.tail.pareto_shape, constants.MIN_SCALE_VARIANCE)
            / self.effective_k
        )
        return TailErrors(self.shape_variance, of_scale, 1 / self.effective_count)

    def log_level_variance(self, recurrence: Floats | float) -> Floats:
        """By the delta method (Coles 2001, section 4.3.3)."""
        in_scales = (np.square(self.tail.slopes(recurrence)) * self._variances).sum(axis=0)
        return (self.tail.pareto_scale / self.tail.level(recurrence)) ** 2 * in_scales

    def curve(self) -> TailCurve:
        """With its variances widened for clustering."""
        inflation = (self.k / self.effective_k) ** constants.CLUSTER_EXPONENT
        return TailCurve.of(self.tail, TailErrors(*(inflation * each for each in self._variances)))


class _Normal(NamedTuple):
    """A normal distribution for each group's shape."""

    mean: Any
    variance: Any


def _independent_members(by_year: Floats, groups: Groups) -> Floats:
    """How many independent sites each group is worth: one member's variance over that of their mean."""
    if groups.all_single:
        return np.ones(len(groups))
    together = groups.sum(by_year) / groups.sizes[:, None]
    of_mean = np.einsum("ij,ij->i", together, together)
    of_member = groups.mean(np.einsum("ij,ij->i", by_year, by_year))
    return np.clip(of_member / of_mean, 1, groups.sizes)


def _information(shape: Floats, k: Floats) -> Floats:
    """One over the variance of a GPD's shape that is fitted to k independent values (Smith 1987)."""
    return k / (1 + shape) ** 2


def _weighted_mean(by_slot: Floats, sites: AtSiteFits, groups: Groups) -> Floats:
    return groups.mean(sites.effective_k * by_slot) / groups.mean(sites.effective_k)


def _likelihood(sites: AtSiteFits, groups: Groups, pooled_k: Floats) -> _Normal:
    """What a group's values say of its shape, without the prior that each member's fit holds."""
    prior_weight = 1 / (constants.SHAPE_PRIOR_SD**2 * _information(sites.shape, sites.effective_k))
    without_prior = sites.shape + (sites.shape - sites.prior_shape) * prior_weight
    variance = 1 / _information(_weighted_mean(sites.shape, sites, groups), pooled_k)
    return _Normal(_weighted_mean(without_prior, sites, groups), variance)


def _posterior(data: _Normal, prior: _Normal) -> _Normal:
    shrinkage = data.variance / (data.variance + prior.variance)
    return _Normal(data.mean + shrinkage * (prior.mean - data.mean), shrinkage * prior.variance)


def _with_sampling_variance(posterior: _Normal) -> _Normal:
    """With the variance that its mean has from one record to the next, and that of a drift beyond the record."""
    data_weight = 1 - posterior.variance / constants.SHAPE_PRIOR_SD**2
    return _Normal(posterior.mean, data_weight * posterior.variance + constants.SHAPE_DRIFT_SD**2)


def _probability_of_power_law(gpd: _Normal, hill: _Normal, pooled_k: Floats) -> Floats:
    """By the Savage-Dickey ratio (Dickey 1971): a power law is the GPD whose shape is Hill's estimate.

    It is one-sided: a Hill estimate below the GPD's shape counts as full agreement.
    """
    precision = _information((gpd.mean + hill.mean) / 2, pooled_k) + 1 / constants.SHAPE_PRIOR_SD**2
    z_squared = np.maximum(hill.mean - gpd.mean, 0) ** 2 * precision
    odds = constants.POWER_LAW_ODDS * np.exp(-z_squared / 2) / np.sqrt(2 * np.pi * gpd.variance)
    return odds / (1 + odds)


def _mixture(first: _Normal, second: _Normal, probability: Floats) -> _Normal:
    """The mean and variance of a shape that follows the first distribution with this probability."""
    within = probability * first.variance + (1 - probability) * second.variance
    between = probability * (1 - probability) * (first.mean - second.mean) ** 2
    return _Normal(probability * first.mean + (1 - probability) * second.mean, within + between)


def regional_fit(sites: AtSiteFits, groups: Groups) -> GpdFit:
    """For each slot: the shape of its group, with its own threshold, rate and scale. A site alone is a group of one."""
    independent = _independent_members(sites.by_year, groups)
    pooled_k = groups.mean(sites.effective_k) * independent
    data = _likelihood(sites, groups, pooled_k)
    gpd = _posterior(data, _Normal(groups.mean(sites.prior_shape), constants.SHAPE_PRIOR_SD**2))
    hill_shape = _weighted_mean(sites.hill, sites, groups)
    hill = _Normal(hill_shape, hill_shape**2 / pooled_k)
    probability = _probability_of_power_law(gpd, hill, pooled_k)
    shape = _mixture(hill, _with_sampling_variance(gpd), probability)

    # The scale follows the shape along the ridge of the likelihood.
    shift = (sites.shape - groups.spread(gpd.mean)) / (1 + sites.shape)
    weight = groups.spread(probability)
    scale = (
        sites.threshold
        * (sites.relative_scale * np.exp(shift)) ** (1 - weight)
        * sites.hill**weight
    )

    between_members = constants.SHAPE_SD_IN_REGION**2 * (1 - 1 / independent)
    # Where the prior holds the shape below what the record says, the record may yet be right.
    bias = np.clip(data.mean - shape.mean, 0, constants.MAX_PRIOR_BIAS * constants.SHAPE_PRIOR_SD)
    counted = 1 - probability * (1 - constants.POWER_LAW_BIAS_SHARE)
    variance = shape.variance + between_members + counted * bias**2
    return GpdFit(
        tail=ParetoTail(sites.threshold, sites.exceedance_rate, scale, groups.spread(shape.mean)),
        k=sites.k,
        effective_k=sites.effective_k,
        effective_count=sites.effective_count,
        shape_variance=groups.spread(variance),
    )
