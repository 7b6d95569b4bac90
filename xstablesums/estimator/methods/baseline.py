"""What the paper's two baselines share: a threshold, the extremal index above it, and normal intervals."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods.protocol import Method
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.clusters import extremal_indices
from xstablesums.estimator.series.norms import Norms, norms_of
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.tails.bootstrap import Draws
from xstablesums.estimator.tails.curve import CurveWithCovariance
from xstablesums.estimator.tails.sample_fit import MIN_SAMPLE, SampleFit
from xstablesums.estimator.tuning import Tuning

_THRESHOLD_QUANTILE = 0.95
_HEAVIEST_SHAPE = 0.4  # the shape of rain is near 0.1, and at 0.5 it would have no variance


def shape_caution(shape: Floats) -> Integers:
    """For a shape that was fitted without a prior."""
    return np.where(shape > _HEAVIEST_SHAPE, Caution.IMPLAUSIBLE_SHAPE, 0)


class Batch(NamedTuple):
    """Some sites, each alone."""

    norms: Norms  # their rain, with the gaps closed
    caution: Integers
    steps_per_year: Floats
    threshold: Floats
    extremal_index: Floats  # NaN with too few values above the threshold

    def status(self, fit: SampleFit) -> Floats:
        return np.select(
            [np.isnan(self.extremal_index), ~(fit.size >= MIN_SAMPLE), ~fit.is_sound],
            [Status.TOO_FEW_WET_STEPS, Status.RECORD_TOO_SHORT, Status.FIT_FAILED],
        )


def _thresholds(norms: Norms) -> Floats:
    """The empirical quantile, interpolated as NumPy and R do."""
    position = (norms.n_obs - 1) * (1 - _THRESHOLD_QUANTILE)  # counted from the largest value
    rank = (position + 1e-9).astype(int)
    fraction = np.maximum(position - rank - 1e-9, 0)
    top = largest(norms.closed, rank.max() + 2)
    each = np.arange(rank.size)
    return top[each, rank] + fraction * (top[each, rank + 1] - top[each, rank])


@dataclass(frozen=True)
class Baseline(Method, CurveWithCovariance):
    extremal_index: Floats

    @classmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        fit = cls.unfitted(series)
        sound = groups.parted(series.sound[groups.members])
        for sites, tuning in sound.batches(series.timeline.row_length):
            norms = norms_of(series, sites, np.ones(len(sites)))
            thresholds = _thresholds(norms)
            indices = extremal_indices(norms.closed, thresholds, MIN_SAMPLE)
            batch = Batch(
                norms,
                series.caution[sites.members],
                fit.steps_per_year[sites.members],
                thresholds,
                indices,
            )
            fit.put(sites.members, cls._fit_batch(batch, tuning))
        return fit

    @classmethod
    @abstractmethod
    def _fit_batch(cls, batch: Batch, tuning: Tuning) -> Self: ...

    @abstractmethod
    def _covariance(self, years: Floats, other_years: Floats) -> Floats:
        """Of the errors in the levels of two periods."""

    def log_covariance(self, years: Floats, other_years: Floats) -> Floats:
        return self._covariance(years, other_years) / (self.level(years) * self.level(other_years))

    def replicates(self, years: Floats, draws: Draws) -> Floats:
        errors = np.sqrt(self._covariance(years, years))[:, None] * draws.exact_normal_errors()
        return np.maximum(self.level(years)[:, None] + errors, 0)
