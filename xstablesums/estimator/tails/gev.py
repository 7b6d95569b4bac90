"""The GEV by L-moments (Hosking, Wallis and Wood 1985), and its fiducial bootstrap."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from xstablesums._compile import Floats, kernel
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.tails.likelihood import standard_rise
from xstablesums.stable import simd

# Grids for inverting the L-skewness by interpolation. The mean is infinite from a shape of 1.
_SHAPES = np.linspace(-0.95, 0.95, 3800)  # an even count, which leaves out the limit at 0
_REPLICATE_SHAPES = np.linspace(-0.95, 1.25, 46)
_L_SKEWNESSES = np.linspace(-0.35, 0.95, 66)


class LMoments(NamedTuple):
    mean: Floats
    l_scale: Floats  # the second L-moment
    l_skewness: Floats  # the third L-moment, over the second

    @classmethod
    def of_samples(cls, samples: Floats) -> Self:
        """Along the last axis, leaving out NaN."""
        rising = np.sort(samples, axis=-1)
        is_known = np.isfinite(rising)
        return cls.of_rising(np.where(is_known, rising, 0), is_known.sum(axis=-1))

    @classmethod
    def of_rising(cls, rising: Floats, size: Floats | int) -> Self:
        """Of sorted samples with so many values, and then zeros."""
        rank = np.arange(rising.shape[-1], dtype=float)
        b0 = rising.sum(axis=-1) / size
        b1 = np.einsum("...i,i", rising, rank) / size / (size - 1)
        b2 = np.einsum("...i,i", rising, rank * (rank - 1)) / size / (size - 1) / (size - 2)
        return cls(b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0))

    @classmethod
    def of_standard_gev(cls, shape: Floats) -> Self:
        gamma = special.gamma(1 - shape)
        return cls(
            mean=(gamma - 1) / shape,
            l_scale=gamma * (2**shape - 1) / shape,
            l_skewness=2 * (3**shape - 1) / (2**shape - 1) - 3,
        )


@dataclass(frozen=True)
class Gev(Columns):
    gev_location: Floats
    gev_scale: Floats
    gev_shape: Floats

    @classmethod
    def matching(cls, sample: LMoments, shape: Floats, standard: LMoments) -> Self:
        """The GEV of this shape that turns the standard one's mean and L-scale into the sample's."""
        scale = sample.l_scale / standard.l_scale
        return cls(sample.mean - scale * standard.mean, scale, shape)

    @classmethod
    def fit(cls, maxima: Floats) -> Self:
        """Of each row."""
        return cls.with_moments(LMoments.of_samples(maxima))

    @classmethod
    def with_moments(cls, sample: LMoments) -> Self:
        """NaN where the shape would be beyond ±0.95."""
        l_skewnesses = LMoments.of_standard_gev(_SHAPES).l_skewness
        shape = np.interp(sample.l_skewness, l_skewnesses, _SHAPES, left=np.nan, right=np.nan)
        return cls.matching(sample, shape, LMoments.of_standard_gev(shape))

    @property
    def moments(self) -> LMoments:
        standard = LMoments.of_standard_gev(self.gev_shape)
        mean = self.gev_location + self.gev_scale * standard.mean
        return LMoments(mean, self.gev_scale * standard.l_scale, standard.l_skewness)

    def level(self, exceedances: Floats) -> Floats:
        """The level that a maximum stays below with the chance exp(−exceedances)."""
        rise = standard_rise(self.gev_shape, -np.log(exceedances))
        return self.gev_location + self.gev_scale * rise

    def replicates(self, exceedances: Floats, size: int, n_boot: int, seed: int) -> Floats:
        """For each of n_boot random draws, the level of the GEV under which that draw gives the fitted L-moments.

        These fiducial replicates, on a new last axis, cover better than refits of draws from the fitted GEV.
        """
        mean, l_scale, l_skewness = self.moments
        position = np.interp(l_skewness, _L_SKEWNESSES, np.arange(_L_SKEWNESSES.size))
        rises = _rises(_solutions(size, n_boot, seed), position, -np.log(exceedances))
        rises *= l_scale[:, None]
        rises += mean[:, None]
        return rises


@kernel
def _rises(solutions: Floats, position: Floats, log_periods: Floats) -> Floats:
    """Rows by draws: the level above the mean, in L-scales. ``position`` is among the L-skewnesses of the solutions."""
    rises = np.empty((position.size, solutions.shape[2]))
    for row in range(position.size):
        below = min(int(position[row]), solutions.shape[0] - 2) if position[row] > 0 else 0
        fraction, log_period = position[row] - below, log_periods[row]
        first, second, out = solutions[below], solutions[below + 1], rises[row]
        for draw in range(out.size):
            shape = first[0, draw] + fraction * (second[0, draw] - first[0, draw])
            mean = first[1, draw] + fraction * (second[1, draw] - first[1, draw])
            l_scale = first[2, draw] + fraction * (second[2, draw] - first[2, draw])
            shape = shape if abs(shape) > 1e-7 else 1e-7
            rise = (simd.exp(shape * log_period) - 1) / shape + 0 * log_period  # keeps NaN
            out[draw] = (rise - mean) / l_scale
    return rises


# A network may have every length of record, and each question needs them all.
@lru_cache(maxsize=256)
def _solutions(size: int, n_boot: int, seed: int) -> Floats:
    """By L-skewness, for each draw: the shape at which the draw has that skewness, and its mean and L-scale there."""
    rng = np.random.default_rng([seed, size])
    log_periods = np.sort(-np.log(rng.standard_exponential((n_boot, size))), axis=1)
    by_shape = [LMoments.of_rising(np.expm1(s * log_periods) / s, size) for s in _REPLICATE_SHAPES]
    means, l_scales, l_skewnesses = np.transpose(by_shape, (1, 2, 0))
    table = np.empty((_L_SKEWNESSES.size, 3, n_boot))
    for draw in range(n_boot):
        for row, values in enumerate((_REPLICATE_SHAPES, means[draw], l_scales[draw])):
            table[:, row, draw] = np.interp(_L_SKEWNESSES, l_skewnesses[draw], values)
    return table
