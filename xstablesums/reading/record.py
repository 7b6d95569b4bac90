"""Any input becomes one checked Record."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xstablesums._checks import listing, number
from xstablesums.cf import units
from xstablesums.cf.world_records import world_record
from xstablesums.estimator import methods
from xstablesums.estimator.base_durations import base_steps
from xstablesums.estimator.joint_maxima import Durations
from xstablesums.estimator.pipeline import Request
from xstablesums.estimator.series import Window
from xstablesums.estimator.settings import Settings
from xstablesums.reading import (
    covariates,
    durations,
    one_step,
    scaling_priors,
    sliding,
    time_and_rain,
)
from xstablesums.reading.covariates import AtLike, Covariate, CovariateLike
from xstablesums.reading.dates import sampling, seasons, time_axis
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.durations import Duration, DurationsLike
from xstablesums.reading.scaling_priors import MOMENT, PriorLike
from xstablesums.reading.sliding import SlidingLike


@dataclass(frozen=True)
class Reading:
    """The arguments of ``fit`` that say how to read the input."""

    dim: Hashable | None = None
    variable: Hashable | None = None
    season: seasons.SeasonLike | None = None
    steps_per_year: float | None = None
    units: str | None = None
    pool: str | Sequence[Hashable] | None = None
    durations: DurationsLike | None = None
    covariate: CovariateLike | None = None
    at: AtLike | None = None
    scaling_prior: PriorLike | None = None
    sliding: SlidingLike = False
    may_be_maxima: bool = False  # whether the method takes one maximum for each year or month
    needs_base_durations: bool = False  # whether it interpolates between fixed durations

    def check_has_covariate(self) -> None:
        for name in ("at", "scaling_prior"):
            if self.covariate is None and getattr(self, name) is not None:
                raise ValueError(
                    f"{name} needs a covariate, but there is none. Give covariate, or leave {name} out."
                )


@dataclass(frozen=True)
class Record:
    """The rain to fit, still unread."""

    dataset: xr.Dataset
    array: xr.DataArray
    dim: Hashable
    pool: tuple[Hashable, ...]
    samples: tuple[Sample, ...]
    by_season: bool  # whether results get a season dimension
    step: float | None  # seconds from one value to the next
    durations: tuple[Duration, ...]
    by_duration: bool  # whether results get a duration dimension
    units: str | None  # of the results
    covariate: Covariate | None
    base_windows: tuple[Window, ...] = ()  # of the base durations, if several are fitted
    sliding: bool = False  # whether levels are of a sliding window
    # In seconds, of maxima that have had the allowance for it.
    reading_interval: xr.Variable | None = None

    @property
    def forms_durations(self) -> bool:
        """Whether the fit adds the duration dimension. Maxima may come with it, and it then counts among the sites'."""
        return self.by_duration and durations.DURATION not in self.array.dims

    @property
    def has_given_durations(self) -> bool:
        """Whether maxima came with a duration dimension."""
        return self.by_duration and not self.forms_durations

    @property
    def world_records(self) -> xr.Variable:
        """For one value of the input, by any duration that it has."""
        seconds = np.array([self.step or each.seconds or np.nan for each in self.durations])
        records = xr.Variable(
            durations.DURATION, world_record(seconds, self.array.attrs.get("units"))
        )
        return records if self.has_given_durations else records[0]

    def request(
        self, sample: Sample, settings: Settings, windows: Sequence[Window] = ()
    ) -> Request:
        """What a kernel must know. It fits the durations' own windows, unless others are given."""
        windows = windows or [
            each.window for each in self.durations[: None if self.forms_durations else 1]
        ]
        together = Durations(tuple(each.days for each in windows), (1.0,) * len(windows))
        if self.has_given_durations:
            days = tuple((each.seconds or 0) / time_axis.DAY for each in self.durations)
            together = Durations(
                days, tuple(each.factor * each.depth_of_unit for each in self.durations)
            )
        joins = methods.named(settings.method)[0].joint_algorithm and len(together.days) > 1
        is_depth = not units.is_intensity(self.array.attrs.get("units"))
        return Request(
            settings,
            sample.timeline,
            tuple(windows),
            self.base_windows,
            at=self.covariate.at if self.covariate else (),
            world_records=tuple(self.world_records.values.ravel()),
            together=together if joins else None,
            sliding=self.sliding and self.reading_interval is None,
            adds_depths=self.forms_durations and is_depth and settings.counting != "steps",
        )

    @property
    def years(self) -> list[int]:
        """In which the seasons end; none without dates."""
        timelines = [sample.timeline for sample in self.samples if sample.months]
        return sorted({int(year) for each in timelines for year in each.years})

    @property
    def site_dims(self) -> tuple[Hashable, ...]:
        return tuple(dim for dim in self.array.dims if dim != self.dim and dim not in self.pool)

    def covariates(self, sample: Sample) -> list[xr.Variable]:
        """The covariate by year, and its prior's mean and variance by window. Nothing without a covariate."""
        if self.covariate is None:
            return []
        prior = self.covariate.prior
        if prior is None:
            prior = xr.DataArray(np.full(2, np.nan), dims=MOMENT)
        seconds = [each.days * time_axis.DAY for each in self.base_windows] or [
            each.seconds or time_axis.DAY
            for each in self.durations[: None if self.forms_durations else 1]
        ]
        by_window = scaling_priors.for_windows(
            prior, sample.name, seconds, durations.DURATION not in self.array.dims
        )
        return [
            self.covariate.for_sample(sample),
            by_window[{MOMENT: 0}],
            by_window[{MOMENT: 1}] ** 2,
        ]

    def select(self, sample: Sample) -> xr.Variable:
        """The sample's steps in time order. Dask input stays lazy."""
        first, last = sample.index.min(), sample.index.max()
        span = self.array.variable.isel({self.dim: slice(first, last + 1)})
        if span.chunks is None:  # read now: a file would be read once for each step picked
            span = span.compute()
        unbroken = np.array_equal(sample.index, np.arange(first, last + 1))
        return span if unbroken else span.isel({self.dim: sample.index - first})


