"""Maximum likelihood for the generalised Pareto and generalised extreme value laws."""

import math
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats, Integers, kernel, vector_kernel
from xstablesums.stable import simd
from xstablesums.stable.newton import Expansion, maximise


class Model(NamedTuple):
    """The law to fit, and a normal prior on its shape."""

    of_maxima: bool  # the GEV, or else the generalised Pareto law
    prior_shape: float  # also where the search for a Pareto shape starts
    prior_precision: float  # one over the prior's variance; 0 for none


MAXIMA = Model(True, 0.0, 0.0)
PLAIN_PARETO = Model(False, 0.19, 0.0)
SHAPE_RANGE = (-0.95, 3.0)  # the likelihood is unbounded below −1


@vector_kernel
def likelihood(
    sample: Floats, location: float, scale: float, shape: float, model: Model
) -> Expansion:
    """Both densities are exp(−(1 + shape) y) / scale in y = log(1 + shape z) / shape; the GEV's has one more factor.

    Here z is a standardised value and f its log density. A suffix names a derivative: in y, z or the shape s.
    The sums g and h are the gradient and minus the Hessian, indexed as in ``newton.Expansion``.
    """
    precision = model.prior_precision
    total = -sample.size * math.log(scale) - precision * (shape - model.prior_shape) ** 2 / 2
    g0, g1, g2 = 0.0, -float(sample.size), -precision * (shape - model.prior_shape)
    h00, h01, h11, h02, h12, h22 = 0.0, 0.0, 0.0, 0.0, 0.0, precision
    per_scale, per_shape, outside = 1 / scale, 1 / shape, 0
    for i in range(sample.size):
        z = (sample[i] - location) * per_scale
        t = shape * z
        r, tiny = 1 / (1 + t), abs(t) < 1e-3
        outside += t <= -1
        y = z * (1 - t * (0.5 - t * (1 / 3))) if tiny else simd.log(1 + t) * per_shape
        ys = z * z * (t * (2 / 3 - 0.75 * t) - 0.5) if tiny else (z * r - y) * per_shape
        yss = z * z * z * (2 / 3 - 1.5 * t) if tiny else -(z * z * r * r + 2 * ys) * per_shape
        tail = simd.exp(-y) if model.of_maxima else 0.0
        fy = tail - 1 - shape
        fz, fzz, fzs = fy * r, -(tail + fy * shape) * r * r, -(tail * ys + 1 + fy * z * r) * r
        total -= (1 + shape) * y + tail
        g0 -= fz
        g1 -= fz * z
        g2 += fy * ys - y
        h00 -= fzz
        h01 -= fzz * z + fz
        h11 -= (fzz * z + fz) * z
        h02 += fzs
        h12 += fzs * z
        h22 += (tail * ys + 2) * ys - fy * yss
    if not model.of_maxima:  # the threshold stays where it is
        g0, h00, h01, h02 = 0.0, 1.0, 0.0, 0.0
    return -math.inf if outside else total, (g0, g1, g2), (h00, h01, h11, h02, h12, h22)


@kernel
def fit_rows(samples: Floats, sizes: Integers, model: Model, weights: Floats, fits: Floats) -> None:
    """Fit the first ``sizes`` values of each row, with the prior's precision times that row's weight.

    Each row of ``fits`` gets the location, scale and shape. Its first entry must hold a threshold below the whole
    sample, which is the Pareto law's location. A row without values gets NaN.
    """
    for i in range(sizes.size):
        sample, fit = samples[i, : sizes[i]], fits[i]
        threshold, mean, square = fit[0], 0.0, 0.0
        for value in sample:
            mean += value - threshold
            square += (value - threshold) * (value - threshold)
        mean, square = mean / sample.size, square / sample.size
        if model.of_maxima:  # Gumbel's moment fit, whose support is the whole line
            scale = math.sqrt(6 * (square - mean * mean)) / math.pi
            start = (threshold + mean - np.euler_gamma * scale, scale, 0.0)
        else:
            start = (threshold, mean * (1 - model.prior_shape), model.prior_shape)
        own = Model(model.of_maxima, model.prior_shape, model.prior_precision * weights[i])
        fit[0], fit[1], fit[2], _ = maximise(likelihood, sample, own, start, SHAPE_RANGE)


def _not_zero(shape: Floats) -> Floats:
    return np.where(np.abs(shape) < 1e-7, 1e-7, shape)


def standard_rise(shape: Floats, log_ratio: Floats) -> Floats:
    """(ratio^shape − 1) / shape, the standard quantile of both laws."""
    shape = _not_zero(shape)
    return np.expm1(shape * log_ratio) / shape


def growth(shape: Floats, log_ratio: Floats) -> tuple[Floats, Floats]:
    """``standard_rise``, and its derivative in the shape."""
    shape = _not_zero(shape)
    value = np.expm1(shape * log_ratio) / shape
    return value, (log_ratio * (1 + shape * value) - value) / shape
