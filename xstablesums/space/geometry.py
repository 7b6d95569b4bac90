"""Regions drawn from the sites' positions."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xstablesums._compile import Floats, Integers
from xstablesums._messages import listing
from xstablesums.cf.names import by_cf_role
from xstablesums.estimator.settings import MAX_REGION_SIZE, number

_EARTH_RADIUS_KM = 6371.0
_SPARE = 8  # neighbours looked at beyond the count, to settle ties


class Tiles:
    """Rectangles of cells, such as ``Tiles(lat=3, lon=3)``.

    Each keyword is a dimension and a number of cells. Tiles are counted from the lowest coordinate value, so the last
    ones may be smaller.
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


@dataclass(frozen=True, kw_only=True)
class Neighbours:
    """A region of its own for each site, by great-circle distance, so that maps have no seams.

    Give ``count``, the number of nearest sites with the site itself, or ``radius_km``, or both to apply both limits.
    """

    count: int | None = None
    radius_km: float | None = None

    def __post_init__(self) -> None:
        if self.count is None and self.radius_km is None:
            raise ValueError("Neighbours needs count or radius_km, as in Neighbours(count=9).")
        if self.count is not None:
            count = number("count, a region's size,", self.count, 1, MAX_REGION_SIZE, whole=True)
            object.__setattr__(self, "count", count)
        if self.radius_km is not None:
            object.__setattr__(self, "radius_km", number("radius_km", self.radius_km, 1e-6, 20_040))

    def __repr__(self) -> str:
        return f"Neighbours({', '.join(f'{name}={value:g}' for name, value in vars(self).items() if value)})"


def _ranks(sites: xr.Dataset, dim: Hashable) -> Integers:
    """Each cell's place along a dimension, whichever way the file runs and wherever its longitudes start."""
    values = sites[dim].values
    if values.dtype.kind not in "fiu":
        return np.arange(values.size)
    if dim in by_cf_role(sites, "longitude"):
        east = np.sort(values % 360)
        gaps = np.diff(east, prepend=east[-1] - 360)
        values = (values % 360 - east[np.argmax(gaps > 0.99 * gaps.max())]) % 360
    return np.argsort(np.argsort(values, kind="stable"))


def tile_labels(tiles: Tiles, sites: xr.Dataset, site_dims: tuple[Hashable, ...]) -> xr.Variable:
    if unknown := [dim for dim in tiles.sizes if dim not in site_dims]:
        raise ValueError(
            f"Tiles names {listing(unknown)}, but the dimensions to tile are {listing(site_dims)}."
        )
    labels = xr.Variable((), 0)
    for dim, size in tiles.sizes.items():
        labels = labels * -(-sites.sizes[dim] // size) + xr.Variable(
            dim, _ranks(sites, dim) // size
        )
    return labels


def positions(sites: xr.Dataset, purpose: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The sites' latitudes and longitudes, with the same dimensions."""
    latitudes, longitudes = by_cf_role(sites, "latitude"), by_cf_role(sites, "longitude")
    if not latitudes or not longitudes:
        raise ValueError(
            f"{purpose} needs latitude and longitude, but the coordinates are {listing(sites.coords)}."
        )
    found = [sites[names[0]].astype(float) for names in (latitudes, longitudes)]
    latitude, longitude = xr.broadcast(
        *(x * (180 / np.pi) if "rad" in str(x.attrs.get("units")) else x for x in found)
    )
    return latitude, longitude


def check_region_size(size: int) -> None:
    if size > MAX_REGION_SIZE:
        raise ValueError(
            f"A region has {size} sites; the limit is {MAX_REGION_SIZE}. Use smaller regions."
        )


def neighbourhoods(
    rule: Neighbours, latitude: Floats, longitude: Floats
) -> tuple[Integers, Integers]:
    """The size of each located site's region, and their members end to end, each led by its own site."""
    from scipy.spatial import KDTree  # on use: it adds a tenth of a second to every start

    located = np.flatnonzero(np.isfinite(latitude + longitude))
    if not located.size or np.abs(latitude[located]).max() > 90.001:
        raise ValueError(
            "Neighbours needs latitudes from -90 to 90 degrees. Check the latitude coordinate."
        )
    north, east = np.radians(latitude[located]), np.radians(longitude[located])
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    tree = KDTree(points)
    reach = (
        np.inf
        if rule.radius_km is None
        else 2 * np.sin(min(rule.radius_km / _EARTH_RADIUS_KM, np.pi) / 2) + 1e-12
    )
    count = rule.count or 0
    if not count:
        for probe in (points[:: len(points) // 100 + 1], points):  # a few first, to refuse quickly
            count = int(tree.query_ball_point(probe, reach, return_length=True).max())
            check_region_size(count)
    ranks = np.arange(1, min(count + _SPARE, located.size) + 1)
    sizes, members = [], []
    for own in np.array_split(
        np.arange(located.size), min(located.size, located.size * ranks.size // 500_000 + 1)
    ):
        distance, near = tree.query(points[own], ranks)
        # Cells of a regular grid tie. Break ties by position, never by the order in the file.
        ring = np.cumsum(np.diff(distance, prepend=0, axis=1) > 1e-4 * distance, axis=1)
        eastward = np.round(np.sin(east[near] - east[own, None]), 9)
        order = np.lexsort((eastward, np.round(north[near], 6), near != own[:, None], ring))[
            :, :count
        ]
        near, inside = (
            np.take_along_axis(near, order, 1),
            np.take_along_axis(distance, order, 1) <= reach,
        )
        near[:, 0] = own  # it can be crowded out where many sites coincide, as at a pole
        sizes.append(inside.sum(axis=1))
        members.append(located[near[inside]])
    return np.concatenate(sizes), np.concatenate(members)
