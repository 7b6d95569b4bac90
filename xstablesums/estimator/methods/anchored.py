"""The default: stable sums with the tail index, the block length and the short periods taken from a pilot fit."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.estimator.batching import batches
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods.pooling import Membership, SumsMethod, pooled_or_alone
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.norms import counted_weights, member_scales, norms_of
from xstablesums.estimator.series.screening import MIN_WET_STEPS
from xstablesums.estimator.tails import block_length, site_tails
from xstablesums.estimator.tails.bootstrap import Draws
from xstablesums.estimator.tails.pareto import ParetoTail
from xstablesums.estimator.tails.pilot import Pilot, combine
from xstablesums.estimator.tails.site_tails import SiteTails
from xstablesums.estimator.tails.stable_sums import StableSums, fit_sums
from xstablesums.estimator.tuning import Tuning
from xstablesums.stable.table import unit_quantile

MIN_YEARS = 8.0
MAX_TAIL_INDEX = 15.0

_HORIZON = 50.0  # years: the tail index is the pilot's slope from one block's period up to this
_ANCHOR_YEARS = 2.0
_EXCEEDANCES_A_BLOCK = 3  # with fewer, many blocks hold no large value
_MAX_DEVIATIONS = 2.0
# A record that missed its largest clusters has both a low level and too little measured clustering.
_CLUSTER_ALLOWANCE = 1 / 3


class _Survey(NamedTuple):
    """Each site by itself."""

    status: Integers
    tails: SiteTails
    by_half_year: Floats
    alone: Pilot


def _survey(series: Series) -> _Survey:
    tails = SiteTails.blank(len(series))
    by_half_year = np.zeros((len(series), site_tails.half_years(series)))
    long_enough = series.n_obs >= MIN_YEARS * series.timeline.per_year
    for rows in batches(np.flatnonzero(series.sound & long_enough), series.timeline.row_length):
        found, by_half_year[rows] = site_tails.fit_sites(series, rows)
        tails.put(rows, found)
    alone = combine(tails, by_half_year, Groups.singles(np.arange(len(series)), Tuning()))

    flat = np.isfinite(tails.threshold) & (tails.k == 0)
    few = (tails.k < MIN_WET_STEPS) | (tails.exceedance_rate < 1)
    light = ~(alone.tail.tail_index_between(1.0, _HORIZON) < MAX_TAIL_INDEX)
    status = np.select(
        [~series.sound, ~long_enough, flat, few, light],
        [
            series.status,
            Status.RECORD_TOO_SHORT,
            Status.TAIL_NOT_HEAVY,
            Status.TOO_FEW_WET_STEPS,
            Status.TAIL_NOT_HEAVY,
        ],
    )
    return _Survey(status, tails, by_half_year, alone)


def _typical_tail(tail: ParetoTail, groups: Groups) -> ParetoTail:
    """The mean tail of each group's members, in units of their thresholds."""
    return ParetoTail(
        threshold=np.ones(len(groups)),
        exceedance_rate=groups.mean(tail.exceedance_rate),
        pareto_scale=groups.mean(tail.pareto_scale / tail.threshold),
        pareto_shape=groups.mean(tail.pareto_shape),
    )


