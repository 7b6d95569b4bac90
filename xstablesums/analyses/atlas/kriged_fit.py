"""From the summaries of a network's sites to a fit at some places, which may be those sites."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.analyses import scalings
from xstablesums.analyses.asking import ask
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.flags import Status
from xstablesums.estimator.smooth.at_places import Network, curves_at, output_names
from xstablesums.estimator.smooth.network import Sites
from xstablesums.reading.dates.spacing import DAY
from xstablesums.results import metadata, related_curves
from xstablesums.results.stored import open_fit
from xstablesums.results.variables import (
    BASE_DURATION,
    DURATION,
    PERIOD,
    declared,
    is_in_level_units,
)
from xstablesums.space.smooth import Located

COLUMN = "column of the summaries"
_CURVES_A_CHUNK = 300_000  # by judgement, to keep a task to a few hundred megabytes
_OUTPUT = ("kriged column", "kriged duration", "kriged place")


@dataclass(frozen=True)
class Kriger:
    """What each task runs: one season and member of the whole network."""

    names: list[str]  # of the summaries' columns
    base: Floats  # the base durations in seconds, or one NaN if there are no durations to join
    wanted: Floats  # likewise
    gauges: Sites
    places: Sites | None
    shared_covariate: bool

    @property
    def outputs(self) -> list[str]:
        return output_names("own_slope" in self.names)

    def __call__(self, summaries: Floats, is_intensity: bool) -> Floats:
        """From columns by base durations by sites, to ``outputs`` by durations by places."""
        flat = summaries.reshape(*summaries.shape[:2], -1).astype(float)
        # Joining fits can leave base durations that this one never had.
        rows = np.flatnonzero(np.isfinite(flat[0]).any(axis=1) | np.isnan(flat[0]).all())
        rows = rows[np.argsort(self.base[rows])]
        # It also repeats the summaries of a fit that had only one.
        if (
            np.array_equal(flat[:, rows], flat[:, rows[[0] * rows.size]], equal_nan=True)
            and self.wanted.size == 1 < rows.size
        ):
            return replace(self, base=self.wanted)(summaries[:, rows[:1]], is_intensity)
        columns = dict(zip(self.names, flat[:, rows], strict=True))
        base, reached = self.base[rows], ~(self.wanted > self.base[rows].max() * (1 + 1e-9))
        wanted = np.where(reached, self.wanted, base.max())
        power = int(is_intensity and rows.size > 1)  # durations are put in order as depths
        columns["own_level"] = columns["own_level"] * base[:, None] ** power
        network = Network(columns, base / DAY, self.gauges, self.shared_covariate)
        found = curves_at(network, wanted / DAY, self.places)
        stacked = np.array(
            [
                found[name] / wanted[:, None] ** (power * is_in_level_units(name))
                for name in self.outputs
            ]
        )
        stacked[2:, ~reached], stacked[0, ~reached] = np.nan, Status.NO_DATA
        return stacked


def pieces(sizes: Mapping[Hashable, int], durations: int = 1, fewest: int = 1) -> list[slice]:
    """Of places in C order: whole rows of their first dimension, few enough in each for so many durations."""
    total, row = math.prod(sizes.values()), math.prod(list(sizes.values())[1:])
    step = row * max(max(_CURVES_A_CHUNK // durations, fewest) // row, 1)
    return [slice(start, min(start + step, total)) for start in range(0, total, step)]


def kriged_variables(
    summaries: xr.Variable,
    is_intensity: xr.Variable,
    kriger: Kriger,
    gauges: Located,
    places: Located,
    by_duration: bool,
    units: str | None,
) -> dict[str, xr.Variable]:
    """The curves and their flags. ``summaries`` lies along ``COLUMN``, ``BASE_DURATION``, the gauges and any more."""
    core = [COLUMN, BASE_DURATION, *gauges.sizes]
    if summaries.chunks is not None:
        summaries = summaries.chunk({dim: -1 if dim in core else 1 for dim in summaries.dims})

    def at(some: slice) -> xr.Variable:
        sizes = len(kriger.outputs), kriger.wanted.size, some.stop - some.start
        return xr.apply_ufunc(
            replace(kriger, places=kriger.places and kriger.places.rows(some)),
            summaries,
            is_intensity,
            input_core_dims=[core, []],
            output_core_dims=[_OUTPUT],
            vectorize=True,
            dask="parallelized",
            dask_gufunc_kwargs={
                "allow_rechunk": True,
                "output_sizes": dict(zip(_OUTPUT, sizes, strict=True)),
            },
            output_dtypes=[float],
        )

    # Each task fits the network anew, so it must have many more places than gauges.
    count, durations = len(gauges.sites.points), max(kriger.base.size, kriger.wanted.size)
    if kriger.places:
        found = xr.Variable.concat(
            list(map(at, pieces(places.sizes, durations, 4 * count))), _OUTPUT[-1]
        )
    elif (found := at(slice(0, count))).chunks:
        found = found.chunk(
            {_OUTPUT[-1]: tuple(each.stop - each.start for each in pieces(places.sizes, durations))}
        )
    layers, variables = found.dims[:-3], {}
    order = ["season"] * ("season" in layers) + [DURATION] * by_duration
    for i, name in enumerate(kriger.outputs):
        shape = (*found.shape[:-3], *[kriger.wanted.size] * by_duration, *places.sizes.values())
        dims = (*layers, *[DURATION] * by_duration, *places.sizes)
        whole = xr.Variable(dims, found.data[..., i, :, :].reshape(shape))
        variables[name] = declared(name, whole.transpose(*order, ...), units)
    return variables


def _median_size(errors: Floats, axes: int) -> Floats:
    flat = np.abs(errors.reshape(*errors.shape[:-axes], -1))
    found = np.full(flat.shape[:-1], np.nan)
    known = np.isfinite(flat).any(axis=-1)
    found[known] = np.nanmedian(flat[known], axis=-1)
    return found


def median_error(errors: xr.Variable, gauges: Located, like: xr.Variable) -> xr.Variable:
    """The size of the typical ``left_out_error`` of the network, at every place."""
    median = xr.apply_ufunc(
        _median_size,
        errors,
        kwargs={"axes": len(gauges.sizes)},
        input_core_dims=[list(gauges.sizes)],
        dask="parallelized",
        dask_gufunc_kwargs={"allow_rechunk": True},
        output_dtypes=[float],
    )
    return declared("median_left_out_error", xr.zeros_like(like, float) + median)


def with_levels(
    variables: dict[str, xr.Variable],
    coords: dict[Hashable, Any],
    layout: related_curves.Layout,
    like: xr.DataArray,
    attrs: dict[str, Any],
    level_attrs: Mapping[str, Any],
) -> xr.Dataset:
    """The fit, from all that draws its curves. ``coords`` hold the periods and any climates."""
    variables = related_curves.put_in_order(variables, layout, related_curves.Ordering())
    coords = coords | related_curves.coordinate(variables)
    fit = open_fit(xr.Dataset(variables, coords, attrs)).in_climate(None)
    confidence = fit.settings.confidence
    periods = fit.dataset.variables[PERIOD].to_base_variable()
    levels = ask(Curves.level_with_bounds, [fit], [periods], 3)
    answers = metadata.with_bounds("return_level", levels, "return level", fit.units, confidence)
    answers["return_level"].attrs.update(level_attrs)
    variables = answers | variables
    if fit.at is not None:
        variables |= scalings.of_new_fit(replace(fit, at=None))
    return metadata.labelled(variables, coords, like, attrs)
