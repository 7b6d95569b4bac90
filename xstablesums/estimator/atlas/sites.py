"""Gauges and places, and what kriging any number between them needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Flags, Floats, Integers
from xstablesums.kriging import sphere
from xstablesums.kriging.field import Field
from xstablesums.kriging.local import Prediction, Targets
from xstablesums.kriging.model import SAME_PLACE, Decay, Observations, Prior

SAMPLE = 300  # sites from which the constants are fitted


class Sites(NamedTuple):
    """Where gauges or places are. NaN if that is unknown."""

    points: Floats
    predictors: Floats  # sites by predictors

    @property
    def known(self) -> Flags:
        return np.isfinite(self.points.sum(axis=1) + self.predictors.sum(axis=1))

    def rows(self, chosen: np.ndarray) -> "Sites":
        return Sites(self.points[chosen], self.predictors[chosen])


@dataclass(frozen=True)
class Kriging:
    """What all the numbers of one window share."""

    gauges: Targets
    places: Targets
    spans: Floats
    sample: Integers
    storms: Decay

    def field(
        self, values: Floats, noise: Floats, prior: Prior, exponent: float, trust: float
    ) -> Field:
        gauges = self.gauges
        seen = Observations(
            gauges.points, gauges.design, self.spans, values, noise, np.zeros(values.size)
        )
        return Field.fit(
            seen, gauges.neighbours, self.sample, self.storms.raised_to(exponent), prior, trust
        )

    def predict(self, field: Field) -> tuple[Prediction, Floats]:
        """At the places, and the value at the gauges."""
        found = field.predict(self.places)
        at_gauges, is_gauge = np.full(len(self.spans), np.nan), self.places.site >= 0
        at_gauges[self.places.site[is_gauge]] = found.value[is_gauge]
        rest = np.isnan(at_gauges)
        at_gauges[rest] = field.predict(self.gauges.rows(rest)).value
        return found, at_gauges


def own_gauges(gauges: Sites, places: Sites) -> Integers:
    """For each place, the one gauge that stands there with the same predictors, or −1."""
    km, nearest = sphere.tree_of(gauges.points).query(places.points, [1, 2])
    alike = np.isclose(gauges.predictors[nearest[:, 0]], places.predictors, rtol=1e-6).all(axis=1)
    return np.where((km[:, 0] < SAME_PLACE) & (km[:, 1] >= SAME_PLACE) & alike, nearest[:, 0], -1)


def kriging_between(
    spans: Floats, gauges: Sites, places: Sites, site: Integers, storms: Decay
) -> Kriging:
    centre, spread = gauges.predictors.mean(axis=0), gauges.predictors.std(axis=0)

    def targets(sites: Sites, near: Integers, own: Integers) -> Targets:
        standard = (sites.predictors - centre) / np.where(spread > 0, spread, np.inf)
        return Targets(sites.points, np.column_stack([np.ones(len(near)), standard]), near, own)

    near = sphere.neighbours(gauges.points, gauges.points)
    of_places = near[site]
    of_places[site < 0] = sphere.neighbours(gauges.points, places.points[site < 0])
    return Kriging(
        gauges=targets(gauges, near, np.arange(len(near))),
        places=targets(places, of_places, site),
        spans=spans,
        sample=sphere.multiscale_sample(gauges.points, SAMPLE),
        storms=storms,
    )
