"""The durations that levels are asked for, as windows of steps with their units."""

import datetime
import re
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._checks import listing
from xstablesums.cf import units
from xstablesums.cf.names import as_text
from xstablesums.estimator.series import Window
from xstablesums.reading.dates.spacing import DAY
from xstablesums.reading.dates.spacing import unit_seconds as unit_seconds

DurationLike = str | datetime.timedelta | np.timedelta64
DurationsLike = DurationLike | Sequence[DurationLike]

DURATION = "duration"
MAX_DURATIONS = 40
LONGEST = 30 * DAY

LABEL_ATTRS = {"long_name": "duration of the rain"}
UNITS_CURE = "Give that coordinate an attribute such as units='minutes', or labels such as '10min' and '24h'."

_UNREADABLE = (
    "cannot be read as one length. Write it with its unit, as '30min', '6h' or '5D', and as a multiple of the time "
    "step. Give several as a list, such as ['1D', '5D']"
)
_TERM = re.compile(r"(?:\d+\.?\d*|\.\d+) ?([a-zA-Z]+) ?")
_CLOCK = re.compile(r"\d\d?:\d\d:\d\d(\.\d+)?$")
_ISO = re.compile(r"P(\d+W|(\d+D)?(T(\d+H)?(\d+M)?(\d+S)?)?)")
# Judgement: two bursts closer than this are one storm, however short the duration.
_STORM_SPACING = 12 * 3600.0


@dataclass(frozen=True)
class Duration:
    """A length of time over which rain is totalled, and that levels are given for."""

    window: Window
    seconds: float | None  # None without dates
    factor: float  # from a total in the input's units to a level in the result's
    # Of the result, in any fixed measure: an intensity's grows with the duration.
    depth_of_unit: float = 1.0


def as_words(seconds: float, step: float | None = None) -> str:
    """Such as '5 min', '24 h' or '3 days'. A day between fixed readings holds less than the wettest 24 hours."""
    if seconds == step == DAY:
        return "1 day"
    if seconds > DAY and seconds % DAY == 0:
        return f"{seconds / DAY:g} days"
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds % length == 0:
            return f"{seconds / length:g} {unit}"
    return f"{seconds:g} s"


def _is_one_length(text: str) -> bool:
    """pandas adds up whatever it finds, so that "1D,2D" would be three days. Each unit must be below the last."""
    if _ISO.fullmatch(text):
        return True
    clock = _CLOCK.search(text)
    rest = text[: clock.start()] if clock else text
    if not re.fullmatch(f"({_TERM.pattern})*", rest):
        return False
    sizes = [pd.Timedelta(f"1{unit}") for unit in _TERM.findall(rest)] + [
        pd.Timedelta("1h")
    ] * bool(clock)
    return all(larger > smaller for larger, smaller in pairwise(sizes))


def seconds_in(given: Any) -> float:
    """NaN if it is not one length of time. A bare number is none, though pandas would take it for nanoseconds."""
    if isinstance(given, str):
        given = f"1{given}" if given.isalpha() else given.strip()
    elif not isinstance(given, datetime.timedelta | np.timedelta64):
        return np.nan
    try:
        with warnings.catch_warnings(action="ignore"):  # of spellings that pandas is retiring
            if isinstance(given, str) and not _is_one_length(given):
                return np.nan
            return pd.Timedelta(given) / pd.Timedelta(seconds=1)
    except (ValueError, OverflowError):
        return np.nan


def check_readable(given: DurationsLike) -> None:
    """What can be checked of a list without the time step."""
    for entry in listed_durations(given):
        if np.isnan(seconds_in(entry)):
            raise ValueError(f"The duration {entry!r} {_UNREADABLE}.")


def listed_durations(given: DurationsLike) -> list[Any]:
    values: Any = getattr(given, "values", given)  # of an index or a DataArray
    if not isinstance(values, Iterable) or isinstance(values, str):
        return [values]
    return list(np.atleast_1d(values) if isinstance(values, np.ndarray) else values)


def as_spans(seconds: Any) -> np.ndarray:
    return (1e9 * np.asarray(seconds, float)).round().astype("timedelta64[ns]")


def parse(given: DurationsLike, step: float | None, season_steps: float) -> list[int]:
    """Each duration as a number of steps, rising. ``season_steps`` is the length of the shortest season."""
    if step is None:
        raise ValueError(
            "durations needs the rain of every time step, with dates. Give the axis dates, or leave durations out."
        )
    listed = listed_durations(given)
    if not 1 <= len(listed) <= MAX_DURATIONS:
        raise ValueError(f"durations must hold 1 to {MAX_DURATIONS} durations, not {len(listed)}.")
    counts: list[int] = []
    for entry in listed:
        seconds = seconds_in(entry)
        steps = seconds / step
        if np.isnan(seconds):
            fault = _UNREADABLE
        elif steps < 1 - 1e-6:
            fault = "is shorter than the step. Use a longer duration, or finer data"
        elif abs(steps - round(steps)) > 1e-6 * steps:
            fault = "is no multiple of the step. Use a whole number of steps"
        elif seconds > LONGEST:
            fault = f"is longer than the limit of {as_words(LONGEST)}. Use a shorter one"
        elif round(steps) > season_steps:
            fault = f"is longer than the season, of {season_steps:g} steps. Use a shorter one, or a longer season"
        elif round(steps) in counts:
            fault = "is repeated. Give each length once"
        else:
            counts.append(round(steps))
            continue
        raise ValueError(f"The duration {entry!r} {fault}. The time step is {as_words(step)}.")
    return sorted(counts)


