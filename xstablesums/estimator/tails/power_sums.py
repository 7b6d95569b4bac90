"""The paper's sums: every value of a region's norm, raised to the tail index."""

import math

import numpy as np

from xstablesums._compile import Floats, Integers, kernel, vector_kernel
from xstablesums.estimator.series.norms import Norms
from xstablesums.estimator.tails.stable_sums import BlockSums
from xstablesums.stable import simd


@vector_kernel
def _block_sums(powers: Floats, ends: Integers, length: int, sums: Floats) -> None:
    """Each block is added up afresh, so that one huge value costs its neighbours no digits."""
    count = start = 0
    for end in ends:
        for first in range(start, end - length + 1, length):
            block = powers[first : first + length]
            total = 0.0
            for t in range(block.size):
                total += block[t]
            sums[count] = total
            count += 1
        start = end


@kernel
def _raise(values: Floats, power: float, powers: Floats) -> None:
    # Two loops, since each alone fits the processor's registers.
    for t in range(values.size):
        powers[t] = simd.log(values[t]) if values[t] > 0 else -math.inf
    for t in range(values.size):
        powers[t] = simd.exp(power * powers[t])


@kernel
def _add_up(
    closed: Floats, ends: Integers, rows: Integers, lengths: Integers, power: Floats, sums: Floats
) -> None:
    powers = np.empty(closed.shape[1])
    for i in range(rows.size):
        _raise(closed[rows[i]], power[rows[i]], powers)
        _block_sums(powers, ends[rows[i]], lengths[i], sums[i])


def power_sums(norms: Norms, tail_index: Floats, rows: Integers, lengths: Integers) -> BlockSums:
    """Of some of the norms, each at its own block length."""
    blocks = BlockSums.empty(norms.ends[rows], lengths)
    _add_up(norms.closed, norms.ends, rows, lengths, tail_index, blocks.sums)
    return blocks
