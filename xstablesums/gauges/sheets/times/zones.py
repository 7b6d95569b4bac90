"""Converting clock time that changes in summer to UTC, so that no hour comes twice."""

import zoneinfo
from collections.abc import Mapping

import numpy as np
import pandas as pd

from xstablesums.gauges.sheets.text_table import Column
from xstablesums.gauges.sheets.times import date_forms

# Hours ahead of UTC. Only zones that change in summer need be known, since a table in one zone stays as it is.
_HOURS_AHEAD = {
    **dict.fromkeys(["", "Z", "UTC", "GMT", "WET"], 0),
    **dict.fromkeys(["BST", "IST", "WEST", "CET", "MEZ"], 1),
    **dict.fromkeys(["CEST", "MESZ", "EET"], 2),
    **{"EEST": 3, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5},
    **{"MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9},
}
_NAMES = list(_HOURS_AHEAD)
CURE = "Set timezone (--timezone) to the clock's zone, such as 'Europe/Paris'"


def number(name: str) -> int:
    """A zone's place in the list, or a negative number that tells unknown zones apart."""
    name = name.upper()
    if name in _NAMES:
        return _NAMES.index(name)
    # Any hash of the letters will do, as long as it fits in int16.
    return -1 - sum(ord(letter) * 7**place for place, letter in enumerate(name)) % 30_000


def is_known(text: str) -> bool:
    found = date_forms.ZONE.fullmatch(text)
    return found is not None and number(found["zone"] or "") >= 0


def written_offsets(fields: Mapping[str, np.ndarray], column: Column) -> np.ndarray | None:
    """The seconds by which each row's written zone is ahead of UTC, or None if all rows have the same zone."""
    parts = [
        fields[name] for name in ("zone", "sign", "zone_hour", "zone_minute") if name in fields
    ]
    if not any(np.ptp(part) for part in parts):
        return None
    column.refuse(fields["zone"] < 0, "has an unknown zone. Write it as an offset, such as +01:00.")
    hours = np.array(list(_HOURS_AHEAD.values()))[fields["zone"]]
    hours = hours + fields["sign"] * (fields["zone_hour"] + fields["zone_minute"] / 60)
    return np.round(3600 * hours).astype(np.int32)


def check(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"There is no time zone {name!r}. {CURE}.") from None


def on_utc(clock: np.ndarray, zone: str, stations: np.ndarray) -> np.ndarray:
    """Convert clock times to UTC. A time that the clocks skipped gives NaT, and a repeated one is first summer time."""
    known = clock[~np.isnat(clock)]
    is_newest_first = (
        np.mean(np.diff(known) < np.timedelta64(0, "s")) > 0.5 if known.size > 1 else False
    )
    rows = pd.DataFrame({"clock": clock, "station": stations})
    is_repeat = rows.duplicated(keep="last" if is_newest_first else "first").to_numpy()
    local = pd.DatetimeIndex(clock).tz_localize(zone, ambiguous=~is_repeat, nonexistent="NaT")
    return local.tz_convert(None).to_numpy().astype("datetime64[s]")
