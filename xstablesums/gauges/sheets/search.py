"""Finding the tables that a file holds, each by its header, before any is read whole."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from xstablesums.gauges.sheets import archives, delimited, encodings, workbook
from xstablesums.gauges.sheets.header import Header, HeaderAndReader
from xstablesums.gauges.sheets.text_table import Table


class Sheet(NamedTuple):
    """A table that has been found, but not yet read."""

    name: str  # of the workbook's sheet, or of the file
    header: Header
    read: Callable[[], Table]
    guessed_bytes: bytes | None = None  # see ``encodings.check_guess``


def find_sheets(
    members: Mapping[str, bytes],
    time_names: list[str],
    encoding: str | None = None,
    decimal: str | None = None,
    fixed_form: Callable[[bytes], HeaderAndReader | None] = lambda text: None,
) -> list[Sheet]:
    """Find the tables in the files of an archive. It is an error if there are none.

    ``time_names`` are further headings that name dates. ``fixed_form`` recognises text without a usual header.
    """
    sheets = []
    for name, data in members.items():
        if archives.is_zip(data):
            for title, head in workbook.find_headers(data, time_names, decimal).items():
                sheets.append(
                    Sheet(title, head, partial(workbook.read, data, title, head, decimal))
                )
        elif encoding is not None or encodings.is_text(data):
            text, guessed_bytes = encodings.to_utf8(data, encoding)
            if found := fixed_form(text) or delimited.find(text, time_names):
                sheets.append(Sheet(name, *found, guessed_bytes))
    if sheets:
        return sheets
    if len(members) == 1:
        _refuse_binary(*members.values())
    raise ValueError(
        "It is not NetCDF, nor a table that can be read: there is no row of column names above rows with dates. "
        "Add one, or set time to the name of the dates' column."
    )


def _refuse_binary(data: bytes) -> None:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("It is an old or a locked Excel workbook. Save it as .xlsx or CSV.")
    if not archives.is_zip(data) and not encodings.is_text(data):
        raise ValueError(
            "It is not NetCDF, text or an .xlsx workbook, or it is damaged. "
            "Unpack or convert it, copy it again, or set encoding."
        )
