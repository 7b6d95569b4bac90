"""A fit with ``per_region``: summarise each site in its own chunk, sum over each region, and draw its curve."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.analyses.packing import Packing
from xstablesums.cf.names import grid_mappings
from xstablesums.estimator import regional
from xstablesums.estimator.pipeline import Covariates, Request, with_levels
from xstablesums.estimator.smooth.summaries import summarise
from xstablesums.execution import graph
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.durations import DURATION
from xstablesums.reading.record import Record
from xstablesums.space.weights import RegionWeights


@dataclass(frozen=True)
class _RegionFitter:
    request: Request
    packing: Packing

    @property
    def widths(self) -> dict[str, int]:
        return regional.widths(self.request.timeline.year_starts.size, bool(self.request.at))

    def of_sites(self, rows: Floats, _: object, covariates: Covariates | None) -> Floats:
        with np.errstate(all="ignore"):
            return np.hstack(
                list(map(regional.site_terms, summarise(rows, self.request, covariates)))
            )

    def of_regions(self, sums: Floats) -> Floats:
        """Packed rows, from the sums of ``of_sites`` along the last axis."""
        settings, windows = self.request.settings, self.packing.windows
        constants = {
            "algorithm": settings.method_for(settings.tuning()).regional_algorithm,
            "counted_by": settings.counted_by,
            "steps_per_year": self.request.timeline.per_year,
        }
        with np.errstate(all="ignore"):
            found = regional.curves_of(
                sums.reshape(-1, sums.shape[-1] // windows),
                self.widths,
                self.request.timeline.row_years,
            )
            if together := self.request.together:
                found = regional.joined_durations(found, together)
            found |= {
                name: np.full(found["status"].size, float(x)) for name, x in constants.items()
            }
            fitted = with_levels(
                {name: each.reshape(-1, windows) for name, each in found.items()}, self.request
            )
        return self.packing.pack(fitted).reshape(*sums.shape[:-1], -1)


def parameter_names(has_covariate: bool) -> list[str]:
    return ["algorithm", "counted_by", "steps_per_year", *regional.parameter_names(has_covariate)]


def run(
    record: Record, sample: Sample, weights: RegionWeights, request: Request, packing: Packing
) -> xr.Variable:
    """One season's packed rows, along ``region``."""
    fitter = _RegionFitter(request, packing)
    width = packing.windows * sum(fitter.widths.values())
    durations = [DURATION] * record.has_given_durations
    return xr.apply_ufunc(
        fitter.of_regions,
        graph.map_series(record, sample, fitter.of_sites, width, weights),
        input_core_dims=[[*durations, graph.OUTPUT]],
        output_core_dims=[[*durations, "packed"]],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"packed": packing.width}},
        output_dtypes=[float],
    )


def coordinates(sites: xr.Dataset, weights: RegionWeights) -> dict[Hashable, Any]:
    """The regions' names, and what describes the other dimensions."""
    others = sites.drop_dims(weights.dims).drop_vars(grid_mappings(sites))
    return dict(others.coords.variables) | {
        "region": xr.Variable("region", weights.names, {"long_name": "region"})
    }
