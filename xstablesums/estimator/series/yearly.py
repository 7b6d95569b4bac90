"""What each year of a record holds."""

import numpy as np

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.series import Series

COMPLETE = 0.9  # the share of its season's steps that a year must have for its maximum to count


def steps_present(series: Series) -> Floats:
    """Sites by years: the valid steps in the season."""
    timeline = series.timeline
    present = ~series.single_steps.missing & timeline.along_row(timeline.in_season)
    return np.add.reduceat(present, timeline.year_starts, axis=1, dtype=np.int64)


def complete_years(series: Series) -> Flags:
    return steps_present(series) >= COMPLETE * series.timeline.per_year


def yearly_maxima(series: Series) -> Floats:
    """Sites by years, NaN for an incomplete year. The series must have a value for every step."""
    maxima = np.fmax.reduceat(series.values, series.timeline.year_starts, axis=1)
    return np.where(complete_years(series), np.maximum(maxima.astype(float), 0), np.nan)
