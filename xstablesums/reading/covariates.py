"""A covariate, however it is given, as one value for each year of the record."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import distinct_numbers, listing
from xstablesums._compile import Floats, Integers
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.cf.stacking import without_multiindex
from xstablesums.reading.dates import seasons
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.dates.spacing import DAY, elapsed
from xstablesums.reading.dates.time_axis import TimeAxis, holds_dates, time_coordinate
from xstablesums.reading.dates.written_dates import with_dates

CovariateLike = xr.DataArray | str
AtLike = float | Sequence[float]

YEAR = "year of the covariate"  # the name of a dimension, which no input will have

# For missing values in climate indices, with either sign.
_CODES = (9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 32767, 32768)
# Judgement: of the usual number of values; the mean of fewer would show the seasons.
_WHOLE_YEAR = 0.97
_SHORTEST_SEASON = 80 * DAY  # values that lie closer are of days or months
# Judgement: among this many distinct values, an outlier lies this many times the range of the middle 90% beyond it.
_ENOUGH_VALUES, _OUTLIER_RANGES = 8, 4


@dataclass(frozen=True)
class Covariate:
    name: str
    units: str | None
    # Along YEAR, and along any of the rain's other dimensions, in the rain's order.
    values: xr.Variable
    years: Integers  # rising
    at: tuple[float, ...]  # the values at which to give levels
    prior: xr.DataArray | None = None  # of the scaling: see ``scaling_priors``
    # Where several seasons each take their own means of daily or monthly values.
    by_season: Mapping[str, "Covariate"] = field(default_factory=dict)

    def for_sample(self, sample: Sample) -> xr.Variable:
        """For each of the sample's years. A winter that the record's end cuts short takes the last year's."""
        wanted = np.unique(sample.timeline.year)
        own = self.by_season.get(sample.name, self)
        nearest = np.minimum(np.searchsorted(own.years, wanted), own.years.size - 1)
        return own.values.isel({YEAR: nearest})


def _by_year_number(given: xr.DataArray, dim: Hashable) -> xr.DataArray:
    years = given[dim].values
    if dim not in given.coords or years.dtype.kind not in "fiu" or (years % 1).any():
        raise ValueError(
            f"The covariate's {dim!r} must hold whole years, such as 1990. Set that coordinate, or give it dates."
        )
    if np.unique(years).size < years.size:
        raise ValueError("The covariate has some year twice. Give one value a year.")
    return given.drop_vars([dim]).rename({dim: YEAR}).assign_coords({YEAR: years.astype(np.int64)})


def _years_of(dates: xr.DataArray, closest: float, samples: Sequence[Sample]) -> Integers:
    """Values of seasons or years that are stamped in a winter's first months are of the year in which it ends."""
    years, month = dates.dt.year.values, dates.dt.month.values
    if closest < _SHORTEST_SEASON:
        opening = samples[0].crosses_new_year_from() if len(samples) == 1 else None
        return years + (month >= (opening or 13))
    ends_year = (month == 12) & (dates.dt.day.values >= 30)
    shifts = {
        tuple((month >= (each.crosses_new_year_from() or 13)) & ~ends_year) for each in samples
    }
    if len(shifts) > 1:
        raise ValueError(
            "The covariate is stamped late in the year, which is one year for a winter and another for the other "
            "seasons. Give it along 'year', with each winter in the year in which it ends, or fit the seasons apart."
        )
    shift = np.array(shifts.pop())
    opens_a_year = closest > 300 * DAY and (dates.dt.day.values == 1).all() and month.min() > 3
    if opens_a_year and not shift.any() and any(each.crosses_new_year_from() for each in samples):
        warnings.warn(
            f"The covariate's value of {years[0]}-{month[0]:02} is taken for the winter that ends in {years[0]}. "
            "If it is for the next, give the covariate along 'year', by the year in which each winter ends.",
            stacklevel=2,
        )
    return years + shift


def _check_codes(given: xr.DataArray) -> None:
    """A code for a missing value would all but erase the scaling."""
    is_code = abs(given).round(2).isin(_CODES) | (abs(given) > 1e19)
    rest, codes = given.where(~is_code), given.where(is_code)
    ends = xr.concat(
        [rest.min(), rest.max(), codes.min(), codes.max()],
        "end",
        coords="minimal",
        compat="override",
    )
    lowest, highest, *extremes = ends.values
    room = highest - lowest
    if found := {
        each
        for each in extremes
        if np.isfinite(each) and not lowest - room <= each <= highest + room
    }:
        raise ValueError(
            f"The covariate holds {listing(sorted(found))}, which looks like a code for a missing value. "
            "Set it to NaN with .where(), and fill those years or leave them out of the rain."
        )


