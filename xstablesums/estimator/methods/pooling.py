"""What the stable sums methods share: each site is fitted with its region if it can be, and else alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar, runtime_checkable

import numpy as np

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.flags import Pooling
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods.protocol import Method
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.gaps import without_gappy_members
from xstablesums.estimator.tails.stable_sums import BlockSums, StableSums
from xstablesums.estimator.tuning import Tuning


@dataclass(frozen=True)
class Membership(Columns):
    """A site's part in its region."""

    pooling: Floats
    region_size: Floats
    spatial_weight: Floats  # the share of the region's extremes that are this site's too

    @classmethod
    def of(cls, groups: Groups, weights: Floats) -> Self:
        """For each slot of the groups."""
        sizes = groups.spread(groups.sizes)
        return cls(np.where(sizes > 1, Pooling.POOLED, Pooling.ALONE), sizes, weights)


@dataclass(frozen=True)
class SumsMethod(Method):
    name = "stable_sums"
    arguments = frozenset({*Tuning._fields, "regions", "n_boot", "seed"})

    tail_index: Floats  # α
    sums: StableSums
    membership: Membership
    normaliser: Floats  # the level that counts 1 in the sums


@runtime_checkable
class ShowsSums(Protocol):
    """A fit of one site whose sums can be drawn beside their law."""

    @property
    def sums(self) -> StableSums: ...

    def block_sums(self, series: Series) -> BlockSums:
        """The sums that were fitted."""

    def as_level(self, sums: Floats) -> Floats:
        """The one value of rain that would make up each sum."""


Fit = TypeVar("Fit", bound=SumsMethod)


def pooled_or_alone(
    method: type[Fit],
    series: Series,
    groups: Groups,
    fit_groups: Callable[[Groups, Tuning], tuple[Fit, Flags]],
    row_length: int,
) -> Fit:
    """Fit the served sites. ``fit_groups`` gives a row for each slot, and tells whose region does not suit it.

    ``row_length`` is about how many numbers it holds for each group.
    """
    fit = method.unfitted(series)
    fit.membership.region_size[:] = 1
    pooling = np.full(len(series), Pooling.ALONE)

    regions = groups.keep(series.sound[groups.members])
    if len(regions):
        pooling[regions.members[regions.served]] = Pooling.ALONE_FOR_GAPS  # unless admitted below
        admitted = without_gappy_members(series, regions)
        for batch, tuning in admitted.batches(row_length):
            found, misfit = fit_groups(batch, tuning)
            pooled = batch.served & ~misfit
            fit.put(batch.members[pooled], found.rows(pooled))
            pooling[batch.members[pooled]] = Pooling.POOLED
            pooling[batch.members[batch.served & misfit]] = Pooling.ALONE_FOR_MISFIT

    left = series.sound & (pooling != Pooling.POOLED)
    for batch, tuning in groups.parted(groups.served & left[groups.members]).batches(row_length):
        found, _ = fit_groups(batch, tuning)
        fit.put(batch.members, found)
    fit.membership.pooling[:] = pooling
    return fit
