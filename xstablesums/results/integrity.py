"""Noticing that a fit's parameters no longer give its own levels, as after arithmetic or interpolation."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.estimator.curves import Curves
from xstablesums.results.meaning import CURE
from xstablesums.results.variables import COVARIATE, PERIOD

_TOLERANCE = 1e-3  # storing a fit in float32 changes far less


class Witness(NamedTuple):
    """One stored level for each curve, and what it answers. NaN if the fit no longer holds such a level."""

    level: xr.Variable
    years: xr.Variable
    at: xr.Variable


def witness(dataset: xr.Dataset, has_covariate: bool) -> Witness:
    labels, nothing = [PERIOD, *[COVARIATE] * has_covariate], xr.Variable((), np.nan)
    if "return_level" not in dataset or not set(labels) <= set(dataset.coords):
        return Witness(nothing, nothing, nothing)
    level = dataset.variables["return_level"]
    asked = {PERIOD: nothing, COVARIATE: nothing}
    for name in labels:
        asked[name] = dataset.variables[name].to_base_variable()
    # Joining fits of other periods or climates leaves NaN, so take the highest that each curve has.
    for name in [name for name in labels if name in level.dims]:
        others = [other for other in labels if other != name and other in level.dims]
        present = level.notnull().any(others)
        highest = xr.where(present, asked[name], -np.inf).max(name)
        level, asked[name] = level.where(asked[name] == highest, -np.inf).max(name), highest
    return Witness(level, asked[PERIOD], asked[COVARIATE])


def check(curves: Curves, level: Floats, years: Floats, at: Floats) -> None:
    """Refuse curves that do not pass through their witnesses."""
    agrees = np.abs(curves.in_climate(at).level(years) / level - 1) < _TOLERANCE
    if not (agrees | ~np.isfinite(level)).all():
        raise ValueError(
            "The fit's parameters no longer give its own return_level. It was changed by arithmetic, averaging or "
            f"interpolation, or joined in a way that dropped some of its variables. {CURE}"
        )


def same_along(values: np.ndarray) -> np.ndarray:
    """A parameter that ``where`` or ``concat`` has repeated along the last axis, with NaN where it was masked."""
    highest = np.fmax.reduce(values, axis=-1)
    if (np.fmin.reduce(values, axis=-1) < highest).any():
        raise ValueError(
            f"Different fits were joined along {PERIOD!r} or {COVARIATE!r}. Join them along a new dimension."
        )
    return highest
