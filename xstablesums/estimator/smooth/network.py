"""Gauges and places, and what kriging any number between them needs."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator.constants import KrigedQuantity
from xstablesums.kriging import assumptions, sphere
from xstablesums.kriging.assumptions import SAME_PLACE, Correlogram
from xstablesums.kriging.field import Field
from xstablesums.kriging.local import Prediction, Targets
from xstablesums.kriging.model import Observations

# By judgement, so that real summits pass. The range of a predictor leaves out the two most extreme values on
# each side, or one if they
# are few.
_DOUBTFUL_RANGES, _INCREDIBLE_RANGES = 1, 3
_FEWEST_GAUGES = 5


class Sites(NamedTuple):
    """Where gauges or places are. NaN if that is unknown."""

    points: Floats
    predictors: Floats  # sites by predictors

    @property
    def known(self) -> Booleans:
        return np.isfinite(self.points.sum(axis=1) + self.predictors.sum(axis=1))

    def rows(self, chosen: np.ndarray | slice) -> "Sites":
        return Sites(self.points[chosen], self.predictors[chosen])

    def with_predictor(self, values: Floats) -> "Sites":
        return Sites(self.points, np.column_stack([self.predictors, values]))


def _usual_range(values: Floats) -> Floats:
    """Without the most extreme values. A code that repeats counts once."""
    rising = np.unique(values)
    rank = min(rising.size // _FEWEST_GAUGES, 2)
    return rising[[rank, -1 - rank]]


def with_credible_predictors(gauges: Sites, log_levels: Floats) -> Sites:
    """With the median in place of a predictor that is far outside the others' range, and so would set their slope.

    One that is only somewhat outside stays if the gauge's level bears it out.
    """
    is_used = gauges.known & np.isfinite(log_levels)
    values = gauges.predictors
    if not values.size or is_used.sum() < _FEWEST_GAUGES:
        return gauges
    low, high = np.transpose([_usual_range(each) for each in values[is_used].T])
    median = np.median(values[is_used], axis=0)
    outside = np.where(high > low, np.maximum(low - values, values - high) / (high - low), 0)
    is_typical = is_used & (outside <= _DOUBTFUL_RANGES).all(axis=1)
    design = np.column_stack([np.ones(len(values)), values - median])
    inverse = np.linalg.pinv(design[is_typical])
    residuals = log_levels - design @ (inverse @ log_levels[is_typical])
    variance = np.sum(residuals[is_typical] ** 2) / max(is_typical.sum() - design.shape[1], 1)
    leverage = np.einsum("si,ij,sj->s", design, inverse @ inverse.T, design)
    is_misfit = residuals**2 > assumptions.OUTLIER_Z**2 * variance * (1 + leverage)
    is_wrong = outside > np.where(is_misfit[:, None], _DOUBTFUL_RANGES, _INCREDIBLE_RANGES)
    return Sites(gauges.points, np.where(is_wrong & gauges.known[:, None], median, values))


class Reference(NamedTuple):
    """The kriged log level of the duration with the longest records, which the others lean on."""

    at_gauges: Floats
    at_places: Floats
    variance: Floats  # at the places


def coinciding_gauges(gauges: Sites, places: Sites) -> Integers:
    """For each place, the one gauge that stands there with the same predictors, or −1."""
    km, nearest = sphere.tree_of(gauges.points).query(places.points, [1, 2])
    alike = np.isclose(gauges.predictors[nearest[:, 0]], places.predictors, rtol=1e-6).all(axis=1)
    return np.where((km[:, 0] < SAME_PLACE) & (km[:, 1] >= SAME_PLACE) & alike, nearest[:, 0], -1)


@dataclass(frozen=True)
class Kriging:
    """The geometry that all the kriged numbers of one duration share."""

    gauges: Targets
    places: Targets
    spans: Floats
    sample: Integers
    storms: Correlogram  # of two gauges' annual maxima

    @classmethod
    def between(
        cls, gauges: Sites, places: Sites, site: Integers, spans: Floats, storms: Correlogram
    ) -> Self:
        """``site`` is the gauge that each place is, or −1."""
        centre, sd = gauges.predictors.mean(axis=0), gauges.predictors.std(axis=0)

        def targets(sites: Sites, neighbours: Integers, gauge: Integers) -> Targets:
            standard = (sites.predictors - centre) / np.where(sd > 0, sd, np.inf)
            design = np.column_stack([np.ones(len(neighbours)), standard])
            return Targets(sites.points, design, neighbours, gauge)

        of_gauges = sphere.neighbours(gauges.points, gauges.points)
        of_places = of_gauges[site]
        of_places[site < 0] = sphere.neighbours(gauges.points, places.points[site < 0])
        return cls(
            gauges=targets(gauges, of_gauges, np.arange(len(of_gauges))),
            places=targets(places, of_places, site),
            spans=spans,
            sample=sphere.multiscale_sample(gauges.points, assumptions.SAMPLE_SITES),
            storms=storms,
        )

    def field(self, quantity: KrigedQuantity, values: Floats, error_variance: Floats) -> Field:
        gauges, no_outliers = self.gauges, np.zeros(values.size)
        return Field.fit(
            Observations(
                gauges.points, gauges.design, self.spans, values, error_variance, no_outliers
            ),
            gauges.neighbours,
            self.sample,
            error_correlation=self.storms.raised_to(quantity.correlation_exponent),
            prior=quantity.prior,
            nugget_share=quantity.outlier_nugget_share,
        )

    def predict(self, field: Field) -> tuple[Prediction, Floats]:
        """At the places, and the value at the gauges."""
        found = field.predict(self.places)
        at_gauges, is_gauge = np.full(len(self.spans), np.nan), self.places.site >= 0
        at_gauges[self.places.site[is_gauge]] = found.value[is_gauge]
        rest = np.isnan(at_gauges)
        at_gauges[rest] = field.predict(self.gauges.rows(rest)).value
        return found, at_gauges
