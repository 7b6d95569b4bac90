"""Unpivoting a table that has a column for each hour, day, month or year, so that it has a row for each."""

import re
import warnings
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xstablesums.gauges.sheets import vocabulary
from xstablesums.gauges.sheets.text_table import Column, Table, as_cells, called
from xstablesums.gauges.sheets.times import date_fields, date_forms, dates

# The columns that unpivoting adds, by their field in ``TimeColumns``.
ADDED = {
    "minutes_later": "time in the heading",
    "day": "day in the heading",
    "month": "month in the heading",
    "year": "year in the heading",
}

# A number, a time, or the start of a span such as "06-07".
_NUMBERED = re.compile(r"(\D*)(\d+(?::\d\d)?)(?::00)?(?: ?- ?\d\d?(?::\d\d)?)?(.*)")
_HOURLY = re.compile(r"(.* )?(h|hr|hh|hour|std|stunde|heure|hora|ora|uur|uhr|hrval)( .*)?")
_AMOUNT = re.compile(rf"|[prv]|val|value|mm|{vocabulary.RAIN.pattern}")
_GAUGE = re.compile(rf"[gs]|st|{vocabulary.STATION_ID.pattern}")
# Headings such as "1" and "Day 1" say when the rain fell, and do not name it.
_NO_QUANTITY = (re.compile(""), vocabulary.DAY, vocabulary.HOUR, vocabulary.YEAR)
_DAYS_THAT_MARK_A_MONTH = (1, 15, 16, 28, 29, 30, 31)  # its start, middle or end
_MINUTES_A_DAY = 1440
# The fewest columns that are taken for times, by judgement. Bare numbers may as well be those of gauges.
_MIN_CLOCK_COLUMNS = 4
_MIN_NUMBERED_COLUMNS = 24
_MIN_MONTH_COLUMNS = 3


class ColumnGroup(NamedTuple):
    """Columns whose headings differ only in a number or a month."""

    name: str  # what the headings share
    labels: tuple[str, ...]
    columns: list[Column]


def unpivot(table: Table, variable: list[str]) -> tuple[Table, list[str], list[str]]:
    """Unpivot the table if its headings run through a part of the time that its rows do not give.

    Returns the table, ``variable`` in terms of its new columns, and the names of the columns that were stacked.
    """
    groups = _groups(table)
    for group in groups:
        part, values = _part_of_time(group, table)
        if part is None:
            continue
        alike = [each for each in groups if each.labels == group.labels]
        members = {column for each in alike for column in each.columns}
        asked = {column for name in variable for column in table.matching(name)}
        is_certain = part != "minutes_later" or _are_surely_hours(group, table)
        if asked and (asked - members or not is_certain):
            break
        if asked and len(asked) < len(group.labels):
            raise ValueError(
                f"{variable[0]!r} is one of several columns for successive times, and holds only a part of the "
                "rain. Leave variable out to read them all."
            )
        if not is_certain:
            warnings.warn(
                f"The columns {group.columns[0].name!r} to {group.columns[-1].name!r} are taken as the times of "
                "each day. If they are gauges, set variable to their names.",
                stacklevel=2,
            )
        if asked:
            variable = [each.name for each in alike if asked & set(each.columns)]
        return _stacked(table, alike, part, values), variable, [each.name for each in alike]
    return table, variable, []


def _split(heading: str) -> tuple[str, str] | None:
    """Split a heading into its text without the number or month, and a label for that number or month."""
    if numbered := _NUMBERED.fullmatch(heading):
        return numbered[1] + numbered[3], numbered[2]
    for word in re.findall(r"[^\W\d_]+", heading):
        if month := date_forms.month_number(word):
            return heading.replace(word, ""), f"month {month}"
    return None


def _groups(table: Table) -> list[ColumnGroup]:
    groups = defaultdict(list)
    for column in table.columns:
        if split := _split(column.name):
            groups[split[0].strip(" ._-"), split[1].startswith("month")].append((split[1], column))
    return [
        ColumnGroup(
            f"value {name}".strip() if vocabulary.is_called(name, *_NO_QUANTITY) else name,
            tuple(label for label, _ in members),
            [column for _, column in members],
        )
        for (name, _), members in groups.items()
        if len(members) > 1 and not vocabulary.is_called(name, _GAUGE)
    ]


def _parts_in_rows(table: Table) -> set[str]:
    """The parts of the time that the rows give themselves."""
    named = {
        "year": vocabulary.YEAR,
        "month": vocabulary.MONTH,
        "day": vocabulary.DAY,
        "hour": vocabulary.HOUR,
    }
    dated = [
        column
        for column in table.columns
        if column.sample
        and not vocabulary.is_called(column.name, vocabulary.STATION_ID)
        and (date_forms.is_date(column.sample[0]) or _holds_brief_dates(column))
    ]
    rest = [column for column in table.columns if column not in dated]
    parts = {part for part, pattern in named.items() if called(rest, pattern)}
    if called(rest, vocabulary.DAY_OF_YEAR):
        parts |= {"month", "day"}
    for column in dated[:1]:
        parts |= {"year", "month"}
        if re.fullmatch(r"\d{6}", column.sample[0]):
            continue
        fields = date_fields.parse(column, date_forms.match_any_date, "is not a date. Correct it.")
        days = [fields[name] for name in ("day", "left", "right") if name in fields]
        if (
            not any(np.isin(day, _DAYS_THAT_MARK_A_MONTH).all() for day in days)
            and {"day", "left", "day_of_year"} & fields.keys()
        ):
            parts.add("day")
        if np.ptp(fields["hour"]):
            parts.add("hour")
    return parts


