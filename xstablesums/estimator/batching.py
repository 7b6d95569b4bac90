"""Working through many rows a few at a time, so that copies stay small."""

from collections.abc import Iterator

import numpy as np

from xstablesums._compile import Flags, Integers

# Fewer would leave threads waiting for the interpreter, and more would only take memory.
_BATCH_VALUES = 4_000_000


def batches(rows: Integers, row_length: int) -> Iterator[Integers]:
    """The rows, few enough at a time to copy."""
    size = max(1, _BATCH_VALUES // row_length)
    return (rows[start : start + size] for start in range(0, rows.size, size))


def masks(chosen: Flags, row_length: int) -> Iterator[Flags]:
    """The same for some rows that are marked, as marks."""
    for rows in batches(np.flatnonzero(chosen), row_length):
        mask = np.zeros(chosen.size, bool)
        mask[rows] = True
        yield mask
