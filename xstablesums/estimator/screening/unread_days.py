"""Days on which a gauge was not read, but that were written as 0. The next reading then holds several days' rain."""

import math
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers, inner_kernel, vector_kernel
from xstablesums.estimator.series import Series

# One integer holds the counts of all weekdays, in so many bits each, so that the loop vectorises.
_WEEK, _BITS, _FULL = 7, 9, 511
_STILL_READ = 0.1  # the share of its wet days that an unread weekday keeps
# Theory: chance lifts the log likelihood ratio so high after under one start in exp(13), or one record in 1,000.
_EVIDENCE = 13.0
_AFFECTED = 0.05  # of the years; fewer hardly move the levels
_LARGE = 6  # times the mean wet day
# The large values after zeros less those before zeros: as a share of all, and in standard deviations.
_SURPLUS, _SURPLUS_Z = 0.25, 3.5
# Pairs of wet days: as a share of what independent days would give, and in standard deviations below that.
_FEW_PAIRS, _PAIRS_Z = 0.75, 5


class Days(NamedTuple):
    """Of whole days, or of single steps where those are longer. Each is sites by years."""

    total: Floats
    wet: Floats
    coverage: Floats  # the share of the year's days that are valid
    unread: Booleans  # whether the year seems to have unread days


@vector_kernel
def _has_odd_spells(row: Floats, total: float, valid: int, wet: int) -> bool:
    """For readings on no fixed weekday: whether wet days shun one another, or large values crowd after two zeros.

    Real wet days cluster, and their spells look nearly the same backwards. So the second is a sign test.
    """
    second, third, fourth, fifth = row[1:], row[2:], row[3:], row[4:]
    least = row.dtype.type(_LARGE * total / wet)
    large = follow = precede = apart = np.int32(0)
    for t in range(fifth.size):
        before, after, is_large = row[t] + second[t], fourth[t] + fifth[t], third[t] > least
        large = np.int32(large + is_large)
        follow = np.int32(follow + (is_large & (before == 0) & (after > 0)))
        precede = np.int32(precede + (is_large & (before > 0) & (after == 0)))
        apart = np.int32(apart + ((row[t] > 0) & (second[t] <= 0)))
    pairs, by_chance = wet - apart, wet**2 / valid
    are_apart = pairs < min(_FEW_PAIRS * by_chance, by_chance - _PAIRS_Z * math.sqrt(by_chance))
    needed = max(_SURPLUS * large, _SURPLUS_Z * math.sqrt(follow + precede))
    return bool(are_apart or follow - precede > needed)


@vector_kernel
def _tally(
    rain: Floats,
    unit: Integers,
    edges: Integers,
    has_gaps: Booleans,
    sums: Floats,
    unread: Booleans,
) -> None:
    """Each year's total, valid days and wet days. Then the tests, while the row is in the cache."""
    zero, by_weekday = rain.dtype.type(0), np.empty((2, edges.size - 1), np.int64)
    whole = np.array([unit[edges[i] : edges[i + 1]].sum() for i in range(edges.size - 1)])
    for site in range(len(rain)):
        row = rain[site]
        for year in range(edges.size - 1):
            start, stop = np.uint64(edges[year]), np.uint64(edges[year + 1])
            valid, wet, depth = whole[year], 0, zero
            for t in range(start, stop):
                wet += unit[t] * (row[t] > 0)
                depth += row[t] if row[t] > 0 else zero
            for t in range(start, stop if has_gaps[site] else start):
                valid -= unit[t] * (row[t] != row[t])
            by_weekday[0, year], by_weekday[1, year] = valid, wet
            # The remainder is the sum of the seven counts, as in casting out nines.
            sums[0, site, year], sums[1, site, year], sums[2, site, year] = (
                depth,
                valid % _FULL,
                wet % _FULL,
            )
        own = sums[:, site]
        if not _has_unread_weekdays(by_weekday, own[1], own[2], unread[site]):
            unread[site] = _has_odd_spells(row, own[0].sum(), own[1].sum(), own[2].sum())


@inner_kernel
def _has_unread_weekdays(
    by_weekday: Integers, valid: Floats, wet: Floats, unread: Booleans
) -> bool:
    """Rain knows no weekdays. A cumulative sum of Poisson log likelihood ratios (CUSUM) marks years that deny it."""
    for day in range(_WEEK):
        score, peak, start = 0.0, _EVIDENCE, 0
        for year in range(unread.size):
            expected = (
                (by_weekday[0, year] >> _BITS * day & _FULL) * wet[year] / max(valid[year], 1)
            )
            seen = by_weekday[1, year] >> _BITS * day & _FULL
            score = max(score + seen * math.log(_STILL_READ) + (1 - _STILL_READ) * expected, 0.0)
            peak, start = (peak, start) if score > 0 else (_EVIDENCE, year + 1)
            if score > peak:
                peak, unread[start : year + 1] = score, True
    return bool(unread.any() and (unread & (wet > 0)).sum() > _AFFECTED * (wet > 0).sum())


def days_of(series: Series) -> Days:
    timeline = series.timeline
    # Without dates, only the number of steps in a year tells their length.
    per_day = max(timeline.time_of_day.max() + 1, math.ceil(timeline.per_year / _FULL))
    day = timeline.row_position // per_day
    starts = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    rain = series.values if per_day == 1 else np.add.reduceat(series.values, starts, axis=1)

    shape = len(series), timeline.year_starts.size
    sums, unread = np.empty((3, *shape)), np.zeros(shape, bool)
    edges = np.searchsorted(starts, timeline.year_edges)
    _tally(
        rain,
        1 << _BITS * (day[starts] % _WEEK),
        edges,
        series.n_obs < timeline.row_length,
        sums,
        unread,
    )
    total, valid, wet = sums
    return Days(total, wet, valid * per_day / timeline.per_year, unread)
