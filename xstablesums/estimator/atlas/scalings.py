"""The evidence of a network's sites on the scaling, kriged to some places."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.estimator.atlas.sites import Kriging
from xstablesums.estimator.scaling import Scaling, priors
from xstablesums.estimator.scaling.evidence import Evidence
from xstablesums.kriging import sphere
from xstablesums.kriging.model import Prior

_PRIOR = ["prior_log_scaling", "prior_log_scaling_error"]
OF_SCALING = [*(f"own_{name}" for name in Evidence.names()), *_PRIOR]  # the stored columns

# For the record's whole range of the covariate.
_SLOPE = Prior(0.0, 1.0, 0.03, 0.04, 0.02)
_GRADIENT = Prior(0.0, 1.0, 0.003, 0.005, 0.002)


class OwnScalings(NamedTuple):
    evidence: Evidence
    prior: priors.Prior
    points: Floats  # of all the sites
    shared: bool  # whether they have one covariate

    @classmethod
    def from_named(cls, columns: Mapping[str, Floats], points: Floats, shared: bool) -> Self:
        evidence = Evidence.from_named({name: columns[f"own_{name}"] for name in Evidence.names()})
        return cls(evidence, priors.Prior(*(columns[name] for name in _PRIOR)), points, shared)


def _nearest(points: Floats, usable: Flags, kriging: Kriging) -> Integers:
    rows = np.flatnonzero(usable)
    return rows[sphere.tree_of(points[rows]).query(kriging.places.points)[1]]


def _median(values: Floats, neighbours: Integers) -> Floats:
    return np.median(np.nan_to_num(values, nan=np.nanmedian(values))[neighbours], axis=1)


def kriged_scaling(
    kriging: Kriging, given: OwnScalings, rows: Integers, years: Floats
) -> tuple[Scaling, Flags, Floats]:
    """At the places, with its doubt; and what brings each gauge's log level to the climate that they start from.

    ``rows`` are the gauges among all the sites. Without a shared covariate, a place starts from its nearest gauge's.
    """
    own = given.evidence.rows(rows)
    width, pivot = np.nanmedian(own.covariate_max - own.covariate_min), np.nanmedian(own.pivot)
    lever, near = pivot - own.pivot, kriging.gauges.neighbours[:, : sphere.NEAREST]
    # A record's own scatter would favour those that lack great storms, so its neighbours' counts.
    leverage = years * (own.covariate_max - own.covariate_min) ** 2
    of_slope, of_gradient = (
        _median(error**2 * leverage, near) / leverage
        for error in (own.slope_error, own.gradient_error)
    )
    slope, noise = own.slope + lever * own.gradient, of_slope + lever**2 * of_gradient
    slopes, at_gauges = kriging.predict(
        kriging.field(slope * width, noise * width**2, _SLOPE, 1.0, 0.5)
    )
    field = kriging.field(own.gradient * width, of_gradient * width**2, _GRADIENT, 1.5, 0.25)
    gradients = field.predict(kriging.places)

    size, shift = slopes.value.size, np.zeros(rows.size)
    found = own.rows(_nearest(kriging.gauges.points, np.isfinite(own.slope), kriging))
    if given.shared:
        mean = np.nanmean(own.covariate_mean)
        shift = at_gauges / width * np.nan_to_num(mean - own.covariate_mean)
        found = replace(
            found,
            covariate_mean=np.full(size, mean),
            covariate_min=np.full(size, np.nanmin(own.covariate_min)),
            covariate_max=np.full(size, np.nanmax(own.covariate_max)),
            years_spanned=np.full(size, np.nanmax(own.years_spanned)),
        )
    found = replace(
        found,
        slope=slopes.value / width,
        slope_error=np.sqrt(slopes.variance) / width,
        pivot=np.full(size, pivot),
        gradient=gradients.value / width,
        gradient_error=np.sqrt(gradients.variance) / width,
        steepness=_median(own.steepness, kriging.places.neighbours),
    )
    prior = priors.Prior(*np.full((2, size), np.nan))
    if (told := np.isfinite(given.prior.mean + given.points.sum(axis=1))).any():
        prior = priors.Prior(*np.array(given.prior)[:, _nearest(given.points, told, kriging)])
    return *priors.settled(found, prior), shift
