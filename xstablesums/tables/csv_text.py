"""A result as CSV that pandas reads back whole, and in which a spreadsheet finds no formula."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.results.restating import restated
from xstablesums.tables import frame, notes, words

_STARTS_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r"""[#,;"\s]""")
# Notes cannot be quoted, since they must start with "#". So each separator in them starts a cell.
_FORMULA_AFTER_SEPARATOR = re.compile(r"([,;] ?)(?=[=+\-@])")


def lines(result: xr.Dataset) -> Iterator[str]:
    """Give the notes, the header and the rows, each with its line break."""
    result = restated(result)
    return _lines(frame.table(result), notes.notes(result))


def of_scores(scores: xr.Dataset) -> Iterator[str]:
    """Likewise for what ``cross_validate`` gives."""
    units = scores["loss"].attrs.get("units", "unknown")
    loss = f"loss: {scores['loss'].attrs['long_name']} [{units}]"
    return _lines(frame.of_scores(scores), [*notes.notes(scores), loss])


def of_suspects(table: pd.DataFrame) -> Iterator[str]:
    """Likewise for what ``suspects`` gives, without notes."""
    times = {name: str for name, column in table.items() if column.dtype.kind in "mM"}
    return _lines(table.astype(times), [])


def _lines(table: pd.DataFrame, remarks: list[str]) -> Iterator[str]:
    for note in remarks:
        yield f"# {_note(note)}\n"
    yield ",".join(map(_text, table.columns)) + "\n"
    columns = [_cells(table[name]) for name in table.columns]
    for row in zip(*columns, strict=True):
        yield ",".join(row) + "\n"


def _note(text: str) -> str:
    printable = "".join(char if char.isprintable() else " " for char in text)
    one_line = " ".join(printable.split())
    unquoted = one_line.replace('"', "'")  # an open quote would swallow the rows below
    return _FORMULA_AFTER_SEPARATOR.sub(r"\1'", unquoted)


def _text(text: str) -> str:
    text = text.replace("\0", " ")  # pandas ends a cell there
    if _STARTS_FORMULA.match(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return words.plain_number(float(value))
    return str(value) if isinstance(value, int | np.integer) else _text(str(value))


def _cells(column: pd.Series) -> np.ndarray:
    """Format each distinct value only once. A missing value has the code -1, and its cell stays empty."""
    codes, distinct = pd.factorize(column)
    return np.array([*map(_cell, distinct), ""], object)[codes]
