"""The rain behind a site's curves, checked to be what was fitted."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.analyses import fitting, observed
from xstablesums.analyses.atlas import smoothing
from xstablesums.analyses.suspects import suspects
from xstablesums.cf.names import as_text, by_cf_role
from xstablesums.cf.stacking import without_multiindex
from xstablesums.estimator import methods
from xstablesums.estimator.flags import is_fitted
from xstablesums.estimator.settings import Settings
from xstablesums.plot.subjects import refuse_regional
from xstablesums.reading.durations import as_words
from xstablesums.report import method
from xstablesums.report.shown_sites import Site
from xstablesums.results import descriptors
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import BASE_DURATION, DURATION, PARAMETERS
from xstablesums.tables import contents

_CURE = "Give --observed the files that were fitted, with the same reading options."
MOST_SUSPECTS = 40
# Relative tolerances between a stored fit and a new fit of the same rain, by judgement. The first allows for rounding.
_TOLERANCE = 1e-3
# A region drops up to 5% of a member's steps, and it or a trend moves the member's threshold a little.
_LOOSE_TOLERANCES = {"n_obs": 0.06, "threshold": 0.15, "normaliser": 0.15, "gev_location": 0.15}


def has_observations(result: xr.Dataset) -> bool:
    """Whether the result is a fit at the sites of its record."""
    is_elsewhere = method.is_interpolated(result) or contents.is_regional(result)
    return "xstablesums_format" in result.attrs and not is_elsewhere


def require_observations(result: xr.Dataset) -> None:
    refuse_regional(result, "--observed")
    if not has_observations(result):
        raise ValueError(
            "This result was interpolated or derived from a fit, so it has no observations of its own. "
            "Leave --observed out."
        )
    if not open_fit(result).is_reproducible:
        raise ValueError(
            "A record cannot be checked against a fit of an earlier release. Fit again, or leave --observed out."
        )


def at_site(rain: xr.Dataset, site: Site) -> xr.Dataset:
    """Load the rain of one site. Sites are paired by their names and positions, since the fit may be a selection."""
    rain, fit = without_multiindex(rain), site.result
    positions = [*by_cf_role(fit, "latitude"), *by_cf_role(fit, "longitude")]
    shared = [
        name
        for name, label in fit.coords.items()
        if not label.ndim
        and name in rain.variables
        and name not in ("season", DURATION)
        and rain[name].ndim <= 1
        and (name in rain.dims or name in positions or label.dtype.kind in "SUOT")
    ]
    where: dict[Hashable, int] = {}
    for dims in {rain[name].dims for name in shared}:
        agree = [_is_same(rain[name], fit[name]) for name in shared if rain[name].dims == dims]
        found = np.flatnonzero(np.all(agree, axis=0))
        if not found.size:
            raise ValueError(f"The observations lack the site {site.name!r}. {_CURE}")
        for dim in dims:
            where[dim] = site.where[dim] if site.where.get(dim, -1) in found else int(found[0])
    unnamed = {dim: i for dim, i in site.where.items() if i < rain.sizes.get(dim, 0)}
    return rain.isel(unnamed | where).compute()


def suspect_values(result: xr.Dataset, rain: xr.Dataset, chosen: list[Site]) -> list[list[str]]:
    """List the site, dates, value and reason of each, at the chosen sites or else at all. The largest come first."""
    arguments = contents.fit_arguments(result)
    options = {"season": arguments["season"]}
    options |= {
        name: arguments[name] for name in ("dim", "variable") if arguments[name] in rain.variables
    }
    if not descriptors.values_of(result, "season_code") > [0]:  # it has no dates
        return []
    rows = []
    for name, data in [(site.name, at_site(rain, site)) for site in chosen] or [("", rain)]:
        with warnings.catch_warnings(action="ignore"):  # the fit gave the same warnings
            table = suspects(data, options)
        labels = [
            each
            for each in table.columns[:-4]
            if each in data.dims or table[each].dtype.kind != "f"
        ]
        for _, row in table.iterrows():
            where = [
                as_words(x.total_seconds()) if isinstance(x, pd.Timedelta) else str(x)
                for x in row[labels]
            ]
            dates = dict.fromkeys(
                str(row[end]).removesuffix(" 00:00:00") for end in ("date", "end")
            )
            rows.append(
                [
                    ", ".join(filter(None, [name, *where])),
                    " to ".join(dates),
                    f"{row['value']:.5g}",
                    row["reason"],
                ]
            )
    return sorted(rows, key=lambda row: -abs(float(row[2])))


def _is_same(labels: xr.DataArray, label: xr.DataArray) -> np.ndarray:
    if labels.dtype.kind == label.dtype.kind == "f":
        # Positions may have been stored in single precision.
        return np.isclose(labels.values, label.values, rtol=1e-6, equal_nan=True)
    return np.asarray(as_text(labels.values) == as_text(label.values))


def check(curve: xr.Dataset, rain: xr.Dataset, name: str) -> None:
    """Check that the rain, fitted again, gives the parameters of one site's curve."""
    fit = open_fit(curve)
    if DURATION in rain.dims and DURATION in curve.coords and not fit.durations:
        rain = rain.sel({DURATION: curve[DURATION].item()})  # maxima whose labels have no units
    if mismatch := _mismatch(fit, rain):
        at = f" at {name!r}" if name else ""
        raise ValueError(f"The observations are not the fitted record{at}: {mismatch}. {_CURE}")


