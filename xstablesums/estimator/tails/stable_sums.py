"""Sums of powers over blocks of steps, their stable fit, and the test that its index is 1."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers, kernel, vector_kernel
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.series.norms import Norms
from xstablesums.stable import simd
from xstablesums.stable.fit import fit_free, fit_unit

MIN_BLOCKS = 5


@dataclass(frozen=True)
class StableSums(Columns):
    """NaN where a record has too few blocks."""

    tail_index: Floats  # the power α to which values are raised
    block_length: Floats  # in steps
    n_blocks: Floats
    stable_location: Floats  # of the fit with the stable index a = 1
    stable_scale: Floats  # likewise
    stable_index: Floats  # of a second fit, in which a is free
    p_value: Floats  # of the test that a = 1

    def log_probability(self, steps: Floats) -> Floats:
        """Of a block holding no exceedance of the level that one step in so many exceeds."""
        return self.block_length * np.log1p(-1 / steps)

    def quantile(self, standard: Floats) -> Floats:
        """Of the sums, from that of the standard law."""
        return self.stable_location + self.stable_scale * standard


class _Tested(NamedTuple):
    location: float
    scale: float
    free_index: float
    p_value: float


@vector_kernel
def _block_sums(powers: Floats, ends: Integers, length: int, sums: Floats) -> int:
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
    return count


@kernel
def _raise(values: Floats, power: float, powers: Floats) -> None:
    # Two loops, since each alone fits the processor's registers.
    for t in range(values.size):
        powers[t] = simd.log(values[t]) if values[t] > 0 else -math.inf
    for t in range(values.size):
        powers[t] = simd.exp(power * powers[t])


@kernel
def _test(sums: Floats, corrected: bool) -> _Tested:
    """The likelihood ratio test of a = 1, on one degree of freedom."""
    location, scale, restricted = fit_unit(sums)
    _, _, free_index, free = fit_free(sums, location, scale)
    statistic = 2 * (free - restricted)
    if corrected:  # Bartlett's factor: uncorrected, the test rejects twice too often at ten blocks
        statistic /= 1 + 4 / sums.size
    return _Tested(location, scale, free_index, math.erfc(math.sqrt(abs(statistic) / 2)))


@kernel
def _fit_rows(
    closed: Floats,
    ends: Integers,
    rows: Integers,
    lengths: Integers,
    tail_index: Floats,
    corrected: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    n_blocks = np.full(rows.size, math.nan)
    location, scale = n_blocks.copy(), n_blocks.copy()
    free_index, p_value = n_blocks.copy(), n_blocks.copy()
    powers, sums = np.empty(closed.shape[1]), np.empty(closed.shape[1])
    for i in range(rows.size):
        _raise(closed[rows[i]], tail_index[i], powers)
        count = _block_sums(powers, ends[rows[i]], lengths[i], sums)
        if count >= MIN_BLOCKS:
            n_blocks[i] = count
            location[i], scale[i], free_index[i], p_value[i] = _test(sums[:count], corrected)
    return n_blocks, location, scale, free_index, p_value


def fit_sums(
    norms: Norms, rows: Integers, lengths: Integers, tail_index: Floats, *, corrected: bool
) -> StableSums:
    """Fit the sums of some of the norms, each with its own block length and power."""
    n_blocks, location, scale, index, p_value = _fit_rows(
        norms.closed, norms.ends, rows, lengths, tail_index, corrected
    )
    return StableSums(tail_index, lengths.astype(float), n_blocks, location, scale, index, p_value)
