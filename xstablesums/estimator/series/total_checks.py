"""Values that are not the rain of one step: running totals and rolling sums."""

import numpy as np

from xstablesums._compile import Flags, Floats, Integers, kernel
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.tallies import PROBE_LENGTH, Tallies

_NOISE = 1e-3  # of the largest value
_RARE_FALLS = 200  # rises for each fall
_STRETCH = 10_000  # steps after which the search for resets may be given up
_PROBES = 48  # great rises at which a rolling sum is looked for
_LONGEST_ROLLING_DAYS = 31


@kernel
def _count_changes(
    row: Floats, start: int, noise: float, time_of_day: Integers, rises: Floats, falls: Floats
) -> None:
    """Add those of one stretch of the row, by the time of day."""
    step = start % time_of_day.size
    for t in range(start, min(start + _STRETCH, row.size)):
        if step:  # else a member begins
            change = row[t] - row[t - 1]
            rises[time_of_day[step]] += change > noise
            falls[time_of_day[step]] += change < -noise
        step = step + 1 if step + 1 < time_of_day.size else 0


def _resets(row: Floats, noise: float, time_of_day: Integers, steps_by_hour: Integers) -> bool:
    """Whether most rises come at times of day when sub-daily values never fall."""
    rises, falls = np.zeros((2, steps_by_hour.size))
    for start in range(0, row.size, _STRETCH):
        _count_changes(row, start, noise, time_of_day, rises, falls)
        if (_RARE_FALLS * falls > steps_by_hour).all():  # whatever the rest of the record holds
            return False
    unopposed = rises[_RARE_FALLS * falls <= rises].sum()
    return bool(rises.sum() > 200 and 2 * unopposed > rises.sum())


def are_running_totals(series: Series, found: Tallies) -> Flags:
    """Rain eases as often as it picks up, and at any hour. A running total does not."""
    running, timeline = (found.rises > 50) & (found.falls < found.rises / 3), series.timeline
    steps_by_hour = np.bincount(timeline.time_of_day) * timeline.segments
    for site in np.flatnonzero(series.sound & ~running) if steps_by_hour.size > 1 else ():
        noise = _NOISE * found.top[site]
        running[site] = _resets(series.values[site], noise, timeline.time_of_day, steps_by_hour)
    return running


@kernel
def _probe(row: Floats, stretch: int, undone_at: Floats) -> int:
    """Count the great rises, one in each stretch, and in ``undone_at`` those that are undone after each lag."""
    probes = 0
    for probe in range(_PROBES):
        rise, when = 0.0, 0
        for t in range(probe * stretch, probe * stretch + min(stretch, PROBE_LENGTH)):
            if row[t + 1] - row[t] > rise:
                rise, when = row[t + 1] - row[t], t
        if rise > 0:
            probes += 1
            for lag in range(2, undone_at.size):
                undone_at[lag] += row[when + lag] - row[when + lag + 1] > 0.6 * rise
    return probes


def are_rolling_sums(series: Series, found: Tallies) -> Flags:
    """Rain that enters a rolling sum leaves it one window later. So most great rises are undone at one same lag."""
    rolling, timeline = np.zeros(len(series), bool), series.timeline
    longest = _LONGEST_ROLLING_DAYS * int(timeline.time_of_day.max() + 1)
    if (stretch := (timeline.row_length - longest - 1) // _PROBES) < 10:
        return rolling
    # In the rain of single days a change is mostly undone by the next. No rolling sum does that.
    for site in np.flatnonzero(series.sound & ~(found.zigzag > 0.25)):
        undone_at = np.zeros(longest + 1)
        probes = _probe(series.values[site], stretch, undone_at)
        rolling[site] = probes >= 12 and undone_at.max() > 0.6 * probes
    return rolling
