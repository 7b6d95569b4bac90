"""``open_gauges``: finding the tables in a file, reading each, and joining them into one Dataset."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from glob import escape
from os import PathLike
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._checks import listing
from xstablesums.files.opening import check_exists, is_netcdf, naming
from xstablesums.gauges import one_table, stations
from xstablesums.gauges.readings import check_value_count, usual_step
from xstablesums.gauges.roles import NamedColumns
from xstablesums.gauges.services import catalogue, fixed_forms
from xstablesums.gauges.sheets import archives, encodings
from xstablesums.gauges.sheets.search import Sheet, find_sheets
from xstablesums.gauges.sheets.times import zones
from xstablesums.reading import durations

Codes = str | float | Sequence[str | float] | None

_MIN_READINGS_FOR_STEP = 50  # fewer may all lie several steps apart by chance. By judgement.
_STEP_TOLERANCE = 1.1  # months and years differ in length by up to about this factor


def open_gauges(
    path: str | PathLike[str],
    *,
    variable: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    station: str | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: Codes = None,
    trace: Codes = None,
    timezone: str | None = None,
    unlisted: str | None = None,
    step: durations.DurationLike | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Read a weather service's file, or any table of rain gauges.

    It may be text or an Excel workbook, compressed or not. Files of GHCN-Daily, NOAA, ECA&D, DWD,
    KNMI, BoM, ECCC, Météo-France and MIDAS need no options. Other tables need ``units`` unless they
    state them, and further options only where an error asks for them.

    Parameters
    ----------
    path
        The file.
    variable
        The column or element of rain, or several columns that are each a gauge.
    time
        The column of dates or years; or those of date and time of day; or those of year,
        month, day and perhaps hour and minute, in this order. A day of the year may stand
        for month and day.
    station
        The column that names each row's station.
    units
        The units of the numbers in the file, such as "mm". They may not contradict those
        that it states.
    dayfirst
        Whether 01/02/2001 is the first of February.
    decimal
        The decimal mark: "." or ",".
    missing
        Codes for no reading, besides the usual ones such as NA and -999.
    trace
        Codes for a trace, which counts as 0, besides the usual ones such as T.
    timezone
        The zone of a table in clock time that does not name it, such as "Europe/Paris".
        Its times are put on UTC.
    unlisted
        For a list of wet steps: whether those that it leaves out are "dry" or "missing".
    step
        For a log of bucket tips: the length of the steps to total them over, such as "5min".
    encoding
        The encoding of a text file, such as "cp1250".
    sheet
        The name of the workbook's sheet, or of the file in an archive.

    Returns
    -------
    xarray.Dataset
        ``pr`` on ``time`` and ``station``, and on ``duration`` for maxima of several. It has
        ``lat``, ``lon``, ``elevation`` and ``station_name`` if the file gives them. Missing
        readings are NaN, and traces are 0. The attribute ``comment`` of ``pr`` says which
        readings were set missing, and why. A service's tenths of a millimetre become
        millimetres, and its hundredths of an inch become inches, unless ``variable`` or
        ``units`` is given.

    See Also
    --------
    xstablesums.accessor.StableSumsAccessor.fit : Return levels of the gauges.
    xstablesums.accessor.StableSumsAccessor.suspects : Their suspect values.

    Examples
    --------
    >>> import xstablesums
    >>> rain = xstablesums.simulate.rain_grid(2, (1, 2)).pr.isel(lat=0).to_pandas()
    >>> rain.set_axis(["Mill", "Weir"], axis="columns").round(1).to_csv("gauges.csv")
    >>> gauges = xstablesums.open_gauges("gauges.csv", units="mm")
    >>> gauges.station.values.tolist()
    ['Mill', 'Weir']
    """
    _check_choice("decimal", decimal, (".", ","))
    _check_choice("dayfirst", dayfirst, (True, False))
    _check_choice("unlisted", unlisted, ("dry", "missing"))
    if timezone is not None:
        zones.check(timezone)
    if step is not None and unlisted == "missing":
        raise ValueError("With step, the time between tips is dry. Leave unlisted out.")
    options = one_table.TableOptions(
        named=NamedColumns(_listed(variable), _listed(time), station),
        units=units,
        dayfirst=dayfirst,
        decimal=decimal,
        missing=_listed(missing),
        trace=_listed(trace),
        timezone=timezone,
        unlisted=unlisted,
        step=None if step is None else _step(step),
    )
    file = Path(path).expanduser()
    check_exists(file)
    with naming([file]):
        if file.is_dir() or is_netcdf(file):
            raise ValueError("It is not a table. Open NetCDF and Zarr with xarray.open_dataset.")
        parts = _read_tables(file, sheet, encoding, options)
        gauges = _joined([part.gauges for part in parts])
        _check_one_step(gauges)
    stations.warn_of_respellings(gauges)
    _report_changes(gauges, parts, file)
    return gauges


def _check_choice(name: str, given: object, choices: tuple[object, object]) -> None:
    if given is not None and given not in choices:
        raise ValueError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {given!r}.")


def _listed(given: Codes) -> list[str]:
    return [] if given is None else [str(item) for item in np.ravel(np.array(given, dtype=object))]


def _step(given: durations.DurationLike) -> np.timedelta64:
    seconds = durations.seconds_in(given)
    if not seconds >= 1 or seconds % 1 or 86400 % seconds:
        raise ValueError(
            f"step must be a length that divides a day, such as '5min' or '1h', not {given!r}."
        )
    return np.timedelta64(int(seconds), "s")


