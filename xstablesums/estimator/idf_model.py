"""A site's durations as one family of intensity-duration-frequency (IDF) curves, which are smooth and never cross.

Each base duration's fit gives a 2-year level and a growth from there to 50 years, and both are smoothed along the
duration. All durations then take one shape and one set of relative errors, so a curve is ``level + rise × G(period)``
with the same G for all. If level and rise increase with the duration, then so do all levels and both bounds.

Where the durations' records differ in length, the longest give the errors, and the others give way.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator import constants
from xstablesums.estimator.base_durations import interpolated, up_to_a_day
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.constants import REFERENCE_PERIOD, DurationSmoothing, Penalty
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.tails.pareto import ParetoTail, TailCurve, TailErrors

TWO_YEARS = 1 / np.log(2)  # the recurrence interval of the median annual maximum
_FIXED_WEIGHT = 1e6  # of a value that smoothing must not move
_WIDEST_Z = 3.9  # the normal quantile at the highest confidence that may be asked for


@dataclass(frozen=True)
class _ByDuration(Columns):
    """What differs between a site's durations, as durations by sites. A blend of two neighbours lies between them."""

    log_level: Floats  # at the knot, which is one year
    log_rise: Floats  # for each unit that the shared tail rises
    log_relative_rise: Floats  # below the knot, over the level. It never increases.
    factor_error: Floats
    log_scaling: Floats
    log_scaling_error: Floats


def smoother(days: Floats, weights: Floats, penalty: Penalty) -> Floats:
    """The matrices that smooth one value for each base duration along the log duration, and fill in those of weight 0.

    They minimise the weighted squared residuals plus the penalties times the integrals of the squared slope and
    curvature. ``weights`` has the durations along its last axis.
    """
    matrices = np.zeros((*weights.shape, days.size))
    has_begun, short = weights.cumsum(axis=-1) > 0, up_to_a_day(days)
    for count in range(short, days.size + 1):
        widths = np.diff(np.log(days[:count]))[:, None]
        slopes = np.diff(np.eye(count), axis=0) / widths
        bends, between = np.diff(slopes, axis=0), (widths[1:] + widths[:-1]) / 2
        roughness = penalty.slope * slopes.T @ (widths * slopes)
        roughness += penalty.curvature * bends.T @ (bends / between)
        known = np.where(has_begun[..., count - 1, None], weights[..., :count], 1)
        diagonal = known[..., None] * np.eye(count)
        rows = slice(0 if count == short else count - 1, count)
        matrices[..., rows, :count] = np.linalg.solve(diagonal + roughness, diagonal)[..., rows, :]
    return np.where(has_begun[..., None], matrices, np.nan)


def _smoothed(values: Floats, days: Floats, weights: Floats, penalty: Penalty) -> Floats:
    """Base durations by sites; NaN before a site's first usable one."""
    # Most sites have the same weights, and a sum with irrational factors tells which.
    keys = np.sin(1 + np.arange(days.size)) @ weights
    _, examples, pattern = np.unique(keys, return_index=True, return_inverse=True)
    matrices = smoother(days, weights.T[examples], penalty)
    return np.einsum("sij,js->is", matrices[pattern], np.where(weights > 0, values, 0))


def are_longest(years: Floats) -> Booleans:
    """Which durations, along the first axis, have the longest records or nearly."""
    return years >= constants.FULL_RECORD * years.max(axis=0)


def _outwards(first: Integers, size: int) -> Iterator[tuple[int, int, Booleans]]:
    """Each base duration, its neighbour towards the one that stays, and the sites at which it gives way to that."""
    yield from ((i, i - 1, i > first) for i in range(1, size))
    yield from ((i, i + 1, i < first) for i in range(first.max(initial=0) - 1, -1, -1))


def _mean(values: Floats, chosen: Booleans) -> Floats:
    return np.where(chosen, values, 0).sum(axis=0) / chosen.sum(axis=0)


def _shared_curve(
    apart: TailCurve, shape: Floats, chosen: Booleans, shared_variance: float
) -> TailCurve:
    """The mean errors of some base durations, on a tail of this shape, threshold 0 and scale 1."""
    rate, *variances = (
        np.exp(_mean(np.log(each), chosen)) for each in (apart.curve_rate, *apart.variances)
    )
    variances[0] *= shared_variance + (1 - shared_variance) / chosen.sum(axis=0)
    tail = ParetoTail(0 * rate, rate, 0 * rate + 1, shape)
    return TailCurve.of(tail, TailErrors(*variances))


