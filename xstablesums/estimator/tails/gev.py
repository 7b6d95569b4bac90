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

    def level_error(self, exceedances: Floats) -> Floats:
        """The standard error of ``level``, by the delta method."""
        rise, slope = growth(self.gev_shape, -np.log(exceedances))
        of = self.covariance
        variances = (
            of.location_variance + rise**2 * of.scale_variance + slope**2 * of.shape_variance
        )
        covariances = (
            rise * of.location_scale_covariance
            + slope * of.location_shape_covariance
            + rise * slope * of.scale_shape_covariance
        )
        return self.gev_scale * np.sqrt(variances + 2 * covariances)
