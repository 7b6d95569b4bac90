"""How levels differ: between two independent fits, or between two climates of one fit."""

import numpy as np
from scipy import special

from xstablesums._compile import Floats
from xstablesums.estimator.batching import masks
from xstablesums.estimator.counting import mean_interval
from xstablesums.estimator.curves import LONGEST_PERIOD, Curves, Estimate


def _by_formula(above: Curves, years: Floats, below: Curves, their_years: Floats) -> Floats:
    """The distances to the two log levels' own bounds add in squares, which keeps their skew (Zou and Donner 2008)."""
    ours, theirs = np.log(above.interval(years)), np.log(below.interval(their_years))
    down = np.hypot(ours[0] - ours[1], theirs[2] - theirs[0])
    up = np.hypot(ours[2] - ours[0], theirs[0] - theirs[1])
    return np.exp((ours[0] - theirs[0])[:, None] + np.column_stack([-down, up]))


def _by_replicates(above: Curves, years: Floats, below: Curves, their_years: Floats) -> Floats:
    count = min(above.settings.n_boot, below.settings.n_boot)
    # Fits with one seed share their replicates. Paired in order, their errors would cancel.
    seeds = [above.settings.seed, below.settings.seed, 1]
    pairing = np.random.default_rng(seeds).permutation(count)
    ours, theirs = above.replicates(years)[:, :count], below.replicates(their_years)[:, pairing]
    ratios = np.maximum(ours, 1e-150) / np.maximum(theirs, 1e-150)  # some may be zero
    return np.quantile(ratios, above.shares, axis=1).T


def ratio_bounds(above: Curves, years: Floats, below: Curves, their_years: Floats) -> Floats:
    """Rows by the two bounds of one fit's level over another's, at the first one's confidence."""
    bounds = np.full((years.size, 2), np.nan)
    if above.settings.confidence is None:
        return bounds
    below = below.at_confidence(above.settings.confidence)
    drawn = above.need_replicates | below.need_replicates
    replicates_a_row = max(each.settings.n_boot * each.curves_a_row for each in (above, below))
    for find, chosen, size in [(_by_formula, ~drawn, 1), (_by_replicates, drawn, replicates_a_row)]:
        for rows in masks(chosen, size):
            bounds[rows] = find(above.rows(rows), years[rows], below.rows(rows), their_years[rows])
    return bounds


def ratio(above: Curves, below: Curves, years: Floats) -> Estimate:
    """Of the levels of two independent fits."""
    return Estimate.around(
        above.level(years) / below.level(years), ratio_bounds(above, years, below, years)
    )


def between_climates(above: Curves, below: Curves, years: Floats) -> Estimate:
    """The ratio of one fit's levels in two climates. Only the scaling's error is left in it."""
    intervals, errors = mean_interval(years, above.counted_by), []
    curves = above.governing(intervals), below.governing(intervals)
    for each in curves:  # a season may be capped in one of the climates alone
        assert each.scaling is not None
        errors.append(each.scaling.error(intervals))
    assert curves[0].at is not None and curves[1].at is not None
    error = np.maximum(*errors) * np.abs(curves[0].at - curves[1].at)
    value = above.level(years) / below.level(years) + 0 * error
    return Estimate(value, *(value * np.exp(z * error) for z in special.ndtri(above.shares)))


def _crossing(future: Curves, old_level: Floats) -> tuple[Floats, Floats]:
    """The future period of a level, and the nearest at which the curve can be read."""
    period = future.period(old_level)
    return period, np.clip(period, np.where(future.by_years, 1 + 1e-9, 0), LONGEST_PERIOD)


def _future_period(future: Curves, old_level: Floats, period: Floats, shifts: Floats) -> Estimate:
    """To first order, an error in the ratio at the crossing moves the level that must be reached."""
    bounds = [future.period(old_level / shift) for shift in shifts.T[::-1]]
    return Estimate.around(period, np.column_stack(bounds))


def change(future: Curves, reference: Curves, years: Floats) -> tuple[Floats, ...]:
    """The ratio of the levels, then the future period of the reference's level, each followed by its bounds."""
    old_level = reference.level(years)
    period, readable = _crossing(future, old_level)
    shifts = ratio_bounds(future, readable, reference, years)
    return *ratio(future, reference, years), *_future_period(future, old_level, period, shifts)


def change_of_climate(future: Curves, years: Floats, reference_at: Floats) -> tuple[Floats, ...]:
    """The same within one fit."""
    reference = future.in_climate(reference_at)
    found, old_level = between_climates(future, reference, years), reference.level(years)
    old_level = np.where(np.isnan(found.value), np.nan, old_level)
    shifts = np.column_stack(found[1:]) / found.value[:, None]
    return *found, *_future_period(future, old_level, future.period(old_level), shifts)
