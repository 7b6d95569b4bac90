"""A time axis of annual maxima: the year and the months of each value's block."""

import warnings
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._compile import Floats, Integers
from xstablesums.reading.dates.spacing import DAY, elapsed, shifted

YEAR = 365.25 * DAY
ALL_MONTHS = tuple(range(1, 13))

_CURE = "Give one maximum for each year or season."
# The thresholds below, and the order of the months, are by judgement.
_MIN_ANNUAL_SPACING = 0.55 * YEAR  # between stamps: more than that of two seasons a year
_MAX_BLOCK = 1.2 * YEAR  # longer bounds are of several years
_MIN_BLOCK = 20 * DAY  # shorter bounds are those of the storm, not of its block
_SAME_DAY_SPREAD = 3  # days: stamps that differ by less mark the block, not the storm
# The months in which a block, such as a water year, may start, the likeliest first.
FIRST_MONTHS = (1, 10, 7, 9, 11, 4, 12, 8, 6, 5, 3, 2)


class AnnualBlocks(NamedTuple):
    """The blocks of which the values are the maxima."""

    years: Integers  # in which each block ends, in the order of the stamps
    months: tuple[int, ...] = ALL_MONTHS  # of a block, in order
    is_guessed: bool = False  # whether the stamps may as well be of the year before or after


def as_index(times: np.ndarray) -> pd.DatetimeIndex | xr.CFTimeIndex:
    return pd.DatetimeIndex(times) if times.dtype.kind == "M" else xr.CFTimeIndex(times)


def _month_numbers(times: np.ndarray) -> Integers:
    """Count the months from the start of year 0."""
    index = as_index(times)
    return 12 * np.asarray(index.year, np.int64) + np.asarray(index.month, np.int64) - 1


def are_annual(stamps: np.ndarray) -> bool:
    spacing = np.diff(np.sort(elapsed(stamps)))
    return bool(spacing.all() and np.median(spacing) > _MIN_ANNUAL_SPACING)


def warn_if_sparse(years: Integers) -> None:
    if years.size > 2 and (apart := np.diff(np.sort(years)).min()) > 1:
        warnings.warn(
            f"The maxima are {apart} years apart, and each is taken as that of one year. "
            f"If they span longer, the levels are too high. {_CURE}",
            stacklevel=2,
        )


def _by_bounds(stamps: np.ndarray, edges: Floats) -> AnnualBlocks:
    if (width := np.median(np.ptp(edges, axis=1))) > _MAX_BLOCK:
        raise ValueError(f"By the time bounds, each value spans {width / YEAR:.2g} years. {_CURE}")
    first = _month_numbers(shifted(stamps, edges.min(axis=1) + DAY))
    last = _month_numbers(shifted(stamps, edges.max(axis=1) - DAY))
    usual = np.argsort(last - first)[first.size // 2]
    return AnnualBlocks(
        last // 12, tuple(month % 12 + 1 for month in range(first[usual], last[usual] + 1))[:12]
    )


def years_from(times: np.ndarray, first_month: int) -> Integers:
    """The year in which each time's block ends, if blocks start in ``first_month``."""
    return (_month_numbers(times) + (13 - first_month) % 12) // 12


def _irregularity(years: Integers) -> tuple[int, int]:
    """The number of values that share a year, and then the span, which grows with years that have none."""
    return years.size - np.unique(years).size, int(np.ptp(years))


def _by_stamps(stamps: np.ndarray) -> AnnualBlocks:
    """Infer the blocks. A stamp on 1 December opens a winter, and other maxima may bear the dates of their storms."""
    numbers = _month_numbers(stamps)
    days, month = np.asarray(as_index(stamps).day), numbers[0] % 12 + 1
    if (numbers % 12 + 1 == month).all() and np.ptp(days) < _SAME_DAY_SPREAD:
        first = 12 if month == 12 and days.max() == 1 else 1
        is_guessed = month > 1 and days.max() < 28
    else:
        first = min(FIRST_MONTHS, key=lambda first: _irregularity(years_from(stamps, first)))
        is_guessed = first > 1
    return AnnualBlocks(
        years_from(stamps, first),
        ALL_MONTHS[first - 1 :] + ALL_MONTHS[: first - 1],
        bool(is_guessed),
    )


def read(stamps: np.ndarray, edges: Floats | None, dim: Hashable) -> AnnualBlocks:
    """Find the blocks from the bounds, or else from the stamps. ``edges`` are seconds from each stamp to its bounds."""
    if edges is not None and np.median(np.ptp(edges, axis=1)) > _MIN_BLOCK:
        blocks = _by_bounds(stamps, edges)
    else:
        blocks = _by_stamps(stamps)
        warn_if_sparse(blocks.years)
    years, counts = np.unique(blocks.years, return_counts=True)
    if counts.max() > 1:
        raise ValueError(
            f"The values along {dim!r} are about a year apart, as maxima are, but {years[counts.argmax()]} has "
            f"several, wherever the year starts. {_CURE}"
        )
    return blocks
