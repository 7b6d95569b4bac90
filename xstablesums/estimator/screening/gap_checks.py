"""Gaps that depend on the date or on the rain, and so would bias the levels.

Each check treats a step that is absent from the axis as it treats one that is NaN.
"""

import math

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers, inner_kernel, kernel
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.timeline import Timeline

_EVEN_GAPS = 50  # equal gaps in a row, which chance cannot explain
_THIN = 0.2  # of the most complete part of the season
_MOST_THIN = 0.07  # of the season: just under one month of a year
_UNEVEN = 0.5  # the emptiest month over the fullest
_MANY_GAPS = 0.1  # for each of a year's valid steps
_FEWEST = 6  # large values beyond those expected; many an old record has a few
_MATERIAL = 0.2  # of the large values: so many more raise the levels by about 5%
# Times the mean of the values weighted by their size: about the top twentieth of wet steps.
_LARGE = 1.5
_SUSPECT_SHARE = 0.2  # of the wet steps, in years that lack their dry ones
_SURPLUS = 0.1  # of all the rain, just after gaps
# Standard deviations by which that rain, or the count of large values, exceeds chance.
_SURPLUS_Z, _CROWD_Z = (
    5,
    4,
)
_WHOLE_AXIS = 0.995  # of its steps; leap days and rounding explain the rest


@inner_kernel
def _evenly_spaced(row: Floats, position: Integers) -> bool:
    """Whether valid values come, for long, at one spacing of several steps."""
    last = -1
    spacing = run = 0
    for t in range(row.size):
        if not math.isnan(row[t]):
            run = run + 1 if position[t] - last == spacing else 0
            spacing = position[t] - last
            last = position[t]
            if spacing > 1 and run >= _EVEN_GAPS:
                return True
    return False


@kernel
def _lacks_dry_steps(row: Floats, follows: Booleans, year_edges: Integers, years: Booleans) -> bool:
    """Whether a fifth of the wet steps are in years with more short gaps than dry steps. It marks those ``years``."""
    suspect = total = 0
    for year in range(year_edges.size - 1):
        valid = dry = gaps = 0
        for t in range(np.uint64(max(year_edges[year], 1)), np.uint64(year_edges[year + 1])):
            is_valid, before = row[t] == row[t], row[t - np.uint64(1)]
            valid += is_valid
            dry += row[t] <= 0
            gaps += is_valid & ((before != before) | (not follows[t]))
        total += valid - dry
        years[year] = gaps > max(dry, 1 + _MANY_GAPS * valid)
        suspect += years[year] * (valid - dry)
    return suspect > _SUSPECT_SHARE * total


def years_without_dry_steps(row: Floats, timeline: Timeline) -> Booleans:
    years = np.zeros(timeline.year_starts.size, bool)
    _lacks_dry_steps(row, timeline.follows, timeline.year_edges, years)
    return years


def large_after_gaps(row: Floats, timeline: Timeline) -> Booleans:
    """The steps just after a gap that hold large values, or else the largest of them."""
    after = np.append(False, np.isnan(row[:-1]) | ~timeline.follows[1:]) & (row > 0)
    wet = row[row > 0]
    return after & (row >= min(_LARGE * (wet @ wet) / wet.sum(), row[after].max()))


@inner_kernel
def _heavy_after_gaps(row: Floats, follows: Booleans) -> bool:
    """Whether large values, or very large ones, crowd just after gaps, as when a gauge was not read for days."""
    total = squares = 0.0
    for t in range(row.size):
        rain = row[t] if row[t] > 0 else 0.0
        total += rain
        squares += rain * rain
    large = _LARGE * squares / total
    if _rain_after_gaps(row, follows, total, squares):
        return True
    return _crowd_after_gaps(row, follows, large) or _crowd_after_gaps(row, follows, 2 * large)


@inner_kernel
def _rain_after_gaps(row: Floats, follows: Booleans, total: float, squares: float) -> bool:
    """Whether a tenth of all the rain is a surplus in the steps just after gaps, and that beyond chance."""
    valid = after = 0
    rain_after = 0.0
    for t in range(1, row.size):
        if not math.isnan(row[t]):
            valid += 1
            if math.isnan(row[t - 1]) or not follows[t]:
                after += 1
                rain_after += max(row[t], 0)
    surplus = rain_after - after * (total - rain_after) / (valid - after)
    return surplus > _SURPLUS * total and surplus > _SURPLUS_Z * math.sqrt(
        squares * after / (valid - after)
    )


