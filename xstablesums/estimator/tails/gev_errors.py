"""A GEV as three numbers with sampling errors: the log of its level near the median, its log L-CV and its L-skewness.

Those are what sites, and a site's durations, borrow from one another.
"""

from dataclasses import replace

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import constants
from xstablesums.estimator.constants import REFERENCE_PERIOD
from xstablesums.estimator.tails.gev import Gev, LMoments
from xstablesums.estimator.tails.pareto import ParetoTail, TailCurve, TailErrors

# Judgement: years at which the curve's errors are the GEV's.
_MATCHED_RECURRENCES = (
    1.5,
    7.0,
    100.0,
)
# Judgement. Near a shape of −0.35 the level hardly moves with it, so matching would give it a huge error.
_MAX_SHAPE_SD = 0.3


def three_numbers(moments: LMoments) -> Floats:
    level = moments.mean - constants.MEDIAN_OFFSET * moments.l_scale
    return np.array([np.log(level), np.log(moments.l_scale / level), moments.l_skewness])


def gev_of(log_level: Floats, log_l_cv: Floats, l_skewness: Floats) -> Gev:
    l_scale = np.exp(log_level + log_l_cv)
    mean = np.exp(log_level) + constants.MEDIAN_OFFSET * l_scale
    return Gev.with_moments(
        LMoments(mean, l_scale, np.clip(l_skewness, *constants.L_SKEWNESS_RANGE))
    )


def log_level(values: Floats, recurrence: float = REFERENCE_PERIOD) -> Floats:
    return np.log(gev_of(*values).level(np.array(1 / recurrence)))


def log_level_variance(
    values: Floats, variances: Floats, recurrence: float = REFERENCE_PERIOD
) -> Floats:
    """By the delta method, from the three numbers and their variances."""
    (lowest, highest), step = constants.L_SKEWNESS_RANGE, 1e-3
    values = np.array([*values[:2], np.clip(values[2], lowest, highest - step)])
    moved = [log_level(values + step * unit[:, None], recurrence) for unit in np.eye(3)]
    parts = (moved - log_level(values, recurrence)) / step * np.sqrt(variances)
    return (parts * (constants.ERROR_CORRELATIONS @ parts)).sum(axis=0)


def curve_of(values: Floats, variances: Floats, bias: Floats) -> TailCurve:
    """The GEV as a GPD tail, with errors in its factor, scale and shape that match at three periods.

    ``bias`` is that of the log level at the reference period, and counts as a further error.
    """
    gev = gev_of(*values)
    annual = ParetoTail(gev.gev_location, 1 + 0 * gev.gev_scale, gev.gev_scale, gev.gev_shape)
    rate = np.minimum(
        constants.GEV_TAIL_RATE, 1 / annual.period(np.exp(values[0]) * constants.GEV_TAIL_START)
    )
    scale = gev.gev_scale * rate**-gev.gev_shape
    tail = ParetoTail(annual.level(1 / rate), rate, scale, gev.gev_shape)
    wanted = np.array([log_level_variance(values, variances, t) for t in _MATCHED_RECURRENCES])
    wanted += np.outer(np.log(_MATCHED_RECURRENCES) / np.log(REFERENCE_PERIOD), bias) ** 2
    slopes = [
        np.square(np.array(tail.slopes(t)[:2]) * scale / tail.level(t))
        for t in _MATCHED_RECURRENCES
    ]
    by_shape, by_scale = np.swapaxes(slopes, 0, 1)
    of_scale = np.maximum((wanted[1] - wanted[0]) / (by_scale[1] - by_scale[0]), 1e-9)
    of_factor = np.maximum(wanted[0] - of_scale * by_scale[0], 0)
    of_shape = np.clip(
        (wanted[2] - of_factor - of_scale * by_scale[2]) / by_shape[2], 1e-9, _MAX_SHAPE_SD**2
    )
    curve = TailCurve.of(tail, TailErrors(of_shape, of_scale, 1e-12 + 0 * of_scale))
    return replace(curve, curve_factor_variance=of_factor)


def influences(maxima: Floats) -> Floats:
    """Three by sites by years: how each year moves the level, the L-CV and the L-skewness. The squares add up to 1.

    A site with too few maxima has its whole error in one more year, which all such sites share.
    """
    order, count = np.argsort(maxima, axis=1), np.isfinite(maxima).sum(axis=1, keepdims=True)
    order = order[:, : count.max()]
    below = (np.arange(order.shape[1]) + 0.5) / count
    rising = np.where(below < 1, np.take_along_axis(maxima, order, axis=1), 0)
    # The influence functions of the probability-weighted moments, but for constants.
    first = rising * below - rising.cumsum(axis=1) / count
    second = rising * below**2 - 2 * (rising * below).cumsum(axis=1) / count
    l_scale, third = 2 * first - rising, 6 * second - 6 * first + rising
    level = rising - constants.MEDIAN_OFFSET * l_scale
    mean, scale, skewness = (each[:, None] for each in LMoments.of_rising(rising, count[:, 0]))
    index = mean - constants.MEDIAN_OFFSET * scale
    by_year = np.zeros((3, len(maxima), maxima.shape[1] + 1))
    for terms, found in zip(
        (level, l_scale / scale - level / index, third - skewness * l_scale), by_year, strict=True
    ):
        terms = (terms - np.sum(terms, axis=1, where=below < 1, keepdims=True) / count) * (
            below < 1
        )
        norm = np.linalg.norm(terms, axis=1, keepdims=True)
        np.put_along_axis(found, order, np.where(norm > 0, terms / norm, 0), axis=1)
        found[:, -1:] = ~(norm > 0)
    return by_year
