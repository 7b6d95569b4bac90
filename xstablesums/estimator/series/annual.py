"""Annual sums and maxima of a record."""

import math
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers, kernel, vector_kernel
from xstablesums.estimator import constants
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.windows import Storms

assert constants.INDEX_POWER == 2.5  # ``_sums`` has it built in

YEARS = ("first_year", "last_year")  # their names in a result


class AnnualSums(NamedTuple):
    """Sites by years."""

    present: Floats  # the valid steps
    total: Floats
    powers: Floats  # of the values raised to ``INDEX_POWER``


@vector_kernel
def _sums(
    values: Floats,
    in_season: Booleans,
    edges: Integers,
    count: Floats,
    total: Floats,
    powers: Floats,
) -> None:
    for site in range(values.shape[0]):
        for year in range(edges.shape[1] - 1):
            steps = values[site, edges[site, year] : edges[site, year + 1]]
            inside = in_season[edges[site, year] : edges[site, year + 1]]
            valid, first, second = 0, 0.0, 0.0
            for t in range(steps.size):
                rain = np.float64(steps[t]) if (steps[t] > 0) & inside[t] else 0.0
                valid += (steps[t] == steps[t]) & inside[t]
                first += rain
                second += rain * rain * math.sqrt(rain)  # ``INDEX_POWER``, without a slow pow
            count[site, year], total[site, year], powers[site, year] = valid, first, second


def annual_sums(series: Series) -> AnnualSums:
    """Of the values: single steps, totals, or the peaks of storms."""
    timeline, of_storms = series.timeline, isinstance(series, Storms)
    sums = AnnualSums(*np.empty((3, len(series), timeline.year_starts.size)))
    in_season = timeline.along_row(timeline.in_season | of_storms)
    _sums(series.values, in_season, series.year_edges, sums.present, sums.total, sums.powers)
    return sums._replace(present=steps_by_year(series)) if of_storms else sums


def steps_by_year(series: Series) -> Floats:
    """Sites by years: the valid steps in the season."""
    timeline, rain = series.timeline, series.single_steps
    if (rain.n_obs < timeline.row_length).any():
        return annual_sums(rain).present
    whole = np.add.reduceat(
        timeline.along_row(timeline.in_season).astype(float), timeline.year_starts
    )
    return np.tile(whole, (len(series), 1))


def first_and_last_year(counts: np.ndarray, years: Integers) -> Floats:
    """Two by rows, of the years whose count is not 0. NaN for a row without any."""
    present = np.where(counts != 0, years, np.nan)
    return np.array([np.fmin.reduce(present, axis=1), np.fmax.reduce(present, axis=1)])


def years_on_record(series: Series) -> Floats:
    """Two by sites: the first and the last year with a value in the season."""
    return first_and_last_year(steps_by_year(series), series.timeline.row_years)


def annual_maxima(series: Series) -> Floats:
    """Sites by years, NaN for an incomplete year. The series must have a value for every step."""
    maxima = np.fmax.reduceat(series.values, series.timeline.year_starts, axis=1)
    complete = steps_by_year(series) >= constants.COMPLETE_YEAR * series.timeline.per_year
    return np.where(complete, np.maximum(maxima.astype(float), 0), np.nan)


@kernel
def _scale(values: Floats, edges: Integers, factors: Floats, scaled: Floats) -> None:
    for site in range(values.shape[0]):
        for year in range(edges.shape[1] - 1):
            steps = values[site, edges[site, year] : edges[site, year + 1]]
            out, factor = (
                scaled[site, edges[site, year] : edges[site, year + 1]],
                factors[site, year],
            )
            for t in range(steps.size):
                out[t] = steps[t] * factor


def scaled_by_year(series: Series, factors: Floats) -> Floats:
    """The values, each times the factor of its site and year."""
    scaled = np.zeros(series.values.shape, series.values.dtype)
    _scale(series.values, series.year_edges, factors, scaled)
    return scaled
