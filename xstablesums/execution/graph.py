"""Running one kernel for each chunk. Regions may cross chunks; the graph grows with the chunks alone."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series.transposing import as_rows
from xstablesums.execution import chunks
from xstablesums.execution.plan import Delivery, Plan, plan_groups
from xstablesums.reading.covariates import YEAR
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.record import Record
from xstablesums.space.regions import Regions

OUTPUT = "kernel output"

# From rows of steps, their groups if any, and their covariate by year if any, to a row of numbers for each site.
Kernel = Callable[[np.ndarray, Groups | None, Floats | None], Floats]


def _arranged(
    record: Record, selected: xr.Variable, site_dims: Sequence[Hashable], reader: str = "load"
) -> da.Array:
    """The rain with its sites first, then pooled dimensions and time, which every block spans."""
    series = [*record.pool, record.dim]
    blocks = chunks.whole_series(selected.data, selected.get_axis_num(series), reader)
    return blocks.transpose(selected.get_axis_num([*site_dims, *series]))


def _finished(record: Record, result: da.Array, site_dims: Sequence[Hashable]) -> xr.Variable:
    """The result with its dimensions named. It is lazy only if the input was."""
    if record.array.chunks is None:
        result = result.compute(scheduler="threads" if result.npartitions > 1 else "synchronous")
    return xr.Variable((*site_dims, OUTPUT), result).transpose(*record.site_dims, OUTPUT)


def _covariate(
    record: Record, sample: Sample, site_dims: Sequence[Hashable], rain: da.Array
) -> da.Array | None:
    """Arranged and chunked as the rain is, with years in place of steps."""
    if (by_year := record.climate(sample)) is None:
        return None
    sizes = {dim: record.array.sizes[dim] for dim in (*site_dims, *record.pool)} | {
        YEAR: by_year.sizes[YEAR]
    }
    blocks = (*rain.chunks[:-1], (sizes[YEAR],))
    compact = by_year.set_dims(list(sizes)).values
    own_blocks = [each if size > 1 else 1 for each, size in zip(blocks, compact.shape, strict=True)]
    return da.broadcast_to(da.from_array(compact, own_blocks), tuple(sizes.values()), blocks)


def _rows(block: Any, site_axes: int) -> tuple[np.ndarray, tuple[int, ...]]:
    """A block as rows, and the shape of its sites."""
    while isinstance(block, list):  # Dask wraps the one block along each axis that the output drops
        (block,) = block
    sites = block.shape[:site_axes]
    return as_rows(block).reshape(math.prod(sites), -1), sites


def _on_rows(kernel: Kernel, site_axes: int, block: Any, covariate: Any) -> Floats:
    rows, sites = _rows(block, site_axes)
    by_year = None if covariate is None else _rows(covariate, site_axes)[0]
    return kernel(rows, None, by_year).reshape(*sites, -1)


def map_series(record: Record, sample: Sample, kernel: Kernel, width: int) -> xr.Variable:
    """Apply a kernel to each site alone. It gives ``width`` numbers for each."""
    rain = _arranged(record, record.select(sample), record.site_dims)
    covariate = _covariate(record, sample, record.site_dims, rain)
    site_axes = len(record.site_dims)
    output_axis, year_axis = -1, -2  # labels that no axis of the rain has
    result = da.blockwise(
        partial(_on_rows, kernel, site_axes),
        (*range(site_axes), output_axis),
        rain,
        tuple(range(rain.ndim)),
        covariate,
        None if covariate is None else (*range(rain.ndim - 1), year_axis),
        new_axes={output_axis: width},
        meta=np.empty((0,) * (site_axes + 1)),
        token="stablesums",
    )
    return _finished(record, result, record.site_dims)


@dataclass(frozen=True)
class _Axes:
    """How many axes of each kind the arranged rain has, in this order.

    A layer is one copy of the regions' grid, such as an ensemble member. The same plan applies to every layer.
    """

    layer: int
    grid: int
    series: int  # pooled dimensions and time

    @property
    def site(self) -> int:
        return self.layer + self.grid


class _Source(NamedTuple):
    """The rain or the covariate, twice over.

    A task reads its home block from one and any other from the second. They hold the same values, but under a memory
    limit they load apart, so that no block waits in memory for its neighbours' tasks.
    """

    home: da.Array
    halo: da.Array


def _take(places: Integers, axes: _Axes, block: np.ndarray) -> np.ndarray:
    """Some of a block's sites, as layers by sites by steps."""
    layer_count = math.prod(block.shape[: axes.layer])
    grid_shape = block.shape[axes.layer : axes.site]
    if places.size < math.prod(grid_shape):
        every_layer = (slice(None),) * axes.layer
        block = block[every_layer + np.unravel_index(places, grid_shape)]
    return as_rows(block).reshape(layer_count, places.size, -1)


