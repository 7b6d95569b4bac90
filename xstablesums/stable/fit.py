"""Maximum likelihood by damped Newton steps, with the index at 1 or free."""

import math

import numpy as np

from xstablesums._compile import Floats, kernel
from xstablesums.stable.grid import edge_and_width, index_at
from xstablesums.stable.table import V_MAX, V_MIN, log_density, unit_log_density

_TOLERANCE = 1e-10  # on the log likelihood still to gain
_MAX_STEPS = 200

Symmetric = tuple[float, float, float, float, float, float]  # entries 00, 01, 11, 02, 12, 22
Vector = tuple[float, float, float]


@kernel
def _likelihood(sample: Floats, location: float, scale: float, v: float, free: bool) -> tuple[float, Vector, Symmetric]:
    """Log likelihood, its gradient and minus its Hessian in (location / scale, log scale, v)."""
    a = index_at(v)
    edge, width = edge_and_width(a)
    edge_v = edge_vv = width_v = width_vv = 0.0
    if free:
        h = 1e-4
        (e0, w0), (e1, w1) = edge_and_width(index_at(v - h)), edge_and_width(index_at(v + h))
        edge_v, edge_vv = (e1 - e0) / (2 * h), (e1 - 2 * edge + e0) / h**2
        width_v, width_vv = (w1 - w0) / (2 * h), (w1 - 2 * width + w0) / h**2
    per_scale, per_width = 1 / scale, 1 / width
    total, g0, g1, g2 = -sample.size * math.log(scale), 0.0, -float(sample.size), 0.0
    h00 = h01 = h11 = h02 = h12 = h22 = 0.0
    for value in sample:
        z = (value - location) * per_scale
        y = (z - edge) * per_width
        if free:
            f, fy, fyy, fv, fvy, fvv = log_density(y, v, a)
            y_v = -(edge_v + y * width_v) * per_width
            y_vv = -(edge_vv + 2 * y_v * width_v + y * width_vv) * per_width
            fzv = (fvy + fyy * y_v - fy * width_v * per_width) * per_width
            g2 += fv + fy * y_v
            h02 += fzv
            h12 += fzv * z
            h22 -= fvv + (2 * fvy + fyy * y_v) * y_v + fy * y_vv
        else:
            f, fy, fyy = unit_log_density(y)
        fz, fzz = fy * per_width, fyy * per_width * per_width
        total += f
        g0 -= fz
        g1 -= fz * z
        h00 -= fzz
        h01 -= fzz * z + fz
        h11 -= (fzz * z + fz) * z
    return total, (g0, g1, g2), (h00, h01, h11, h02, h12, h22)


@kernel
def _ascent(g: Vector, h: Symmetric, move_index: bool) -> Vector:
    """The Newton step, with a ridge added until it points uphill."""
    g2, h02, h12, h22 = (g[2], h[3], h[4], h[5]) if move_index else (0.0, 0.0, 0.0, 1.0)
    ridge = 0.0
    for _ in range(60):
        d0 = h[0] + ridge
        l1, l2 = h[1] / d0, h02 / d0
        d1 = h[2] + ridge - l1 * h[1]
        l3 = (h12 - l1 * h02) / d1
        d2 = h22 + ridge - l2 * h02 - l3 * l3 * d1
        if d0 > 0 and d1 > 0 and d2 > 0:
            r1 = g[1] - l1 * g[0]
            s2 = (g2 - l2 * g[0] - l3 * r1) / d2
            s1 = r1 / d1 - l3 * s2
            return g[0] / d0 - l1 * s1 - l2 * s2, s1, s2
        ridge = max(4 * ridge, 0.5)
    return math.nan, math.nan, math.nan


