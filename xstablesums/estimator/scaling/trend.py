"""A first slope of heavy rain on a covariate, from one size for each year. It also tells of a trend."""

from typing import NamedTuple

import numpy as np
from scipy import special

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.yearly import POWER, yearly_sums

MIN_YEARS = 8
ROOT = 4  # a root is nearly a logarithm, but takes the zero of a dry year

_ENOUGH_STEPS = 0.75  # of a year's, for it to count in the trend
# If rain comes 1% more often, its mean rises by 1%, its power mean by 0.44%, and a rare level by only 0.19%.
# This much of the difference between the first two is taken off, so that what is left moves as a rare level does.
_FREQUENCY_CORRECTION = 0.45
_TREND_SIGNIFICANCE = 0.005


class Regression(NamedTuple):
    """Of each site by itself. The last two are sites by years, and zero in a year that does not count."""

    slope: Floats
    mean: Floats  # of the covariate
    counts: Flags
    centred: Floats  # the covariate less its mean
    residual: Floats  # of the log size, to first order

    @property
    def n_years(self) -> Floats:
        return self.counts.sum(axis=1)

    @property
    def leverage(self) -> Floats:
        return (self.centred**2).sum(axis=1)

    @property
    def variance(self) -> Floats:
        """Of the slope."""
        return (self.residual**2).sum(axis=1) / (self.n_years - 2) / self.leverage


def heavy_rain(series: Series) -> Floats:
    """Sites by years: a size that scales as the rare levels do, also if rain gets rarer as it gets stronger."""
    sums = yearly_sums(series)
    mean = sums.total / sums.present
    power_mean = (sums.powers / sums.present) ** (1 / POWER)
    size = power_mean * np.where(mean > 0, power_mean / mean, 0) ** _FREQUENCY_CORRECTION
    enough = sums.present >= _ENOUGH_STEPS * series.timeline.per_year
    return np.where(enough, size, np.nan)


def regress(sizes: Floats, covariate: Floats, iterations: int) -> Regression:
    """By Fisher scoring for a mean root that is exponential in the covariate, with a spread in proportion."""
    counts = np.isfinite(sizes + covariate)
    n_years = counts.sum(axis=1, keepdims=True)
    mean = np.where(counts, covariate, 0).sum(axis=1, keepdims=True) / n_years
    centred = np.where(counts, covariate - mean, 0)
    roots = np.where(counts, sizes ** (1 / ROOT), 0)
    leverage = (centred**2).sum(axis=1, keepdims=True)
    slope = np.zeros_like(mean)
    for _ in range(iterations):
        level = roots * np.exp(-slope / ROOT * centred)
        residual = ROOT * (level / level.sum(axis=1, keepdims=True) * n_years - counts)
        step = (centred * residual).sum(axis=1, keepdims=True) / leverage
        slope += step
    return Regression(slope[:, 0], mean[:, 0], counts, centred, residual - step * centred)


def has_trend(sizes: Floats, years: Floats) -> Flags:
    """Whether the sizes rise or fall with the years beyond what chance gives at one site in 200."""
    fit = regress(sizes, years, iterations=1)
    chance = 2 * special.stdtr(fit.n_years - 2, -np.abs(fit.slope) / np.sqrt(fit.variance))
    return (chance < _TREND_SIGNIFICANCE) & (fit.n_years >= MIN_YEARS)
