"""The change in return levels from one fit to another."""

from dataclasses import replace
from typing import Any

import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf import units
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.estimator import curves as answers
from xstablesums.estimator.flags import Status
from xstablesums.results import metadata
from xstablesums.results.stored import StoredFit, ask
from xstablesums.results.variables import PARAMETERS, PERIOD


def _comparable(reference: StoredFit, future: StoredFit) -> StoredFit:
    """The reference in the future's order and units, or an error."""
    step = future.dataset.attrs.get("time_step_seconds")
    for what, ours, theirs in [
        ("seasons, with the months", sorted(future.months), sorted(reference.months)),
        ("time steps, in seconds", step, reference.dataset.attrs.get("time_step_seconds")),
        ("methods,", future.settings.method, reference.settings.method),
        (
            "grids, with the dimensions",
            listing(sorted(map(str, future.sites.dims))),
            listing(sorted(map(str, reference.sites.dims))),
        ),
    ]:
        if ours != theirs:
            raise ValueError(f"The fits have different {what} {ours} and {theirs}. Fit both alike.")
    dataset = reference.dataset[reference.names].drop_vars(PERIOD, errors="ignore")
    if "season" in dataset.indexes:
        dataset = dataset.isel(
            season=[reference.months.index(months) for months in future.months]
        ).drop_vars("season")
    dataset = on_grid_of(dataset, future.sites, "The reference")
    if reference.units != future.units:
        if not (reference.units and future.units):
            raise ValueError(
                "Only one of the fits has units. Set the 'units' attribute of both inputs, and fit again."
            )
        factor = units.factor(reference.units, future.units, step)
        dataset = dataset.assign(
            {name: dataset[name] * factor for name in reference.names if PARAMETERS[name].is_rain}
        )
    return replace(reference, dataset=dataset)


def change(future: StoredFit, reference: StoredFit, return_periods: Any) -> xr.Dataset:
    reference, years = _comparable(reference, future), future.periods(return_periods)
    found, confidence = (
        ask(answers.change, [future, reference], years, 6),
        future.settings.confidence,
    )
    variables = metadata.with_bounds(
        "ratio", found[:3], "ratio of future to reference return level", "1", confidence
    )
    variables |= metadata.with_bounds(
        "future_return_period",
        found[3:],
        "future return period of the reference level",
        "year",
        confidence,
    )
    ours, theirs = future.dataset.variables["status"], reference.dataset.variables["status"]
    status = ours.where(ours != Status.GOOD, theirs).fillna(
        Status.NO_DATA.value
    )  # masking a fit leaves NaN
    status = status.where(
        (status != Status.GOOD) | found[0].notnull().all(PERIOD), Status.PERIOD_TOO_SHORT.value
    )
    variables["status"] = xr.Variable(
        status.dims, status.data.astype("int8"), PARAMETERS["status"].attrs(None)
    )
    return future.derived(variables, "Change in return levels", {PERIOD: years})