def _mismatch(fit: StoredFit, rain: xr.Dataset) -> str:
    """Say how the rain differs from what was fitted. The text is empty if it does not."""
    stored, prior = fit.dataset, fit.arguments.get("scaling_prior")
    has_same_trend = not fit.has_covariate or (
        fit.covariate_series is not None and prior != "by site"
    )
    trend: dict[str, Any] = {}
    if fit.has_covariate and has_same_trend:
        trend = {"covariate": fit.covariate_series, "scaling_prior": prior}
    with warnings.catch_warnings(action="ignore"):  # the first fit gave the same warnings
        is_joint = int(stored["algorithm"]) in methods.JOINT or (
            fit.is_smooth and BASE_DURATION in stored.dims and not descriptors.time_steps(stored)
        )
        record = observed.read_like(fit, rain, **trend, every_duration=is_joint)
        if ([record.step] if record.step else []) != descriptors.time_steps(stored):
            return "the time step differs"
        years = [
            *descriptors.values_of(stored, "first_year"),
            *descriptors.values_of(stored, "last_year"),
        ]
        ends = record.years[:1] + record.years[-1:]
        # Earlier releases stored the years of all seasons, and a winter may reach into one more.
        if years and ends and (ends[0] > years[0] + 1 or ends[1] < years[-1] - 1):
            return f"they span {ends[0]} to {ends[1]}, not {years[0]:.0f} to {years[1]:.0f}"
        if fit.is_smooth:
            seconds, again = smoothing.at_site_level(
                record, _settings(fit), float(stored["window_length"])
            )
            level = stored["own_level"]
            level = (
                level.sel({BASE_DURATION: seconds}, method="nearest")
                if BASE_DURATION in level.dims
                else level
            )
            tolerance = _TOLERANCE if has_same_trend else _LOOSE_TOLERANCES["threshold"]
            is_same = np.isclose(again, level, rtol=tolerance, atol=0, equal_nan=True).all()
            return "" if is_same else "their values differ"
        refit = fitting.fit(record, None, _settings(fit))
        if int(stored["algorithm"]) in methods.JOINT:
            refit = refit.isel(
                {
                    DURATION: int(
                        np.argmin(
                            abs(refit["window_length"].values - float(stored["window_length"]))
                        )
                    )
                }
            )

    tolerances = _LOOSE_TOLERANCES
    if has_same_trend and fit.arguments.get("regions") is None:
        in_rain = (name for name, row in PARAMETERS.items() if row.is_rain)
        tolerances = {"n_obs": 0.0} | dict.fromkeys(in_rain, _TOLERANCE)
    elif not is_fitted(refit["status"]).all():  # a member of a region may have no fit by itself
        tolerances = {"n_obs": _LOOSE_TOLERANCES["n_obs"]}
    for name, tolerance in tolerances.items():
        if name in stored and name in refit:
            ours, theirs = (each[name].item() for each in (stored, refit))
            if np.isfinite(ours) and not np.isclose(theirs, ours, rtol=tolerance, atol=0):
                return "their gaps differ" if name == "n_obs" else "their values or units differ"
    return ""


def _settings(fit: StoredFit) -> Settings:
    """Take the tuning from the curve's variables, since the fit's arguments may be by region or of a join."""
    stored = fit.dataset
    tuning: dict[str, Any] = {}
    if int(stored["algorithm"]) == methods.PaperSums.algorithm:
        has_k = bool(stored["k"].notnull())
        tuning = {"k": int(stored["k"])} if has_k else {"tail_index": float(stored["tail_index"])}
    length = fit.arguments["block_length"]
    if length != "auto" and "block_length" in stored:
        tuning["block_length"] = length if length == "search" else int(stored["block_length"])
    given = {name: fit.arguments[name] for name in ("method", "counting", "significance")}
    return Settings(**given, **tuning, confidence=None)
