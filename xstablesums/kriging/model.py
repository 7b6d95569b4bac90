"""The model of a field that is seen with noise, and its fit by marginal likelihood.

A value is a regression on some predictors, plus a smooth field, plus what is the site's own, plus a sampling error.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from xstablesums._compile import Floats, Integers
from xstablesums.kriging.sphere import distances

SAME_PLACE = 1e-3  # km
_POWERS = (0.5, 1.9)
# Of the logs of the field's deviation, the sites' own deviation, the range and the power.
_PRIOR_SPREADS = np.array([1.0, 1.0, 1.2, 0.3])
_USUAL_POWER = 1.2


class Decay(NamedTuple):
    """``height × exp(−(distance / range)^power)``."""

    height: float
    range: float  # km
    power: float

    def at(self, km: Floats) -> Floats:
        return self.height * np.exp(-((km / self.range) ** self.power))

    def raised_to(self, exponent: float) -> "Decay":
        return Decay(self.height**exponent, self.range * exponent ** (-1 / self.power), self.power)


@dataclass(frozen=True)
class Observations:
    """One row for each site."""

    points: Floats
    design: Floats  # a column of ones, and then the predictors
    spans: Floats  # when each record starts and ends; errors are shared only over a common time
    values: Floats
    noise: Floats  # the variance of the sampling error
    own: Floats  # variance that the site has beyond the usual, since it is unlike the others

    def rows(self, chosen: Integers) -> "Observations":
        return Observations(*(column[chosen] for column in vars(self).values()))


class Prior(NamedTuple):
    """What is expected of a field, loosely."""

    mean: float
    mean_deviation: float
    slope_deviation: float  # for each standard deviation of a predictor
    field_deviation: float
    own_deviation: float


class Model(NamedTuple):
    field: Decay  # its covariance
    own: float  # the variance of what is each site's own
    noise: Decay  # the correlation of the sampling errors of two records of the same years
    coefficients: Floats
    coefficient_covariance: Floats


def overlaps(spans: Floats) -> Floats:
    """Between all pairs: the common time, over the geometric mean of their own."""
    start, end = spans.T
    common = np.minimum(end[:, None], end) - np.maximum(start[:, None], start)
    return np.maximum(common, 0) / np.sqrt(np.outer(end - start, end - start))


def noise_covariance(sites: Observations, noise: Decay) -> Floats:
    correlation = noise.at(distances(sites.points)) * overlaps(sites.spans)
    np.fill_diagonal(correlation, 1)
    return correlation * np.sqrt(np.outer(sites.noise, sites.noise))


def _inverse(covariance: Floats) -> tuple[Floats, float]:
    """With half the log of its determinant."""
    factor = linalg.cholesky(covariance, lower=True, check_finite=False)
    half = np.tril(linalg.lapack.dpotri(factor, lower=True)[0])
    return half + np.tril(half, -1).T, np.log(factor.diagonal()).sum()


def fit_model(sites: Observations, noise: Decay, prior: Prior) -> Model:
    """The most probable constants, with the regression integrated out. The cost grows with the cube of the sites."""
    from scipy.optimize import minimize  # on use: it is slow to import

    km, design, misses = distances(sites.points), sites.design, sites.values - prior.mean
    log_km = np.log(np.maximum(km, SAME_PLACE))
    of_slopes = np.full(design.shape[1] - 1, prior.slope_deviation)
    of_coefficients = np.append(prior.mean_deviation, of_slopes) ** 2
    known = (
        noise_covariance(sites, noise) + np.diag(sites.own) + design * of_coefficients @ design.T
    )
    usual_range = np.clip(np.median(km) / 2, 20, 500)
    expected = np.log([prior.field_deviation, prior.own_deviation, usual_range, _USUAL_POWER])

    def parts(logs: Floats) -> tuple[Floats, Floats, float]:
        """The field's covariance, the log of its exponent, and the sites' own variance."""
        log_exponent = np.exp(logs[3]) * (log_km - logs[2])
        return np.exp(2 * logs[0] - np.exp(log_exponent)), log_exponent, np.exp(2 * logs[1])

    def cost(logs: Floats) -> tuple[float, Floats]:
        field, log_exponent, own = parts(logs)
        inverse, half_log_determinant = _inverse(known + field + own * np.eye(len(km)))
        weighted, surprise = inverse @ misses, (logs - expected) / _PRIOR_SPREADS
        slack = inverse - np.outer(weighted, weighted)
        of_field = slack * field
        of_decay = of_field * np.exp(log_exponent) / 2
        slopes = [of_field.sum(), own * slack.trace(), np.exp(logs[3]) * of_decay.sum()]
        gradient = np.append(slopes, -(of_decay * log_exponent).sum()) + surprise / _PRIOR_SPREADS
        return half_log_determinant + (misses @ weighted + surprise @ surprise) / 2, gradient

    bounds = [*((each - 5, each + 5) for each in expected[:3]), tuple(np.log(_POWERS))]
    logs = minimize(cost, expected, jac=True, bounds=bounds, options={"ftol": 1e-7}).x
    field, _, own = parts(logs)
    inverse, _ = _inverse(known + field + own * np.eye(len(km)))
    gain = (design * of_coefficients).T @ inverse
    coefficients = gain @ misses
    coefficients[0] += prior.mean
    covariance = np.diag(of_coefficients) - gain @ (design * of_coefficients)
    return Model(
        Decay(np.exp(2 * logs[0]), *np.exp(logs[2:])), own, noise, coefficients, covariance
    )
