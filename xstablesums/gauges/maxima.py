"""A table of maxima: its durations, from the headings or from a column of their own, and its years."""

import re
import warnings

import numpy as np
import pandas as pd

from xstablesums.gauges import stated_units
from xstablesums.gauges.sheets import numbers, vocabulary
from xstablesums.gauges.sheets.header import has_digit
from xstablesums.gauges.sheets.text_table import Column, as_cells
from xstablesums.gauges.sheets.times import dates
from xstablesums.reading.dates import annual_axis

_SECONDS = {
    60: r"min|mins|minut(?:es?|en|i|os)|mn|'",
    3600: r"h|hrs?|hours?|std|stunden?|heures?|or[ae]|horas?|uur",
    86400: r"d|days?|tage?|jours?|giorn[oi]|d[ií]as?|dag(?:en)?",
}
_UNIT = rf"(?:{'|'.join(_SECONDS.values())})(?![a-z])"
# Such as 1.5 h, 1/2 h or 1h30. Any further number would leave it unclear.
_LENGTH = re.compile(
    rf"\D*?(?P<number>\d+(?:[.,]\d\d?)?|(?<!\w)\.\d+)(/(?P<parts>[1-9]\d?))?[ _-]?(?P<unit>{_UNIT})"
    r"((?<=h) ?(?P<minutes>[0-5]\d)(?![\w.,]*\d))?\D*",
    re.IGNORECASE,
)
_UNIT_ALONE = re.compile(rf"(?<![a-z]){_UNIT}", re.IGNORECASE)
_MAX_YEARS = 1000  # a series with more rows is not of annual maxima. By judgement.


def seconds_in(text: str) -> float:
    """The duration in a heading such as "5 min", "max_24h" or "Rx5day", or NaN if it names none."""
    found = _LENGTH.fullmatch(stated_units.without_units(text))
    if found is None:
        return np.nan
    count = numbers.number(found["number"]) / int(found["parts"] or 1)
    return count * vocabulary.lookup(found["unit"], _SECONDS) + 60 * int(found["minutes"] or 0)


def may_name_duration(heading: str) -> bool:
    return has_digit(heading) or bool(_UNIT_ALONE.search(heading))


def heading_durations(columns: list[Column]) -> list[float] | None:
    """Each column's duration in seconds, or None unless each heading names a different one."""
    seconds = [seconds_in(column.name) for column in columns]
    return seconds if len({each for each in seconds if each > 0}) == len(seconds) else None


def row_durations(column: Column) -> np.ndarray:
    """Each row's duration in seconds. Bare numbers take their unit from the heading, as in "duration (min)"."""
    unit = _UNIT_ALONE.search(column.name)
    seconds = column.each(lambda text: seconds_in(f"{text} {unit[0]}" if unit else text))
    column.refuse(
        ~(seconds > 0),
        "is not a duration. Write it as '10 min' or '24 h', or head the column 'duration (min)'.",
    )
    return seconds


def in_years(
    when: dates.TimeColumns,
    stations: Column | None,
    durations: Column | None,
    dayfirst: bool | None,
) -> dates.TimeColumns:
    """Replace the dates of annual maxima by their years, so that all stations and durations share one time axis."""
    labels = {place: column for place, column in enumerate([stations, durations]) if column}
    lines, count = when.columns[0].lines, np.prod([len(each.texts) for each in labels.values()])
    if (
        not (when.date or when.day or when.day_of_year)
        or count < 2
        or len(lines) > _MAX_YEARS * count
    ):
        return when
    times = dates.row_times(when, dayfirst)
    rows = pd.DataFrame({place: each.codes for place, each in labels.items()}).assign(time=times)
    spacing = rows.sort_values("time").groupby(list(labels))["time"].diff().dt.total_seconds()
    if (
        spacing.count() <= len(lines) / 2
        or round(spacing.median() / annual_axis.YEAR) != 1
        or np.isnat(times).any()
        # The stations share their dates already.
        or (not durations and annual_axis.are_annual(np.unique(times)))
    ):
        return when
    years = {first: annual_axis.years_from(times, first) for first in annual_axis.FIRST_MONTHS}
    first = min(years, key=lambda first: rows.assign(time=years[first]).duplicated().sum())
    if first > 1:
        warnings.warn(
            f"The maxima are taken as those of years that start in month {first}, each named "
            "after its end. If that is wrong, set time to a column of years.",
            stacklevel=2,
        )
    return dates.TimeColumns(year=Column("year", as_cells(map(str, years[first])), lines))
