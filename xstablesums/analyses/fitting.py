"""From a record to a labelled fit: group the sites, run the kernel, label."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.estimator.fit_rows import Packing, fit_rows
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.tuning import Tuning
from xstablesums.execution import graph
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.durations import Duration
from xstablesums.reading.record import Record
from xstablesums.results import climates, coordinates, formats, integrity, metadata, relatives
from xstablesums.results.variables import (
    COVARIATE,
    DURATION,
    PARAMETERS,
    PERIOD,
    declared,
    parameters_of,
)
from xstablesums.space.regions import Regions, RegionsLike, describe, resolve


@dataclass(frozen=True)
class RowFitter:
    """What each Dask task runs: fits rows of steps, each alone unless groups are given.

    A site's output is one packed row for each duration, end to end.
    """

    timeline: Timeline
    packing: Packing
    durations: tuple[Duration, ...]

    def __call__(
        self, values: np.ndarray, groups: Groups | None, covariate: Floats | None
    ) -> Floats:
        packing = self.packing
        if groups is None:
            groups = Groups.singles(np.arange(len(values)), packing.settings.tuning())
        windows = [duration.window for duration in self.durations]
        output = fit_rows(values, groups, self.timeline, windows, packing, covariate)
        in_rain_units = [packing.column(name) for name in packing.names if PARAMETERS[name].is_rain]
        in_rain_units += range(len(packing.names), packing.width)
        output[..., in_rain_units] *= np.array([[duration.factor] for duration in self.durations])
        return output.reshape(len(output), -1)

    def outside(self) -> Floats:
        """The row of a site in no region."""
        row = np.full(self.packing.width, np.nan)
        for name in self.packing.names:
            if PARAMETERS[name].dtype != "float64":
                row[self.packing.column(name)] = 0
        row[self.packing.column("status")] = Status.OUTSIDE_REGIONS
        row[self.packing.column("steps_per_year")] = self.timeline.per_year
        row[self.packing.column("counted_by")] = self.packing.settings.counted_by
        return np.tile(row, len(self.durations))


def _check_lengths(timeline: Timeline, tuning: Tuning) -> None:
    steps, total = timeline.segment_length, timeline.row_length
    if tuning.k and tuning.k >= total:
        raise ValueError(
            f"k={tuning.k} is out of range: the season has {total} steps. Choose a smaller k."
        )
    if isinstance(tuning.block_length, int) and tuning.block_length > min(steps, total // 2):
        raise ValueError(
            f"block_length={tuning.block_length} is out of range: a series has {steps} steps in the season, "
            "and a fit needs several blocks. Choose a shorter block."
        )


def _run(record: Record, sample: Sample, regions: Regions | None, packing: Packing) -> xr.Variable:
    """One season's packed rows, by duration if there are several."""
    fitter = RowFitter(sample.timeline, packing, record.durations)
    if regions is None:
        rows = graph.map_series(record, sample, fitter, packing.width * len(record.durations))
    else:
        rows = graph.map_groups(record, sample, regions, fitter, fitter.outside())
    if not record.by_duration:
        return rows
    parted = rows.data.reshape(*rows.shape[:-1], len(record.durations), packing.width)
    return xr.Variable((*rows.dims[:-1], DURATION, graph.OUTPUT), parted).transpose(DURATION, ...)


def _unpacked(packed: xr.Variable, packing: Packing, units: str | None) -> dict[str, xr.Variable]:
    """The result's variables."""
    settings = packing.settings
    questions = {COVARIATE: len(packing.at)} if packing.at else {}
    questions[PERIOD] = len(settings.return_periods)
    dims, shape = (*packed.dims[:-1], *questions), (*packed.shape[:-1], *questions.values())
    levels = [
        xr.Variable(dims, packed.data[..., place].reshape(shape)).transpose(
            PERIOD, *list(questions)[:-1], ...
        )
        for place in packing.levels
    ]
    variables = metadata.with_bounds(
        "return_level", levels, "return level", units, settings.confidence
    )
    for name in parameters_of(settings.method, bool(packing.at)):
        variables[name] = declared(name, packed[..., packing.column(name)], units)
    return variables


def fit(record: Record, regions: RegionsLike | None, settings: Settings) -> xr.Dataset:
    label_variables = [regions] if isinstance(regions, str) else []
    sites = coordinates.sites_of(record, label_variables)
    grouped = resolve(regions, sites, record, settings)

    tunings = grouped.groups.tunings if grouped else [settings.tuning()]
    used = [settings.method_for(tuning) for tuning in tunings]
    capped = any(method.capped_by_longer_seasons for method in used)
    for sample in record.samples:
        for tuning in tunings:
            _check_lengths(sample.timeline, tuning)

    packing = Packing(settings, record.covariate.at if record.covariate else ())
    by_sample = [_run(record, sample, grouped, packing) for sample in record.samples]
    packed, coords = coordinates.by_season(record, by_sample)

    coords |= sites.coords.variables
    coords[PERIOD] = coordinates.period_coordinate(settings.return_periods, settings.counted_by)
    if record.by_duration:
        coords[DURATION] = coordinates.duration_coordinate(record)
    if regions is not None and not label_variables and grouped and grouped.labels is not None:
        taken = "region" in sites.coords or "region" in sites.dims
        coords.setdefault("fit_region" if taken else "region", grouped.labels)
    variables = _unpacked(packed, packing, record.units)
    variables["return_level"].attrs |= metadata.level_attrs(record, settings.counting)
    variables = relatives.put_in_order(variables, record, capped)
    if covariate := record.covariate:
        coords[COVARIATE] = climates.coordinate(covariate.at, covariate.name, covariate.units)
        variables["caution"] = climates.caution_at(variables, coords[COVARIATE])
        variables |= climates.scaling_in_percent(
            variables, covariate.name, covariate.units, settings.confidence
        )
    attrs = formats.fit_attrs(record, describe(regions), settings, related="relation" in variables)
    variables |= integrity.marks(variables["status"], record.step, record.units)
    return metadata.labelled(variables, coords, record.array, attrs)
