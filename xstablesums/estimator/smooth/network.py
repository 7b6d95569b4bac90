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


class Sites(NamedTuple):
    """Where gauges or places are. NaN if that is unknown."""

    points: Floats
    predictors: Floats  # sites by predictors

    @property
    def known(self) -> Booleans:
        return np.isfinite(self.points.sum(axis=1) + self.predictors.sum(axis=1))

    def rows(self, chosen: np.ndarray) -> "Sites":
        return Sites(self.points[chosen], self.predictors[chosen])

    def with_predictor(self, values: Floats) -> "Sites":
        return Sites(self.points, np.column_stack([self.predictors, values]))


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
