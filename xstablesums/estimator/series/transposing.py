"""Bringing any array to one of the two layouts that kernels are compiled for: float32 or float64 series in C order."""

from typing import Any

import numpy as np

from xstablesums._compile import Floats, kernel

# Steps and sites moved at a time, so that both sides stay in the processor's cache.
_FEWEST_STEPS = 64
_SLAB_VALUES = 2**16
_TILE = 16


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
