"""From a record to a labelled fit: group the sites, run the kernel, label."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from xstablesums._compile import Floats
from xstablesums.analyses import per_region, scalings
from xstablesums.analyses.atlas import smoothing
from xstablesums.analyses.packing import Packing
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups, Tuning
from xstablesums.estimator.pipeline import Covariates, Request, fit_rows, parameter_names
from xstablesums.estimator.series.annual import YEARS
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.settings import Settings
from xstablesums.execution import graph
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.record import Record
from xstablesums.results import coordinates, descriptors, formats, metadata, related_curves
from xstablesums.results.stored import open_fit
from xstablesums.results.variables import (
    COVARIATE,
    DURATION,
    LEVELS,
    PARAMETERS,
    PERIOD,
    declared,
    is_in_level_units,
)
from xstablesums.space.regions import Regions, RegionsLike, describe, resolve
from xstablesums.space.smooth import Smooth
from xstablesums.space.weights import by_centre


@dataclass(frozen=True)
class RowFitter:
    """What each Dask task runs: fits rows of steps, each alone unless groups are given."""

    request: Request
    packing: Packing

    def __call__(
        self, rows: Floats, groups: Groups | None, covariates: Covariates | None
    ) -> Floats:
        if groups is None:
            groups = Groups.singles(len(rows), self.request.settings.tuning())
        return self.packing.pack(fit_rows(rows, groups, self.request, covariates))

    def outside(self) -> Floats:
        """The row of a site in no region."""
        known = {name: 0.0 for name, row in PARAMETERS.items() if row.dtype != "float64"}
        known["status"] = Status.OUTSIDE_REGIONS
        known["steps_per_year"] = self.request.timeline.per_year
        known["counted_by"] = self.request.settings.counted_by
        return self.packing.row_without_levels(known)


def _check_lengths(timeline: Timeline, tuning: Tuning) -> None:
    steps, total = timeline.segment_length, timeline.row_length
    if isinstance(tuning.k, int) and tuning.k >= total:
        raise ValueError(
            f"k={tuning.k} is out of range: the season has {total} steps. Choose a smaller k."
        )
    if isinstance(tuning.block_length, int) and tuning.block_length > min(steps, total // 2):
        raise ValueError(
            f"block_length={tuning.block_length} is out of range: a series has {steps} steps in the season, "
            "and a fit needs several blocks. Choose a shorter block."
        )


def _packing(record: Record, settings: Settings, names: list[str]) -> Packing:
    climates = [(COVARIATE, len(record.covariate.at))] if record.covariate else []
    return Packing(
        names=tuple(name for name in (*PARAMETERS, *YEARS) if name in names),
        windows=len(record.durations) if record.forms_durations else 1,
        by_duration=record.forms_durations,
        questions=(*climates, (PERIOD, len(settings.return_periods))),
    )


def _run(
    record: Record, sample: Sample, regions: Regions | None, settings: Settings, packing: Packing
) -> xr.Variable:
    """One season's packed rows."""
    fitter = RowFitter(record.request(sample, settings), packing)
    if regions is None:
        return graph.map_series(record, sample, fitter, packing.width)
    return graph.map_groups(record, sample, regions, fitter, fitter.outside())


def _described(
    numbers: dict[str, xr.Variable], record: Record, settings: Settings
) -> dict[str, xr.Variable]:
    """The kernel's numbers in the result's units, as its variables."""
    factors = [duration.factor for duration in record.durations]
    if set(factors) != {1}:
        factor = xr.Variable(DURATION, factors) if record.by_duration else factors[0]
        numbers = {
            name: x * factor if is_in_level_units(name) else x for name, x in numbers.items()
        }
    levels = [numbers[name] for name in LEVELS]
    variables = metadata.with_bounds(
        "return_level", levels, "return level", record.units, settings.confidence
    )
    variables["return_level"].attrs |= metadata.level_attrs(record, settings.counting)
    return variables | {
        name: declared(name, numbers[name], record.units) for name in numbers if name in PARAMETERS
    }


class _Fitted(NamedTuple):
    packing: Packing
    by_sample: list[xr.Variable]
    coords: dict[Hashable, Any]  # of the sites or regions
    ordering: related_curves.Ordering
    algorithms: list[int]


def _by_site(
    record: Record, regions: RegionsLike | None, sites: xr.Dataset, settings: Settings
) -> _Fitted:
    grouped = resolve(regions, sites, record, settings)
    tunings = grouped.groups.tunings if grouped else [settings.tuning()]
    used = list(dict.fromkeys(settings.method_for(tuning) for tuning in tunings))
    for sample in record.samples:
        for tuning in tunings:
            _check_lengths(sample.timeline, tuning)
    joins = bool(record.request(record.samples[0], settings).together)
    packing = _packing(record, settings, parameter_names(settings.method, bool(record.covariate)))
    by_sample = [_run(record, sample, grouped, settings, packing) for sample in record.samples]
    coords = dict(sites.coords.variables)
    if (
        regions is not None
        and not isinstance(regions, str)
        and grouped
        and grouped.labels is not None
    ):
        taken = "region" in sites.coords or "region" in sites.dims
        coords.setdefault("fit_region" if taken else "region", grouped.labels)
    return _Fitted(
        packing,
        by_sample,
        coords,
        related_curves.Ordering.of(used, joins),
        [each.joint_algorithm if joins else each.algorithm for each in used],
    )


def _by_region(
    record: Record, regions: RegionsLike, sites: xr.Dataset, settings: Settings
) -> _Fitted:
    weights = by_centre(regions, sites, record)
    packing = _packing(record, settings, per_region.parameter_names(bool(record.covariate)))
    by_sample = [
        per_region.run(record, sample, weights, record.request(sample, settings), packing)
        for sample in record.samples
    ]
    return _Fitted(
        packing,
        by_sample,
        per_region.coordinates(sites, weights),
        related_curves.Ordering(apart=not record.request(record.samples[0], settings).together),
        [settings.method_for(settings.tuning()).regional_algorithm],
    )


def fit(record: Record, regions: RegionsLike | None, settings: Settings) -> xr.Dataset:
    if isinstance(regions, Smooth):
        return smoothing.fit(record, regions, settings)
    sites = coordinates.sites_of(record, [regions] if isinstance(regions, str) else [])
    if settings.per_region and regions is not None:
        fitted, like = _by_region(record, regions, sites, settings), xr.DataArray()
    else:
        fitted, like = _by_site(record, regions, sites, settings), record.array

    packed, coords = coordinates.by_season(record, fitted.by_sample)
    coords |= fitted.coords | coordinates.questions(record, settings)
    numbers = fitted.packing.unpack(packed)
    variables = _described(numbers, record, settings)
    variables = related_curves.put_in_order(
        variables, related_curves.Layout.of(record), fitted.ordering
    )
    coords.update(related_curves.coordinate(variables).items())
    attrs = formats.fit_attrs(record, describe(regions), settings, fitted.algorithms)
    variables |= descriptors.for_curves(
        record, settings, variables["status"], [numbers[name] for name in YEARS]
    )
    if record.covariate:
        variables |= scalings.of_new_fit(open_fit(xr.Dataset(variables, coords, attrs)))
    return metadata.labelled(variables, coords, like, attrs)
