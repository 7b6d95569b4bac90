"""A field that is fitted so that no one site can spoil it, and whose roughness may vary from place to place."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.kriging.local import Prediction, Targets, krige
from xstablesums.kriging.model import Decay, Model, Observations, Prior, fit_model
from xstablesums.kriging.sphere import NEAREST

_UNLIKE = 4.0  # deviations from what the neighbours suggest
_ROUNDS = 2
_SMALLEST_GROSS = 0.7  # of the deviation that the prior gives to the mean
_GROSS = 6.0  # robust deviations from the median of the nearest sites
# How many sites the network's own roughness counts for, beside a target's nearest.
_USUAL_ROUGHNESS = 6


def _unlikeness(surprise: Floats, known: Flags) -> Floats:
    """In units of the limit. Outliers inflate the fitted variances, so the others' own spread counts if it is less."""
    spread = np.clip(np.median(np.abs(surprise[known])) / 0.6745, 0.5, 1)
    return np.abs(surprise) / spread / _UNLIKE


def _gross_misses(sites: Observations, nearest: Integers, known: Flags) -> Floats:
    """From the median of the nearest sites, where that is beyond all chance, and else 0.

    Several outliers side by side would hide one another from any test that rests on a fitted model.
    """
    both = np.column_stack([np.where(known, sites.values, np.nan), sites.design[:, 1:]])
    around = np.sort(both[nearest], axis=1)  # NaN goes last
    middle = np.isfinite(around).sum(axis=1, keepdims=True) // 2
    apart = (both - np.take_along_axis(around, middle, axis=1)[:, 0])[known]
    misses = apart[:, 0]
    for _ in range(3):  # take out what the predictors explain
        typical = np.abs(misses) <= np.quantile(np.abs(misses), 0.8)
        misses = (
            apart[:, 0] - apart[:, 1:] @ np.linalg.lstsq(apart[typical, 1:], apart[typical, 0])[0]
        )
    limit = _GROSS * np.maximum(np.median(np.abs(misses)) / 0.6745, np.sqrt(sites.noise[known]))
    found = np.zeros(known.size)
    found[known] = np.where(np.abs(misses) > limit, misses, 0)
    return found


def _allowing_for(sites: Observations, further: Floats, trust: float) -> Observations:
    return replace(
        sites, own=sites.own + trust * further, noise=sites.noise + (1 - trust) * further
    )


@dataclass(frozen=True)
class Field:
    sites: Observations  # with the further variance of those that are unlike the others
    model: Model
    surprise: Floats  # of each site, once that variance is allowed for
    known: Flags
    unlike: Flags
    unseen: float  # the further variance of a new place, which may be unlike its neighbours too

    @classmethod
    def fit(
        cls,
        sites: Observations,
        near: Integers,
        sample: Integers,
        noise: Decay,
        prior: Prior,
        trust: float,
    ) -> Self:
        """A site whose value is NaN tells nothing.

        ``near`` are each site's neighbours, and ``sample`` the sites that give the constants. ``trust`` is the share
        of an outlier's distance that is taken as true of that site, and not as an error.
        """
        known = np.isfinite(sites.values + sites.noise)
        unknown_noise = (1e4 * prior.field_deviation) ** 2
        # Each such site is put in a time of its own, so that it cannot tell of its neighbours' errors either.
        apart = -1e9 - 2.0 * np.arange(known.size)[:, None] + [0, 1]
        sites = replace(
            sites,
            values=np.where(known, sites.values, prior.mean),
            noise=np.where(known, sites.noise, unknown_noise),
            spans=np.where(known[:, None], sites.spans, apart),
        )
        everyone = Targets(sites.points, sites.design, near[:, :NEAREST], np.arange(known.size))
        gross = _gross_misses(sites, everyone.neighbours, known) if known.any() else 0 * sites.own
        unlike = np.abs(gross) > _SMALLEST_GROSS * prior.mean_deviation
        sites = _allowing_for(sites, unlike * gross**2, trust)
        model = fit_model(sites.rows(sample), noise, prior)
        surprise, rows = np.zeros(known.size), np.arange(known.size)
        expected_miss = surprise.copy()
        for turn in range(_ROUNDS + 1):
            found = krige(sites, model, everyone.rows(rows), np.ones(rows.size))
            surprise[rows], expected_miss[rows] = found.surprise, found.expected_miss
            if turn == _ROUNDS or not known.any():
                break
            # An outlier makes its neighbours look odd too, so only the oddest of them is taken in one round.
            excess = _unlikeness(surprise, known)
            new = (excess > 1) & (excess >= excess[everyone.neighbours].max(axis=1))
            if not new.any():
                break
            further = np.where(
                new, (surprise * expected_miss) ** 2 * (1 - np.maximum(excess, 1) ** -2), 0
            )
            sites = _allowing_for(sites, further, trust)
            unlike |= new
            rows = np.flatnonzero(new | new[everyone.neighbours].any(axis=1))
            if new[sample].any():
                model, rows = fit_model(sites.rows(sample), noise, prior), np.arange(known.size)
        # One outlier, or any beyond all belief, is more likely an error than a sign of rough ground.
        credible = np.sort(sites.own[sites.own < prior.mean_deviation**2])[:-1]
        return cls(sites, model, surprise, known, unlike, credible.sum() / known.size)

    def predict(self, targets: Targets) -> Prediction:
        """Where the nearest sites surprise one another more than is usual, as at a ridge, the field is rougher."""
        nearest = targets.neighbours[:, :NEAREST]
        squares = np.minimum(self.surprise**2, _UNLIKE**2)[nearest].sum(axis=1)
        roughness = (_USUAL_ROUGHNESS + squares) / (
            _USUAL_ROUGHNESS + self.known[nearest].sum(axis=1)
        )
        found = krige(self.sites, self.model, targets, np.maximum(roughness, 1))
        return found._replace(variance=found.variance + self.unseen * (targets.site < 0))
