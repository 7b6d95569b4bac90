"""Reading one table of text into a Dataset of its gauges."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.gauges import (
    cleaning,
    dry_time,
    elements,
    maxima,
    rain_cells,
    roles,
    stated_units,
    stations,
    unpivoting,
)
from xstablesums.gauges.readings import Readings, check_value_count, usual_step
from xstablesums.gauges.roles import NamedColumns, Roles
from xstablesums.gauges.services.description import Service
from xstablesums.gauges.sheets import numbers
from xstablesums.gauges.sheets.text_table import Column, Table
from xstablesums.gauges.sheets.times import dates
from xstablesums.reading.durations import DURATION, LABEL_ATTRS


@dataclass(frozen=True)
class TableOptions:
    """The arguments of ``open_gauges`` that say what a table means."""

    named: NamedColumns
    units: str | None
    dayfirst: bool | None
    decimal: str | None
    missing: list[str]
    trace: list[str]
    timezone: str | None
    unlisted: str | None
    step: np.timedelta64 | None


class TableResult(NamedTuple):
    gauges: xr.Dataset
    set_missing: Counter[str]  # by reason
    remarks: tuple[str, ...]


def read(
    table: Table, service: Service, options: TableOptions, file_stem: str, sidecars: list[str]
) -> TableResult:
    """Read the gauges of a table. ``sidecars`` are the texts of the other files that describe its stations."""
    table, variable, stacked = unpivoting.unpivot(table, table.split_names(options.named.variable))
    table, variable, element = elements.select(table, service, variable, options.named.station)
    named = replace(options.named, variable=variable)
    columns = roles.assign(table, named, service, stacked, options.dayfirst)
    is_other_element = (
        element and service.element and not re.fullmatch(service.element, element, re.IGNORECASE)
    )
    if is_other_element or not all(service.is_rain(column.name) for column in columns.rain):
        service = service.for_other_quantity()
    if service.only and service.only.find(table, columns.rain[0]):
        rows = service.only.rows(table, columns.rain[0])
        if not rows.any():
            raise ValueError(
                f"No row has {service.only.cells!r} in the column {service.only.column!r}, so this file of "
                f"{service.name} holds no series of {columns.rain[0].name!r}. Get one that does, or set variable to "
                "another column."
            )
        table = table.take(rows)
        columns = roles.assign(table, named, service, stacked, options.dayfirst)

    readings, durations = _by_duration(_readings(table, columns, service, options), columns)
    readings = _on_fixed_steps(readings, table, columns, service, options)

    # Such headings name a time, a quantity or a duration, and so no gauge.
    needs_name = stacked or element or durations
    file_name = stations.name_from_file(file_stem, readings.times) if needs_name else None
    coords = stations.coordinates(columns, service, table.preamble, sidecars, file_name)
    rain = _as_array(readings, coords["station"].size if columns.station else 1, durations)
    rain.attrs["long_name"] = element or (
        columns.rain[0].name if len(columns.rain) == 1 else "precipitation"
    )
    rain = _with_units(rain.assign_coords(coords), table, columns.rain, service, options)
    gauges = xr.Dataset({"pr": rain}, attrs={"source": service.name} if service.name else {})
    return TableResult(gauges, readings.set_missing, readings.remarks)


def _readings(table: Table, columns: Roles, service: Service, options: TableOptions) -> Readings:
    """Parse and sort the readings, and set missing those that the service rejects."""
    if mistaken := [code for code in options.missing if numbers.is_among(code, service.trace)]:
        warnings.warn(
            f"In this service's files {mistaken[0]} is a trace, so it counts as 0. Leave it out of missing.",
            stacklevel=2,
        )
    missing, trace = [*options.missing, *service.missing], [*options.trace, *service.trace]
    first, count = columns.rain[0], len(columns.rain[0].lines)
    flagged = [(flag.rows(table, first), flag.meaning) for flag in service.rejected]
    is_flagged = np.any([np.zeros(count, dtype=bool), *(rows for rows, _ in flagged)], axis=0)
    times = dates.row_times(columns.time, options.dayfirst)
    mark = options.decimal or numbers.decimal_mark(columns.rain, not service.rain)

    def amounts(column: Column) -> np.ndarray:
        values = rain_cells.amounts(column, mark, missing, trace, is_flagged)
        if not service.rain and not options.missing:
            rain_cells.refuse_doubtful_codes(column, values)
        return values

    readings = Readings(
        rows=np.arange(count, dtype=np.int32),
        stations=columns.station.codes if columns.station else np.zeros(count, dtype=np.int8),
        times=times,
        rain=np.column_stack([amounts(column) for column in columns.rain]),
    )
    for rows, meaning in flagged:
        readings = readings.with_missing(rows, meaning)
    readings = cleaning.on_real_days(readings, columns.time)
    if options.timezone:
        readings = cleaning.on_utc(readings, options.timezone, columns.time)
    return cleaning.without_accumulations(readings, table, service).in_order()


def _by_duration(readings: Readings, columns: Roles) -> tuple[Readings, list[float] | None]:
    """The readings with a column of rain for each duration of maxima, and those durations in seconds, if any."""
    if not isinstance(columns.durations, Column):
        return readings, columns.durations
    seconds = maxima.row_durations(columns.durations)[readings.rows]
    durations = np.unique(seconds)
    rain = np.where(seconds[:, None] == durations, readings.rain, np.nan)
    return replace(readings, rain=rain), durations.tolist()


def _on_fixed_steps(
    readings: Readings, table: Table, columns: Roles, service: Service, options: TableOptions
) -> Readings:
    """Leave one reading for each station and time, and add any dry steps that the table leaves out."""
    if options.step is not None:
        return dry_time.total_tips(readings, options.step)
    if service.to_fixed_steps:
        readings = service.to_fixed_steps(readings, table, columns.rain[0])
    if not service.rain:
        dry_time.refuse_unlisted(readings, columns.rain, options.unlisted)
    if not service.rain and not columns.durations:
        readings = dry_time.blanks_as_zeros(readings, columns.rain, options.unlisted)
    readings = cleaning.preferred(readings, table, service)
    # In a service's own layout a repeated time is a mishap. In any other, we may have missed a column.
    is_known_layout = bool(service.rain) and not options.named.time and not options.named.station
    readings = cleaning.without_duplicates(readings, columns.rain[0], is_known_layout)
    return dry_time.with_dry_steps(readings) if options.unlisted == "dry" else readings


def _as_array(
    readings: Readings, station_count: int, durations: list[float] | None
) -> xr.DataArray:
    """Lay sorted readings out by time and station, and by duration if there are any.

    ``station_count`` is 1 unless a column names the stations. Without durations, each column of rain is a gauge.
    """
    if station_count == 1:
        times, grid = readings.times, readings.rain[:, None, :]
    else:
        time_of_row, times = pd.factorize(readings.times, sort=True)
        check_value_count(len(times), station_count * readings.rain.shape[1])
        grid = np.full((len(times), station_count, readings.rain.shape[1]), np.nan)
        grid[time_of_row, readings.stations] = readings.rain
    if not durations:
        return xr.DataArray(grid.reshape(len(times), -1), {"time": times}, ("time", "station"))
    lengths = xr.Variable(DURATION, pd.to_timedelta(durations, unit="s").as_unit("ns"), LABEL_ATTRS)
    rain = xr.DataArray(grid, {"time": times, DURATION: lengths}, ("time", "station", DURATION))
    return rain.sortby(DURATION) if len(durations) > 1 else rain.squeeze(DURATION)


def _with_units(
    rain: xr.DataArray, table: Table, columns: list[Column], service: Service, options: TableOptions
) -> xr.DataArray:
    """Label the rain with its units, from the service, the table or the user."""
    step = usual_step(rain["time"].values)
    if callable(service.units):
        units = service.units(table, columns[0])
        if options.units is not None:
            units = stated_units.reconcile_inferred(units, options.units, rain.values, step)
    else:
        if service.units:
            stated = [stated_units.unless_converted(service.units, columns)]
        else:
            stated = stated_units.of_columns(columns, table)
        units = stated[0] if all(stated) else None
        if options.units is not None:
            units = stated_units.reconcile(next(filter(None, stated), None), options.units, step)
    # A user who names the column or its units expects the numbers as they are written.
    may_rescale = service.rain and options.units is None and not options.named.variable
    if may_rescale and units in stated_units.WHOLE_UNITS:
        units, parts = stated_units.WHOLE_UNITS[units]
        rain = rain.copy(data=rain.values / parts)
    return rain.assign_attrs(units=units) if units else rain
