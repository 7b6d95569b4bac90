"""Block sums of powers, their stable fit, its test, and the search for a block length that passes."""

import math
from enum import IntEnum

import numpy as np

from xstablesums._compile import Floats, Integers, kernel, vector_kernel
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Steps, Table
from xstablesums.estimator.series.norms import Norms
from xstablesums.estimator.settings import AUTO, SEARCH
from xstablesums.stable import simd
from xstablesums.stable.fit import fit_free, fit_unit

MIN_BLOCKS = 5
BLOCK_YEARS = 1.5  # long enough to hold whole storms, and for the largest of them to lead the sum
HORIZON = 50.0  # years: the automatic tail index is the slope from one block's period up to this

_ENOUGH_BLOCKS = 20
_GROWTH = 1.25
_SEARCH_FIRST, _SEARCH_ACCEPTED, _SEARCH_LAST = 33, 20, 2000


class Column(IntEnum):
    STATUS = 0
    BLOCK_LENGTH = 1
    N_BLOCKS = 2
    TAIL_INDEX = 3
    STABLE_LOCATION = 4
    STABLE_SCALE = 5
    STABLE_INDEX = 6
    P_VALUE = 7


@kernel
def chord_index(relative_scale: float, shape: float, rate: float, years: float) -> float:
    """The tail index of the power law that meets a Pareto tail at this period and at the horizon."""
    far = max(HORIZON, 5 * years)
    shape = shape if abs(shape) > 1e-7 else 1e-7
    low = shape + relative_scale * math.expm1(shape * math.log(rate * years))
    high = shape + relative_scale * math.expm1(shape * math.log(rate * far))
    return math.log(far / years) / math.log(high / low)


@vector_kernel
def _block_sums(powers: Floats, ends: Integers, length: int, sums: Floats) -> int:
    """Each block is added up afresh, so that one huge value costs its neighbours no digits."""
    count = start = 0
    for end in ends:
        for first in range(start, end - length + 1, length):
            total, block = 0.0, powers[first : first + length]
            for t in range(block.size):
                total += block[t]
            sums[count] = total
            count += 1
        start = end
    return count


@kernel
def _raise(logs: Floats, power: float, powers: Floats) -> None:
    for t in range(logs.size):
        powers[t] = simd.exp(power * logs[t])


@kernel
def _take_logs(series: Floats, logs: Floats) -> None:
    for t in range(series.size):
        logs[t] = simd.log(series[t]) if series[t] > 0 else -math.inf


@kernel
def _test(sums: Floats, corrected: bool) -> tuple[float, float, float, float]:
    """The a = 1 location and scale, the free index, and the p-value of a = 1."""
    location, scale, restricted = fit_unit(sums)
    _, _, index, free = fit_free(sums, location, scale)
    statistic = 2 * (free - restricted)
    if corrected:  # Bartlett's factor: uncorrected, the test rejects twice too often at ten blocks
        statistic /= 1 + 4 / sums.size
    return location, scale, index, math.erfc(math.sqrt(abs(statistic) / 2))


@kernel
def _fit_series(
    series: Floats,
    ends: Integers,
    first: Integers,
    rule: int,
    given: Floats,
    tails: Floats,
    significance: float,
) -> Floats:
    result = np.full((series.shape[0], 8), math.nan)
    logs, powers, sums = (
        np.empty(series.shape[1]),
        np.empty(series.shape[1]),
        np.empty(series.shape[1]),
    )
    for i in range(series.shape[0]):
        _take_logs(series[i], logs)
        length, accepted, raised, out = first[i], 0, math.nan, result[i]
        automatic = math.isfinite(tails[i, 0])
        out[Column.STATUS.value], out[Column.TAIL_INDEX.value] = (
            Status.RECORD_TOO_SHORT.value,
            given[i],
        )
        while True:
            alpha = (
                chord_index(tails[i, 0], tails[i, 1], tails[i, 2], length / tails[i, 3])
                if automatic
                else given[i]
            )
            if alpha != raised:
                _raise(logs, alpha, powers)
                raised = alpha
            count = _block_sums(powers, ends[i], length, sums)
            if count < MIN_BLOCKS:
                break
            location, scale, index, p_value = _test(sums[:count], automatic)
            passed = p_value >= significance
            accepted += passed
            if (
                length == first[i]
                or p_value > out[Column.P_VALUE.value]
                or math.isnan(out[Column.P_VALUE.value])
            ):
                failure = Status.TEST_REJECTED if rule > 0 else Status.NO_ACCEPTED_BLOCK_LENGTH
                status = (
                    Status.GOOD if passed else Status.FIT_FAILED if math.isnan(p_value) else failure
                )
                out[0], out[1], out[2], out[3] = status.value, length, count, alpha
                out[4], out[5], out[6], out[7] = location, scale, index, p_value
            if rule == SEARCH and accepted < _SEARCH_ACCEPTED and length < _SEARCH_LAST:
                length += 1
            elif rule == AUTO and not passed:
                length = math.ceil(length * _GROWTH)
            else:
                break
    return result


def first_length(
    norms: Norms, steps_per_year: Floats, shortest: Floats | float, steps: Steps
) -> Floats:
    """Where the automatic search starts. A short record trades length for more blocks."""
    wanted = np.maximum(
        np.minimum(BLOCK_YEARS * steps_per_year, norms.n_obs / _ENOUGH_BLOCKS), shortest
    )
    if steps.segments == 1:
        return np.maximum(wanted, 2)
    segment = np.diff(norms.ends, prepend=0).max(axis=1)
    return np.maximum(segment / np.ceil(segment / wanted), 2)  # whole blocks fill a member


def fit_sums(
    norms: Norms, rule: int, first: Floats, significance: float, given: Floats, tails: Floats | None
) -> Table:
    """Fit each norm's sums, with the block length ``rule``, or one found by it from ``first`` on.

    The power is ``given``, unless ``tails`` has for each norm a Pareto tail to read it from: its relative scale,
    shape and yearly rate, and the number of the norm's steps that a member's year is worth.
    """
    count = len(norms.series)
    start = first if rule == AUTO else np.full(count, _SEARCH_FIRST if rule == SEARCH else rule)
    lengths = np.nan_to_num(start + 1e-6, nan=2**40, posinf=2**40).astype(np.int64)
    tails = np.full((count, 4), np.nan) if tails is None else tails
    result = _fit_series(norms.series, norms.ends, lengths, rule, given, tails, significance)
    return {column.name.lower(): result[:, column] for column in Column}
