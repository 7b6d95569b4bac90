"""Models whose true return levels are known: the paper's four, and one that looks like rain."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

__all__ = ["Armax", "Burr", "Frechet", "Marmax", "Model", "Rain", "rain_grid"]

_Floats = NDArray[np.float64]


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def _by_period(return_periods: float | Sequence[float], steps_per_year: float) -> xr.DataArray:
    """The chance that one step exceeds each period's level."""
    years = np.atleast_1d(np.array(return_periods, float))
    _require(
        bool((years * steps_per_year > 1).all()), "Each return period must be longer than one step."
    )
    return xr.DataArray(1 / (years * steps_per_year), {"return_period": years}, name="return_level")


class Model(ABC):
    """A stationary series."""

    def sample(self, steps: int, series: int | None = None, seed: int = 0) -> xr.DataArray:
        """Draw along ``time``, which has no dates. ``series`` adds a dimension of independent draws."""
        _require(
            steps >= 1 and (series is None or series >= 1), "steps and series must be at least 1."
        )
        values = self._draw(np.random.default_rng(seed), (steps, series or 1))
        coords = {"site": np.arange(values.shape[2])} if values.ndim == 3 else {}
        array = xr.DataArray(
            values,
            coords,
            ("time", "series", "site")[: values.ndim],
            "pr",
            {"long_name": repr(self)},
        )
        return array if series else array.squeeze("series")

    def return_level(
        self, return_periods: float | Sequence[float], steps_per_year: float
    ) -> xr.DataArray:
        """The true levels, which one step exceeds once in each period on average."""
        chance = _by_period(return_periods, steps_per_year)
        return chance.copy(data=self._exceeded_with(chance.values))

    @abstractmethod
    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> _Floats: ...

    @abstractmethod
    def _exceeded_with(self, chance: _Floats) -> _Floats: ...


@dataclass(frozen=True)
class Burr(Model):
    """Independent steps with P(X > x) = (1 + x^c)^(−kappa). The tail index is c × kappa."""

    c: float = 2.0
    kappa: float = 2.0

    def __post_init__(self) -> None:
        _require(self.c > 0 and self.kappa > 0, "c and kappa must be positive.")

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> _Floats:
        return self._exceeded_with(1 - rng.random(shape))

    def _exceeded_with(self, chance: _Floats) -> _Floats:
        return (chance ** (-1 / self.kappa) - 1) ** (1 / self.c)


@dataclass(frozen=True)
class Frechet(Model):
    """Independent steps with P(X ≤ x) = exp(−x^(−tail_index))."""

    tail_index: float = 4.0

    def __post_init__(self) -> None:
        _require(self.tail_index > 0, "tail_index must be positive.")

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> _Floats:
        return rng.standard_exponential(shape) ** (-1 / self.tail_index)

    def _exceeded_with(self, chance: _Floats) -> _Floats:
        return (-np.log1p(-chance)) ** (-1 / self.tail_index)


@dataclass(frozen=True, kw_only=True)
class Armax(Frechet):
    """Fréchet steps, each at least ``memory`` times the last. The extremal index is 1 − memory^tail_index."""

    memory: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(0 <= self.memory < 1, "memory must be at least 0 and below 1.")

    def _innovations(self, rng: np.random.Generator, shape: tuple[int, int]) -> _Floats:
        return super()._draw(rng, shape)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> _Floats:
        # Their law is the stationary one, so the first is kept as it is.
        values = self._innovations(rng, shape)
        share = (1 - self.memory**self.tail_index) ** (1 / self.tail_index)
        for t in range(1, len(values)):
            values[t] = np.maximum(self.memory * values[t - 1], share * values[t])
        return values


@dataclass(frozen=True, kw_only=True)
class Marmax(Armax):
    """:class:`Armax` at several sites, tied by a Gumbel copula: as one near ``tau`` = 0, independent at 1.

    Each site's spatial weight is sites^(−tau).
    """

    tau: float = 0.5
    sites: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(
            0 < self.tau <= 1 and self.sites >= 1,
            "tau must be above 0 and at most 1, and sites at least 1.",
        )

    def _innovations(self, rng: np.random.Generator, shape: tuple[int, int]) -> _Floats:
        # A positive stable factor S shared by the sites makes the copula; this is tau log S by Kanter's formula.
        tau, angle, wait = (
            self.tau,
            np.pi * (1 - rng.random(shape)),
            rng.standard_exponential(shape),
        )
        shared = tau * np.log(np.sin(tau * angle)) - np.log(np.sin(angle))
        shared += special.xlogy(1 - tau, np.sin((1 - tau) * angle) / wait)
        own = tau * np.log(rng.standard_exponential((*shape, self.sites)))
        return np.exp((shared[..., None] - own) / self.tail_index)

    def joint_return_level(
        self,
        return_periods: float | Sequence[float],
        steps_per_year: float,
        sites: int | None = None,
    ) -> xr.DataArray:
        """The true levels that a number of the sites, by default all, exceed on the same step."""
        from scipy.optimize import brentq

        count, chance = sites or self.sites, _by_period(return_periods, steps_per_year)

        def miss(rate: float, wanted: float) -> float:
            terms = (
                comb(count, j) * (-1) ** j * np.expm1(-(j**self.tau) * rate)
                for j in range(1, count + 1)
            )
            return sum(terms) / wanted - 1

        rates = np.array(
            [brentq(miss, wanted / 2, 50, (wanted,), xtol=1e-300) for wanted in chance.values]
        )
        return chance.copy(data=rates ** (-1 / self.tail_index))


