"""The default: stable sums with the tail index, the block length and the short periods taken from a pilot fit."""

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator import levels
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups, Steps, Table, batches, rows_of
from xstablesums.estimator.series.norms import counted_weights, norms_of
from xstablesums.estimator.series.screening import MIN_WET_STEPS
from xstablesums.estimator.settings import Settings, Tuning
from xstablesums.estimator.tails import block_sums as sums
from xstablesums.estimator.tails import pilot

MIN_YEARS = 8.0
MAX_TAIL_INDEX = 15.0

_ANCHOR_YEARS = 2.0
_EXCEEDANCES_A_BLOCK = 3  # with fewer, many blocks hold no large value
_MAX_DEVIATIONS = 2.0


def survey(values: Floats, sites: Integers, n_obs: Integers, steps: Steps) -> Table:
    """Each site's own pilot, its levels at one year and at the horizon, and whether it can be fitted."""
    own: Table = {"status": np.full(len(values), Status.RECORD_TOO_SHORT)}
    for rows in batches(sites[n_obs[sites] >= MIN_YEARS * steps.per_year], values.shape[1]):
        found = pilot.fit_sites(values, rows, n_obs[rows], steps)
        alone = pilot.combine(found, Groups.singles(rows, np.zeros_like(rows), ()))
        near, far = pilot.level(alone, 1.0), pilot.level(alone, sums.HORIZON)
        light = ~(np.log(sums.HORIZON) < MAX_TAIL_INDEX * np.log(far / near))
        few = (found["k"] < MIN_WET_STEPS) | (found["exceedance_rate"] < 1)
        flat = np.isfinite(found["threshold"]) & (found["k"] == 0)
        status = np.select(
            [flat, few, light],
            [Status.TAIL_NOT_HEAVY, Status.TOO_FEW_WET_STEPS, Status.TAIL_NOT_HEAVY],
        )
        error = np.sqrt(pilot.log_level_variance(alone, sums.HORIZON))
        for name, column in (
            found | {"status": status, "near": near, "far": far, "far_error": error}
        ).items():
            if name not in own:
                own[name] = np.full((len(values), *column.shape[1:]), np.nan)
            own[name][rows] = column
    return own


def fit_groups(
    values: Floats, groups: Groups, own: Table, steps: Steps, tuning: Tuning, settings: Settings
) -> Table:
    """One row for each slot of the groups."""
    own = rows_of(own, groups.members)
    tail = pilot.combine(own, groups)
    scales = own["near"] if settings.rescale else groups.spread(groups.max(own["near"]))
    norms = norms_of(values, groups, scales, steps)

    def weights_at(cuts: Floats) -> Floats:
        weights = counted_weights(values, groups, scales, norms, cuts)
        return (
            groups.spread(groups.mean(weights)) if settings.rescale else weights
        )  # rescaling made them equal

    # The norm meets in this many steps what its leading member meets in a year.
    year = groups.max(weights_at(np.ones(len(groups)))) * steps.per_year
    # Blocks timed by that year would be too short for the sums to settle, and by the true year would share nothing.
    block_year = np.sqrt(year * steps.per_year)
    rate = groups.mean(tail["exceedance_rate"])
    relative_scale = groups.mean(tail["pareto_scale"] / tail["threshold"])
    fit = sums.fit_sums(
        norms,
        tuning.block_length,
        sums.first_length(norms, block_year, _EXCEEDANCES_A_BLOCK * year / rate, steps),
        settings.significance,
        np.full(len(groups), np.nan),
        np.column_stack([relative_scale, groups.mean(tail["pareto_shape"]), rate, year]),
    )
    # Storms shrink as they strengthen, so weigh at the level that sets the sums' scale: the one met once a block.
    weights = weights_at((2 / np.pi * fit["stable_scale"]) ** (1 / fit["tail_index"]))
    fit = {
        name: groups.spread(column) for name, column in (fit | {"n_obs": norms.n_obs}).items()
    } | tail
    fit |= {
        "spatial_weight": weights,
        "normaliser": scales,
        "steps_per_year": np.full(weights.size, steps.per_year),
    }
    fit["anchor_period"] = np.maximum(
        fit["block_length"] / (weights * steps.per_year), _ANCHOR_YEARS
    )
    misfit = ~(
        np.abs(np.log(levels.level(fit, sums.HORIZON) / own["far"]))
        < _MAX_DEVIATIONS * own["far_error"]
    )
    misfit |= ~(fit["anchor_period"] < sums.HORIZON / 2)
    return fit | {"misfit": misfit}
