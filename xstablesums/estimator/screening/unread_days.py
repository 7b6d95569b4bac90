"""Days on which a gauge was not read, but that were written as 0. The next reading then holds several days' rain."""

import math
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers, kernel, vector_kernel
from xstablesums.estimator.screening.gap_checks import CROWD_Z, FEWEST, LARGE, MATERIAL
from xstablesums.estimator.series import Series

_WEEK = 7
_BITS = 9  # for each weekday's count, so that one integer holds all seven and the loop vectorises
_STILL_READ = 0.1  # the share of its wet days that an unread kind of day keeps
# Theory: chance lifts the log likelihood ratio so high after under one start in exp(13), or one record in 1,000.
_EVIDENCE = 13.0
_AFFECTED = 0.1  # of the years; fewer move the levels by under 3%


class Days(NamedTuple):
    """The rain of whole days, or of single steps where those are longer."""

    rain: Floats  # sites by days
    starts: Integers  # the first step of each day
    # Sites by years.
    valid: Floats
    wet: Floats
    total: Floats
    squares: Floats
    unread: Booleans  # the years in which some kind of day is hardly ever wet


@vector_kernel
def _tally(rain: Floats, unit: Integers, edges: Integers, sums: Floats, counts: Integers) -> None:
    """``counts`` gets the valid and the wet days: by weekday, and just after a wet day."""
    for site in range(rain.shape[0]):
        for year in range(edges.size - 1):
            days, units = rain[site, edges[year] : edges[year + 1]], unit[edges[year] :]
            valid = wet = valid_by_weekday = wet_by_weekday = valid_after = wet_after = 0
            total = squares = 0.0
            for t in range(days.size):
                depth = days[t] if days[t] > 0 else 0.0
                valid += days[t] == days[t]
                wet += days[t] > 0
                total += depth
                squares += depth * depth
                valid_by_weekday += units[t] if days[t] == days[t] else 0
                wet_by_weekday += units[t] if days[t] > 0 else 0
            later = days[1:]
            for t in range(later.size):
                valid_after += (days[t] > 0) & (later[t] == later[t])
                wet_after += (days[t] > 0) & (later[t] > 0)
            sums[0, site, year], sums[1, site, year] = valid, wet
            sums[2, site, year], sums[3, site, year] = total, squares
            counts[0, site, year], counts[1, site, year] = valid_by_weekday, wet_by_weekday
            counts[2, site, year], counts[3, site, year] = valid_after, wet_after


@kernel
def _mark_unread_years(counts: Integers, wet_share: Floats, unread: Booleans) -> None:
    """Rain knows no weekdays (Viney and Bates 2004), and is no rarer after a wet day than after any.

    For each such kind of day, a cumulative sum of Poisson log likelihood ratios (CUSUM) finds the years that deny it.
    """
    for site in range(unread.shape[0]):
        for kind in range(_WEEK + 1):
            score, peak, start = 0.0, _EVIDENCE, 0
            for year in range(unread.shape[1]):
                valid, wet = counts[2, site, year], counts[3, site, year]
                if kind < _WEEK:
                    valid = (counts[0, site, year] >> _BITS * kind) % 2**_BITS
                    wet = (counts[1, site, year] >> _BITS * kind) % 2**_BITS
                expected = valid * wet_share[site, year]
                score += wet * math.log(_STILL_READ) + (1 - _STILL_READ) * expected
                if score <= 0:
                    score, peak, start = 0.0, _EVIDENCE, year + 1
                elif score > peak:
                    peak = score
                    unread[site, start : year + 1] = True


def days_of(series: Series) -> Days:
    timeline = series.timeline
    # Without dates, only the number of steps in a year tells their length.
    per_day = max(timeline.time_of_day.max() + 1, round(timeline.per_year / 366))
    day = timeline.row_position // per_day
    starts = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    rain = series.values if per_day == 1 else np.add.reduceat(series.values, starts, axis=1)

    shape = 4, len(series), timeline.year_starts.size
    sums, counts = np.empty(shape), np.empty(shape, np.int64)
    edges = np.searchsorted(starts, timeline.year_edges)
    _tally(rain, 1 << _BITS * (day[starts] % _WEEK), edges, sums, counts)
    valid, wet, total, squares = sums
    unread = np.zeros(valid.shape, bool)
    _mark_unread_years(counts, wet / np.maximum(valid, 1), unread)
    unread &= wet > 0
    unread[unread.sum(axis=1) < _AFFECTED * (wet > 0).sum(axis=1)] = False
    return Days(rain, starts, valid, wet, total, squares, unread)


@vector_kernel
def _count_beside_zeros(rain: Floats, threshold: Floats, counts: Integers) -> None:
    """The large values, and those with two zeros only before them, or only after them."""
    for site in range(rain.shape[0]):
        row, least = rain[site], rain.dtype.type(threshold[site])
        second, third, fourth, fifth = row[1:], row[2:], row[3:], row[4:]
        large = follow = precede = 0
        for t in range(fifth.size):
            before, after = row[t] + second[t], fourth[t] + fifth[t]
            large += third[t] > least
            follow += (third[t] > least) & (before == 0) & (after > 0)
            precede += (third[t] > least) & (before > 0) & (after == 0)
        counts[0, site], counts[1, site], counts[2, site] = large, follow, precede


def threshold_of_totals(days: Days) -> Floats:
    """For each site, the depth above which days follow zeros far more often than they precede them, or infinity.

    Wet spells of daily rain look nearly the same backwards, so this is a sign test. It needs no fixed days.
    """
    least = LARGE * days.squares.sum(axis=1) / days.total.sum(axis=1)
    counts = np.empty((3, least.size), np.int64)
    _count_beside_zeros(days.rain, least, counts)
    large, follow, precede = counts
    needed = np.maximum(CROWD_Z * np.sqrt(follow + precede), MATERIAL * large)
    return np.where(follow - precede > np.maximum(needed, FEWEST), least, np.inf)
