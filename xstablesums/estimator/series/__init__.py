"""Rows of rain, and what is done to them before any law is fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.estimator.flags import Status
from xstablesums.estimator.series.timeline import Timeline


@dataclass(frozen=True)
class Series:
    """Screened rain, as every method receives it."""

    values: Floats  # sites by steps, NaN in the gaps
    timeline: Timeline
    status: Integers  # for each site: good, or why it must not be fitted
    caution: Integers  # for each site: why its levels may mislead
    n_obs: Integers  # for each site, its valid steps

    def __len__(self) -> int:
        return len(self.values)

    @property
    def sound(self) -> Flags:
        return self.status == Status.GOOD

    def flagged(self, sites: Flags, status: Status) -> Self:
        """With a status for those of the sites that were sound."""
        return replace(self, status=np.where(self.sound & sites, status, self.status))

    @cached_property
    def missing(self) -> Flags:
        """Sites by steps."""
        return np.isnan(self.values)

    @property
    def years(self) -> Floats:
        """The length of each site's record, without its gaps."""
        return self.n_obs / self.timeline.per_year
