"""A table as named columns of text, each cell with its line in the file."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xstablesums._messages import listing
from xstablesums.reading.gauges import vocabulary

MOST_BYTES = 200_000_000  # a table is read whole, into several times its size in memory

Row = tuple[int, list[str]]  # the line's number, and its cells without padding


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct text is held once, so that a long column is parsed quickly."""

    name: str
    note: str  # what stands under the name, such as its units
    texts: np.ndarray  # the distinct cells, in order of first appearance
    codes: np.ndarray  # for each row, its place in ``texts``
    lines: np.ndarray  # for each row, its line in the file

    @classmethod
    def from_cells(cls, name: str, note: str, cells: np.ndarray, lines: np.ndarray) -> "Column":
        codes, texts = pd.factorize(cells)
        return cls(name, note, texts, codes, lines)

    @cached_property
    def sample(self) -> list[str]:
        """The first distinct cells that are not empty."""
        return [text for text in self.texts[:200] if text]

    def refuse(self, is_bad: np.ndarray, problem: str) -> None:
        """Raise for the first row with a bad text. ``is_bad`` runs along ``texts``."""
        self.refuse_rows(is_bad[self.codes], problem)

    def refuse_rows(self, is_bad: np.ndarray, problem: str) -> None:
        """Raise for the first bad row, if there is one."""
        rows = np.flatnonzero(is_bad)
        if not rows.size:
            return
        text = self.texts[self.codes[rows[0]]][:60]
        others = f" (the first of {rows.size} such cells)" if rows.size > 1 else ""
        place = f"line {self.lines[rows[0]]}, column {self.name!r}"
        raise ValueError(f"On {place}, {text!r}{others} {problem}")


@dataclass(frozen=True)
class Table:
    columns: list[Column]

    def named(self, name: str, option: str) -> Column:
        """The column that an option names. Case matters only where it tells two apart."""
        found = self._matching(name)
        if len(found) > 1:
            raise ValueError(f"Several columns are named {name!r}. Rename all but one.")
        if not found:
            raise ValueError(
                f"There is no column {name!r}. Set {option} to one of {names_of(self.columns)}."
            )
        return found[0]

    def all_named(self, names: str | Iterable[str], option: str) -> list[Column]:
        """The columns in a list of names, or in one text that parts them by commas."""
        if isinstance(names, str):
            names = [names] if self._matching(names) else names.split(",")
        return [self.named(str(name), option) for name in names]

    def _matching(self, name: str) -> list[Column]:
        exact = [column for column in self.columns if column.name == name.strip()]
        plain = vocabulary.plain(name)
        return exact or [
            column for column in self.columns if plain and vocabulary.plain(column.name) == plain
        ]


def names_of(columns: Iterable[Column]) -> str:
    return listing(column.name for column in columns)


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"The table holds {size / 1e6:.0f} MB, over the limit of {MOST_BYTES / 1e6:.0f} MB. "
            "Split it by station or by period, or convert it to NetCDF."
        )
