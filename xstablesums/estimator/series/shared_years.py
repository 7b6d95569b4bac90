"""Years that pooled runs have in common, as scenarios have their history."""

import numpy as np
from scipy import ndimage

from xstablesums._compile import Floats
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.annual import annual_sums
from xstablesums.estimator.series.timeline import Timeline

# Judgement: rounded annual maxima of two runs agree by chance in one year of 50, but not in so many on end.
_YEARS_ON_END = 5
_ROUNDING = 1e-3  # relative; copies of a run may have been packed differently


def counted_once(rows: Floats, timeline: Timeline) -> Floats:
    """The rows, with the years missing in which a run repeats an earlier one."""
    if timeline.segments == 1:
        return rows
    unscreened = Series(rows, timeline, *np.zeros((3, len(rows)), np.int64))
    sums = annual_sums(unscreened).powers.reshape(len(rows), timeline.segments, -1)
    repeats = np.zeros(sums.shape, bool)
    for run in range(1, timeline.segments):
        is_same = np.abs(sums[:, :run] - sums[:, [run]]) < _ROUNDING * sums[:, [run]]
        if is_same.any():
            repeats[:, run] = ndimage.binary_opening(is_same, np.ones((1, 1, _YEARS_ON_END))).any(
                axis=1
            )
    by_year = repeats.reshape(len(rows), -1)
    return np.where(by_year[:, timeline.year_index], np.nan, rows) if by_year.any() else rows
