"""The GEV on yearly maxima, fitted by L-moments, as most standards prescribe."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.batching import batches
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods.baseline import shape_caution
from xstablesums.estimator.methods.protocol import Method
from xstablesums.estimator.scaling import scores
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.yearly import yearly_maxima
from xstablesums.estimator.tails.bootstrap import Draws
from xstablesums.estimator.tails.curve import Curve
from xstablesums.estimator.tails.l_moments import GevLaw
from xstablesums.estimator.tails.sample_fit import MIN_SAMPLE


@dataclass(frozen=True)
class YearlyMaxima(Method, Curve):
    name = "yearly_maxima"
    arguments = frozenset({"n_boot", "seed"})
    countings = (Counting.YEARS,)
    counting_advice = "It counts years. Leave counting out."
    takes_maxima = True
    strict_screening = True
    capped_by_longer_seasons = True

    n_blocks: Floats  # the years that count
    law: GevLaw

    @classmethod
    def yearly_sizes(cls, series: Series) -> Floats:
        return yearly_maxima(series)

    @classmethod
    def yearly_scores(cls, series: Series) -> scores.Scores:
        return scores.of_maxima(yearly_maxima(series))

    @classmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        maxima = yearly_maxima(series)
        maxima[~series.sound] = np.nan
        n_years = np.isfinite(maxima).sum(axis=1)
        law = GevLaw.fit(maxima)
        series = series.flagged(n_years < MIN_SAMPLE, Status.RECORD_TOO_SHORT)
        # A GEV has no room for a pile of years without rain.
        series = series.flagged((maxima == 0).sum(axis=1) > n_years / 4, Status.TOO_FEW_WET_STEPS)
        series = series.flagged(~(law.gev_scale > 0), Status.FIT_FAILED)
        return cls(
            status=series.status.astype(float),
            caution=series.caution | shape_caution(law.gev_shape),
            n_obs=series.n_obs.astype(float),
            steps_per_year=np.full(len(series), series.timeline.per_year),
            n_blocks=n_years.astype(float),
            law=law,
        )

    def level(self, years: Floats) -> Floats:
        return self.law.level(1 / years)

    def replicates(self, years: Floats, draws: Draws) -> Floats:
        replicates = np.empty((years.size, draws.size))
        for size in np.unique(self.n_blocks):
            for rows in batches(np.flatnonzero(self.n_blocks == size), 32 * draws.n_boot):
                law = self.law.rows(rows)
                levels = law.replicates(1 / years[rows], int(size), draws.n_boot, draws.seed)
                replicates[rows] = draws.wanted(levels)
        return np.maximum(replicates, 0)
