"""``scaling_prior``, however it is given, as a mean and a standard deviation of the log scaling at each site."""

import json
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from xstablesums._checks import listing, number
from xstablesums.cf import units
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.reading.durations import DURATION, unit_seconds

PriorLike = tuple[float, float] | Sequence[float] | xr.Dataset

MOMENT = "moment of the prior"  # a dimension: the mean, and then the deviation
WINDOW = "window of the prior"

_DEGREES = (
    "k",
    "kelvin",
    "c",
    "degc",
    "degk",
    "celsius",
    "degreec",
    "degreesc",
    "degreecelsius",
    "degreescelsius",
)


def of_pair(given: Any) -> xr.Variable:
    if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
        raise ValueError(
            "scaling_prior must be a mean and a standard deviation in percent for each unit, such as (7, 3), "
            "or else a fit or a synthesis with a scaling."
        )
    mean = number("The mean of scaling_prior", given[0], -99, np.inf)
    deviation = number("The deviation of scaling_prior", given[1], 0, np.inf)
    return xr.Variable(MOMENT, [np.log1p(mean / 100), deviation / (100 + mean)])


def _moments(result: xr.Dataset) -> xr.DataArray:
    """Of a synthesis the range counts, since the world is like one more model."""
    bound = next((name for name in ("scaling_range", "scaling") if f"{name}_lower" in result), None)
    if bound is None or "scaling" not in result:
        raise ValueError(
            "scaling_prior lacks 'scaling' with its bounds. Give a fit with a covariate and a confidence, "
            "a synthesis of such fits, or two numbers."
        )
    names = ["scaling", f"{bound}_lower", f"{bound}_upper"]
    mean, lower, upper = np.log1p(result[names].compute() / 100).values()  # type: ignore[attr-defined]
    confidence = (
        result["confidence_code"].compute() / 1e4
        if "confidence_code" in result
        else result[names[1]].confidence_level
    )
    return xr.concat([mean, (upper - lower) / 2 / special.ndtri(0.5 + confidence / 2)], MOMENT)


def covariate_units(result: xr.Dataset) -> str | None:
    """Of a fit or an answer."""
    stated = json.loads(result.attrs.get("xstablesums_settings", "{}")).get("covariate_units")
    return stated or result.attrs.get("covariate_units")


def is_in_degrees(text: str) -> bool:
    return text.lower().replace("_", "").lstrip("°") in _DEGREES


def check_same_units(units_of: Sequence[str | None], what: str) -> None:
    """A step of one degree is the same in Celsius and in kelvin."""
    stated = [each for each in units_of if each]
    if "year" in stated and not all(units_of):  # a covariate without units is surely something else
        stated.append("unknown")
    steps = {"K" if is_in_degrees(each) else each for each in stated}
    if any(not units.are_equal(each, min(steps)) for each in steps):
        raise ValueError(
            f"{what} are for covariates in different units, {listing(sorted(steps))}. Use one kind for all."
        )


def read(given: PriorLike, sites: xr.Dataset, own_units: str | None) -> xr.DataArray:
    """Along ``MOMENT``, any of the sites' dimensions, and perhaps seasons and durations in seconds."""
    if not isinstance(given, xr.Dataset):
        return xr.DataArray(of_pair(given))
    check_same_units([covariate_units(given), own_units], "scaling_prior and this fit")
    moments = _moments(given)
    moments = moments.drop_vars([name for name, item in moments.coords.items() if not item.ndim])
    if DURATION in moments.dims and DURATION not in sites.dims:
        labels = moments[DURATION]
        is_span = labels.dtype.kind == "m"
        moments[DURATION] = (
            labels / np.timedelta64(1, "s")
            if is_span
            else labels * unit_seconds(labels.attrs.get("units"))
        )
    extra: list[Hashable] = [
        MOMENT,
        *(dim for dim in ("season", DURATION) if dim not in sites.dims),
    ]
    moments = moments.squeeze(
        [dim for dim, size in moments.sizes.items() if size == 1 and dim not in sites.dims],
        drop=True,
    )
    prior = on_grid_of(moments.to_dataset(name="prior"), sites, "scaling_prior", extra)["prior"]
    if (is_lacking := ~np.isfinite(prior.values).all(axis=prior.get_axis_num(MOMENT))).any():
        warnings.warn(
            f"scaling_prior lacks {is_lacking.sum()} of its {is_lacking.size} values, so any sites there have no "
            "prior of their own. Give a prior that covers them, or fit them apart with two numbers such as (7, 3).",
            stacklevel=2,
        )
    return prior


def for_windows(
    prior: xr.DataArray, season: str, seconds: Sequence[float], forms_durations: bool
) -> xr.Variable:
    """With a dimension ``WINDOW`` for these durations. Each takes the nearest of the prior's own."""
    if "season" in prior.dims:
        if season not in prior["season"]:
            raise ValueError(
                f"scaling_prior has the seasons {listing(prior['season'].values)}, but not {season!r}. "
                "Fit the same, or select one of them."
            )
        prior = prior.sel(season=season, drop=True)
    if DURATION in prior.dims and forms_durations:
        apart = np.abs(np.log(np.divide.outer(seconds, prior[DURATION].values)))
        return prior.variable.isel({DURATION: xr.Variable(WINDOW, apart.argmin(axis=1))})
    return prior.variable.set_dims({**prior.sizes, WINDOW: len(seconds)})
