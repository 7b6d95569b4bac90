"""Reading a table from delimited text."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from xstablesums.reading.gauges import body, encodings, header
from xstablesums.reading.gauges.table import Row, Table, check_size

# Commas and spaces come last, because they also occur inside numbers and dates.
_SEPARATORS = "\t;|, "


def read(path: Path, encoding: str | None, time_names: list[str]) -> Table:
    """The table, split at the first separator that shows a header above dates."""
    check_size(path.stat().st_size)
    text = encodings.decode(path.read_bytes(), encoding)
    start = text[:2_000_000]
    for separator in _SEPARATORS:
        top = list(islice(_rows(start, separator, strict=False), header.SEARCHED_ROWS))
        if found := header.find(top, time_names):
            rows = _rows(text, separator, strict=True, after=found.last_line)
            # Between spaces an empty cell leaves no mark, so a short row could mean any column.
            return body.collect(found, rows, may_end_early=separator != " ")
    raise ValueError(f"It is not NetCDF, nor a table that can be read: {header.NOT_FOUND}")


def _rows(text: str, separator: str, strict: bool, after: int = 0) -> Iterator[Row]:
    """The rows that are not empty, below the line ``after``."""
    lines: Iterator[str] = islice(io.StringIO(text, newline=None), after, None)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = after + 1
    try:
        for written in reader:
            cells = list(map(str.strip, written))
            next_line = after + reader.line_num + 1
            if strict and next_line > line + 1:
                _check_quotes(line, cells, separator)
            if any(cells):
                yield line, cells
            line = next_line
    except csv.Error:
        if strict:
            raise _open_quote(line) from None


def _check_quotes(line: int, cells: list[str], separator: str) -> None:
    """A note may run over several lines, but a stray quote would swallow whole rows."""
    continuations = [part for cell in cells for part in cell.split("\n")[1:]]
    if any(separator in part and header.has_digit(part) for part in continuations):
        raise _open_quote(line)


def _open_quote(line: int) -> ValueError:
    return ValueError(f"On line {line}, a quote opens a cell that runs over other rows. Close it.")
