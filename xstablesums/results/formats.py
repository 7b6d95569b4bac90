"""The stored format: the attributes that make a dataset a fit, and how each version is read."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from xstablesums.estimator import methods
from xstablesums.estimator.settings import Settings
from xstablesums.reading.record import Record
from xstablesums.results import metadata

FORMAT = 1


def _as_json(settings: Settings) -> dict[str, Any]:
    """Regions may be named by numbers of NumPy's, which JSON does not take as keys."""
    return {
        name: {str(key): entry for key, entry in value.items()}
        if isinstance(value, dict)
        else value
        for name, value in asdict(settings).items()
    }


def fit_attrs(record: Record, regions: Any, settings: Settings) -> dict[str, Any]:
    """The global attributes of a new fit. ``regions`` is their description."""
    variable = record.array.name
    seasons = [sample.name for sample in record.samples]
    arguments = {
        "dim": record.dim,
        "variable": variable,
        "season": seasons if record.by_season else seasons[0],
        "regions": regions,
        "units": record.units,
        "pool": record.pool,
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
    attrs["season_months"] = json.dumps(months)
    if record.step:
        attrs["time_step_seconds"] = record.step
    return attrs


def check_version(dataset: xr.Dataset) -> None:
    version = dataset.attrs["xstablesums_format"]
    if version != FORMAT:
        raise ValueError(
            f"This fit is in format {version}, and this release reads format {FORMAT}. Upgrade xstablesums."
        )


def with_algorithm(dataset: xr.Dataset, method: str) -> xr.Dataset:
    """Format 1 does not store which algorithm fitted a site. Of the stable sums, only the default has an anchor."""
    like = dataset.variables["status"]
    if method == methods.PaperSums.name:
        anchored = dataset.variables["anchor_period"].notnull()
        numbers = (methods.NUMBER_OF[each] for each in (methods.AnchoredSums, methods.PaperSums))
        return dataset.assign(algorithm=xr.where(anchored, *numbers))
    (baseline,) = methods.named(method)
    return dataset.assign(algorithm=xr.full_like(like, methods.NUMBER_OF[baseline], "int8"))
