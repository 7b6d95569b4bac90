"""Regions that are rectangles of grid cells."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xstablesums._checks import listing, number
from xstablesums._compile import Floats, Integers
from xstablesums.cf.names import by_cf_role
from xstablesums.estimator.groups import MAX_REGION_SIZE


class Tiles:
    """For ``regions``: rectangles of grid cells.

    Tiles are counted from the lowest coordinate value, so the last ones may be smaller.

    Parameters
    ----------
    **sizes
        Each keyword is a dimension, and its value a number of cells.

    See Also
    --------
    Neighbours, Smooth : For maps without seams.

    Examples
    --------
    >>> import xstablesums
    >>> rain = xstablesums.simulate.rain_grid(30, (2, 3))
    >>> fit = rain.stablesums.fit(regions=xstablesums.Tiles(lat=2, lon=2))
    >>> fit.region.values.tolist()
    [[0, 0, 1], [0, 0, 1]]
    """

    def __init__(self, **sizes: int) -> None:
        if not sizes:
            raise ValueError(
                "Tiles needs a size for at least one dimension, as in Tiles(lat=3, lon=3)."
            )
        self.sizes = {
            dim: number(f"The tile size {dim}", n, 1, MAX_REGION_SIZE, whole=True)
            for dim, n in sizes.items()
        }

    def __repr__(self) -> str:
        return f"Tiles({', '.join(f'{dim}={size}' for dim, size in self.sizes.items())})"


def tile_labels(tiles: Tiles, sites: xr.Dataset, site_dims: tuple[Hashable, ...]) -> xr.Variable:
    """The number of each cell's tile."""
    if unknown := [dim for dim in tiles.sizes if dim not in site_dims]:
        raise ValueError(
            f"Tiles names {listing(unknown)}, but the dimensions to tile are {listing(site_dims)}."
        )
    labels = xr.Variable((), 0)
    for dim, size in tiles.sizes.items():
        tile_count = math.ceil(sites.sizes[dim] / size)
        tile_along_dim = xr.Variable(dim, _ranks(sites, dim) // size)
        labels = labels * tile_count + tile_along_dim
    return labels


def _ranks(sites: xr.Dataset, dim: Hashable) -> Integers:
    """Each cell's place along a dimension, whichever way the file runs and wherever its longitudes start."""
    values = sites[dim].values
    if values.dtype.kind not in "fiu":
        return np.arange(values.size)
    keys = from_western_edge(values) if dim in by_cf_role(sites, "longitude") else values
    return np.argsort(np.argsort(keys, kind="stable"))


def from_western_edge(longitudes: Floats) -> Floats:
    """Degrees east of the domain's edge, which is where the widest gap between longitudes ends."""
    east = np.sort(longitudes[np.isfinite(longitudes)] % 360)
    gaps = np.diff(east, prepend=east[-1] - 360)
    widest = np.argmax(gaps > 0.99 * gaps.max())  # on a global grid all tie, and the first is taken
    return (longitudes % 360 - east[widest]) % 360
