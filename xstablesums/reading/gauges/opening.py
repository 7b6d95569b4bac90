"""From a file of gauge readings to a Dataset."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from xstablesums.reading.files.opening import check_exists, is_netcdf, naming, settled_units
from xstablesums.reading.gauges import (
    amounts,
    dates,
    delimited,
    layout,
    roles,
    stated_units,
    workbook,
)
from xstablesums.reading.gauges.table import Column, Table


def open_gauges(
    path: str | PathLike[str],
    *,
    variable: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    station: str | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Read a table of rain gauges: delimited text or an Excel workbook, of up to 200 MB.

    The table has one column for each gauge, or a column that names each row's station.
    Options other than ``units`` are needed only where an error asks for them.

    Parameters
    ----------
    path
        The file.
    variable
        The column of rain, or several columns that are each a gauge.
    time
        The column of dates; or those of date and time of day; or those of year, month, day
        and perhaps hour and minute, in this order.
    station
        The column that names each row's station.
    units
        The units of the rain, such as "mm". Without it the rain has only those that its
        heading states, as in "Rain (mm)".
    dayfirst
        Whether 01/02/2001 is the first of February.
    decimal
        The decimal mark: "." or ",".
    missing
        Codes for no reading, besides the usual ones such as NA and -999.
    encoding
        The encoding of a text file, such as "cp1250".
    sheet
        The name of the workbook's sheet.

    Returns
    -------
    xarray.Dataset
        ``pr`` on ``time`` and ``station``, with ``lat`` and ``lon`` if the table has them.
        Missing readings are NaN, and traces are 0.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True or False, not {dayfirst!r}.")
    file = Path(path).expanduser()
    check_exists(file)
    with naming([file]):
        table = _read(file, _listed(time), encoding, sheet, decimal)
        columns = roles.assign(table, variable, time, station)
        moments = dates.moments(columns.time, dayfirst)
        mark = decimal or amounts.decimal_mark(columns.rain)
        rain = [amounts.rain(column, mark, _listed(missing)) for column in columns.rain]
        gauges = layout.arrange(columns, moments, np.column_stack(rain))
        gauges["pr"].attrs = _attributes(columns.rain, units)
    return gauges


def _listed(given: str | float | Sequence[str | float] | None) -> list[str]:
    return [] if given is None else [str(item) for item in np.ravel(np.array(given, dtype=object))]


def _read(
    path: Path, time: list[str], encoding: str | None, sheet: str | None, decimal: str | None
) -> Table:
    if path.is_dir() or is_netcdf(path):
        raise ValueError("It is not a table. Open NetCDF and Zarr with xarray.open_dataset.")
    time_names = time + [name.strip() for names in time for name in names.split(",")]
    if workbook.is_workbook(path):
        return workbook.read(path, sheet, time_names, decimal)
    if sheet is not None:
        raise ValueError("It is not a workbook, so leave sheet out.")
    return delimited.read(path, encoding, time_names)


def _attributes(rain: list[Column], given_units: str | None) -> dict[str, str]:
    attributes = {"long_name": rain[0].name if len(rain) == 1 else "precipitation"}
    units = stated_units.of_columns(rain)
    if given_units is not None:
        units = settled_units(stated_units.of_any(rain), given_units)
    return attributes | ({"units": units} if units else {})
