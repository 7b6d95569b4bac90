"""A logarithm and an exponential without calls or branches, so that loops over them run on SIMD lanes.

The C library's functions take one number at a time, and were most of the cost of a fit. These are good to 1e-14.
"""

import math

import numpy as np

from xstablesums._compile import fused_kernel

_LOG_TWO = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a number's nearest integer in the low bits


@fused_kernel
def log(x: float) -> float:
    """For finite x > 0. Zero gives −709."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    series = 1 / 3 + t * (
        1 / 5
        + t * (1 / 7 + t * (1 / 9 + t * (1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17))))))
    )
    return np.int32(exponent) * _LOG_TWO + 2 * s * (1 + t * series)


@fused_kernel
def exp(x: float) -> float:
    """Zero below −700, and held at its value there above 700."""
    inside = x if x > -700 else -700.0
    inside = inside if inside < 700 else 700.0
    shifted = inside * (1 / _LOG_TWO) + _ROUNDER
    r = inside - (shifted - _ROUNDER) * _LOG_TWO
    t = r * r
    even = 1 + t * (1 / 2 + t * (1 / 24 + t * (1 / 720 + t * (1 / 40320 + t * (1 / 3628800)))))
    odd = 1 + t * (1 / 6 + t * (1 / 120 + t * (1 / 5040 + t * (1 / 362880 + t * (1 / 39916800)))))
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return (even + r * odd) * power if x > -700 else 0.0