def _curves(family: _ByDuration, shared: TailCurve) -> TailCurve:
    level, relative_rise = np.exp(family.log_level), np.exp(family.log_relative_rise)
    curves = replace(
        shared,
        curve_threshold=level * (1 - relative_rise * shared.knot),
        curve_scale=level * relative_rise,
        curve_stretch=np.exp(family.log_rise - family.log_level - family.log_relative_rise),
        curve_factor_variance=family.factor_error**2,
    )
    return curves.map(lambda column: column + 0 * level)


def _monotone(
    log_common: Floats,
    log_rare: Floats,
    days: Floats,
    shared: TailCurve,
    first: Integers,
    steepest_scale: float,
) -> _ByDuration:
    """The curves through the 2 and 50-year levels, as far as their order allows. Errors and scalings are still zero."""
    common, rare = np.exp(log_common), np.exp(log_rare)
    at_common, at_rare = (shared.tail.level(t) - shared.knot for t in (TWO_YEARS, REFERENCE_PERIOD))
    rise = (rare - common) / (at_rare - at_common)
    logs = np.log(
        [np.maximum(common - rise * at_common, common * constants.LOWEST_ONE_YEAR_LEVEL), rise]
    )
    for i, near, gives_way in _outwards(first, days.size):
        rises = np.sort(np.multiply(constants.DEPTH_SLOPES, np.log(days[i] / days[near])))
        least, most = (logs[:, near] + rise for rise in rises)
        bounded = np.fmin(np.fmax(logs[:, i], least), most)
        limit = logs[1, near] + steepest_scale * (bounded[0] - logs[0, near])
        bounded[1] = np.fmin(bounded[1], limit) if i > near else np.fmax(bounded[1], limit)
        logs[:, i] = np.where(gives_way & np.isfinite(logs[:, i]), bounded, logs[:, i])
    steepest = np.log((1 - constants.LOWEST_THRESHOLD) / shared.knot)
    relative_rise = np.fmin.accumulate(np.minimum(logs[1] - logs[0], steepest), axis=0)
    zeros = np.zeros(common.shape)
    return _ByDuration(logs[0], logs[1], relative_rise, zeros, zeros, zeros)


def _without_crossings(
    family: _ByDuration, extrapolation: Floats | float, first: Integers
) -> _ByDuration:
    """With errors and scalings that differ too little to make curves cross, this far from the mean climate."""
    gaps = np.minimum(np.diff(family.log_level, axis=0), np.diff(family.log_rise, axis=0))
    values = np.array([family.factor_error, family.log_scaling, family.log_scaling_error])
    for i, near, gives_way in _outwards(first, len(family.log_level)):
        change, gap = values[:, i] - values[:, near], gaps[min(i, near)]
        of_factor, of_scaling, of_error = np.abs(change)
        needed = _WIDEST_Z * (of_factor + extrapolation * of_error) + extrapolation * of_scaling
        values[:, i] -= np.where(gives_way & (needed > gap), change * (1 - gap / needed), 0)
    return _ByDuration(family.log_level, family.log_rise, family.log_relative_rise, *values)


def _at_durations(family: _ByDuration, days: Floats, wanted: Floats) -> _ByDuration:
    """At other durations. Up to a day the level follows a monotone cubic, and all else keeps pace with it."""
    upper = np.searchsorted(days, wanted * (1 - 1e-9))
    lower = np.where(np.isclose(days[upper], wanted), upper, upper - 1)
    weight = np.log(wanted / days[lower]) / np.log(days[upper] / days[lower])
    weight = np.tile(weight[:, None], family.log_level.shape[1])
    count = up_to_a_day(days)
    if (by_cubic := (lower < upper) & (upper < count)).any():
        from scipy.interpolate import PchipInterpolator  # on use: it is slow to import

        known = np.fmin.accumulate(family.log_level[count - 1 :: -1], axis=0)[::-1]
        cubic = PchipInterpolator(np.log(days[:count]), np.nan_to_num(known))
        below, above = family.log_level[lower[by_cubic]], family.log_level[upper[by_cubic]]
        weight[by_cubic] = (cubic(np.log(wanted[by_cubic])) - below) / (above - below)
    weight[lower == upper] = 0
    return family.map(lambda x: x[lower] + weight * (x[upper] - x[lower]))


