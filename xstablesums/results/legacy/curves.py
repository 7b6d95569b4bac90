"""The curves of the earlier defaults, kept so that their results answer as they did."""

from dataclasses import dataclass

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.methods.default import corrected_by_sums
from xstablesums.estimator.single_curves import Kinds
from xstablesums.estimator.tails.bootstrap import Draws
from xstablesums.estimator.tails.curve import Curve
from xstablesums.estimator.tails.pilot import Pilot
from xstablesums.estimator.tails.stable_sums import StableSums
from xstablesums.estimator.tails.tail_curve import TailCurve
from xstablesums.stable.table import unit_quantile

# A record that missed its largest clusters has both a low level and too little measured clustering.
_CLUSTER_ALLOWANCE = 1 / 3


@dataclass(frozen=True)
class DefaultOfFormat1(Curve):
    """The pilot's curve up to an anchor period. Beyond that, the level's power rises as the stable quantile does."""

    pilot: Pilot
    sums: StableSums
    anchor_period: Floats
    tail_index: Floats
    normaliser: Floats
    spatial_weight: Floats
    steps_per_year: Floats

    def log_probability(self, years: Floats) -> Floats:
        return self.sums.log_probability(years * self.steps_per_year * self.spatial_weight)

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


@dataclass(frozen=True)
class DefaultOfFormat2(Curve):
    """Today's curve of one duration alone. It was not stored, and its errors were drawn from the seed."""

    pilot: Pilot
    sums: StableSums
    sums_weight: Floats
    steps_per_year: Floats

    @property
    def _curve(self) -> TailCurve:
        return corrected_by_sums(self.pilot, self.sums, self.sums_weight, self.steps_per_year)

    def level(self, years: Floats) -> Floats:
        return self._curve.level(years)

    def replicates(self, years: Floats, draws: Draws) -> Floats:
        return self._curve.at_errors(years, draws.normal_errors())


OF_FORMAT_1 = 2
OF_FORMAT_2 = -5  # it is stored as 5, which today's default has too, and told apart on reading
KINDS: Kinds = {OF_FORMAT_1: DefaultOfFormat1, OF_FORMAT_2: DefaultOfFormat2}