@dataclass(frozen=True)
class AnchoredSums(SumsMethod):
    strict_screening = True

    pilot: Pilot
    anchor_period: Floats  # years up to which the level is the pilot's

    @classmethod
    def takes(cls, tuning: Tuning) -> bool:
        return not tuning.sets_tail

    @classmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        survey = _survey(series)
        surveyed = replace(series, status=survey.status)
        return pooled_or_alone(cls, surveyed, groups, partial(cls._fit_groups, series, survey))

    @classmethod
    def _fit_groups(
        cls, series: Series, survey: _Survey, groups: Groups, tuning: Tuning
    ) -> tuple[Self, Flags]:
        per_year = series.timeline.per_year
        alone = survey.alone.rows(groups.members)
        pilot = combine(
            survey.tails.rows(groups.members), survey.by_half_year[groups.members], groups
        )
        typical = _typical_tail(pilot.tail, groups)
        scales = member_scales(alone.tail.level(1.0), groups, tuning.rescale)
        norms = norms_of(series, groups, scales)

        def weights_above(cuts: Floats) -> Floats:
            weights = counted_weights(series.values, groups, scales, norms, cuts)
            # Rescaling made the members alike, so their mean is the better estimate.
            return groups.spread(groups.mean(weights)) if tuning.rescale else weights

        # A region meets extremes more often than one site: in this many steps, what a site meets in a year.
        region_year = groups.max(weights_above(np.ones(len(groups)))) * per_year

        def fit_at(rows: Integers, lengths: Integers) -> StableSums:
            block_years = lengths / region_year[rows]
            far = np.maximum(_HORIZON, 5 * block_years)
            tail_index = typical.rows(rows).tail_index_between(block_years, far)
            return fit_sums(norms, rows, lengths, tail_index, corrected=True)

        # Blocks timed by the region's year would be too short to settle, and by the true year would share nothing.
        block_year = np.sqrt(region_year * per_year)
        shortest = _EXCEEDANCES_A_BLOCK * region_year / typical.exceedance_rate
        first = block_length.first_length(norms.ends, block_year, shortest)
        sums, status = block_length.fit_by_rule(fit_at, first, tuning)

        # Storms shrink as they strengthen. So weigh the members at the size of a block's largest value.
        weights = weights_above((2 / np.pi * sums.stable_scale) ** (1 / sums.tail_index))
        block_period = groups.spread(sums.block_length) / (weights * per_year)
        fit = cls(
            status=groups.spread(status),
            n_obs=groups.spread(norms.n_obs),
            steps_per_year=np.full(weights.size, per_year),
            sums=sums.rows(groups.group_of),
            membership=Membership.of(groups, weights),
            normaliser=scales,
            pilot=pilot,
            anchor_period=np.maximum(block_period, _ANCHOR_YEARS),
        )
        return fit, ~fit._suits(alone)

    def _suits(self, alone: Pilot) -> Flags:
        """Whether the regional fit is sound, and agrees with the site's own record."""
        distance = np.abs(np.log(self.level(_HORIZON) / alone.tail.level(_HORIZON)))
        agrees = distance < _MAX_DEVIATIONS * np.sqrt(alone.log_level_variance(_HORIZON))
        return (self.status == Status.GOOD) & agrees & (self.anchor_period < _HORIZON / 2)

    def level(self, years: Floats | float) -> Floats:
        """A sum exceeds its largest term by the bulk of its block. Taking the rise above the anchor cancels that."""
        alpha, tail = self.sums.tail_index, self.pilot.tail
        at_period = unit_quantile(self.log_probability(years))
        at_anchor = unit_quantile(self.log_probability(self.anchor_period))
        rise = self.sums.stable_scale * (at_period - at_anchor)
        power = (tail.level(self.anchor_period) / self.normaliser) ** alpha + rise
        beyond_anchor = self.normaliser * power ** (1 / alpha)
        return np.where(years > self.anchor_period, beyond_anchor, tail.level(years))

    def replicates(self, years: Floats, draws: Draws) -> Floats:
        """The level moved by standard errors. As with Hill's estimator, the log rise errs by a factor."""
        alpha, pilot = self.sums.tail_index, self.pilot
        centre = self.level(years)
        stable_share = np.maximum(1 - (pilot.tail.level(self.anchor_period) / centre) ** alpha, 0)
        from_sums = (stable_share / alpha) ** 2 / self.sums.n_blocks
        allowance = (pilot.k / pilot.effective_k) ** _CLUSTER_ALLOWANCE
        deviation = np.sqrt((pilot.log_level_variance(years) + from_sums) * allowance)[:, None]
        rise = np.maximum(np.log(centre / pilot.tail.threshold)[:, None], 3 * deviation)
        return centre[:, None] * np.exp(rise * np.expm1(draws.normal_errors() * deviation / rise))
