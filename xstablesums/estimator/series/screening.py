"""Finds the series that no method should be given."""

import math

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Steps
from xstablesums.estimator.series.ranking import count_above, highest

MIN_YEARS = 3.0
MIN_WET_STEPS = 15

_NOISE = 1e-3  # of the largest value: packing and regridding leave errors below this
_EVEN_GAPS = 50  # equal gaps in a row, which chance cannot explain
_THINNEST_MONTH = 0.2  # as a share of the most complete month
_FILL_CODES = np.array([999.0, 999.9, 999.99, 9999.0, 9999.9, 32767.0, 65535.0, 99999.0, 999999.0])


@kernel
def _looks_like_fill(row: Floats, top: float, repeats: int, wet: int, lone_leap: float) -> bool:
    """Whether the values near the largest stand further above the rest than rain does."""
    rest, near = highest(row, 1.0, top / 2), count_above(row, top / 2)
    if rest == 0:
        return repeats == wet
    known = False
    for code in _FILL_CODES:
        known |= abs(top / code - 1) < 1e-6
    if known and near == repeats:
        return True
    return top / rest > (3 if known or repeats >= 3 else 10 if near > 1 else lone_leap)


@kernel
def _seldom_falls(row: Floats, noise: float) -> bool:
    """Rain eases as often as it picks up; a running total does not."""
    rises = falls = 0
    later = row[1:]
    for t in range(later.size):
        change = later[t] - row[t]
        rises += change > noise
        falls += change < -noise
    return rises > 50 and falls < rises / 3


@kernel
def _resets(row: Floats, noise: float, time_of_day: Integers, counts: Integers) -> bool:
    """Whether most rises come at times of day when sub-daily values never fall."""
    if counts.shape[1] == 1:
        return False
    counts[:] = 0
    for start in range(0, row.size, time_of_day.size):
        for t in range(1, time_of_day.size):
            change = row[start + t] - row[start + t - 1]
            counts[0, time_of_day[t]] += change > noise
            counts[1, time_of_day[t]] += change < -noise
    rises = unopposed = 0
    for slot in range(counts.shape[1]):
        rises += counts[0, slot]
        unopposed += counts[0, slot] * (200 * counts[1, slot] <= counts[0, slot])
    return rises > 200 and 2 * unopposed > rises


@kernel
def _pattern_in_gaps(row: Floats, month: Integers) -> Status:
    """Gaps that would make the axis's steps a year wrong for this site."""
    counts, last, spacing, run = np.zeros((2, 13)), -1, 0, 0
    for start in range(0, row.size, month.size):
        for t in range(month.size):
            counts[0, month[t]] += 1
            if not math.isnan(row[start + t]):
                counts[1, month[t]] += 1
                run, spacing, last = (
                    run + 1 if start + t - last == spacing else 0,
                    start + t - last,
                    start + t,
                )
                if spacing > 1 and run >= _EVEN_GAPS:
                    return Status.COARSER_TIME_STEP
    best, worst = 0.0, 1.0
    for i in range(13):
        if counts[0, i]:
            best, worst = (
                max(best, counts[1, i] / counts[0, i]),
                min(worst, counts[1, i] / counts[0, i]),
            )
    return Status.INCOMPLETE_SEASON if worst < _THINNEST_MONTH * best else Status.GOOD


@kernel
def _screen(
    values: Floats,
    time_of_day: Integers,
    month: Integers,
    counts: Integers,
    least: float,
    leap: float,
) -> Integers:
    result = np.empty((2, values.shape[0]), np.int64)
    for site in range(values.shape[0]):
        row = values[site]
        top, bottom = highest(row, 1.0, math.inf), -highest(row, -1.0, math.inf)
        valid = wet = repeats = 0
        for t in range(row.size):
            valid += row[t] == row[t]
            wet += row[t] > 0
            repeats += row[t] == top
        if valid == 0:
            status = Status.NO_DATA
        elif math.isinf(top) or math.isinf(bottom):
            status = Status.INFINITE_VALUES
        elif bottom < -_NOISE * top:
            status = Status.NEGATIVE_VALUES
        elif top == 0:
            status = Status.ALL_DRY
        elif repeats == valid:
            status = Status.CONSTANT
        elif wet >= MIN_WET_STEPS and _looks_like_fill(row, top, repeats, wet, leap):
            status = Status.UNDECLARED_FILL_VALUES
        elif _seldom_falls(row, 0.1 * top / valid) or _resets(
            row, _NOISE * top, time_of_day, counts
        ):
            status = Status.RUNNING_ACCUMULATION
        else:
            status = _pattern_in_gaps(row, month) if valid < row.size else Status.GOOD
            if valid < least and status != Status.COARSER_TIME_STEP:
                status = Status.RECORD_TOO_SHORT
            elif wet < MIN_WET_STEPS and status == Status.GOOD:
                status = Status.TOO_FEW_WET_STEPS
        result[0, site], result[1, site] = status.value, valid
    return result


def screen(values: Floats, steps: Steps, *, strict: bool = False) -> Integers:
    """Each site's status and number of valid steps. Strict also distrusts a lone value 100 times all the others."""
    counts = np.zeros((2, steps.time_of_day.max() + 1), np.int64)
    return _screen(
        values,
        steps.time_of_day,
        steps.month,
        counts,
        MIN_YEARS * steps.per_year,
        1e2 if strict else 1e6,
    )
