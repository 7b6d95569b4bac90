"""The steps of a time axis that belong to a season, and how many make a year."""

import warnings
from dataclasses import dataclass

import numpy as np

from xstablesums._compile import Integers
from xstablesums._messages import listing
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.reading.seasons import Season
from xstablesums.reading.time_axis import DAY, Dates, TimeAxis

_LEAP_DAY_SHARE = {"all_leap": 1.0, "366_day": 1.0, "360_day": 1.0}


@dataclass(frozen=True)
class Sample:
    """One season's steps."""

    name: str
    months: tuple[int, ...]
    index: Integers  # positions on the input's axis, in time order
    timeline: Timeline

    def lies_within(self, other: "Sample") -> bool:
        """Whether the other season holds all the steps of this one, and more."""
        return self.index.size < other.index.size and bool(np.isin(self.index, other.index).all())


def _steps_per_year(dates: Dates, time_of_day: Integers) -> float:
    """From the calendar days that occur at all, so that gaps and partial seasons change nothing."""
    if dates.step > DAY:
        days_a_month = 30 if dates.calendar == "360_day" else 365.25 / 12
        return np.unique(dates.month).size * days_a_month * DAY / dates.step
    days = np.unique(100 * dates.month + dates.day)
    without_leap_day = 1 - _LEAP_DAY_SHARE.get(dates.calendar, 0.25)
    count = days.size - (229 in days) * without_leap_day
    return float(count * DAY / dates.step * np.unique(time_of_day).size / round(DAY / dates.step))


def _season_years(dates: Dates, months: tuple[int, ...]) -> Integers:
    """A season that crosses the new year counts to the year in which it ends."""
    if not {12, 1} <= set(months):
        return dates.year
    outside = set(range(1, 13)) - set(months)
    first = max(outside) + 1 if outside else months[0]
    return dates.year + ((dates.month >= first) & (first > 1))


def _undated(axis: TimeAxis, season: Season, per_year: float | None, members: int) -> Sample:
    if season.months or per_year is None:
        cure = "leave season out and set" if season.months else "set"
        raise ValueError(f"The time axis holds no dates. Give it dates, or {cure} steps_per_year.")
    place = np.arange(axis.order.size)
    unknown = np.zeros_like(place)
    year = (place // per_year).astype(np.int64)
    timeline = Timeline(per_year, place, year, unknown, unknown, members)
    return Sample(season.name, (), axis.order, timeline)


def sample(axis: TimeAxis, season: Season, per_year: float | None, members: int) -> Sample:
    """``per_year`` overrides the count of steps a year, and ``members`` is how many series are pooled."""
    if axis.dates is None:
        return _undated(axis, season, per_year, members)
    present = np.unique(axis.dates.month).tolist()
    months = season.months or tuple(present)
    if absent := [month for month in months if month not in present]:
        raise ValueError(
            f"Season {season.name!r} needs the months {listing(absent)}, which the data lack. "
            f"Choose a season within the months {listing(present)}."
        )
    inside = np.flatnonzero(np.isin(axis.dates.month, months))
    dates = axis.dates.take(inside)
    time_of_day = dates.place % max(1, round(DAY / dates.step))
    counted = _steps_per_year(dates, time_of_day)
    if per_year and abs(per_year / counted - 1) > 0.15:
        warnings.warn(
            f"steps_per_year={per_year:g} overrides the {counted:g} that the dates give. Leave it out?",
            stacklevel=2,
        )
    years = _season_years(dates, months)
    timeline = Timeline(per_year or counted, dates.place, years, dates.month, time_of_day, members)
    return Sample(season.name, months, axis.order[inside], timeline)
