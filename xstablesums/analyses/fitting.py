"""From a record to a labelled fit: group the sites, run the kernel, label."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.estimator import methods
from xstablesums.estimator.fit_rows import Packing, fit_rows
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.tuning import Tuning
from xstablesums.execution import graph
from xstablesums.reading.record import Record
from xstablesums.reading.sampling import Sample
from xstablesums.results import coordinates, formats, metadata, relatives
from xstablesums.results.variables import PARAMETERS, PERIOD, declared, parameters_of
from xstablesums.space.regions import Regions, RegionsLike, describe, resolve


@dataclass(frozen=True)
class RowFitter:
    """What each Dask task runs: fits rows of steps, each alone unless groups are given."""

    timeline: Timeline
    packing: Packing
    factor: float  # from the input's units to the result's

    def __call__(self, values: np.ndarray, groups: Groups | None = None) -> Floats:
        packing = self.packing
        if groups is None:
            groups = Groups.singles(np.arange(len(values)), packing.settings.tuning())
        output = fit_rows(values, groups, self.timeline, packing)
        for name in parameters_of(packing.settings.method):
            if PARAMETERS[name].is_rain:
                output[:, packing.column(name)] *= self.factor
        for place in packing.levels:
            output[:, place] *= self.factor
        return output

    def outside(self) -> Floats:
        """The row of a site in no region."""
        row = np.full(self.packing.width, np.nan)
        for name in parameters_of(self.packing.settings.method):
            if PARAMETERS[name].dtype != "float64":
                row[self.packing.column(name)] = 0
        row[self.packing.column("status")] = Status.OUTSIDE_REGIONS
        row[self.packing.column("steps_per_year")] = self.timeline.per_year
        return row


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
    """One season's packed rows."""
    fitter = RowFitter(sample.timeline, packing, record.duration.factor)
    if regions is None:
        return graph.map_series(record, sample, fitter, packing.width)
    return graph.map_groups(record, sample, regions, fitter, fitter.outside())


def _unpacked(packed: xr.Variable, packing: Packing, units: str | None) -> dict[str, xr.Variable]:
    """The result's variables."""
    settings, dims = packing.settings, packed.dims[:-1]
    levels = [
        xr.Variable((*dims, PERIOD), packed.data[..., place]).transpose(PERIOD, ...)
        for place in packing.levels
    ]
    variables = metadata.with_bounds(
        "return_level", levels, "return level", units, settings.confidence
    )
    for name in parameters_of(settings.method):
        variables[name] = declared(name, packed[..., packing.column(name)], units)
    return variables


def fit(record: Record, regions: RegionsLike | None, settings: Settings) -> xr.Dataset:
    label_variables = [regions] if isinstance(regions, str) else []
    sites = coordinates.sites_of(record, label_variables)
    grouped = resolve(regions, sites, record, settings)

    tunings = grouped.groups.tunings if grouped else [settings.tuning()]
    for sample in record.samples:
        for tuning in tunings:
            _check_lengths(sample.timeline, tuning)

    packing = Packing(settings)
    by_sample = [_run(record, sample, grouped, packing) for sample in record.samples]
    packed, coords = coordinates.by_season(record, by_sample)

    coords |= sites.coords.variables
    coords[PERIOD] = coordinates.period_coordinate(settings.return_periods)
    if regions is not None and not label_variables and grouped and grouped.labels is not None:
        taken = "region" in sites.coords or "region" in sites.dims
        coords.setdefault("fit_region" if taken else "region", grouped.labels)
    variables = _unpacked(packed, packing, record.units)
    used = {methods.choose(settings.method, tuning) for tuning in tunings}
    relation = relatives.relation(record, any(m and m.capped_by_longer_seasons for m in used))
    if relation is not None:
        variables = relatives.put_in_order(variables, relation)
    attrs = formats.fit_attrs(record, describe(regions), settings, related=relation is not None)
    return metadata.labelled(variables, coords, record.array, attrs)
