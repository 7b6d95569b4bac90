"""The time axis: its order, its step, and the date of each step."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._compile import Floats, Integers
from xstablesums.cf.names import pointer

DAY = 86400.0

_LONGEST_STEP = 10 * DAY
_RUN = 20  # equal spacings in a row that chance gaps cannot explain


def holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O" or not variable.size:
        return variable.dtype.kind == "M"
    if variable.chunks is not None:
        return False
    return isinstance(variable[(0,) * variable.ndim].values.item(), cftime.datetime)


@dataclass(frozen=True)
class Dates:
    """Of each step, in time order and in any calendar."""

    step: float  # seconds
    calendar: str
    place: Integers  # the step's number on an axis without gaps
    year: Integers
    month: Integers
    day: Integers

    @property
    def of_maxima(self) -> bool:
        """Whether steps are months or longer, so that their values can only be maxima."""
        return self.step > _LONGEST_STEP

    def take(self, chosen: Integers) -> Self:
        parts = ("place", "year", "month", "day")
        return replace(self, **{name: getattr(self, name)[chosen] for name in parts})


@dataclass(frozen=True)
class TimeAxis:
    order: Integers  # the input's positions, in time order
    dates: Dates | None = None
    years: Integers | None = None  # of an axis that has no dates, but numbers its years

    @property
    def step(self) -> float | None:
        """Seconds over which each value's rain fell, where the axis tells."""
        return self.dates.step if self.dates and not self.dates.of_maxima else None


def _as_seconds(spans: np.ndarray) -> Floats:
    return spans.astype("timedelta64[us]") / np.timedelta64(1, "s")


def _elapsed(dates: np.ndarray) -> Floats:
    if dates.dtype.kind == "M":
        dates = dates.astype("datetime64[us]")  # nanoseconds overflow in 292 years
    return _as_seconds(dates - dates[0])


def _step(stamps: np.ndarray, dim: Hashable) -> float:
    """The one spacing of the stamps, in seconds, gaps apart."""
    seconds = _elapsed(stamps)
    order = np.argsort(seconds, kind="stable")
    spacing = np.diff(seconds[order])

    def stamp(position: int) -> object:
        return pd.Index(stamps)[order[position]]

    if (repeated := np.flatnonzero(spacing == 0)).size:
        raise ValueError(
            f"{dim!r} has {repeated.size} duplicate time stamps, the first at {stamp(repeated[0])}. Check "
            f"for files that overlap, or keep one of each with .drop_duplicates({dim!r})."
        )
    if np.median(spacing) >= 600:  # stamps stored as fractions of a day are off by some seconds
        spacing = np.round(spacing / 60) * 60
    values, counts = np.unique(spacing, return_counts=True)
    step = float(values[counts.argmax()])
    if step > _LONGEST_STEP:
        return step  # months and years are uneven
    run_starts = np.flatnonzero(np.diff(spacing, prepend=-1))
    is_long = np.diff(run_starts, append=spacing.size) >= _RUN
    is_other = np.abs(spacing[run_starts] / step - 1) > 0.1
    changes = np.union1d(run_starts[is_long & is_other], np.flatnonzero(spacing < step / 2))
    if changes.size:
        raise ValueError(
            f"The time step changes within the record: it is mostly {step / 3600:g} h, but "
            f"{spacing[changes[0]] / 3600:g} h from {stamp(changes[0])}. "
            "Resample to one step, or fit the parts apart."
        )
    return step


def _bounds(dataset: xr.Dataset, stamps: xr.Variable, dim: Hashable) -> np.ndarray | None:
    """Steps by edges, if the stamps name bounds that are there."""
    for name in pointer(stamps, "bounds"):
        if name in dataset.variables and dataset[name].ndim == 2 and dim in dataset[name].dims:
            edges = dataset.variables[name].transpose(dim, ...).compute()
            if not holds_dates(edges) or pd.isna(edges.values).any():
                raise ValueError(
                    f"The time bounds {name!r} are not all dates. Decode them with the time, or drop them."
                )
            return edges.values
    return None


def _middles(edges: np.ndarray, step: float) -> np.ndarray:
    """Of bounds that each cover one step."""
    spans = edges[:, -1] - edges[:, 0]
    width = np.median(np.abs(_as_seconds(spans)))
    if width > 1.5 * step:
        raise ValueError(
            "The time bounds overlap: the values are running accumulations or rolling sums, or stations are read at "
            "different hours. Give the amount of each step alone, on shared time stamps."
        )
    if 0 < width < 0.6 * step:
        raise ValueError(
            f"The time bounds cover {width / 3600:g} h of each {step / 3600:g} h step, so most of the rain "
            "is left out. Give every step, or mend the bounds."
        )
    return edges[:, 0] + spans / 2


def _dated(moments: np.ndarray, step: float) -> TimeAxis:
    seconds = _elapsed(moments)
    order = np.argsort(seconds, kind="stable")
    kind = pd.DatetimeIndex if moments.dtype.kind == "M" else xr.CFTimeIndex
    index = kind(moments[order])
    dates = Dates(
        step=step,
        calendar=getattr(index, "calendar", "standard"),
        place=np.round((seconds[order] - seconds[order[0]]) / step).astype(np.int64),
        year=np.asarray(index.year, np.int64),
        month=np.asarray(index.month, np.int64),
        day=np.asarray(index.day, np.int64),
    )
    return TimeAxis(order, dates)


def _undated(dataset: xr.Dataset, dim: Hashable) -> TimeAxis:
    if dim not in dataset.coords or dataset[dim].dtype.kind not in "fium":
        return TimeAxis(np.arange(dataset.sizes[dim]))
    order = np.argsort(dataset[dim].values, kind="stable")
    labels = dataset[dim].values[order]
    repeated = labels[1:][np.diff(labels).astype(float) == 0]
    if repeated.size:
        raise ValueError(
            f"{dim!r} has duplicate labels, the first {repeated[0]}. Give each step its own, or drop {dim!r}."
        )
    is_whole = labels.dtype.kind != "m" and (labels % 1 == 0).all()
    numbers_years = is_whole and (
        str(dim).lower() == "year" or 1500 < labels[0] < labels[-1] < 2500
    )
    return TimeAxis(order, years=labels.astype(np.int64) if numbers_years else None)


def read(dataset: xr.Dataset, dim: Hashable) -> TimeAxis:
    """Where bounds exist, a step is dated by their middle."""
    if dataset.sizes[dim] < 2:
        raise ValueError(
            f"The record is too short: {dim!r} has {dataset.sizes[dim]} steps. Give several years of data."
        )
    along = {name: item for name, item in dataset.variables.items() if item.dims == (dim,)}
    dated = [name for name, item in along.items() if holds_dates(item)]
    if not dated:
        return _undated(dataset, dim)
    stamps = along[dim if dim in dated else dated[0]]
    if pd.isna(stamps.values).any():
        raise ValueError(f"{dim!r} has missing time stamps. Drop those steps.")
    edges = _bounds(dataset, stamps, dim)
    step = _step(stamps.values, dim)
    return _dated(stamps.values if edges is None else _middles(edges, step), step)
