"""How the levels of one fit differ from those of another, independent one."""

from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.batching import batches
from xstablesums.estimator.curves import LONGEST_PERIOD, Curves, Estimate


class _Bounds(NamedTuple):
    of_ratio: Floats
    of_period: Floats


def _ratio_percentiles(above: Floats, below: Floats, shares: tuple[float, float]) -> Floats:
    """Of the ratio of two sets of replicates, some of which may be zero."""
    ratios = np.maximum(above, 1e-150) / np.maximum(below, 1e-150)
    return np.quantile(ratios, shares, axis=1).T


def _bounds(future: Curves, reference: Curves, years: Floats, period: Floats) -> _Bounds:
    count = min(future.settings.n_boot, reference.settings.n_boot)
    # Fits with one seed share their replicates. Paired in order, their errors would cancel.
    seeds = [future.settings.seed, reference.settings.seed, 1]
    pairing = np.random.default_rng(seeds).permutation(count)
    before = reference.replicates(years)[:, pairing]
    after = future.replicates(years)[:, :count]

    # To first order, an error in either curve at the crossing moves the level that must be reached.
    at_crossing = future.replicates(np.minimum(period, LONGEST_PERIOD))[:, :count]
    shifts = _ratio_percentiles(before, at_crossing, future.shares)
    old_level = reference.level(years)
    periods = np.column_stack([future.period(old_level * shift) for shift in shifts.T])
    return _Bounds(_ratio_percentiles(after, before, future.shares), periods)


def change(future: Curves, reference: Curves, years: Floats) -> tuple[Floats, ...]:
    """The ratio of the levels, then the future period of the reference's level, each followed by its bounds."""
    old_level = reference.level(years)
    ratio = future.level(years) / old_level
    period = future.period(old_level)
    ratio_bounds, period_bounds = np.full((2, years.size, 2), np.nan)
    if future.settings.confidence is not None:
        most_replicates = max(
            each.settings.n_boot * each.curves_a_row for each in (future, reference)
        )
        for batch in batches(np.flatnonzero(np.isfinite(ratio)), most_replicates):
            rows = np.zeros(years.size, bool)
            rows[batch] = True
            found = _bounds(future.rows(rows), reference.rows(rows), years[rows], period[rows])
            ratio_bounds[rows], period_bounds[rows] = found
    return *Estimate.around(ratio, ratio_bounds), *Estimate.around(period, period_bounds)
