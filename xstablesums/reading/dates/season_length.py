"""How many steps make one year of a season, whether a gap is a run of NaN or of absent steps."""

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.series.timeline import PARTS
from xstablesums.reading.dates.seasons import Season
from xstablesums.reading.dates.time_axis import DAY, Dates

_LEAP_DAY_SHARE = {"all_leap": 1.0, "366_day": 1.0, "360_day": 1.0, "noleap": 0.0, "365_day": 0.0}
_MONTH_LENGTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_LONGEST_HOLE = 6  # calendar days that never occur. A longer run was cut off on purpose, and shortens the season.
NEARLY_A_YEAR = 10  # months: data with so many are a year with a hole, not a season


def part_of_year(dates: Dates) -> Integers:
    """Each step's third of a month; its month's first third if steps are longer than a day."""
    return _part(dates.month, dates.day if dates.step <= DAY else np.ones_like(dates.day))


def _part(month: Integers, day: Integers) -> Integers:
    return 3 * (month - 1) + np.minimum((day - 1) // 10, 2)


def _season_days(dates: Dates, season: Season) -> Integers:
    """As 100 × month + day: the season's days that occur in the data, and short holes among them."""
    lengths = (30,) * 12 if dates.calendar == "360_day" else _MONTH_LENGTHS
    year = np.array(
        [100 * month + day for month, n in enumerate(lengths, 1) for day in range(1, n + 1)]
    )
    if season.months is None and np.unique(dates.month).size >= NEARLY_A_YEAR:
        return year
    days = year[season.holds(year)]
    occurs = np.isin(days, 100 * dates.month + dates.day)
    # Number the runs of days that never occur. The one over the new year is one run.
    run = np.cumsum(occurs) % max(occurs.sum(), 1)
    hole_length = np.bincount(run, ~occurs)[run]
    return days[occurs | (hole_length <= _LONGEST_HOLE)]


def steps_by_part(dates: Dates, season: Season, time_of_day: Integers) -> Floats:
    """The steps that each third of a month has in one whole year. ``dates`` are those inside the season."""
    if dates.step > DAY:
        days_a_month = 30 if dates.calendar == "360_day" else 365.25 / 12
        a_month = 1.0 if dates.of_maxima else days_a_month * DAY / dates.step
        return a_month * np.isin(np.arange(PARTS), part_of_year(dates)).astype(float)
    days = _season_days(dates, season)
    share = np.where(days == 229, _LEAP_DAY_SHARE.get(dates.calendar, 0.25), 1)
    a_day = DAY / dates.step * np.count_nonzero(np.bincount(time_of_day)) / round(DAY / dates.step)
    return a_day * np.bincount(_part(days // 100, days % 100), share, PARTS)
