"""Finding which columns hold the times, the stations, the durations and the rain."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xstablesums.gauges import maxima, stated_units, time_columns
from xstablesums.gauges.rain_cells import TRACE
from xstablesums.gauges.services.description import Service
from xstablesums.gauges.sheets import numbers, vocabulary
from xstablesums.gauges.sheets.text_table import Column, Table, called, first_called, names_of
from xstablesums.gauges.sheets.times.date_forms import is_date
from xstablesums.gauges.sheets.times.dates import TimeColumns

DETAILS = {
    "station_name": vocabulary.STATION_NAME,
    "lat": vocabulary.LATITUDE,
    "lon": vocabulary.LONGITUDE,
    "elevation": vocabulary.ELEVATION,
}


@dataclass(frozen=True)
class Roles:
    """The columns of a table, by what they hold."""

    time: TimeColumns
    station: Column | None  # None for one gauge, or where each has its own column
    rain: list[Column]
    details: dict[str, Column]  # the stations' names and positions, by the name of their coordinate
    # For maxima: each column's duration in seconds, or the column that gives each row's.
    durations: list[float] | Column | None


@dataclass(frozen=True)
class NamedColumns:
    """The columns that the user names."""

    variable: list[str]
    time: list[str]
    station: str | None


def assign(
    table: Table, named: NamedColumns, service: Service, stacked: list[str], dayfirst: bool | None
) -> Roles:
    """Take the columns that the user names or the service is known to use, and find the others.

    If unpivoting has ``stacked`` some columns, the rain is among those.
    """
    rain = [table.named(name, "variable") for name in named.variable]
    known = {role: table.find(heading) for role, heading in service.columns.items()}
    stations = table.named(named.station, "station") if named.station else known.get("station")
    taken = {*rain, stations}
    free = [column for column in table.columns if column not in taken and not _counts_rows(column)]
    time = time_columns.find(table, free, named.time, service.columns)
    free = [column for column in free if column not in time.columns]
    stations = stations or _station_column(free)
    free = [column for column in free if column is not stations]
    if stations and (identifiers := known.get("station_id")) and not named.station:
        stations = _with_namesakes_apart(stations, identifiers)
    if time.zone and not _varies_at_a_station(time.zone, stations).any():
        time = replace(time, zone=None)
    if not service.rain:
        time = maxima.in_years(time, stations, first_called(free, vocabulary.DURATION), dayfirst)

    has_days = any([time.date, time.day, time.day_of_year])
    by_row = None if has_days else first_called(free, vocabulary.DURATION)
    if not rain and service.rain:
        rain = _known_rain(table, service, has_days)
    elif not rain:
        among = [
            each for each in free if each is not by_row and (not stacked or each.name in stacked)
        ]
        rain = _guessed_rain(among, stations, has_days)
    by_column = None if has_days else maxima.heading_durations(rain)
    is_wide = len(rain) > 1 and not by_column  # with a column for each gauge
    if labels := (len(rain) > 1 and by_row) or (is_wide and stations):
        raise ValueError(
            f"The {'durations' if by_row else 'stations'} are in the column {labels.name!r}, "
            "so set variable to one column."
        )

    found = {name: first_called(free, usual) for name, usual in DETAILS.items()} | {
        name: column for name, column in known.items() if name in (*DETAILS, "station_id")
    }
    details = {name: column for name, column in found.items() if column and column not in rain}
    return Roles(time, stations, rain, {} if is_wide else details, by_row or by_column)


def _varies_at_a_station(column: Column, stations: Column | None) -> np.ndarray:
    """For each row, whether its station has more than one text in the column."""
    owners = stations.codes if stations else np.zeros_like(column.codes)
    return pd.Series(column.codes).groupby(owners).transform("nunique").to_numpy() > 1


def _with_namesakes_apart(names: Column, identifiers: Column) -> Column:
    """Append the identifier to the names that several stations share."""
    in_full = np.strings.add(np.strings.add(names.cells, b" "), identifiers.cells)
    is_shared = _varies_at_a_station(identifiers, names)
    return replace(names, cells=np.where(is_shared, in_full, names.cells))


def _counts_rows(column: Column) -> bool:
    """Whether a column only numbers the rows, as pandas and R write one."""
    if not vocabulary.is_called(column.name, vocabulary.ROW_NUMBER):
        return False
    is_numbers = all(text.isdigit() and not is_date(text) for text in column.sample)
    return is_numbers and column.never_repeats and len(column.lines) > 1


def _station_column(columns: list[Column]) -> Column | None:
    identifiers, names = (
        [column for column in called(columns, pattern) if column.sample]
        for pattern in (vocabulary.STATION_ID, vocabulary.STATION_NAME)
    )
    found = identifiers or names
    if any(not np.array_equal(column.codes, found[0].codes) for column in found):
        raise ValueError(
            f"Cannot tell which column names the stations. Set station to one of {names_of(found)}."
        )
    return found[0] if found else None


def _known_rain(table: Table, service: Service, has_days: bool) -> list[Column]:
    """The service's column of rain, or its columns of maxima for several durations."""
    found = [column for column in table.columns if service.is_rain(column.name)]
    if not found:
        raise ValueError(
            f"This file of {service.name} holds no rain. Get one that does, or set variable to one of "
            f"{names_of(table.columns)}."
        )
    if not has_days and maxima.heading_durations(found):
        return found
    return [next(filter(None, map(table.find, service.rain)))]


