"""A first slope of heavy rain on a covariate, from one index for each year. It also serves as a test for a trend."""

from typing import NamedTuple

import numpy as np
from scipy import special

from xstablesums._compile import Booleans, Floats
from xstablesums.estimator import constants
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.annual import annual_sums


class Regression(NamedTuple):
    """Of each site by itself. The last three are sites by years, and zero in a year that is not used."""

    slope: Floats
    mean: Floats  # of the covariate
    used: Booleans
    centred: Floats  # the covariate less its mean
    residual: Floats  # of the log index, to first order

    @property
    def n_years(self) -> Floats:
        return self.used.sum(axis=1)

    @property
    def sum_of_squares(self) -> Floats:
        """Of the centred covariate."""
        return (self.centred**2).sum(axis=1)

    @property
    def variance(self) -> Floats:
        """Of the slope."""
        return (self.residual**2).sum(axis=1) / (self.n_years - 2) / self.sum_of_squares


def heavy_rain_index(series: Series) -> Floats:
    """Sites by years: a power mean of the rain, which scales nearly as the rare levels do."""
    sums = annual_sums(series)
    index = (sums.powers / sums.present) ** (1 / constants.INDEX_POWER)
    complete = sums.present >= constants.INDEX_COMPLETE_YEAR * series.timeline.per_year
    return np.where(complete, index, np.nan)


def regress(index: Floats, covariate: Floats, iterations: int = 6) -> Regression:
    """A root of the index on the covariate, with a log link and a constant coefficient of variation.

    It is fitted by Fisher scoring, which has converged after the usual number of iterations.
    """
    used, root = np.isfinite(index + covariate), constants.INDEX_ROOT
    n_years = used.sum(axis=1, keepdims=True)
    mean = np.where(used, covariate, 0).sum(axis=1, keepdims=True) / n_years
    centred = np.where(used, covariate - mean, 0)
    roots = np.where(used, index ** (1 / root), 0)
    sum_of_squares = (centred**2).sum(axis=1, keepdims=True)
    slope = np.zeros_like(mean)
    for _ in range(iterations):
        level = roots * np.exp(-slope / root * centred)
        residual = root * (level / level.sum(axis=1, keepdims=True) * n_years - used)
        step = (centred * residual).sum(axis=1, keepdims=True) / sum_of_squares
        slope += step
    return Regression(slope[:, 0], mean[:, 0], used, centred, residual - step * centred)


def has_trend(index: Floats, years: Floats) -> Booleans:
    """Whether the index rises or falls significantly with the years."""
    fit = regress(index, years, iterations=1)
    p_value = 2 * special.stdtr(fit.n_years - 2, -np.abs(fit.slope) / np.sqrt(fit.variance))
    return (p_value < constants.TREND_SIGNIFICANCE) & (fit.n_years >= constants.MIN_YEARS)
