"""Finding which columns give the rows their dates and times."""

from collections.abc import Mapping
from dataclasses import fields, replace

from xstablesums.gauges.sheets import vocabulary
from xstablesums.gauges.sheets.text_table import Column, Table, called, first_called, names_of
from xstablesums.gauges.sheets.times import date_forms, zones
from xstablesums.gauges.sheets.times.dates import TimeColumns, holds_years, spans_new_year
from xstablesums.gauges.sheets.vocabulary import is_called
from xstablesums.gauges.unpivoting import ADDED


def holds_dates(column: Column) -> bool:
    """Whether most of the column's first cells look like dates."""
    return 2 * sum(map(date_forms.is_date, column.sample)) > len(column.sample)


def find(
    table: Table, free: list[Column], names: list[str], known: Mapping[str, str]
) -> TimeColumns:
    """Find the columns by the user's ``names``, or else by a service's ``known`` headings, or by the usual ones."""
    added = {part: column for part, name in ADDED.items() if (column := table.find(name))}
    free = [column for column in free if column not in added.values()]
    described = {
        part.name: table.find(known[part.name])
        for part in fields(TimeColumns)
        if part.name in known
    }
    if names:
        when = _as_named([table.named(name, "time") for name in table.split_names(names)], added)
    elif any(described.values()):
        when = TimeColumns(**described)
    else:
        when = _by_usual_names(free, added)
    zone = first_called([column for column in free if column not in when.columns], vocabulary.ZONE)
    has_hours = when.hour or (when.date and any(":" in text for text in when.date.sample))
    is_zone = zone and has_hours and all(map(zones.is_known, zone.texts))
    return replace(when, zone=zone if is_zone else None, **added)


def _largest(column: Column) -> float:
    """The largest of a column of whole numbers or months' names, or infinity if it holds anything else."""
    return max(
        int(text) if text.isdecimal() else date_forms.month_number(text) or float("inf")
        for text in column.texts
    )


def _is_day_of_year(column: Column) -> bool:
    return is_called(column.name, vocabulary.DAY_OF_YEAR) or 31 < _largest(column) <= 366


def _as_named(columns: list[Column], added: Mapping[str, Column]) -> TimeColumns:
    """Assign the columns that the user names to the parts of the time that unpivoting has not ``added``."""
    if len(columns) > 5:
        raise ValueError(
            "time names too many columns. Give at most five: year, month, day, hour and minute."
        )
    parts = ["year", "month", "day", "hour", "minute"]
    if len(columns) < 3 and not holds_years(columns[0]) and "year" not in added:
        parts = ["date", "hour"]
    elif len(columns) > 1 and _is_day_of_year(columns[1]):
        parts = ["year", "day_of_year", "hour", "minute"]
    return TimeColumns(
        **dict(zip([part for part in parts if part not in added], columns, strict=False))
    )


def _by_usual_names(columns: list[Column], added: Mapping[str, Column]) -> TimeColumns:
    unlabelled = [column for column in columns if not is_called(column.name, vocabulary.STATION_ID)]
    dated = [column for column in unlabelled if holds_dates(column)]
    named = called(dated, vocabulary.DATE)
    rest = [column for column in columns if column not in dated]
    calendar = _calendar_parts(rest, added)
    is_complete = calendar.year and (calendar.day_of_year or (calendar.month and calendar.day))
    # Beside a year, several dates are those on which its maxima fell.
    is_of_maxima = calendar.year and not calendar.day and len(dated) != 1 and len(named) != 1
    if is_of_maxima or (is_complete and not named):
        day = calendar
    else:
        # A column that is only called a date is taken too, so that its bad cells are reported.
        found = (
            named
            or dated
            or [each for each in called(columns, vocabulary.DATE) if each is not calendar.day][:1]
            or called(columns, vocabulary.YEAR_AND_MONTH)[:1]
        )
        if len(found) != 1:
            raise ValueError(
                "Cannot tell which column holds the dates. Set time to one of "
                f"{names_of(found or columns)}, or to the columns of year, month and day."
            )
        day = TimeColumns(found[0])
    others = [column for column in rest if column not in day.columns]
    hour = first_called([column for column in others if column.sample], vocabulary.HOUR)
    if hour is None or "minutes_later" in added or not (day.date or is_complete):
        return day
    # Elsewhere than after the hour, "min" is a minimum and "mm" is the rain.
    after_hour = others[others.index(hour) + 1 : -1][:1]
    minute = None if day.date else first_called(after_hour, vocabulary.MINUTE)
    return replace(
        day, hour=hour, minute=minute if minute and "".join(minute.sample).isdigit() else None
    )


def _calendar_parts(columns: list[Column], added: Mapping[str, Column]) -> TimeColumns:
    """Find the columns of year, month and day, or of year and day of the year."""
    years = called(columns, vocabulary.YEAR) or list(
        filter(holds_years, called(columns, vocabulary.DATE))
    )
    year = added.get("year") or min(years, key=spans_new_year, default=None)
    month = added.get("month") or first_called(columns, vocabulary.MONTH)
    day = added.get("day") or first_called(columns, vocabulary.DAY)
    if month and day:
        return TimeColumns(year=year, month=month, day=day)
    day_of_year = first_called(columns, vocabulary.DAY_OF_YEAR)
    if day_of_year or (day and _is_day_of_year(day)):
        return TimeColumns(year=year, day_of_year=day_of_year or day)
    # Beside a year alone, "mm" is more often the rain.
    is_month = month and (month.name.lower() != "mm" or _largest(month) <= 12)
    return TimeColumns(year=year, month=month if is_month else None, day=day)