def _could_be_rain(column: Column, stations: Column | None) -> bool:
    is_label = vocabulary.is_called(column.name, *vocabulary.NEVER_RAIN) and column.name != "mm"
    if is_label or time_columns.holds_dates(column):
        return False
    is_empty_gauge = stations is None and all(map(numbers.is_blank, column.sample))
    return (
        is_empty_gauge
        or vocabulary.is_called(column.name, vocabulary.RAIN)
        or any(numbers.starts_as_number(text) or TRACE.fullmatch(text) for text in column.sample)
    )


def _maxima_columns(candidates: list[Column]) -> list[Column]:
    """The columns of maxima for several durations, if the table has any."""
    found = [column for column in candidates if maxima.seconds_in(column.name) > 0]
    unclear = [
        each for each in candidates if each not in found and maxima.may_name_duration(each.name)
    ]
    if found and unclear:
        raise ValueError(
            f"Cannot tell the duration of {names_of(unclear)}. Head each as '10 min' or '1.5 h', "
            "or set variable to the columns of rain."
        )
    return found if len(found) > 1 and maxima.heading_durations(found) else []


def _guessed_rain(columns: list[Column], stations: Column | None, has_days: bool) -> list[Column]:
    """The columns of rain in a table from no known service, judged by their headings."""
    candidates = [column for column in columns if _could_be_rain(column, stations)]
    if not candidates:
        raise ValueError(
            "There seems to be no column of amounts beside the dates. Set variable to its name."
        )
    if not has_days and (of_maxima := _maxima_columns(candidates)):
        return of_maxima
    named = called(candidates, vocabulary.RAIN)
    mentioned = called(candidates, vocabulary.MENTIONS_RAIN)
    if len(named) == 1 and mentioned == named:
        return named
    with_depths = [column for column in candidates if stated_units.of_heading(column.name)]
    if len(with_depths) == 1 and with_depths == mentioned:
        return with_depths
    if not called(candidates, vocabulary.OTHER_WEATHER):
        filled = [column for column in candidates if column.sample]
        if len(filled) == 1 and (filled == with_depths or filled[0].name.lower() == "value"):
            return filled
        are_gauges = stations is None and not named and len(mentioned) in (0, len(candidates))
        if len(candidates) == 1 or are_gauges:
            return candidates
    several = "" if stations else ", or to several if each is a gauge"
    raise ValueError(
        "Cannot tell which column holds the rain. "
        f"Set variable to one of {names_of(candidates)}{several}."
    )
