"""The stable law fitted to sums over blocks of steps, and the test that its index is 1."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.columns import Columns
from xstablesums.stable.fit import fit_free, fit_unit

MIN_BLOCKS = 5


class BlockSums(NamedTuple):
    sums: Floats  # rows by blocks, padded at the end
    n_blocks: Integers
    length: Integers  # steps in a block

    @classmethod
    def empty(cls, ends: Integers, lengths: Integers) -> Self:
        """Zeros for the whole blocks that fit between the ends of each row's segments."""
        count = (np.diff(ends, prepend=0) // lengths[:, None]).sum(axis=1)
        return cls(np.zeros((count.size, count.max())), count, lengths)


@dataclass(frozen=True)
class StableSums(Columns):
    """NaN where a record has too few blocks."""

    block_length: Floats  # in steps
    n_blocks: Floats
    stable_location: Floats  # of the fit with the stable index a = 1
    stable_scale: Floats  # likewise
    stable_index: Floats  # of a second fit, in which a is free
    p_value: Floats  # of the test that a = 1

    @property
    def terms_above_one(self) -> Floats:
        """In a block, as the law's tail has it: a term exceeds x this many times over x."""
        return 2 / np.pi * self.stable_scale

    def log_probability(self, steps: Floats) -> Floats:
        """Of a block holding no exceedance of the level that one step in so many exceeds."""
        return self.block_length * np.log1p(-1 / steps)

    def quantile(self, standard: Floats) -> Floats:
        """Of the sums, from that of the standard law."""
        return self.stable_location + self.stable_scale * standard


def fit_sums(blocks: BlockSums, *, corrected: bool) -> StableSums:
    """The test is by likelihood ratio, on one degree of freedom."""
    fit = StableSums.blank(blocks.n_blocks.size, block_length=blocks.length)
    if not (rows := np.flatnonzero(blocks.n_blocks >= MIN_BLOCKS)).size:
        return fit
    sums, count = blocks.sums[rows], blocks.n_blocks[rows]
    unit = fit_unit(sums, count)
    free = fit_free(sums, count, unit)
    statistic = 2 * (free.likelihood - unit.likelihood)
    if corrected:  # by Bartlett's factor: without it the test rejects twice too often at ten blocks
        statistic /= 1 + 4 / count
    p_value = special.erfc(np.sqrt(np.abs(statistic) / 2))
    length = blocks.length[rows].astype(float)
    fit.put(
        rows,
        StableSums(
            length, count.astype(float), unit.location, unit.scale, free.stable_index, p_value
        ),
    )
    return fit
