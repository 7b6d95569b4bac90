"""Working through many rows a few at a time, so that copies stay small."""

from collections.abc import Iterator

from xstablesums._compile import Integers

# Fewer would leave threads waiting for the interpreter, and more would only take memory.
_BATCH_VALUES = 4_000_000


def batches(rows: Integers, row_length: int) -> Iterator[Integers]:
    """The rows, few enough at a time to copy."""
    size = max(1, _BATCH_VALUES // row_length)
    return (rows[start : start + size] for start in range(0, rows.size, size))
