"""Quality control: finds the series that no method should be given, and those whose levels need a caution.

The limits in this folder are by judgement unless they say otherwise. They were set so that the clean real networks
of docs/accuracy.md pass.
"""

from dataclasses import replace

import numpy as np

from xstablesums._compile import Booleans, Floats
from xstablesums.estimator import constants
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.screening import breaks, filled_steps, unread_days, value_checks
from xstablesums.estimator.screening.gap_checks import with_gaps_checked
from xstablesums.estimator.screening.tallies import Tallies, tallies_of
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.timeline import Timeline

_MIN_YEARS = 3.0  # for any method
# A lone value this many times the next is taken for a fill value, with strict screening and without.
_STRICT_LEAP, _LENIENT_LEAP = 1e2, 1e6


def _with_values_checked(series: Series, found: Tallies, strict: bool) -> Series:
    """The first fault that a site has gives its status."""
    has_fills = value_checks.has_fill_values(
        found, lone_leap=_STRICT_LEAP if strict else _LENIENT_LEAP
    )
    for sites, status in [
        (found.valid == 0, Status.NO_DATA),
        (np.isinf(found.top) | np.isinf(found.bottom), Status.INFINITE_VALUES),
        (value_checks.has_negative_codes(found), Status.NEGATIVE_VALUES),
        (found.top == 0, Status.ALL_DRY),
        (found.repeats == found.valid, Status.CONSTANT),
        (has_fills & (found.wet >= constants.MIN_WET_STEPS), Status.UNDECLARED_FILL_VALUES),
    ]:
        series = series.flagged(sites, status)
    running = value_checks.are_running_totals(series, found)
    return series.flagged(running, Status.RUNNING_ACCUMULATION)


def screen(values: Floats, timeline: Timeline, *, strict: bool = False) -> Series:
    """The rows with their status and cautions. Strict also refuses a lone value 100 times all the others."""
    found = tallies_of(values)
    if (found.top == value_checks.NETCDF_FILL).any():
        values = np.where(values == value_checks.NETCDF_FILL, np.nan, values)
        found = tallies_of(values)
    none = np.zeros(len(values), np.int64)
    series = Series(values, timeline, none, none, found.valid.astype(np.int64), top=found.top)

    least_steps = _MIN_YEARS * timeline.per_year
    least_wet = min(constants.MIN_WET_STEPS, least_steps)  # a record of maxima has few steps
    with np.errstate(all="ignore"):
        series = _with_values_checked(series, found, strict)
        series = with_gaps_checked(series, too_short=found.valid < least_steps)
        series = series.flagged(found.wet < least_wet, Status.TOO_FEW_WET_STEPS)
        doubtful = value_checks.may_hold_codes(series, found)
        doubtful |= value_checks.count_outliers(series, found) > 0
        lines, repeats = filled_steps.have_lines_and_repeats(series, found)
    # Repeated steps also rise and fall at one lag.
    rolling = value_checks.are_rolling_sums(series, found) & ~repeats
    for sites, caution in [
        (doubtful, Caution.DOUBTFUL_VALUE),
        (rolling, Caution.ROLLING_SUMS),
        (lines & (not timeline.holds_maxima), Caution.INTERPOLATED_GAPS),
        (repeats, Caution.REPEATED_STEPS),
    ]:
        series = series.cautioned(sites, caution)
    return series


def with_years_compared(rain: Series, covariate: Floats | None, has_covariate: bool) -> Series:
    """With the cautions on unread days and on a break. A change that may be smooth is only called a trend."""
    days, timeline = unread_days.days_of(rain), rain.timeline
    changed, is_abrupt = breaks.breaks_of(days, timeline.row_years, covariate)
    # The test for a trend reads the same maxima, and a covariate is there to explain one.
    if not (has_covariate or timeline.holds_maxima):
        rain = rain.cautioned(changed.any(axis=1) & ~is_abrupt, Caution.TREND)
    rain = rain.cautioned(days.unread.sum(axis=1) > 0, Caution.TOTALS_AFTER_ZEROS)
    return rain.cautioned(is_abrupt, Caution.BREAK_IN_MEAN)


_NEXT_TO_NOTHING = 0.005  # of the mean of the other years
# Theory: if rain falls in n spells a year, one year in exp(n) has none, and the log of the others' largest has
# a variance of about this over n, or more.
_SCATTER_OF_A_SPELL = 2.0
_FALSE_ALARM_RECORDS = 100  # chance leaves one such year in so many records
_FEWEST_YEARS = 5


def are_blank(amounts: Floats) -> Booleans:
    """Sites by years: those of zeros that stand for no readings, as against the dry seasons of a dry place.

    They have next to no rain, where the other years are too alike for that. NaN does not count.
    """

    def mean(values: Floats, chosen: Booleans) -> Floats:
        return np.where(chosen, values, 0).sum(axis=1, keepdims=True) / chosen.sum(
            axis=1, keepdims=True
        )

    is_low = amounts < _NEXT_TO_NOTHING * mean(amounts, amounts > 0)
    if not is_low.any():
        return is_low
    others = np.isfinite(amounts) & ~is_low
    count, logs = others.sum(axis=1, keepdims=True), np.log(amounts)
    # By way of the logs, so that one great storm does not pass for a dry climate.
    variance = mean((logs - mean(logs, others)) ** 2, others)
    spells = _SCATTER_OF_A_SPELL / variance
    return is_low & (spells > np.log(_FALSE_ALARM_RECORDS * count)) & (count >= _FEWEST_YEARS)


def without_years(rain: Series, blank: Booleans) -> Series:
    """With those years missing."""
    if not (sites := np.flatnonzero(blank.any(axis=1) & rain.usable)).size:
        return rain
    values, n_obs = rain.values.copy(), rain.n_obs.copy()
    values[sites] = np.where(blank[sites][:, rain.timeline.year_index], np.nan, values[sites])
    n_obs[sites] = np.isfinite(values[sites]).sum(axis=1)
    return replace(rain, values=values, n_obs=n_obs)
