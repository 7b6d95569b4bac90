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
from xstablesums.estimator.tails.confidence_intervals import Curve, Draws, with_factor_error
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
    # Of durations that are fitted together: the years of their longest record, and the variance that a shorter one
    # adds to the log level. Fits of earlier releases have NaN.
    curve_years: Floats
    curve_factor_variance: Floats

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
            curve_years=n_years.astype(float),
            curve_factor_variance=np.zeros(len(series)),
        )

    def level(self, recurrence: Floats) -> Floats:
        return self.gev.level(1 / recurrence)

    def replicates(self, recurrence: Floats, draws: Draws) -> Floats:
        # Curves that differ only in location and scale, as a site's durations do, share their replicates.
        rises, years = (
            np.empty((recurrence.size, draws.size)),
            np.fmax(self.curve_years, self.n_blocks),
        )
        for size in np.unique(years):
            rows = years == size
            pairs, pair = np.unique(
                self.gev.gev_shape[rows] + 1j * recurrence[rows], return_inverse=True
            )
            found = [
                draws.wanted(self._rises(pairs[some].real, pairs[some].imag, int(size), draws))
                for some in batches(np.arange(pairs.size), 32 * draws.n_boot)
            ]
            rises[rows] = np.concatenate(found)[pair]
        replicates = np.maximum(
            self.gev.gev_location[:, None] + self.gev.gev_scale[:, None] * rises, 0
        )
        sd = np.sqrt(np.nan_to_num(self.curve_factor_variance))
        if draws.probabilities is None:
            return replicates * np.exp(sd[:, None] * draws.normal_errors(stream=2))
        widened = with_factor_error(replicates, self.level(recurrence), sd, draws.normal_errors())
        return np.where(sd[:, None] > 0, widened, replicates)

    @staticmethod
    def _rises(shape: Floats, recurrence: Floats, size: int, draws: Draws) -> Floats:
        """Replicates of the level at a location of 0 and a scale of 1."""
        return Gev(0 * shape, 1 + 0 * shape, shape).replicates(
            1 / recurrence, size, draws.n_boot, draws.seed
        )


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
    def _rises(shape: Floats, recurrence: Floats, size: int, draws: Draws) -> Floats:
        """A level's distance above a sample's mean, in its L-scales, is a pivot. So the interval is exact."""
        samples = np.random.default_rng([draws.seed, size]).gumbel(size=(draws.n_boot, size))
        mean, l_scale, _ = LMoments.of_samples(samples)
        return np.euler_gamma + np.log(2) * (np.log(recurrence)[:, None] - mean) / l_scale
