"""The door: any input becomes one checked Record."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf import units
from xstablesums.estimator.groups import Steps
from xstablesums.estimator.settings import number
from xstablesums.reading import seasons, time_axis
from xstablesums.reading import time_and_rain as decoding
from xstablesums.reading.time_axis import Sample


@dataclass(frozen=True)
class Reading:
    """The arguments that say how to read the input."""

    dim: Hashable | None = None
    variable: Hashable | None = None
    season: seasons.SeasonLike | None = None
    steps_per_year: float | None = None
    units: str | None = None
    pool: str | Sequence[Hashable] | None = None


@dataclass(frozen=True)
class Record:
    """The rain to fit, still unread."""

    dataset: xr.Dataset
    array: xr.DataArray
    dim: Hashable
    pool: tuple[Hashable, ...]
    samples: tuple[Sample, ...]
    by_season: bool  # whether results get a season dimension
    step: float | None  # seconds
    units: str | None  # of the results
    factor: float  # from the input's units to those

    @property
    def site_dims(self) -> tuple[Hashable, ...]:
        return tuple(dim for dim in self.array.dims if dim != self.dim and dim not in self.pool)

    def steps(self, sample: Sample) -> Steps:
        members = int(np.prod([self.array.sizes[dim] for dim in self.pool]))
        return Steps(sample.steps_per_year, sample.time_of_day, sample.month, members)

    def select(self, sample: Sample) -> xr.Variable:
        """The season's steps in time order. Dask input stays lazy."""
        first, last = sample.index.min(), sample.index.max()
        span = self.array.variable.isel({self.dim: slice(first, last + 1)})
        if span.chunks is None:  # read now: a file would be read once for each step picked
            span = span.compute()
        unbroken = np.array_equal(sample.index, np.arange(first, last + 1))
        return span if unbroken else span.isel({self.dim: sample.index - first})


def read(given: xr.Dataset | xr.DataArray, reading: Reading) -> Record:
    chosen, by_season = seasons.parse(reading.season)
    per_year = reading.steps_per_year
    per_year = None if per_year is None else number("steps_per_year", per_year, 2, 4e7)
    dataset, dim, variable = decoding.find_rain(given, reading.dim, reading.variable)
    array = dataset[variable]
    pool = (
        ()
        if reading.pool is None
        else (reading.pool,)
        if isinstance(reading.pool, str)
        else tuple(reading.pool)
    )
    others = [other for other in array.dims if other != dim]
    if not set(pool) <= set(others) or len(set(pool)) < len(pool):
        raise ValueError(
            f"Cannot pool over {listing(pool)}. Choose from the dimensions {listing(others)}."
        )
    axis = time_axis.read(dataset, dim)
    if empty := [other for other in others if not array.sizes[other]]:
        raise ValueError(
            f"There are no sites: {listing(empty)} has length 0. Check the selection and its direction."
        )
    for other in others:
        lead = array[other].values
        if (
            lead.dtype.kind == "m"
            and lead.size > 1
            and axis.step
            and lead.max() <= np.timedelta64(int(axis.step), "s")
        ):
            raise ValueError(
                f"Time is split between {dim!r} and the forecast steps {other!r}, which are often running "
                "accumulations. Stack them into one axis of amounts for each step."
            )
    own_units = array.attrs.get("units")
    factor = 1.0 if reading.units is None else units.factor(own_units, reading.units, axis.step)
    samples = tuple(axis.sample(season, per_year) for season in chosen)
    return Record(
        dataset, array, dim, pool, samples, by_season, axis.step, reading.units or own_units, factor
    )
