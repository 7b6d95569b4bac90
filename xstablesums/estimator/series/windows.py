"""Rain totalled over sliding windows: every total, or only the peak of each storm.

A window is dated by its last step. It is missing if it holds a gap, reaches into another member, or ends outside the
season.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xstablesums._compile import Flags, Floats, Integers, fused_kernel, kernel
from xstablesums.estimator.flags import Caution
from xstablesums.estimator.series import Series, Window
from xstablesums.estimator.series.exceedances import EXCEEDANCES_A_YEAR
from xstablesums.estimator.series.ranking import highest

_FEWEST_STORMS = 1.25  # to be fitted in a year, so that the tail starts below the one-year level
_LEAST_WHOLE = 0.8  # windows, for each valid step
_STRIDE = 32  # steps of light rain that are passed over at a time
_WINDOWS_AT_ONCE = 8  # these share one pass over the rain; more would only take memory


@dataclass(frozen=True, kw_only=True)
class Totals(Series):
    """``values`` has each window's total, and ``n_obs`` counts the windows."""

    rain: Series  # from which they were formed

    @property
    def single_steps(self) -> Series:
        return self.rain

    def values_worth(self, storms: Floats) -> Floats:
        # Every window that overlaps a storm holds part of it.
        return super().values_worth(storms * self.window.steps)


@dataclass(frozen=True, kw_only=True)
class Storms(Totals):
    """``values`` has only storms' peak totals, in time order, and then zeros."""

    peak_steps: np.ndarray  # where each value stands on the timeline
    missing_windows: Flags

    @property
    def missing(self) -> Flags:
        return self.missing_windows

    @property
    def missing_row(self) -> Integers:
        return _gap_patterns(self.rain)

    @property
    def steps(self) -> np.ndarray:
        return self.peak_steps

    def values_worth(self, storms: Floats) -> Floats:
        # Long windows leave room for few storms, and only the largest third of those is a tail.
        room = self.n_obs / self.window.storm_steps
        return np.minimum(storms, np.maximum(room / 3, _FEWEST_STORMS * self.years))


def _gap_patterns(rain: Series) -> Integers:
    """A number for each site. Those without a gap lack the same windows, so they share number 0."""
    gappy = rain.n_obs < rain.timeline.row_length
    return np.where(gappy, np.cumsum(gappy), 0)


@kernel
def _accumulate(
    row: Floats, follows: Flags, in_season: Flags, running: Floats, unbroken: np.ndarray
) -> None:
    """The running total before each step, and the longest window that can end at it."""
    total, length = 0.0, 0
    running[0] = 0.0
    for t in range(row.size):
        value = row[t]
        total += value if value > 0 else 0.0
        running[t + 1] = total
        length = (length * follows[t] + 1) * (value == value)
        unbroken[t] = length * in_season[t]


@kernel
def _total(
    running: Floats, unbroken: np.ndarray, steps: int, totals: Floats, missing: Flags
) -> int:
    """Write each window's total, zero where it is missing, and count those that are not."""
    first = min(steps - 1, totals.size)
    for t in range(first):
        totals[t], missing[t] = 0.0, True
    # Views that start at the first whole window, so that one index serves all and the loop vectorises.
    before, after, lengths = running, running[steps:], unbroken[first:]
    out, absent = totals[first:], missing[first:]
    count = 0
    for t in range(out.size):
        whole = lengths[t] >= steps
        total = after[t] - before[t]
        out[t] = total if whole else 0.0
        absent[t] = not whole
        count += whole
    return count


@fused_kernel
def _all_below(totals: Floats, start: int, floor: float) -> bool:
    above = 0
    for j in range(_STRIDE):
        above += totals[np.uint64(start + j)] > floor
    return above == 0


@kernel
def _modest_storm(totals: Floats, stretch: int) -> float:
    """Half the mean maximum of some stretches of the record: a total that most stretches reach."""
    total, count = 0.0, 0
    for start in range(0, totals.size, 5 * stretch):
        total += highest(totals[start : start + stretch], 1.0, math.inf)
        count += 1
    return total / count / 2


@kernel
def _peaks(
    totals: Floats, place: Integers, reach: int, floor: float, values: Floats, steps: np.ndarray
) -> int:
    """Keep and count the totals above a floor that are the largest within reach. Of equal ones, the first counts."""
    last, count, t = totals.size - 1, 0, 0
    while t <= last:
        total = totals[np.uint64(t)]
        if not total > floor:
            t += 1
            while t % _STRIDE == 0 and t + _STRIDE <= last and _all_below(totals, t, floor):
                t += _STRIDE
            continue
        end = min(t + reach, last)
        while place[end] - place[t] > reach:  # steps are absent in between
            end -= 1
        later = t + 1
        while later <= end and totals[np.uint64(later)] <= total:
            later += 1
        if later > end:
            earlier = t - 1
            while earlier >= 0 and place[t] - place[earlier] <= reach and totals[earlier] < total:
                earlier -= 1
            if earlier < 0 or place[t] - place[earlier] > reach:
                values[count], steps[count] = total, t
                count += 1
        t = later  # all that were passed are below this total, and within its reach
    return count


