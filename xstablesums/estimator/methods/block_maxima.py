"""The paper's two baselines: block maxima and peaks over threshold, with delta-method intervals."""

import math

import numpy as np
from scipy import special

from xstablesums._compile import Floats, Integers, kernel
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups, Steps, Table
from xstablesums.estimator.series.clusters import cluster_peaks, exceedance_times, extremal_index
from xstablesums.estimator.series.norms import Norms, norms_of
from xstablesums.estimator.series.ranking import largest
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.tails import bootstrap, pilot
from xstablesums.estimator.tails import likelihood as extreme_value
from xstablesums.estimator.tails.likelihood import MAXIMA, SHAPE_RANGE, growth

THRESHOLD_QUANTILE = 0.95
DEFAULT_BLOCK_LENGTH = 20
# Covariances of (location / scale, log scale, shape), in the order of newton.Symmetric.
COVARIANCES = (
    "location_variance",
    "location_scale_covariance",
    "scale_variance",
    "location_shape_covariance",
    "scale_shape_covariance",
    "shape_variance",
)

_MIN_SAMPLE = 10
_MAX_UNSEEN = 7  # none of so many would be seen once in a thousand records


@kernel
def _block_maxima(series: Floats, ends: Integers, length: int) -> Floats:
    maxima, count, start = np.zeros(series.size // length), 0, 0
    for end in ends:
        for t in range((end - start) // length * length):
            maxima[count + t // length] = max(maxima[count + t // length], series[start + t])
        count, start = count + (end - start) // length, end
    return maxima[:count]


@kernel
def _fit_series(series: Floats, ends: Integers, thresholds: Floats, length: int) -> Floats:
    """By row: θ, sample size, location, scale, shape and the information. A length of 0 asks for peaks."""
    result = np.full((series.shape[0], 11), math.nan)
    for i in range(series.shape[0]):
        times, out = exceedance_times(series[i], thresholds[i]), result[i]
        if times.size < _MIN_SAMPLE:
            continue
        out[0] = extremal_index(times)
        sample = (
            _block_maxima(series[i], ends[i], length)
            if length
            else cluster_peaks(series[i], times, out[0])
        )
        out[1] = sample.size
        if sample.size >= _MIN_SAMPLE:
            model = MAXIMA if length else 0.0
            out[2], out[3], out[4] = extreme_value.fit(sample, thresholds[i], model)
            information = extreme_value.likelihood(sample, out[2], out[3], out[4], model)[2]
            for j in range(6):
                out[5 + j] = information[j]
    return result


def _thresholds(norms: Norms) -> Floats:
    """The empirical quantile, interpolated as NumPy and R do."""
    position = (norms.n_obs - 1) * (1 - THRESHOLD_QUANTILE)
    rank, each = (position + 1e-9).astype(int), np.arange(len(position))
    top = largest(norms.series, rank.max() + 2)
    return top[each, rank] + np.maximum(position - rank - 1e-9, 0) * (
        top[each, rank + 1] - top[each, rank]
    )


def _fit_batch(norms: Norms, steps: Steps, length: int) -> Table:
    theta, size, location, scale, shape, a, b, c, d, e, f = _fit_series(
        norms.series, norms.ends, _thresholds(norms), length
    ).T
    cofactors = (
        c * f - e * e,
        d * e - b * f,
        a * f - d * d,
        b * e - c * d,
        b * d - a * e,
        a * c - b * b,
    )
    determinant = a * cofactors[0] + b * cofactors[1] + d * cofactors[3]
    regular = (
        (determinant > 0) & (cofactors[5] > 0) & (shape > SHAPE_RANGE[0]) & (shape < SHAPE_RANGE[1])
    )
    # A fit that expects the largest value to have been passed many times over is contradicted by its own record.
    beyond = np.maximum(1 + shape * (norms.series.max(axis=1) - location) / scale, 0) ** (
        -1 / shape
    )
    regular &= size * beyond < _MAX_UNSEEN
    status = np.select(
        [np.isnan(theta), size < _MIN_SAMPLE, ~regular],
        [Status.TOO_FEW_WET_STEPS, Status.RECORD_TOO_SHORT, Status.FIT_FAILED],
    )
    fit = {
        name: cofactor / determinant for name, cofactor in zip(COVARIANCES, cofactors, strict=True)
    }
    fit |= {"status": status, "extremal_index": theta}
    if length:
        fit |= {"block_length": np.full(size.size, length), "n_blocks": size}
        return fit | {"gev_location": location, "gev_scale": scale, "gev_shape": shape}
    fit |= {"k": size, "exceedance_rate": size / norms.n_obs * steps.per_year}
    return fit | {"threshold": location, "pareto_scale": scale, "pareto_shape": shape}


def fit_sites(
    values: Floats, groups: Groups, steps: Steps, settings: Settings, result: Table
) -> None:
    """Fill in ``result``; each group is one site."""
    result["status"][:], result["n_obs"][:] = screen(values, steps)
    sound = groups.take(np.flatnonzero(result["status"][groups.members] == Status.GOOD))
    for batch, tuning in sound.batches(values.shape[1]):
        length = (
            (tuning.block_length or DEFAULT_BLOCK_LENGTH)
            if settings.method == "block_maxima"
            else 0
        )
        found = _fit_batch(norms_of(values, batch, np.ones(len(batch)), steps), steps, length)
        for name in found.keys() & result.keys():
            result[name][batch.members] = found[name]


def _gev_growth(fit: Table, years: Floats) -> tuple[Floats, Floats]:
    """A block's maximum stays below a level as b θ independent steps would."""
    steps = fit["block_length"] * fit["extremal_index"]
    return growth(
        fit["gev_shape"], -np.log(-steps * np.log1p(-1 / (years * fit["steps_per_year"])))
    )


def level(fit: Table, years: Floats) -> Floats:
    if "gev_shape" in fit:
        return fit["gev_location"] + fit["gev_scale"] * _gev_growth(fit, years)[0]
    return pilot.level(fit, years)


def replicates(
    fit: Table, years: Floats, settings: Settings, shares: Floats | None = None
) -> Floats:
    """Normal replicates of each level on a new last axis, or their exact percentiles at ``shares``."""
    if "gev_shape" in fit:
        scale, (rise, slope) = fit["gev_scale"], _gev_growth(fit, years)
        variance = fit["location_variance"] + 2 * (
            rise * fit["location_scale_covariance"] + slope * fit["location_shape_covariance"]
        )
    else:
        scale = fit["pareto_scale"]
        rise, slope = growth(fit["pareto_shape"], np.log(fit["exceedance_rate"] * years))
        variance = (1 + fit["pareto_shape"] * rise) ** 2 * (1 / fit["k"] - 1 / fit["n_obs"])
    variance = variance + rise**2 * fit["scale_variance"] + slope**2 * fit["shape_variance"]
    variance += 2 * rise * slope * fit["scale_shape_covariance"]
    errors = (
        bootstrap.normal_errors(settings.n_boot, settings.seed)
        if shares is None
        else special.ndtri(shares)
    )
    return np.maximum(level(fit, years)[:, None] + (scale * np.sqrt(variance))[:, None] * errors, 0)
