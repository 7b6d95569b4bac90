"""Values that are not rain: fill codes that nobody declared, and lone values far above the rest."""

import math

import numpy as np

from xstablesums._compile import Flags, Floats, kernel
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.ranking import count_above, highest, largest

NETCDF_FILL = 9.969209968386869e36  # what the library leaves where nothing was written

_CODES = np.array([999.0, 999.9, 999.99, 9999.0, 9999.9, 32767.0, 65535.0, 99999.0, 999999.0])
# Codes keep these digits when scaled by ten, and regain them when a conversion by one of these factors is undone.
_CODE_DIGITS = np.array([9.99, 9.999, 9.9999, 9.99999, 3.2767, 6.5535, 8.888])
_CONVERSIONS = np.array([1.0, 86400.0, 21600.0, 10800.0, 3600.0, 24.0, 1 / 25.4])

_NOISE = 1e-3  # of the largest value: packing and regridding leave errors below this
_MODEL_NOISE = 0.02  # likewise, for the negative rain of spectral and learned models
_MANY_REPEATS = 8
_RANKS = 20  # of the largest values, from which their usual spacing is read
_MOST_OUTLIERS = 3
_RARITY = 5.3  # a spacing this many times the usual one comes once in 200 records


@kernel
def _has_code_digits(value: float) -> bool:
    for conversion in _CONVERSIONS:
        undone = value * conversion
        digits = undone / 10 ** math.floor(math.log10(undone))
        for code in _CODE_DIGITS:
            if abs(digits / code - 1) < 1e-6:
                return True
    return False


@kernel
def is_negative_code(bottom: float, top: float) -> bool:
    """Whether the lowest value is more than noise about zero. Noise is small, and no round number."""
    if bottom >= -_NOISE * top:
        return False
    return bottom < -_MODEL_NOISE * top or bottom == math.floor(bottom) or _has_code_digits(-bottom)


@kernel
def looks_like_fill(row: Floats, top: float, repeats: int, wet: int, lone_leap: float) -> bool:
    """Whether the values near the largest stand further above the rest than rain does."""
    rest, near = highest(row, 1.0, top / 2), count_above(row, top / 2)
    if rest == 0:
        return repeats == wet
    known = False
    for code in _CODES:
        known |= abs(top / code - 1) < 1e-6
    if known and near == repeats:
        return True
    if near == repeats and top > 3 * rest and _has_code_digits(top):
        return True
    return top / rest > (3 if known or repeats >= 3 else 10 if near > 1 else lone_leap)


@kernel
def _crowds_below(row: Floats, round_number: float) -> bool:
    """Whether far more values lie from 99 to just under 100, say, than from 90 to 99."""
    codes = count_above(row, 0.9899 * round_number)
    if codes < 5:
        return False
    crowd = codes - count_above(row, 0.99995 * round_number)
    return crowd >= 5 + 2 * (count_above(row, 0.9 * round_number) - codes)


@kernel
def _is_stuck(row: Floats, top: float) -> bool:
    """Whether heavy rain is often exactly that of each of the three steps before, as from a stuck gauge."""
    second, third, fourth = row[1:], row[2:], row[3:]
    heavy, count = top / 4, 0
    for t in range(fourth.size):
        value = fourth[t]
        count += (value > heavy) & (value == row[t]) & (value == second[t]) & (value == third[t])
    return count >= _MANY_REPEATS


@kernel
def may_hold_codes(row: Floats, top: float, repeats: int) -> bool:
    """Whether codes seem to hide among real values, or just above them."""
    if (top > 98 and _crowds_below(row, 100.0)) or (top > 989 and _crowds_below(row, 1000.0)):
        return True
    if repeats >= _MANY_REPEATS or _is_stuck(row, top):
        return True
    is_code = _has_code_digits(top)
    if repeats < 3 and not is_code:
        return False
    leap = top / highest(row, 1.0, top * (1 - 1e-6))
    return leap > 1.25 or (is_code and repeats > 1)


def has_odd_years(sizes: Floats) -> Flags:
    """Whether some year's heavy rain is over six times the usual, and far beyond the spread, as in other units."""
    logs = np.sort(np.log(sizes), axis=1)  # years that do not count are NaN, and go last
    last = np.maximum(np.count_nonzero(~np.isnan(logs), axis=1) - 1, 0)
    ranks = (last[:, None] * np.array([0.25, 0.5, 0.75, 1])).astype(int)
    lower, median, upper, top = np.take_along_axis(logs, ranks, axis=1).T
    return top - median > np.maximum(np.log(6), 5 * (upper - lower))


def has_outliers(series: Series, candidates: Flags) -> Flags:
    """Whether up to three values stand at least twice as high as the rest, and further than the tail's own spacing.

    In a power tail, j times the log of the j-th largest value over the next is exponential (Rényi 1953).
    """
    found = np.zeros(len(series), bool)
    if (sites := np.flatnonzero(candidates)).size:
        spacings = -np.diff(np.log(largest(series.values, _RANKS + 1, sites)), axis=1)
        scaled = spacings * np.arange(1, _RANKS + 1)
        usual = scaled[:, _MOST_OUTLIERS:].mean(axis=1, keepdims=True)
        apart = (spacings > np.log(2)) & (scaled > _RARITY * usual)
        apart |= spacings > np.log(4)  # whatever the tail, that moves the answer
        found[sites] = apart[:, :_MOST_OUTLIERS].any(axis=1)
    return found


@kernel
def may_have_outliers(row: Floats, top: float) -> bool:
    """A quick look, which spares most sites ``has_outliers``: few values come near the largest."""
    return count_above(row, top / 2) <= _MOST_OUTLIERS
