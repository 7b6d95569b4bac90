"""The base of the models, and the paper's four."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]


def require(condition: bool, message: str) -> None:
    """Refuse a bad argument."""
    if not condition:
        raise ValueError(message)


def _by_period(return_periods: float | Sequence[float], steps_per_year: float) -> xr.DataArray:
    """The chance that one step exceeds each period's level."""
    years = np.atleast_1d(np.array(return_periods, float))
    require(
        bool((years * steps_per_year > 1).all()), "Each return period must be longer than one step."
    )
    return xr.DataArray(1 / (years * steps_per_year), {"return_period": years}, name="return_level")


class Model(ABC):
    """A stationary series whose true return levels are known: the base of the models.

    See Also
    --------
    Burr, Frechet, Armax, Marmax, Rain : The models.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> isinstance(simulate.Rain(), simulate.Model)
    True
    """

    def sample(self, steps: int, series: int | None = None, seed: int = 0) -> xr.DataArray:
        """Draw a series from the model.

        Parameters
        ----------
        steps
            Its length.
        series
            A number of independent draws, which adds a ``series`` dimension.
        seed
            The seed of the random numbers.

        Returns
        -------
        xarray.DataArray
            ``pr`` along ``time``, which has no dates. :class:`Marmax` adds ``site``.

        See Also
        --------
        return_level : The true levels.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> dict(simulate.Frechet().sample(1000, series=5).sizes)
        {'time': 1000, 'series': 5}
        """
        require(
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
        """Give the true levels, which one step exceeds once in each period on average.

        Parameters
        ----------
        return_periods
            In years. Each must be longer than one step.
        steps_per_year
            The number of steps in a year.

        Returns
        -------
        xarray.DataArray
            The levels, along ``return_period``.

        See Also
        --------
        sample : A series to estimate them from.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> simulate.Frechet().return_level([10, 100], steps_per_year=100).round(1).values.tolist()
        [5.6, 10.0]
        """
        chance = _by_period(return_periods, steps_per_year)
        return chance.copy(data=self._exceeded_with(chance.values))

    @abstractmethod
    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats: ...

    @abstractmethod
    def _exceeded_with(self, chance: Floats) -> Floats: ...


@dataclass(frozen=True)
class Burr(Model):
    """Independent steps with P(X > x) = (1 + x^c)^(−kappa).

    Parameters
    ----------
    c, kappa
        Both are positive. The tail index is their product.

    See Also
    --------
    Frechet : Another model without memory.

    References
    ----------
    Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate rainfall
    time series.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> simulate.Burr().return_level([10, 100], steps_per_year=100).round(1).values.tolist()
    [5.5, 9.9]
    """

    c: float = 2.0
    kappa: float = 2.0

    def __post_init__(self) -> None:
        require(self.c > 0 and self.kappa > 0, "c and kappa must be positive.")

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return self._exceeded_with(1 - rng.random(shape))

    def _exceeded_with(self, chance: Floats) -> Floats:
        return (chance ** (-1 / self.kappa) - 1) ** (1 / self.c)


@dataclass(frozen=True)
class Frechet(Model):
    """Independent steps with P(X ≤ x) = exp(−x^(−tail_index)).

    Parameters
    ----------
    tail_index
        The tail index, which is positive. The smaller it is, the heavier the tail.

    See Also
    --------
    Armax : The same with memory.

    References
    ----------
    Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate rainfall
    time series.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> simulate.Frechet(2).return_level([10, 100], steps_per_year=100).round(1).values.tolist()
    [31.6, 100.0]
    """

    tail_index: float = 4.0

    def __post_init__(self) -> None:
        require(self.tail_index > 0, "tail_index must be positive.")

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.standard_exponential(shape) ** (-1 / self.tail_index)

    def _exceeded_with(self, chance: Floats) -> Floats:
        return (-np.log1p(-chance)) ** (-1 / self.tail_index)


@dataclass(frozen=True, kw_only=True)
class Armax(Frechet):
    """Fréchet steps, each at least ``memory`` times the last.

    Parameters
    ----------
    tail_index
        The tail index, which is positive. The smaller it is, the heavier the tail.
    memory
        From 0 to below 1. The extremal index is 1 − memory^tail_index.

    See Also
    --------
    Marmax : The same at several sites.

    References
    ----------
    Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate rainfall
    time series.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> series = simulate.Armax(memory=0.5).sample(1000).values
    >>> bool((series[1:] >= 0.5 * series[:-1]).all())
    True
    """

    memory: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.memory < 1, "memory must be at least 0 and below 1.")

    def _innovations(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return super()._draw(rng, shape)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        # Their law is the stationary one, so the first is kept as it is.
        values = self._innovations(rng, shape)
        share = (1 - self.memory**self.tail_index) ** (1 / self.tail_index)
        for t in range(1, len(values)):
            values[t] = np.maximum(self.memory * values[t - 1], share * values[t])
        return values


@dataclass(frozen=True, kw_only=True)
class Marmax(Armax):
    """Series of :class:`Armax` at several sites, tied by a Gumbel copula.

    Parameters
    ----------
    tail_index, memory
        As in :class:`Armax`.
    tau
        Above 0 and at most 1. The sites are as one near 0, and independent at 1. Each site's
        spatial weight is sites^(−tau).
    sites
        The number of sites.

    See Also
    --------
    Armax : One site.

    References
    ----------
    Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate rainfall
    time series.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> dict(simulate.Marmax(sites=2).sample(1000).sizes)
    {'time': 1000, 'site': 2}
    """

    tau: float = 0.5
    sites: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            0 < self.tau <= 1 and self.sites >= 1,
            "tau must be above 0 and at most 1, and sites at least 1.",
        )

    def _innovations(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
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
        """Give the true levels that several sites exceed on the same step.

        Parameters
        ----------
        return_periods
            In years. Each must be longer than one step.
        steps_per_year
            The number of steps in a year.
        sites
            How many sites. By default all.

        Returns
        -------
        xarray.DataArray
            The levels, along ``return_period``.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.joint_return_level : Their estimate.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> simulate.Marmax().joint_return_level([10, 100], 100).round(1).values.tolist()
        [4.7, 8.4]
        """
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
