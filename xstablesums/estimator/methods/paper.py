"""The paper's algorithm, for a tail index that is given or estimated at a given k."""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups, Steps, Table, batches
from xstablesums.estimator.series.norms import norms_of, spectral_weights
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.settings import Settings, Tuning
from xstablesums.estimator.tails import block_sums as sums
from xstablesums.estimator.tails import hill

_MAX_TAIL_INDEX = 50.0


def high_levels(values: Floats, sites: np.ndarray, n_obs: np.ndarray) -> Floats:
    """The mean of the top 1% of each site's values: a high quantile that is steady, and never zero."""
    levels = np.full(len(values), np.nan)
    for rows in batches(sites, values.shape[1]):
        count = np.ceil(n_obs[rows] / 100).astype(int)
        levels[rows] = (
            largest(values, count.max(), rows).cumsum(axis=1)[np.arange(rows.size), count - 1]
            / count
        )
    return levels


def fit_groups(
    values: Floats, groups: Groups, high: Floats, steps: Steps, tuning: Tuning, settings: Settings
) -> Table:
    """One row for each slot of the groups."""
    scales = (
        high[groups.members]
        if settings.rescale
        else groups.spread(groups.max(high[groups.members]))
    )
    norms = norms_of(values, groups, scales, steps)
    alpha = (
        hill.tail_index(norms.series, tuning.k)
        if tuning.k
        else np.full(len(groups), tuning.tail_index)
    )
    usable = np.where((alpha > 0) & (alpha <= _MAX_TAIL_INDEX), alpha, np.nan)
    first = sums.first_length(norms, np.full(len(groups), steps.per_year), 0, steps)
    fit = sums.fit_sums(norms, tuning.block_length, first, settings.significance, usable, None)
    unusable = np.where(np.isnan(alpha), Status.TOO_FEW_WET_STEPS, Status.TAIL_NOT_HEAVY)
    fit |= {
        "status": np.where(np.isnan(usable), unusable, fit["status"]),
        "tail_index": alpha,
        "k": np.full(len(groups), tuning.k or np.nan),
        "n_obs": norms.n_obs,
    }
    fit = {name: groups.spread(column) for name, column in fit.items()}
    weights = spectral_weights(values, groups, scales, norms, usable)
    # A site that would not lead one block of the record has no level to read from these sums.
    negligible = (fit["status"] == Status.GOOD) & ~(weights * fit["n_blocks"] >= 1)
    fit["status"][negligible] = Status.WEIGHT_TOO_SMALL
    return fit | {"spatial_weight": weights, "normaliser": scales}
