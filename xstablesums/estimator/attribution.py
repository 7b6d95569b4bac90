"""How much likelier and stronger one climate makes an event than another, both read from one fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.batching import masks
from xstablesums.estimator.comparison import between_climates
from xstablesums.estimator.counting import Counting, mean_interval
from xstablesums.estimator.crossing import crossing
from xstablesums.estimator.curves import LONGEST_PERIOD, Curves, Estimate
from xstablesums.estimator.single_curves import SingleCurves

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


class _Climates(NamedTuple):
    """One fit in two climates, and the period of an event in each."""

    curves: Curves
    level: Floats
    at: Floats
    period: Floats
    other_at: Floats
    other_period: Floats

    def rows(self, chosen: Flags) -> "_Climates":
        return _Climates(self.curves.rows(chosen), *(each[chosen] for each in self[1:]))  # type: ignore[index]


def _by_replicates(event: _Climates) -> Floats:
    """Both climates take the same replicates, so the errors that they share cancel."""
    ours, others = (
        _log_chances(event.curves.in_climate(at), event.level) for at in (event.at, event.other_at)
    )
    return np.exp(np.quantile(ours - others, event.curves.shares, axis=1).T)


class _Test(NamedTuple):
    """Whether some period in the rarer climate goes with the event's period in the commoner, the *anchor*."""

    rarer: Curves
    errors: SingleCurves  # the curve that governs at the anchor, in the rarer climate
    level: Floats
    interval: Floats  # of the anchor
    steepness: Floats  # likewise
    variance: Floats  # likewise, in the mean climate
    at: Floats  # likewise

    def rows(self, chosen: Flags) -> "_Test":
        rest = (each[chosen] for each in self[2:])  # type: ignore[index]
        return _Test(self.rarer.rows(chosen), self.errors.rows(chosen), *rest)

    def excess(self, log_intervals: Floats, deviations: float) -> Floats:
        """Of the rarer climate's log level over the event's, plus so many deviations of its error.

        An error at the anchor moves both periods alike, so it offsets the curve's own by the ratio of their slopes.
        """
        intervals, errors = np.exp(log_intervals), self.errors
        assert errors.scaling is not None and errors.at is not None
        share = _steepness(errors, intervals, self.rarer.counted_by) / self.steepness
        scaling = errors.scaling
        ours, theirs = scaling.offset(errors.at), share * scaling.offset(self.at)
        variance = (
            errors.log_covariance(intervals, intervals)
            - 2 * share * errors.log_covariance(intervals, self.interval)
            + share**2 * self.variance
            + ours**2 * scaling.covariance(intervals, intervals)
            - 2 * ours * theirs * scaling.covariance(intervals, self.interval)
            + theirs**2 * scaling.covariance(self.interval, self.interval)
        )
        miss = np.log(self.rarer.level_at(intervals) / self.level)
        return miss + deviations * np.sqrt(np.maximum(variance, 0))


def _steepness(curves: SingleCurves, intervals: Floats, counted_by: Floats) -> Floats:
    """Of the log level against the log return period."""
    rise = np.log(curves.level(1.001 * intervals) / curves.level(intervals)) / np.log(1.001)
    return rise * np.where(counted_by == Counting.YEARS, intervals * np.expm1(1 / intervals), 1)


def _by_formula(event: _Climates) -> Floats:
    """Fieller's interval: every ratio that the covariance of the two log levels does not rule out."""
    curves, swapped = event.curves, event.period > event.other_period
    ats, periods = (event.at, event.other_at), (event.period, event.other_period)
    at, rarer_at = np.where(swapped, ats[::-1], ats)
    period, rarer_period = np.where(swapped, periods[::-1], periods)
    limits = curves.log_limits
    anchor, start = np.clip(
        np.log(mean_interval(np.array([period, rarer_period]), curves.counted_by)), *limits
    )
    interval = np.exp(anchor)
    errors = replace(curves.in_climate(at).governing(interval), at=rarer_at)
    test = _Test(
        rarer=curves.in_climate(rarer_at),
        errors=errors,
        level=event.level,
        interval=interval,
        steepness=np.nan_to_num(_steepness(errors, interval, curves.counted_by), nan=np.inf),
        variance=np.nan_to_num(errors.log_covariance(interval, interval)),
        at=at,
    )
    ends = [
        crossing(lambda some, x, z=z: some.excess(x, -z), test, limits, start, stride=1)  # type: ignore[misc]
        for z in special.ndtri(curves.shares)
    ]
    ratios = np.column_stack([curves.as_period(end) / period for end in ends])
    ratios[(at == rarer_at) & np.isfinite(period)] = 1
    return np.where(swapped[:, None], 1 / ratios[:, ::-1], ratios)


def _ratio_bounds(event: _Climates) -> Floats:
    """Of the period in the other climate over that in the first."""
    curves, bounds = event.curves, np.full((event.level.size, 2), np.nan)
    if curves.settings.confidence is None:
        return bounds
    drawn, replicates_a_row = (
        curves.need_replicates,
        8 * curves.settings.n_boot * curves.curves_a_row,
    )
    for find, chosen, size in [(_by_formula, ~drawn, 1), (_by_replicates, drawn, replicates_a_row)]:
        for rows in masks(chosen, size):
            bounds[rows] = find(event.rows(rows))
    return bounds


def attribution(
    curves: Curves, level: Floats, factual: Floats, counterfactual: Floats
) -> tuple[Floats, ...]:
    """The probability ratio, the change in intensity in percent, and both periods, each followed by its bounds."""
    now, then = curves.in_climate(factual), curves.in_climate(counterfactual)
    period_now, period_then = now.period_interval(level), then.period_interval(level)
    years = np.clip(np.nan_to_num(period_now.value, nan=2.0), 1.01, LONGEST_PERIOD)
    scaling = curves.own.scaling
    assert scaling is not None
    unscaled = np.isnan(scaling.log_scaling)

    event = _Climates(curves, level, factual, period_now.value, counterfactual, period_then.value)
    # Periods end at a billion years, so near there an infinite ratio may only be that limit.
    limited = np.isinf(period_then.value + period_now.value) & (
        np.fmin(period_then.value, period_now.value) > 1e6
    )
    ratio = Estimate.around(
        np.where(limited | unscaled, np.nan, period_then.value / period_now.value),
        _ratio_bounds(event),
    )

    intensity = 100 * (np.array(between_climates(now, then, years)) - 1)
    return *ratio, *intensity, *period_now, *period_then


def attribution_by_period(
    curves: Curves, years: Floats, factual: Floats, counterfactual: Floats
) -> tuple[Floats, ...]:
    """The same for the event that is this rare in the factual climate."""
    level = curves.in_climate(factual).level(years)
    found = attribution(curves, level, factual, counterfactual)
    known = np.where(np.isnan(level), np.nan, years)
    return *found[:6], known, known, known, *(years * ratio for ratio in found[:3])
