"""Running one kernel for each chunk. Regions may cross chunks; the graph grows with the chunks alone."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series.transposing import as_rows
from xstablesums.execution import chunks
from xstablesums.reading.record import Record
from xstablesums.reading.time_axis import Sample
from xstablesums.space.regions import Regions

OUTPUT = "kernel output"

GroupKernel = Callable[[np.ndarray, Groups], Floats]


def _arranged(
    record: Record, selected: xr.Variable, site_dims: Sequence[Hashable], reader: str = "load"
) -> da.Array:
    """Sites first, then pooled dimensions and time, which every block spans."""
    series = [*record.pool, record.dim]
    blocks = chunks.whole_series(selected.data, selected.get_axis_num(series), reader)
    return blocks.transpose(selected.get_axis_num([*site_dims, *series]))


def _finished(record: Record, result: da.Array, site_dims: Sequence[Hashable]) -> xr.Variable:
    if record.array.chunks is None:
        result = result.compute(scheduler="threads" if result.npartitions > 1 else "synchronous")
    return xr.Variable((*site_dims, OUTPUT), result).transpose(*record.site_dims, OUTPUT)


def _on_rows(kernel: Callable[[np.ndarray], Floats], site_axes: int, block: Any) -> Floats:
    while isinstance(block, list):  # Dask wraps the one block along each axis that the output drops
        (block,) = block
    sites = block.shape[:site_axes]
    return kernel(as_rows(block).reshape(math.prod(sites), -1)).reshape(*sites, -1)


def map_series(
    record: Record, sample: Sample, kernel: Callable[[np.ndarray], Floats], width: int
) -> xr.Variable:
    """Apply a kernel from rows of steps to rows of ``width`` numbers."""
    array, count = _arranged(record, record.select(sample), record.site_dims), len(record.site_dims)
    result = da.blockwise(
        partial(_on_rows, kernel, count),
        (*range(count), -1),
        array,
        tuple(range(array.ndim)),
        new_axes={-1: width},
        meta=np.empty((0,) * (count + 1)),
        token="stablesums",
    )
    return _finished(record, result, record.site_dims)


def _take(local: Integers, repeats: int, site_axes: int, block: np.ndarray) -> np.ndarray:
    """Some of a block's sites, as layers by sites by steps."""
    layers, sites = math.prod(block.shape[:repeats]), block.shape[repeats:site_axes]
    if local.size < math.prod(sites):
        block = block[(slice(None),) * repeats + np.unravel_index(local, sites)]
    return as_rows(block).reshape(layers, local.size, -1)


def _fit(kernel: GroupKernel, groups: Groups, *pieces: np.ndarray) -> Floats:
    return np.stack(
        [kernel(values, groups) for values in (np.hstack(pieces) if len(pieces) > 1 else pieces[0])]
    )


def _place(
    shape: list[int],
    repeats: int,
    outside: Floats,
    moves: list[tuple[Integers, Integers]],
    *fits: Floats,
) -> Floats:
    block = np.tile(outside, (math.prod(shape[:repeats]), math.prod(shape[repeats:]), 1))
    for (rows, local), fit in zip(moves, fits, strict=True):
        block[:, local] = fit[:, rows]
    return block.reshape(*shape, -1)


def _addresses(sizes: Sequence[tuple[int, ...]]) -> tuple[Integers, Integers]:
    """For each site in C order, the number of its block and its number within the block."""
    block = local = np.zeros((), np.int64)
    for lengths in sizes:
        which = np.repeat(np.arange(len(lengths)), lengths)
        within = np.arange(which.size) - np.cumsum((0, *lengths))[which]
        block, local = (
            block[..., None] * len(lengths) + which,
            local[..., None] * np.array(lengths)[which] + within,
        )
    return block.ravel(), local.ravel()


def _by_value(keys: Integers) -> dict[int, Integers]:
    order = np.argsort(keys, kind="stable")
    values, starts = np.unique(keys[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=True))


def _jobs(groups: Groups, block_of: Integers) -> list[Groups]:
    """The groups that start in each block, split where together they would serve much more than a block."""
    capacity, served = 2 * np.bincount(block_of).max(), np.where(groups.centred, 1, groups.sizes)
    return [
        groups.take(chosen[part])
        for chosen in _by_value(block_of[groups.members[groups.starts[:-1]]]).values()
        for part in _by_value((np.cumsum(served[chosen]) - 1) // capacity).values()
    ]


def map_groups(
    record: Record, sample: Sample, regions: Regions, kernel: GroupKernel, outside: Floats
) -> xr.Variable:
    """Apply a kernel to groups of sites. Sites that no group serves get the row ``outside``."""
    dims = [*(dim for dim in record.site_dims if dim not in regions.dims), *regions.dims]
    selected = record.select(sample)
    array, halo = _arranged(record, selected, dims), _arranged(record, selected, dims, "halo")
    repeats, count = len(dims) - len(regions.dims), len(dims)
    name = "stablesums-" + da.core.tokenize(array, regions.groups, kernel)
    block_of, local_of = _addresses(array.chunks[repeats:count])
    blocks, layers = (
        list(np.ndindex(*array.numblocks[repeats:count])),
        list(np.ndindex(*array.numblocks[:repeats])),
    )
    tasks: dict = {}
    arrivals: list[list[tuple[int, tuple[Integers, Integers]]]] = [[] for _ in blocks]
    for job, groups in enumerate(_jobs(regions.groups, block_of)):
        needed, slot_site = np.unique(groups.members, return_inverse=True)
        sources = _by_value(block_of[needed])
        home = block_of[groups.members[0]]
        row_of = np.argsort(np.concatenate(list(sources.values())))
        fit = partial(_fit, kernel, replace(groups, members=row_of[slot_site]))
        for layer in layers:
            takes = {
                (f"take-{name}", job, source, *layer): (
                    partial(_take, local_of[needed[rows]], repeats, count),
                    (
                        (array if source == home else halo).name,
                        *layer,
                        *blocks[source],
                        *[0] * (array.ndim - count),
                    ),
                )
                for source, rows in sources.items()
            }
            tasks |= takes | {(f"fit-{name}", job, *layer): (fit, *takes)}
        served = groups.members[groups.served]
        for target, rows in _by_value(block_of[served]).items():
            arrivals[target].append((job, (rows, local_of[served[rows]])))
    for layer in layers:
        for block, arriving in zip(blocks, arrivals, strict=True):
            shape = [sizes[i] for sizes, i in zip(array.chunks, (*layer, *block), strict=False)]
            place = partial(_place, shape, repeats, outside, [move for _, move in arriving])
            tasks[(name, *layer, *block, 0)] = (
                place,
                *((f"fit-{name}", job, *layer) for job, _ in arriving),
            )
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[array, halo])  # type: ignore[list-item]
    return _finished(
        record, da.Array(graph, name, (*array.chunks[:count], (outside.size,)), float), dims
    )
