"""What a fit answers by itself: the level of a period, and the period of a level."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._checks import listing
from xstablesums.analyses.asking import ask, ask_prior_effects
from xstablesums.analyses.between_durations import between_durations
from xstablesums.analyses.events import storm_series
from xstablesums.cf import units
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.questions import prior_effects
from xstablesums.reading.durations import UNITS_CURE, as_words, seconds_in
from xstablesums.reading.layouts.decoding import plain
from xstablesums.results import coordinates, descriptors, metadata
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD, described


def return_level(
    fit: StoredFit, return_periods: Any, at: Any = None, durations: Any = None
) -> xr.Dataset:
    fit = fit.in_climate(at)
    years = fit.periods(return_periods)
    levels = ask(Curves.level_with_bounds, [fit], [years], 3)
    variables = metadata.with_bounds(
        "return_level", levels, "return level", fit.units, fit.settings.confidence
    )
    variables["return_level"].attrs |= fit.level_attrs
    variables |= fit.flags_for(levels[0])
    variables |= ask_prior_effects(prior_effects.of_level, fit, [years], "return_level")
    found = fit.derived(variables, "Return levels from a stored fit", {PERIOD: years})
    return found if durations is None else between_durations(found, fit, durations)


def _as_array(level: Any, fit: StoredFit) -> xr.DataArray:
    if isinstance(level, xr.DataArray):
        return xr.DataArray(plain(level.variable), level.coords)
    if isinstance(level, pd.Series) and set(level.index.names) <= set(fit.sites.dims):
        return level.to_xarray()
    if hasattr(level, "magnitude"):  # a pint quantity
        return _as_array(level.magnitude, fit).assign_attrs(units=f"{level.units:D}")
    if isinstance(level, xr.Dataset):
        raise TypeError(
            f"level must be one variable, not a Dataset. Choose from {listing(level.data_vars)}."
        )
    values = np.asarray(level)
    is_plain = values.ndim <= 1 and values.dtype.kind in "fiu"
    if not is_plain or (values <= 0).any():
        raise ValueError(
            f"level must be a positive number in {fit.units or 'the units of the rain'}, a list of them, "
            f"or a DataArray; not {level!r}."
        )
    dims = ["level"] * values.ndim
    return xr.DataArray(values, {"level": (dims, values, described("level", fit.units))}, dims)


def _factor(given_units: str, fit: StoredFit) -> xr.Variable | float:
    if not fit.units:
        warnings.warn(
            f"The fit has no units, so the level's {given_units!r} are taken to be its own. "
            "Set the rain's 'units' and fit again.",
            stacklevel=5,
        )
        return 1.0
    if (
        fit.arguments.get("durations")
        and units.is_rate(given_units)
        and not units.is_rate(fit.units)
    ):
        warnings.warn(
            f"The level is in {given_units!r}, so it is read as a mean intensity over each duration. "
            "If it is a total, as after rolling().sum(), set its units to a depth such as 'mm'.",
            stacklevel=5,
        )
    return fit.factor_from(given_units)


def _refuse_mislabelled(level: xr.Variable, given_units: str, fit: StoredFit) -> None:
    """A join labels all its stored levels with the first part's units, so some of them are not what they say."""
    stored, codes = (
        fit.dataset.variables.get("return_level"),
        fit.dataset.variables["units_checksum"],
    )
    stated = descriptors.units_code(fit.labelled_units)
    if given_units != fit.labelled_units or stored is None or stored.chunks or level.chunks:
        return
    if (
        set(descriptors.values_of(fit.dataset, "units_checksum")) - {stated}
        and np.isin(level, stored.where(codes != stated)).any()
    ):
        raise ValueError(
            f"The level is labelled {given_units!r}, but was stored by a part of a join that is in other units. "
            "Take it from .stablesums.return_level(), which gives true units."
        )


def asked_level(fit: StoredFit, level: Any) -> tuple[StoredFit, xr.Variable, dict[Hashable, Any]]:
    """The fit to ask, the level on its sites and in its units, and the coordinates of the dimensions that it adds."""
    totals = storm_series.summed(_as_array(level, fit), fit, _durations_of(fit))
    given = _on_climates(_on_durations(totals, fit), fit)
    own_dims = [dim for dim in given.dims if dim not in fit.sites.dims]
    aligned = on_grid_of(given.to_dataset(name="level asked"), fit.sites, "The level", own_dims)
    asked = aligned.variables["level asked"]
    if given_units := given.attrs.get("units"):
        _refuse_mislabelled(asked, given_units, fit)
        asked = asked * _factor(given_units, fit)
    coords = {
        name: coord.variable
        for name, coord in given.coords.items()
        if (coord.ndim or name == "level" or coordinates.is_date(coord))
        and set(coord.dims) <= set(own_dims)
        and name not in fit.sites.coords
    }
    return replace(fit, converts=bool(given_units)), asked, coords