def _read_tables(
    file: Path, name: str | None, encoding: str | None, options: one_table.TableOptions
) -> list[one_table.TableResult]:
    members = archives.members(file)
    time_names = [part.strip() for each in options.named.time for part in (each, *each.split(","))]
    sheets = _chosen(
        find_sheets(members, time_names, encoding, options.decimal, fixed_forms.find), name
    )
    # Only what may describe the stations is kept, so that a large table's text can leave the memory.
    taken = {sheet.name for sheet in sheets}
    members = {name: data for name, data in members.items() if name not in taken}
    parts = []
    while sheets:
        sheet = sheets.pop(0)
        service = catalogue.recognise(sheet.header, options.named.variable)
        if not service.name:
            encodings.check_guess(sheet.guessed_bytes)
        stem = PurePosixPath(sheet.name).name.partition(".")[0]
        with naming([Path(sheet.name)] if len(taken) > 1 else [file]):
            table = sheet.read()
            del sheet
            sidecars = _sidecars(file, members, stem, service.sidecar) if service.sidecar else []
            parts.append(one_table.read(table, service, options, stem, sidecars))
    return parts


def _chosen(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """Choose the named table, or all those of a service that packs one for each station or year, or the only one."""
    names = listing(sheet.name for sheet in sheets)
    if name is not None:
        named = [sheet for sheet in sheets if name in (sheet.name, PurePosixPath(sheet.name).name)]
        if not named:
            raise ValueError(
                f"There is no table in a sheet {name!r}. Set sheet to one of {names}, or leave it out."
            )
        return named[:1]
    known = [sheet for sheet in sheets if catalogue.recognise(sheet.header).name]
    if len({tuple(sheet.header.names) for sheet in known}) == 1:
        return known
    if len(sheets) > 1:
        raise ValueError(f"The file holds several tables. Set sheet to one of {names}.")
    return sheets


def _sidecars(file: Path, members: Mapping[str, bytes], stem: str, pattern: str) -> list[str]:
    """The texts of the files that match the pattern, from the archive or else from the folder."""
    pattern = pattern.format(stem=escape(stem.removesuffix("_Data")))
    found = [
        data for name, data in members.items() if fnmatchcase(PurePosixPath(name).name, pattern)
    ]
    found = found or [
        path.read_bytes() for path in sorted(file.parent.glob(pattern)) if path.is_file()
    ]
    return [encodings.to_utf8(data)[0].decode() for data in found]


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    """Join the tables of one archive, which each hold other stations or other times."""
    if len(parts) == 1:
        return parts[0]
    if len(units := {part["pr"].attrs.get("units") for part in parts}) > 1:
        raise ValueError(
            f"The archive's tables differ in their units: {listing(units)}. Set sheet to one of the tables."
        )
    by_station: dict[str, list[xr.Dataset]] = {}
    for part in parts:
        for place, name in enumerate(part["station"].values):
            by_station.setdefault(name, []).append(part.isel(station=[place]))
    times = np.unique(np.concatenate([part["time"].values for part in parts]))
    check_value_count(len(times), len(by_station))
    whole = []
    for name, pieces in by_station.items():
        series = xr.concat(pieces[::-1], "time", coords="minimal", compat="override", join="outer")
        if series.indexes["time"].has_duplicates:
            raise ValueError(
                f"Several of the archive's tables hold the same times of {name!r}. Set sheet to one of them."
            )
        whole.append(series.reindex(time=times))
    shared = set.intersection(*(set(series.coords) for series in whole))
    whole = [series.drop_vars(set(series.coords) - shared) for series in whole]
    return xr.concat(whole, "station", coords="minimal", compat="override", join="outer")


def _check_one_step(gauges: xr.Dataset) -> None:
    """Refuse a station with a longer step than the table's: a daily total would pass for the rain of one hour."""
    times, rain = gauges["time"].values, gauges["pr"].values
    if rain.ndim > 2 or rain.shape[1] == 1 or len(times) < _MIN_READINGS_FOR_STEP:
        return
    step = pd.Timedelta(seconds=usual_step(times))
    for name, series in zip(gauges["station"].values, rain.T, strict=True):
        read_at = times[~np.isnan(series)]
        if (
            len(read_at) >= _MIN_READINGS_FOR_STEP
            and np.diff(read_at).min() > _STEP_TOLERANCE * step
        ):
            raise ValueError(
                f"Station {name!r} is read every {pd.Timedelta(seconds=usual_step(read_at))}, but the "
                f"table's times are {step} apart. "
                "Put gauges with other steps or reading hours in separate tables."
            )


def _report_changes(gauges: xr.Dataset, parts: list[one_table.TableResult], file: Path) -> None:
    """Say what was done to the readings, in a warning and in the rain's attributes."""
    remarks = list(dict.fromkeys(remark for part in parts for remark in part.remarks))
    if lost := sum((part.set_missing for part in parts), Counter[str]()):
        reasons = "; ".join(f"{reason}: {count}" for reason, count in lost.items())
        remarks.insert(0, f"Readings were set missing ({reasons}).")
    if "source" in gauges.attrs and np.isnan(gauges["pr"].values).all():
        remarks.append(f"The column {gauges['pr'].attrs['long_name']!r} holds no reading.")
    if remarks:
        gauges["pr"].attrs["comment"] = f"{file.name}: {' '.join(remarks)}"
        warnings.warn(gauges["pr"].attrs["comment"], stacklevel=3)
