"""The paper's second baseline: a Pareto tail on the peaks of clusters above a threshold."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.methods.baseline import Baseline, Batch, shape_caution
from xstablesums.estimator.series.clusters import cluster_peaks, exceedance_times
from xstablesums.estimator.tails.likelihood import PLAIN_PARETO
from xstablesums.estimator.tails.pareto import ParetoTail
from xstablesums.estimator.tails.sample_fit import fit_samples
from xstablesums.estimator.tuning import Tuning


@kernel
def _peaks(closed: Floats, thresholds: Floats, extremal_index: Floats) -> tuple[Floats, Integers]:
    """Each row's cluster peaks, and their number."""
    peaks = np.empty(closed.shape)
    counts = np.zeros(closed.shape[0], np.int64)
    for row in range(closed.shape[0]):
        if not math.isnan(extremal_index[row]):
            times = exceedance_times(closed[row], thresholds[row])
            for peak in cluster_peaks(closed[row], times, extremal_index[row]):
                peaks[row, counts[row]] = peak
                counts[row] += 1
    return peaks, counts


@dataclass(frozen=True)
class PeaksOverThreshold(Baseline):
    name = "peaks_over_threshold"
    countings = tuple(Counting)  # it finds its own clusters, and counts those even as "steps"

    k: Floats  # the number of peaks
    tail: ParetoTail
    scale_variance: Floats  # of the log scale
    scale_shape_covariance: Floats
    shape_variance: Floats

    @classmethod
    def _fit_batch(cls, batch: Batch, tuning: Tuning) -> Self:
        norms = batch.norms
        peaks, counts = _peaks(norms.closed, batch.threshold, batch.extremal_index)
        fit = fit_samples(peaks, counts, batch.threshold, PLAIN_PARETO, norms.closed.max(axis=1))
        rate = fit.size / norms.n_obs * batch.steps_per_year
        return cls(
            status=batch.status(fit),
            caution=batch.caution | shape_caution(fit.shape),
            n_obs=norms.n_obs.astype(float),
            steps_per_year=batch.steps_per_year,
            extremal_index=batch.extremal_index,
            k=fit.size,
            tail=ParetoTail(fit.location, rate, fit.scale, fit.shape),
            scale_variance=fit.covariance.scale_variance,
            scale_shape_covariance=fit.covariance.scale_shape_covariance,
            shape_variance=fit.covariance.shape_variance,
        )

    def level(self, years: Floats) -> Floats:
        return self.tail.level(years)

    def _covariance(self, years: Floats, other_years: Floats) -> Floats:
        """By the delta method, with a binomial number of peaks."""
        rise, slope = self.tail.growth(years)
        other_rise, other_slope = self.tail.growth(other_years)
        shape = self.tail.pareto_shape
        from_rate = (1 + shape * rise) * (1 + shape * other_rise) * (1 / self.k - 1 / self.n_obs)
        from_fit = (
            rise * other_rise * self.scale_variance
            + slope * other_slope * self.shape_variance
            + (rise * other_slope + other_rise * slope) * self.scale_shape_covariance
        )
        return self.tail.pareto_scale**2 * (from_rate + from_fit)
