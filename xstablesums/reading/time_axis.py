"""The time axis: its order, its step, and the steps that belong to a season."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._compile import Floats, Integers
from xstablesums._messages import listing
from xstablesums.cf.names import pointer
from xstablesums.reading.seasons import Season

DAY = 86400.0

_LONGEST_STEP = 10 * DAY
_RUN = 20  # equal spacings in a row that chance gaps cannot explain
_LEAP_DAY_SHARE = {"all_leap": 1.0, "366_day": 1.0, "360_day": 1.0}


def holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O" or not variable.size:
        return variable.dtype.kind == "M"
    return variable.chunks is None and isinstance(
        variable[(0,) * variable.ndim].values.item(), cftime.datetime
    )


@dataclass(frozen=True)
class Sample:
    """One season's steps."""

    name: str
    months: tuple[int, ...]
    index: Integers  # positions on the input's axis, in time order
    places: Integers  # the steps' numbers on an axis without gaps
    time_of_day: Integers
    month: Integers
    steps_per_year: float


@dataclass(frozen=True)
class TimeAxis:
    """In time order. Without dates, only ``order`` is known."""

    order: Integers
    step: float | None = None  # seconds
    seconds: Floats | None = None
    dates: pd.DatetimeIndex | xr.CFTimeIndex | None = None

    def sample(self, season: Season, steps_per_year: float | None) -> Sample:
        if self.dates is None or self.seconds is None or self.step is None:
            if season.months or steps_per_year is None:
                cure = (
                    "Give it dates, or leave season out and set"
                    if season.months
                    else "Give it dates, or set"
                )
                raise ValueError(f"The time axis holds no dates. {cure} steps_per_year.")
            steps = np.arange(self.order.size)
            return Sample(
                season.name,
                (),
                self.order,
                steps,
                np.zeros_like(steps),
                np.zeros_like(steps),
                steps_per_year,
            )
        month = np.asarray(self.dates.month)
        present = np.unique(month).tolist()
        months = season.months or tuple(present)
        if absent := [entry for entry in months if entry not in present]:
            raise ValueError(
                f"Season {season.name!r} needs the months {listing(absent)}, which the data lack. "
                f"Choose a season within the months {listing(present)}."
            )
        inside = np.flatnonzero(np.isin(month, months))
        places = np.round((self.seconds[inside] - self.seconds[0]) / self.step).astype(np.int64)
        time_of_day = places % max(1, round(DAY / self.step))
        counted = _steps_per_year(self.dates[inside], time_of_day, self.step)
        if steps_per_year and abs(steps_per_year / counted - 1) > 0.15:
            message = f"steps_per_year={steps_per_year:g} overrides the {counted:g} that the dates give. Leave it out?"
            warnings.warn(message, stacklevel=2)
        return Sample(
            season.name,
            months,
            self.order[inside],
            places,
            time_of_day,
            month[inside].astype(np.int64),
            steps_per_year or counted,
        )


def _steps_per_year(
    dates: pd.DatetimeIndex | xr.CFTimeIndex, time_of_day: Integers, step: float
) -> float:
    """From the calendar days that occur at all, so that gaps and partial seasons change nothing."""
    month, calendar = np.asarray(dates.month), getattr(dates, "calendar", "standard")
    if step > DAY:
        return np.unique(month).size * (30 if calendar == "360_day" else 365.25 / 12) * DAY / step
    days = np.unique(100 * month + np.asarray(dates.day))
    count = days.size - (229 in days) * (1 - _LEAP_DAY_SHARE.get(calendar, 0.25))
    return float(count * DAY / step * np.unique(time_of_day).size / round(DAY / step))


def _as_seconds(spans: np.ndarray) -> Floats:
    return spans.astype("timedelta64[us]") / np.timedelta64(1, "s")


def _elapsed(dates: np.ndarray) -> Floats:
    dates = (
        dates.astype("datetime64[us]") if dates.dtype.kind == "M" else dates
    )  # nanoseconds overflow in 292 years
    return _as_seconds(dates - dates[0])


