"""The pilot: a first, plain description of each site's tail, on which the default builds.

Rain is not yet a power law at the levels on record: on log-log axes its curve bends. The pilot is a Pareto tail, which
can bend, averaged with a straight power law by how well each explains the record.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.tails.likelihood import PRIOR_DEVIATION, PRIOR_SHAPE
from xstablesums.estimator.tails.pareto import ParetoTail
from xstablesums.estimator.tails.site_tails import SiteTails

_PRIOR_PRECISION = PRIOR_DEVIATION**-2
_SHAPE_SPREAD = 0.04  # of the true shapes within a region, which no number of members averages away
_POWER_LAW_ODDS = 0.4  # prior odds of no bend at all, times the width of the prior on the bend


@dataclass(frozen=True)
class Pilot(Columns):
    tail: ParetoTail
    k: Floats  # values above the threshold
    effective_k: Floats  # independent values that would tell as much of the scale
    effective_count: Floats  # likewise, of the rate
    shape_variance: Floats

    def log_level_variance(self, years: Floats | float) -> Floats:
        """By the delta method, from three independent errors (Coles 2001, section 4.3.3)."""
        shape = self.tail.pareto_shape
        rise, slope = self.tail.growth(years)
        from_shape = (slope - rise / (1 + shape)) ** 2 * self.shape_variance
        from_scale_given_shape = rise**2 * np.maximum(1 + 2 * shape, 0.5) / self.effective_k
        from_rate = (1 + shape * rise) ** 2 / self.effective_count
        relative_scale = self.tail.pareto_scale / self.tail.level(years)
        return relative_scale**2 * (from_shape + from_scale_given_shape + from_rate)


class _Shape(NamedTuple):
    """An estimate of each group's shape."""

    mean: Floats
    variance: Floats


def _independent_members(by_half_year: Floats, groups: Groups) -> Floats:
    """How many independent sites each group is worth: one member's variance over that of their mean."""
    if groups.all_single:
        return np.ones(len(groups))
    together = np.add.reduceat(by_half_year, groups.starts[:-1]) / groups.sizes[:, None]
    of_mean = np.einsum("ij,ij->i", together, together)
    of_member = groups.mean(np.einsum("ij,ij->i", by_half_year, by_half_year))
    return np.clip(of_member / of_mean, 1, groups.sizes)


def _information(shape: Floats, k: Floats) -> Floats:
    """One over the variance of a Pareto shape fitted to k independent values (Smith 1987)."""
    return k / (1 + shape) ** 2


def _weighted_mean(by_slot: Floats, own: SiteTails, groups: Groups) -> Floats:
    return groups.mean(own.effective_k * by_slot) / groups.mean(own.effective_k)


def _bent_shape(own: SiteTails, groups: Groups, pooled_k: Floats) -> _Shape:
    """The normal posterior of a shared shape. Each member's fit holds the prior, which must count once only."""
    pull_of_prior = _PRIOR_PRECISION / _information(own.shape, own.effective_k)
    without_prior = own.shape + (own.shape - PRIOR_SHAPE) * pull_of_prior
    estimate = _weighted_mean(without_prior, own, groups)
    typical = _weighted_mean(own.shape, own, groups)
    variance = 1 / (_information(typical, pooled_k) + _PRIOR_PRECISION)
    return _Shape(estimate + (PRIOR_SHAPE - estimate) * _PRIOR_PRECISION * variance, variance)


def _chance_of_power_law(bent: _Shape, straight: _Shape, pooled_k: Floats) -> Floats:
    """By the Savage-Dickey ratio (Dickey 1971): a power law is the Pareto tail whose shape is Hill's estimate."""
    precision = _information((bent.mean + straight.mean) / 2, pooled_k) + _PRIOR_PRECISION
    squared_distance = np.maximum(straight.mean - bent.mean, 0) ** 2 * precision
    odds = _POWER_LAW_ODDS * np.exp(-squared_distance / 2) / np.sqrt(2 * np.pi * bent.variance)
    return odds / (1 + odds)


def _mixture(straight: _Shape, bent: _Shape, chance: Floats) -> _Shape:
    """Mean and variance of a shape that is the straight one with this chance, and else the bent one."""
    within = chance * straight.variance + (1 - chance) * bent.variance
    between = chance * (1 - chance) * (straight.mean - bent.mean) ** 2
    return _Shape(chance * straight.mean + (1 - chance) * bent.mean, within + between)


def _relative_scale_at(own: SiteTails, shape: Floats) -> Floats:
    """The most likely scale once the shape is moved: along the ridge of the Pareto likelihood."""
    return own.relative_scale * np.exp((own.shape - shape) / (1 + own.shape))


def combine(own: SiteTails, by_half_year: Floats, groups: Groups) -> Pilot:
    """Each slot's pilot: the shape of its group, with its own threshold, rate and scale."""
    independent = _independent_members(by_half_year, groups)
    pooled_k = groups.mean(own.effective_k) * independent

    bent = _bent_shape(own, groups, pooled_k)
    hill = _weighted_mean(own.hill, own, groups)
    straight = _Shape(hill, hill**2 / pooled_k)
    chance = _chance_of_power_law(bent, straight, pooled_k)
    shape = _mixture(straight, bent, chance)

    weight = groups.spread(chance)
    bent_scale = _relative_scale_at(own, groups.spread(bent.mean))
    scale = own.threshold * bent_scale ** (1 - weight) * own.hill**weight
    between_members = _SHAPE_SPREAD**2 * (1 - 1 / independent)
    return Pilot(
        tail=ParetoTail(own.threshold, own.exceedance_rate, scale, groups.spread(shape.mean)),
        k=own.k,
        effective_k=own.effective_k,
        effective_count=own.effective_count,
        shape_variance=groups.spread(shape.variance + between_members),
    )
