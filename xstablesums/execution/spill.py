"""Rechunking through scratch files, for one machine with less memory than data.

Turning slabs of time into slabs of cells makes every output depend on every input, so a plain rechunk holds all the
data at once. Here each input chunk is decompressed once and written out in pieces, which each output chunk collects.
"""

import itertools
import math
import shutil
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

Chunks = tuple[tuple[int, ...], ...]
Block = tuple[int, ...]


class _Overlap(NamedTuple):
    """What one of our blocks shares with a block of the other chunking, along one axis."""

    other_block: int
    part: slice  # of our block


class _Piece(NamedTuple):
    """The same along all axes."""

    other_block: Block
    part: tuple[slice, ...]


def _overlaps(own: tuple[int, ...], block: int, other: tuple[int, ...]) -> list[_Overlap]:
    start = sum(own[:block])
    other_edges = np.cumsum((0, *other))
    cuts = np.clip(other_edges - start, 0, own[block])
    meeting = np.flatnonzero(np.diff(cuts))
    return [_Overlap(int(index), slice(cuts[index], cuts[index + 1])) for index in meeting]


def _pieces(own: Chunks, block: Block, other: Chunks) -> list[_Piece]:
    """One of our blocks, cut along the edges of the other chunking."""
    pieces = []
    for overlaps in itertools.product(*map(_overlaps, own, block, other)):
        other_block = tuple(overlap.other_block for overlap in overlaps)
        part = tuple(overlap.part for overlap in overlaps)
        pieces.append(_Piece(other_block, part))
    return pieces


@dataclass(frozen=True)
class _Exchange:
    """Scratch files between two chunkings: one file for each input block."""

    folder: Path
    before: Chunks
    after: Chunks
    dtype: np.dtype

    def _path(self, block: Block) -> Path:
        return self.folder / "-".join(map(str, block))

    def write(self, values: np.ndarray, block: Block) -> dict[Block, int]:
        """Store an input block, and return where each output block's piece starts in the file."""
        offsets = {}
        if not self.folder.is_dir():
            raise FileNotFoundError(
                f"The scratch folder {self.folder} is not there. Compute a fit inside its memory_limit, and for a "
                "cluster, make the Client before you call fit."
            )
        with self._path(block).open("wb") as file:
            for target, part in _pieces(self.before, block, self.after):
                offsets[target] = file.tell()
                file.write(np.ascontiguousarray(values[part], self.dtype).data)
        return offsets

    def index(self, offsets: list[dict[Block, int]]) -> dict[Block, dict[Block, int]]:
        """The offsets of all files, by input block and then output block."""
        return dict(zip(np.ndindex(*map(len, self.before)), offsets, strict=True))

    def read(self, offsets: dict[Block, dict[Block, int]], block: Block) -> np.ndarray:
        """Collect an output block."""
        block_shape = [sizes[index] for sizes, index in zip(self.after, block, strict=True)]
        values = np.empty(block_shape, self.dtype)
        for source, part in _pieces(self.after, block, self.before):
            shape = values[part].shape
            piece = np.fromfile(
                self._path(source), self.dtype, math.prod(shape), offset=offsets[source][block]
            )
            values[part] = piece.reshape(shape)
        return values


_EXCHANGES: weakref.WeakValueDictionary[str, _Exchange] = weakref.WeakValueDictionary()


def rechunk_on_disk(
    array: da.Array, chunks: Chunks, scratch: Path, reader: str, tidies: bool
) -> da.Array:
    """Rechunk lazily, with one task for each chunk in and out.

    Readers with different names share the files, but each loads its own copy of a block. If it ``tidies``, the
    files last only as long as some graph needs them.
    """
    token = da.core.tokenize(array, chunks, str(scratch))
    if (exchange := _EXCHANGES.get(token)) is None:
        folder = Path(tempfile.mkdtemp(prefix="xstablesums-", dir=scratch))
        exchange = _EXCHANGES[token] = _Exchange(folder, array.chunks, chunks, array.dtype)
        if tidies:
            weakref.finalize(exchange, shutil.rmtree, folder, ignore_errors=True)
    write_name = f"spill-{token}"
    index_key = f"index-{token}"
    read_name = f"{reader}-{token}"

    writes: dict = {
        (write_name, *block): (exchange.write, (array.name, *block), block)
        for block in np.ndindex(*array.numblocks)
    }
    writes[index_key] = (exchange.index, list(writes))
    written = HighLevelGraph.from_collections(write_name, writes, dependencies=[array])  # type: ignore[list-item]

    reads: dict = {
        (read_name, *block): (exchange.read, index_key, block)
        for block in np.ndindex(*map(len, chunks))
    }
    layers = {**written.layers, read_name: reads}
    dependencies = {**written.dependencies, read_name: {write_name}}
    return da.Array(HighLevelGraph(layers, dependencies), read_name, chunks, array.dtype)
