"""Choosing the chunks: whole series in every block, and blocks of a size that suits memory."""

import math
import os
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.utils import format_bytes, parse_bytes

from xstablesums._compile import Floats, kernel
from xstablesums.execution.spill import Chunks, rechunk_on_disk

_SCRATCH, _LIMIT = "xstablesums.scratch", "xstablesums.memory-limit"
# Judgement: this many bytes, or a quarter of the memory.
_USUAL_LIMIT, _SHARES_OF_MEMORY = (
    2 * 10**9,
    4,
)
# By judgement: the most that rechunking in memory holds, over the size of the rain.
_COPIES_IN_MEMORY = 3
_LARGEST_SPILLED_BLOCK = 64 * 2**20
_IN_MEMORY_BLOCK_BYTES = 16 * 2**20
_SMALLEST_IN_MEMORY_BLOCK = 2 * 2**20
_FEW_PIECES = 2000  # up to here, the copy that joins slabs costs more than the tasks that it saves
_BLOCKS_A_THREAD = 12  # the copies that one thread holds at its peak, with room for the interpreter
# Steps and sites moved at a time, so that both sides stay in the processor's cache.
_FEWEST_STEPS = 64
_SLAB_VALUES = 2**16
_TILE = 16


def threads() -> int:
    """The number of threads that Dask computes with."""
    return int(dask.config.get("num_workers", None) or dask.system.CPU_COUNT)


def block_bytes() -> int:
    """How much rain is held in one piece: half of Dask's chunk size, since a fit also holds it transposed."""
    return parse_bytes(dask.config.get("array.chunk-size")) // 2


def bytes_in(limit: str | int) -> int:
    """A memory limit as a number of bytes."""
    try:
        size = parse_bytes(limit)
    except ValueError:
        size = 0
    if size < 10**6:
        raise ValueError(
            f"Cannot use {limit!r} as a memory limit. Give a size with its unit, such as '2GB'."
        )
    return size


def _usual_limit() -> int:
    """Of the memory that a fit may take unasked."""
    sizes = [_USUAL_LIMIT * _SHARES_OF_MEMORY]
    with suppress(AttributeError, ValueError, OSError):  # Windows does not say
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))  # that of a container
    return min(sizes) // _SHARES_OF_MEMORY


