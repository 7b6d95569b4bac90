"""Special cases of NOAA's exports. None states its units, which the user chooses when ordering it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xstablesums.gauges import dry_time
from xstablesums.gauges.readings import ACCUMULATED, Readings
from xstablesums.gauges.services.description import Flag
from xstablesums.gauges.sheets import numbers
from xstablesums.gauges.sheets.text_table import Column, Table
from xstablesums.gauges.stated_units import LIKELY_WET_DAY

_HOUR = np.timedelta64(3600, "s")
# Among this many distinct amounts, some keep all their decimals when a spreadsheet drops zeros. By judgement.
_ENOUGH_AMOUNTS = 10
# This many distinct amounts are unlikely to all be converted inches by chance. By judgement.
_ENOUGH_CONVERTED = 3
_HUNDREDTH_INCH = 0.254  # millimetres: the resolution of NOAA's gauges
_ROUNDING_TOLERANCE = 0.051  # millimetres: just over the error of rounding to one decimal
_BELOW_ONE_HUNDREDTH = 0.2  # millimetres: every wet amount that was converted from inches is larger
_LIGHT_RAIN = 0.1  # inches: any long record has smaller amounts. By judgement.
_LOWEST_CODE = 9999  # numbers from here on stand for no reading
_NINES = (999.8, 1000)  # as do those between these: 999.9 and 999.99
# A minute with this share of the reports of the month's commonest is a regular one. By judgement.
_REGULAR_SHARE = 0.5
_OPENS = Flag("Measurement Flag", r"[\[{a,]")
_CLOSES = Flag("Measurement Flag", r"[\]}A]")


def _amounts(rain: Column) -> dict[str, float]:
    """The distinct amounts by their text, without codes for no reading such as 999.9 and 9999."""
    return {
        text: value
        for text in rain.texts
        if 0 <= (value := numbers.number(text)) < _LOWEST_CODE and not _NINES[0] < value < _NINES[1]
    }


def _decimals(text: str) -> int:
    return len(text.replace(",", ".").partition(".")[2])


def daily_units(table: Table, rain: Column) -> str | None:
    """Infer the units from the digits: inches have two decimals, millimetres one, and tenths none."""
    amounts = _amounts(rain)
    decimals = set(map(_decimals, amounts))
    if not decimals or (decimals == {0, 1} and len(amounts) < _ENOUGH_AMOUNTS):
        return None
    wet = [value for value in amounts.values() if value]
    # A file that a program has converted or saved again may mislead.
    if (
        max(decimals) == 2
        and min(wet, default=0) > _BELOW_ONE_HUNDREDTH
        and len(wet) >= _ENOUGH_AMOUNTS
    ):
        return None
    if max(decimals) == 1 and wet and all(value.is_integer() for value in wet):
        return None
    is_of_archive = [column.name for column in table.columns[:3]] == ["STATION", "DATE", "LATITUDE"]
    if max(decimals) == 0 and 1 in wet and not is_of_archive:
        days = rain.each(lambda text: amounts.get(text, 0))
        if days[days > 0].mean() / 10 < LIKELY_WET_DAY[0]:
            return None  # perhaps whole millimetres
    return {0: "0.1 mm", 1: "mm", 2: "inch"}.get(max(decimals))


def hourly_units(table: Table, rain: Column) -> str | None:
    """Infer the units from the code for no reading, or else from whether the amounts are converted inches."""
    for code, units in {"25399.75": "mm", "999.99": "inch", "99999": "0.01 inch"}.items():
        if code in rain.texts:
            return units
    amounts = _amounts(rain)
    wet = np.array([value for value in amounts.values() if value])
    if not any(map(_decimals, amounts)):
        return "0.01 inch" if wet.size else None
    if not _may_be_converted_inches(wet):
        return "inch"
    return "mm" if wet.size >= _ENOUGH_CONVERTED else None


def _may_be_converted_inches(wet: np.ndarray) -> bool:
    nearest = _HUNDREDTH_INCH * np.round(wet / _HUNDREDTH_INCH)
    return bool(
        np.all((np.abs(wet - nearest) < _ROUNDING_TOLERANCE) & (wet > _BELOW_ONE_HUNDREDTH))
    )


def local_climate_units(table: Table, rain: Column) -> str | None:
    """Infer the units from the digits, or else from the format's version.

    The first version numbers its stations and has inches. The second has millimetres.
    """
    amounts = _amounts(rain)
    wet = np.unique([value for value in amounts.values() if value])
    if wet.size >= _ENOUGH_CONVERTED and _may_be_converted_inches(wet):
        return "mm"
    if any(_decimals(text) == 2 for text in amounts):
        return "inch" if wet.size < _ENOUGH_AMOUNTS or wet.min() < _LIGHT_RAIN else None
    if wet.size >= _ENOUGH_AMOUNTS:
        return "mm"
    station = table.find("STATION")
    if station is None:
        return None
    return "inch" if station.sample[0].removeprefix("WBAN:")[:1].isdigit() else "mm"


def without_unreported_years(readings: Readings, table: Table, rain: Column) -> Readings:
    """Set missing the years without a report. In other years a 0 with the flag I, for not reported, is a dry day."""
    is_unreported = Flag("PRCP_ATTRIBUTES", "I").rows(table, rain)[readings.rows]
    years = readings.station_periods("Y")
    is_reported = ~is_unreported & ~np.isnan(readings.rain[:, 0])
    return readings.with_missing(~np.isin(years, years[is_reported]), "in years without a report")


def by_clock_hour(readings: Readings, table: Table, rain: Column) -> Readings:
    """Give each clock hour its largest report. Each holds the rain since the last routine one.

    That comes at a fixed minute before the hour, so a report after it belongs to the next hour.
    """
    ends = (readings.times + (_HOUR - np.timedelta64(1, "s"))).astype("M8[h]").astype("M8[s]")
    early = pd.Series(ends - readings.times)
    months, has_amount = readings.station_periods("M"), pd.Series(~np.isnan(readings.rain[:, 0]))
    uses = has_amount.groupby([months, early]).transform("sum")
    is_regular = uses > _REGULAR_SHARE * uses.groupby(months).transform("max")
    # Of several regular reports in an hour, the last is the routine one.
    routine = early.where(is_regular).groupby(months).transform("min")
    follows_routine = (early == routine).groupby([readings.stations, ends]).transform("any")
    ends[follows_routine & (early < routine)] += _HOUR
    return replace(readings, times=ends).in_order().merged(np.fmax)


def with_dry_hours(readings: Readings, table: Table, rain: Column) -> Readings:
    """Add the dry steps. Only wet ones are listed, with each month's first and the ends of outages and totals."""
    readings = readings.in_order()
    is_missing = np.isnan(readings.rain[:, 0])
    if _OPENS.find(table, rain):
        opens, closes = (flag.rows(table, rain)[readings.rows] for flag in (_OPENS, _CLOSES))
        is_outage = opens | np.roll(closes, -1)
    else:
        # Without flags, codes for no reading come in pairs, but a lone one opens an accumulation.
        place = np.arange(is_missing.size)
        run_length = place - np.maximum.accumulate(np.where(is_missing, -1, place))
        opens = run_length % 2 == 1
        is_outage = opens | (is_missing & np.roll(is_missing, -1))
        ends_accumulation = np.append(False, opens[:-1]) & (readings.rain[:, 0] > 0)
        readings = readings.with_missing(ends_accumulation, ACCUMULATED)
    step = _HOUR if rain.name == "HPCP" else _HOUR // 4
    return dry_time.filled(readings, step, ~is_outage[:, None], needs_a_row_each="M")
