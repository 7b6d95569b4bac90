"""The generalised extreme value (GEV) distribution of the annual maxima by L-moments, and Gumbel's case of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import constants
from xstablesums.estimator.columns import batches
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods.base import Method, shape_caution
from xstablesums.estimator.scaling import scores
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.annual import annual_maxima
from xstablesums.estimator.tails.confidence_intervals import Curve, Draws
from xstablesums.estimator.tails.gev import Gev, LMoments


@dataclass(frozen=True)
class AnnualMaxima(Method, Curve):
    name = "yearly_maxima"
    algorithm = 6
    smooth_algorithm = 8
    regional_algorithm = 10
    joint_algorithm = 11
    arguments = frozenset({"n_boot", "seed"})
    countings = (Counting.YEARS,)
    counting_advice = "It counts years. Leave counting out."
    takes_maxima = True
    strict_screening = True
    capped_by_longer_seasons = True

    n_blocks: Floats  # the years that count
    gev: Gev

    @classmethod
    def annual_index(cls, series: Series) -> Floats:
        return annual_maxima(series)

    @classmethod
    def annual_scores(cls, series: Series, rare_storms: float) -> scores.BothScores:
        return scores.of_maxima(annual_maxima(series))

    @classmethod
    def distribution(cls, maxima: Floats) -> Gev:
        return Gev.fit(maxima)

    @classmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        maxima = annual_maxima(series)
        maxima[~series.usable] = np.nan
        n_years = np.isfinite(maxima).sum(axis=1)
        gev = cls.distribution(maxima)
        series = series.flagged(n_years < constants.MIN_SAMPLE, Status.RECORD_TOO_SHORT)
        # A GEV cannot describe many years without rain.
        series = series.flagged(
            (maxima == 0).sum(axis=1) > constants.MAX_DRY_YEARS * n_years, Status.TOO_FEW_WET_STEPS
        )
        series = series.flagged(~(gev.gev_scale > 0), Status.FIT_FAILED)
        return cls(
            status=series.status.astype(float),
            caution=series.caution | shape_caution(gev.gev_shape),
            n_obs=series.n_obs.astype(float),
            steps_per_year=np.full(len(series), series.timeline.per_year),
            n_blocks=n_years.astype(float),
            gev=gev,
        )

    def level(self, recurrence: Floats) -> Floats:
        return self.gev.level(1 / recurrence)

    def replicates(self, recurrence: Floats, draws: Draws) -> Floats:
        replicates = np.empty((recurrence.size, draws.size))
        for size in np.unique(self.n_blocks):
            for rows in batches(np.flatnonzero(self.n_blocks == size), 32 * draws.n_boot):
                levels = self._replicates(self.gev.rows(rows), recurrence[rows], int(size), draws)
                replicates[rows] = draws.wanted(levels)
        return np.maximum(replicates, 0)

    @staticmethod
    def _replicates(gev: Gev, recurrence: Floats, size: int, draws: Draws) -> Floats:
        return gev.replicates(1 / recurrence, size, draws.n_boot, draws.seed)


@dataclass(frozen=True)
class Gumbel(AnnualMaxima):
    name = "gumbel"
    algorithm = 12
    joint_algorithm = 13
    smooth_algorithm = regional_algorithm = 0
    l_skewness = np.log2(9 / 8)

    @classmethod
    def distribution(cls, maxima: Floats) -> Gev:
        standard = LMoments(*np.array([np.euler_gamma, np.log(2), cls.l_skewness]))
        return Gev.matching(LMoments.of_samples(maxima), np.zeros(len(maxima)), standard)

    @staticmethod
    def _replicates(gev: Gev, recurrence: Floats, size: int, draws: Draws) -> Floats:
        """A level's distance above a sample's mean, in its L-scales, is a pivot. So the interval is exact."""
        samples = np.random.default_rng([draws.seed, size]).gumbel(size=(draws.n_boot, size))
        mean, l_scale, _ = LMoments.of_samples(samples)
        rises = np.euler_gamma + np.log(2) * (np.log(recurrence)[:, None] - mean) / l_scale
        return gev.gev_location[:, None] + gev.gev_scale[:, None] * rises
