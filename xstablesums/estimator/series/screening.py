"""Finds the series that no method should be given, and those whose levels need a caution."""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.series import Series, fill_checks, total_checks
from xstablesums.estimator.series.gap_checks import with_gaps_checked
from xstablesums.estimator.series.tallies import Tallies, tallies_of
from xstablesums.estimator.series.timeline import Timeline

MIN_YEARS = 3.0
MIN_WET_STEPS = 15


def _with_values_checked(series: Series, found: Tallies, strict: bool) -> Series:
    """The first fault that a site has gives its status."""
    has_fills = fill_checks.has_fill_values(found, lone_leap=1e2 if strict else 1e6)
    for sites, status in [
        (found.valid == 0, Status.NO_DATA),
        (np.isinf(found.top) | np.isinf(found.bottom), Status.INFINITE_VALUES),
        (fill_checks.has_negative_codes(found), Status.NEGATIVE_VALUES),
        (found.top == 0, Status.ALL_DRY),
        (found.repeats == found.valid, Status.CONSTANT),
        (has_fills & (found.wet >= MIN_WET_STEPS), Status.UNDECLARED_FILL_VALUES),
    ]:
        series = series.flagged(sites, status)
    running = total_checks.are_running_totals(series, found)
    return series.flagged(running, Status.RUNNING_ACCUMULATION)


def screen(values: Floats, timeline: Timeline, *, strict: bool = False) -> Series:
    """The rows with their status and cautions. Strict also refuses a lone value 100 times all the others."""
    found = tallies_of(values)
    if (found.top == fill_checks.NETCDF_FILL).any():
        values = np.where(values == fill_checks.NETCDF_FILL, np.nan, values)
        found = tallies_of(values)
    none = np.zeros(len(values), np.int64)
    series = Series(values, timeline, none, none, found.valid.astype(np.int64))

    least_steps = MIN_YEARS * timeline.per_year
    least_wet = min(MIN_WET_STEPS, least_steps)  # a record of maxima has few steps
    with np.errstate(all="ignore"):
        series = _with_values_checked(series, found, strict)
        series = with_gaps_checked(series, too_short=found.valid < least_steps)
        series = series.flagged(found.wet < least_wet, Status.TOO_FEW_WET_STEPS)
        doubtful = fill_checks.may_hold_codes(series, found) | fill_checks.has_outliers(
            series, found
        )
    series = series.cautioned(doubtful, Caution.DOUBTFUL_VALUE)
    return series.cautioned(total_checks.are_rolling_sums(series, found), Caution.ROLLING_SUMS)
