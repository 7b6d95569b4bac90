"""The stored format: the attributes that make a dataset a fit, and its version."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._version import __version__
from xstablesums.estimator.settings import Settings
from xstablesums.reading.covariates import Covariate
from xstablesums.reading.record import Record
from xstablesums.results import descriptors, metadata, statement

FORMAT = 4


def _as_json(settings: Settings) -> dict[str, Any]:
    """Regions may be named by numbers of NumPy's, which JSON does not take as keys."""
    return {
        name: {str(key): entry for key, entry in value.items()}
        if isinstance(value, dict)
        else value
        for name, value in asdict(settings).items()
    }


def _about_covariate(covariate: Covariate | None) -> dict[str, Any]:
    """Its series is kept for figures, if all sites, members and seasons share it."""
    if covariate is None:
        return {"covariate": None}
    about: dict[str, Any] = {
        "covariate": covariate.name,
        "covariate_units": covariate.units,
        "at": covariate.at,
    }
    if (prior := covariate.prior) is not None:
        about["scaling_prior"] = "by site"
        if prior.ndim == 1:
            mean, deviation = prior.values
            about["scaling_prior"] = np.round(
                [100 * np.expm1(mean), 100 * deviation * np.exp(mean)], 9
            ).tolist()
    if covariate.values.ndim > 1 or covariate.by_season:
        return about
    return about | {
        "covariate_series": [covariate.years.tolist(), covariate.values.values.tolist()]
    }


def fit_attrs(
    record: Record, regions: Any, settings: Settings, algorithms: list[int], **more: Any
) -> dict[str, Any]:
    """The global attributes of a new fit. ``regions`` describes them, and ``more`` are further arguments to store."""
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
        "sliding": record.sliding,
        **_about_covariate(record.covariate),
        "years": record.years,
        **_as_json(settings),
        "tuning_checksum": descriptors.tuning_code(record, settings),
        **more,
    }
    months = {sample.name: sorted(sample.months) for sample in record.samples}
    attrs = metadata.global_attrs(
        title="",
        action=f"fit of {variable!r}, season {seasons}",
        inherited=record.dataset.attrs,
    )
    attrs |= statement.of_fit(statement.meanings(algorithms), arguments, __version__)
    attrs["xstablesums_format"] = np.int32(FORMAT)
    attrs["xstablesums_settings"] = json.dumps(arguments, default=str)
    attrs["counting"] = settings.counting
    attrs["season_months"] = json.dumps(months)
    if isinstance(comment := record.array.attrs.get("comment"), str) and comment:
        attrs["comment"] = comment  # such as which readings were set missing
    if record.step:
        attrs["time_step_seconds"] = record.step
    return attrs


def check_version(dataset: xr.Dataset) -> None:
    version = dataset.attrs["xstablesums_format"]
    if version not in range(1, FORMAT + 1):
        raise ValueError(
            f"This fit is in format {version}, and this release reads formats 1 to {FORMAT}. Upgrade xstablesums."
        )
