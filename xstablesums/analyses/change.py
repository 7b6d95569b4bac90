"""The change in return levels from one fit to another."""

import warnings
from dataclasses import replace
from typing import Any

import xarray as xr

from xstablesums._messages import listing
from xstablesums.analyses.asking import ask
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.estimator import comparison
from xstablesums.estimator.flags import Status
from xstablesums.results import integrity, metadata
from xstablesums.results.relatives import RELATED
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import DURATION, PERIOD, declared


def _traits(fit: StoredFit) -> dict[str, Any]:
    """What two fits must share to be compared, under the words for a difference."""
    return {
        "seasons,": sorted(fit.seasons),
        "time steps, in seconds": fit.step,
        "durations, in seconds": sorted(filter(None, fit.durations)),
        "countings,": fit.settings.counting,
        "methods,": fit.settings.method,
        "grids, with the dimensions": listing(sorted(map(str, fit.sites.dims))),
    }


def _comparable(reference: StoredFit, future: StoredFit) -> StoredFit:
    """The reference in the future's order and units, or an error."""
    theirs = _traits(reference)
    for what, ours in _traits(future).items():
        # Files of maxima do not say how long their rain lasted.
        unknown = future.settings.method == "yearly_maxima" and not (ours and theirs[what])
        if ours != theirs[what] and not unknown:
            raise ValueError(
                f"The fits have different {what} {ours} and {theirs[what]}. Fit both alike."
            )
    dataset = reference.dataset[
        [*reference.names, *reference.related_names, *integrity.WITNESSES]
    ].drop_vars(PERIOD, errors="ignore")
    if "season" in dataset.indexes:
        order = [reference.seasons.index(season) for season in future.seasons]
        dataset = dataset.isel(season=order).drop_vars("season")
    if future.arguments.get("durations") and DURATION in dataset.indexes:
        order = [reference.durations.index(duration) for duration in future.durations]
        dataset = dataset.isel({DURATION: order}).drop_vars(DURATION)
    dataset = on_grid_of(dataset, future.sites, "The reference", [RELATED])
    if reference.units != future.units:
        if not (reference.units and future.units):
            raise ValueError(
                "Only one of the fits has units. Set the 'units' attribute of both inputs, and fit again."
            )
        reference = replace(reference, factor=future.factor_from(reference.units))
    return replace(reference, dataset=dataset)


def _status(future: StoredFit, reference: StoredFit, ratio: xr.Variable) -> xr.Variable:
    """The future's flag, or else the reference's."""
    ours, theirs = future.dataset.variables["status"], reference.dataset.variables["status"]
    either = ours.where(ours != Status.GOOD, theirs)
    known = either.fillna(Status.NO_DATA.value)  # masking a fit leaves NaN
    explained = (known != Status.GOOD) | ratio.notnull().all(PERIOD)
    status = known.where(explained, Status.PERIOD_TOO_SHORT.value)
    return declared("status", status)


def _warn_of_shared_years(future: StoredFit, reference: StoredFit) -> None:
    ours, theirs = (set(fit.arguments.get("years") or ()) for fit in (future, reference))
    # Two records that are cut apart within a year share that year's number, but no rain.
    if len(shared := ours & theirs) > 1:
        warnings.warn(
            f"The fits share {len(shared)} years, from {min(shared)} to {max(shared)}, but change takes them as "
            "independent. Unless they are different runs, fit periods that do not overlap, or use a covariate.",
            stacklevel=4,
        )


def change(future: StoredFit, reference: StoredFit, return_periods: Any) -> xr.Dataset:
    if future.has_covariate or reference.has_covariate:
        raise ValueError(
            "change does not take a fit with a covariate: its climates are one fit, not two independent ones. "
            "Use attribution, or read scaling."
        )
    _warn_of_shared_years(future, reference)
    reference = _comparable(reference, future)
    years = future.periods(return_periods)
    found = ask(comparison.change, [future, reference], [years], 6)
    ratio, period = found[:3], found[3:]

    confidence = future.settings.confidence
    variables = metadata.with_bounds(
        "ratio", ratio, "ratio of future to reference return level", "1", confidence
    )
    long_name = "future return period of the reference level"
    variables |= metadata.with_bounds("future_return_period", period, long_name, "year", confidence)
    variables["status"] = _status(future, reference, ratio[0])
    ours, theirs = (
        fit.dataset.variables["caution"].fillna(0).astype("int32") for fit in (future, reference)
    )
    variables["caution"] = declared("caution", ours | theirs)
    return future.derived(variables, "Change in return levels", {PERIOD: years})
