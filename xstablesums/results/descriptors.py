"""What each curve is of: its season, duration, units and so on, as numbers that stay with it.

``concat`` keeps the attributes of its first part alone, but the variables of all. So attributes only describe, and
these variables decide. They are numbers, since text would break a Dataset's arithmetic, and coordinates its merging.
"""

import json
import re
import warnings
import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.cf import units
from xstablesums.estimator.settings import Settings
from xstablesums.reading import scaling_priors, time_and_rain
from xstablesums.reading.dates import seasons
from xstablesums.reading.record import Record
from xstablesums.results.variables import DESCRIPTORS, DURATION, ESTIMATES, declared, described

CARRIED = ("counted_by", *DESCRIPTORS)  # from a fit to its answers
COVARIATE_RANGE = ("covariate_min", "covariate_max")  # likewise, if there is one
CURE = "Use each fit unchanged, and do any arithmetic on its answers. For other units, fit with units=."
UNKNOWN_UNITS = f"The fit was changed by arithmetic, or joined with one in units that cannot be converted. {CURE}"

# Any spelling of these is known by its checksum. Other units are only known to equal or differ from the stated ones.
_USUAL_UNITS = (
    *("mm", "mm/day", "mm/h", "kg m-2 s-1", "mm/min", "inch", "inch/day", "inch/h"),
    *("m", "m/day", "m/h", "m/s", "cm", "cm/day", "cm/h", "0.1 mm", "0.1 mm/day", "0.01 inch"),
)
CONFIDENCE_CODES = 10_000
_FIRST_DATES_CODE = 1_000_000


def checksum(text: str | None) -> float:
    return float(zlib.crc32((text or "").encode()) % 2**24)  # whole even in float32


def predictors_code(predictors: Iterable[str]) -> float:
    """Of the names of a smooth fit's predictors, in their order."""
    return checksum(" ".join(predictors))


KNOWN_UNITS = {checksum(text): text for text in _USUAL_UNITS}


@lru_cache
def units_code(text: str | None) -> float:
    """The checksum of the usual spelling."""
    spelling = str(text).replace(" day-1", "/day") if text else "unknown"
    if not text or spelling in _USUAL_UNITS:  # spares building the registry of units
        return checksum(spelling)
    for usual in _USUAL_UNITS:
        try:
            if abs(units.factor(text, usual, None) - 1) < 1e-9:
                return checksum(usual)
        except ValueError:
            continue
    return checksum(text)


def stated_units(result: xr.Dataset) -> str | None:
    """Those of the levels when the result was made, or of its first part if it was joined."""
    arguments = json.loads(result.attrs.get("xstablesums_settings", "{}"))
    return arguments.get("units", result["units_checksum"].attrs.get("of_units")) or None


def units_by_code(stated: str | None) -> dict[float, str | None]:
    return {**KNOWN_UNITS, units_code(stated): stated}


def conversion(codes: Floats, seconds: Floats, stated: str | None, target: str | None) -> Floats:
    """For each curve, the factor from its own units to the target. ``seconds`` are the durations."""
    factors, known = np.ones(codes.shape), units_by_code(stated)
    for code in np.unique(codes[np.isfinite(codes) & (codes != units_code(target))]):
        rows, source = codes == code, known.get(code)
        factor, power = (
            units.factor_by_duration(source, target) if source and target else (np.nan, 0)
        )
        factors[rows] = factor * seconds[rows] ** power
    if np.isnan(factors).any():
        raise ValueError(UNKNOWN_UNITS)
    return factors


def confidence_code(confidence: float | None) -> int:
    """A whole number, so that rounding a result leaves it alone."""
    return round(CONFIDENCE_CODES * (confidence or 0))


def covariate_code(name: str | None, its_units: str | None) -> float:
    return checksum(f"{name} [{its_units}]")


def _covariate_units_code(text: str | None) -> float:
    """The same for the usual ways to write one unit. NaN without units."""
    plain = re.sub(r"[\s^*/-]|s$", "", str(text).lower())
    return checksum("k" if scaling_priors.is_in_degrees(text) else plain) if text else np.nan


def bounds_code(estimate: Any, lower: Any, upper: Any) -> Any:
    """Changes with the fifth digit of any of the three, but not with their units or with rounding to float32.

    It is far from linear, so a mean of such codes is not the code of the means.
    """
    return np.cos(1e4 * (np.arctan2(upper, estimate) + 2 * np.arctan2(lower, estimate)))


def of_bounds(variables: Mapping[Any, xr.Variable]) -> dict[str, xr.Variable]:
    """The checksums by which a synthesis knows that an answer's bounds are still those of its estimates."""
    codes = {
        f"{name}_checksum": bounds_code(
            *(variables[name + end] for end in ("", "_lower", "_upper"))
        )
        for name in ESTIMATES
        if f"{name}_lower" in variables
    }
    return {
        name: xr.Variable(
            code.dims, code.data, described("checksum of an estimate and its bounds", "1")
        )
        for name, code in codes.items()
    }


