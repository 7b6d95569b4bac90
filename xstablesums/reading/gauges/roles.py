"""Telling which columns hold the dates, the stations and the rain."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xstablesums.reading.gauges import amounts, vocabulary
from xstablesums.reading.gauges.date_forms import is_date
from xstablesums.reading.gauges.table import Column, Table, names_of

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Roles:
    time: list[Column]
    station: Column | None  # None where each gauge has its own column
    rain: list[Column]
    latitude: Column | None
    longitude: Column | None


def assign(table: Table, variable: Names, time: Names, station: str | None) -> Roles:
    """Take the columns that are named, and find the others."""
    rain = table.all_named(variable, "variable") if variable else []
    stations = table.named(station, "station") if station else None
    free = [
        column
        for column in table.columns
        if column not in (*rain, stations) and not _counts_rows(column)
    ]
    times = table.all_named(time, "time") if time else _time_columns(free)
    if len(times) > 5:
        raise ValueError("Set time to at most five columns: year, month, day, hour and minute.")
    free = [column for column in free if column not in times]
    stations = stations or _station_column(free)
    rain = rain or _rain_columns(_measurements(free, stations), stations is not None)
    if stations and len(rain) > 1:
        raise ValueError(
            f"The stations are in the column {stations.name!r}, so set variable to one column."
        )
    latitude, longitude = _first(free, vocabulary.LATITUDE), _first(free, vocabulary.LONGITUDE)
    return Roles(times, stations, rain, latitude, longitude)


def _called(columns: list[Column], *patterns: re.Pattern[str]) -> list[Column]:
    return [
        column
        for column in columns
        if any(vocabulary.is_called(pattern, column.name) for pattern in patterns)
    ]


def _first(columns: list[Column], pattern: re.Pattern[str]) -> Column | None:
    return next(iter(_called(columns, pattern)), None)


def _counts_rows(column: Column) -> bool:
    """Whether a column only numbers the rows, as pandas and R write one."""
    is_unique = len(column.texts) == len(column.codes) > 1
    is_numbers = all(text.isdigit() and not is_date(text) for text in column.sample)
    return is_unique and is_numbers and vocabulary.is_called(vocabulary.ROW_NUMBER, column.name)


def _holds_dates(column: Column) -> bool:
    return 2 * sum(map(is_date, column.sample)) > len(column.sample)


def _time_columns(columns: list[Column]) -> list[Column]:
    unlabelled = [column for column in columns if not _called([column], vocabulary.STATION_ID)]
    dated = [column for column in unlabelled if _holds_dates(column)]
    named = _called(dated, vocabulary.DATE)
    parts = [_first(columns, part) for part in (vocabulary.YEAR, vocabulary.MONTH, vocabulary.DAY)]
    day = [part for part in parts if part]
    if named or len(day) < 3:
        # A column that is only called a date is taken too, so that its bad cells are reported.
        day = named or dated or _called(columns, vocabulary.DATE)[:1]
        if len(day) != 1:
            raise ValueError(
                f"Cannot tell which column holds the dates. Set time to one of "
                f"{names_of(day or columns)}, or to the columns of year, month and day."
            )
    others = [column for column in columns if column not in day and column not in dated]
    hour = _first([column for column in others if column.sample], vocabulary.HOUR)
    if hour is None:
        return day
    # Elsewhere than after the hour, "min" is a minimum and "mm" is the rain.
    after_hour = others[others.index(hour) + 1 : -1][:1]
    minute = _called(after_hour, vocabulary.MINUTE) if len(day) == 3 else []
    return [*day, hour, *[column for column in minute if "".join(column.sample).isdigit()]]


def _station_column(columns: list[Column]) -> Column | None:
    filled = [column for column in columns if column.sample]
    identifiers = _called(filled, vocabulary.STATION_ID)
    found = identifiers or _called(filled, vocabulary.STATION_NAME)
    if any(not np.array_equal(column.codes, found[0].codes) for column in found):
        raise ValueError(
            f"Cannot tell which column names the stations. Set station to one of {names_of(found)}."
        )
    return found[0] if found else None


def _measurements(columns: list[Column], stations: Column | None) -> list[Column]:
    """The columns that could be rain."""
    labels = _called(
        columns,
        *(vocabulary.YEAR, vocabulary.MONTH, vocabulary.DAY, vocabulary.HOUR, vocabulary.DATE),
        *(vocabulary.STATION_ID, vocabulary.STATION_NAME, vocabulary.DESCRIPTION),
        *(vocabulary.LATITUDE, vocabulary.LONGITUDE),
    )

    def could_be_rain(column: Column) -> bool:
        if (column in labels and column.name != "mm") or _holds_dates(column):
            return False
        is_silent_gauge = stations is None and all(map(amounts.is_blank, column.sample))
        is_rain = vocabulary.is_called(vocabulary.RAIN, column.name)
        return is_rain or is_silent_gauge or any(map(amounts.is_reading, column.sample))

    return list(filter(could_be_rain, columns))


def _rain_columns(candidates: list[Column], is_long: bool) -> list[Column]:
    if not candidates:
        raise ValueError("Found no column of amounts beside the dates. Set variable to its name.")
    named = _called(candidates, vocabulary.RAIN)
    mentioned = _called(candidates, vocabulary.MENTIONS_RAIN)
    if len(named) == 1 and mentioned == named:
        return named
    if not _called(candidates, vocabulary.OTHER_WEATHER):
        are_gauges = not is_long and not named and len(mentioned) in (0, len(candidates))
        if len(candidates) == 1 or are_gauges:
            return candidates
    several = "" if is_long else ", or to several if each is a gauge"
    raise ValueError(
        "Cannot tell which column holds the rain. "
        f"Set variable to one of {names_of(candidates)}{several}."
    )
