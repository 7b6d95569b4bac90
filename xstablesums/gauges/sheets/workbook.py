"""Reading a table from a sheet of an Excel workbook."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any

from xstablesums.gauges.sheets import archives, body, header
from xstablesums.gauges.sheets.header import Header
from xstablesums.gauges.sheets.text_table import Row, Table


@contextmanager
def _worksheets(data: bytes) -> Iterator[dict[str, Any]]:
    if find_spec("openpyxl") is None:
        raise ImportError("A workbook needs the extra 'excel': install xstablesums[excel].")
    import openpyxl

    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of styles, which do not matter here
            closing(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            ) as book,
        ):
            yield {worksheet.title: worksheet for worksheet in book.worksheets}
    # A part may also be absent, be broken XML, or seem to be packed in an unknown way.
    except (*archives.DAMAGE, LookupError, SyntaxError, RuntimeError) as error:
        raise ValueError(
            "It is a damaged workbook. Copy it again, or repair it in a spreadsheet program."
        ) from error


def find_headers(data: bytes, time_names: list[str], decimal: str | None) -> dict[str, Header]:
    """The header of each sheet that holds a table, by the sheet's name."""
    headers = {}
    with _worksheets(data) as worksheets:
        for name, worksheet in worksheets.items():
            top = list(islice(_rows(worksheet, decimal), header.SEARCHED_ROWS))
            by_line = {line: ",".join(cells).rstrip(",") for line, cells in top}
            lines = [by_line.get(line + 1, "") for line in range(max(by_line, default=0))]
            if found := header.find(top, time_names, lines):
                headers[name] = found
    return headers


def read(data: bytes, sheet: str, head: Header, decimal: str | None) -> Table:
    with _worksheets(data) as worksheets:
        rows = (row for row in _rows(worksheets[sheet], decimal) if row[0] > head.last_line)
        return body.as_table(head, [body.from_rows(head, rows, may_end_early=True)])


def _rows(worksheet: Any, decimal: str | None) -> Iterator[Row]:
    worksheet.reset_dimensions()  # some programs state too few rows
    for line, row in enumerate(worksheet.iter_rows(), start=1):
        cells = [_text(cell, decimal or ".") for cell in row]
        if any(cells):
            yield line, cells


def _text(cell: Any, decimal: str) -> str:
    """A cell as it would stand in a text file, so that both kinds of file are read alike."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # Dates are stored as fractions of a day, which can fall just short of the second.
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if isinstance(value, float) and not value.is_integer():
        return repr(value).replace(".", decimal)
    if type(value) in (int, float):
        # A station's leading zeros may be in the cell's format alone.
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value).strip()
