"""Values that are not rain: fill codes that nobody declared, and lone values far above the rest."""

import numpy as np

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.series.tallies import Tallies

NETCDF_FILL = 9.969209968386869e36  # what the library leaves where nothing was written

_CODES = np.array([999.0, 999.9, 999.99, 9999.0, 9999.9, 32767.0, 65535.0, 99999.0, 999999.0])
# Codes keep these digits when scaled by ten, and regain them when a conversion by one of these factors is undone.
_CODE_DIGITS = np.array([9.99, 9.999, 9.9999, 9.99999, 3.2767, 6.5535, 8.888])
_CONVERSIONS = np.array([1.0, 86400.0, 21600.0, 10800.0, 3600.0, 24.0, 1 / 25.4])

_NOISE = 1e-3  # of the largest value: packing and regridding leave errors below this
_MODEL_NOISE = 0.02  # likewise, for the negative rain of spectral and learned models
_MANY_REPEATS = 8
_FEWEST_CODES = 5
_RANKS = 20  # of the largest values, from which their usual spacing is read
_MOST_OUTLIERS = 3
_RARITY = 5.3  # a spacing this many times the usual one comes once in 200 records


def _has_code_digits(values: Floats) -> Flags:
    undone = values[:, None] * _CONVERSIONS
    digits = undone / 10 ** np.maximum(np.floor(np.log10(undone)), 0)
    return (np.abs(digits[..., None] / _CODE_DIGITS - 1) < 1e-6).sum(axis=(1, 2)) > 0


def has_negative_codes(found: Tallies) -> Flags:
    """Whether the lowest value is more than noise about zero. Noise is small, and no round number."""
    depth = -found.bottom
    is_round = (depth == np.floor(depth)) | _has_code_digits(depth)
    return (depth > _NOISE * found.top) & ((depth > _MODEL_NOISE * found.top) | is_round)


def has_fill_values(found: Tallies, lone_leap: float) -> Flags:
    """Whether the values near the largest stand further above the rest than rain does."""
    leap = found.top / found.rest
    known = (np.abs(found.top[:, None] / _CODES - 1) < 1e-6).any(axis=1)
    is_code = known | ((leap > 3) & _has_code_digits(found.top))
    most = np.select([known | (found.repeats >= 3), found.near > 1], [3, 10], lone_leap)
    apart = ((found.near == found.repeats) & is_code) | (leap > most)
    return np.where(found.rest == 0, found.repeats == found.wet, apart)


def _crowds_below(row: Floats, round_number: float) -> bool:
    """Whether far more values lie from 99 to just under 100, say, than from 90 to 99."""
    if (codes := np.count_nonzero(row > 0.9899 * round_number)) < _FEWEST_CODES:
        return False
    crowd = codes - np.count_nonzero(row > 0.99995 * round_number)
    if crowd < _FEWEST_CODES:
        return False
    return bool(crowd >= _FEWEST_CODES + 2 * (np.count_nonzero(row > 0.9 * round_number) - codes))


def may_hold_codes(series: Series, found: Tallies) -> Flags:
    """Whether codes seem to hide among real values, or just above them, or a gauge seems stuck."""
    is_code = _has_code_digits(found.top)
    doubtful = np.maximum(found.repeats, found.stuck) >= _MANY_REPEATS
    doubtful |= is_code & (found.repeats > 1)
    for site in np.flatnonzero(series.sound & (found.above_99 >= _FEWEST_CODES)):
        numbers = [number for number in (100.0, 1000.0) if found.top[site] > 0.98 * number]
        doubtful[site] |= any(_crowds_below(series.values[site], number) for number in numbers)
    for site in np.flatnonzero(series.sound & ~doubtful & (is_code | (found.repeats >= 3))):
        row, top = series.values[site], found.top[site]
        doubtful[site] = top > 1.25 * row[row <= top * (1 - 1e-6)].max(initial=0)
    return doubtful


def has_odd_years(sizes: Floats) -> Flags:
    """Whether some year's heavy rain is over six times the usual, and far beyond the spread, as in other units."""
    logs = np.sort(np.log(sizes), axis=1)  # years that do not count are NaN, and go last
    last = np.maximum(np.count_nonzero(~np.isnan(logs), axis=1) - 1, 0)
    ranks = (last[:, None] * np.array([0.25, 0.5, 0.75, 1])).astype(int)
    lower, median, upper, top = np.take_along_axis(logs, ranks, axis=1).T
    return top - median > np.maximum(np.log(6), 5 * (upper - lower))


def has_outliers(series: Series, tallies: Tallies) -> Flags:
    """Whether up to three values stand at least twice as high as the rest, and further than the tail's own spacing.

    In a power tail, j times the log of the j-th largest value over the next is exponential (Rényi 1953).
    """
    found = np.zeros(len(series), bool)
    if (sites := np.flatnonzero(series.sound & (tallies.near <= _MOST_OUTLIERS))).size:
        spacings = -np.diff(np.log(largest(series.values, _RANKS + 1, sites)), axis=1)
        scaled = spacings * np.arange(1, _RANKS + 1)
        usual = scaled[:, _MOST_OUTLIERS:].mean(axis=1, keepdims=True)
        apart = (spacings > np.log(2)) & (scaled > _RARITY * usual)
        apart |= spacings > np.log(4)  # whatever the tail, that moves the answer
        found[sites] = apart[:, :_MOST_OUTLIERS].any(axis=1)
    return found
