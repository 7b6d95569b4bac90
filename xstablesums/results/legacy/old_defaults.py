"""The curves of the earlier defaults, kept so that their results answer as they did."""

from dataclasses import dataclass, replace

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.curves import CurveTypes
from xstablesums.estimator.tails.confidence_intervals import Curve, Draws, stratified_normals
from xstablesums.estimator.tails.gpd_fit import GpdFit
from xstablesums.estimator.tails.pareto import TailCurve
from xstablesums.estimator.tails.stable_sums import StableSums
from xstablesums.stable.splines import unit_quantile

# A record that missed its largest clusters has both a low level and too little measured clustering.
_CLUSTER_ALLOWANCE = 1 / 3
_MAX_RATE_FACTOR = 2.0  # between the sums' rate and the counted one


def _seeded_errors(draws: Draws) -> Floats:
    """Even the quantiles of the normal errors were taken from the seeded replicates."""
    return draws.wanted(stratified_normals(draws.n_boot, draws.seed))


@dataclass(frozen=True)
class DefaultOfFormat1(Curve):
    """The GPD's curve up to ``anchor_period``. Beyond that, the level's power rises as the stable quantile does."""

    gpd: GpdFit
    sums: StableSums
    anchor_period: Floats
    tail_index: Floats
    normaliser: Floats
    spatial_weight: Floats
    steps_per_year: Floats

    def log_probability(self, recurrence: Floats) -> Floats:
        return self.sums.log_probability(recurrence * self.steps_per_year * self.spatial_weight)

    def level(self, recurrence: Floats) -> Floats:
        alpha, tail = self.tail_index, self.gpd.tail
        at_period = unit_quantile(self.log_probability(recurrence))
        at_anchor = unit_quantile(self.log_probability(self.anchor_period))
        rise = self.sums.stable_scale * (at_period - at_anchor)
        power = (tail.level(self.anchor_period) / self.normaliser) ** alpha + rise
        beyond_anchor = self.normaliser * power ** (1 / alpha)
        return np.where(recurrence > self.anchor_period, beyond_anchor, tail.level(recurrence))

    def replicates(self, recurrence: Floats, draws: Draws) -> Floats:
        alpha, gpd = self.tail_index, self.gpd
        centre = self.level(recurrence)
        stable_share = np.maximum(1 - (gpd.tail.level(self.anchor_period) / centre) ** alpha, 0)
        from_sums = (stable_share / alpha) ** 2 / self.sums.n_blocks
        allowance = (gpd.k / gpd.effective_k) ** _CLUSTER_ALLOWANCE
        deviation = np.sqrt((gpd.log_level_variance(recurrence) + from_sums) * allowance)[:, None]
        log_rise = np.maximum(np.log(centre / gpd.tail.threshold)[:, None], 3 * deviation)
        errors = _seeded_errors(draws) * deviation
        return centre[:, None] * np.exp(log_rise * np.expm1(errors / log_rise))


@dataclass(frozen=True)
class DefaultOfFormat2(Curve):
    """The GPD tail, at a rate between the counted one and that of the sums. Its errors were drawn from the seed."""

    gpd: GpdFit
    sums: StableSums
    sums_weight: Floats
    steps_per_year: Floats

    @property
    def curve(self) -> TailCurve:
        # If the GPD fit were exact, a one-year period would be exceeded once a year.
        by_sums = self.sums.terms_above_one / (self.sums.block_length / self.steps_per_year)
        factor = np.clip(by_sums, 1 / _MAX_RATE_FACTOR, _MAX_RATE_FACTOR) ** self.sums_weight
        variance = np.nan_to_num(self.sums_weight**2 / self.sums.n_blocks)
        count = 1 / (1 / self.gpd.effective_count + variance)
        curve = replace(self.gpd, effective_count=count).curve()
        return replace(curve, curve_rate=curve.curve_rate * factor)

    def level(self, recurrence: Floats) -> Floats:
        return self.curve.level(recurrence)

    def replicates(self, recurrence: Floats, draws: Draws) -> Floats:
        return self.curve.at_errors(recurrence, _seeded_errors(draws))


OF_FORMAT_1 = 2
OF_FORMAT_2 = -5  # it is stored as 5, which today's default has too, and told apart on reading
OLD_CURVES: CurveTypes = {OF_FORMAT_1: DefaultOfFormat1, OF_FORMAT_2: DefaultOfFormat2}
