"""The default's curve: a Pareto tail with independent errors in its rate, scale and shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.tails.bootstrap import Draws, with_factor_error
from xstablesums.estimator.tails.curve import CurveWithCovariance
from xstablesums.estimator.tails.pareto import ParetoTail, TailErrors

_SKEW = 0.1  # of the errors: a record more often lacks its share of great storms than has too many


@dataclass(frozen=True)
class TailCurve(CurveWithCovariance):
    curve_threshold: Floats
    curve_rate: Floats
    curve_scale: Floats
    curve_shape: Floats
    # What the tail rises above its one-year level is multiplied by this. It is 1 unless durations are put in order.
    curve_stretch: Floats
    curve_shape_variance: Floats
    curve_scale_variance: Floats  # of its log, given the shape
    curve_rate_variance: Floats  # of its log
    curve_factor_variance: Floats  # of the log of a factor on the whole curve

    @classmethod
    def of(cls, tail: ParetoTail, variances: TailErrors) -> "TailCurve":
        parameters = tail.threshold, tail.exceedance_rate, tail.pareto_scale, tail.pareto_shape
        ones = np.ones_like(tail.threshold)
        return cls(*parameters, ones, *variances, 0 * ones)

    @property
    def tail(self) -> ParetoTail:
        return ParetoTail(self.curve_threshold, self.curve_rate, self.curve_scale, self.curve_shape)

    @property
    def variances(self) -> TailErrors:
        return TailErrors(
            self.curve_shape_variance, self.curve_scale_variance, self.curve_rate_variance
        )

    @cached_property
    def knot(self) -> Floats:
        """The level above which the stretch acts."""
        return self.tail.level(np.maximum(1, 1 / self.curve_rate))

    def _stretched(self, levels: Floats) -> Floats:
        return levels + (self.curve_stretch - 1) * np.maximum(levels - self.knot, 0)

    def level(self, years: Floats | float) -> Floats:
        return self._stretched(self.tail.extended_level(years))

    def _log_slopes(self, years: Floats) -> Floats:
        """How far each of the tail's errors moves the log level."""
        above = np.maximum(years, 1 / self.curve_rate)  # lower levels err as the threshold's does
        level = self.level(above)
        stretch = np.where(level > self.knot, self.curve_stretch, 1)
        return np.array(self.tail.slopes(above)) * (stretch * self.curve_scale / level)

    def log_covariance(self, years: Floats, other_years: Floats) -> Floats:
        slopes = self._log_slopes(years)
        others = slopes if other_years is years else self._log_slopes(other_years)
        return (slopes * others * self.variances).sum(axis=0) + self.curve_factor_variance

    def at_errors(self, years: Floats, errors: Floats) -> Floats:
        """Levels for some standard normal errors, on a new last axis.

        Each is the level of a whole tail, whose parameters are moved that many deviations in the direction that moves
        the level most. So the bounds rise with the period, as every such tail does.
        """
        slopes = np.array(self.tail.slopes(years))
        leverage = slopes * self.variances
        direction = leverage / np.sqrt((slopes * leverage).sum(axis=0))
        skewed = np.expm1(_SKEW * errors[:, None]) / _SKEW
        moved = self.tail.moved(TailErrors(*(skewed * each for each in direction)))
        levels = self._stretched(moved.extended_level(years)).T
        if not (self.curve_factor_variance > 0).any():
            return levels
        deviation = np.sqrt(self.curve_factor_variance)
        return with_factor_error(levels, self.level(years), deviation, errors)

    def replicates(self, years: Floats, draws: Draws) -> Floats:
        return self.at_errors(years, draws.exact_normal_errors())