def _borrowing(scalings: Scaling, is_short: Booleans, first: Integers) -> Scaling:
    """The scaling of a short record gives way to that of the longest, as far as it is less certain."""
    own = np.array([scalings.log_scaling, scalings.log_scaling_error])
    longest = np.take_along_axis(own, first[None, None], axis=1)
    kept = np.where(is_short, np.minimum(longest[1] / own[1], 1) ** 2, 1)
    slope, error = np.where(kept < 1, longest + kept * (own - longest), own)
    return replace(scalings, log_scaling=slope, log_scaling_error=error)


def joined_curves(
    apart: TailCurve,
    scalings: Scaling | None,
    days: Floats,
    wanted: Floats,
    smoothing: DurationSmoothing,
    correction: Floats | float = 0.0,
    years: Floats | float = 1.0,
) -> tuple[TailCurve, Scaling | None]:
    """Of the wanted durations by sites, from those of the base durations, which are NaN where they failed.

    ``correction`` is added to the log of the 2-year level. ``years`` are the lengths of the records, if those differ.
    """
    log_common = np.log(apart.level(TWO_YEARS))
    usable, short = np.isfinite(log_common), up_to_a_day(days)
    number = np.arange(days.size)[:, None]
    years = np.where(usable, years, 0)
    is_longest = usable & are_longest(years)
    first = is_longest.argmax(axis=0)
    sharing = is_longest & ((number < short) | (number == first))
    weights = years / constants.GROWTH_YEARS
    shape = _mean(apart.curve_shape, sharing | ((weights >= 1) & (number < short)))
    shared = _shared_curve(apart, shape, sharing, smoothing.shared_variance)
    if not smoothing.fades:
        weights = np.where(is_longest, 1, weights)

    def smoothed(values: Floats, penalty: Penalty, weights: Floats) -> Floats:
        """Shorter records do not move the longest."""
        of_longest = _smoothed(values, days, weights * is_longest, penalty)
        if (is_longest == usable).all():
            return of_longest
        fixed = np.where(is_longest, of_longest, values)
        of_all = _smoothed(fixed, days, np.where(is_longest, _FIXED_WEIGHT, weights), penalty)
        return np.where(is_longest, of_longest, of_all)

    drift = smoothing.growth_drift * np.log(np.maximum(days, 1))[:, None]
    log_growth = np.log(np.log(apart.level(REFERENCE_PERIOD)) - log_common) + drift
    growth = np.exp(smoothed(log_growth, smoothing.growth_penalty, weights) - drift)
    correction = np.minimum(
        np.where(usable, correction, 0), growth * constants.MAX_CORRECTION_SHARE
    )

    def lightly_smoothed(values: Floats) -> Floats:
        return smoothed(values, constants.LEVEL_PENALTY, 1.0 * usable)

    scaling = scalings and scalings.map(lambda column: _mean(column, sharing))
    if scalings and scaling:
        scalings = _borrowing(scalings, ~is_longest, first)
        log_common += np.log(scalings.factor(scaling.covariate_mean))
    log_common = lightly_smoothed(log_common)
    family = _monotone(
        log_common + correction, log_common + growth, days, shared, first, smoothing.steepest_scale
    )
    if scalings:
        family = replace(
            family,
            log_scaling=lightly_smoothed(scalings.log_scaling),
            log_scaling_error=np.exp(lightly_smoothed(np.log(scalings.log_scaling_error + 1e-12))),
        )

    at = np.full(usable.shape, smoothing.excess_recurrence)
    excess = apart.log_covariance(at, at) - _curves(family, shared).log_covariance(at, at)
    exempt = number < (short if smoothing.exempt is None else smoothing.exempt)
    family = replace(
        family, factor_error=np.sqrt(smoothing.excess_share * np.fmax(excess, 0) * ~exempt)
    )
    family = _without_crossings(family, scaling.furthest_offset if scaling else 0.0, first)
    family = _at_durations(family, days, wanted)
    if scalings and scaling:
        scaling = replace(
            scaling.map(lambda column: column + 0 * family.log_level),
            log_scaling=family.log_scaling,
            log_scaling_error=family.log_scaling_error,
            unshrunk=scalings.unshrunk.map(lambda column: interpolated(column, days, wanted)),
        )
    return _curves(family, shared), scaling
