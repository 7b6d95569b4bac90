"""A table as named columns of text, each cell with its line in the file."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xstablesums._checks import listing
from xstablesums.gauges.sheets import vocabulary

# The limits and sizes below are by judgement.
# A table is read whole, and takes a few times its size in memory.
MAX_BYTES = 1_000_000_000
# Only remarks are longer, and every cell of a column takes as much memory as its longest.
MAX_CELL_BYTES = 200
# Rows that are worked on together, few enough to stay in the processor's cache.
BLOCK_ROWS = 50_000
_MAX_THREADS = 4  # each holds a block in memory
_SAMPLE_CELLS = 200  # enough to tell what a column holds
_QUOTED_CHARACTERS = 60  # of a bad cell, in a message

Row = tuple[int, list[str]]  # the line's number, and its cells without padding


def threads() -> ThreadPoolExecutor:
    """A pool for the blocks of a long table, on which pandas and NumPy work without holding the GIL."""
    return ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS))


def as_cells(texts: Iterable[str]) -> np.ndarray:
    return np.array([text.encode()[:MAX_CELL_BYTES] for text in texts], dtype="S")


def as_text(cell: bytes) -> str:
    return cell.decode(errors="ignore")  # a long cell may be cut within a letter


def distinct(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct cells in order of first appearance, and each row's place among them."""
    # Taken as whole numbers of up to eight bytes, cells are compared without becoming Python's strings.
    size = cells.itemsize if cells.itemsize in (1, 2, 4) else 8
    words_in_cell = -(-cells.itemsize // size)
    padded = np.ascontiguousarray(cells, f"S{size * words_in_cell}")
    words = padded.view(f"u{size}").reshape(-1, words_in_cell)
    codes, _ = pd.factorize(words[:, 0])
    for word in words.T[1:]:
        word_codes, kinds = pd.factorize(word)
        codes, _ = pd.factorize(codes * len(kinds) + word_codes)
    codes = codes.astype(np.int32)
    highest_so_far = np.maximum.accumulate(codes)
    first_rows = np.searchsorted(highest_so_far, np.arange(highest_so_far[-1] + 1, dtype=np.int32))
    return cells[first_rows], codes


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: np.ndarray  # for each row, its text as UTF-8 bytes
    lines: np.ndarray  # for each row, its line in the file
    # What the header's other rows say of the column, such as its units, by each row's first cell.
    notes: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        if len(self.cells) <= BLOCK_ROWS:
            return distinct(self.cells)
        starts = range(0, len(self.cells), BLOCK_ROWS)
        with threads() as pool:
            parts = list(
                pool.map(lambda start: distinct(self.cells[start : start + BLOCK_ROWS]), starts)
            )
        cells, of_part = distinct(np.concatenate([cells for cells, _ in parts]))
        ends = np.cumsum([len(cells) for cells, _ in parts])
        recoded = np.split(of_part, ends[:-1])
        return cells, np.concatenate(
            [new[codes] for new, (_, codes) in zip(recoded, parts, strict=True)]
        )

    @cached_property
    def texts(self) -> np.ndarray:
        """Each distinct text once, so that a long column is parsed quickly."""
        return np.array([as_text(cell) for cell in self._distinct[0]], dtype=object)

    @property
    def codes(self) -> np.ndarray:
        """For each row, its place in ``texts``."""
        return self._distinct[1]

    @cached_property
    def never_repeats(self) -> bool:
        """Whether the first cells all differ. Such a column holds times, and is not searched for repeats."""
        start = self.cells[:BLOCK_ROWS]
        return len(distinct(start)[0]) == len(start)

    @cached_property
    def sample(self) -> list[str]:
        """The first distinct cells that are not empty."""
        cells = self.cells if self.never_repeats else self._distinct[0]
        return [as_text(cell) for cell in cells[:_SAMPLE_CELLS] if cell]

    def each(self, function: Callable[[str], Any], dtype: Any = float) -> np.ndarray:
        """Apply a function to each row's text. It is called once for each distinct text."""
        values = np.array([function(text) for text in self.texts], dtype=dtype)
        if dtype is bool and not values.any():  # as for most flags, and much faster
            return np.zeros(len(self.cells), dtype=bool)
        return values[self.codes]

    def matches(self, pattern: str | re.Pattern[str]) -> np.ndarray:
        return self.each(lambda text: re.fullmatch(pattern, text) is not None, bool)

    def take(self, rows: np.ndarray) -> "Column":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def refuse(self, is_bad: np.ndarray, problem: str) -> None:
        """Raise an error that names the first bad row, if there is one. ``problem`` ends the sentence."""
        if not is_bad.any():
            return
        rows = np.flatnonzero(is_bad)
        text = as_text(self.cells[rows[0]])[:_QUOTED_CHARACTERS]
        others = f" (the first of {rows.size} such cells)" if rows.size > 1 else ""
        place = f"line {self.lines[rows[0]]}, column {self.name!r}"
        raise ValueError(f"On {place}, {text!r}{others} {problem}")


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    preamble: str = ""  # the text above the header

    def take(self, rows: np.ndarray) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def without(self, dropped: list[Column]) -> "Table":
        return replace(self, columns=[column for column in self.columns if column not in dropped])

    def find(self, pattern: str | None) -> Column | None:
        """The first column whose whole name matches the pattern, in any case, if there is a pattern."""
        return next(
            (
                each
                for each in self.columns
                if pattern and re.fullmatch(pattern, each.name, re.IGNORECASE)
            ),
            None,
        )

    def named(self, name: str, option: str) -> Column:
        """The column that an option names. Case matters only where it tells two apart."""
        found = self.matching(name)
        if len(found) > 1:
            raise ValueError(f"Several columns are named {name!r}. Rename all but one.")
        if not found:
            raise ValueError(
                f"There is no column {name!r}. Set {option} to one of {names_of(self.columns)}."
            )
        return found[0]

    def split_names(self, names: list[str]) -> list[str]:
        """Split a single name such as "a,b" at its commas, unless a column has that very name."""
        if len(names) == 1 and not self.matching(names[0]):
            return [name.strip() for name in names[0].split(",")]
        return names

    @cached_property
    def _by_normalised_name(self) -> dict[str, list[Column]]:
        names = np.array([vocabulary.normalised(column.name) for column in self.columns])
        return pd.Series(self.columns).groupby(names).agg(list).to_dict()

    def matching(self, name: str) -> list[Column]:
        """The columns with exactly this name, or else those that differ only in case, accents or brackets."""
        alike = self._by_normalised_name.get(normalised := vocabulary.normalised(name), [])
        exact = [column for column in alike if column.name == name.strip()]
        return exact or (alike if normalised else [])


def called(columns: Iterable[Column], *patterns: re.Pattern[str]) -> list[Column]:
    """The columns with one of these usual names."""
    return [column for column in columns if vocabulary.is_called(column.name, *patterns)]


def first_called(columns: Iterable[Column], pattern: re.Pattern[str]) -> Column | None:
    return next(iter(called(columns, pattern)), None)


def names_of(columns: Iterable[Column]) -> str:
    return listing(column.name for column in columns)


def check_byte_count(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"The table is over the limit of {MAX_BYTES / 1e6:.0f} MB. "
            "Split it by station or by period, or convert it to NetCDF."
        )
