"""Finds the series that no method should be given."""

import math

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.flags import Status
from xstablesums.estimator.layout import Steps
from xstablesums.estimator.ranking import highest

MIN_YEARS = 3.0
MIN_WET_STEPS = 15

_NOISE = 1e-3  # of the largest value: packing and regridding leave errors below this
_FILL_CODES = np.array([999.0, 999.9, 999.99, 9999.0, 9999.9, 32767.0, 65535.0, 99999.0, 999999.0])


@kernel
def _looks_like_fill(top: float, repeats: int, second: float, max_leap: float) -> bool:
    """Whether the largest value stands further above the next than rain does."""
    known = False
    for code in _FILL_CODES:
        known |= abs(top / code - 1) < 1e-6
    return top > 2 * second and (known or repeats >= 3 or top > max_leap * second)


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
def _resets_daily(row: Floats, noise: float, time_of_day: Integers, falls_by_time: Integers) -> bool:
    """Whether sub-daily values fall at one time of day only."""
    if falls_by_time.size == 1:
        return False
    falls_by_time[:] = 0
    for start in range(0, row.size, time_of_day.size):
        for t in range(1, time_of_day.size):
            falls_by_time[time_of_day[t]] += row[start + t] - row[start + t - 1] < -noise
    falls = most = 0
    for count in falls_by_time:
        falls, most = falls + count, max(most, count)
    return falls > 50 and most > 0.95 * falls


@kernel
def _screen(values: Floats, time_of_day: Integers, falls_by_time: Integers, min_steps: float, leap: float) -> Integers:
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
        elif wet >= MIN_WET_STEPS and _looks_like_fill(top, repeats, highest(row, 1.0, top * (1 - 1e-9)), leap):
            status = Status.UNDECLARED_FILL_VALUES
        elif _seldom_falls(row, 0.1 * top / valid) or _resets_daily(row, _NOISE * top, time_of_day, falls_by_time):
            status = Status.RUNNING_ACCUMULATION
        elif valid < min_steps:
            status = Status.RECORD_TOO_SHORT
        elif wet < MIN_WET_STEPS:
            status = Status.TOO_FEW_WET_STEPS
        else:
            status = Status.GOOD
        result[0, site], result[1, site] = status.value, valid
    return result


def screen(values: Floats, steps: Steps, *, strict: bool = False) -> Integers:
    """Each site's status and number of valid steps. Strict also distrusts a lone value 100 times all the others."""
    falls_by_time = np.zeros(steps.time_of_day.max() + 1, np.int64)
    return _screen(values, steps.time_of_day, falls_by_time, MIN_YEARS * steps.per_year, 1e2 if strict else 1e6)
