"""Steps that were computed and not measured: straight lines across gaps, and copies of a longer step's mean."""

from typing import Any

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers, vector_kernel
from xstablesums.estimator.series import Series

_BEND = 0.4  # of the slope: the most that rounding may bend a line
_FLOAT_ERROR = 1e-5  # relative, with room for single precision
_ON_LINES = 0.002  # of all the rain; chance puts a tenth of that on lines, even in coarse records
_FEWEST_RUNS = 5  # of equal wet steps, in a year that is to tell anything
_LONE_STEPS = 0.02  # of those runs; measured rain has over a half
_REPEATED_YEARS = 0.2  # of those that tell


@vector_kernel
def _mark_lines(values: Floats, marks: Booleans, share: Floats) -> None:
    """Mark the middle of any five values on a sloping line, to within the smallest depth on record."""
    straight = np.zeros(values.shape[1], np.bool_)
    number: Any = values.dtype.type
    for site in range(values.shape[0]):
        row, marked = values[site], marks[site, 2:]
        smallest = np.float32(np.inf).view(np.int32)  # positive floats order as their bits
        for t in range(row.size):
            smallest = min(smallest, np.float32(row[t] if row[t] > 0 else np.inf).view(np.int32))
        resolution = number(np.int32(smallest).view(np.float32))
        second, third = row[1:], row[2:]
        for t in range(third.size):
            slope = second[t] - row[t]
            bend = abs(third[t] - second[t] - slope)
            is_within_rounding = bend < resolution + number(_FLOAT_ERROR) * second[t]
            straight[t] = is_within_rounding & (bend < number(_BEND) * abs(slope))
        on_lines = total = number(0)
        for t in range(row.size - 4):
            depth = third[t] if third[t] > 0 else number(0)
            marked[t] = straight[t] & straight[t + 1] & straight[t + 2]
            on_lines += depth if marked[t] else number(0)
            total += depth
        share[site] = on_lines / total


def straight_lines(series: Series) -> tuple[Booleans, Booleans]:
    """The sites with more rain on straight lines than chance explains, and for all sites the steps on lines."""
    marks, share = np.zeros(series.values.shape, bool), np.empty(len(series))
    _mark_lines(series.values, marks, share)
    return share > _ON_LINES, marks


@vector_kernel
def _count_runs(values: Floats, edges: Integers, runs: Integers, lone: Integers) -> None:
    for site in range(values.shape[0]):
        for year in range(edges.size - 1):
            first = values[site, edges[year] : edges[year + 1]]
            second, third = first[1:], first[2:]
            begun = ended = 0
            for t in range(third.size):
                begins = (second[t] > 0) & (abs(second[t] - first[t]) > 0)
                begun += begins
                ended += begins & (abs(third[t] - second[t]) > 0)
            runs[site, year], lone[site, year] = begun, ended


def repeating_years(series: Series) -> Booleans:
    """Sites by years: where a wet step hardly ever differs from both of its neighbours, as most measured ones do."""
    runs, lone = np.empty((2, len(series), series.timeline.year_starts.size), np.int64)
    _count_runs(series.values, series.timeline.year_edges, runs, lone)
    tells = runs >= _FEWEST_RUNS
    repeats = tells & (lone <= _LONE_STEPS * runs)
    repeats[repeats.sum(axis=1) <= np.maximum(_REPEATED_YEARS * tells.sum(axis=1), 1)] = False
    return repeats