def _joined(*taken: np.ndarray) -> np.ndarray:
    return np.hstack(taken) if len(taken) > 1 else taken[0]  # joining would copy a lone piece


def _fit(
    kernel: Kernel, groups: Groups, layers: np.ndarray, covariates: Floats | None = None
) -> Floats:
    """The kernel's result for each layer."""
    by_layer = [None] * len(layers) if covariates is None else covariates
    return np.stack(
        [kernel(rows, groups, each) for rows, each in zip(layers, by_layer, strict=True)]
    )


def _deliver(
    shape: list[int], axes: _Axes, outside: Floats, deliveries: Sequence[Delivery], *fits: Floats
) -> Floats:
    """One block of the result, from the fit behind each of its deliveries."""
    layer_count = math.prod(shape[: axes.layer])
    site_count = math.prod(shape[axes.layer :])
    block = np.tile(outside, (layer_count, site_count, 1))
    for delivery, fit in zip(deliveries, fits, strict=True):
        block[:, delivery.places] = fit[:, delivery.rows]
    return block.reshape(*shape, -1)


def _graph(
    name: str,
    plan: Plan,
    axes: _Axes,
    sources: Sequence[_Source],
    kernel: Kernel,
    outside: Floats,
) -> HighLevelGraph:
    """Take, fit and deliver as planned, in each block of layers."""
    rain = sources[0].home
    layer_blocks = list(np.ndindex(*rain.numblocks[: axes.layer]))
    grid_blocks = list(np.ndindex(*rain.numblocks[axes.layer : axes.site]))
    whole_series = (0,) * axes.series
    graph: dict = {}

    for number, task in enumerate(plan.tasks):
        for layer in layer_blocks:
            rows_keys = []
            for i, source in enumerate(sources):
                take_keys = []
                for take in task.takes:
                    array = source.home if take.block == task.home else source.halo
                    block_key = (array.name, *layer, *grid_blocks[take.block], *whole_series)
                    take_keys.append((f"take-{name}", i, number, take.block, *layer))
                    graph[take_keys[-1]] = (partial(_take, take.places, axes), block_key)
                rows_keys.append((f"rows-{name}", i, number, *layer))
                graph[rows_keys[-1]] = (_joined, *take_keys)
            graph[f"fit-{name}", number, *layer] = (partial(_fit, kernel, task.groups), *rows_keys)

    for layer in layer_blocks:
        for grid_block, deliveries in zip(grid_blocks, plan.deliveries, strict=True):
            block = (*layer, *grid_block)
            shape = [rain.chunks[axis][index] for axis, index in enumerate(block)]
            fit_keys = [(f"fit-{name}", delivery.task, *layer) for delivery in deliveries]
            graph[name, *block, 0] = (
                partial(_deliver, shape, axes, outside, deliveries),
                *fit_keys,
            )

    arrays = [array for source in sources for array in source]
    return HighLevelGraph.from_collections(name, graph, dependencies=arrays)  # type: ignore[arg-type]


def map_groups(
    record: Record, sample: Sample, regions: Regions, kernel: Kernel, outside: Floats
) -> xr.Variable:
    """Apply a kernel to groups of sites. Sites that no group serves get the row ``outside``."""
    layer_dims = [dim for dim in record.site_dims if dim not in regions.dims]
    site_dims = [*layer_dims, *regions.dims]
    selected = record.select(sample)
    rain = _arranged(record, selected, site_dims)
    halo = _arranged(record, selected, site_dims, reader="halo")
    axes = _Axes(layer=len(layer_dims), grid=len(regions.dims), series=rain.ndim - len(site_dims))

    sources = [_Source(rain, halo)]
    if (covariate := _covariate(record, sample, site_dims, rain)) is not None:
        sources.append(_Source(covariate, covariate))

    plan = plan_groups(regions.groups, rain.chunks[axes.layer : axes.site])
    name = "stablesums-" + da.core.tokenize(
        [each.home.name for each in sources], regions.groups, regions.dims, kernel
    )
    graph = _graph(name, plan, axes, sources, kernel, outside)
    result_chunks = (*rain.chunks[: axes.site], (outside.size,))
    return _finished(record, da.Array(graph, name, result_chunks, float), site_dims)
