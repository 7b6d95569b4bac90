"""What is known of the time steps of a row of rain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xstablesums._compile import Integers


@dataclass(frozen=True)
class Timeline:
    """The steps of one season, year after year. Each array has one entry a step.

    With pooled members, a row holds ``segments`` such series end to end, and no block spans two.
    """

    per_year: float  # steps in one year of the season
    place: Integers  # the step's number on an axis without gaps
    year: Integers  # in which the step's season ends; counted from 0 without dates
    month: Integers  # 0 without dates
    time_of_day: Integers  # the step's number within its day
    segments: int = 1

    @property
    def segment_length(self) -> int:
        return self.place.size

    @property
    def row_length(self) -> int:
        return self.segment_length * self.segments

    @cached_property
    def year_index(self) -> Integers:
        """For each step of a whole row, its year's number: from 0, and running on through the segments."""
        years, index = np.unique(self.year, return_inverse=True)
        return (index + years.size * np.arange(self.segments)[:, None]).ravel()

    @property
    def segment_ends(self) -> Integers:
        return self.segment_length * np.arange(1, self.segments + 1)
