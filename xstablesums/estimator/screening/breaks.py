"""A step in the mean of the rain, as when a gauge is replaced or moved."""

import numpy as np
from scipy import special

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator import constants
from xstablesums.estimator.screening.unread_days import Days

_FEWEST_YEARS = 6  # on each side of a break
# Over all the years tried, by Bonferroni's bound; chance gives about half of it.
_SIGNIFICANCE = 0.004
_TOTALS_Z = 2.5  # by which the totals must move too; a coarser gauge changes the wet days alone
_LEAST_RATIO = 1.25  # of the later mean to the earlier, or the reverse
_BETTER_THAN_SMOOTH = 12  # twice the log likelihood ratio of a step to a smooth curve


def _squared_errors(values: Floats, *terms: np.ndarray) -> float:
    """Their sum, after least squares."""
    design = np.column_stack([np.ones(values.size), *terms])
    return np.sum((values - design @ np.linalg.lstsq(design, values, rcond=None)[0]) ** 2)


def _log_ratio(roots: Floats, after: Booleans) -> float:
    return 2 * np.log(roots[after].sum() / after.sum() / roots[~after].mean())


def breaks_of(days: Days, years: Integers, covariate: Floats | None) -> tuple[Booleans, Booleans]:
    """Sites by years, those after a clear change; and the sites where no parabola or covariate explains it.

    This is the standard normal homogeneity test (Alexandersson 1986) on each year's mean depth of a wet day. That
    varies less than the total does, and its square root is nearly normal.
    """
    used = (days.coverage >= constants.INDEX_COMPLETE_YEAR) & (days.wet > 0)
    roots, count = np.sqrt(used * days.total / np.maximum(days.wet, 1)), used.sum(axis=1)
    centred = used * (roots - (roots.sum(axis=1) / count)[:, None])
    order = np.argsort(years, kind="stable")  # pooled members share their years
    early = used[:, order].cumsum(axis=1)
    late = count[:, None] - early
    explained = centred[:, order].cumsum(axis=1) ** 2 / (early * late)
    explained[np.minimum(early, late) < _FEWEST_YEARS] = 0
    share = count * explained.max(axis=1) / (centred**2).sum(axis=1)
    p_value = special.betainc(count / 2 - 1, 0.5, np.maximum(1 - share, 0))  # that of Student's t

    changed, is_abrupt = np.zeros(used.shape, bool), np.zeros(len(used), bool)
    tried = np.maximum(count - 2 * _FEWEST_YEARS + 1, 1)
    for site in np.flatnonzero(p_value * tried < _SIGNIFICANCE):
        later, known = years > years[order[explained[site].argmax()]], used[site]
        depths, after = roots[site, known], later[known]
        totals = np.sqrt(days.total[site, known] / days.coverage[site, known])
        logs = np.array([_log_ratio(depths, after), _log_ratio(totals, after)])
        if not min(logs * np.sign(logs[0])) > np.log(_LEAST_RATIO):
            continue
        gain = _squared_errors(totals) / _squared_errors(totals, after) - 1
        changed[site] = later & (gain * (count[site] - 2) > _TOTALS_Z**2)
        time = years[known] - years.mean()
        smooth = [
            time,
            time**2,
            *([] if covariate is None else [np.nan_to_num(covariate[site, known])]),
        ]
        ratio = _squared_errors(depths, *smooth) / _squared_errors(depths, after)
        is_abrupt[site] = changed[site].any() and count[site] * np.log(ratio) > _BETTER_THAN_SMOOTH
    return changed, is_abrupt
