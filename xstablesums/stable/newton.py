"""Damped Newton ascent for any likelihood with a location, a scale and one bounded shape."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from xstablesums._compile import Floats, inner_kernel, template

# The least gain worth checking. The last step is taken unchecked and leaves about its square.
_TOLERANCE = 1e-6
_MAX_STEPS = 200

Vector = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]  # entries 00, 01, 11, 02, 12, 22
# A log likelihood, its gradient and minus its Hessian in (location / scale, log scale, shape).
Expansion = tuple[float, Vector, Symmetric]


@inner_kernel
def _ascent(g: Vector, h: Symmetric, move_shape: bool | np.bool_) -> Vector:
    """The Newton step, with a ridge added until it points uphill. Solved by an LDL' factoring."""
    g0, g1, g2 = g
    h00, h01, h11, h02, h12, h22 = h
    if not move_shape:
        g2, h02, h12, h22 = 0.0, 0.0, 0.0, 1.0
    ridge = 0.0
    for _ in range(60):
        d0 = h00 + ridge
        l10 = h01 / d0
        l20 = h02 / d0
        d1 = h11 + ridge - l10 * h01
        l21 = (h12 - l10 * h02) / d1
        d2 = h22 + ridge - l20 * h02 - l21 * l21 * d1
        if d0 > 0 and d1 > 0 and d2 > 0:
            r1 = g1 - l10 * g0
            s2 = (g2 - l20 * g0 - l21 * r1) / d2
            s1 = r1 / d1 - l21 * s2
            s0 = g0 / d0 - l10 * s1 - l20 * s2
            return s0, s1, s2
        ridge = max(4 * ridge, 0.5)
    return math.nan, math.nan, math.nan


@template
def maximise(
    likelihood: Callable[..., Expansion],
    sample: Floats,
    option: Any,
    start: Vector,
    bounds: tuple[float, float],
) -> tuple[float, float, float, float]:
    """Location, scale, shape and value at the maximum of likelihood(sample, *parameters, option); NaN if none."""
    location, scale, shape = start
    lowest, highest = bounds
    best, g, h = likelihood(sample, location, scale, shape, option)
    found = False
    for _ in range(_MAX_STEPS):
        g0, g1, g2 = g
        held_at_bound = (shape <= lowest and g2 <= 0) or (shape >= highest and g2 >= 0)
        s0, s1, s2 = _ascent(g, h, not held_at_bound)
        if (shape <= lowest and s2 < 0) or (shape >= highest and s2 > 0):
            s0, s1, s2 = _ascent(g, h, np.bool_(False))  # a literal would be compiled apart
        gain = g0 * s0 + g1 * s1 + g2 * s2
        if not math.isfinite(gain + best):
            break
        length = min(1.0, 1.5 / max(abs(s0) / 2, abs(s1), abs(s2)))
        while True:
            new_location = location + length * s0 * scale
            new_scale = scale * math.exp(length * s1)
            new_shape = min(max(shape + length * s2, lowest), highest)
            found = length * gain < _TOLERANCE
            if found:
                break
            value, g, h = likelihood(sample, new_location, new_scale, new_shape, option)
            if value > best:
                best = value
                break
            length /= 3
        location, scale, shape = new_location, new_scale, new_shape
        if found:
            break
    return (location, scale, shape, best) if found else (math.nan, math.nan, math.nan, math.nan)
