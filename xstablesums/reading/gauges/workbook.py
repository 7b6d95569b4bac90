"""Reading a table from a sheet of an Excel workbook."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

from xstablesums._messages import listing
from xstablesums.reading.gauges import body, header
from xstablesums.reading.gauges.table import Row, Table, check_size


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == b"\xd0\xcf\x11\xe0":
        raise ValueError("It is an old or a locked Excel workbook. Save it as .xlsx or CSV.")
    return signature == b"PK\x03\x04"


def read(path: Path, sheet: str | None, time_names: list[str], decimal: str | None) -> Table:
    """The table on the named sheet, or on the only sheet that has one."""
    _check_archive(path)
    if find_spec("openpyxl") is None:
        raise ImportError(f"Reading {path} needs the extra 'excel': install xstablesums[excel].")
    import openpyxl

    with (
        warnings.catch_warnings(action="ignore"),  # of styles, which do not matter here
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        pages = {page.title: page for page in book.worksheets}
        if sheet is not None and sheet not in pages:
            raise ValueError(f"There is no sheet {sheet!r}. Set sheet to one of {listing(pages)}.")
        headers = {}
        for name in pages if sheet is None else [sheet]:
            top = list(islice(_rows(pages[name], decimal), header.SEARCHED_ROWS))
            if found := header.find(top, time_names):
                headers[name] = found
        if not headers:
            raise ValueError(f"The workbook has no table that can be read: {header.NOT_FOUND}")
        if len(headers) > 1:
            raise ValueError(f"Several sheets hold tables. Set sheet to one of {listing(headers)}.")
        name, found = headers.popitem()
        rows = (row for row in _rows(pages[name], decimal) if row[0] > found.last_line)
        return body.collect(found, rows, may_end_early=True)


def _check_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except zipfile.BadZipFile:
        raise ValueError("It is a truncated workbook or archive. Copy it again.") from None
    if "xl/workbook.xml" not in sizes:
        raise ValueError("It is an archive, not an .xlsx workbook. Unpack it, or save it as CSV.")
    check_size(sum(sizes.values()))


def _rows(page: Any, decimal: str | None) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state too few rows
    for line, row in enumerate(page.iter_rows(), start=1):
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
