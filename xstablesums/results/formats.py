"""The stored format: the attributes that make a dataset a fit, and how each version is read."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from xstablesums.estimator import methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.settings import Settings
from xstablesums.reading.covariates import Covariate
from xstablesums.reading.record import Record
from xstablesums.results import metadata
from xstablesums.results.variables import declared

FORMAT = 2


def _as_json(settings: Settings) -> dict[str, Any]:
    """Regions may be named by numbers of NumPy's, which JSON does not take as keys."""
    return {
        name: {str(key): entry for key, entry in value.items()}
        if isinstance(value, dict)
        else value
        for name, value in asdict(settings).items()
    }


def _about_covariate(covariate: Covariate | None) -> dict[str, Any]:
    """Its series is kept for figures, if all sites and members share it."""
    if covariate is None:
        return {"covariate": None}
    about = {"covariate": covariate.name, "covariate_units": covariate.units, "at": covariate.at}
    if covariate.values.ndim > 1:
        return about
    return about | {
        "covariate_series": [covariate.years.tolist(), covariate.values.values.tolist()]
    }


def _years(record: Record) -> list[int]:
    """In which the seasons end; none without dates."""
    timelines = [sample.timeline for sample in record.samples if sample.months]
    return sorted(
        {int(year) for each in timelines for year in np.unique(each.year[each.in_season])}
    )


def fit_attrs(record: Record, regions: Any, settings: Settings, related: bool) -> dict[str, Any]:
    """The global attributes of a new fit. ``regions`` describes them; ``related`` is whether it has relatives."""
    variable = record.array.name
    seasons = [sample.name for sample in record.samples]
    arguments = {
        "dim": record.dim,
        "variable": variable,
        "season": seasons if record.by_season else seasons[0],
        "regions": regions,
        "units": record.units,
        "pool": record.pool,
        "durations": [each.seconds for each in record.durations] if record.by_duration else None,
        **_about_covariate(record.covariate),
        "years": _years(record),
        "related_curves": related,
        **_as_json(settings),
    }
    months = {sample.name: sorted(sample.months) for sample in record.samples}
    attrs = metadata.global_attrs(
        title=f"Return levels of {variable} by {settings.method.replace('_', ' ')}",
        action=f"fit of {variable!r}, season {seasons}",
        inherited=record.dataset.attrs,
    )
    attrs["xstablesums_format"] = np.int32(FORMAT)
    attrs["xstablesums_settings"] = json.dumps(arguments, default=str)
    attrs["counting"] = settings.counting
    attrs["season_months"] = json.dumps(months)
    if record.step:
        attrs["time_step_seconds"] = record.step
    return attrs


def check_version(dataset: xr.Dataset) -> None:
    version = dataset.attrs["xstablesums_format"]
    if version not in range(1, FORMAT + 1):
        raise ValueError(
            f"This fit is in format {version}, and this release reads formats 1 to {FORMAT}. Upgrade xstablesums."
        )


def _algorithm_in_format_1(dataset: xr.Dataset, method: str) -> xr.Variable:
    """It was not stored. Of the two stable sums algorithms, only the default had an anchor."""
    number = methods.NUMBER_OF[methods.named(method)[0]]
    algorithm = xr.full_like(dataset.variables["status"], number, "int8")
    if "anchor_period" not in dataset:
        return algorithm
    no_anchor = dataset.variables["anchor_period"].isnull()
    return algorithm.where(no_anchor, methods.NUMBER_OF[methods.AnchoredSums])


def migrated(dataset: xr.Dataset, method: str) -> xr.Dataset:
    """With the variables that format 2 added, set so that sites of format 1 answer as they always did.

    Joining fits of both formats leaves those variables NaN at the older sites, so this goes site by site.
    """
    needed = {"status", "anchor_period"} if method == methods.AnchoredSums.name else {"status"}
    if not needed <= dataset.variables.keys():
        return dataset  # to be refused for what it lacks
    like = dataset.variables["status"]
    in_format_1 = {
        "algorithm": _algorithm_in_format_1(dataset, method),
        "counted_by": xr.full_like(like, Counting.STEPS, "int8"),
        "caution": xr.zeros_like(like, "int32"),
        "sums_weight": xr.full_like(like, np.nan, float),
    }
    added = {}
    for name, values in in_format_1.items():
        if name in dataset:
            added[name] = dataset.variables[name].fillna(values)
        elif dataset.attrs["xstablesums_format"] == 1:
            added[name] = values
    return dataset.assign({name: declared(name, values) for name, values in added.items()})
