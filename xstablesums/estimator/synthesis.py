"""One estimate from those of several data sets, on a scale where their errors are about normal.

The data sets lie along the last axis, with NaN where one has no answer. Variances and reaches have a first axis too,
for the way down and the way up, since errors may be skewed.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from xstablesums._compile import Floats


class Combined(NamedTuple):
    mean: Floats
    reach: Floats  # from the mean to its bounds
    range: Floats  # from the mean to the bounds of one more data set's true value


def _moments(values: Floats, variances: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The count, the mean, the variance between the estimates, and the mean variance of their errors."""
    known = np.isfinite(values)
    count = known.sum(axis=-1)
    mean = np.where(known, values, 0).sum(axis=-1) / count
    between = np.where(known, (values - mean[..., None]) ** 2, 0).sum(axis=-1) / np.maximum(
        count - 1, 1
    )
    return count, mean, between, np.where(known, variances, 0).sum(axis=-1) / count


def of_models(values: Floats, variances: Floats, confidence: float) -> Combined:
    """Random effects with one vote each, so that a model with many members cannot outvote the others.

    The mean has Student's interval (Hartung and Knapp 2001), but no less than the models' own errors give.
    """
    count, mean, between, within = _moments(values, variances)
    share = 0.5 + confidence / 2
    student = special.stdtrit(count - 1, share)
    reach = np.fmax(
        student * np.sqrt(between / count), special.ndtri(share) * np.sqrt(within / count)
    )
    # A few noisy models cannot show that they do not differ at all.
    spread = np.sqrt(np.maximum(between - within, within / np.sqrt(2 * (count - 1))))
    return Combined(mean, reach, np.hypot(reach, student * spread))


def of_observations(values: Floats, variances: Floats, confidence: float) -> Combined:
    """They see the same weather, so their errors do not average out. How they differ adds to those."""
    _, mean, between, within = _moments(values, variances)
    reach = special.ndtri(0.5 + confidence / 2) * np.sqrt(within + between)
    return Combined(mean, reach, reach)


def joined(models: Combined, observed: Combined) -> Combined:
    """By their precisions. The world is like one more model, so the models count by their range."""
    reaches = np.array([np.fmax(models.range, models.reach), observed.reach])
    means = np.array([models.mean, observed.mean])
    weights = np.where(np.isfinite(means), np.maximum(reaches.mean(axis=1), 1e-12) ** -2, 0)
    weights /= weights.sum(axis=0)
    reach = np.sqrt(((weights[:, None] * np.nan_to_num(reaches)) ** 2).sum(axis=0))
    return Combined((weights * np.nan_to_num(means)).sum(axis=0), reach, models.range)


def agreement(changes: Floats) -> Floats:
    """The share whose change has the sign of their mean."""
    count, mean, _, _ = _moments(changes, changes)
    return (np.sign(changes) == np.sign(mean)[..., None]).sum(axis=-1) / count
