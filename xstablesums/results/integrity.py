"""Noticing that a fit no longer means what its attributes say.

xarray keeps a Dataset's attributes through arithmetic, and those of the first part alone through ``concat``. So what
must not be lost is also stored as variables, and the parameters must still give the stored levels.
"""

import zlib

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.cf import units
from xstablesums.estimator.curves import Curves
from xstablesums.results.variables import COVARIATE, PERIOD, described

MARKS = ("time_step", "units_checksum")
MARKS_AGREE = "marks agree"
WITNESSES = ("stored level", "its period", "its covariate", MARKS_AGREE)

_TOLERANCE = 1e-3  # storing a fit in float32 changes far less
_CURE = "Ask each fit as it was made, and work on the answers. For other units, fit with units=."


def _checksum(level_units: str | None) -> float:
    return float(zlib.crc32((level_units or "").encode()) % 2**24)  # whole even in float32


def marks(like: xr.Variable, step: float | None, level_units: str | None) -> dict[str, xr.Variable]:
    """One value for each curve, laid out like ``like``."""
    result = {}
    for name, value, attrs in [
        ("time_step", step or np.nan, described("time step of the rain", "s")),
        ("units_checksum", _checksum(level_units), described("checksum of the units", "1")),
    ]:
        result[name] = xr.Variable(like.dims, xr.full_like(like, value, float).data, attrs)
    return result


def time_steps(dataset: xr.Dataset) -> list[float]:
    """In seconds: none if unknown, and several if fits were joined. A lazy fit is taken at its word for now."""
    if "time_step" in dataset and dataset["time_step"].chunks is None:
        steps = dataset["time_step"].values
        return np.unique(steps[np.isfinite(steps)]).tolist()
    return [step] if (step := dataset.attrs.get("time_step_seconds")) else []


def _marks_agree(dataset: xr.Dataset, level_units: str | None) -> xr.Variable:
    """With what the fit is taken to be. Format 1 has none."""
    if not set(MARKS) <= dataset.variables.keys():
        return xr.Variable((), True)
    step, checksum = (dataset.variables[name] for name in MARKS)
    agree = checksum.isnull() | (checksum == _checksum(level_units))
    if step.chunks is not None:
        agree &= step.isnull() | (step == dataset.attrs.get("time_step_seconds", np.nan))
    return agree


def witnesses(
    dataset: xr.Dataset, level_units: str | None, has_covariate: bool
) -> dict[str, xr.Variable]:
    """One stored level for each curve, and what it answers. NaN if the fit no longer holds such a level."""
    labels = [PERIOD, COVARIATE] if has_covariate else [PERIOD]
    nothing, agree = xr.Variable((), np.nan), _marks_agree(dataset, level_units)
    if "return_level" not in dataset or not set(labels) <= set(dataset.coords):
        return dict(zip(WITNESSES, (nothing, nothing, nothing, agree), strict=True))
    levels = dataset["return_level"]
    if PERIOD in levels.dims:
        # Joining fits of other periods leaves NaN, so take each curve's longest.
        period = levels[PERIOD].where(levels.notnull()).max(PERIOD)
        levels = levels.where(levels[PERIOD] == period).max(PERIOD, keep_attrs=True)
    else:
        period = dataset[PERIOD]
    found = xr.Dataset({"level": levels, "years": period.variable})
    if has_covariate:
        found = found.isel({COVARIATE: 0}, missing_dims="ignore")
    level = found.variables["level"]
    if (
        level_units
        and (own_units := dataset["return_level"].attrs.get("units", level_units)) != level_units
    ):
        level = level * units.factor(own_units, level_units, next(iter(time_steps(dataset)), None))
    at = found.variables[COVARIATE] if has_covariate else nothing
    return dict(zip(WITNESSES, (level, found.variables["years"], at, agree), strict=True))


def check_marks(agree: np.ndarray) -> None:
    if not agree.all():
        raise ValueError(
            f"The fit was changed by arithmetic, relabelled, or joined with one of other units or time step. {_CURE}"
        )


def check_curves(
    curves: Curves, level: Floats, years: Floats, at: Floats, marks_agree: Floats
) -> None:
    """Refuse curves that do not pass through their witnesses, or that count something else than is said."""
    check_marks(marks_agree)
    if (np.isfinite(level) & (curves.counted_by != curves.settings.counted_by)).any():
        raise ValueError(
            f"The fit was joined with one of another counting, or changed by arithmetic. {_CURE}"
        )
    agrees = np.abs(curves.in_climate(at).level(years) / level - 1) < _TOLERANCE
    if not (agrees | np.isnan(level)).all():
        raise ValueError(
            "The fit's parameters no longer give its own return_level. It was changed by arithmetic, averaging or "
            f"interpolation, or joined with a fit of another method or covariate. {_CURE}"
        )
