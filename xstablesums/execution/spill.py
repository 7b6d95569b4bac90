"""Rechunking through scratch files, for one machine with less memory than data.

Turning slabs of time into slabs of cells makes every output depend on every input, so a plain rechunk holds all the
data at once. Here each input chunk is decompressed once and written out in pieces, which each output chunk collects.
"""

import itertools
import math
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

Chunks = tuple[tuple[int, ...], ...]
Block = tuple[int, ...]


def _overlaps(own: tuple[int, ...], block: int, other: tuple[int, ...]) -> list[tuple[int, slice]]:
    """The other chunking's blocks that meet one of ours, each with the part of ours that it covers."""
    start, edges = sum(own[:block]), np.cumsum((0, *other))
    cuts = np.clip(edges - start, 0, own[block])
    return [(int(j), slice(cuts[j], cuts[j + 1])) for j in np.flatnonzero(np.diff(cuts))]


def _pieces(own: Chunks, block: Block, other: Chunks) -> list[tuple[Block, tuple[slice, ...]]]:
    overlaps = itertools.product(*map(_overlaps, own, block, other))
    return [(tuple(j for j, _ in piece), tuple(part for _, part in piece)) for piece in overlaps]


@dataclass(frozen=True)
class _Exchange:
    folder: Path
    before: Chunks
    after: Chunks
    dtype: np.dtype

    def _path(self, block: Block) -> Path:
        return self.folder / "-".join(map(str, block))

    def write(self, values: np.ndarray, block: Block) -> dict[Block, int]:
        offsets = {}
        self.folder.mkdir(exist_ok=True)
        with self._path(block).open("wb") as file:
            for target, part in _pieces(self.before, block, self.after):
                offsets[target] = file.tell()
                file.write(np.ascontiguousarray(values[part], self.dtype).data)
        return offsets

    def index(self, offsets: list[dict[Block, int]]) -> dict[Block, dict[Block, int]]:
        return dict(zip(np.ndindex(*map(len, self.before)), offsets, strict=True))

    def read(self, offsets: dict[Block, dict[Block, int]], block: Block) -> np.ndarray:
        values = np.empty(
            [sizes[i] for sizes, i in zip(self.after, block, strict=True)], self.dtype
        )
        for source, part in _pieces(self.after, block, self.before):
            shape = values[part].shape
            piece = np.fromfile(
                self._path(source), self.dtype, math.prod(shape), offset=offsets[source][block]
            )
            values[part] = piece.reshape(shape)
        return values


def rechunk_on_disk(array: da.Array, chunks: Chunks, scratch: Path, reader: str) -> da.Array:
    """Lazily, with one task for each chunk in and out. Differently named readers share the files, but no memory."""
    token = da.core.tokenize(array, chunks, str(scratch))
    exchange, name = (
        _Exchange(scratch / token, array.chunks, chunks, array.dtype),
        f"{reader}-{token}",
    )
    blocks = list(np.ndindex(*array.numblocks))
    tasks: dict = {
        (f"spill-{token}", *block): (exchange.write, (array.name, *block), block)
        for block in blocks
    }
    tasks[f"index-{token}"] = (exchange.index, list(tasks))
    written = HighLevelGraph.from_collections(f"spill-{token}", tasks, dependencies=[array])  # type: ignore[list-item]
    reads: dict = {
        (name, *block): (exchange.read, f"index-{token}", block)
        for block in np.ndindex(*map(len, chunks))
    }
    graph = HighLevelGraph(
        {**written.layers, name: reads}, {**written.dependencies, name: {f"spill-{token}"}}
    )
    return da.Array(graph, name, chunks, array.dtype)