def _step(seconds: Floats, dates: np.ndarray, dim: Hashable) -> float:
    spacing = np.diff(seconds)
    if (repeated := np.flatnonzero(spacing == 0)).size:
        raise ValueError(
            f"{dim!r} has {repeated.size} duplicate time stamps, the first at {pd.Index(dates)[repeated[0]]}. Check "
            f"for files that overlap, or keep one of each with .drop_duplicates({dim!r})."
        )
    if np.median(spacing) >= 600:  # stamps stored as fractions of a day are off by some seconds
        spacing = np.round(spacing / 60) * 60
    values, counts = np.unique(spacing, return_counts=True)
    step = float(values[counts.argmax()])
    if step > _LONGEST_STEP:
        raise ValueError(
            f"The time step is {step / DAY:.0f} days. Monthly or yearly data hold no extremes to fit; "
            "give daily or sub-daily values."
        )
    starts = np.flatnonzero(np.diff(spacing, prepend=-1))
    long_run = np.diff(starts, append=spacing.size) >= _RUN
    other = np.union1d(
        starts[long_run & (np.abs(spacing[starts] / step - 1) > 0.1)],
        np.flatnonzero(spacing < step / 2),
    )
    if other.size:
        raise ValueError(
            f"The time step changes within the record: it is mostly {step / 3600:g} h, but "
            f"{spacing[other[0]] / 3600:g} h from {pd.Index(dates)[other[0]]}. "
            "Resample to one step, or fit the parts apart."
        )
    return step


def read(dataset: xr.Dataset, dim: Hashable) -> TimeAxis:
    """Where bounds exist, a step is dated by their middle."""
    if dataset.sizes[dim] < 2:
        raise ValueError(
            f"The record is too short: {dim!r} has {dataset.sizes[dim]} steps. Give several years of data."
        )
    dated = [
        name
        for name, item in dataset.variables.items()
        if item.dims == (dim,) and holds_dates(item)
    ]
    if not dated:
        return _undated(dataset, dim)
    stamps = dataset.variables[dim if dim in dated else dated[0]]
    dates, widths = stamps.values, None
    if pd.isna(dates).any():
        raise ValueError(f"{dim!r} has missing time stamps. Drop those steps.")
    for name in pointer(stamps, "bounds"):
        if name in dataset.variables and dataset[name].ndim == 2 and dim in dataset[name].dims:
            edges = dataset.variables[name].transpose(dim, ...).compute()
            if not holds_dates(edges) or pd.isna(edges.values).any():
                raise ValueError(
                    f"The time bounds {name!r} are not all dates. Decode them with the time, or drop them."
                )
            spans = edges.values[:, -1] - edges.values[:, 0]
            dates, widths = edges.values[:, 0] + spans / 2, np.abs(_as_seconds(spans))
    seconds = _elapsed(dates)
    order = np.argsort(seconds, kind="stable")
    stamped = _elapsed(stamps.values)[order]
    # Stamps are what the user can look up, so duplicates among them are reported first.
    step = _step(np.sort(stamped), stamps.values[order][np.argsort(stamped)], dim)
    if widths is not None and np.median(widths) > 1.5 * step:
        raise ValueError(
            "The time bounds overlap: the values are running accumulations or rolling sums, or stations are read at "
            "different hours. Give the amount of each step alone, on shared time stamps."
        )
    if widths is not None and 0 < np.median(widths) < 0.6 * step:
        raise ValueError(
            f"The time bounds cover {np.median(widths) / 3600:g} h of each {step / 3600:g} h step, so most of the rain "
            "is left out. Give every step, or mend the bounds."
        )
    index = (
        pd.DatetimeIndex(dates[order]) if dates.dtype.kind == "M" else xr.CFTimeIndex(dates[order])
    )
    return TimeAxis(order, step, seconds[order], index)


def _undated(dataset: xr.Dataset, dim: Hashable) -> TimeAxis:
    if dim not in dataset.coords or dataset[dim].dtype.kind not in "fium":
        return TimeAxis(np.arange(dataset.sizes[dim]))
    labels = dataset[dim].values
    order = np.argsort(labels, kind="stable")
    if (repeated := labels[order][1:][np.diff(labels[order]).astype(float) == 0]).size:
        raise ValueError(
            f"{dim!r} has duplicate labels, the first {repeated[0]}. Give each step its own, or drop {dim!r}."
        )
    return TimeAxis(order)