def single_step(step: float | None, steps_per_year: float, factor: float) -> Duration:
    """The duration of a fit without ``durations``."""
    longest_step = step or 365.25 * DAY / steps_per_year
    return Duration(Window(1, max(1, round(_STORM_SPACING / longest_step))), step, factor)


def with_units(
    counts: list[int], step: float, own_units: str | None, wanted: str | None
) -> tuple[tuple[Duration, ...], str | None]:
    """The durations, and the units of their levels: those wanted, or else a depth."""
    if wanted is None and own_units:
        wanted = "mm" if units.is_rate(own_units) else own_units
    durations = []
    for count in counts:
        factor = 1.0
        if wanted is not None:
            factor = units.factor(own_units, "mm", step) * units.factor("mm", wanted, count * step)
        seconds = count * step
        durations.append(Duration(window(count, step), seconds, factor, _depth(wanted, seconds)))
    return tuple(durations), wanted


def window(count: int, step: float) -> Window:
    return Window(count, max(count, round(_STORM_SPACING / step)), count * step / DAY)


def _depth(level_units: str | None, seconds: float) -> float:
    return seconds if units.is_intensity(level_units) else 1.0


def _labelled_seconds(labels: xr.DataArray) -> list[float] | None:
    """None for bare numbers and other words."""
    values = np.atleast_1d(labels.values)
    if values.dtype.kind not in "fiu":
        seconds = [seconds_in(label) for label in as_text(values)]
        if np.isnan(seconds).all():
            return None
    elif labels.attrs.get("units"):
        seconds = (values * unit_seconds(labels.attrs["units"])).tolist()
    else:
        return None
    if not all(each > 0 for each in seconds) or len(set(seconds)) < len(seconds):
        raise ValueError(
            f"The labels of {DURATION!r}, {listing(map(str, values))}, are not distinct lengths of time. {UNITS_CURE}"
        )
    return seconds


def of_maxima(
    dataset: xr.Dataset, variable: Hashable, asked: DurationsLike | None, wanted: str | None
) -> tuple[xr.Dataset, tuple[Duration, ...]]:
    """Maxima that are labelled by duration: those asked for, and their durations. None if the labels do not tell."""
    array = dataset[variable]
    if DURATION not in (*array.dims, *array.coords) or array[DURATION].dims not in (
        (),
        (DURATION,),
    ):
        return dataset, ()
    seconds, own = _labelled_seconds(array[DURATION]), array.attrs.get("units")
    if seconds is None or not own:
        fault, cure = f"The labels of {DURATION!r} have no units", UNITS_CURE
        if seconds:  # depths rise with the duration, and intensities fall
            fault, cure = (
                "The maxima have no units",
                "Set their 'units' attribute, such as 'mm' or 'mm/h'.",
            )
        if asked is not None:
            raise ValueError(f"{fault}. {cure}")
        warnings.warn(
            f"{fault}, so the curves are fitted apart and may cross. {cure}", stacklevel=2
        )
        return dataset, ()
    labels = array[DURATION]
    if labels.dtype.kind not in "fiu":  # numbers with their units stay as they are
        spans = as_spans(seconds).reshape(labels.shape)
        dataset = dataset.assign_coords({DURATION: (labels.dims, spans, LABEL_ATTRS)})
    if asked is not None:
        chosen = sorted({seconds_in(entry) for entry in listed_durations(asked)})
        if not set(chosen) <= set(seconds):
            raise ValueError(
                f"The data hold the maxima of {listing(map(as_words, seconds))} alone. Choose durations from those."
            )
        whole = (
            dataset
            if labels.ndim
            else dataset.assign({variable: dataset[variable].expand_dims(DURATION)})
        )
        dataset, seconds = whole.isel({DURATION: list(map(seconds.index, chosen))}), chosen
    if len(seconds) > MAX_DURATIONS:
        raise ValueError(
            f"The maxima have {len(seconds)} durations, and a fit takes up to {MAX_DURATIONS}. Choose some with "
            "durations=; return_level then gives those between them."
        )
    return dataset, tuple(
        Duration(
            Window(),
            each,
            units.factor(own, wanted, each) if wanted else 1.0,
            _depth(wanted or own, each),
        )
        for each in seconds
    )