def _spilled_block_bytes(limit: int) -> int:
    return min(_LARGEST_SPILLED_BLOCK, limit // (_BLOCKS_A_THREAD * threads()))


@contextmanager
def memory_limit(limit: str | int, scratch: str | Path | None = None) -> Iterator[None]:
    """Set another limit than the usual 2 GB, or another place for the scratch files.

    Call ``fit`` and compute its result inside the ``with`` block. A cluster needs none of this: its
    workers spill by themselves.

    Parameters
    ----------
    limit
        A size such as ``"4GB"``, or a number of bytes. It is at least 1 MB.
    scratch
        The folder for the scratch files, which are as large as the uncompressed season and are
        removed on leaving the block. By default the system's temporary folder.

    Yields
    ------
    None
        The limit holds inside the block.

    See Also
    --------
    xstablesums.accessor.StableSumsAccessor.fit : Lazy input gives a lazy fit.

    Examples
    --------
    >>> import xstablesums
    >>> rain = xstablesums.simulate.rain_grid(30, (2, 3))
    >>> with xstablesums.memory_limit("500MB"):
    ...     fit = rain.chunk(time=3650).stablesums.fit().compute()
    >>> bool(fit.return_level.notnull().all())
    True
    """
    size = _spilled_block_bytes(bytes_in(limit))
    with (
        tempfile.TemporaryDirectory(
            prefix="xstablesums-", dir=scratch, ignore_cleanup_errors=True
        ) as folder,
        dask.config.set({"array.chunk-size": 2 * size, _SCRATCH: folder, _LIMIT: bytes_in(limit)}),
    ):
        yield


def _scratch_for(needed: float) -> str | None:
    """The folder through which so many bytes of rain should be rechunked, if any."""
    folder, limit = dask.config.get(_SCRATCH, None), dask.config.get(_LIMIT, None) or _usual_limit()
    is_cluster = dask.config.get("scheduler", None) not in (
        None,
        "threads",
        "threading",
        "sync",
        "synchronous",
        "single-threaded",
    )
    if needed <= limit / _COPIES_IN_MEMORY or (is_cluster and not folder):
        return None
    with suppress(OSError):
        folder = folder or tempfile.gettempdir()
        if os.access(folder, os.W_OK) and shutil.disk_usage(folder).free > needed:
            return folder
    warnings.warn(
        f"There is no room for {format_bytes(int(needed))} of scratch files in {folder}, so the fit holds that much "
        "rain in memory. To avoid that, set TMPDIR to a folder with more room.",
        stacklevel=2,
    )
    return None


def _even(size: int, count: int) -> tuple[int, ...]:
    """A length cut into at most ``count`` nearly equal parts."""
    edges = np.linspace(0, size, min(count, size) + 1).round().astype(int)
    return tuple(np.diff(edges).tolist())


def _split(
    chunks: Chunks, whole: Sequence[int], shape: Sequence[int], itemsize: int, limit: float
) -> Chunks:
    """Join the axes in ``whole``, then cut the longest of the others until a block is small enough."""
    parts = [1] * len(shape)
    free = [axis for axis in range(len(shape)) if axis not in whole]
    series_bytes = itemsize * math.prod(shape[axis] for axis in whole)
    while free:
        sides = [math.ceil(max(chunks[axis]) / parts[axis]) for axis in free]
        if series_bytes * math.prod(sides) <= limit or max(sides) == 1:
            break
        longest = free[int(np.argmax(sides))]
        parts[longest] += 1 + parts[longest] // 20  # grows by 5%, so that long axes take few rounds

    def cut(axis: int) -> tuple[int, ...]:
        return tuple(part for size in chunks[axis] for part in _even(size, parts[axis]))

    return tuple((size,) if axis in whole else cut(axis) for axis, size in enumerate(shape))


def _from_memory(data: np.ndarray, axes: Sequence[int]) -> da.Array:
    """Enough blocks to keep the threads busy. They are views, where from_array would copy the whole array."""
    two_blocks_a_thread = data.nbytes / (2 * threads())
    limit = min(_IN_MEMORY_BLOCK_BYTES, max(two_blocks_a_thread, _SMALLEST_IN_MEMORY_BLOCK))
    one_block = tuple((size,) for size in data.shape)
    chunks = _split(one_block, axes, data.shape, data.itemsize, limit)
    name = f"in-memory-{uuid.uuid4().hex}"  # hashing the values would cost as much as a fit
    keys = ((name, *index) for index in np.ndindex(*map(len, chunks)))
    views = (data[part] for part in da.core.slices_from_chunks(chunks))
    return da.Array(dict(zip(keys, views, strict=True)), name, chunks, data.dtype)


def whole_series(
    data: da.Array | np.ndarray, axes: Sequence[int], reader: str, needed: float
) -> da.Array:
    """Blocks that span ``axes``, the last of which is time. Those of a NumPy array must be computed at once.

    ``needed`` are the bytes of all the seasons. If those go through scratch files, each named reader loads its own
    copy of a block, so none waits in memory for another.
    """
    if not isinstance(data, da.Array):
        return _from_memory(data, axes)
    time = axes[-1]
    scratch = _scratch_for(needed) if data.numblocks[time] > 1 else None
    size, is_unasked = block_bytes(), not dask.config.get(_LIMIT, None)
    if scratch and is_unasked:
        size = min(size, _spilled_block_bytes(_usual_limit()))
    chunks = _split(data.chunks, axes, data.shape, data.itemsize, size)
    if data.numblocks[time] == 1:
        return data.rechunk(chunks)
    slabs = data.rechunk({time: _joined(data.chunks[time], size / _step_bytes(data, time))})
    if scratch:
        return rechunk_on_disk(slabs, chunks, Path(scratch), reader, tidies=is_unasked)
    if data.numblocks[time] * math.prod(map(len, chunks)) <= _FEW_PIECES:
        return data.rechunk(chunks, threshold=_FEW_PIECES)  # in one stage
    return slabs.rechunk(chunks)


def _step_bytes(data: da.Array, time: int) -> float:
    """The size of one time step of the largest block."""
    sides = [size for axis, size in enumerate(data.chunksize) if axis != time]
    return data.itemsize * math.prod(sides)


def _joined(sizes: tuple[int, ...], most: float) -> tuple[int, ...]:
    """Neighbouring chunks merged, since cutting many thin ones into slabs would swell the graph."""
    joined = [0]
    for size in sizes:
        if joined[-1] and joined[-1] + size > most:
            joined.append(0)
        joined[-1] += size
    return tuple(joined)


@kernel
def _transpose(slab: Floats, rows: Floats, start: int) -> None:
    for first in range(0, slab.shape[1], _TILE):
        for t in range(slab.shape[0]):
            tile = slab[t, first : first + _TILE]
            for i in range(tile.size):
                rows[np.uint64(first + i), np.uint64(start + t)] = tile[i]


def as_rows(values: np.ndarray) -> Floats:
    """With the same shape, time being the last axis. Files mostly keep time first, which NumPy turns slowly."""
    dtype: Any = np.float32 if values.dtype == np.float32 else np.float64
    needs: Any = ["C", "W", "A", "E"]
    if values.strides[-1] == values.itemsize:
        return np.require(values, dtype, needs)
    rows, by_time = np.empty(values.shape, dtype), np.moveaxis(values, -1, 0)
    steps = max(_FEWEST_STEPS, _SLAB_VALUES // by_time[0].size)
    for start in range(0, len(by_time), steps):
        slab = np.require(by_time[start : start + steps], dtype, needs)
        _transpose(slab.reshape(len(slab), -1), rows.reshape(-1, len(by_time)), start)
    return rows
