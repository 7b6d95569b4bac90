"""From a record to a labelled fit: group the sites, run the kernel, label."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.estimator.chunk import fit_chunk
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups, Steps
from xstablesums.estimator.settings import Settings
from xstablesums.execution import graph
from xstablesums.reading.record import Record
from xstablesums.reading.time_axis import Sample
from xstablesums.results import metadata
from xstablesums.results.variables import FORMAT, PARAMETERS, PERIOD, parameters_of
from xstablesums.space.regions import Regions, RegionsLike, describe, resolve


@dataclass(frozen=True)
class Kernel:
    """Fits rows of steps, each alone unless groups are given."""

    steps: Steps
    settings: Settings
    factor: float

    @property
    def names(self) -> list[str]:
        return parameters_of(self.settings.method)

    @property
    def width(self) -> int:
        return len(self.names) + 3 * len(self.settings.return_periods)

    def __call__(self, values: np.ndarray, groups: Groups | None = None) -> Floats:
        if groups is None:
            sites = np.arange(len(values))
            groups = Groups.singles(sites, np.zeros_like(sites), (self.settings.tuning(),))
        result = fit_chunk(values, groups, self.steps, self.settings, self.names)
        result[:, [i for i, name in enumerate(self.names) if PARAMETERS[name].is_rain]] *= (
            self.factor
        )
        result[:, len(self.names) :] *= self.factor
        return result

    def outside(self) -> Floats:
        """The row of a site in no region."""
        known = {"status": Status.OUTSIDE_REGIONS, "steps_per_year": self.steps.per_year}
        row = np.full(self.width, np.nan)
        row[: len(self.names)] = [
            known.get(n, np.nan if PARAMETERS[n].dtype == "float64" else 0) for n in self.names
        ]
        return row


def check_lengths(record: Record, settings: Settings, regions: Regions | None = None) -> None:
    for sample in record.samples:
        steps, total = sample.index.size, sample.index.size * record.steps(sample).segments
        for tuning in regions.groups.tunings if regions else [settings.tuning()]:
            if tuning.k >= total:
                raise ValueError(
                    f"k={tuning.k} is out of range: the season has {total} steps. Choose a smaller k."
                )
            if tuning.block_length > min(steps, total // 2):
                raise ValueError(
                    f"block_length={tuning.block_length} is out of range: a series has {steps} steps in the season, "
                    "and a fit needs several blocks. Choose a shorter block."
                )


def _run(
    record: Record, sample: Sample, regions: Regions | None, settings: Settings
) -> xr.Variable:
    kernel = Kernel(record.steps(sample), settings, record.factor)
    if regions is None:
        return graph.map_series(record, sample, kernel, kernel.width)
    return graph.map_groups(record, sample, regions, kernel, kernel.outside())


def _attrs(record: Record, regions: RegionsLike | None, settings: Settings) -> dict[str, Any]:
    seasons = [sample.name for sample in record.samples]
    arguments = {
        "dim": record.dim,
        "variable": record.array.name,
        "season": seasons if record.by_season else seasons[0],
        "regions": describe(regions),
        "units": record.units,
        "pool": record.pool,
    }
    for name, value in asdict(settings).items():
        arguments[name] = (
            {str(key): entry for key, entry in value.items()} if isinstance(value, dict) else value
        )
    text = json.dumps(arguments, default=str)
    title = f"Return levels of {record.array.name} by {settings.method.replace('_', ' ')}"
    attrs = metadata.global_attrs(
        title, f"fit of {record.array.name!r}, season {seasons}", record.dataset.attrs
    )
    attrs |= {"xstablesums_format": np.int32(FORMAT), "xstablesums_settings": text}
    attrs["season_months"] = json.dumps(
        {sample.name: sorted(sample.months) for sample in record.samples}
    )
    return attrs | ({"time_step_seconds": record.step} if record.step else {})


def fit(record: Record, regions: RegionsLike | None, settings: Settings) -> xr.Dataset:
    sites = metadata.sites_of(record, [regions] if isinstance(regions, str) else [])
    grouped = resolve(regions, sites, record, settings)
    check_lengths(record, settings, grouped)
    packed, coords = metadata.by_season(
        record, [_run(record, sample, grouped, settings) for sample in record.samples]
    )

    names, count = parameters_of(settings.method), len(settings.return_periods)
    by_period = xr.Variable((*packed.dims[:-1], PERIOD), packed.data[..., len(names) :]).transpose(
        PERIOD, ...
    )
    levels = [by_period[i * count : (i + 1) * count] for i in range(3)]
    variables = metadata.with_bounds(
        "return_level", levels, "return level", record.units, settings.confidence
    )
    for i, name in enumerate(names):
        declared = PARAMETERS[name]
        variables[name] = xr.Variable(
            packed.dims[:-1],
            packed.data[..., i].astype(declared.dtype),
            declared.attrs(record.units),
        )

    coords |= {
        **sites.coords.variables,
        PERIOD: metadata.period_coordinate(settings.return_periods),
    }
    if (
        grouped
        and grouped.labels is not None
        and regions is not None
        and not isinstance(regions, str)
    ):
        coords.setdefault(
            "fit_region" if "region" in sites.coords or "region" in sites.dims else "region",
            grouped.labels,
        )
    return metadata.labelled(variables, coords, record.array, _attrs(record, regions, settings))
