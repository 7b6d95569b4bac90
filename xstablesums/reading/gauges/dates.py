"""Each row's moment, from one column of dates or from several columns of their parts."""

import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from xstablesums.reading.gauges import date_forms
from xstablesums.reading.gauges.table import Column

Fields = dict[str, np.ndarray]  # for each row: its year, month, hour and so on; 0 where unwritten

_ZEROED = str.maketrans("123456789", "0" * 9)
_DATE_CURE = "Write it as 2001-12-31, 31.12.2001 or 20011231, with any time as 23:00."


def moments(columns: list[Column], dayfirst: bool | None) -> np.ndarray:
    """The columns are a date and perhaps a time, or year, month, day and perhaps hour and minute."""
    if len(columns) > 2:
        year, month, day = map(whole_numbers, columns[:3])
        days = _days(year, month, day, *columns[:3])
        seconds = np.zeros(len(days), dtype=int)
        offsets = seconds
        clock = columns[3:]
    else:
        _refuse_day_counts(columns[0])
        fields = _fields(columns[0], date_forms.match_date, f"is not a date. {_DATE_CURE}")
        month, day = _month_and_day(fields, columns[0], dayfirst)
        days = _days(fields["year"], month, day, *[columns[0]] * 3)
        seconds, offsets = _seconds(fields, columns[0]), fields["offset"]
        clock = columns[1:]
    if clock:
        added, offsets = _time_of_day(clock)
        disagree = (seconds != 0) & (seconds != added)
        clock[0].refuse_rows(disagree, "is not the time beside the date. Set time to one column.")
        seconds = added
    # Clocks that change in summer are put on UTC. Whole days stay on their dates.
    if np.ptp(offsets) and np.ptp(seconds):
        seconds = seconds - offsets
    return days.astype("datetime64[s]") + seconds.astype("timedelta64[s]")


def _refuse_day_counts(column: Column) -> None:
    """Spreadsheets count days from 1900 or from 1904, and the number does not say which."""
    if column.sample and all(re.fullmatch(r"\d{5}([.,]\d+)?", text) for text in column.sample):
        column.refuse(
            column.texts != "",
            "looks like a spreadsheet's serial number. Format the column as dates, and save again.",
        )


def _fields(column: Column, match: Callable[[str], re.Match[str] | None], problem: str) -> Fields:
    """Texts that differ only in their digits share one match, and are cut up all at once."""
    size = len(column.texts)
    shapes = np.array([text.translate(_ZEROED) for text in column.texts], dtype=object)
    shape_of_text, distinct = pd.factorize(shapes)
    matches = [match(shape) for shape in distinct]
    column.refuse(np.array([found is None for found in matches])[shape_of_text], problem)

    fields: Fields = defaultdict(lambda: np.zeros(size, dtype=int))
    for index, found in enumerate(filter(None, matches)):
        alike = np.flatnonzero(shape_of_text == index)
        characters = column.texts[alike].astype(str).view(np.int32).reshape(len(alike), -1)
        for name, text in found.groupdict().items():
            if text is None:
                continue
            if name == "month_name":
                fields["month"][alike] = date_forms.month_number(text)
            elif name in ("half", "sign"):
                fields[name][alike] = 1 if text in "pP+" else -1
            else:
                digits = characters[:, slice(*found.span(name))] - ord("0")
                fields[name][alike] = digits @ 10 ** np.arange(len(text))[::-1]
    fields["offset"] = fields["sign"] * (3600 * fields["zone_hour"] + 60 * fields["zone_minute"])
    by_row = {name: values[column.codes] for name, values in fields.items()}
    return defaultdict(lambda: np.zeros(len(column.codes), dtype=int), by_row)


def _month_and_day(
    fields: Fields, column: Column, dayfirst: bool | None
) -> tuple[np.ndarray, np.ndarray]:
    left, right = fields["left"], fields["right"]
    if dayfirst is None:
        surely_day_first, surely_month_first = np.sum(left > 12), np.sum(right > 12)
        if surely_day_first == surely_month_first == 0:
            column.refuse_rows(
                left != right,
                "may have its day or its month first. "
                "Set dayfirst to True or False (--dayfirst or --monthfirst).",
            )
        dayfirst = bool(surely_day_first >= surely_month_first)
    day, month = (left, right) if dayfirst else (right, left)
    order = "day" if dayfirst else "month"
    column.refuse_rows(
        month > 12, f"is not a date with the {order} first. Correct it, or set dayfirst."
    )
    # A row has either the ordered fields or the unordered ones, and zeros in the others.
    return fields["month"] + month, fields["day"] + day


def whole_numbers(column: Column) -> np.ndarray:
    def number(text: str) -> int:
        digits = re.fullmatch(r"([0-9]{1,4})([.,]0+)?", text)
        return int(digits[1]) if digits else date_forms.month_number(text) or -1

    values = np.array([number(text) for text in column.texts])
    column.refuse(values < 0, "is not a whole number, as part of a date must be. Correct it.")
    return values[column.codes]


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray, *sources: Column) -> np.ndarray:
    years, months, days = sources
    years.refuse_rows(year < 100, "does not say its century. Write years with four digits.")
    years.refuse_rows((year < 1600) | (year > 2500), f"is not a likely date. {_DATE_CURE}")
    months.refuse_rows((month < 1) | (month > 12), "has no month from 1 to 12. Correct it.")
    first_of_month = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = first_of_month.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_outside = dates.astype("datetime64[M]") != first_of_month
    days.refuse_rows(is_outside, "is a day that its month does not have. Correct it.")
    return dates


def _seconds(fields: Fields, column: Column) -> np.ndarray:
    """Seconds since midnight. 24:00 is the end of the day."""
    hour, minute, second, half = (fields[name] for name in ("hour", "minute", "second", "half"))
    is_impossible = (minute > 59) | (second > 59) | ((half != 0) & (hour > 12))
    hour = np.where(half == 0, hour, hour % 12 + 12 * (half > 0))
    seconds = 3600 * hour + 60 * minute + second
    column.refuse_rows(is_impossible | (seconds > 86400), "has no valid time of day. Correct it.")
    return seconds


def _time_of_day(clock: list[Column]) -> tuple[np.ndarray, np.ndarray]:
    """The seconds since midnight and the offsets from UTC, from a time or an hour and a minute."""
    fields = _fields(clock[0], date_forms.match_clock, "is not a time of day. Write it as 23:00.")
    is_bare = np.array([text.isdigit() for text in clock[0].texts])
    lengths = np.array([len(text) for text in clock[0].texts])
    if np.any(is_bare & (lengths > 2)):
        # Among times such as 1230, a spreadsheet writes 0030 as 30.
        is_minutes = (is_bare & (lengths <= 2))[clock[0].codes]
        fields["minute"] = np.where(is_minutes, fields["hour"], fields["minute"])
        fields["hour"] = np.where(is_minutes, 0, fields["hour"])
    if len(clock) > 1:
        fields["minute"] = whole_numbers(clock[1])
    return _seconds(fields, clock[-1]), fields["offset"]
