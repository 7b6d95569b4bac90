"""Values that are not the rain of one step: undeclared fill codes, outliers, running totals and rolling sums."""

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers, kernel
from xstablesums.estimator.screening.tallies import PROBE_LENGTH, Tallies
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.ranking import largest

NETCDF_FILL = 9.969209968386869e36  # what the library leaves where nothing was written

FILL_CODES = np.array([999.0, 999.9, 999.99, 9999.0, 9999.9, 32767.0, 65535.0, 99999.0, 999999.0])
# Codes keep these digits when scaled by ten, and regain them when a conversion by one of these factors is undone.
_CODE_DIGITS = np.array([9.99, 9.999, 9.9999, 9.99999, 3.2767, 6.5535, 8.888])
_CONVERSIONS = np.array([1.0, 86400.0, 21600.0, 10800.0, 3600.0, 24.0, 1 / 25.4])

_NOISE = 1e-3  # of the largest value: packing and regridding leave errors below this
_MODEL_NOISE = 0.02  # likewise, for the negative rain of spectral and learned models
# The values near the largest are fill values if they stand this far above the rest: if they look like
# codes or repeat, and if there are several of them.
_CODE_LEAP, _SEVERAL_LEAP = 3, 10
_SOME_REPEATS, MANY_REPEATS = 3, 8  # of the largest value
_DOUBTFUL_LEAP = 1.25  # of a largest value that looks like a code, over the next
_FEWEST_CODES = 5  # values just under 100 or 1,000
_ODD_YEAR_FACTOR, _ODD_YEAR_RANGES = 6, 5  # over the median year, and in interquartile ranges
# Over the next value: if the tail cannot explain it, and in any case.
_OUTLIER_FACTOR, _GROSS_FACTOR = 2, 4
_RANKS = 20  # of the largest values, from which their usual spacing is read
_MOST_OUTLIERS = 3
_RARE_SPACING = 5.3  # theory: a spacing this many times the usual one comes once in 200 records
# A running total has over this many rises, and this many for each fall: in all, and at the hours
# between the resets of a sub-daily one.
_MANY_RISES, _RISES_A_FALL = 50, 3
_RARE_FALLS = 200
_STRETCH = 10_000  # steps after which the search for resets may be given up
_PROBES = 48  # great rises at which a rolling sum is looked for
_FEWEST_PROBES, _SHORTEST_STRETCH = 12, 10  # of those that must be wet, and the steps for each
_UNDONE = 0.6  # this share of them must fall by this share of the rise, at one lag
# Theory: ``Tallies.zigzag`` is ½ for independent steps, and 0 for their rolling sums.
_ZIGZAG = 0.25
_LONGEST_ROLLING_DAYS = 31


def _has_code_digits(values: Floats) -> Booleans:
    undone = values[:, None] * _CONVERSIONS
    digits = undone / 10 ** np.maximum(np.floor(np.log10(undone)), 0)
    return (np.abs(digits[..., None] / _CODE_DIGITS - 1) < 1e-6).sum(axis=(1, 2)) > 0


def has_negative_codes(found: Tallies) -> Booleans:
    """Whether the lowest value is more than noise about zero. Noise is small, and no round number."""
    depth = -found.bottom
    is_round = (depth == np.floor(depth)) | _has_code_digits(depth)
    return (depth > _NOISE * found.top) & ((depth > _MODEL_NOISE * found.top) | is_round)


def has_fill_values(found: Tallies, lone_leap: float) -> Booleans:
    """Whether the values near the largest stand further above the rest than rain does."""
    leap = found.top / found.rest
    known = (np.abs(found.top[:, None] / FILL_CODES - 1) < 1e-6).any(axis=1)
    is_code = known | ((leap > _CODE_LEAP) & _has_code_digits(found.top))
    most = np.select(
        [known | (found.repeats >= _SOME_REPEATS), found.near > 1],
        [_CODE_LEAP, _SEVERAL_LEAP],
        lone_leap,
    )
    apart = ((found.near == found.repeats) & is_code) | (leap > most)
    return np.where(found.rest == 0, found.repeats == found.wet, apart)


def _crowds_below(row: Floats, round_number: float) -> bool:
    """Whether far more values lie from 99 to just under 100, say, than from 90 to 99."""
    if (codes := np.count_nonzero(row > 0.9899 * round_number)) < _FEWEST_CODES:
        return False
    crowd = codes - np.count_nonzero(row > 0.99995 * round_number)
    if crowd < _FEWEST_CODES:
        return False
    return bool(crowd >= _FEWEST_CODES + 2 * (np.count_nonzero(row > 0.9 * round_number) - codes))