@kernel
def _find_storms(
    rain: Floats,
    sites: Integers,
    place: Integers,
    follows: Flags,
    in_season: Flags,
    windows: Integers,
    columns: Integers,
    enough: int,
    stretch: int,
    values: Floats,
    steps: np.ndarray,
    missing: Flags,
    missing_row: Integers,
    n_obs: Integers,
) -> None:
    """``windows`` has a row of steps and reach for each; its peaks go in the columns from ``columns[i]`` on.

    Looking at small storms takes most of the time, so they are left out if ``enough`` large ones are found.
    """
    size = rain.shape[1]
    running, unbroken = np.empty(size + 1), np.empty(size, np.int32)
    totals = np.empty(size, rain.dtype)
    for site in sites:
        _accumulate(rain[site], follows, in_season, running, unbroken)
        for i in range(windows.shape[0]):
            length, reach = windows[i, 0], windows[i, 1]
            n_obs[i, site] = _total(
                running, unbroken, length, totals, missing[i, missing_row[site]]
            )
            peaks, peak_steps = values[site, columns[i] :], steps[site, columns[i] :]
            for floor in (_modest_storm(totals, stretch), 0.0):
                if _peaks(totals, place, reach, floor, peaks, peak_steps) >= enough:
                    break


@kernel
def _find_totals(
    rain: Floats,
    sites: Integers,
    follows: Flags,
    in_season: Flags,
    steps: int,
    totals: Floats,
    n_obs: Integers,
) -> None:
    size = rain.shape[1]
    running, unbroken = np.empty(size + 1), np.empty(size, np.int32)
    missing = np.empty(size, np.bool_)
    for site in sites:
        _accumulate(rain[site], follows, in_season, running, unbroken)
        n_obs[site] = _total(running, unbroken, steps, totals[site], missing)
        for t in range(size):
            totals[site, t] = math.nan if missing[t] else totals[site, t]


def totals_of(rain: Series, windows: Sequence[Window]) -> Iterator[Series]:
    """For each window in turn."""
    timeline, sites = rain.timeline, np.flatnonzero(rain.sound)
    in_season = timeline.along_row(timeline.in_season)
    for window in windows:
        if window.steps == 1 and in_season.all():
            yield rain
            continue
        totals, n_obs = np.zeros_like(rain.values), rain.n_obs.copy()
        _find_totals(rain.values, sites, timeline.follows, in_season, window.steps, totals, n_obs)
        yield Totals(totals, timeline, rain.status, rain.caution, n_obs, rain=rain, window=window)


def _cautions(rain: Series, window: Window, n_windows: Integers) -> Integers:
    crowded = window.crowds(rain.timeline.per_year)
    # A storm beside a gap still shows in some window, so the windows that are left hold more than their share.
    broken = n_windows < _LEAST_WHOLE * rain.n_obs * rain.timeline.in_season.mean()
    caution = np.where(crowded, Caution.LONG_DURATION, 0) | np.where(
        broken, Caution.BROKEN_WINDOWS, 0
    )
    return rain.caution | caution


def storms_of(rain: Series, windows: Sequence[Window], every: bool = False) -> Iterator[Series]:
    """For each window in turn. Unless ``every`` storm is asked for, those too small for a tail fit may be left out."""
    timeline = rain.timeline
    enough = math.ceil(EXCEEDANCES_A_YEAR * timeline.row_length / timeline.per_year) + 2
    if every:
        enough = timeline.row_length
    patterns = _gap_patterns(rain)
    for start in range(0, len(windows), _WINDOWS_AT_ONCE):
        some = windows[start : start + _WINDOWS_AT_ONCE]
        # Peaks are more than their reach apart, except across a break in the steps.
        breaks = np.count_nonzero(~timeline.follows)
        columns = np.cumsum([0, *(timeline.row_length // (w.reach + 1) + breaks + 1 for w in some)])
        values = np.zeros((len(rain), columns[-1]), rain.values.dtype)
        steps = np.zeros(values.shape, np.int32)
        missing = np.zeros((len(some), patterns.max() + 1, timeline.row_length), bool)
        n_obs = np.tile(rain.n_obs, (len(some), 1))
        _find_storms(
            rain.values,
            np.flatnonzero(rain.sound),
            timeline.row_place,
            timeline.follows,
            timeline.along_row(timeline.in_season),
            np.array([(window.steps, window.reach) for window in some]),
            columns,
            enough,
            math.ceil(timeline.per_year / 12),
            values,
            steps,
            missing,
            patterns,
            n_obs,
        )
        for i, window in enumerate(some):
            used = np.count_nonzero(values[:, columns[i] : columns[i + 1]].any(axis=0))
            own = slice(columns[i], columns[i] + max(used, 1))
            yield Storms(
                np.ascontiguousarray(values[:, own]),
                timeline,
                rain.status,
                _cautions(rain, window, n_obs[i]),
                n_obs[i],
                rain=rain,
                window=window,
                peak_steps=steps[:, own],
                missing_windows=missing[i],
            )
