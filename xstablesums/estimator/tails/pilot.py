"""The pilot: a first, plain description of each site's tail, on which the default builds.

Rain is not yet a power law at the levels on record: on log-log axes its curve bends. The pilot is a Pareto tail, which
can bend, averaged with a straight power law by how well each explains the record.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.tails.pareto import ParetoTail, TailErrors
from xstablesums.estimator.tails.site_tails import PRIOR_DEVIATION, SiteTails
from xstablesums.estimator.tails.tail_curve import TailCurve

# A record that missed its largest clusters has both a low level and too little measured clustering.
_CLUSTER_ALLOWANCE = 0.5
_SHAPE_DRIFT = 0.015  # of the shape beyond the record, which no length of record reveals
_SHAPE_SPREAD = 0.04  # of the true shapes within a region, which no number of members averages away
_POWER_LAW_ODDS = 1.0  # prior odds of no bend at all, times the width of the prior on the bend


@dataclass(frozen=True)
class Pilot(Columns):
    tail: ParetoTail
    k: Floats  # values above the threshold
    effective_k: Floats  # independent values that would tell as much of the scale
    effective_count: Floats  # likewise, of the rate
    shape_variance: Floats

    @property
    def _variances(self) -> TailErrors:
        of_scale = np.maximum(1 + 2 * self.tail.pareto_shape, 0.5) / self.effective_k
        return TailErrors(self.shape_variance, of_scale, 1 / self.effective_count)

    def log_level_variance(self, years: Floats | float) -> Floats:
        """By the delta method (Coles 2001, section 4.3.3)."""
        in_scales = (np.square(self.tail.slopes(years)) * self._variances).sum(axis=0)
        return (self.tail.pareto_scale / self.tail.level(years)) ** 2 * in_scales

    def curve(self, rate_factor: Floats, rate_variance: Floats) -> TailCurve:
        """With its rate corrected by a factor, whose log has this variance."""
        allowance = (self.k / self.effective_k) ** _CLUSTER_ALLOWANCE
        own = self._variances
        variances = own._replace(log_rate=own.log_rate + rate_variance)
        tail = replace(self.tail, exceedance_rate=self.tail.exceedance_rate * rate_factor)
        return TailCurve.of(tail, TailErrors(*(allowance * each for each in variances)))


class _Shape(NamedTuple):
    """A normal law for each group's shape."""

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
    """One over the variance of a Pareto shape fitted to k independent values (Smith 1987)."""
    return k / (1 + shape) ** 2


def _weighted_mean(by_slot: Floats, own: SiteTails, groups: Groups) -> Floats:
    return groups.mean(own.effective_k * by_slot) / groups.mean(own.effective_k)


def _record_alone(own: SiteTails, groups: Groups, pooled_k: Floats) -> _Shape:
    """What a group's values say of its shape, without the prior that each member's fit holds."""
    pull_of_prior = 1 / (PRIOR_DEVIATION**2 * _information(own.shape, own.effective_k))
    without_prior = own.shape + (own.shape - own.prior_shape) * pull_of_prior
    typical = _weighted_mean(own.shape, own, groups)
    return _Shape(_weighted_mean(without_prior, own, groups), 1 / _information(typical, pooled_k))


def _posterior(record: _Shape, prior: _Shape) -> _Shape:
    """Two normal laws, combined by their precisions."""
    share = record.variance / (record.variance + prior.variance)
    return _Shape(record.mean + share * (prior.mean - record.mean), share * prior.variance)


def _as_estimate(posterior: _Shape) -> _Shape:
    """With the variance that its mean has from one record to the next, and that of the drift."""
    share_of_record = 1 - posterior.variance / PRIOR_DEVIATION**2
    return _Shape(posterior.mean, share_of_record * posterior.variance + _SHAPE_DRIFT**2)


def _chance_of_power_law(bent: _Shape, straight: _Shape, pooled_k: Floats) -> Floats:
    """By the Savage-Dickey ratio (Dickey 1971): a power law is the Pareto tail whose shape is Hill's estimate."""
    precision = _information((bent.mean + straight.mean) / 2, pooled_k) + 1 / PRIOR_DEVIATION**2
    squared_distance = np.maximum(straight.mean - bent.mean, 0) ** 2 * precision
    odds = _POWER_LAW_ODDS * np.exp(-squared_distance / 2) / np.sqrt(2 * np.pi * bent.variance)
    return odds / (1 + odds)


def _mixture(first: _Shape, second: _Shape, chance: Floats) -> _Shape:
    """Mean and variance of a shape that follows the first law with this chance, and else the second."""
    within = chance * first.variance + (1 - chance) * second.variance
    between = chance * (1 - chance) * (first.mean - second.mean) ** 2
    return _Shape(chance * first.mean + (1 - chance) * second.mean, within + between)


def _relative_scale_at(own: SiteTails, shape: Floats) -> Floats:
    """The most likely scale once the shape is moved: along the ridge of the Pareto likelihood."""
    return own.relative_scale * np.exp((own.shape - shape) / (1 + own.shape))


def combine(own: SiteTails, groups: Groups) -> Pilot:
    """Each slot's pilot: the shape of its group, with its own threshold, rate and scale."""
    independent = _independent_members(own.by_year, groups)
    pooled_k = groups.mean(own.effective_k) * independent

    record = _record_alone(own, groups, pooled_k)
    bent = _posterior(record, _Shape(groups.mean(own.prior_shape), PRIOR_DEVIATION**2))
    hill = _weighted_mean(own.hill, own, groups)
    straight = _Shape(hill, hill**2 / pooled_k)
    chance = _chance_of_power_law(bent, straight, pooled_k)
    shape = _mixture(straight, _as_estimate(bent), chance)

    weight = groups.spread(chance)
    bent_scale = _relative_scale_at(own, groups.spread(bent.mean))
    scale = own.threshold * bent_scale ** (1 - weight) * own.hill**weight
    between_members = _SHAPE_SPREAD**2 * (1 - 1 / independent)
    # Where the shape is held below what the record says, the record may yet be right, as far as the prior allows.
    held_back = np.clip(record.mean - shape.mean, 0, 2 * PRIOR_DEVIATION) ** 2
    return Pilot(
        tail=ParetoTail(own.threshold, own.exceedance_rate, scale, groups.spread(shape.mean)),
        k=own.k,
        effective_k=own.effective_k,
        effective_count=own.effective_count,
        shape_variance=groups.spread(shape.variance + between_members + held_back),
    )
