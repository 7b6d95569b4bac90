"""A region's norm, the largest of its members at each step, and each member's share in it."""

import math
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.groups import Groups, Steps
from xstablesums.estimator.series.ranking import largest


class Norms(NamedTuple):
    """One row a group, over the steps at which every member is valid."""

    series: Floats  # moved up to close the gaps, then zeros
    ends: Integers  # where each segment ends in series
    by_step: Floats  # in place, NaN in the gaps

    @property
    def n_obs(self) -> Integers:
        return self.ends[:, -1]


@kernel
def _maxima(
    values: Floats, starts: Integers, members: Integers, scales: Floats, norms: Floats
) -> None:
    for group in range(starts.size - 1):
        norm = norms[group]
        for slot in range(starts[group], starts[group + 1]):
            row, inverse = values[members[slot]], 1 / scales[slot]
            for t in range(row.size):
                value = row[t] * inverse
                norm[t] = value if (value > norm[t]) | (value != value) else norm[t]


@kernel
def _close_gaps(norms: Floats, ends: Integers) -> None:
    length = norms.shape[1] // ends.shape[1]
    for group in range(norms.shape[0]):
        norm, filled = norms[group], 0
        for segment in range(ends.shape[1]):
            for t in range(segment * length, (segment + 1) * length):
                norm[filled] = norm[t]
                filled += norm[t] == norm[t]
            ends[group, segment] = filled
        norm[filled:] = 0


def norms_of(values: Floats, groups: Groups, scales: Floats, steps: Steps) -> Norms:
    """Norms of the members divided by their slots' scales. Negative noise counts as dry."""
    by_step = np.zeros((len(groups), values.shape[1]))
    _maxima(values, groups.starts, groups.members, scales, by_step)
    ends = np.tile(steps.time_of_day.size * np.arange(1, steps.segments + 1), (len(groups), 1))
    series = by_step
    if np.isnan(by_step.max()):
        series = by_step.copy()
        _close_gaps(series, ends)
    return Norms(series, ends, by_step)


@kernel
def _shares(
    values: Floats,
    starts: Integers,
    members: Integers,
    scales: Floats,
    norms: Floats,
    cuts: Floats,
    powers: Floats,
) -> Floats:
    shares = np.zeros(members.size)
    for group in range(starts.size - 1):
        norm, cut, power, count = norms[group], cuts[group], powers[group], 0
        for t in range(norm.size):
            if norm[t] > cut:
                count += 1
                for slot in range(starts[group], starts[group + 1]):
                    value = max(values[members[slot], t] * (1 / scales[slot]), 0.0)
                    shares[slot] += (
                        (value > cut) if math.isnan(power) else (value / norm[t]) ** power
                    )
        for slot in range(starts[group], starts[group + 1]):
            shares[slot] /= count
    return shares


def spectral_weights(
    values: Floats, groups: Groups, scales: Floats, norms: Norms, tail_index: Floats
) -> Floats:
    """The paper's weights: the mean of (member / norm)^α over the steps strictly above the norm's top 5% mark."""
    if len(groups) == groups.members.size:
        return np.ones(len(groups))
    rank = np.maximum(norms.n_obs // 20, 1)
    cuts = largest(norms.series, rank.max())[np.arange(len(groups)), rank - 1]
    weights = _shares(
        values, groups.starts, groups.members, scales, norms.by_step, cuts, tail_index
    )
    return np.where(groups.spread(np.isnan(tail_index)), np.nan, weights)


def counted_weights(
    values: Floats, groups: Groups, scales: Floats, norms: Norms, cuts: Floats
) -> Floats:
    """The share of the norm's exceedances of its cut in which the member exceeds it too."""
    if len(groups) == groups.members.size:
        return np.ones(len(groups))
    return _shares(
        values,
        groups.starts,
        groups.members,
        scales,
        norms.by_step,
        cuts,
        np.full(len(groups), np.nan),
    )
