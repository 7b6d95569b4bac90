"""What is known of the time steps of a row of rain."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers

PARTS = 36  # of a year: three for each month

_FAR = 2**40  # steps between two segments


@dataclass(frozen=True)
class Timeline:
    """The steps of one season, year after year. Each array has one entry a step.

    With pooled members, a row holds ``segments`` such series end to end, and no block spans two.
    """

    per_year: float  # steps in one year of the season
    position: Integers  # the step's number on an axis without gaps
    year: Integers  # in which the step's season ends; counted from 0 without dates
    part: Integers  # the third of a month in which the step lies, from 0; all 0 without dates
    steps_by_part: Floats  # one entry for each such part: its steps in a whole year of the season
    time_of_day: Integers  # the step's number within its day
    # False for the steps just before the season, which only its first windows need.
    in_season: Booleans
    segments: int = 1

    @property
    def holds_maxima(self) -> bool:
        """Whether the steps are months or years: no part of the year has a second one."""
        return self.per_year <= 12 and self.steps_by_part.max() <= 1

    @property
    def segment_length(self) -> int:
        return self.position.size

    @property
    def row_length(self) -> int:
        return self.segment_length * self.segments

    def only(self, kept: Booleans) -> "Timeline":
        """With some of the steps of each segment."""
        names = "position", "year", "part", "time_of_day", "in_season"
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def along_row(self, by_step: np.ndarray) -> np.ndarray:
        """Repeat an array of one segment for the whole row."""
        return np.tile(by_step, self.segments)

    @cached_property
    def row_position(self) -> Integers:
        """``position`` for a whole row, with the segments further apart than any window is long."""
        return (self.position + _FAR * np.arange(self.segments)[:, None]).ravel()

    @cached_property
    def follows(self) -> Booleans:
        """For a whole row: whether each step comes straight after the one before it."""
        return np.diff(self.row_position, prepend=-_FAR) == 1

    @cached_property
    def year_starts(self) -> Integers:
        """Where each year of a whole row begins."""
        return np.flatnonzero(np.diff(self.year_index, prepend=-1))

    @property
    def year_edges(self) -> Integers:
        return np.append(self.year_starts, self.row_length)

    @cached_property
    def years(self) -> Integers:
        """Those that have a step in the season."""
        return np.unique(self.year[self.in_season])

    @property
    def row_years(self) -> Integers:
        """The years of a whole row, in the order of ``year_starts``."""
        return self.along_row(self.year)[self.year_starts]

    @cached_property
    def year_index(self) -> Integers:
        """For each step of a whole row, its year's number: from 0, and running on through the segments."""
        years, index = np.unique(self.year, return_inverse=True)
        return (index + years.size * np.arange(self.segments)[:, None]).ravel()

    @property
    def segment_ends(self) -> Integers:
        return self.segment_length * np.arange(1, self.segments + 1)
