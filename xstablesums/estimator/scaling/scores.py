"""What each year says of the size of heavy rain, and of how rare rain stands to ordinary rain."""

from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers, vector_kernel
from xstablesums.estimator.scaling import rarity
from xstablesums.estimator.scaling.trend import ROOT
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.series.windows import Storms
from xstablesums.estimator.series.yearly import summed_by_year, yearly_steps
from xstablesums.stable import simd

# Above the middle threshold: this share of the wet steps, within these numbers a year. Lighter rain changes otherwise.
_WET_SHARE = 0.14
_STORMS_A_YEAR = (3.0, 20.0)
_HIGH_SHARE = 0.2  # of those, above the high one
_LOW = 0.15  # the low threshold over the middle one
_FLATTENING = (
    0.7  # the steepness of rain's curve at the horizon, over that above the high threshold
)
_GUMBEL_DEVIATION = 0.98  # its mean absolute one


class Scores(NamedTuple):
    """The first two are sites by years. Their slopes on a covariate estimate a log scaling and its gradient."""

    size: Floats
    gradient: Floats
    rarity: Floats  # of the level whose scaling ``size`` tells
    steepness: Floats


def of_maxima(maxima: Floats) -> Scores:
    """The gradient shows in how far they scatter."""
    roots, count = maxima ** (1 / ROOT), np.isfinite(maxima).sum(axis=1, keepdims=True)
    size = ROOT * (roots / np.nansum(roots, axis=1, keepdims=True) * count - 1)
    scatter = np.abs(size) / _GUMBEL_DEVIATION
    steepness = np.nansum(scatter, axis=1) / count[:, 0]
    return Scores(size, scatter, np.full(len(maxima), np.euler_gamma + rarity(1.0)), steepness)


@vector_kernel
def _sum_excesses(values: Floats, edges: Integers, log_cuts: Floats, sums: Floats) -> None:
    """For each site and year, the log excesses over three cuts, and the count above the lowest."""
    for site in range(values.shape[0]):
        low, middle, high = log_cuts[0, site], log_cuts[1, site], log_cuts[2, site]
        for year in range(edges.size - 1):
            steps = values[site, edges[year] : edges[year + 1]]
            first = second = third = count = 0.0
            for t in range(steps.size):
                log = simd.log(np.float64(steps[t]) if steps[t] > 0 else 0.0)
                first += max(log - low, 0.0)
                second += max(log - middle, 0.0)
                third += max(log - high, 0.0)
                count += log > low
            sums[0, site, year], sums[1, site, year] = first, second
            sums[2, site, year], sums[3, site, year] = third, count


def _excesses(series: Series, log_cuts: Floats) -> Floats:
    if isinstance(series, Storms):
        above = np.maximum(np.log(series.values) - log_cuts[..., None], 0)
        return np.array([summed_by_year(series, each) for each in (*above, above[0] > 0)])
    sums = np.empty((4, len(series), series.timeline.year_starts.size))
    _sum_excesses(series.values, series.timeline.year_edges, log_cuts, sums)
    return sums


def of_series(series: Series) -> Scores:
    """From the yearly sums of log excesses over three thresholds.

    Over its count, each sum moves as the log level does at e times the threshold's period. If rain only comes more
    often, it moves by its mean excess. So the three tell a scaling and its gradient apart from such a change.
    """
    rain = series.single_steps
    wet_a_year = np.count_nonzero(rain.values > 0, axis=1) / rain.years
    storms = np.clip(_WET_SHARE * wet_a_year, *_STORMS_A_YEAR) * series.years
    wanted = np.nan_to_num(series.values_worth(storms) * series.sound)
    top = largest(series.values, 2 * max(int(wanted.max()), 5))
    middle = np.maximum(np.minimum(wanted, np.count_nonzero(top, axis=1) / 2), 2).astype(int)
    ranks = np.array([middle, np.ceil(_HIGH_SHARE * middle)]).astype(int)
    cuts = top[np.arange(len(series)), ranks]
    *sums, above_low = _excesses(series, np.log([_LOW * cuts[0], *cuts]))

    counts = np.array([above_low.sum(axis=1), *ranks])
    steps = yearly_steps(series)
    levels = sums / (counts[..., None] * steps / steps.sum(axis=1, keepdims=True))
    excesses, rarities = np.sum(sums, axis=2) / counts, 1 + rarity(series.years / counts)
    by_frequency = np.maximum(excesses[0] - excesses[1], 0.2)

    def with_excess(excess: Floats) -> tuple[Floats, Floats]:
        """The blend of the lower two that answers to frequency as a level of this steepness does, and its rarity."""
        share = (excess - excesses[1]) / by_frequency
        return (
            levels[1] + share[:, None] * (levels[0] - levels[1]),
            rarities[1] + share * (rarities[0] - rarities[1]),
        )

    like_high, its_rarity = with_excess(excesses[2])
    gradient = (levels[2] - like_high) / np.maximum(rarities[2] - its_rarity, 0.5)[:, None]
    size, its_rarity = with_excess(_FLATTENING * excesses[2])
    return Scores(size, gradient, its_rarity, excesses[2])
