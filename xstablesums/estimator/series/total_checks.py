"""Values that are not the rain of one step: running totals and rolling sums."""

import numpy as np

from xstablesums._compile import Floats, Integers, kernel, vector_kernel

_PROBES = 48  # great rises at which a rolling sum is looked for
_PROBE_LENGTH = 1500  # steps in which each is sought


@kernel
def seldom_falls(row: Floats, noise: float) -> bool:
    """Rain eases as often as it picks up; a running total does not."""
    rises = falls = 0
    later = row[1:]
    for t in range(later.size):
        change = later[t] - row[t]
        rises += change > noise
        falls += change < -noise
    return rises > 50 and falls < rises / 3


@kernel
def resets(row: Floats, noise: float, time_of_day: Integers, steps_a_day: int) -> bool:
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


@vector_kernel
def _zigzags(row: Floats) -> bool:
    """Whether a change is mostly undone by the next, as in the rain of single days. No rolling sum does that."""
    products = squares = 0.0
    second, third = row[1:], row[2:]
    for t in range(third.size):
        change, following = np.float64(second[t] - row[t]), np.float64(third[t] - second[t])
        product = change * following
        known = product == product
        products += product if known else 0.0
        squares += change * change if known else 0.0
    return products < -0.25 * squares


@kernel
def is_rolling_sum(row: Floats, longest: int) -> bool:
    """Rain that enters a rolling sum leaves it one window later. So most great rises are undone at one same lag."""
    stretch = (row.size - longest - 1) // _PROBES
    if stretch < 10 or _zigzags(row[:_PROBE_LENGTH]):
        return False
    undone_at = np.zeros(longest + 1)
    probes = 0
    for probe in range(_PROBES):
        rise, when = 0.0, 0
        for t in range(probe * stretch, probe * stretch + min(stretch, _PROBE_LENGTH)):
            if row[t + 1] - row[t] > rise:
                rise, when = row[t + 1] - row[t], t
        if rise > 0:
            probes += 1
            for lag in range(2, longest + 1):
                undone_at[lag] += row[when + lag] - row[when + lag + 1] > 0.6 * rise
    most = 0.0
    for count in undone_at:
        most = max(most, count)
    return probes >= 12 and most > 0.6 * probes
