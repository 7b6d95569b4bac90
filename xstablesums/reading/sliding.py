"""The argument ``sliding``. A series shows the interval of its readings, but maxima must be told it."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.cf.site_identity import on_grid_of
from xstablesums.estimator.screening.value_checks import FILL_CODES
from xstablesums.estimator.series.readings import allowance
from xstablesums.reading.durations import (
    DURATION,
    Duration,
    DurationLike,
    as_words,
    seconds_in,
    unit_seconds,
)

SlidingLike = bool | DurationLike | xr.DataArray

_CURE = (
    "Give the interval between the readings, as in sliding='1D' or --read-every 1D, "
    "or a DataArray of intervals by site, "
    "with 0 or none for a recording gauge."
)


def _by_site(given: xr.DataArray, maxima: xr.DataArray, dim: Hashable) -> xr.Variable:
    if given.dtype.kind in "fiu":
        seconds = given.fillna(0) * unit_seconds(given.attrs.get("units"))
    else:
        labels = given.values.ravel()
        lengths = [0 if pd.isna(each) or each == "" else seconds_in(each) for each in labels]
        seconds = given.copy(data=np.reshape(lengths, given.shape).astype(float))
    sites = maxima.isel({dim: 0}, drop=True).to_dataset(name="sites")
    return on_grid_of(seconds.to_dataset(name="interval"), sites, "sliding", []).variables[
        "interval"
    ]


def interval(
    given: SlidingLike, rain: xr.DataArray, dim: Hashable, step: float | None, is_maxima: bool
) -> xr.Variable | None:
    """In seconds, for maxima that are to get the allowance."""
    if isinstance(given, bool | np.bool_):
        if given and is_maxima:
            raise ValueError(f"Maxima do not show how often their gauges were read. {_CURE}")
        return None
    if not is_maxima:
        if seconds_in(given) != step:
            raise ValueError(
                "A series shows the interval between its readings itself. Give sliding=True."
            )
        return None
    is_array = isinstance(given, xr.DataArray)
    seconds = _by_site(given, rain, dim) if is_array else xr.Variable((), seconds_in(given))  # type: ignore[arg-type]
    if not (seconds >= 0).all():
        raise ValueError(f"Cannot read sliding as lengths of time with units. {_CURE}")
    return seconds


def with_allowance(
    maxima: xr.DataArray, seconds: xr.Variable, durations: Sequence[Duration]
) -> xr.DataArray:
    """A duration that is shorter than the interval is from a recording gauge, and needs none."""
    lengths = xr.Variable(DURATION, [each.seconds or np.nan for each in durations])
    if DURATION not in maxima.dims or lengths.isnull().any():
        lengths = lengths[0]
    if lengths.isnull().any():
        lengths = seconds
        warnings.warn(
            "The maxima have no duration, so each is taken to be of one reading. If they are of several, "
            "label them, as with assign_coords(duration='5D').",
            stacklevel=5,
        )
    elif not seconds.ndim and (lengths < seconds).any():
        warnings.warn(
            f"Readings every {as_words(float(seconds.values))} cannot give the shorter durations, so those are "
            "taken to be of a sliding window already, and get no allowance.",
            stacklevel=5,
        )
    readings = lengths / seconds.where(seconds > 0)
    factor = allowance(readings.where(readings >= 1, np.inf))  # type: ignore[arg-type]
    values = maxima.variable
    # The screening must still know the fill codes.
    is_code = values.copy(data=np.isin(values.data, FILL_CODES.astype(values.dtype)))
    return maxima.copy(data=values.where(is_code, values * factor).transpose(*maxima.dims).data)
