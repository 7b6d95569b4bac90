"""What a record, or a region's records, say of the scaling by themselves. Years are the independent units."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.scaling.scores import Scores
from xstablesums.estimator.scaling.trend import MIN_YEARS, Regression, regress
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.yearly import scaled_by_year

_ITERATIONS = 6
_UNLIKE_SIGNIFICANCE = 0.01  # at which a region's members scale differently


@dataclass(frozen=True)
class Evidence(Columns):
    """Two estimates with independent errors: the log scaling at the rarity where it is surest, and its gradient."""

    slope: Floats
    slope_error: Floats
    pivot: Floats  # that rarity
    gradient: Floats
    gradient_error: Floats
    steepness: Floats
    covariate_mean: Floats
    covariate_min: Floats
    covariate_max: Floats
    years_spanned: Floats


def _regressed(scores: Floats, first: Regression) -> tuple[Floats, Floats]:
    """The slope, and each year's share of its error, whose squares add up to its variance."""
    known = np.where(first.counts, scores, 0)
    known -= first.counts * (known.sum(axis=1) / first.n_years)[:, None]
    slope = (known * first.centred).sum(axis=1) / first.leverage
    residual = known - slope[:, None] * first.centred
    return slope, residual / np.sqrt((first.n_years - 3) * first.leverage)[:, None]


def _shared(
    slope: Floats, errors: Floats, weight: Floats, groups: Groups
) -> tuple[Floats, Floats, Floats]:
    """For each slot: its slope, its yearly errors, and a further variance.

    Members share the group's slope, unless they clearly differ. Each then keeps part of its own difference.
    """
    mean = groups.spread(groups.sum(weight * slope))
    of_mean = groups.sum(weight[:, None] * errors)[groups.group_of]
    apart, variance = slope - mean, ((errors - of_mean) ** 2).sum(axis=1)
    tells = (weight > 0) & (variance > 1e-9 * (errors**2).sum(axis=1))
    count, squares = groups.sum(1.0 * tells), groups.sum(np.where(tells, apart**2 / variance, 0))
    differ = special.chdtrc(count - 1, squares * (count - 1) / count) < _UNLIKE_SIGNIFICANCE
    between = (squares - count) / groups.sum(np.where(tells, 1 / variance, 0))
    between = groups.spread(np.where(differ, between, 0))
    kept = np.where(tells & (between > 0), between / (between + variance), 0)
    return mean + kept * apart, of_mean, kept * variance


def _evidence(
    first: Regression, scores: Scores, groups: Groups, usable: Flags
) -> tuple[Floats, Flags]:
    """The first six columns of ``Evidence``, and whether the site's region clearly has no one slope."""
    slope, errors = _regressed(scores.size, first)
    gradient, gradient_errors = _regressed(scores.gradient, first)
    rarity, steepness = scores.rarity.copy(), scores.steepness.copy()
    slope, further = slope + first.slope, np.zeros((2, slope.size))
    if not groups.all_single:
        members, served = groups.members, groups.served
        # A record's own scatter would favour the records that lack great storms.
        precision = np.where(usable, first.leverage, 0)[members]
        weight, sites = precision / groups.spread(groups.sum(precision)), members[served]
        for i, (value, yearly) in enumerate([(slope, errors), (gradient, gradient_errors)]):
            found = _shared(
                np.nan_to_num(value[members]), np.nan_to_num(yearly[members]), weight, groups
            )
            value[sites], yearly[sites], further[i, sites] = (each[served] for each in found)
        for each in (rarity, steepness):
            each[sites] = groups.spread(groups.sum(weight * np.nan_to_num(each[members])))[served]

    of_gradient = (gradient_errors**2).sum(axis=1)
    lean = (errors * gradient_errors).sum(axis=1) / of_gradient
    variance = ((errors - lean[:, None] * gradient_errors) ** 2).sum(axis=1)
    # Student's interval is this much wider than the normal one that the bounds are built with.
    widening = special.stdtrit(first.n_years - 3, 0.975) / special.ndtri(0.975)
    error, gradient_error = widening * np.sqrt(np.array([variance, of_gradient]) + further)
    return np.array(
        [slope - lean * gradient, error, rarity - lean, gradient, gradient_error, steepness]
    ), further[0] > 0


def without_trend(
    series: Series,
    sizes: Floats,
    scores_of: Callable[[Series], Scores],
    covariate: Floats,
    groups: Groups,
) -> tuple[Series, Evidence]:
    """The rain as it would be in the record's mean climate, and the evidence at each site that the groups serve.

    ``sizes`` and ``covariate`` are sites by years. Each site is freed of its own trend, so that it is the same in every
    group that holds it. The level in the mean climate hardly depends on that choice.
    """
    first = regress(sizes, covariate, _ITERATIONS)
    if (has_dry_years := (sizes == 0).any(axis=1)).any():  # those would make this first slope wild
        of_wet_years = regress(np.where(sizes > 0, sizes, np.nan), covariate, _ITERATIONS)
        is_told = has_dry_years & (of_wet_years.n_years >= MIN_YEARS) & (of_wet_years.leverage > 0)
        first = first._replace(slope=np.where(is_told, of_wet_years.slope, first.slope))

    def extremes(by_year: np.ndarray) -> Floats:
        known = np.where(first.counts, by_year, np.nan)
        return np.array([np.fmin.reduce(known, axis=1), np.fmax.reduce(known, axis=1)])

    (lowest, highest), (start, end) = extremes(covariate), extremes(series.timeline.row_years)
    series = series.flagged(first.n_years < MIN_YEARS, Status.RECORD_TOO_SHORT)
    series = series.flagged(~(highest > lowest), Status.CONSTANT_COVARIATE)
    series = series.flagged(~(first.variance > 0), Status.TOO_FEW_WET_STEPS)
    factors = np.exp(-first.slope[:, None] * (covariate - first.mean[:, None]))
    steady = replace(
        series, values=scaled_by_year(series, np.nan_to_num(factors, nan=1.0)), sizes=None
    )

    scores = scores_of(steady)
    steady = steady.flagged(
        ~(scores.steepness > 0) | np.isinf(scores.steepness), Status.TOO_FEW_WET_STEPS
    )
    found, is_mixed = _evidence(first, scores, groups, steady.sound)
    columns = *found, first.mean, lowest, highest, end - start + 1
    steady = steady.cautioned(is_mixed, Caution.MIXED_SCALINGS)
    return steady, Evidence(*np.where(steady.sound, columns, np.nan))