@dataclass(frozen=True, kw_only=True)
class Rain(Model):
    """Dry steps, and generalised Pareto amounts on a share ``wet`` of them, tied in time by a Gaussian AR(1)."""

    shape: float = 0.15
    scale: float = 6.0
    wet: float = 0.4
    memory: float = 0.5

    def __post_init__(self) -> None:
        _require(
            self.scale > 0 and 0 < self.wet <= 1,
            "scale must be positive, and wet above 0 and at most 1.",
        )
        _require(0 <= self.memory < 1, "memory must be at least 0 and below 1.")

    def _from_noise(self, noise: _Floats) -> _Floats:
        for t in range(1, len(noise)):
            noise[t] = self.memory * noise[t - 1] + np.sqrt(1 - self.memory**2) * noise[t]
        return self._exceeded_with(special.ndtr(-noise))

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> _Floats:
        return self._from_noise(rng.standard_normal(shape))

    def _exceeded_with(self, chance: _Floats) -> _Floats:
        return self.scale * special.boxcox(np.maximum(self.wet / chance, 1), self.shape)


def rain_grid(
    years: int = 40,
    shape: tuple[int, int] = (12, 16),
    *,
    members: int | None = None,
    factor: float = 1.0,
    seed: int = 0,
) -> xr.Dataset:
    """Daily :class:`Rain` on a latitude-longitude grid, with storms a few cells wide and a wet ridge.

    ``pr`` has no seasonal cycle, and ``true_return_level`` holds its levels over the whole year. ``members`` adds a
    dimension of independent runs, and ``factor`` multiplies every amount.
    """
    from scipy.ndimage import gaussian_filter

    _require(
        min(years, *shape, 1 if members is None else members) >= 1,
        "years, shape and members must be at least 1.",
    )
    time = xr.date_range("1981-01-01", f"{1980 + years}-12-31", use_cftime=years > 280)
    north, east = np.meshgrid(
        np.linspace(0, 1, shape[0]), np.linspace(0, 1, shape[1]), indexing="ij"
    )
    relief = factor * (
        0.8 + 0.3 * (1 - east) + 0.9 * np.exp(-(((east - 0.3 - 0.4 * north) / 0.18) ** 2))
    )
    # Rows of this matrix smooth white noise along an axis and keep its variance at 1.
    smooth = [gaussian_filter(np.eye(size + 8), (0, 1.5))[4:-4] for size in shape]
    rows, columns = (matrix / np.linalg.norm(matrix, axis=1, keepdims=True) for matrix in smooth)
    rng, model = np.random.default_rng(seed), Rain()
    runs = [
        (
            relief
            * model._from_noise(
                rows @ rng.standard_normal((len(time), shape[0] + 8, shape[1] + 8)) @ columns.T
            )
        ).astype("float32")
        for _ in range(members or 1)
    ]
    units = {"units": "mm day-1"}
    rain = xr.DataArray(
        np.stack(runs),
        dims=("member", "time", "lat", "lon"),
        attrs={"standard_name": "lwe_precipitation_rate"} | units,
    )
    truth = model.return_level([2, 10, 20, 50, 100], 365.25) * xr.DataArray(
        relief, dims=("lat", "lon")
    )
    coords = {
        "time": time,
        "lat": (
            "lat",
            43 + 0.25 * np.arange(shape[0]),
            {"standard_name": "latitude", "units": "degrees_north"},
        ),
        "lon": (
            "lon",
            2 + 0.25 * np.arange(shape[1]),
            {"standard_name": "longitude", "units": "degrees_east"},
        ),
    }
    variables = {
        "pr": rain if members else rain.squeeze("member"),
        "true_return_level": truth.assign_attrs(units),
    }
    return xr.Dataset(variables, coords, {"source": "simulated by xstablesums"})