@inner_kernel
def _crowd_after_gaps(row: Floats, follows: Booleans, threshold: float) -> bool:
    """Whether more values above the threshold follow a gap than chance explains, and enough to move the levels."""
    valid = large = after = large_after = 0
    values, before, joined = row[1:], row[:-1], follows[1:]
    for t in range(values.size):
        is_after = (before[t] != before[t]) | (not joined[t])
        valid += values[t] == values[t]
        large += values[t] > threshold
        after += is_after & (values[t] == values[t])
        large_after += is_after & (values[t] > threshold)
    share = after / valid
    excess = large_after - share * large
    return excess >= max(_FEWEST, _MATERIAL * large) and excess > _CROWD_Z * math.sqrt(
        large * share * (1 - share)
    )


@kernel
def _check(
    values: Floats,
    sites: Integers,
    position: Integers,
    follows: Booleans,
    year_edges: Integers,
    coarser: Booleans,
    lacks_dry: Booleans,
    heavy_after: Booleans,
) -> None:
    years = np.empty(year_edges.size, np.bool_)
    for site in sites:
        coarser[site] = _evenly_spaced(values[site], position)
        lacks_dry[site] = _lacks_dry_steps(values[site], follows, year_edges, years)
        heavy_after[site] = _heavy_after_gaps(values[site], follows)


@kernel
def _take_off_missing(values: Floats, sites: Integers, part: Integers, counts: Floats) -> None:
    for row, site in enumerate(sites):
        for t in range(values.shape[1]):
            if math.isnan(values[site, t]):
                counts[row, part[t]] -= 1


def _valid_by(series: Series, gappy: Integers, part: Integers, size: int) -> Floats:
    """The valid steps in each part: a row for each gappy site, then one for all others. ``part`` numbers the steps."""
    timeline = series.timeline
    # Steps before the season go in a last part, which is dropped.
    along_row = timeline.along_row(np.where(timeline.in_season, part, size))
    counts = np.tile(np.bincount(along_row, minlength=size + 1).astype(float), (gappy.size + 1, 1))
    if gappy.size:
        _take_off_missing(series.values, gappy, along_row, counts)
    return counts[:, :size]


def _mostly_lacking(valid: Floats, expected: Floats) -> Booleans:
    """Whether some parts of the year or the day are so empty that the season is not the one asked for."""
    present = expected > 0
    completeness = valid[:, present] / expected[present]
    thin = completeness < _THIN * completeness.max(axis=1, keepdims=True)
    return (thin * expected[present]).sum(axis=1) > _MOST_THIN * expected.sum()


def _uneven_months(valid: Floats, expected: Floats) -> Booleans:
    by_month = valid.reshape(len(valid), 12, 3).sum(axis=2) / expected.reshape(12, 3).sum(axis=1)
    return np.fmin.reduce(by_month, axis=1) < _UNEVEN * np.fmax.reduce(by_month, axis=1)


def _has_absent_steps(timeline: Timeline) -> bool:
    whole = timeline.per_year * timeline.year_starts.size / timeline.segments
    return int(np.count_nonzero(timeline.in_season)) < _WHOLE_AXIS * whole


def with_gaps_checked(series: Series, too_short: Booleans) -> Series:
    """With the status and the cautions that its gaps call for. A record that is too short is told so first."""
    timeline = series.timeline
    coarser, lacks_dry, heavy_after = np.zeros((3, len(series)), bool)
    has_gaps = (series.n_obs < timeline.row_length) | _has_absent_steps(timeline)
    if (sites := np.flatnonzero(series.usable & has_gaps)).size:
        axis = timeline.row_position, timeline.follows, timeline.year_edges
        _check(series.values, sites, *axis, coarser, lacks_dry, heavy_after)

    gappy = np.flatnonzero(series.usable & (series.n_obs < timeline.row_length))
    row_of = np.full(len(series), gappy.size)
    row_of[gappy] = np.arange(gappy.size)
    by_part = _valid_by(series, gappy, timeline.part, timeline.steps_by_part.size)
    incomplete = _mostly_lacking(by_part, timeline.steps_by_part)
    hours = np.bincount(timeline.time_of_day) > 0
    if hours.size > 1:
        incomplete |= _mostly_lacking(
            _valid_by(series, gappy, timeline.time_of_day, hours.size), hours.astype(float)
        )

    series = series.flagged(coarser, Status.COARSER_TIME_STEP)
    series = series.flagged(too_short, Status.RECORD_TOO_SHORT)
    series = series.flagged(incomplete[row_of], Status.INCOMPLETE_SEASON)
    series = series.cautioned(
        _uneven_months(by_part, timeline.steps_by_part)[row_of], Caution.UNEVEN_SEASON
    )
    series = series.cautioned(lacks_dry, Caution.DRY_STEPS_MISSING)
    return series.cautioned(heavy_after, Caution.TOTALS_AFTER_GAPS)
