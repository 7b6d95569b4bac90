"""Which members of a region share enough of their record to be pooled."""

import numpy as np

from xstablesums._compile import Flags
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.series import Series

MAX_LOSS = 0.05  # the share of its record that pooling may cost a site


def _count(bits: np.ndarray) -> np.ndarray:
    return np.bitwise_count(bits).sum(axis=-1, dtype=np.int64)


def _compatible(valid: Flags, centred: bool) -> Flags:
    """Admit members from the most typical record on, while the common steps keep every served record nearly whole."""
    bits = np.packbits(valid, axis=1)
    if centred:  # only the first member is served, so only its steps matter
        mismatch = _count(bits[0] & ~bits)
    else:
        majority = np.packbits(2 * valid.sum(axis=0) >= len(valid))
        mismatch = _count(majority ^ bits)
    order = np.argsort(mismatch, kind="stable")
    # After each admission: the steps that all share, and the longest record that must be served.
    common = _count(np.bitwise_and.accumulate(bits[order], axis=0))
    longest = _count(bits[0]) if centred else np.maximum.accumulate(_count(bits)[order])
    refused = mismatch[order][common < (1 - MAX_LOSS) * longest]
    # Members with equal mismatch share one fate, so that the order of the sites decides nothing.
    return mismatch < refused[0] if refused.size else np.ones(len(valid), bool)


def without_gappy_members(series: Series, groups: Groups) -> Groups:
    """The groups, less the members whose gaps would shorten the others' records."""
    keep = np.ones(groups.members.size, bool)
    rows = series.missing_row[groups.members]
    most_missing = groups.max(series.timeline.row_length - series.n_obs[groups.members])
    for group in np.flatnonzero(most_missing):
        slots = slice(groups.starts[group], groups.starts[group + 1])
        valid = ~series.missing[rows[slots]]
        keep[slots] = _compatible(valid, groups.centred)
    return groups.keep(keep)
