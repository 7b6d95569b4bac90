"""Three rules for the length of a block: as given, grown until the test accepts, or searched for."""

from collections.abc import Callable

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.estimator.flags import Status
from xstablesums.estimator.tails.stable_sums import StableSums
from xstablesums.estimator.tuning import Tuning

# Fits the sums of some rows, each at its own block length.
FitAt = Callable[[Integers, Integers], StableSums]

_ENOUGH_BLOCKS = 20
_GROWTH = 1.25
_SEARCHED_LENGTHS = range(33, 2001)
_SEARCH_ACCEPTED = 20
_LONGER_THAN_ANY_RECORD = 2**40


def first_length(ends: Integers, usual: float, shortest: Floats | float) -> Integers:
    """Where growing starts, given where each row's segments end. A short record trades length for more blocks."""
    n_obs = ends[:, -1]
    wanted = np.minimum(usual, n_obs / _ENOUGH_BLOCKS)
    wanted = np.maximum(wanted, shortest)
    if ends.shape[1] > 1:  # whole blocks fill a pooled member
        segment = np.diff(ends, prepend=0).max(axis=1)
        wanted = segment / np.ceil(segment / wanted)
    length = np.maximum(wanted, 2) + 1e-6
    return np.where(np.isfinite(length), length, _LONGER_THAN_ANY_RECORD).astype(np.int64)


def _keep_better(best: StableSums, rows: Integers, found: StableSums) -> Flags:
    """Keep each row's largest p-value so far, and tell which rows had enough blocks."""
    enough = np.isfinite(found.n_blocks)
    former = best.p_value[rows]
    better = enough & ((found.p_value > former) | np.isnan(former))
    best.put(rows[better], found.rows(better))
    return enough


def _as_given(fit_at: FitAt, count: int, length: int) -> StableSums:
    best, rows = StableSums.blank(count), np.arange(count)
    _keep_better(best, rows, fit_at(rows, np.full(count, length)))
    return best


def _grown(fit_at: FitAt, lengths: Integers, significance: float) -> StableSums:
    """Lengthen the blocks by a quarter until the test accepts, or too few are left."""
    best, rows = StableSums.blank(lengths.size), np.arange(lengths.size)
    while rows.size:
        found = fit_at(rows, lengths)
        again = _keep_better(best, rows, found) & ~(found.p_value >= significance)
        rows = rows[again]
        lengths = np.ceil(lengths[again] * _GROWTH).astype(np.int64)
    return best


def _searched(fit_at: FitAt, count: int, significance: float) -> StableSums:
    """The paper's case study: of the first 20 accepted lengths above 32, that with the largest p-value."""
    best, rows = StableSums.blank(count), np.arange(count)
    accepted = np.zeros(count, int)
    for length in _SEARCHED_LENGTHS:
        found = fit_at(rows, np.full(rows.size, length))
        accepted[rows] += found.p_value >= significance
        rows = rows[_keep_better(best, rows, found) & (accepted[rows] < _SEARCH_ACCEPTED)]
        if not rows.size:
            break
    return best


def fit_by_rule(fit_at: FitAt, first: Integers, tuning: Tuning) -> tuple[StableSums, Integers]:
    """Each row's fit under the tuning's rule, and its status. Only ``"auto"`` starts from ``first``."""
    rejected = Status.NO_ACCEPTED_BLOCK_LENGTH
    if tuning.block_length == "auto":
        sums = _grown(fit_at, first, tuning.significance)
    elif tuning.block_length == "search":
        sums = _searched(fit_at, first.size, tuning.significance)
    else:
        sums = _as_given(fit_at, first.size, tuning.block_length)
        rejected = Status.TEST_REJECTED
    status = np.select(
        [np.isnan(sums.n_blocks), np.isnan(sums.p_value), sums.p_value < tuning.significance],
        [Status.RECORD_TOO_SHORT, Status.FIT_FAILED, rejected],
    )
    return sums, status
