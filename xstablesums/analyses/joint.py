"""Extremes that several sites meet on the same step.

All of them exceed their levels exactly when the smallest ratio of value to level exceeds 1. That series is fitted like
any other. The sites are fitted beside it, because the joint event can be no more frequent than any one of its parts.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums._messages import listing
from xstablesums.analyses import fitting
from xstablesums.cf.site_lookup import as_list, locate
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.settings import Settings, number
from xstablesums.reading.record import Record
from xstablesums.results import metadata
from xstablesums.results.stored import StoredFit, ask, open_fit
from xstablesums.results.variables import LEVELS, PERIOD


def _fit(
    record: Record, names: list[Any], ratios: Floats, settings: Settings
) -> tuple[StoredFit, Hashable]:
    """A fit of the joint series and then of each site, along the sites' dimension."""
    dim, found = locate(metadata.sites_of(record), record.site_dims, names)
    if len(set(found)) < max(len(names), 2):
        raise ValueError(f"Joint extremes need two or more different sites, not {listing(names)}.")
    sites = record.array.variable.isel({dim: found}).astype(float)
    lowest = (sites / xr.Variable(dim, ratios)).min([dim], skipna=False, keepdims=True)
    dataset = record.dataset.drop_dims([dim])
    dataset[record.array.name] = xr.Variable.concat([lowest, sites], dim)
    array = dataset[record.array.name].assign_attrs(record.array.attrs)
    return open_fit(fitting.fit(replace(record, dataset=dataset, array=array), None, settings)), dim


def _labelled(
    fit: StoredFit, dim: Hashable, variables: dict[str, xr.Variable], title: str, extra: dict
) -> xr.Dataset:
    flags = fit.dataset.variables["status"]
    status = flags[{dim: 0}].where(
        (flags[{dim: slice(1, None)}] == 0).all([dim]), flags[{dim: slice(1, None)}].max([dim])
    )
    variables["status"] = xr.Variable(status.dims, status.data.astype("int8"), flags.attrs)
    return fit.derived(variables, title, extra)


def joint_return_level(record: Record, sites: Sequence[Any], settings: Settings) -> xr.Dataset:
    names = as_list(sites)
    fit, dim = _fit(record, names, np.ones(len(names)), settings)
    levels = [
        fit.dataset.variables[name].min([dim], skipna=False)
        for name in LEVELS
        if name in fit.dataset
    ]
    variables = metadata.with_bounds(
        "return_level", levels, "joint return level", record.units, settings.confidence
    )
    result = _labelled(fit, dim, variables, "Joint return levels", {PERIOD: fit.periods(None)})
    return result.assign_attrs(sites=listing(names, len(names)))


def _period_and_bounds(curves: Curves, level: Floats) -> tuple[Floats, Floats, Floats]:
    return curves.period(level), curves.period(level, bound=2), curves.period(level, bound=1)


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
    fit, dim = _fit(record, as_list(levels), values / values[0], settings)
    found = ask(_period_and_bounds, [fit], xr.Variable(dim, [values[0], *values]), 3)
    fitted = (fit.dataset.variables["status"] == 0).all([dim])
    periods = [
        years.max([dim], skipna=True).where(fitted & years[{dim: 0}].notnull()) for years in found
    ]
    variables = metadata.with_bounds(
        "joint_return_period", periods, "joint return period", "year", settings.confidence
    )
    result = _labelled(fit, dim, variables, "Joint return period", {})
    return result.assign_attrs(
        levels=", ".join(f"{site!r}: {level:g}" for site, level in zip(levels, values, strict=True))
    )
