"""The stations' names and positions, from columns, the header's other rows, the preamble, or a sidecar file."""

import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.gauges import stated_units
from xstablesums.gauges.roles import DETAILS, Roles
from xstablesums.gauges.services.description import Service
from xstablesums.gauges.sheets import numbers, vocabulary
from xstablesums.gauges.sheets.text_table import Column

_ATTRS = {
    "station_name": {"long_name": "name of the station"},
    "station_id": {"long_name": "identifier of the station"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "elevation": {"long_name": "elevation"},
}
# The values that are possible. That of the elevation holds any summit, also in feet.
_RANGES = {"lat": (-90, 90), "lon": (-180, 360), "elevation": (-500, 30_000)}
# Such as -3.5, +47:03:33 or 46 17'N.
_SOUTH_OR_WEST = r"(?i:s|w|south|s[uü]d|su[rl]|west|ouest|oeste|ovest)"
_DEGREES = (
    r"([-+]?)(\d+(?:[.,]\d+)?)(?:(?:[°:] ?| )(\d\d?(?:\.\d+)?)(?:[':] ?(\d\d?(?:\.\d+)?)?\"?)?)?"
    rf"(?:°| ?deg(?:rees)?)? ?(?:({_SOUTH_OR_WEST})\b|(?i:n|e|north|east)\b)?"
)
_COUNTS_SOUTH_OR_WEST = re.compile(rf"[(\[](°|deg(rees)?)?[ _]?{_SOUTH_OR_WEST}[)\]]")
_IN_ANY_PREAMBLE = tuple(
    rf"(?i:\b{word})[\s\"',;:=]+(?P<{name}>{_DEGREES})"
    for name, word in {"lat": "latitude", "lon": "longitude"}.items()
)

_NO_POSITION = -999  # this code, and any lower, stands for an unknown latitude or longitude
_POSITION_DECIMALS = 4  # of a degree: stations within about 10 m are at one position


def _metadata(texts: list[str], service: Service) -> dict[str, dict[str, str]]:
    """What the texts say of each station, by its name without leading zeros, or by "" if they name none.

    The last statement counts, since gauges are sometimes moved.
    """
    metadata: dict[str, dict[str, str]] = defaultdict(dict)
    for text, pattern in product(texts, (*_IN_ANY_PREAMBLE, *service.station_patterns)):
        for found in re.finditer(pattern, text, re.MULTILINE):
            stated = {name: value.strip() for name, value in found.groupdict().items() if value}
            metadata[stated.get("station", "").lstrip("0")] |= stated
    return metadata


def name_from_file(stem: str, times: np.ndarray) -> str:
    """A gauge's name from that of its file, less the year, so that a file for each year gives one name."""
    if np.ptp(times) > np.timedelta64(366, "D"):
        return stem
    year = str(times.min().astype("M8[Y]"))
    return re.sub(rf"[ _-]*(?<!\d){year}(?!\d)", "", stem).strip(" _-") or "gauge"


def _names(roles: Roles, fallback: str | None) -> list[str]:
    """The stations' names, from their column or from the headings. A single gauge takes ``fallback``, if given."""
    if roles.station:
        roles.station.refuse(roles.station.cells == b"", "names no station. Fill it in.")
        return list(roles.station.texts)
    if fallback and (len(roles.rain) == 1 or roles.durations):
        return [fallback]
    headings = [stated_units.without_units(column.name) for column in roles.rain]
    if "" in headings:
        raise ValueError("A column of amounts has no name. Name it, or set variable to the others.")
    name, uses = Counter(headings).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"Several columns are named {name!r}. Rename all but one.")
    return headings


