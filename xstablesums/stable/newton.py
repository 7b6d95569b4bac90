"""Damped Newton ascent for any likelihood with a location, a scale and one bounded shape."""

import math
from collections.abc import Callable

import numpy as np

from xstablesums._compile import Floats, kernel, template

_TOLERANCE = (
    1e-6  # on the gain of the last step, which is taken unchecked and leaves about its square
)
_MAX_STEPS = 200

Vector = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]  # entries 00, 01, 11, 02, 12, 22
# A log likelihood, its gradient and minus its Hessian in (location / scale, log scale, shape).
Expansion = tuple[float, Vector, Symmetric]


@kernel
def _ascent(g: Vector, h: Symmetric, move_shape: bool | np.bool_) -> Vector:
    """The Newton step, with a ridge added until it points uphill."""
    g2, h02, h12, h22 = (g[2], h[3], h[4], h[5]) if move_shape else (0.0, 0.0, 0.0, 1.0)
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


@template
def maximise(
    likelihood: Callable[..., Expansion],
    sample: Floats,
    option: float,
    start: Vector,
    bounds: tuple[float, float],
) -> tuple[float, float, float, float]:
    """Location, scale, shape and value at the maximum of likelihood(sample, *parameters, option); NaN if none."""
    location, scale, shape = start
    lowest, highest = bounds
    best, g, h = likelihood(sample, location, scale, shape, option)
    found = False
    for _ in range(_MAX_STEPS):
        s0, s1, s2 = _ascent(
            g, h, not ((shape <= lowest and g[2] <= 0) or (shape >= highest and g[2] >= 0))
        )
        if (shape <= lowest and s2 < 0) or (shape >= highest and s2 > 0):
            s0, s1, s2 = _ascent(g, h, np.bool_(False))  # a literal would be compiled apart
        gain = g[0] * s0 + g[1] * s1 + g[2] * s2
        if not math.isfinite(gain + best):
            break
        length = min(1.0, 1.5 / max(abs(s0) / 2, abs(s1), abs(s2)))
        while True:
            trial = (
                location + length * s0 * scale,
                scale * math.exp(length * s1),
                min(max(shape + length * s2, lowest), highest),
            )
            found = length * gain < _TOLERANCE
            if found:
                break
            value, g, h = likelihood(sample, trial[0], trial[1], trial[2], option)
            if value > best:
                best = value
                break
            length /= 3
        location, scale, shape = trial
        if found:
            break
    return (location, scale, shape, best) if found else (math.nan, math.nan, math.nan, math.nan)
