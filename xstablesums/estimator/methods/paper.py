"""The paper's algorithm, for a tail index that is given or estimated at a given k."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.estimator.batching import batches
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods.pooling import Membership, SumsMethod, pooled_or_alone
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.norms import member_scales, norms_of, spectral_weights
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.tails import block_length, hill
from xstablesums.estimator.tails.bootstrap import Draws
from xstablesums.estimator.tails.curve import Curve
from xstablesums.estimator.tails.power_sums import power_sums
from xstablesums.estimator.tails.stable_sums import BlockSums, StableSums, fit_sums
from xstablesums.estimator.tuning import Tuning
from xstablesums.stable.table import unit_quantile

_MAX_TAIL_INDEX = 50.0
_BLOCK_YEARS = 1.5  # long enough to hold whole storms, and for the largest of them to lead the sum


@dataclass(frozen=True)
class PaperSums(SumsMethod, Curve):
    counting_advice = (
        "k and tail_index select the paper's algorithm, which counts steps. "
        "Leave them out, or set counting='steps'."
    )

    k: Floats  # the large values behind the tail index; NaN if that was given

    @classmethod
    def takes(cls, tuning: Tuning) -> bool:
        return tuning.sets_tail

    @classmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        fit_groups = partial(cls._fit_groups, series, _high_levels(series))
        return pooled_or_alone(cls, series, groups, fit_groups, series.timeline.row_length)

    @classmethod
    def _fit_groups(
        cls, series: Series, high_levels: Floats, groups: Groups, tuning: Tuning
    ) -> tuple[Self, Flags]:
        scales = member_scales(high_levels[groups.members], groups, tuning.rescale)
        norms = norms_of(series, groups, scales)
        if tuning.k:
            tail_index = hill.tail_index(norms.closed, tuning.k)
        else:
            tail_index = np.full(len(groups), tuning.tail_index)
        heavy = (tail_index > 0) & (tail_index <= _MAX_TAIL_INDEX)
        power = np.where(heavy, tail_index, np.nan)

        def fit_at(rows: Integers, lengths: Integers) -> StableSums:
            return fit_sums(power_sums(norms, power, rows, lengths), corrected=False)

        first = block_length.first_length(norms.ends, _BLOCK_YEARS * series.timeline.per_year, 0)
        sums, outcome = block_length.fit_by_rule(fit_at, first, tuning)
        weights = spectral_weights(series.values, groups, scales, norms, power)
        # A site that would not lead one block of the record has no level to read from these sums.
        leads = weights * groups.spread(sums.n_blocks) >= 1
        status = np.select(
            [groups.spread(np.isnan(tail_index)), groups.spread(~heavy)],
            [Status.TOO_FEW_WET_STEPS, Status.TAIL_NOT_HEAVY],
            groups.spread(outcome),
        )
        status[(status == Status.GOOD) & ~leads] = Status.WEIGHT_TOO_SMALL
        fit = cls(
            status=status,
            caution=series.caution[groups.members],
            n_obs=groups.spread(norms.n_obs),
            steps_per_year=np.full(status.size, series.timeline.per_year),
            tail_index=groups.spread(tail_index),
            sums=sums.rows(groups.group_of),
            membership=Membership.of(groups, weights),
            normaliser=scales,
            k=np.full(status.size, tuning.k or np.nan),
        )
        return fit, np.zeros(status.size, bool)  # the paper never takes a site out of its region

    def block_sums(self, series: Series) -> BlockSums:
        norms = norms_of(series, Groups.singles(np.arange(1), Tuning()), self.normaliser)
        lengths = self.sums.block_length.astype(np.int64)
        return power_sums(norms, self.tail_index, np.arange(1), lengths)

    def as_level(self, sums: Floats) -> Floats:
        return self.normaliser * np.maximum(sums, 0) ** (1 / self.tail_index)

    def _log_probability(self, years: Floats) -> Floats:
        """Of a block's sum staying below the power of the site's level for this period."""
        steps = years * self.steps_per_year * self.membership.spatial_weight
        return self.sums.log_probability(steps)

    def level(self, years: Floats) -> Floats:
        return self.as_level(self.sums.quantile(unit_quantile(self._log_probability(years))))

    def replicates(self, years: Floats, draws: Draws) -> Floats:
        quantiles = draws.stable_quantiles(self._log_probability(years), self.sums.n_blocks)
        return self.as_level(self.sums.quantile(quantiles.T)).T


def _high_levels(series: Series) -> Floats:
    """The mean of the top 1% of each site's values: a high quantile that is steady, and never zero."""
    levels = np.full(len(series), np.nan)
    for rows in batches(np.flatnonzero(series.sound), series.timeline.row_length):
        count = np.ceil(series.n_obs[rows] / 100).astype(int)
        running_total = largest(series.values, count.max(), rows).cumsum(axis=1)
        levels[rows] = running_total[np.arange(rows.size), count - 1] / count
    return levels
