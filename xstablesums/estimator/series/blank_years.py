"""Years of zeros that stand for no readings, as against the dry seasons of a dry place."""

from dataclasses import replace

import numpy as np

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.series import Series

_NEXT_TO_NOTHING = 0.005  # of the mean of the other years
# If rain falls in n spells a year, one year in exp(n) has none, and the log of the others' largest has a variance of
# about this over n, or more.
_SCATTER_OF_A_SPELL = 2.0
_RECORDS = 100  # chance leaves one such year in so many records
_FEWEST_YEARS = 5


def are_blank(amounts: Floats) -> Flags:
    """Sites by years: those with next to no rain, where the others are too alike for that. NaN does not count."""

    def mean(values: Floats, chosen: Flags) -> Floats:
        return np.where(chosen, values, 0).sum(axis=1, keepdims=True) / chosen.sum(
            axis=1, keepdims=True
        )

    is_low = amounts < _NEXT_TO_NOTHING * mean(amounts, amounts > 0)
    if not is_low.any():
        return is_low
    others = np.isfinite(amounts) & ~is_low
    count, logs = others.sum(axis=1, keepdims=True), np.log(amounts)
    # By way of the logs, so that one great storm does not pass for a dry climate.
    variance = mean((logs - mean(logs, others)) ** 2, others)
    spells = _SCATTER_OF_A_SPELL / variance
    return is_low & (spells > np.log(_RECORDS * count)) & (count >= _FEWEST_YEARS)


def without_years(rain: Series, blank: Flags) -> Series:
    """With those years missing."""
    if not (sites := np.flatnonzero(blank.any(axis=1) & rain.sound)).size:
        return rain
    values, n_obs = rain.values.copy(), rain.n_obs.copy()
    values[sites] = np.where(blank[sites][:, rain.timeline.year_index], np.nan, values[sites])
    n_obs[sites] = np.isfinite(values[sites]).sum(axis=1)
    return replace(rain, values=values, n_obs=n_obs)
