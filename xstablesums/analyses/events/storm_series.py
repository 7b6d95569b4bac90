"""A storm's series of single steps, summed over a sliding window for each duration of a fit."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums._compile import Floats
from xstablesums.cf import units
from xstablesums.reading.dates.spacing import DAY, elapsed, evened
from xstablesums.reading.dates.time_axis import time_coordinate
from xstablesums.reading.durations import DURATION, as_words
from xstablesums.results.stored import StoredFit

# These are by judgement. Dates over a day apart are a series only if they are many, and never if months apart.
_FEWEST_LONG_STEPS = 5
_LONGEST_STEP = 10 * DAY
_ROUNDING = 0.01  # of the largest value
# Single steps can pass for rolling sums if they change less often, or if their changes explain a lesser share of them.
_FEWEST_CHANGES, _LEAST_EXPLAINED = 4, 0.6

_LABEL = (
    "Or give the totals yourself, and name their duration, as in .assign_coords(duration='24h')."
)


def summed(level: xr.DataArray, fit: StoredFit, durations: Sequence[float]) -> xr.DataArray:
    """The totals of the windows that end at each step, along ``duration``. The durations are in seconds.

    A level that is no series, or that needs no sums, is returned itself.
    """
    for dim in level.dims:
        name = time_coordinate(level.coords.to_dataset(), dim)
        if name and dim not in fit.sites.dims and DURATION not in (*level.coords, *level.dims):
            step = _step(np.unique(level[name].dropna(dim).values), durations)
            if step and set(durations) != {step}:
                seconds = elapsed(evened(level[name].values))
                return _totals(level, dim, seconds, step, durations, fit.units)
    return level


def _step(stamps: np.ndarray, durations: Sequence[float]) -> float | None:
    """In seconds, from rising dates. None for the dates of separate events, such as annual maxima."""
    if stamps.size < 2:
        return None
    spacing = np.diff(elapsed(evened(stamps))).round()
    step = float(np.quantile(spacing, 0.5, method="higher"))
    longest = _LONGEST_STEP if spacing.size >= _FEWEST_LONG_STEPS else DAY
    is_series = np.mean(spacing == step) > 0.5 and step <= longest
    if not is_series and step < max(durations, default=0):
        raise ValueError(
            "The level's dates are closer than the fit's duration, but have no regular step. "
            f"Give every step of the storm, also the dry ones. {_LABEL}"
        )
    if is_series and not durations and step < DAY:
        warnings.warn(
            f"The fit does not say which duration its maxima are of, so each step of {as_words(step)} is rated "
            "as one. To have the steps summed, give the maxima a 'duration' coordinate and fit again.",
            stacklevel=6,
        )
    return step if is_series and durations else None


def _totals(
    level: xr.DataArray,
    dim: Hashable,
    seconds: Floats,
    step: float,
    durations: Sequence[float],
    fit_units: str | None,
) -> xr.DataArray:
    """NaN for a window that the series does not fill, and for a duration that is no multiple of its step."""
    own = level.attrs.get("units")
    is_rate = units.is_intensity(own)
    if not own and units.is_intensity(fit_units):
        raise ValueError(
            "The level is a series without units, so it may hold depths or rates. "
            "Set its 'units' attribute, such as 'mm' or 'mm/h'."
        )
    counts = {
        each: round(each / step)
        for each in sorted(set(durations))
        if each % step == 0 and each / step <= level.sizes[dim]
    }
    order = np.argsort(seconds)
    spacing = np.diff(seconds[order]).round() / step
    if not counts or not (spacing >= 1).all():
        raise ValueError(
            f"The level is a series of {seconds.size} steps of {as_words(step)}, which cannot be summed to "
            f"{listing(map(as_words, durations))}. Give steps that do not overlap, and that divide and fill "
            f"a duration. {_LABEL}"
        )
    # Missing dates become gaps, which need be no longer than a window.
    strides = np.ceil(spacing).clip(max=max(counts.values()) + 1).astype(int)
    places = np.append(0, strides.cumsum())[order.argsort()]
    by_place = xr.DataArray(level.variable.astype(float), {dim: places})
    rain = by_place.reindex({dim: np.arange(places.max() + 1)}).variable
    # A value far below zero is a code for a gap.
    rain = rain.where(rain >= -_ROUNDING * rain.max())

    rolled = _rolling_window(rain, dim, list(counts.values()))
    totals = []
    for each, count in counts.items():
        whole = _window_sums(rain, dim, count).where(_window_sums(rain.isnull(), dim, count) == 0)
        found = (whole / count if is_rate else whole).where(
            rolled == 0, rain.where(rolled == count)
        )
        totals.append(found.isel({dim: places}) * (units.factor(own, "mm", each) if is_rate else 1))
    coords = {**level.coords, DURATION: xr.Variable(DURATION, list(counts), {"units": "s"})}
    attrs = {"units": "mm"} if is_rate else level.attrs
    return xr.DataArray(xr.Variable.concat(totals, DURATION), coords, attrs=attrs)


def _window_sums(values: xr.Variable, dim: Hashable, count: int) -> xr.Variable:
    """Of the ``count`` steps up to each. Gaps add nothing, and the first windows are NaN."""
    running = values.fillna(0).astype(float).pad({dim: (1, 0)}, constant_values=0).cumsum(dim)
    return (running - running.shift({dim: count})).isel({dim: slice(1, None)})


def _rolling_window(rain: xr.Variable, dim: Hashable, counts: list[int]) -> xr.Variable:
    """The longest of these windows whose rolling sums the values are, or 0. It is lazy if the rain is.

    A step's rain is at least the rise of the sums when it enters, and their fall when it leaves. So rolling sums
    are never below the sum of those amounts, whereas single steps soon are.
    """
    rises = rain - rain.shift({dim: 1})
    possible = certain = xr.Variable((), 0)
    for count in (each for each in counts if each > 1):
        least = np.fmax(rises, -rises.shift({dim: -count})).clip(min=0)
        excess = _window_sums(least, dim, count) - rain
        fits = ~(excess > _ROUNDING * rain.max()).any() & (abs(excess) >= 0).any()
        is_explained = excess.sum() > (_LEAST_EXPLAINED - 1) * rain.where(excess.notnull()).sum()
        is_clear = is_explained & ((abs(rises) > 0).sum() >= _FEWEST_CHANGES)
        starts_late = rain[{dim: slice(count - 1)}].isnull().all()  # as rolling() leaves it
        possible = xr.where(fits & (rain.max() > 0), count, possible)
        certain = xr.where(fits & (starts_late | is_clear), count, certain)
    return xr.apply_ufunc(_announced, possible, certain, dask="parallelized", output_dtypes=[int])


def _announced(possible: np.ndarray, certain: np.ndarray) -> np.ndarray:
    if certain or possible:
        said = (
            f"look like rolling sums of {certain} steps, or means if they are rates, so they are not summed again"
            if certain
            else f"are summed as single steps, though they could be rolling sums of {possible} steps"
        )
        warnings.warn(f"The level's values {said}. Check that. {_LABEL}", stacklevel=1)
    return certain
