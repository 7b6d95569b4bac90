"""The generalised Pareto (GPD) tail, and the curve that the default and ``Smooth`` make of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import constants
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.tails.confidence_intervals import (
    CurveWithCovariance,
    Draws,
    with_factor_error,
)
from xstablesums.estimator.tails.gev import Gev
from xstablesums.estimator.tails.likelihood import not_zero, rise_and_slope, standard_rise


class TailErrors(NamedTuple):
    """One array for each of the three independent errors of a Pareto tail."""

    shape: Floats
    log_scale: Floats  # given the shape
    log_rate: Floats


@dataclass(frozen=True)
class ParetoTail(Columns):
    """How large the values above a threshold are, and how often they come."""

    threshold: Floats
    exceedance_rate: Floats  # values above the threshold in a year
    pareto_scale: Floats
    pareto_shape: Floats

    def rise_and_slope(self, recurrence: Floats | float) -> tuple[Floats, Floats]:
        """The level's rise above the threshold, in scales, and its derivative in the shape."""
        return rise_and_slope(self.pareto_shape, np.log(self.exceedance_rate * recurrence))

    def level(self, recurrence: Floats | float) -> Floats:
        """The level that is exceeded once in so many years."""
        log_ratio = np.log(self.exceedance_rate * recurrence)
        return self.threshold + self.pareto_scale * standard_rise(self.pareto_shape, log_ratio)

    def extended_level(self, recurrence: Floats | float) -> Floats:
        """The same, continued below the threshold as a power law of the same slope, which never reaches zero."""
        exceedances = self.exceedance_rate * recurrence
        if not (exceedances < 1).any():
            return self.level(recurrence)
        below = self.threshold * np.minimum(exceedances, 1) ** (self.pareto_scale / self.threshold)
        return np.where(exceedances < 1, below, self.level(recurrence))

    def slopes(self, recurrence: Floats | float) -> TailErrors:
        """How far each error moves the level, in scales."""
        rise, slope = self.rise_and_slope(recurrence)
        shape = self.pareto_shape
        return TailErrors(slope - rise / (1 + shape), rise, 1 + shape * rise)

    def moved(self, by: TailErrors) -> "ParetoTail":
        """The scale follows the shape along the ridge of the likelihood."""
        log_factor = by.log_scale - by.shape / (1 + self.pareto_shape)
        return ParetoTail(
            threshold=self.threshold,
            exceedance_rate=self.exceedance_rate * np.exp(by.log_rate),
            pareto_scale=self.pareto_scale * np.exp(log_factor),
            pareto_shape=self.pareto_shape + by.shape,
        )

    def period(self, level: Floats) -> Floats:
        """The inverse of ``level``; infinite beyond the end of a bounded tail."""
        shape = not_zero(self.pareto_shape)
        base = np.maximum(1 + shape * (level - self.threshold) / self.pareto_scale, 0)
        return base ** (1 / shape) / self.exceedance_rate

    def tail_index_between(self, near: Floats | float, far: Floats | float) -> Floats:
        """Of the power law that meets this tail at both periods."""
        return np.log(far / near) / np.log(self.level(far) / self.level(near))


@dataclass(frozen=True)
class TailCurve(CurveWithCovariance):
    """A GPD tail with independent errors in its rate, scale and shape, and in a factor on the whole curve."""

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

    @property
    def gev(self) -> Gev:
        """Of the annual maxima above the one-year level, if the exceedances come at random."""
        scale = self.curve_scale * self.curve_stretch * self.curve_rate**self.curve_shape
        return Gev(self.level(1.0), scale, self.curve_shape)

    def times(self, factor: Floats) -> "TailCurve":
        """With all its levels multiplied."""
        threshold, scale = self.curve_threshold * factor, self.curve_scale * factor
        return replace(self, curve_threshold=threshold, curve_scale=scale)

    def _stretched(self, levels: Floats) -> Floats:
        return levels + (self.curve_stretch - 1) * np.maximum(levels - self.knot, 0)

    def level(self, recurrence: Floats | float) -> Floats:
        return self._stretched(self.tail.extended_level(recurrence))

    def _log_slopes(self, recurrence: Floats) -> Floats:
        """How far each of the tail's errors moves the log level."""
        # Lower levels err as the threshold's does.
        above = np.maximum(recurrence, 1 / self.curve_rate)
        level = self.level(above)
        stretch = np.where(level > self.knot, self.curve_stretch, 1)
        return np.array(self.tail.slopes(above)) * (stretch * self.curve_scale / level)

    def log_covariance(self, recurrence: Floats, other_recurrence: Floats) -> Floats:
        slopes = self._log_slopes(recurrence)
        others = slopes if other_recurrence is recurrence else self._log_slopes(other_recurrence)
        return (slopes * others * self.variances).sum(axis=0) + self.curve_factor_variance

    def shape_error(self, recurrence: Floats) -> Floats:
        return self._log_slopes(recurrence)[0] * np.sqrt(self.curve_shape_variance)

    def at_errors(self, recurrence: Floats, errors: Floats) -> Floats:
        """Levels for some standard normal errors, on a new last axis. At ±1.96 they are the 95% confidence interval.

        Each is the level of a whole tail, whose parameters are moved in the direction that moves the level most: by
        that error, skewed upwards by ``ERROR_SKEW``. So the bounds rise with the period, as every such tail does.
        """
        slopes = np.array(self.tail.slopes(recurrence))
        covariance = slopes * self.variances
        direction = covariance / np.sqrt((slopes * covariance).sum(axis=0))
        skewed = np.expm1(constants.ERROR_SKEW * errors[:, None]) / constants.ERROR_SKEW
        moved = self.tail.moved(TailErrors(*(skewed * each for each in direction)))
        levels = self._stretched(moved.extended_level(recurrence)).T
        if not (self.curve_factor_variance > 0).any():
            return levels
        sd = np.sqrt(self.curve_factor_variance)
        return with_factor_error(levels, self.level(recurrence), sd, errors)

    def replicates(self, recurrence: Floats, draws: Draws) -> Floats:
        return self.at_errors(recurrence, draws.normal_errors())
