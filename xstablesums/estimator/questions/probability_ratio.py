"""Event attribution: how much likelier and stronger one climate makes an event than another, both from one fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from xstablesums._compile import Booleans, Floats
from xstablesums.estimator.counting import Counting, recurrence_interval
from xstablesums.estimator.curves import (
    LONGEST_PERIOD,
    Curves,
    Estimate,
    MixedCurves,
    derived_bounds,
)
from xstablesums.estimator.questions.comparison import between_climates
from xstablesums.estimator.root_finding import find_roots

# The recurrence intervals in years at which bootstrap curves are drawn, closest where events mostly lie.
_GRID = np.concatenate([np.geomspace(0.05, 1e4, 19), np.geomspace(1e5, LONGEST_PERIOD, 5)])
# Years, by judgement. An event below the curve takes the change in intensity of the usual period.
_SHORTEST_PERIOD, _USUAL_PERIOD, _NEAR_LIMIT = 1.01, 2.0, 1e6


def _log_probabilities(curves: Curves, level: Floats) -> Floats:
    """Rows by replicates: the log of one over the period at which each bootstrap curve reaches the level.

    Curves are straight on log-log axes between the points of the grid, and go on so beyond both ends.
    """
    log_recurrence = np.full((curves.size, curves.settings.n_boot), np.nan)
    earlier = log_recurrence.copy()
    for shorter, longer in zip([np.nan, *_GRID], _GRID, strict=False):
        period = np.where(curves.by_years, -1 / np.expm1(-1 / longer), longer)
        excess = np.log(curves.replicates(period) / level[:, None])
        along = -earlier / np.maximum(excess - earlier, 1e-9)
        unsolved = (earlier < 0) | ~np.isfinite(log_recurrence)
        log_recurrence[unsolved] = (np.log(shorter) + along * np.log(longer / shorter))[unsolved]
        earlier = excess
    # Far out the two countings agree, and the exact formula would underflow.
    near = np.minimum(log_recurrence, 30)
    by_years = np.log(-np.expm1(-np.exp(-near))) - np.maximum(log_recurrence - 30, 0)
    return np.where(curves.by_years[:, None], by_years, -log_recurrence)


class _TwoClimates(NamedTuple):
    """One fit in two climates, and the return period of an event in each."""

    curves: Curves
    level: Floats
    at: Floats
    period: Floats
    other_at: Floats
    other_period: Floats

    def rows(self, chosen: Booleans) -> "_TwoClimates":
        return _TwoClimates(self.curves.rows(chosen), *(each[chosen] for each in self[1:]))  # type: ignore[index]


def _bootstrap_bounds(event: _TwoClimates) -> Floats:
    """Both climates take the same replicates, so the errors that they share cancel."""
    ours, others = (
        _log_probabilities(event.curves.in_climate(at), event.level)
        for at in (event.at, event.other_at)
    )
    return np.exp(np.quantile(ours - others, event.curves.probabilities, axis=1).T)


class _FiellerTest(NamedTuple):
    """Whether a period in the climate where the event is rarer agrees with its period in the other climate."""

    rarer: Curves
    errors: MixedCurves  # the curve that gives the event's level, moved to the rarer climate
    level: Floats
    # These are of the event in the climate where it is more common.
    recurrence: Floats
    slope: Floats  # see ``_log_slope``
    variance: Floats  # of its log level in the mean climate
    at: Floats

    def rows(self, chosen: Booleans) -> "_FiellerTest":
        rest = (each[chosen] for each in self[2:])  # type: ignore[index]
        return _FiellerTest(self.rarer.rows(chosen), self.errors.rows(chosen), *rest)

    def excess(self, log_recurrence: Floats, z: float) -> Floats:
        """Of the rarer climate's log level over the event's, plus z standard errors.

        An error in the common climate moves both periods alike, so it offsets the other by the ratio of their slopes.
        """
        recurrence, errors = np.exp(log_recurrence), self.errors
        assert errors.scaling is not None and errors.at is not None
        ratio = _log_slope(errors, recurrence, self.rarer.counted_by) / self.slope
        scaling = errors.scaling
        ours, theirs = scaling.offset(errors.at), ratio * scaling.offset(self.at)
        variance = (
            errors.log_covariance(recurrence, recurrence)
            - 2 * ratio * errors.log_covariance(recurrence, self.recurrence)
            + ratio**2 * self.variance
            + ours**2 * scaling.covariance(recurrence, recurrence)
            - 2 * ours * theirs * scaling.covariance(recurrence, self.recurrence)
            + theirs**2 * scaling.covariance(self.recurrence, self.recurrence)
        )
        residual = np.log(self.rarer.level_at(recurrence) / self.level)
        return residual + z * np.sqrt(np.maximum(variance, 0))


def _log_slope(curves: MixedCurves, recurrence: Floats, counted_by: Floats) -> Floats:
    """Of the log level against the log return period."""
    slope = np.log(curves.level(1.001 * recurrence) / curves.level(recurrence)) / np.log(1.001)
    return slope * np.where(counted_by == Counting.YEARS, recurrence * np.expm1(1 / recurrence), 1)


def _fieller_bounds(event: _TwoClimates) -> Floats:
    """Fieller's interval: every ratio that the covariance of the two log levels does not rule out."""
    curves, swapped = event.curves, event.period > event.other_period
    ats, periods = (event.at, event.other_at), (event.period, event.other_period)
    at, rarer_at = np.where(swapped, ats[::-1], ats)
    period, rarer_period = np.where(swapped, periods[::-1], periods)
    limits = curves.log_limits
    log_recurrence, start = np.clip(
        np.log(recurrence_interval(np.array([period, rarer_period]), curves.counted_by)), *limits
    )
    recurrence = np.exp(log_recurrence)
    errors = replace(curves.in_climate(at).governing(recurrence), at=rarer_at)
    test = _FiellerTest(
        rarer=curves.in_climate(rarer_at),
        errors=errors,
        level=event.level,
        recurrence=recurrence,
        slope=np.nan_to_num(_log_slope(errors, recurrence, curves.counted_by), nan=np.inf),
        variance=np.nan_to_num(errors.log_covariance(recurrence, recurrence)),
        at=at,
    )
    ends = [
        find_roots(lambda some, x, z=z: some.excess(x, -z), test, limits, start, stride=1)  # type: ignore[misc]
        for z in special.ndtri(curves.probabilities)
    ]
    ratios = np.column_stack([curves.as_period(end) / period for end in ends])
    ratios[(at == rarer_at) & np.isfinite(period)] = 1
    return np.where(swapped[:, None], 1 / ratios[:, ::-1], ratios)


