"""From a record's evidence and what was known beforehand, to a scaling."""

from typing import NamedTuple

import numpy as np

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.scaling.evidence import Evidence

# The gradient's deviation over the whole range of the covariate, in a record of a century. So units do not matter.
_GRADIENT = 0.0165
# Most gradients are far smaller and a few are larger, so the error allows for this share of what is held back.
_USUAL = 0.82
_RARITIES_ALIKE = 4.0  # a prior on the scaling holds for periods this far from the horizon too
_CLEAR = 2.5  # errors; a scaling that is nearer to zero may well be smaller than its error
_MATERIAL = 0.03  # what that error does to the log level at the record's end
_LARGE = 0.06  # beyond this, even a clear scaling is more likely a break in the record, and must be clearer still


class Prior(NamedTuple):
    """Of the log scaling at the horizon, for each site. NaN where nothing is known."""

    mean: Floats
    deviation: Floats


def gradient_deviation(evidence: Evidence) -> Floats:
    """What is expected of the gradient, which one site can seldom show. A longer record spans more change."""
    return (
        _GRADIENT
        * (evidence.years_spanned / 100) ** 0.75
        / (evidence.covariate_max - evidence.covariate_min)
    )


def settled(evidence: Evidence, prior: Prior) -> tuple[Scaling, Flags]:
    """And whether the scaling is so uncertain that ignoring it may give the better level."""
    expected = np.fmin(gradient_deviation(evidence), prior.deviation / _RARITIES_ALIKE)
    kept = expected**2 / (expected**2 + evidence.gradient_error**2)
    gradient, lever = kept * evidence.gradient, -evidence.pivot
    variance = (kept * evidence.gradient_error) ** 2 + ((1 - kept) * _USUAL * expected) ** 2
    own_variance = evidence.slope_error**2 + lever**2 * variance
    both = np.array([evidence.slope + lever * gradient, gradient])
    matrix = np.array([[own_variance, lever * variance], [lever * variance, variance]])
    gain = np.nan_to_num(matrix[0] / (own_variance + prior.deviation**2))
    both += gain * np.nan_to_num(prior.mean - both[0])
    matrix -= gain[:, None] * matrix[0]

    error, gradient_error = np.sqrt(np.maximum([matrix[0, 0], matrix[1, 1]], 0))
    scaling = Scaling(
        log_scaling=both[0],
        log_scaling_error=error,
        covariate_mean=evidence.covariate_mean,
        covariate_min=evidence.covariate_min,
        covariate_max=evidence.covariate_max,
        gradient=both[1],
        gradient_error=gradient_error,
        gradient_correlation=np.clip(
            matrix[0, 1] / np.maximum(error * gradient_error, 1e-300), -1, 1
        ),
        steepness=evidence.steepness,
    )
    effect = error * scaling.width / 2
    is_noise = np.abs(both[0]) < _CLEAR * error * np.maximum(effect / _LARGE, 1) ** 2
    return scaling, is_noise & (effect > _MATERIAL) & (gain[0] < 0.5)