def _holds_brief_dates(column: Column) -> bool:
    """Whether a column holds dates such as 2001-12. Its heading must say so, unless they are plainly months."""
    first = column.sample[0]
    is_brief_date = date_forms.match_any_date(first) or re.fullmatch(r"\d{6}", first)
    is_meant = vocabulary.is_called(column.name, vocabulary.DATE, vocabulary.YEAR_AND_MONTH) or all(
        re.fullmatch(r"(1[89]|20)\d\d[-/]?(0[1-9]|1[0-2])|\w+[-/ ](1[89]|20)\d\d", text)
        for text in column.sample
    )
    return bool(is_brief_date) and is_meant and not dates.holds_years(column)


def _part_of_time(group: ColumnGroup, table: Table) -> tuple[str | None, list[int]]:
    """The field of ``TimeColumns`` that the headings give, or None, and its value for each heading."""
    labels = group.labels
    if labels[0].startswith("month"):
        months = [int(label.split()[1]) for label in labels]
        are_months = len(set(months)) == len(months) >= _MIN_MONTH_COLUMNS
        return "month" if are_months and "month" not in _parts_in_rows(table) else None, months
    if minutes := _times_of_day(labels):
        is_likely = _are_surely_hours(group, table) or vocabulary.is_called(
            group.name, _HOURLY, _AMOUNT
        )
        are_times = is_likely and "hour" not in _parts_in_rows(table)
        return "minutes_later" if are_times else None, minutes
    if not all(label.isdigit() for label in labels):
        return None, []
    numbers = list(map(int, labels))
    if numbers == list(range(1, 32)):
        return "day" if _parts_in_rows(table) & {"month", "day"} == {"month"} else None, numbers
    are_years = all(date_forms.FIRST_YEAR <= each <= date_forms.LAST_YEAR for each in numbers)
    return "year" if are_years and "year" not in _parts_in_rows(table) else None, numbers


def _times_of_day(labels: tuple[str, ...]) -> list[int] | None:
    """Minutes from the start of the day, if the labels go once round the clock. They may run on past midnight."""
    fewest = _MIN_CLOCK_COLUMNS if ":" in labels[0] else _MIN_NUMBERED_COLUMNS
    clocks = [found.groupdict() for found in map(date_forms.match_clock, labels) if found]
    if _MINUTES_A_DAY % len(labels) or not fewest <= len(labels) == len(clocks):
        return None
    minutes = np.array([60 * int(each["hour"]) + int(each.get("minute") or 0) for each in clocks])
    even = minutes[0] + np.arange(0, _MINUTES_A_DAY, _MINUTES_A_DAY // len(labels))
    goes_round = minutes.max() <= _MINUTES_A_DAY and not np.any((even - minutes) % _MINUTES_A_DAY)
    return even.tolist() if goes_round else None


def _are_surely_hours(group: ColumnGroup, table: Table) -> bool:
    """Whether the columns cannot be gauges. Beside daily rows, 24 numbered ones may be, even as H1 to H24."""
    may_be_initial = len(group.name) == 1 and group.labels[0].lstrip("0") == "1"
    return (
        len(group.labels[-1]) > 2  # as in 23:00 or 2300
        or (vocabulary.is_called(group.name, _HOURLY) and not may_be_initial)
        or bool(called(table.columns, vocabulary.STATION_ID, vocabulary.STATION_NAME))
    )


def _stacked(table: Table, groups: list[ColumnGroup], part: str, values: list[int]) -> Table:
    """Stack each group into one column, beside a new column that holds the part of the time."""
    kept = table.without([column for group in groups for column in group.columns])
    row_count = len(table.columns[0].lines)
    rows = np.repeat(np.arange(row_count), len(values))
    columns, lines = kept.take(rows).columns, table.columns[0].lines[rows]
    has_water_years = any(map(dates.spans_new_year, called(columns, vocabulary.YEAR)))
    if part == "month" and values != sorted(values) and not has_water_years:
        raise ValueError(
            "The months run over New Year, so each row spans two years. "
            "Give the table a column 'year', written as 1971/72."
        )
    columns.append(Column(ADDED[part], np.tile(as_cells(map(str, values)), row_count), lines))
    for group in groups:
        cells = np.column_stack([column.cells for column in group.columns]).ravel()
        columns.append(Column(group.name, cells, lines, group.columns[0].notes))
    return replace(table, columns=columns)
