"""How much likelier and stronger one climate makes an event than another, both read from one fit."""

import numpy as np
from scipy import special

from xstablesums._compile import Floats
from xstablesums.estimator.batching import batches
from xstablesums.estimator.curves import LONGEST_PERIOD, Curves, Estimate

# Mean intervals in years at which replicate curves are drawn, closest where events mostly lie.
_INTERVALS = np.concatenate([np.geomspace(0.05, 1e4, 19), np.geomspace(1e5, LONGEST_PERIOD, 5)])


def _log_chances(curves: Curves, level: Floats) -> Floats:
    """Rows by replicates: the log of one over the period at which each replicate curve reaches the level.

    Curves are straight on log-log axes between the intervals above, and go on so beyond both ends.
    """
    log_intervals = np.full((curves.size, curves.settings.n_boot), np.nan)
    earlier = log_intervals.copy()
    for shorter, interval in zip([np.nan, *_INTERVALS], _INTERVALS, strict=False):
        years = np.where(curves.by_years, -1 / np.expm1(-1 / interval), interval)
        excess = np.log(curves.replicates(years) / level[:, None])
        along = -earlier / np.maximum(excess - earlier, 1e-9)
        unsettled = (earlier < 0) | ~np.isfinite(log_intervals)
        log_intervals[unsettled] = (np.log(shorter) + along * np.log(interval / shorter))[unsettled]
        earlier = excess
    by_years = np.log(-np.expm1(-np.exp(-np.minimum(log_intervals, 30)))) - np.maximum(
        log_intervals - 30, 0
    )
    return np.where(curves.by_years[:, None], by_years, -log_intervals)


def _ratio_bounds(factual: Curves, counterfactual: Curves, level: Floats) -> Floats:
    """Both climates take the same replicates, so the errors that they share cancel."""
    bounds = np.full((level.size, 2), np.nan)
    numbers_a_row = 8 * factual.settings.n_boot * factual.curves_a_row
    for batch in batches(np.arange(level.size), numbers_a_row):
        rows = np.zeros(level.size, bool)
        rows[batch] = True
        now, then = (
            _log_chances(each.rows(rows), level[rows]) for each in (factual, counterfactual)
        )
        bounds[rows] = np.exp(np.quantile(now - then, factual.shares, axis=1).T)
    return bounds


def attribution(
    curves: Curves, level: Floats, factual: Floats, counterfactual: Floats
) -> tuple[Floats, ...]:
    """The probability ratio, the change in intensity in percent, and both periods, each followed by its bounds."""
    assert curves.scaling is not None
    now, then = curves.in_climate(factual), curves.in_climate(counterfactual)
    period_now, period_then = now.period_interval(level), then.period_interval(level)

    ratio_bounds = np.full((level.size, 2), np.nan)
    if curves.settings.confidence is not None:
        ratio_bounds = _ratio_bounds(now, then, level)
    # Periods end at a billion years, so near there an infinite ratio may only be that limit.
    limited = np.isinf(period_then.value + period_now.value) & (
        np.fmin(period_then.value, period_now.value) > 1e6
    )
    ratio = Estimate.around(
        np.where(limited, np.nan, period_then.value / period_now.value), ratio_bounds
    )

    years = np.clip(np.nan_to_num(period_now.value, nan=2.0), 1.01, LONGEST_PERIOD)
    log_change = np.log(now.level(years) / then.level(years))
    error = curves.scaling.log_scaling_error * np.abs(factual - counterfactual)
    log_bounds = log_change[:, None] + error[:, None] * special.ndtri(curves.shares)
    intensity = Estimate.around(100 * np.expm1(log_change), 100 * np.expm1(log_bounds))
    return *ratio, *intensity, *period_now, *period_then
