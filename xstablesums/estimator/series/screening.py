"""Finds the series that no method should be given."""

import math

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.flags import Status
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.ranking import count_above, highest
from xstablesums.estimator.series.timeline import Timeline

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
def _resets(row: Floats, noise: float, time_of_day: Integers, steps_a_day: int) -> bool:
    """Whether most rises come at times of day when sub-daily values never fall."""
    if steps_a_day == 1:
        return False
    rises = np.zeros(steps_a_day)
    falls = np.zeros(steps_a_day)
    for start in range(0, row.size, time_of_day.size):
        for t in range(1, time_of_day.size):
            change = row[start + t] - row[start + t - 1]
            rises[time_of_day[t]] += change > noise
            falls[time_of_day[t]] += change < -noise
    total = unopposed = 0.0
    for hour in range(steps_a_day):
        total += rises[hour]
        if 200 * falls[hour] <= rises[hour]:
            unopposed += rises[hour]
    return total > 200 and 2 * unopposed > total


@kernel
def _evenly_spaced(row: Floats) -> bool:
    """Whether valid values come, for long, at one spacing of several steps."""
    last = -1
    spacing = run = 0
    for t in range(row.size):
        if not math.isnan(row[t]):
            run = run + 1 if t - last == spacing else 0
            spacing = t - last
            last = t
            if spacing > 1 and run >= _EVEN_GAPS:
                return True
    return False


@kernel
def _lacks_a_month(row: Floats, month: Integers) -> bool:
    """Whether some month is so much emptier than the others that the season is not the one asked for."""
    steps = np.zeros(13)
    valid = np.zeros(13)
    for start in range(0, row.size, month.size):
        for t in range(month.size):
            steps[month[t]] += 1
            valid[month[t]] += not math.isnan(row[start + t])
    best, worst = 0.0, 1.0
    for i in range(13):
        if steps[i]:
            best = max(best, valid[i] / steps[i])
            worst = min(worst, valid[i] / steps[i])
    return worst < _THINNEST_MONTH * best


@kernel
def _screen(
    values: Floats,
    time_of_day: Integers,
    steps_a_day: int,
    month: Integers,
    least_steps: float,
    least_wet: float,
    lone_leap: float,
    statuses: Integers,
    n_obs: Integers,
) -> None:
    for site in range(values.shape[0]):
        row = values[site]
        top = highest(row, 1.0, math.inf)
        bottom = -highest(row, -1.0, math.inf)
        valid = wet = repeats = 0
        for t in range(row.size):
            valid += row[t] == row[t]
            wet += row[t] > 0
            repeats += row[t] == top
        has_gaps = valid < row.size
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
        elif wet >= MIN_WET_STEPS and _looks_like_fill(row, top, repeats, wet, lone_leap):
            status = Status.UNDECLARED_FILL_VALUES
        elif _seldom_falls(row, 0.1 * top / valid) or _resets(
            row, _NOISE * top, time_of_day, steps_a_day
        ):
            status = Status.RUNNING_ACCUMULATION
        elif has_gaps and _evenly_spaced(row):
            status = Status.COARSER_TIME_STEP
        elif valid < least_steps:
            status = Status.RECORD_TOO_SHORT
        elif has_gaps and _lacks_a_month(row, month):
            status = Status.INCOMPLETE_SEASON
        elif wet < least_wet:
            status = Status.TOO_FEW_WET_STEPS
        else:
            status = Status.GOOD
        statuses[site] = status.value
        n_obs[site] = valid


def screen(values: Floats, timeline: Timeline, *, strict: bool = False) -> Series:
    """The rows with their status. Strict also distrusts a lone value 100 times all the others."""
    status, n_obs = np.empty((2, len(values)), np.int64)
    _screen(
        values,
        timeline.time_of_day,
        timeline.time_of_day.max() + 1,
        timeline.month,
        MIN_YEARS * timeline.per_year,
        min(MIN_WET_STEPS, MIN_YEARS * timeline.per_year),  # a record of maxima has few steps
        1e2 if strict else 1e6,
        status,
        n_obs,
    )
    return Series(values, timeline, status, np.zeros_like(status), n_obs)
