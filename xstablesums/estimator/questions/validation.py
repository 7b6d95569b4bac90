"""Scoring levels on rain that they were not fitted to."""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.pipeline import Request, readings_of, windowed
from xstablesums.estimator.series.annual import annual_maxima, annual_sums
from xstablesums.estimator.series.ranking import largest

_FEWEST_STEPS = 13  # a year of fewer holds monthly or annual maxima


def held_out(rows: Floats, request: Request, kept: int) -> Floats:
    """Sites by windows by numbers: the years on record, the mean of what is counted, and the ``kept`` largest."""
    counting, found = request.settings.counted_by, []
    method = (
        methods.AnnualMaxima if request.timeline.per_year < _FEWEST_STEPS else methods.DefaultSums
    )
    with np.errstate(all="ignore"):
        rain = readings_of(rows, request, method, has_covariate=False)
        by_storms = counting == Counting.STORMS
        for series in windowed(rain, request.windows, request.sliding, by_storms):
            values, years, count = series.values, series.years, series.n_obs
            total = annual_sums(series).total
            if counting == Counting.YEARS:
                values = total = annual_maxima(series)
                years = count = np.isfinite(values).sum(axis=1)
            elif by_storms:
                count = np.count_nonzero(values, axis=1)
            mean = np.nansum(total, axis=1) / count
            found.append(
                np.column_stack(
                    [np.where(series.usable, years, np.nan), mean, largest(values, kept)]
                )
            )
    return np.stack(found, axis=1)


def scores(level: Floats, period: Floats, unseen: Floats) -> tuple[Floats, Floats, Floats]:
    """The quantile loss, and the exceedances seen and expected. ``unseen`` is from ``held_out``, along its last axis.

    The loss is the pinball loss of the level, summed over all that is counted, for each exceedance that is expected.
    All are NaN for a level so low that the values which were kept do not reach down to it.
    """
    years, mean, top = unseen[..., 0], unseen[..., 1], unseen[..., 2:]
    excess, seen = np.zeros((2, *np.broadcast_shapes(level.shape, years.shape)))
    for value in np.moveaxis(top, -1, 0):  # falling, so the loop can end early
        if not (above := value > level).any():
            break
        excess, seen = excess + np.where(above, value - level, 0), seen + above
    with np.errstate(all="ignore"):
        expected = np.where((level >= top[..., -1]) & (years > 0), years / period, np.nan)
        return excess / expected + level - mean, seen + 0 * expected, expected
