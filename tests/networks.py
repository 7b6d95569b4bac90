"""Simulated gauges and grids whose true levels are known everywhere, for tests and benchmarks."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

KM_A_DEGREE = 111.2


def _correlated(km, reach, rng, count, power=1.0):
    factor = np.linalg.cholesky(np.exp(-((km / reach) ** power)) + 1e-6 * np.eye(len(km)))
    return rng.standard_normal((count, len(km))) @ factor.T


@dataclass(frozen=True)
class Country:
    """A square on the equator. Daily rain is generalised Pareto, and storms span ``storm_km``."""

    width_km: float = 400.0
    relief: float = 0.2  # the deviation of the log scale's random field
    coast: float = 1.0  # the factor west of a line
    ridge: float = 1.0  # the factor on a crest 25 km wide
    by_elevation: float = 0.0  # the log scale for each 1,000 m
    shape: float = 0.12
    shape_relief: float = 0.03
    storm_km: float = 150.0
    years: int = 30
    uneven: bool = False  # records last from 10 years to all

    def _margins(self, x, y, km, rng):
        field, hills, shapes = _correlated(km, 150, rng, 3, 1.5)
        elevation = 800 + 300 * hills + 200 * rng.standard_normal(x.size)
        across = x + 0.3 * y - 0.55 * self.width_km
        scale = 6 * np.exp(self.relief * field + self.by_elevation * elevation / 1000)
        scale *= np.where(across < 0, self.coast, 1) * self.ridge ** np.exp(-((across / 15) ** 2))
        return scale, self.shape + self.shape_relief * shapes, elevation

    def at(self, x, y, rng):
        """The rain at some points, with ``truth``: the level that one day exceeds once in 50 years."""
        km = np.hypot(x[:, None] - x, y[:, None] - y)
        scale, shape, elevation = self._margins(x, y, km, rng)
        time = xr.date_range("1971", periods=round(365.25 * self.years))
        noise = _correlated(km, self.storm_km, rng, time.size)
        for day in range(1, time.size):
            noise[day] = 0.3 * noise[day - 1] + np.sqrt(1 - 0.3**2) * noise[day]
        rain = scale * special.boxcox(np.maximum(0.4 / special.ndtr(-noise), 1), shape)
        if self.uneven:
            length = rng.integers(10, self.years + 1, x.size)
            since = time.year.values[:, None] - 1971 - rng.integers(0, self.years - length + 1)
            rain[(since < 0) | (since >= length)] = np.nan
        coords = {
            "lat": y / KM_A_DEGREE,
            "lon": x / KM_A_DEGREE,
            "elevation": elevation,
            "truth": scale * special.boxcox(0.4 * 365.25 * 50, shape),
        }
        coords = {name: ("station", values) for name, values in coords.items()}
        return xr.DataArray(
            rain, coords | {"time": time}, ("time", "station"), "pr", {"units": "mm"}
        )

    def gauges(self, count, seed=0):
        rng = np.random.default_rng(seed)
        return self.at(*rng.uniform(0, self.width_km, (2, count)), rng)

    def cells(self, side, seed=0):
        """A grid, along ``station`` too."""
        axis = np.linspace(0, self.width_km, side)
        x, y = (each.ravel() for each in np.meshgrid(axis, axis))
        return self.at(x, y, np.random.default_rng(seed))
