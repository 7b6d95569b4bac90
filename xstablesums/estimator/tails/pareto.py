"""The generalised Pareto tail: how large the values above a threshold are, and how often they come."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.tails.likelihood import growth, standard_rise


class TailErrors(NamedTuple):
    """One array for each of the three independent errors of a Pareto tail."""

    shape: Floats
    log_scale: Floats  # given the shape
    log_rate: Floats


@dataclass(frozen=True)
class ParetoTail(Columns):
    threshold: Floats
    exceedance_rate: Floats  # values above the threshold in a year
    pareto_scale: Floats
    pareto_shape: Floats

    def growth(self, years: Floats | float) -> tuple[Floats, Floats]:
        """The level's rise above the threshold, in scales, and its derivative in the shape."""
        return growth(self.pareto_shape, np.log(self.exceedance_rate * years))

    def level(self, years: Floats | float) -> Floats:
        """The level that is exceeded once in so many years."""
        log_ratio = np.log(self.exceedance_rate * years)
        return self.threshold + self.pareto_scale * standard_rise(self.pareto_shape, log_ratio)

    def extended_level(self, years: Floats | float) -> Floats:
        """The same, continued below the threshold as a power law of the same slope, which never reaches zero."""
        exceedances = self.exceedance_rate * years
        if not (exceedances < 1).any():
            return self.level(years)
        below = self.threshold * np.minimum(exceedances, 1) ** (self.pareto_scale / self.threshold)
        return np.where(exceedances < 1, below, self.level(years))

    def slopes(self, years: Floats | float) -> TailErrors:
        """How far each error moves the level, in scales."""
        rise, slope = self.growth(years)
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
        shape = np.where(np.abs(self.pareto_shape) < 1e-7, 1e-7, self.pareto_shape)
        base = np.maximum(1 + shape * (level - self.threshold) / self.pareto_scale, 0)
        return base ** (1 / shape) / self.exceedance_rate

    def tail_index_between(self, near: Floats | float, far: Floats | float) -> Floats:
        """Of the power law that meets this tail at both periods."""
        return np.log(far / near) / np.log(self.level(far) / self.level(near))