def of_level(
    curves: Curves, level: Floats, factual: Floats, counterfactual: Floats
) -> tuple[Floats, ...]:
    """The probability ratio, the change in intensity in percent, and both periods, each followed by its bounds."""
    now, then = curves.in_climate(factual), curves.in_climate(counterfactual)
    period_now, period_then = now.period_with_bounds(level), then.period_with_bounds(level)
    event = _TwoClimates(
        curves, level, factual, period_now.value, counterfactual, period_then.value
    )
    bounds = derived_bounds(
        [curves],
        by_formula=lambda rows: _fieller_bounds(event.rows(rows)),
        by_bootstrap=lambda rows: _bootstrap_bounds(event.rows(rows)),
    )
    # Periods end at a billion years, so near there an infinite ratio may only be that limit.
    at_limit = np.isinf(period_then.value + period_now.value) & (
        np.fmin(period_then.value, period_now.value) > _NEAR_LIMIT
    )
    unknown = at_limit | np.isnan(curves.scaling.log_scaling)
    ratio = Estimate.around(np.where(unknown, np.nan, period_then.value / period_now.value), bounds)
    period = np.clip(
        np.nan_to_num(period_now.value, nan=_USUAL_PERIOD), _SHORTEST_PERIOD, LONGEST_PERIOD
    )
    intensity = 100 * (np.array(between_climates(now, then, period)) - 1)
    return *ratio, *intensity, *period_now, *period_then


def of_period(
    curves: Curves, period: Floats, factual: Floats, counterfactual: Floats
) -> tuple[Floats, ...]:
    """The same for the event that has this return period in the factual climate."""
    level = curves.in_climate(factual).level(period)
    found = of_level(curves, level, factual, counterfactual)
    known = np.where(np.isnan(level), np.nan, period)
    # Counted by years, a period is one over a chance, and so at least 1.
    return (
        *found[:6],
        known,
        known,
        known,
        *(np.maximum(period * ratio, curves.by_years) for ratio in found[:3]),
    )
