"""Standard replicates, drawn once and shared by every site.

A stable fit moves with a shift or a scaling of its sample, so the law of the standardised refit depends on the
number of blocks alone. Sharing is therefore exact, and no result depends on which sites are fitted together.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from xstablesums._compile import Floats
from xstablesums.estimator.batching import batches
from xstablesums.stable import fit, law, table


@dataclass(frozen=True)
class Draws:
    """Which replicates are wanted: all ``n_boot`` of them, or only their percentiles at ``shares``."""

    n_boot: int
    seed: int
    shares: tuple[float, ...] | None = None

    @property
    def size(self) -> int:
        return self.n_boot if self.shares is None else len(self.shares)

    def wanted(self, replicates: Floats) -> Floats:
        if self.shares is None:
            return replicates
        # NumPy's quantile gives the same, but sorting is several times as fast as its selection.
        rising, place = np.sort(replicates), np.multiply(self.shares, self.n_boot - 1)
        below = np.minimum(place.astype(int), self.n_boot - 2)
        lower, upper = rising[..., below], rising[..., below + 1]
        return np.where(
            np.isnan(rising[..., -1:]), np.nan, lower + (place - below) * (upper - lower)
        )

    def normal_errors(self) -> Floats:
        return self.wanted(_stratified_normals(self.n_boot, self.seed))

    def other_normal_errors(self) -> Floats:
        """All the replicates of a second, independent error."""
        return _stratified_normals(self.n_boot, self.seed + 1)

    def exact_normal_errors(self) -> Floats:
        """Normal errors with percentiles from the normal law itself, so that no seed moves them."""
        return self.normal_errors() if self.shares is None else special.ndtri(self.shares)

    def stable_quantiles(self, log_p: Floats, n_blocks: Floats) -> Floats:
        """Of the standard stable law as refitted to so many blocks, on a new last axis."""
        result = np.empty((log_p.size, self.size))
        for count in np.unique(n_blocks):
            rows = n_blocks == count
            distinct, place = np.unique(log_p[rows], return_inverse=True)
            found = [
                self.wanted(_refitted_quantiles(distinct[some], int(count), self.n_boot, self.seed))
                for some in batches(np.arange(distinct.size), self.n_boot)
            ]
            result[rows] = np.concatenate(found)[place]
        return result


def with_factor_error(levels: Floats, centre: Floats, deviation: Floats, errors: Floats) -> Floats:
    """Percentiles of a level, widened by an independent normal error in its log. The two add in squares.

    ``errors`` are the same percentiles of the standard normal law, and lie along the last axis of ``levels``.
    """
    own = np.log(levels / centre[:, None])
    both = np.sqrt(own**2 + (deviation[:, None] * errors) ** 2)
    return centre[:, None] * np.exp(np.sign(errors) * both)


@lru_cache(maxsize=512)
def _refits(n_blocks: int, n_boot: int, seed: int) -> Floats:
    """Location, scale and index refitted to draws with a = 1. Holding a at 1 would hide the error in α."""
    rng = np.random.default_rng([seed, n_blocks])
    parts = batches(np.arange(n_boot), n_blocks)
    draws = (law.sample(rng, 1.0, (rows.size, n_blocks)) for rows in parts)
    return np.concatenate([fit.fit_rows(samples) for samples in draws], axis=1)


def _refitted_quantiles(log_p: Floats, n_blocks: int, n_boot: int, seed: int) -> Floats:
    location, scale, index = _refits(n_blocks, n_boot, seed)
    failed = np.isnan(index)
    quantiles = location + scale * table.quantiles(log_p, np.where(failed, 1.0, index))
    return np.where(failed, table.unit_quantile(log_p)[:, None], quantiles)


@lru_cache(maxsize=16)
def _stratified_normals(n_boot: int, seed: int) -> Floats:
    """Standard normal replicates, one from each of n_boot equally likely strata, in random order."""
    rng = np.random.default_rng(seed)
    return special.ndtri((rng.permutation(n_boot) + rng.random(n_boot)) / n_boot)
