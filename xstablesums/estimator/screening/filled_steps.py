"""Steps that were computed and not measured: straight lines across gaps, and copies of a longer step's mean.

The tallies tell which few rows are worth the search.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xstablesums._compile import Booleans, Floats
from xstablesums.estimator.screening.tallies import BEND, Tallies
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.timeline import Timeline

_FLOAT_ERROR = 1e-5  # relative, with room for single precision
# Steps on lines: in all, and of the wet steps. The real gauges of docs/accuracy.md have fewer.
_FEWEST_ON_LINES, _ON_LINES = 5, 0.002
_TIES = 0.1  # of the wet steps; pairs in a fifth of the years give so many
# A year needs so many runs of equal wet steps, and at most this share of them may be one step long.
_FEWEST_RUNS, _LONE_STEPS = 5, 0.02
_REPEATED_YEARS = 0.2  # of those with enough runs


def _least_on_lines(wet: Floats | int) -> Floats:
    return np.maximum(_FEWEST_ON_LINES, _ON_LINES * wet)


def straight_lines(row: Floats) -> Booleans:
    """The inner steps of any five on a sloping line, to within the smallest depth, if chance cannot explain so many."""
    wet = row[row > 0]
    bends = sliding_window_view(np.abs(np.diff(row, 2)), 3).T
    is_exact = np.maximum.reduce(list(bends)) < wet.min() + _FLOAT_ERROR * row[2:-2]
    middles = is_exact & (sum(bends) < BEND * np.abs(row[4:] - row[:-4]))
    middles &= middles.sum() >= _least_on_lines(wet.size)
    return np.convolve(middles, [False, True, True, True, False])


def repeating_years(row: Floats, timeline: Timeline) -> Booleans:
    """Where a wet step hardly ever differs from both of its neighbours, as most measured ones do."""
    changes = np.abs(np.diff(row)) > 0
    begins = (row[1:-1] > 0) & changes[:-1]
    runs, lone = (
        np.bincount(timeline.year_index[1:-1][steps], minlength=timeline.year_starts.size)
        for steps in (begins, begins & changes[1:])
    )
    repeats = (runs >= _FEWEST_RUNS) & (lone <= _LONE_STEPS * runs)
    return repeats & (repeats.sum() > max(_REPEATED_YEARS * np.sum(runs >= _FEWEST_RUNS), 1))


def have_lines_and_repeats(series: Series, found: Tallies) -> tuple[Booleans, Booleans]:
    lines = series.usable & (found.on_lines >= _least_on_lines(found.wet))
    repeats = series.usable & (found.ties >= _TIES * found.wet)
    rows, timeline = series.values, series.timeline
    lines[lines] = [straight_lines(rows[i]).any() for i in np.flatnonzero(lines)]
    repeats[repeats] = [repeating_years(rows[i], timeline).any() for i in np.flatnonzero(repeats)]
    return lines, repeats
