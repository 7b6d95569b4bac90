"""Finding the row of column names, below any title or preamble."""

import re
from dataclasses import dataclass

from xstablesums.reading.gauges import vocabulary
from xstablesums.reading.gauges.date_forms import is_date
from xstablesums.reading.gauges.table import Row

SEARCHED_ROWS = 500
NOT_FOUND = (
    "found no row of column names above rows with dates. "
    "Add one, or set time to the name of the dates' column."
)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")


@dataclass(frozen=True)
class Header:
    names: list[str]
    notes: list[str]  # the row under the names, if it holds units or the like
    last_line: int


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def find(rows: list[Row], time_names: list[str]) -> Header | None:
    """The header among the first rows: by the name of its dates, or else by the dates below it."""
    candidates = [index for index, (_, cells) in enumerate(rows[:-1]) if len(cells) > 1]
    for index in candidates:
        if _names_the_dates(rows[index][1], rows[index + 1 : index + 4], time_names):
            return _header_at(rows, index)
    for index in candidates:
        is_inside_data = index > 0 and is_date(rows[index - 1][1][0])
        if not is_inside_data and _stands_above_dates(rows[index][1], rows[index + 1 : index + 6]):
            return _header_at(rows, index)
    return None


def _cell(row: Row, place: int) -> str:
    return row[1][place] if place < len(row[1]) else ""


def _is_time_name(name: str, time_names: list[str]) -> bool:
    if name and name in time_names:
        return True
    return any(vocabulary.is_called(usual, name) for usual in (vocabulary.DATE, vocabulary.YEAR))


def _names_the_dates(cells: list[str], below: list[Row], time_names: list[str]) -> bool:
    if sum(map(bool, cells)) < 2 or any(is_date(cell) and not cell.isdigit() for cell in cells):
        return False  # a title, or a line of a preamble such as "Date: 2020-01-31"
    for place, name in enumerate(cells):
        if not _is_time_name(name, time_names):
            continue
        for row in below:
            cell = _cell(row, place)
            if is_date(cell) or re.fullmatch(r"\d[\d\W]*", cell):
                return True
            if _is_header_itself(row, time_names):
                break
    return False


def _is_header_itself(row: Row, time_names: list[str]) -> bool:
    """Whether a row names the dates too. A note such as "YYYYMMDD" only describes them."""
    return any(_is_time_name(cell, time_names) and "yyyy" not in cell.lower() for cell in row[1])


def _stands_above_dates(cells: list[str], below: list[Row]) -> bool:
    return any(
        not has_digit(name) and all(is_date(_cell(row, place)) for row in below)
        for place, name in enumerate(cells)
    ) and not any(is_date(cell) or re.fullmatch(r"\d+[.,]\d+|0", cell) for cell in cells)


def _header_at(rows: list[Row], index: int) -> Header:
    names = [" ".join(cell.split()) for cell in rows[index][1]]
    names[0] = names[0].lstrip("# ")
    if rows[index][1][0] == "#" and len(names) > len(rows[index + 1][1]):
        names = names[1:]  # a comment's mark, parted from the names by a space
    next_line, below = rows[index + 1]
    is_data = any(_NUMBER.fullmatch(cell) or is_date(cell) for cell in below)
    if is_data or index + 2 == len(rows):
        return Header(names, [], next_line - 1)
    return Header(names, below, rows[index + 2][0] - 1)
