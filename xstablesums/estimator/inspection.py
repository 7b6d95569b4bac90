"""Diagnostics of rows of steps. Each gives a row of numbers for a series, NaN if it fails the screening."""

from collections.abc import Iterator, Sequence

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Steps, Table
from xstablesums.estimator.series import clusters
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.tails import hill
from xstablesums.stable import law, table

_BAND_DRAWS = 1000


def _sound(values: Floats, steps: Steps) -> Iterator[tuple[int, Floats]]:
    status = screen(values, steps)[0]
    for row in np.flatnonzero((status == Status.GOOD) | (status == Status.RECORD_TOO_SHORT)):
        yield int(row), values[row].astype(float)


def extremogram(
    values: Floats, steps: Steps, places: Integers, quantile: float, lags: Integers
) -> Floats:
    result = np.full((len(values), lags.size), np.nan)
    for row, series in _sound(values, steps):
        with np.errstate(invalid="ignore"):
            result[row] = clusters.extremogram(
                series, places, np.nanquantile(series, quantile), lags
            )
    return result


def exceedance_share(values: Floats, steps: Steps, places: Integers, quantile: float) -> Floats:
    result = np.full((len(values), 1), np.nan)
    for row, series in _sound(values, steps):
        result[row] = np.mean(series[~np.isnan(series)] > np.nanquantile(series, quantile))
    return result


def extremal_index(values: Floats, steps: Steps, places: Integers, quantile: float) -> Floats:
    result = np.full((len(values), 1), np.nan)
    for row, series in _sound(values, steps):
        valid = series[~np.isnan(series)]
        result[row] = clusters.extremal_index(
            clusters.exceedance_times(valid, np.quantile(valid, quantile))
        )
    return result


def tail_indices(values: Floats, steps: Steps, places: Integers, ks: Sequence[int]) -> Floats:
    result = np.full((len(values), len(ks)), np.nan)
    rows = [row for row, _ in _sound(values, steps)]
    with np.errstate(all="ignore"):
        result[rows] = np.column_stack([hill.tail_index(values[rows], k) for k in ks])
    return result


def quantile_pairs(series: Floats, fit: Table, confidence: float) -> Floats:
    """The sorted block sums of one series, the fitted law's quantiles and pointwise bands, all as levels."""
    valid, length, power = (
        np.maximum(series[~np.isnan(series)], 0),
        int(fit["block_length"]),
        fit["tail_index"],
    )
    count = valid.size // length
    sums = np.sort(
        ((valid[: count * length] / fit["normaliser"]) ** power).reshape(count, length).sum(axis=1)
    )
    draws = np.sort(law.sample(np.random.default_rng(0), 1.0, (_BAND_DRAWS, count)), axis=1)
    expected = table.unit_quantile(np.log(np.arange(1, count + 1) / (count + 1)))
    standard = np.vstack(
        [expected, np.quantile(draws, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)]
    )
    powers = np.vstack([sums, fit["stable_location"] + fit["stable_scale"] * standard])
    return fit["normaliser"] * np.maximum(powers, 0) ** (1 / power)
