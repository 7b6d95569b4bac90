"""Rows of rain, and what is done to them before any distribution is fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.series.timeline import Timeline

_MIN_STORMS_A_SEASON = 3  # judgement: with room for fewer, they are far from a Poisson process


class Window(NamedTuple):
    """A sliding window over which rain is totalled."""

    steps: int = 1
    separation: int = 1  # a storm's peak is the largest total within this many steps on both sides
    days: float = 0.0  # its length, where durations were asked for

    @property
    def storm_steps(self) -> int:
        """The steps that one storm keeps to itself."""
        return 2 * self.separation + 1

    def crowds(self, steps_per_year: Floats | float) -> Booleans:
        """Whether a season has room for so few storms that they do not come at random."""
        return np.less(steps_per_year, _MIN_STORMS_A_SEASON * self.storm_steps)


ONE_STEP = Window()


@dataclass(frozen=True)
class Series:
    """Screened rain, as every method receives it."""

    values: Floats  # sites by steps, NaN in the gaps
    timeline: Timeline
    status: Integers  # for each site: good, or why it must not be fitted
    caution: Integers  # for each site: why its levels may mislead
    n_obs: Integers  # for each site, its valid steps
    window: Window = ONE_STEP
    annual_index: Floats | None = None  # of heavy rain, if the screening has found it
    top: Floats | None = None  # for each site, its largest value, if the screening has found it
    # For each site, the steps that one value is the total of, if not 1.
    reading_steps: Integers | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def usable(self) -> Booleans:
        return self.status == Status.GOOD

    def flagged(self, sites: Booleans, status: Status) -> Self:
        """With a status for those of the sites that were usable."""
        return replace(self, status=np.where(self.usable & sites, status, self.status))

    def cautioned(self, sites: Booleans, caution: Caution) -> Self:
        """With one more caution for those of the sites that are usable."""
        return replace(self, caution=self.caution | np.where(self.usable & sites, caution, 0))

    @cached_property
    def missing(self) -> Booleans:
        """Patterns of gaps, by steps. ``missing_row`` gives each site's."""
        return np.isnan(self.values)

    @property
    def missing_row(self) -> Integers:
        return np.arange(len(self))

    @property
    def steps(self) -> np.ndarray:
        """Where each of ``values`` stands on the timeline."""
        return np.broadcast_to(
            np.arange(self.timeline.row_length, dtype=np.int32), self.values.shape
        )

    @property
    def year_edges(self) -> Integers:
        """For each site, where each year begins among its ``values``, and where the last ends."""
        return np.tile(self.timeline.year_edges, (len(self), 1))

    @property
    def single_steps(self) -> "Series":
        """The rain of each step, where ``values`` are totals."""
        return self

    def values_worth(self, storms: Floats) -> Floats:
        """How many of each site's largest values it takes to hold about so many storms."""
        return np.minimum(storms, self.n_obs / 2)

    @property
    def years(self) -> Floats:
        """The length of each site's record, without its gaps."""
        return self.n_obs / self.timeline.per_year