def _warn_of_outliers(values: xr.Variable) -> None:
    """Of a few years that would decide the scaling alone."""
    distinct = np.unique(values.values[np.isfinite(values.values)])
    if distinct.size < _ENOUGH_VALUES:  # as when it only tells periods apart
        return
    # By distinct values, since a code may fill many years.
    low, high = np.quantile(distinct, [0.05, 0.95], method="nearest").clip(
        distinct[1], distinct[-2]
    )
    furthest = max(low - distinct[0], distinct[-1] - high)
    if furthest > _OUTLIER_RANGES * (high - low):
        warnings.warn(
            f"The covariate mostly lies between {low:.4g} and {high:.4g}, but some values are {furthest:.4g} beyond. "
            "They decide the scaling. Check them for codes or other units.",
            stacklevel=2,
        )


def _warn_of_guessed_years(given: xr.DataArray, axis: TimeAxis) -> None:
    """Unless the covariate is stamped as the maxima are."""
    assert axis.dates is not None and axis.years is not None
    dated = [
        item for item in given.coords.values() if item.ndim == 1 and holds_dates(item.variable)
    ]
    if not any(set(item.dt.month.values) == set(axis.dates.month) for item in dated):
        warnings.warn(
            f"The maximum of {axis.dates.year[0]}-{axis.dates.month[0]:02} meets the covariate of {axis.years[0]}. "
            "If that is wrong, give the maxima time bounds, or a dimension 'year' in place of dates.",
            stacklevel=2,
        )


def _by_year(given: xr.DataArray, dates: xr.DataArray, samples: Sequence[Sample]) -> xr.DataArray:
    """The mean of each year, or of its one season. Values that are years apart, and partial years, are interpolated."""
    (dim,) = dates.dims
    rest = given.drop_vars([name for name, item in given.coords.items() if dim in item.dims])
    closest = np.diff(np.sort(elapsed(dates.values))).min(initial=np.inf)
    rest = rest.assign_coords({YEAR: (dim, _years_of(dates, closest, samples))})
    season = seasons.parse(samples[0].name)[0][0]
    inside = (
        season.holds(100 * dates.dt.month.values + dates.dt.day.values)
        & dates.dt.month.isin(samples[0].months).values
    )
    # An index may lead the season, and have no value in it.
    is_seasonal = closest < _SHORTEST_SEASON and len(samples) == 1 and inside.any()
    by_year = (rest.isel({dim: inside}) if is_seasonal else rest).groupby(YEAR)
    means, counts = by_year.mean().compute(), by_year.count().compute()
    years = means[YEAR].values
    partial = (counts > 0) & (counts < _WHOLE_YEAR * counts.where(counts > 0).median(YEAR))
    if sparse := years.size > 1 and np.diff(years).min() > 1:
        means = means.reindex({YEAR: np.arange(years[0], years[-1] + 1)})
    elif partial.any():
        means = means.where(~partial)
    else:
        return means

    def filled(values: Floats) -> Floats:
        known, every = np.isfinite(values), means[YEAR].values
        return np.interp(every, every[known], values[known]) if known.any() else values

    between = xr.apply_ufunc(
        filled, means, input_core_dims=[[YEAR]], output_core_dims=[[YEAR]], vectorize=True
    )
    return between if sparse else between.where(counts > 0)


def _annual(
    given: xr.DataArray, site_dims: Sequence[Hashable], samples: Sequence[Sample]
) -> xr.DataArray:
    labels = with_dates(given.coords.to_dataset())
    given = given.assign_coords(labels.coords)
    dated = [
        item
        for item in given.coords.values()
        if item.ndim == 1 and item.dims[0] not in site_dims and holds_dates(item.variable)
    ]
    if dated:
        return _by_year(given, given[time_coordinate(labels, dated[0].dims[0])], samples)
    named = [dim for dim in given.dims if str(dim).lower() == "year"]
    if not named:
        raise ValueError(
            f"The covariate lies along {listing(given.dims)}, which are neither dates nor 'year'. "
            "Give it dates, or rename its time dimension to 'year'."
        )
    return _by_year_number(given, named[0]).compute()


