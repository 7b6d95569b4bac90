"""The default: stable sums with the tail index, the block length and the short periods taken from a pilot fit."""

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator import levels, pilot, sums
from xstablesums.estimator.flags import Status
from xstablesums.estimator.layout import Groups, Steps, Table, batches, rows_of
from xstablesums.estimator.norm import counted_weights, norms_of
from xstablesums.estimator.screening import MIN_WET_STEPS
from xstablesums.estimator.settings import Settings, Tuning

MIN_YEARS = 8.0
MAX_TAIL_INDEX = 15.0

_ANCHOR_YEARS = 2.0
_EXCEEDANCES_A_BLOCK = 3  # with fewer, many blocks hold no large value
_SHORTEST_REGIONAL_BLOCK = 16  # steps, so that a storm is seldom cut in two
_MAX_DEVIATIONS = 2.0


def survey(values: Floats, sites: Integers, n_obs: Integers, steps: Steps) -> Table:
    """Each site's own pilot, its levels at one year and at the horizon, and whether it can be fitted."""
    own: Table = {"status": np.full(len(values), Status.RECORD_TOO_SHORT)}
    for rows in batches(sites[n_obs[sites] >= MIN_YEARS * steps.per_year], values.shape[1]):
        found = pilot.fit_sites(values, rows, n_obs[rows], steps)
        alone = pilot.combine(found, Groups.singles(rows, np.zeros_like(rows), ()), np.ones(rows.size))
        near, far = pilot.level(alone, 1.0), pilot.level(alone, sums.HORIZON)
        light = ~(np.log(sums.HORIZON) < MAX_TAIL_INDEX * np.log(far / near))
        few = (found["k"] < MIN_WET_STEPS) | (found["exceedance_rate"] < 1)
        flat = np.isfinite(found["threshold"]) & (found["k"] == 0)
        status = np.select([flat, few, light], [Status.TAIL_NOT_HEAVY, Status.TOO_FEW_WET_STEPS, Status.TAIL_NOT_HEAVY])
        error = np.sqrt(pilot.log_level_variance(alone, sums.HORIZON))
        for name, column in (found | {"status": status, "near": near, "far": far, "far_error": error}).items():
            own.setdefault(name, np.full(len(values), np.nan))[rows] = column
    return own


def fit_groups(values: Floats, groups: Groups, own: Table, steps: Steps, tuning: Tuning, settings: Settings) -> Table:
    """One row for each slot of the groups."""
    own = rows_of(own, groups.members)
    tail = pilot.combine(own, groups, pilot.independent_members(values, groups, own, steps))
    scales = own["near"] if settings.rescale else groups.spread(groups.max(own["near"]))
    norms = norms_of(values, groups, scales, steps)
    weights = counted_weights(values, groups, scales, norms, np.ones(len(groups)))
    if settings.rescale:  # the scales were chosen to make the weights equal
        weights = groups.spread(groups.mean(weights))
    # The norm meets in this many steps what its leading member meets in a year.
    year = groups.max(weights) * steps.per_year
    rate = groups.mean(tail["exceedance_rate"])
    shortest = np.maximum(_EXCEEDANCES_A_BLOCK * year / rate, _SHORTEST_REGIONAL_BLOCK * (groups.sizes > 1))
    relative_scale = groups.mean(tail["pareto_scale"] / tail["threshold"])
    fit = sums.fit_sums(
        norms,
        tuning.block_length,
        sums.first_length(norms, year, shortest, steps),
        settings.significance,
        np.full(len(groups), np.nan),
        np.column_stack([relative_scale, groups.mean(tail["pareto_shape"]), rate, year]),
    )
    fit = {name: groups.spread(column) for name, column in (fit | {"n_obs": norms.n_obs}).items()} | tail
    fit |= {"spatial_weight": weights, "normaliser": scales, "steps_per_year": np.full(weights.size, steps.per_year)}
    fit["anchor_period"] = np.maximum(fit["block_length"] / (weights * steps.per_year), _ANCHOR_YEARS)
    misfit = ~(np.abs(np.log(levels.level(fit, sums.HORIZON) / own["far"])) < _MAX_DEVIATIONS * own["far_error"])
    misfit |= ~(fit["anchor_period"] < sums.HORIZON / 2)
    return fit | {"misfit": misfit}
