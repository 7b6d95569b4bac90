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
from xstablesums.estimator.pipeline import Covariates
from xstablesums.execution import chunks
from xstablesums.execution.chunks import as_rows
from xstablesums.execution.plan import Delivery, Plan, plan_groups
from xstablesums.execution.sums import weighted_sums
from xstablesums.reading.covariates import YEAR
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.durations import DURATION
from xstablesums.reading.record import Record
from xstablesums.space.regions import Regions
from xstablesums.space.weights import RegionWeights

OUTPUT = "kernel output"

# From rows of steps, and any groups and covariates, to a row of numbers for each site.
Kernel = Callable[[Floats, Groups | None, Covariates | None], Floats]


def _arranged(
    record: Record, selected: xr.Variable, site_dims: Sequence[Hashable], reader: str = "load"
) -> da.Array:
    """The rain with its sites first, then pooled dimensions and time. Every block spans those, and any durations."""
    series = [*record.pool, record.dim]
    whole = [DURATION] * record.has_given_durations + series
    needed = (
        selected.nbytes
        / selected.sizes[record.dim]
        * sum(each.index.size for each in record.samples)
    )
    blocks = chunks.whole_series(selected.data, selected.get_axis_num(whole), reader, needed)
    return blocks.transpose(selected.get_axis_num([*site_dims, *series]))


def _finished(record: Record, result: xr.Variable) -> xr.Variable:
    """It is lazy only if the input was."""
    if record.array.chunks is None:
        is_split = any(len(each) > 1 for each in result.chunks or ()) or "region" in result.dims
        result = result.compute(scheduler="threads" if is_split else "synchronous")
    return result.transpose(*(dim for dim in record.site_dims if dim in result.dims), ..., OUTPUT)


def _covariates(
    record: Record, sample: Sample, site_dims: Sequence[Hashable], rain: da.Array
) -> list[da.Array]:
    """The fields of ``Covariates``, if there is one. Each has the rain's axes, and its chunks along the sites."""
    found = []
    for variable in record.covariates(sample):
        (last,) = set(variable.dims) - set(record.array.dims)
        sizes = {dim: record.array.sizes[dim] for dim in (*site_dims, *record.pool)}
        if last != YEAR:  # pooled members share their prior
            sizes |= dict.fromkeys(record.pool, 1)
        sizes[last] = variable.sizes[last]
        compact = variable.set_dims(list(sizes)).values
        blocks = [
            *rain.chunks[: len(site_dims)],
            *((n,) for n in list(sizes.values())[len(site_dims) :]),
        ]
        own_blocks = [
            each if size > 1 else 1 for each, size in zip(blocks, compact.shape, strict=True)
        ]
        found.append(
            da.broadcast_to(
                da.from_array(compact, tuple(own_blocks)), tuple(sizes.values()), tuple(blocks)
            )
        )
    return found


def _rows(block: Any, site_axes: int) -> tuple[np.ndarray, tuple[int, ...]]:
    """A block as rows, and the shape of its sites."""
    while isinstance(block, list):  # Dask wraps the one block along each axis that the output drops
        (block,) = block
    sites = block.shape[:site_axes]
    return as_rows(block).reshape(math.prod(sites), -1), sites


def _on_rows(kernel: Kernel, site_axes: int, block: Any, *of_covariate: Any) -> Floats:
    rows, sites = _rows(block, site_axes)
    fields = [_rows(each, site_axes)[0] for each in of_covariate]
    return kernel(rows, None, Covariates(*fields) if fields else None).reshape(*sites, -1)


def map_series(
    record: Record, sample: Sample, kernel: Kernel, width: int, weights: RegionWeights | None = None
) -> xr.Variable:
    """Apply a kernel to each site alone. It gives ``width`` numbers for each, which any weights sum by region."""
    # A site's durations are consecutive rows.
    site_dims = sorted(record.site_dims, key=lambda dim: dim == DURATION)
    rain = _arranged(record, record.select(sample), site_dims)
    sites = tuple(map(str, site_dims))
    inputs: list[Any] = []
    for i, array in enumerate([rain, *_covariates(record, sample, site_dims, rain)]):
        own_axes = (f"axis {axis} of input {i}" for axis in range(len(sites), rain.ndim))
        inputs += [array, (*sites, *own_axes)]
    result = da.blockwise(
        partial(_on_rows, kernel, len(sites)),
        (*sites, OUTPUT),
        *inputs,
        new_axes={OUTPUT: width},
        meta=np.empty((0,) * (len(sites) + 1)),
        token="stablesums",
    )
    by_site = xr.Variable((*site_dims, OUTPUT), result)
    return _finished(record, by_site if weights is None else weighted_sums(by_site, weights))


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
    """The rain or a field of the covariates, twice over.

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


def _fit(kernel: Kernel, groups: Groups, layers: np.ndarray, *of_covariate: Floats) -> Floats:
    """The kernel's result for each layer."""
    return np.stack(
        [
            kernel(rows, groups, Covariates(*fields) if fields else None)
            for rows, *fields in zip(layers, *of_covariate, strict=True)
        ]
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
    sources += [_Source(each, each) for each in _covariates(record, sample, site_dims, rain)]

    plan = plan_groups(regions.groups, rain.chunks[axes.layer : axes.site])
    name = "stablesums-" + da.core.tokenize(
        [each.home.name for each in sources], regions.groups, regions.dims, kernel
    )
    graph = _graph(name, plan, axes, sources, kernel, outside)
    result_chunks = (*rain.chunks[: axes.site], (outside.size,))
    return _finished(
        record, xr.Variable((*site_dims, OUTPUT), da.Array(graph, name, result_chunks, float))
    )
