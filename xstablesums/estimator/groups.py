"""How an array of sites by steps is read: its time steps, and its groups of sites."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.estimator.settings import Tuning

Table = dict[str, np.ndarray]  # one array for each quantity, all of one shape

_BATCH_VALUES = 4_000_000  # fewer would leave threads waiting for the interpreter, and more would only take memory


@dataclass(frozen=True)
class Steps:
    """The time axis. A row holds ``segments`` series of equal length end to end, and no block spans two."""

    per_year: float
    time_of_day: Integers  # each step's place in its day, for one segment
    month: Integers  # likewise; 0 without dates
    segments: int = 1


@dataclass(frozen=True)
class Groups:
    """Groups of sites. Group g fills the slots ``starts[g]:starts[g + 1]`` of ``members``."""

    starts: Integers
    members: Integers
    tuning: Integers  # for each group, an index into tunings
    tunings: tuple[Tuning, ...]
    centred: bool = (
        False  # each group gives levels to its first member only, and groups may overlap
    )

    @classmethod
    def singles(cls, sites: Integers, tuning: Integers, tunings: tuple[Tuning, ...]) -> Self:
        return cls(np.arange(sites.size + 1), sites, tuning, tunings)

    def __len__(self) -> int:
        return self.tuning.size

    @property
    def sizes(self) -> Integers:
        return np.diff(self.starts)

    @property
    def served(self) -> Flags:
        """The slots whose site takes its levels from that group."""
        served = np.full(self.members.size, not self.centred)
        served[self.starts[:-1]] = True
        return served

    def spread(self, by_group: np.ndarray) -> np.ndarray:
        """Repeat each group's value on its slots."""
        return np.repeat(by_group, self.sizes)

    def mean(self, by_slot: Floats) -> Floats:
        return np.add.reduceat(by_slot, self.starts[:-1]) / self.sizes

    def max(self, by_slot: Floats) -> Floats:
        return np.maximum.reduceat(by_slot, self.starts[:-1])

    def take(self, chosen: Integers) -> Self:
        """Some of the groups."""
        sizes = self.starts[chosen + 1] - self.starts[chosen]
        starts = np.concatenate([[0], np.cumsum(sizes)])
        slots = np.repeat(self.starts[chosen] - starts[:-1], sizes) + np.arange(starts[-1])
        return replace(self, starts=starts, members=self.members[slots], tuning=self.tuning[chosen])

    def keep(self, slots: Flags) -> Self:
        """Some of the slots, in the groups that still have two members and their centre."""
        starts = np.concatenate([[0], np.cumsum(slots)])[self.starts]
        alive = (np.diff(starts) > 1) & (slots[self.starts[:-1]] | (not self.centred))
        return replace(self, starts=starts, members=self.members[slots]).take(np.flatnonzero(alive))

    def batches(self, row_length: int) -> Iterator[tuple[Self, Tuning]]:
        """Small runs of groups that share a tuning."""
        for index in np.unique(self.tuning):
            for chosen in batches(np.flatnonzero(self.tuning == index), row_length):
                yield self.take(chosen), self.tunings[index]


def batches(rows: Integers, row_length: int) -> Iterator[Integers]:
    """The rows, few enough at a time to copy."""
    size = max(1, _BATCH_VALUES // row_length)
    return (rows[start : start + size] for start in range(0, rows.size, size))


def rows_of(table: Table, rows: np.ndarray) -> Table:
    return {name: column[rows] for name, column in table.items()}
