"""How rare rain scales with a covariate, such as global temperature.

Each year gives one number for the size of its heavy rain. The log of that is regressed on the covariate, with years as
the independent units. The trend is then divided out, so that any method can fit what is left.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.yearly import POWER, scaled_by_year, yearly_sums
from xstablesums.estimator.tails.bootstrap import Draws, with_factor_error

MIN_YEARS = 8

_ENOUGH_STEPS = 0.75  # of a year's, for it to count in the trend
# If rain comes 1% more often, its mean rises by 1%, its power mean by 0.44%, and a rare level by only 0.19%.
# This much of the difference between the first two is taken off, so that what is left moves as a rare level does.
_FREQUENCY_CORRECTION = 0.45
_ROOT = 4  # a root is nearly a logarithm, but takes the zero of a dry year
_ITERATIONS = 6
_TREND_SIGNIFICANCE = 0.005


@dataclass(frozen=True)
class Scaling(Columns):
    """Levels are multiplied by exp(log_scaling) for each unit of the covariate."""

    log_scaling: Floats
    log_scaling_error: Floats  # its standard error
    covariate_mean: Floats  # over the record; the method's parameters are those of this climate
    covariate_min: Floats
    covariate_max: Floats

    def factor(self, at: Floats) -> Floats:
        """1 for a curve without a scaling, which was joined to others."""
        return np.exp(np.where(np.isnan(self.log_scaling), 0, self.log_scaling * self.offset(at)))

    def offset(self, at: Floats) -> Floats:
        return at - self.covariate_mean

    @property
    def reach(self) -> Floats:
        """From the mean to the furthest climate that lies within the record's width of the record."""
        lowest, highest = self.offset(self.covariate_min), self.offset(self.covariate_max)
        return np.maximum(-lowest, highest) + highest - lowest

    def replicates(self, levels: Floats, at: Floats, draws: Draws, centre: Floats) -> Floats:
        """Replicates of the mean climate's level ``centre``, moved to ``at`` with the slope's independent error."""
        error = np.nan_to_num(self.log_scaling_error * self.offset(at))
        if draws.shares is None:
            moved = levels * np.exp(error[:, None] * draws.other_normal_errors())
        else:
            moved = with_factor_error(levels, centre, error, draws.exact_normal_errors())
        return moved * self.factor(at)[:, None]


class _Regression(NamedTuple):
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


def _regress(sizes: Floats, covariate: Floats, iterations: int) -> _Regression:
    """By Fisher scoring for a mean root that is exponential in the covariate, with a spread in proportion."""
    counts = np.isfinite(sizes + covariate)
    n_years = counts.sum(axis=1, keepdims=True)
    mean = np.where(counts, covariate, 0).sum(axis=1, keepdims=True) / n_years
    centred = np.where(counts, covariate - mean, 0)
    roots = np.where(counts, sizes ** (1 / _ROOT), 0)
    leverage = (centred**2).sum(axis=1, keepdims=True)
    slope = np.zeros_like(mean)
    for _ in range(iterations):
        level = roots * np.exp(-slope / _ROOT * centred)
        residual = _ROOT * (level / level.sum(axis=1, keepdims=True) * n_years - counts)
        step = (centred * residual).sum(axis=1, keepdims=True) / leverage
        slope += step
    return _Regression(slope[:, 0], mean[:, 0], counts, centred, residual - step * centred)


def has_trend(sizes: Floats, years: Floats) -> Flags:
    """Whether the sizes rise or fall with the years beyond what chance gives at one site in 200."""
    fit = _regress(sizes, years, iterations=1)
    chance = 2 * special.stdtr(fit.n_years - 2, -np.abs(fit.slope) / np.sqrt(fit.variance))
    return (chance < _TREND_SIGNIFICANCE) & (fit.n_years >= MIN_YEARS)


def _shared(own: _Regression, groups: Groups, usable: Flags) -> tuple[Floats, Floats]:
    """Each group's slope and its variance. Members count by their precision."""
    members = groups.members
    precision = np.where(usable, 1 / own.variance, 0)[members]
    weight = precision / groups.spread(groups.sum(precision))
    slope = groups.sum(weight * np.nan_to_num(own.slope[members]))
    # Neighbours see the same storms. So compare how their errors add up within a year with how they would by chance.
    errors = np.nan_to_num(own.residual / np.sqrt(own.leverage * own.n_years)[:, None])[members]
    errors *= weight[:, None]
    together = (groups.sum(errors) ** 2).sum(axis=1)
    apart = groups.sum(errors**2).sum(axis=1)
    return slope, np.maximum(together / apart, 1) / groups.sum(precision)


def without_trend(
    series: Series, sizes: Floats, covariate: Floats, groups: Groups
) -> tuple[Series, Scaling]:
    """The rain as it would be in the record's mean climate, and the scaling of each site that the groups serve.

    ``sizes`` and ``covariate`` are sites by years. Each site is freed of its own trend, so that it is the same in every
    group that holds it. The level in the mean climate hardly depends on that choice.
    """
    own = _regress(sizes, covariate, _ITERATIONS)
    lowest = np.where(own.counts, covariate, np.inf).min(axis=1)
    highest = np.where(own.counts, covariate, -np.inf).max(axis=1)
    series = series.flagged(own.n_years < MIN_YEARS, Status.RECORD_TOO_SHORT)
    series = series.flagged(~(highest > lowest), Status.CONSTANT_COVARIATE)
    series = series.flagged(~(own.variance > 0), Status.TOO_FEW_WET_STEPS)

    slope, variance = own.slope.copy(), own.variance
    if not groups.all_single:
        served = groups.members[groups.served]
        shared = _shared(own, groups, series.sound)
        slope[served], variance[served] = (groups.spread(each)[groups.served] for each in shared)
    # Student's interval is this much wider than the normal one that the bounds are built with.
    widening = special.stdtrit(own.n_years - 2, 0.975) / special.ndtri(0.975)
    columns = slope, np.sqrt(variance) * widening, own.mean, lowest, highest
    scaling = Scaling(*np.where(series.sound, columns, np.nan))

    factors = np.exp(-own.slope[:, None] * (covariate - own.mean[:, None]))
    values = scaled_by_year(series, np.nan_to_num(factors, nan=1.0))
    return replace(series, values=values), scaling
