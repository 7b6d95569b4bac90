"""Finds the series that no method should be given, and those whose levels need a caution."""

import math
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Flags, Floats, Integers, kernel
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.series import Series, fill_checks, total_checks
from xstablesums.estimator.series.gap_checks import with_gaps_checked
from xstablesums.estimator.series.ranking import highest
from xstablesums.estimator.series.timeline import Timeline

MIN_YEARS = 3.0
MIN_WET_STEPS = 15

_NOISE = 1e-3  # of the largest value
_LONGEST_ROLLING_DAYS = 31


class _Findings(NamedTuple):
    """For each site, as the kernel fills them."""

    status: Integers
    n_obs: Integers
    n_wet: Integers
    top: Floats
    codes: Flags  # may hold fill codes
    outliers: Flags  # may hold outliers
    rolling: Flags


@kernel
def _screen(
    values: Floats, time_of_day: Integers, steps_a_day: int, lone_leap: float, found: _Findings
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
        if valid == 0:
            status = Status.NO_DATA
        elif math.isinf(top) or math.isinf(bottom):
            status = Status.INFINITE_VALUES
        elif fill_checks.is_negative_code(bottom, top):
            status = Status.NEGATIVE_VALUES
        elif top == 0:
            status = Status.ALL_DRY
        elif repeats == valid:
            status = Status.CONSTANT
        elif wet >= MIN_WET_STEPS and fill_checks.looks_like_fill(
            row, top, repeats, wet, lone_leap
        ):
            status = Status.UNDECLARED_FILL_VALUES
        elif total_checks.seldom_falls(row, 0.1 * top / valid) or total_checks.resets(
            row, _NOISE * top, time_of_day, steps_a_day
        ):
            status = Status.RUNNING_ACCUMULATION
        else:
            status = Status.GOOD
            found.codes[site] = fill_checks.may_hold_codes(row, top, repeats)
            found.outliers[site] = fill_checks.may_have_outliers(row, top)
            found.rolling[site] = total_checks.is_rolling_sum(
                row, _LONGEST_ROLLING_DAYS * steps_a_day
            )
        found.status[site], found.top[site] = status.value, top
        found.n_obs[site], found.n_wet[site] = valid, wet


def _findings(values: Floats, timeline: Timeline, strict: bool) -> _Findings:
    size = len(values)
    found = _Findings._make(
        [*np.zeros((3, size), np.int64), np.zeros(size), *np.zeros((3, size), bool)]
    )
    steps_a_day = timeline.time_of_day.max() + 1
    _screen(values, timeline.time_of_day, steps_a_day, 1e2 if strict else 1e6, found)
    return found


def screen(values: Floats, timeline: Timeline, *, strict: bool = False) -> Series:
    """The rows with their status and cautions. Strict also refuses a lone value 100 times all the others."""
    found = _findings(values, timeline, strict)
    if (found.top == fill_checks.NETCDF_FILL).any():
        values = np.where(values == fill_checks.NETCDF_FILL, np.nan, values)
        found = _findings(values, timeline, strict)
    series = Series(values, timeline, found.status, np.zeros_like(found.status), found.n_obs)

    least_steps = MIN_YEARS * timeline.per_year
    least_wet = min(MIN_WET_STEPS, least_steps)  # a record of maxima has few steps
    with np.errstate(all="ignore"):
        series = with_gaps_checked(series, too_short=found.n_obs < least_steps)
        series = series.flagged(found.n_wet < least_wet, Status.TOO_FEW_WET_STEPS)
        doubtful = found.codes | fill_checks.has_outliers(series, found.outliers & series.sound)
    series = series.cautioned(doubtful, Caution.DOUBTFUL_VALUE)
    return series.cautioned(found.rolling, Caution.ROLLING_SUMS)
