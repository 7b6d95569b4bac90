"""The base of every bundle of fitted numbers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Columns:
    """A frozen dataclass of arrays that all have one entry for each row, which is mostly a site.

    A field may be another ``Columns``. Fields that are stored bear the name of their variable in the result.
    """

    @classmethod
    def _build(cls, column_for: Callable[[str], np.ndarray]) -> Self:
        parts: dict[str, Any] = {}
        for field in fields(cls):
            if isinstance(field.type, type) and issubclass(field.type, Columns):
                parts[field.name] = field.type._build(column_for)
            else:
                parts[field.name] = column_for(field.name)
        return cls(**parts)

    @classmethod
    def from_named(cls, columns: Mapping[str, np.ndarray]) -> Self:
        return cls._build(columns.__getitem__)

    @classmethod
    def blank(cls, size: int, **known: np.ndarray | float) -> Self:
        """Rows to be filled by ``put``: NaN in every column that is not known yet."""
        return cls._build(lambda name: np.full(size, known.get(name, np.nan), float))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """Along a new first axis."""
        named = [dict(part.named()) for part in parts]
        return cls._build(lambda name: np.stack([each[name] for each in named]))

    @classmethod
    def names(cls) -> list[str]:
        return [name for name, _ in cls.blank(0).named()]

    def named(self) -> Iterator[tuple[str, np.ndarray]]:
        """Every column with its name, those of nested fields too."""
        for field in fields(self):
            part = getattr(self, field.name)
            if isinstance(part, Columns):
                yield from part.named()
            else:
                yield field.name, part

    def rows(self, chosen: np.ndarray | int) -> Self:
        return self.from_named({name: column[chosen] for name, column in self.named()})

    def put(self, rows: np.ndarray, found: Self) -> None:
        """Overwrite some rows."""
        for (_, ours), (_, theirs) in zip(self.named(), found.named(), strict=True):
            ours[rows] = theirs
