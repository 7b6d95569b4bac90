"""A model that looks like rain, at one site or on a grid."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from xstablesums.simulate.models import Floats, Model, require


@dataclass(frozen=True, kw_only=True)
class Rain(Model):
    """Dry steps and generalised Pareto amounts, tied in time by a Gaussian AR(1).

    Parameters
    ----------
    shape, scale
        Those of the amounts. The scale is positive.
    wet
        The share of steps with rain, above 0 and at most 1.
    memory
        The correlation of the AR(1) from one step to the next, from 0 to below 1.

    See Also
    --------
    rain_grid : The same on a grid, with dates.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> rain = simulate.Rain(wet=0.4).sample(10_000)
    >>> round((rain > 0).mean().item(), 1)
    0.4
    """

    shape: float = 0.15
    scale: float = 6.0
    wet: float = 0.4
    memory: float = 0.5

    def __post_init__(self) -> None:
        require(
            self.scale > 0 and 0 < self.wet <= 1,
            "scale must be positive, and wet above 0 and at most 1.",
        )
        require(0 <= self.memory < 1, "memory must be at least 0 and below 1.")

    def _from_noise(self, noise: Floats) -> Floats:
        for t in range(1, len(noise)):
            noise[t] = self.memory * noise[t - 1] + np.sqrt(1 - self.memory**2) * noise[t]
        return self._exceeded_with(special.ndtr(-noise))

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return self._from_noise(rng.standard_normal(shape))

    def _exceeded_with(self, chance: Floats) -> Floats:
        return self.scale * special.boxcox(np.maximum(self.wet / chance, 1), self.shape)


def rain_grid(
    years: int = 40,
    shape: tuple[int, int] = (12, 16),
    *,
    members: int | None = None,
    factor: float = 1.0,
    seed: int = 0,
) -> xr.Dataset:
    """Simulate daily rain on a latitude-longitude grid, with its true return levels.

    It is :class:`Rain` with storms a few cells wide and a wet ridge, and has no seasonal cycle.

    Parameters
    ----------
    years
        The length of the record, which starts in 1981.
    shape
        The numbers of latitudes and longitudes. They run from 43°N and 2°E in steps of 0.25°.
    members
        A number of independent runs, which adds a ``member`` dimension.
    factor
        It multiplies every amount.
    seed
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``pr`` in mm a day, and ``true_return_level``, its levels over the whole year at 2, 10, 20,
        50 and 100 years.

    See Also
    --------
    Rain : The model of one cell.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> dict(simulate.rain_grid(years=2, shape=(3, 4)).pr.sizes)
    {'time': 730, 'lat': 3, 'lon': 4}
    """
    from scipy.ndimage import gaussian_filter

    require(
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
