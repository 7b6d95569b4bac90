"""Plain maximum likelihood on a sample of maxima or peaks at each site, with the covariance of its errors."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Flags, Floats, Integers, kernel
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.tails import likelihood

MIN_SAMPLE = 10

_MAX_UNSEEN = 7  # none of so many would be seen once in a thousand records


@dataclass(frozen=True)
class Covariance(Columns):
    """Of the location (in scales), the log scale and the shape."""

    location_variance: Floats
    location_scale_covariance: Floats
    scale_variance: Floats
    location_shape_covariance: Floats
    scale_shape_covariance: Floats
    shape_variance: Floats

    @classmethod
    def from_information(cls, information: Floats) -> tuple[Self, Flags]:
        """Invert each row's matrix, given in the order of these fields. Also whether it marks a true maximum."""
        a, b, c, d, e, f = information.T
        first_row = np.array([c * f - e * e, d * e - b * f, b * e - c * d])
        determinant = a * first_row[0] + b * first_row[1] + d * first_row[2]
        minor = a * c - b * b
        cofactors = [first_row[0], first_row[1], a * f - d * d, first_row[2], b * d - a * e, minor]
        return cls(*(np.array(cofactors) / determinant)), (determinant > 0) & (minor > 0)


class SampleFit(NamedTuple):
    size: Floats
    location: Floats
    scale: Floats
    shape: Floats
    covariance: Covariance
    is_sound: Flags


@kernel
def _information(samples: Floats, sizes: Integers, model: likelihood.Model, fits: Floats) -> Floats:
    information = np.empty((sizes.size, 6))
    for i in range(sizes.size):
        sample, fit = samples[i, : sizes[i]], fits[i]
        _, _, entries = likelihood.likelihood(sample, fit[0], fit[1], fit[2], model)
        for j in range(6):
            information[i, j] = entries[j] if fit[1] == fit[1] else math.nan
    return information


def fit_samples(
    samples: Floats, sizes: Integers, origins: Floats, model: likelihood.Model, record: Floats
) -> SampleFit:
    """Fit the first ``sizes`` values of each row. ``origins`` are thresholds, and ``record`` the largest rain seen."""
    used, fits = np.where(sizes >= MIN_SAMPLE, sizes, 0), np.column_stack([origins] * 3)
    likelihood.fit_rows(samples, used, model, np.ones(sizes.size), fits)
    (location, scale, shape), information = fits.T, _information(samples, used, model, fits)
    covariance, at_maximum = Covariance.from_information(information)
    lowest, highest = likelihood.SHAPE_RANGE
    # A fit that expects the record to have been passed many times over is contradicted by its own data.
    chance_beyond = np.maximum(1 + shape * (record - location) / scale, 0) ** (-1 / shape)
    plausible = sizes * chance_beyond < _MAX_UNSEEN
    is_sound = at_maximum & (shape > lowest) & (shape < highest) & plausible
    size = np.where(sizes > 0, sizes, np.nan)
    return SampleFit(size, location, scale, shape, covariance, is_sound)
