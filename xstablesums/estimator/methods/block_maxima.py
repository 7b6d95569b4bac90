"""The paper's first baseline: a GEV on the maxima of short blocks, corrected for clusters."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.methods.baseline import Baseline, Batch, shape_caution
from xstablesums.estimator.tails.gev import Gev
from xstablesums.estimator.tails.likelihood import MAXIMA
from xstablesums.estimator.tails.sample_fit import fit_samples
from xstablesums.estimator.tuning import Tuning

_DEFAULT_BLOCK_LENGTH = 20


@kernel
def _maxima(closed: Floats, ends: Integers, length: int) -> tuple[Floats, Integers]:
    """Each row's block maxima, and their number."""
    maxima = np.zeros((closed.shape[0], closed.shape[1] // length))
    counts = np.zeros(closed.shape[0], np.int64)
    for row in range(closed.shape[0]):
        start = 0
        for end in ends[row]:
            for first in range(start, end - length + 1, length):
                highest = 0.0
                for t in range(first, first + length):
                    highest = max(highest, closed[row, t])
                maxima[row, counts[row]] = highest
                counts[row] += 1
            start = end
    return maxima, counts


@dataclass(frozen=True)
class BlockMaxima(Baseline):
    name = "block_maxima"
    arguments = frozenset({"block_length"})
    counting_advice = "It counts steps. For a GEV counted by years, use method='yearly_maxima'."

    block_length: Floats
    n_blocks: Floats
    gev: Gev

    @classmethod
    def takes(cls, tuning: Tuning) -> bool:
        return tuning.block_length != "search"

    @classmethod
    def _fit_batch(cls, batch: Batch, tuning: Tuning) -> Self:
        norms, given = batch.norms, tuning.block_length
        length = given if isinstance(given, int) else _DEFAULT_BLOCK_LENGTH
        maxima, counts = _maxima(norms.closed, norms.ends, length)
        counts[np.isnan(batch.extremal_index)] = 0
        fit = fit_samples(maxima, counts, batch.threshold, MAXIMA, norms.closed.max(axis=1))
        return cls(
            status=batch.status(fit),
            caution=batch.caution | shape_caution(fit.shape),
            n_obs=norms.n_obs.astype(float),
            steps_per_year=batch.steps_per_year,
            extremal_index=batch.extremal_index,
            block_length=np.full(counts.size, length),
            n_blocks=fit.size,
            gev=Gev(fit.location, fit.scale, fit.shape, fit.covariance),
        )

    def _exceedances_a_block(self, years: Floats) -> Floats:
        """A block's maximum stays below a level as b θ independent steps would."""
        independent_steps = self.block_length * self.extremal_index
        return -independent_steps * np.log1p(-1 / (years * self.steps_per_year))

    def level(self, years: Floats) -> Floats:
        return self.gev.level(self._exceedances_a_block(years))

    def _covariance(self, years: Floats, other_years: Floats) -> Floats:
        return self.gev.level_covariance(*map(self._exceedances_a_block, (years, other_years)))