def _as_array(given: Any, dataset: xr.Dataset, years: Integers) -> xr.DataArray:
    if isinstance(given, xr.DataArray):
        return given
    if not isinstance(given, str):
        raise TypeError(
            f"covariate must be a DataArray, 'year' or a variable's name, not {type(given).__name__}. "
            "Wrap it as xr.DataArray(values, {'year': years})."
        )
    if given == "year":
        return xr.DataArray(years, {"year": years}, name="year", attrs={"units": "year"})
    if given not in dataset.variables:
        raise ValueError(
            f"There is no variable {given!r} for the covariate. Choose 'year', or from {listing(dataset.data_vars)}."
        )
    return dataset[given]


def _needed_years(axis: TimeAxis, samples: Sequence[Sample]) -> tuple[Integers, Integers]:
    """The years in which the seasons end, and those of them that the record itself reaches."""
    years = np.unique(
        np.concatenate([each.timeline.year[each.timeline.in_season] for each in samples])
    )
    return years, years if axis.dates is None else years[np.isin(years, axis.dates.year)]


def _on_sites(annual: xr.DataArray, rain: xr.DataArray, dim: Hashable) -> xr.Variable:
    others = [other for other in rain.dims if other != dim]
    lone = [each for each in annual.dims if each not in (YEAR, *others) and annual.sizes[each] == 1]
    annual = annual.squeeze(lone, drop=True)
    if unknown := [each for each in annual.dims if each not in (YEAR, *others)]:
        raise ValueError(
            f"The covariate varies along {listing(unknown)}, which the rain lacks: its other dimensions are "
            f"{listing(others)}. Select or average the covariate along those."
        )
    # A scalar label, such as the member that the covariate was taken from, says nothing of the rain's sites.
    annual = annual.drop_vars([name for name, item in annual.coords.items() if not item.ndim])
    sites = rain.isel({dim: 0}, drop=True).to_dataset(name="sites")
    return on_grid_of(annual.to_dataset(name="values"), sites, "The covariate", [YEAR]).variables[
        "values"
    ]


def _last_value(values: xr.Variable, last: int) -> float:
    """The default of ``at``: one value for all sites and members."""
    final = values.isel({YEAR: last})
    at, span = float(final.mean()), float((values.max([YEAR]) - values.min([YEAR])).mean())
    if float(final.max() - final.min()) > span / 2:
        warnings.warn(
            f"The covariate ends between {float(final.min()):.4g} and {float(final.max()):.4g}, but all levels are "
            f"given at its mean, {at:.4g}. Give at, or make the covariate an anomaly of each site.",
            stacklevel=2,
        )
    return at


def check_at(at: Any) -> tuple[float, ...]:
    return distinct_numbers("at", at, -np.inf, np.inf, most=1000)


def read(
    given: CovariateLike,
    at: AtLike | None,
    dataset: xr.Dataset,
    rain: xr.DataArray,
    dim: Hashable,
    axis: TimeAxis,
    samples: Sequence[Sample],
) -> Covariate:
    years, required = _needed_years(axis, samples)
    array = _as_array(given, dataset, years)
    if array.dtype.kind not in "fiu":
        raise ValueError(f"The covariate holds {array.dtype}, not numbers. Give it numbers.")
    numbers = without_multiindex(array.astype(float).to_dataset(name="values"))["values"]
    _check_codes(numbers)
    annual = _annual(numbers, [each for each in rain.dims if each != dim], samples)
    values = _on_sites(annual.reindex({YEAR: years}), rain, dim)

    # A year that only some sites lack stops those sites alone.
    present = np.isfinite(values.transpose(YEAR, ...).values).reshape(years.size, -1).any(axis=1)
    if (lacking := np.setdiff1d(required, years[present])).size:
        undated = (
            "" if axis.dates or axis.years is not None else " Without dates, years count from 0."
        )
        raise ValueError(
            f"The covariate lacks the years {listing(lacking)} of the record. "
            f"Extend it, or select the rain's other years.{undated}"
        )
    values, years = values.isel({YEAR: present}), years[present]
    if not (values.max([YEAR]) > values.min([YEAR])).any():
        raise ValueError(
            "The covariate is constant over the record. Give one that varies, or leave it out."
        )
    _warn_of_outliers(values)
    if axis.years_are_guessed and array.name != "year":
        _warn_of_guessed_years(array, axis)
    if at is None:
        at = _last_value(values, int(np.searchsorted(years, required[-1])))
    by_season = {
        each.name: read(array, at, dataset, rain, dim, axis, [each])
        for each in samples
        if len(samples) > 1 and numbers.size > 4 * annual.size  # more often than quarterly
    }
    return Covariate(
        str(array.name or "covariate"),
        array.attrs.get("units"),
        values,
        years,
        check_at(at),
        by_season=by_season,
    )
