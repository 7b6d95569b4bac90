"""Placing the rows' amounts on a grid of times and stations."""

from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.reading.gauges import amounts, stated_units
from xstablesums.reading.gauges.roles import Roles
from xstablesums.reading.gauges.table import Column

MOST_VALUES = 100_000_000  # times by stations, at 8 bytes each
_ENOUGH_FOR_A_STEP = 50  # readings; fewer may all lie apart by chance


def arrange(roles: Roles, moments: np.ndarray, rain: np.ndarray) -> xr.Dataset:
    """``rain`` has a row for each of the table's, and a column for each of ``roles.rain``."""
    times, time_of_row = np.unique(moments, return_inverse=True)
    if roles.station:
        roles.station.refuse(roles.station.texts == "", "names no station. Fill it in.")
        names, station_of_row = list(roles.station.texts), roles.station.codes
    else:
        names, station_of_row = _gauge_names(roles.rain), np.zeros(len(moments), dtype=int)
    if len(times) * len(names) > MOST_VALUES:
        raise ValueError(
            f"{len(times)} times at {len(names)} stations are over the limit of "
            f"{MOST_VALUES:,} values. Check the stations' column, or split the table."
        )

    _check_repeats(roles, station_of_row * len(times) + time_of_row, moments, rain)
    grid = np.full((len(times), len(names)), np.nan)
    if roles.station:
        grid[time_of_row, station_of_row] = rain[:, 0]
    else:
        grid[time_of_row] = rain
    _check_one_step(times, names, grid)

    stations = xr.Variable("station", np.array(names, dtype=object), {"cf_role": "timeseries_id"})
    gauges = xr.Dataset({"pr": (("time", "station"), grid)}, {"time": times, "station": stations})
    if roles.latitude and roles.longitude and len(roles.rain) == 1:
        gauges.coords["lat"] = _position(roles.latitude, station_of_row, "latitude")
        gauges.coords["lon"] = _position(roles.longitude, station_of_row, "longitude")
    return gauges


def _gauge_names(columns: list[Column]) -> list[str]:
    names = [stated_units.without_units(column.name) for column in columns]
    if "" in names:
        raise ValueError("A column of amounts has no name. Name it, or set variable to the others.")
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"Several columns are named {name!r}. Rename all but one.")
    return names


def _check_repeats(roles: Roles, keys: np.ndarray, moments: np.ndarray, rain: np.ndarray) -> None:
    """A row may be repeated, but a station cannot have two amounts at one time."""
    _, first_rows, key_of_row = np.unique(keys, return_index=True, return_inverse=True)
    original = first_rows[key_of_row]
    agrees = (rain == rain[original]) | (np.isnan(rain) & np.isnan(rain[original]))
    clashes = np.flatnonzero(~agrees.all(axis=1))
    if clashes.size:
        row, lines = clashes[0], roles.time[0].lines
        raise ValueError(
            f"The amounts on line {lines[original[row]]} and line {lines[row]} differ, but both are "
            f"for {pd.Timestamp(moments[row])}. Remove one, or set station or time (date and hour) "
            "to the columns that tell them apart."
        )


def _check_one_step(times: np.ndarray, names: list[str], grid: np.ndarray) -> None:
    """A daily total among hourly rows would pass for the rain of one hour."""
    if len(names) == 1 or len(times) < _ENOUGH_FOR_A_STEP:
        return
    shared_step = _usual_step(times)
    for name, series in zip(names, grid.T, strict=True):
        read_at = times[~np.isnan(series)]
        if len(read_at) >= _ENOUGH_FOR_A_STEP and np.diff(read_at).min() > shared_step:
            raise ValueError(
                f"Station {name!r} is read every {pd.Timedelta(_usual_step(read_at))}, but the "
                f"table's times are {pd.Timedelta(shared_step)} apart. "
                "Put gauges with other steps or reading hours in separate tables."
            )


def _usual_step(times: np.ndarray) -> np.timedelta64:
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return steps[counts.argmax()]


def _position(column: Column, station_of_row: np.ndarray, name: str) -> xr.Variable:
    """Each station's last stated position, since gauges are sometimes moved."""
    least, most, units = (-90, 90, "north") if name == "latitude" else (-180, 360, "east")
    degrees = np.array([amounts.number(text.replace(",", "."), ".") for text in column.texts])
    is_absent = np.array(list(map(amounts.is_blank, column.texts))) | (degrees <= -999)
    is_valid = (least <= degrees) & (degrees <= most)
    column.refuse(
        ~is_valid & ~is_absent, f"is not a {name} in degrees. Correct it, or rename the column."
    )
    by_row = pd.Series(np.where(is_valid, degrees, np.nan)[column.codes])
    last = by_row.groupby(station_of_row).last().to_numpy()
    return xr.Variable("station", last, {"standard_name": name, "units": f"degrees_{units}"})