def crowded_codes(row: Floats, top: float) -> Booleans:
    """The steps that crowd just under 100 or 1,000."""
    codes = np.zeros(row.size, bool)
    for number in (100.0, 1000.0):
        if top > 0.98 * number and _crowds_below(row, number):
            codes |= (row > 0.9899 * number) & (row <= 0.99995 * number)
    return codes


def may_hold_codes(series: Series, found: Tallies) -> Booleans:
    """Whether codes seem to hide among real values, or just above them, or a gauge seems stuck."""
    is_code = _has_code_digits(found.top)
    doubtful = np.maximum(found.repeats, found.stuck) >= MANY_REPEATS
    doubtful |= is_code & (found.repeats > 1)
    for site in np.flatnonzero(series.usable & (found.above_99 >= _FEWEST_CODES)):
        doubtful[site] |= crowded_codes(series.values[site], found.top[site]).any()
    for site in np.flatnonzero(
        series.usable & ~doubtful & (is_code | (found.repeats >= _SOME_REPEATS))
    ):
        row, top = series.values[site], found.top[site]
        doubtful[site] = top > _DOUBTFUL_LEAP * row[row <= top * (1 - 1e-6)].max(initial=0)
    return doubtful


def odd_years(index: Floats) -> Booleans:
    """Sites by years: where the heavy rain is many times the usual, as when it is in other units."""
    logs = np.sort(np.log(index), axis=1)  # years that do not count are NaN, and go last
    last = np.maximum(np.count_nonzero(~np.isnan(logs), axis=1) - 1, 0)
    ranks = (last[:, None] * np.array([0.25, 0.5, 0.75])).astype(int)
    lower, median, upper = np.take_along_axis(logs, ranks, axis=1).T
    leap = np.maximum(np.log(_ODD_YEAR_FACTOR), _ODD_YEAR_RANGES * (upper - lower))
    return index > np.exp(median + leap)[:, None]


def count_outliers(series: Series, tallies: Tallies) -> Integers:
    """How many values, up to three, stand at least twice as high as the rest, and further than the tail's own spacing.

    In a power tail, j times the log of the j-th largest value over the next is exponential (Rényi 1953).
    """
    found = np.zeros(len(series), np.int64)
    if (sites := np.flatnonzero(series.usable & (tallies.near <= _MOST_OUTLIERS))).size:
        spacings = -np.diff(np.log(largest(series.values, _RANKS + 1, sites)), axis=1)
        scaled = spacings * np.arange(1, _RANKS + 1)
        usual = scaled[:, _MOST_OUTLIERS:].mean(axis=1, keepdims=True)
        apart = (spacings > np.log(_OUTLIER_FACTOR)) & (scaled > _RARE_SPACING * usual)
        apart |= spacings > np.log(_GROSS_FACTOR)  # whatever the tail, that moves the answer
        apart &= np.isfinite(spacings)  # the least of a few values has nothing below it
        found[sites] = (apart * np.arange(1, _RANKS + 1))[:, :_MOST_OUTLIERS].max(axis=1)
    return found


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
    return bool(rises.sum() > _RARE_FALLS and 2 * unopposed > rises.sum())


def are_running_totals(series: Series, found: Tallies) -> Booleans:
    """Rain eases as often as it picks up, and at any hour. A running total does not."""
    running, timeline = (
        (found.rises > _MANY_RISES) & (found.falls < found.rises / _RISES_A_FALL),
        series.timeline,
    )
    steps_by_hour = np.bincount(timeline.time_of_day) * timeline.segments
    for site in np.flatnonzero(series.usable & ~running) if steps_by_hour.size > 1 else ():
        noise = _NOISE * found.top[site]
        running[site] = _resets(series.values[site], noise, timeline.time_of_day, steps_by_hour)
    return running


@kernel
def _count_undone_rises(row: Floats, stretch: int, undone_at: Floats) -> int:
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
                undone_at[lag] += row[when + lag] - row[when + lag + 1] > _UNDONE * rise
    return probes


def are_rolling_sums(series: Series, found: Tallies) -> Booleans:
    """Rain that enters a rolling sum leaves it one window later. So most great rises are undone at one same lag."""
    rolling, timeline = np.zeros(len(series), bool), series.timeline
    longest = _LONGEST_ROLLING_DAYS * int(timeline.time_of_day.max() + 1)
    if (stretch := (timeline.row_length - longest - 1) // _PROBES) < _SHORTEST_STRETCH:
        return rolling
    # In the rain of single days a change is mostly undone by the next. No rolling sum does that.
    for site in np.flatnonzero(series.usable & ~(found.zigzag > _ZIGZAG)):
        undone_at = np.zeros(longest + 1)
        probes = _count_undone_rises(series.values[site], stretch, undone_at)
        rolling[site] = probes >= _FEWEST_PROBES and undone_at.max() > _UNDONE * probes
    return rolling