def series_code(values: Any) -> float:
    return checksum(np.asarray(values, float).tobytes().hex())


def tuning_code(record: Record, settings: Settings) -> float:
    """Of the arguments that a method statement gives, but that no other variable shows."""
    prior = record.covariate.prior if record.covariate else None
    given = settings.k, settings.tail_index, settings.block_length
    return checksum(f"{given} {None if prior is None else np.ravel(prior)[:2]}")


def season_code(name: str, months: Iterable[int]) -> int:
    """0 without dates."""
    if "/" in name:
        return int(name.replace("/", "").replace("-", ""))
    return sum(1 << (month - 1) for month in months)


def season_of(code: float) -> tuple[str, list[int]]:
    """A name that ``season=`` takes, and the months."""
    if code >= _FIRST_DATES_CODE:
        name = "{}{}-{}{}/{}{}-{}{}".format(*f"{int(code):08}")
        return name, sorted(seasons.parse(name)[0][0].months or ())
    months = [month for month in range(1, 13) if int(code) >> (month - 1) & 1]
    return seasons.name_of(months), months


def for_curves(
    record: Record, settings: Settings, like: xr.Variable, years: Sequence[xr.Variable]
) -> dict[str, xr.Variable]:
    """The variables of a new fit, laid out like ``like``. ``years`` are each site's first and last."""

    def along(dim: str, values: list[float]) -> xr.Variable:
        return (
            xr.Variable(dim, values)
            if dim in like.dims and len(values) > 1
            else xr.Variable((), values[0])
        )

    first_year, last_year = years if record.years else (np.nan, np.nan)
    values: dict[str, Any] = {
        "time_step": record.step or np.nan,
        "window_length": along(DURATION, [each.seconds or np.nan for each in record.durations]),
        "season_code": along("season", [season_code(x.name, x.months) for x in record.samples]),
        "first_year": first_year,
        "last_year": last_year,
        "tuning_checksum": tuning_code(record, settings),
        "depth_kind": int(record.sliding),
        "precipitation_part": time_and_rain.part_of_total(record.array),
    }
    if (interval := record.reading_interval) is not None and set(interval.dims) <= set(like.dims):
        values["reading_interval"] = interval
    if record.covariate:
        values["covariate_checksum"] = covariate_code(record.covariate.name, record.covariate.units)
        values["covariate_units_checksum"] = _covariate_units_code(record.covariate.units)
        is_year = record.covariate.units == "year"  # every fit has the same series then
        values["series_checksum"] = (
            np.nan if is_year else series_code(record.covariate.values.values)
        )
    zeros = xr.zeros_like(like, float)
    variables = {name: declared(name, zeros + value) for name, value in values.items()}
    return variables | of_answers(like, record.units, settings.confidence)


def of_answers(
    like: xr.Variable, level_units: str | None, confidence: float | None
) -> dict[str, xr.Variable]:
    """What all the curves of one fresh fit or answer share."""
    values = {
        "units_checksum": units_code(level_units),
        "confidence_code": confidence_code(confidence),
    }
    variables = {name: declared(name, xr.full_like(like, x, float)) for name, x in values.items()}
    variables["units_checksum"].attrs["of_units"] = level_units or ""
    return variables


def _distinct(variable: xr.Variable) -> list[float]:
    values = pd.unique(variable.values.ravel())
    return sorted(values[pd.notna(values)].tolist())


def is_intact(result: xr.Dataset) -> bool:
    """Whether the variables can be read now, and still hold codes. Arithmetic on an answer spoils them."""
    if "units_checksum" not in result or result["units_checksum"].chunks is not None:
        return False
    codes = _distinct(result.variables["units_checksum"])
    return set(codes) <= units_by_code(stated_units(result)).keys()


def values_of(result: xr.Dataset, name: str) -> list[float]:
    """The values that the curves have: several if fits were joined, and none if unknown or not yet computed."""
    readable = name in result and result[name].chunks is None and is_intact(result)
    return _distinct(result.variables[name]) if readable else []


def is_partly_unknown(result: xr.Dataset, name: str) -> bool:
    """Whether some curves lack the value, as they do if a part of a join had lost its label."""
    if name not in result or "status" not in result or result[name].chunks is not None:
        return False
    return bool((result.variables[name].isnull() & (result.variables["status"] == 0)).any())


def time_steps(result: xr.Dataset) -> list[float]:
    """In seconds."""
    stated = result.attrs.get("time_step_seconds")
    return values_of(result, "time_step") or ([stated] if stated else [])


def warn_of_mixed_depths(kinds: np.ndarray) -> None:
    """``kinds`` are the ``depth_kind`` of curves that are compared, along the first axis."""
    if (np.fmax.reduce(kinds) > np.fmin.reduce(kinds)).any():
        warnings.warn(
            "Some of the levels are of a sliding window, and others of fixed readings, which are up to 13% lower. "
            "Fit all with the same sliding.",
            stacklevel=2,
        )
