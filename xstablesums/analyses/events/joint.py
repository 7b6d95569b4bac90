"""Extremes that several sites meet on the same step.

All of them exceed their levels exactly when the smallest ratio of value to level exceeds 1. That series is fitted like
any other. The sites are fitted beside it, because the joint event can be no more frequent than any one of its parts.
"""

import operator
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import listing, number
from xstablesums._compile import Floats
from xstablesums.analyses import fitting
from xstablesums.analyses.asking import ask
from xstablesums.cf.site_lookup import as_list, locate
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.flags import Status, is_fitted
from xstablesums.estimator.settings import Settings
from xstablesums.reading.record import Record
from xstablesums.results import coordinates, metadata
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import LEVELS, PERIOD, declared


def _fit(
    record: Record, names: list[Any], ratios: Floats, settings: Settings
) -> tuple[StoredFit, Hashable]:
    """A fit of the joint series and then of each site, and the dimension along which they lie."""
    dim, positions = locate(coordinates.sites_of(record), record.site_dims, names)
    if len(set(positions)) < max(len(names), 2):
        raise ValueError(f"Joint extremes need two or more different sites, not {listing(names)}.")
    sites = record.array.variable.isel({dim: positions}).astype(float)
    lowest = (sites / xr.Variable(dim, ratios)).min([dim], skipna=False, keepdims=True)
    dataset = record.dataset.drop_dims([dim])
    dataset[record.array.name] = xr.Variable.concat([lowest, sites], dim)
    array = dataset[record.array.name].assign_attrs(record.array.attrs)
    joint = replace(record, dataset=dataset, array=array)
    return open_fit(fitting.fit(joint, None, settings)), dim


def _flags(fit: StoredFit, dim: Hashable) -> dict[str, xr.Variable]:
    """A site's status if there is one, or else that of the joint series; and the cautions of all."""
    flags = fit.dataset.variables["status"]
    of_joint, of_sites = flags[{dim: 0}], flags[{dim: slice(1, None)}].max([dim])
    status = of_joint.where(of_sites == Status.GOOD, of_sites)
    cautions = fit.dataset.variables["caution"]
    caution = reduce(operator.or_, (cautions[{dim: i}] for i in range(cautions.sizes[dim])))
    return {"status": declared("status", status), "caution": declared("caution", caution)}


def joint_return_level(record: Record, sites: Sequence[Any], settings: Settings) -> xr.Dataset:
    names = as_list(sites)
    fit, dim = _fit(record, names, np.ones(len(names)), settings)
    present = [fit.dataset.variables[name] for name in LEVELS if name in fit.dataset]
    lowest = [levels.min([dim], skipna=False) for levels in present]
    variables = metadata.with_bounds(
        "return_level", lowest, "joint return level", record.units, settings.confidence
    )
    variables |= _flags(fit, dim)
    result = fit.derived(variables, "Joint return levels", {PERIOD: fit.periods(None)})
    return result.assign_attrs(sites=listing(names, len(names)))


def joint_return_period(
    record: Record, levels: Mapping[Any, float], settings: Settings
) -> xr.Dataset:
    if not isinstance(levels, Mapping) or len(levels) < 2:
        raise ValueError(
            "levels must map two or more sites to their levels, as in {'BREST': 40, 'QUIMPER': 50}."
        )
    values = np.array(
        [number(f"The level at {site!r}", level, 1e-300, np.inf) for site, level in levels.items()]
    )
    # The joint series is in the first site's terms, so it is asked that site's level.
    fit, dim = _fit(record, as_list(levels), values / values[0], settings)
    found = ask(Curves.period_with_bounds, [fit], [xr.Variable(dim, [values[0], *values])], 3)
    fitted = is_fitted(fit.dataset.variables["status"]).all([dim])
    longest = [
        years.max([dim], skipna=True).where(fitted & years[{dim: 0}].notnull()) for years in found
    ]
    variables = metadata.with_bounds(
        "joint_return_period", longest, "joint return period", "year", settings.confidence
    )
    variables |= _flags(fit, dim)
    asked = ", ".join(f"{site!r}: {level:g}" for site, level in zip(levels, values, strict=True))
    return fit.derived(variables, "Joint return period", {}).assign_attrs(levels=asked)
