"""Standard replicates, drawn once and shared by every site.

A stable fit moves with a shift or a scaling of its sample, so the law of the standardised refit depends on the
number of blocks alone. Sharing is therefore exact, and no result depends on which sites are fitted together.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from xstablesums._compile import Floats
from xstablesums.estimator.groups import batches
from xstablesums.stable import fit, law, table


@lru_cache(maxsize=512)
def _refits(n_blocks: int, n_boot: int, seed: int) -> Floats:
    """Location, scale and index refitted to draws with a = 1. Holding a at 1 would hide the error in α."""
    rng = np.random.default_rng([seed, n_blocks])
    draws = (
        law.sample(rng, 1.0, (rows.size, n_blocks)) for rows in batches(np.arange(n_boot), n_blocks)
    )
    return np.concatenate([fit.fit_rows(samples) for samples in draws], axis=1)


def stable_quantiles(log_p: Floats, n_blocks: Floats, n_boot: int, seed: int) -> Floats:
    """Replicates of the standard quantile, on a new last axis."""
    result = np.empty((log_p.size, n_boot))
    for count in np.unique(n_blocks):
        location, scale, index = _refits(int(count), n_boot, seed)
        failed = np.isnan(index)
        quantiles = location + scale * table.quantiles(
            log_p[n_blocks == count], np.where(failed, 1.0, index)
        )
        result[n_blocks == count] = np.where(
            failed, table.unit_quantile(log_p[n_blocks == count])[:, None], quantiles
        )
    return result


@lru_cache(maxsize=16)
def normal_errors(n_boot: int, seed: int) -> Floats:
    """Standard normal replicates, one from each of n_boot equally likely strata, in random order."""
    rng = np.random.default_rng(seed)
    return special.ndtri((rng.permutation(n_boot) + rng.random(n_boot)) / n_boot)
