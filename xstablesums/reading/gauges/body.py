"""Gathering the rows under a header into columns."""

import re
import sys
from collections.abc import Iterable

import numpy as np

from xstablesums.reading.gauges.date_forms import is_date
from xstablesums.reading.gauges.header import Header
from xstablesums.reading.gauges.table import Column, Row, Table

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|somme|gesamt|mean|average|max)\W*", re.IGNORECASE)


def collect(header: Header, rows: Iterable[Row], may_end_early: bool) -> Table:
    """The table, less comments, repeats of the header, and the notes or totals at its foot."""
    width = len(header.names)
    cells: list[str] = []
    lines: list[int] = []
    uneven: dict[int, int] = {}  # the number of cells, by line
    for line, row in rows:
        if row == header.names or (row[0].startswith("#") and _is_comment(row)):
            continue
        if len(row) != width:
            if any(row[width:]) or (len(row) < width and not may_end_early):
                uneven[line] = len(row)
            row = (row + [""] * width)[:width]
        cells.extend(map(sys.intern, row))  # equal cells share their memory
        lines.append(line)

    while lines and _is_footer(cells[-width:]):
        uneven.pop(lines.pop(), None)
        del cells[-width:]
    if not lines:
        raise ValueError("The table has no rows under its header.")
    if uneven:
        line = min(uneven)
        raise ValueError(
            f"On line {line} there are {uneven[line]} cells, but the header has {width}. "
            "Give each column one name and one cell, and quote a cell that holds the separator."
        )
    return _as_columns(header, np.array(cells, dtype=object).reshape(-1, width), np.array(lines))


def _is_comment(row: list[str]) -> bool:
    is_spreadsheet_error = re.fullmatch(r"#N/A|#[A-Z/0]+[!?]|#{3,}", row[0]) and any(row[1:])
    return not is_spreadsheet_error and not any(map(is_date, row[1:]))


def _is_footer(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if not filled or any(map(is_date, filled)):
        return False
    has_numbers = any(re.match(r"[-+]?\d", cell) for cell in filled)
    return not has_numbers or bool(_TOTAL.fullmatch(filled[0]))


def _as_columns(header: Header, cells: np.ndarray, lines: np.ndarray) -> Table:
    notes = header.notes + [""] * len(header.names)
    columns = [
        Column.from_cells(name, notes[place], cells[:, place], lines)
        for place, name in enumerate(header.names)
    ]
    return Table([column for column in columns if column.name or column.sample])
