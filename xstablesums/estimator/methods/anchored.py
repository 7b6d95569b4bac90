"""The default of stored format 1, kept so that those results answer as they did. It fits nothing now.

Its curve is the pilot's up to an anchor period. Beyond that, the level's power rises as the stable quantile does.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods.pooling import SumsMethod
from xstablesums.estimator.series import Series
from xstablesums.estimator.tails.bootstrap import Draws
from xstablesums.estimator.tails.pilot import Pilot
from xstablesums.estimator.tuning import Tuning
from xstablesums.stable.table import unit_quantile

# A record that missed its largest clusters has both a low level and too little measured clustering.
_CLUSTER_ALLOWANCE = 1 / 3


@dataclass(frozen=True)
class AnchoredSums(SumsMethod):
    pilot: Pilot
    anchor_period: Floats  # years up to which the level is the pilot's

    @classmethod
    def takes(cls, tuning: Tuning) -> bool:
        return False

    @classmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        raise TypeError("This method only reads stored results.")

    def level(self, years: Floats) -> Floats:
        alpha, tail = self.tail_index, self.pilot.tail
        at_period = unit_quantile(self.log_probability(years))
        at_anchor = unit_quantile(self.log_probability(self.anchor_period))
        rise = self.sums.stable_scale * (at_period - at_anchor)
        power = (tail.level(self.anchor_period) / self.normaliser) ** alpha + rise
        beyond_anchor = self.normaliser * power ** (1 / alpha)
        return np.where(years > self.anchor_period, beyond_anchor, tail.level(years))

    def replicates(self, years: Floats, draws: Draws) -> Floats:
        alpha, pilot = self.tail_index, self.pilot
        centre = self.level(years)
        stable_share = np.maximum(1 - (pilot.tail.level(self.anchor_period) / centre) ** alpha, 0)
        from_sums = (stable_share / alpha) ** 2 / self.sums.n_blocks
        allowance = (pilot.k / pilot.effective_k) ** _CLUSTER_ALLOWANCE
        deviation = np.sqrt((pilot.log_level_variance(years) + from_sums) * allowance)[:, None]
        log_rise = np.maximum(np.log(centre / pilot.tail.threshold)[:, None], 3 * deviation)
        errors = draws.normal_errors() * deviation
        return centre[:, None] * np.exp(log_rise * np.expm1(errors / log_rise))
