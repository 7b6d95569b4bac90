"""What a fit answers by itself: the level of a period, and the period of a level."""

from typing import Any

import numpy as np
import xarray as xr

from xstablesums.analyses.asking import ask
from xstablesums.cf import units
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.estimator.curves import Curves
from xstablesums.results import metadata
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import PERIOD, described


def return_level(fit: StoredFit, return_periods: Any) -> xr.Dataset:
    years = fit.periods(return_periods)
    levels = ask(Curves.interval, [fit], [years], 3)
    variables = metadata.with_bounds(
        "return_level", levels, "return level", fit.units, fit.settings.confidence
    )
    variables |= fit.flags
    return fit.derived(variables, "Return levels from a stored fit", {PERIOD: years})


def _as_array(level: Any, fit: StoredFit) -> xr.DataArray:
    if isinstance(level, xr.DataArray):
        return level
    values = np.asarray(level)
    plain = values.ndim <= 1 and values.dtype.kind in "fiu" and not hasattr(level, "magnitude")
    if not plain or (values <= 0).any():
        raise ValueError(
            f"level must be a positive number in {fit.units}, a list of them, or a DataArray; not {level!r}."
        )
    return xr.DataArray(values, {"level": values}) if values.ndim else xr.DataArray(values)


def return_period(fit: StoredFit, level: Any) -> xr.DataArray:
    given = _as_array(level, fit)
    own_dims = [dim for dim in given.dims if dim not in fit.sites.dims]
    aligned = on_grid_of(given.to_dataset(name="level asked"), fit.sites, "The level", own_dims)
    asked = aligned.variables["level asked"]
    if given.attrs.get("units") and fit.units:
        asked = asked * units.factor(given.attrs["units"], fit.units, fit.step)
    (years,) = ask(Curves.period, [fit], [asked], 1)
    coords = {
        name: coord.variable
        for name, coord in given.coords.items()
        if coord.ndim and set(coord.dims) <= set(own_dims)
    }
    result = xr.DataArray(years, coords | dict(fit.sites.coords.variables), name="period")
    return result.assign_attrs(described("return period", "year"))
