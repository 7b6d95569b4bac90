"""How much rain is held in one piece."""

import dask
from dask.utils import parse_bytes


def block_bytes() -> int:
    """Half of Dask's chunk size, since a fit also holds its block transposed."""
    return parse_bytes(dask.config.get("array.chunk-size")) // 2
