"""Which steps lie behind what the screening says of one site. The checks that raised each flag also find them."""

from collections.abc import Iterator

import numpy as np

from xstablesums._compile import Booleans
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.screening import breaks, filled_steps, gap_checks, unread_days
from xstablesums.estimator.screening import value_checks as checks
from xstablesums.estimator.screening.tallies import HEAVY, tallies_of
from xstablesums.estimator.series import Series

Reasons = Iterator[tuple[str, Booleans]]  # each with its steps, which may be none

# The statuses that some values are to blame for.
OF_VALUES = [Status.INFINITE_VALUES, Status.NEGATIVE_VALUES, Status.UNDECLARED_FILL_VALUES]
OF_THE_RECORD = [Status.CONSTANT, Status.RUNNING_ACCUMULATION]


def behind_status(rain: Series) -> tuple[str, Booleans]:
    """For a status in ``OF_VALUES``."""
    row, found = rain.values[0], tallies_of(rain.values)
    if rain.status[0] == Status.INFINITE_VALUES:
        return "infinite_value", np.isinf(row)
    if rain.status[0] == Status.UNDECLARED_FILL_VALUES:
        return "fill_code", row > found.rest
    steps = row < 0
    steps[steps] = checks.has_negative_codes(found._replace(bottom=row[steps].astype(float)))
    return "negative_value", steps


def _doubtful_values(rain: Series, odd_years: Booleans) -> Reasons:
    row, found = rain.values[0], tallies_of(rain.values)
    told = np.zeros(row.size, bool)
    if checks.may_hold_codes(rain, found)[0]:
        if found.stuck[0] >= checks.MANY_REPEATS:
            run = np.cumsum(np.diff(row, prepend=np.nan) != 0)
            told = (np.bincount(run)[run] > 3) & (row > HEAVY * found.top)
            yield "stuck_gauge", told
        codes = checks.crowded_codes(row, found.top[0])
        if found.repeats[0] >= checks.MANY_REPEATS or not (codes | told).any():
            codes |= row == found.top
        yield "possible_code", codes & ~told
        told = told | codes
    outliers = row > np.sort(np.nan_to_num(row))[-1 - checks.count_outliers(rain, found)[0]]
    yield "outlier", outliers & ~told
    year = rain.timeline.year_index  # one such value is enough to make its year odd
    yield "odd_year", odd_years[year] & ~np.isin(year, year[told | outliers])


def behind_cautions(rain: Series, odd_years: Booleans) -> Reasons:
    """Of a site that can be fitted."""
    row, timeline, caution = rain.values[0], rain.timeline, Caution(int(rain.caution[0]))
    year, days = timeline.year_index, unread_days.days_of(rain)
    if Caution.DOUBTFUL_VALUE in caution:
        yield from _doubtful_values(rain, odd_years)
    if Caution.ROLLING_SUMS in caution:
        yield "rolling_sums", np.ones(row.size, bool)
    if Caution.DRY_STEPS_MISSING in caution:
        yield "dry_steps_missing", gap_checks.years_without_dry_steps(row, timeline)[year]
    if Caution.TOTALS_AFTER_GAPS in caution:
        yield "total_after_gap", gap_checks.large_after_gaps(row, timeline)
    if Caution.TOTALS_AFTER_ZEROS in caution:
        yield "totals_after_zeros", days.unread[0, year]
    if Caution.INTERPOLATED_GAPS in caution:
        yield "straight_line", filled_steps.straight_lines(row)
    if Caution.REPEATED_STEPS in caution:
        yield "repeated_steps", filled_steps.repeating_years(row, timeline)[year]
    if Caution.BREAK_IN_MEAN in caution or (Caution.TREND in caution and not timeline.holds_maxima):
        reason = "break_in_mean" if Caution.BREAK_IN_MEAN in caution else "break_or_trend"
        yield reason, breaks.breaks_of(days, timeline.row_years, None)[0][0, year]