def _pooled_dims(
    given: str | Sequence[Hashable] | None, choices: list[Hashable]
) -> tuple[Hashable, ...]:
    if given is None:
        return ()
    pool = (given,) if isinstance(given, str) else tuple(given)
    if not set(pool) <= set(choices) or len(set(pool)) < len(pool):
        raise ValueError(
            f"Cannot pool over {listing(pool)}. Choose from the dimensions {listing(choices)}."
        )
    return pool


def _check_has_sites(array: xr.DataArray, dim: Hashable) -> None:
    others = [other for other in array.dims if other != dim]
    if empty := [other for other in others if not array.sizes[other]]:
        raise ValueError(
            f"There are no sites: {listing(empty)} has length 0. Check the selection and its direction."
        )


def _needs_totals(reading: Reading, own_units: str | None) -> bool:
    """Whether values will be added up, or converted between a depth and a rate."""
    if reading.durations is not None:
        return True
    if not own_units or reading.units in (None, own_units):
        return False
    return units.is_rate(own_units) != units.is_rate(str(reading.units))


def _refuse_maxima(axis: time_axis.TimeAxis, per_year: float | None) -> None:
    if axis.dates and axis.dates.of_maxima:
        step = f"{axis.dates.step / time_axis.DAY:.0f} days"
    elif axis.years is not None and per_year is None:
        step = "one year"
    else:
        return
    raise one_step.NoExtremes(
        f"The time step is {step}. Monthly or annual totals hold no extremes to fit; give daily or sub-daily values. "
        "If these are maxima, such as Rx1day, use method='yearly_maxima'."
    )


def read(given: xr.Dataset | xr.DataArray, reading: Reading) -> Record:
    chosen, by_season = seasons.parse(reading.season)
    per_year = reading.steps_per_year
    if per_year is not None:
        per_year = number("steps_per_year", per_year, 1 if reading.may_be_maxima else 2, 4e7)

    dataset, dim, variable = time_and_rain.find_rain(given, reading.dim, reading.variable)
    array = dataset[variable]
    pool = _pooled_dims(reading.pool, [other for other in array.dims if other != dim])
    axis = time_axis.read(dataset, dim)
    _check_has_sites(array, dim)
    time_and_rain.warn_of_split_cells(array, dim)
    own_units = array.attrs.get("units")
    if axis.step is not None:
        one_step.check_forecast_steps(dataset, array, dim, axis.step)
        one_step.check_cell_methods(array, dim, axis.step, _needs_totals(reading, own_units))

    if not reading.may_be_maxima:
        _refuse_maxima(axis, per_year)
    elif axis.step is None and (axis.dates or (axis.years is not None and per_year is None)):
        one_step.check_maxima(dataset, array, dim)

    samples = [sampling.sample(axis, season, per_year) for season in chosen]
    shortest_season = min(sample.timeline.per_year for sample in samples)
    lengths: tuple[Duration, ...] = ()
    base: list[int] = []
    by_duration = reading.durations is not None
    if reading.may_be_maxima and axis.step is None and durations.DURATION not in pool:
        dataset, lengths = durations.of_maxima(dataset, variable, reading.durations, reading.units)
        array = dataset[variable]
    if lengths:
        by_duration, result_units = durations.DURATION in array.dims, reading.units or own_units
    elif reading.durations is None:
        factor = 1.0 if reading.units is None else units.factor(own_units, reading.units, axis.step)
        lengths = (durations.single_step(axis.step, shortest_season, factor),)
        result_units = reading.units or own_units
    else:
        counts = durations.parse(reading.durations, axis.step, shortest_season)
        assert axis.step is not None
        if durations.DURATION in array.dims:
            raise ValueError(
                "The result needs the name 'duration'. Rename that dimension of the input."
            )
        lengths, result_units = durations.with_units(counts, axis.step, own_units, reading.units)
        if reading.needs_base_durations:
            base = base_steps(counts[-1], axis.step, shortest_season)
        lead = max(counts + base) - 1
        samples = [sampling.sample(axis, season, per_year, lead) for season in chosen]

    is_maxima = reading.may_be_maxima and axis.step is None
    if (
        interval := sliding.interval(reading.sliding, array, dim, axis.step, is_maxima)
    ) is not None:
        array = sliding.with_allowance(array, interval, lengths)
        dataset = dataset.assign({variable: array})

    covariate = None
    if reading.covariate is not None:
        covariate = covariates.read(
            reading.covariate, reading.at, dataset, array, dim, axis, samples
        )
        if reading.scaling_prior is not None:
            sites = array.isel(dict.fromkeys([dim, *pool], 0), drop=True).to_dataset(name="sites")
            prior = scaling_priors.read(reading.scaling_prior, sites, covariate.units)
            covariate = replace(covariate, prior=prior)
    reading.check_has_covariate()

    members = math.prod(array.sizes[other] for other in pool)
    return Record(
        dataset=dataset,
        array=array,
        dim=dim,
        pool=pool,
        samples=tuple(sampling.pooled(sample, members) for sample in samples),
        by_season=by_season,
        step=axis.step,
        durations=lengths,
        by_duration=by_duration,
        units=result_units,
        covariate=covariate,
        sliding=interval is not None or bool(reading.sliding),
        reading_interval=interval,
        base_windows=tuple(
            durations.window(count, axis.step or 0) for count in base if len(base) > 1
        ),
    )
