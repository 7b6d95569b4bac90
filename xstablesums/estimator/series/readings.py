"""Fixed readings: gauges that are read less often than the time axis steps, and the allowance for a sliding window."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator import constants
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.timeline import Timeline

_REGULAR = 0.9  # judgement: the share of a gauge's readings that come at its usual interval
_NEGLIGIBLE = 1.02  # judgement: a smaller allowance needs no caution


def allowance(readings: Floats) -> Floats:
    """The depth of a window that slides freely, over that of so many fixed readings."""
    return 1 + constants.SLIDING_ALLOWANCE * readings**-constants.SLIDING_EXPONENT


def _steps_between(rain: Series, site: np.integer) -> int:
    """Of a site's readings, or 1 if they have no one interval."""
    gaps = np.diff(rain.timeline.row_position[np.isfinite(rain.values[site])])
    usual = int(np.median(gaps))
    return usual if np.mean(gaps == usual) > _REGULAR and gaps.min() > usual / 2 else 1


def with_coarser_gauges(rain: Series, screened: Callable[[Floats, Timeline], Series]) -> Series:
    """With those gauges screened at their own step, and zeros in the steps that a later reading includes.

    A window of whole readings then has its true total.
    """
    timeline, steps = rain.timeline, np.ones(len(rain), np.int64)
    for site in np.flatnonzero(rain.status == Status.COARSER_TIME_STEP):
        steps[site] = _steps_between(rain, site)
    if (steps > 1).any():
        rain = replace(rain, values=rain.values.copy(), reading_steps=steps, annual_index=None)
    for step in np.unique(steps[steps > 1]):
        sites = np.flatnonzero(steps == step)
        is_first = np.diff(timeline.position // step, prepend=-np.inf) > 0
        axis = timeline.only(is_first)
        axis = replace(
            axis,
            per_year=axis.per_year / step,
            position=axis.position // step,
            steps_by_part=axis.steps_by_part / step,
            time_of_day=axis.time_of_day // step,
        )
        starts = timeline.along_row(is_first)
        own = screened(np.fmax.reduceat(rain.values[sites], np.flatnonzero(starts), axis=1), axis)
        rain.status[sites], rain.caution[sites] = own.status, own.caution
        for site, kept in zip(sites, np.isfinite(own.values), strict=True):
            row, position = rain.values[site], timeline.row_position
            row[~kept[starts.cumsum() - 1]] = np.nan
            read = np.append(position[np.isfinite(row)], -1)
            wait = read[np.searchsorted(read[:-1], position)] - position
            row[(wait > 0) & (wait < step)] = 0
            rain.n_obs[site] = np.isfinite(row).sum()
    return rain


def as_asked(totals: Series, reading_steps: Integers, sliding: bool) -> Series:
    """Totals or storms with the allowance, or else with a caution where a gauge lacks more than the others."""
    readings = totals.window.steps / reading_steps
    totals, factor = totals.flagged(readings % 1 > 0, Status.COARSER_TIME_STEP), allowance(readings)
    if sliding:
        return replace(totals, values=totals.values * factor[:, None].astype(totals.values.dtype))
    return totals.cautioned((reading_steps > 1) & (factor > _NEGLIGIBLE), Caution.FIXED_READINGS)