@kernel
def _maximise(sample: Floats, location: float, scale: float, free: bool) -> tuple[float, float, float, float]:
    """Location, scale, index and log likelihood at the maximum above a start with a = 1; NaN if there is none."""
    v = 0.0
    best, g, h = _likelihood(sample, location, scale, v, free)
    for _ in range(_MAX_STEPS):
        pinned = (v <= V_MIN and g[2] < 0) or (v >= V_MAX and g[2] > 0)
        s0, s1, s2 = _ascent(g, h, free and not pinned)
        if (v <= V_MIN and s2 < 0) or (v >= V_MAX and s2 > 0):
            s0, s1, s2 = _ascent(g, h, False)
        gain = g[0] * s0 + g[1] * s1 + g[2] * s2
        if not math.isfinite(gain):
            break
        if gain < _TOLERANCE:
            v = min(max(v + s2, V_MIN), V_MAX)
            return location + s0 * scale, scale * math.exp(s1), index_at(v), best + gain / 2
        length = min(1.0, 1.5 / max(abs(s0) / 2, abs(s1), abs(s2)))
        while True:
            trial = location + length * s0 * scale, scale * math.exp(length * s1)
            trial_v = min(max(v + length * s2, V_MIN), V_MAX)
            value, trial_g, trial_h = _likelihood(sample, trial[0], trial[1], trial_v, free)
            if value > best:
                break
            length /= 3
            if length * gain < _TOLERANCE / 10:  # rounding hides whatever is left to gain
                return location, scale, index_at(v), best
        (location, scale), v, best, g, h = trial, trial_v, value, trial_g, trial_h
    return math.nan, math.nan, math.nan, math.nan


@kernel
def _start(sample: Floats) -> tuple[float, float]:
    """Location and scale from two quantiles of the lower half, where the law is steadiest."""
    ordered = sample.copy()
    gap = ordered.size // 2
    while gap:  # Shell sort: np.sort would add seconds of compiling
        for i in range(gap, ordered.size):
            value, j = ordered[i], i
            while j >= gap and ordered[j - gap] > value:
                ordered[j] = ordered[j - gap]
                j -= gap
            ordered[j] = value
        gap = 1 if gap == 2 else gap * 5 // 11
    low, middle = ordered[ordered.size // 10], ordered[ordered.size // 2]
    scale = (middle - low) / 1.5585  # the law's 10% and 50% quantiles are −0.9828 and 0.5756
    return middle - 0.5756 * scale, scale


@kernel
def fit_unit(sample: Floats) -> tuple[float, float, float]:
    """Location, scale and log likelihood with a = 1. NaN where ties leave no spread to fit."""
    location, scale = _start(sample)
    if not 1e-12 * abs(location) < scale < math.inf:
        return math.nan, math.nan, math.nan
    location, scale, _, likelihood = _maximise(sample, location, scale, np.bool_(False))
    return location, scale, likelihood


@kernel
def fit_free(sample: Floats, location: float, scale: float) -> tuple[float, float, float, float]:
    """Location, scale, index and log likelihood, starting from the fit with a = 1."""
    fit = _maximise(sample, location, scale, np.bool_(True))
    if fit[2] > 1.99:  # the table stops just short of the normal law, whose fit is explicit
        mean = variance = 0.0
        for value in sample:
            mean += value / sample.size
        for value in sample:
            variance += (value - mean) ** 2 / sample.size
        likelihood = -sample.size * (math.log(2 * math.pi * variance) + 1) / 2
        if likelihood > fit[3]:
            return mean, math.sqrt(variance / 2), 2.0, likelihood
    return fit


@kernel
def fit_rows(samples: Floats) -> Floats:
    """For each row: the free fit's location, scale and index, and the likelihood-ratio statistic for a = 1."""
    result = np.empty((4, samples.shape[0]))
    for i in range(samples.shape[0]):
        location, scale, restricted = fit_unit(samples[i])
        result[0, i], result[1, i], result[2, i], likelihood = fit_free(samples[i], location, scale)
        result[3, i] = 2 * (likelihood - restricted)
    return result