def coordinates(
    roles: Roles, service: Service, preamble: str, sidecars: list[str], file_name: str | None
) -> dict[str, xr.Variable]:
    """The coordinates along ``station``. A single gauge is named by the preamble, ``file_name`` or its heading."""
    in_preamble = (each.get("station") for each in _metadata([preamble], service).values())
    names = _names(roles, next(filter(None, in_preamble), file_name))
    metadata = _metadata([preamble, *sidecars], service)
    shared = metadata.get("", {}) if len(names) == 1 else {}
    stated = [shared | metadata.get(name.lstrip("0"), {}) for name in names]
    if not roles.station and len(roles.rain) == len(names):
        for own, column in zip(stated, roles.rain, strict=True):
            own |= {
                name: cell
                for label, cell in column.notes.items()
                for name, pattern in DETAILS.items()
                if vocabulary.is_called(label, pattern)
            }
    coords = {
        "station": xr.Variable("station", np.array(names, object), {"cf_role": "timeseries_id"})
    }
    for name, attrs in _ATTRS.items():
        if name in roles.details:
            values = _last_stated(roles.details[name], name, roles.station)
        else:
            values = _parsed([each.get(name, "") for each in stated], name)
        if name in roles.details or not pd.isna(values).all():
            filled = values if name in _RANGES else pd.Series(values).fillna("").to_numpy(object)
            coords[name] = xr.Variable("station", filled, attrs)
    if "elevation" in coords and service.name:  # every known service gives metres
        coords["elevation"].attrs["units"] = "m"
    if not {"lat", "lon"} <= coords.keys():
        return {name: each for name, each in coords.items() if name not in ("lat", "lon")}
    return coords


def _parsed(texts: Iterable[str], name: str) -> np.ndarray:
    """The values of the named coordinate, with NaN or None where a text gives none."""
    if name in _RANGES:
        return np.array([_position(text, name) for text in texts], dtype=float)
    return np.array([text or None for text in texts], dtype=object)


def _position(text: str, name: str) -> float:
    """A latitude, longitude or elevation, or NaN if the text is not one."""
    value = numbers.number(text)
    if np.isnan(value) and name != "elevation" and (found := re.fullmatch(_DEGREES, text)):
        sign, degrees, minutes, seconds, side = found.groups()
        value = numbers.number(degrees) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
        value *= -1 if sign == "-" or side else 1
    least, most = _RANGES[name]
    return value if least <= value <= most else np.nan


def _last_stated(column: Column, name: str, stations: Column | None) -> np.ndarray:
    """Each station's value of the named coordinate, from the last of its rows that gives one."""
    values = _parsed(column.texts, name)
    is_stated = ~pd.isna(values)[column.codes]
    if name in ("lat", "lon"):
        is_absent = column.each(
            lambda text: (
                numbers.is_blank(text) or text == "unknown" or numbers.number(text) <= _NO_POSITION
            ),
            bool,
        )
        problem = f"is not a {_ATTRS[name]['standard_name']} in degrees. Correct it, or rename the column."
        column.refuse(~is_stated & ~is_absent, problem)
        if _COUNTS_SOUTH_OR_WEST.search(column.name):
            values = -np.abs(values)
    last = np.full(len(stations.texts) if stations else 1, -1)
    rows = np.flatnonzero(is_stated)
    np.maximum.at(last, stations.codes[rows] if stations else np.zeros_like(rows), rows)
    return np.where(last >= 0, values[column.codes[last]], np.nan)


def warn_of_respellings(gauges: xr.Dataset) -> None:
    """Warn of stations at one position whose names differ only in case or punctuation: they may be one gauge."""
    if "lat" not in gauges.coords:
        return
    spellings: dict[tuple, dict[str, None]] = defaultdict(dict)
    places = np.column_stack([gauges["lat"], gauges["lon"]]).round(_POSITION_DECIMALS)
    for label in (each for each in ("station", "station_name") if each in gauges.coords):
        for name, place in zip(gauges[label].values, places, strict=True):
            letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
            if letters and not np.isnan(place).any():
                spellings[label, letters, *place][name] = None
    if alike := [list(found) for found in spellings.values() if len(found) > 1]:
        more = f", as do {len(alike) - 1} more pairs" if len(alike) > 1 else ""
        warnings.warn(
            f"The stations {alike[0][0]!r} and {alike[0][1]!r} stand at one position{more}, and are kept apart. "
            "If they are one gauge, spell its name the same way in all rows.",
            stacklevel=2,
        )
