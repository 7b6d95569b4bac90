"""A step in the mean of the rain, as when a gauge is replaced or moved."""

from typing import NamedTuple

import numpy as np
from scipy import special

from xstablesums._compile import Booleans, Floats, Integers, kernel
from xstablesums.estimator import constants
from xstablesums.estimator.screening.unread_days import Days
from xstablesums.estimator.series.timeline import Timeline

_FEWEST_YEARS = 5  # on each side of a break
_SIGNIFICANCE = (
    0.004  # over all the years tried, by Bonferroni's bound; chance gives under half of it
)
_TOTALS_Z = 2.5  # by which the totals must move too; a coarser gauge changes the wet days alone
_LEAST_RATIO = 1.25  # of both; climates seldom move so far
_BETTER_THAN_SMOOTH = 10  # twice the log likelihood ratio of a step to a smooth curve


class Shifts(NamedTuple):
    after: Booleans  # sites by years: from a clear change of the mean onwards
    is_abrupt: Booleans  # for each site: whether no smooth trend or covariate explains that


@kernel
def _split(roots: Floats, first: Integers, found: Floats) -> None:
    """Student's t and the ratio of the means at each row's ``first`` later year. At -1, find where t is greatest."""
    for site in range(roots.shape[0]):
        count = total = squares = early = early_total = most = 0.0
        for value in roots[site]:
            if value == value:
                count, total, squares = count + 1, total + value, squares + value**2
        is_free = first[site] < 0
        for year, value in enumerate(roots[site]):
            if value == value:
                late = count - early
                before, after = early_total / early, (total - early_total) / late
                explained = (after - before) ** 2 * early * late / count
                is_best = explained > most and min(early, late) >= _FEWEST_YEARS
                if is_best if is_free else year == first[site]:
                    most, first[site], found[1, site] = explained, year, after / before
                early, early_total = early + 1, early_total + value
        found[0, site] = np.sqrt(most * (count - 2) / abs(squares - total**2 / count - most))


def _is_abrupt(roots: Floats, after: Booleans, smooth: Floats) -> bool:
    """Whether a step fits far better than a parabola in the years and any covariate, which ``smooth`` holds."""
    known = np.isfinite(roots + smooth.sum(axis=0))
    years = smooth[0] - smooth[0].mean()
    errors = []
    for terms in ([after], [years, years**2, *smooth[1:]]):
        design = np.column_stack([np.ones(roots.size), *terms])[known]
        fitted = design @ np.linalg.lstsq(design, roots[known], rcond=None)[0]
        errors.append(np.sum((roots[known] - fitted) ** 2))
    return bool(known.sum() * np.log(errors[1] / errors[0]) > _BETTER_THAN_SMOOTH)


def shifts_of(days: Days, timeline: Timeline, covariate: Floats | None = None) -> Shifts:
    """The standard normal homogeneity test (Alexandersson 1986), on each year's mean depth of a wet day.

    That varies less than the total does, and its square root is nearly normal.
    """
    order = np.argsort(timeline.row_years, kind="stable")  # pooled members share their years
    days_a_year = timeline.per_year * days.starts.size / timeline.row_length
    counts = (days.valid >= constants.INDEX_COMPLETE_YEAR * days_a_year) & (days.wet > 0)
    total = np.where(counts, days.total, np.nan)
    depths, totals = (np.sqrt(total / each).take(order, axis=1) for each in (days.wet, days.valid))

    first, found = np.full(len(total), -1), np.ones((2, 2, len(total)))
    _split(depths, first, found[0])
    _split(totals, first, found[1])
    (t, _), (t_of_totals, _) = found
    logs, years = 2 * np.log(found[:, 1]), counts.sum(axis=1)
    is_large = (logs.min(axis=0) > np.log(_LEAST_RATIO)) | (
        logs.max(axis=0) < -np.log(_LEAST_RATIO)
    )

    after, is_abrupt = np.zeros(total.shape, bool), np.zeros(len(total), bool)
    sites = np.flatnonzero(is_large & (t_of_totals > _TOTALS_Z))
    tried = years[sites] - 2 * _FEWEST_YEARS + 1
    for site in sites[2 * special.stdtr(years[sites] - 2, -t[sites]) * tried < _SIGNIFICANCE]:
        after[site, order[first[site] :]] = True
        smooth = np.array([timeline.row_years, *([] if covariate is None else [covariate[site]])])
        is_abrupt[site] = _is_abrupt(depths[site], after[site, order], smooth[:, order])
    return Shifts(after, is_abrupt)
