"""How the levels of one fit differ from those of another, independent one."""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.batching import masks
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


def change(future: Curves, reference: Curves, years: Floats) -> tuple[Floats, ...]:
    """The ratio of the levels, then the future period of the reference's level, each followed by its bounds."""
    old_level = reference.level(years)
    ratio = future.level(years) / old_level
    period = future.period(old_level)
    # To first order, an error in either curve at the crossing moves the level that must be reached.
    at_crossing = np.clip(period, np.where(future.by_years, 1 + 1e-9, 0), LONGEST_PERIOD)
    shifts = ratio_bounds(future, at_crossing, reference, years)[:, ::-1]
    periods = np.column_stack([future.period(old_level / shift) for shift in shifts.T])
    return (
        *Estimate.around(ratio, ratio_bounds(future, years, reference, years)),
        *Estimate.around(period, periods),
    )
