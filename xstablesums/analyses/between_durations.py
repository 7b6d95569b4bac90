"""Levels at durations between those of a fit: straight lines on log scales, as IDF curves nearly are."""

import numpy as np
import xarray as xr
from scipy import special

from xstablesums.estimator.constants import INTERPOLATION_SD
from xstablesums.reading.durations import (
    DurationsLike,
    as_words,
    check_readable,
    listed_durations,
    seconds_in,
)
from xstablesums.results import coordinates, descriptors
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import DURATION, LEVELS, PRIOR_EFFECTS


def _wanted(durations: DurationsLike, fitted: list[float]) -> np.ndarray:
    """In seconds, rising."""
    check_readable(durations)
    seconds = np.unique([seconds_in(each) for each in listed_durations(durations)])
    if not fitted:
        raise ValueError(
            "The fit has no durations with units. Fit with durations=, and keep their labels."
        )
    if not (seconds.size and min(fitted) <= seconds[0] and seconds[-1] <= max(fitted)):
        raise ValueError(
            f"Give durations within those of the fit, from {as_words(min(fitted))} to {as_words(max(fitted))}, "
            "or fit a wider range."
        )
    return seconds


def between_durations(answer: xr.Dataset, fit: StoredFit, durations: DurationsLike) -> xr.Dataset:
    seconds, order = _wanted(durations, fit.durations), np.argsort(fit.durations)
    if DURATION not in answer.dims:
        answer = answer.assign(
            {name: x.expand_dims(DURATION) for name, x in answer.data_vars.items()}
        )
    fitted = np.sort(fit.durations)
    below, above = np.searchsorted(fitted, seconds, "right") - 1, np.searchsorted(fitted, seconds)
    after, before = np.log(seconds / fitted[below]), np.log(fitted[above] / seconds)
    share = xr.Variable(DURATION, after / np.maximum(after + before, 1e-300))
    labels = [name for name, item in answer.coords.items() if DURATION in item.dims]
    found, longer = (
        answer.drop_vars(labels).isel({DURATION: order[side]}) for side in (below, above)
    )

    for name, variable in list(found.data_vars.variables.items()):
        other = longer.variables[name]
        if name in LEVELS or name == "window_length":
            between = variable ** (1 - share) * other**share
        elif str(name).removeprefix("return_level") in PRIOR_EFFECTS:
            between = variable + share * (other - variable)
        elif name == "status":
            between = variable.where(variable != 0, other)
        elif name == "caution":
            between = variable.fillna(0).astype("int32") | other.fillna(0).astype("int32")
        else:
            continue
        found[name] = variable.copy(data=between.transpose(*variable.dims).data)
    found["window_length"] = found["window_length"].copy(data=found["window_length"].data.round(6))

    if confidence := fit.settings.confidence:  # the true curve may bend between the two
        margin = special.ndtri(0.5 + confidence / 2) * INTERPOLATION_SD * after * before
        level = found.variables["return_level"]
        for sign, name in zip((-1, 1), LEVELS[1:], strict=True):
            distance = np.hypot(
                np.log(found.variables[name] / level), xr.Variable(DURATION, margin)
            )
            found[name] = found[name].copy(
                data=(level * np.exp(sign * distance)).transpose(*level.dims).data
            )
    return found.assign(descriptors.of_bounds(found.variables)).assign_coords(
        {DURATION: coordinates.duration_coordinate(seconds)}
    )
