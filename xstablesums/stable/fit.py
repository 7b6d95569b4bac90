"""Maximum likelihood, with the index at 1 or free."""

import math

import numpy as np

from xstablesums._compile import Floats, kernel, vector_kernel
from xstablesums.stable.grid import edge_and_width, index_at
from xstablesums.stable.newton import Expansion, maximise
from xstablesums.stable.table import V_MAX, V_MIN, log_density, unit_log_density

Fit = tuple[float, float, float, float]  # location, scale, index, log likelihood


@vector_kernel
def _likelihood(sample: Floats, location: float, scale: float, v: float, room: float) -> Expansion:
    """The log likelihood with its gradient (g) and minus its Hessian (h).

    Their digits are 0 for location, 1 for log scale and 2 for v = log(a / (2 − a)). f is the log density, and y a
    value's distance from the left edge of the table, in widths (see ``grid``). Letters after f, y, edge and width
    mark derivatives. ``room`` is the length of the range allowed to v; at zero, derivatives in v are skipped.
    """
    a, free = index_at(v), room > 0
    edge, width = edge_and_width(a)
    edge_v = edge_vv = width_v = width_vv = 0.0
    if free:
        h = 1e-4
        edge_below, width_below = edge_and_width(index_at(v - h))
        edge_above, width_above = edge_and_width(index_at(v + h))
        edge_v = (edge_above - edge_below) / (2 * h)
        edge_vv = (edge_above - 2 * edge + edge_below) / h**2
        width_v = (width_above - width_below) / (2 * h)
        width_vv = (width_above - 2 * width + width_below) / h**2
    per_scale, per_width = 1 / scale, 1 / width
    total, g0, g1, g2 = -sample.size * math.log(scale), 0.0, -float(sample.size), 0.0
    h00 = h01 = h11 = h02 = h12 = h22 = 0.0
    for i in range(sample.size):
        z = (sample[i] - location) * per_scale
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
def _maximise(sample: Floats, location: float, scale: float, lowest: float, highest: float) -> Fit:
    """Climb from a = 1 with the index's coordinate kept between two bounds."""
    start = (location, scale, 0.0)
    room = highest - lowest
    location, scale, v, likelihood = maximise(_likelihood, sample, room, start, (lowest, highest))
    return location, scale, index_at(v), likelihood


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
    location, scale, _, likelihood = _maximise(sample, location, scale, 0.0, 0.0)
    return location, scale, likelihood


@kernel
def fit_free(sample: Floats, location: float, scale: float) -> Fit:
    """The fit with a free index, starting from the fit with a = 1."""
    fit = _maximise(sample, location, scale, V_MIN, V_MAX)
    _, _, index, stable_likelihood = fit
    if index > 1.99:  # the table stops just short of the normal law, whose fit is explicit
        mean = variance = 0.0
        for value in sample:
            mean += value / sample.size
        for value in sample:
            variance += (value - mean) ** 2 / sample.size
        normal_likelihood = -sample.size * (math.log(2 * math.pi * variance) + 1) / 2
        if normal_likelihood > stable_likelihood:
            return mean, math.sqrt(variance / 2), 2.0, normal_likelihood
    return fit


@kernel
def fit_rows(samples: Floats) -> Floats:
    """For each row: the location, scale and index of the free fit."""
    result = np.empty((3, samples.shape[0]))
    for i in range(samples.shape[0]):
        location, scale, _ = fit_unit(samples[i])
        result[0, i], result[1, i], result[2, i], _ = fit_free(samples[i], location, scale)
    return result
