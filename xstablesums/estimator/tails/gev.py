"""The generalised extreme value law of maxima, with the errors of its likelihood fit."""

from dataclasses import dataclass

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.tails.l_moments import GevLaw
from xstablesums.estimator.tails.likelihood import growth
from xstablesums.estimator.tails.sample_fit import Covariance


@dataclass(frozen=True)
class Gev(GevLaw):
    covariance: Covariance

    def level_covariance(self, exceedances: Floats, others: Floats) -> Floats:
        """Of the errors in two of its levels, by the delta method."""
        rise, slope = growth(self.gev_shape, -np.log(exceedances))
        other_rise, other_slope = growth(self.gev_shape, -np.log(others))
        of = self.covariance
        return self.gev_scale**2 * (
            of.location_variance
            + rise * other_rise * of.scale_variance
            + slope * other_slope * of.shape_variance
            + (rise + other_rise) * of.location_scale_covariance
            + (slope + other_slope) * of.location_shape_covariance
            + (rise * other_slope + other_rise * slope) * of.scale_shape_covariance
        )