def _on_climates(level: xr.DataArray, fit: StoredFit) -> xr.DataArray:
    """Levels that lie along the covariate, each paired with its own climate."""
    if fit.at is None or COVARIATE not in level.dims:
        return level
    ours, theirs = np.atleast_1d(fit.at.values), level[COVARIATE].values
    if COVARIATE not in level.coords and theirs.size == ours.size:
        return level
    if not np.isin(ours, theirs).all() or np.unique(theirs).size < theirs.size:
        raise ValueError(
            f"The level is for the {COVARIATE} {listing(theirs)}, but the fit is asked at {listing(ours)}. "
            "Give at= those of the level, or select one of them."
        )
    return level.sel({COVARIATE: fit.at.values})


def _durations_of(fit: StoredFit) -> list[float]:
    """In seconds, with or without labels. Empty for maxima that did not state theirs."""
    if not fit.durations and fit.arguments.get("durations") and fit.dataset["window_length"].chunks:
        return fit.arguments["durations"]
    return (
        fit.durations
        or descriptors.values_of(fit.dataset, "window_length")
        or descriptors.time_steps(fit.dataset)
    )


def _on_durations(level: xr.DataArray, fit: StoredFit) -> xr.DataArray:
    """Levels that are labelled by duration, laid on the fit's durations. NaN for those that they lack."""
    ours = _durations_of(fit)
    if DURATION not in level.coords or not ours:
        return level
    labels = level[DURATION]
    if labels.dtype.kind in "UO":
        seconds = np.reshape([seconds_in(each) for each in np.ravel(labels).tolist()], labels.shape)
        labels = labels.copy(data=seconds).assign_attrs(
            units="s" if np.isfinite(seconds).all() else ""
        )
    if not coordinates.are_durations(labels):
        raise ValueError(f"The level's {DURATION!r} has no units. {UNITS_CURE}")
    theirs = coordinates.duration_seconds(labels).tolist()
    if not set(theirs) & set(ours):
        raise ValueError(
            f"The level is for {listing(map(as_words, theirs))}, which the fit lacks. Fit that duration too."
        )
    if DURATION not in fit.sites.dims and len(ours) > 1:
        raise ValueError(
            "The fit does not say which one duration it is of. Select one, and keep its label."
        )
    by_seconds = (level if labels.ndim else level.expand_dims(DURATION)).assign_coords(
        {DURATION: theirs}
    )
    laid = by_seconds.reindex({DURATION: ours}).drop_vars(DURATION)
    return laid if DURATION in fit.sites.dims else laid.squeeze(DURATION)


def return_period(fit: StoredFit, level: Any, at: Any = None) -> xr.DataArray:
    fit = fit.in_climate(at)
    fit, asked, coords = asked_level(fit, level)
    (years,) = ask(Curves.period, [fit], [asked], 1)
    if fit.at is not None:
        coords[COVARIATE] = fit.at
    result = xr.DataArray(years, coords | dict(fit.sites.coords.variables), name="period")
    return result.assign_attrs(described("return period", "year") | fit.counting_attrs)


def rarity(fit: StoredFit, level: Any, at: Any = None) -> xr.Dataset:
    fit = fit.in_climate(at)
    fit, asked, coords = asked_level(fit, level)
    if PERIOD in asked.dims:  # as when the fit's own levels are asked; the answer needs that name
        renamed = "level_period"
        asked = xr.Variable([renamed if dim == PERIOD else dim for dim in asked.dims], asked.data)
        coords = (
            {renamed: (renamed, coords[PERIOD].values, coords[PERIOD].attrs)}
            if PERIOD in coords
            else {}
        )
    years = ask(Curves.period_with_bounds, [fit], [asked], 3)
    variables = metadata.with_bounds(
        PERIOD, years, "return period", "year", fit.settings.confidence
    )
    variables[PERIOD].attrs |= fit.counting_attrs
    variables |= ask_prior_effects(prior_effects.of_period, fit, years[:1], PERIOD)
    return fit.derived(variables | fit.flags_for(years[0], asked), "Rarity of an event", coords)
