"""Regions made of each site's nearest neighbours."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from xstablesums._checks import number
from xstablesums._compile import Floats, Integers
from xstablesums.estimator.groups import MAX_REGION_SIZE, check_region_size
from xstablesums.kriging.sphere import EARTH_RADIUS_KM, as_points, tree_of

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_SPARE = 8  # neighbours looked at beyond the count, to settle ties
_PAIRS_A_BATCH = 500_000  # of a site and a neighbour, which bounds the memory of a search


@dataclass(frozen=True, kw_only=True)
class Neighbours:
    """For ``regions``: each site with its nearest neighbours, so that maps have no seams.

    Give either limit, or both to apply both.

    Parameters
    ----------
    count
        The number of nearest sites, with the site itself.
    radius_km
        The greatest great-circle distance from the site.

    See Also
    --------
    Smooth : Let all sites borrow from one another.
    Tiles : Rectangles of cells.

    Examples
    --------
    >>> import xstablesums
    >>> rain = xstablesums.simulate.rain_grid(30, (2, 3))
    >>> fit = rain.stablesums.fit(regions=xstablesums.Neighbours(count=4))
    >>> bool(fit.return_level.notnull().all())
    True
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
        limits = [f"{name}={value:g}" for name, value in vars(self).items() if value]
        return f"Neighbours({', '.join(limits)})"


class Neighbourhoods(NamedTuple):
    """One region for each site that has a position."""

    sizes: Integers
    members: Integers  # the regions' sites end to end, each region led by its own site


def neighbourhoods(rule: Neighbours, latitude: Floats, longitude: Floats) -> Neighbourhoods:
    """Search among points on the unit sphere, where straight distances rank as great circles do."""
    located = np.flatnonzero(np.isfinite(latitude + longitude))
    if not located.size or np.abs(latitude[located]).max() > 90.001:
        raise ValueError(
            "Neighbours needs latitudes from -90 to 90 degrees. Check the latitude coordinate."
        )
    north = np.radians(latitude[located])
    east = np.radians(longitude[located])
    points = as_points(latitude[located], longitude[located]) / EARTH_RADIUS_KM
    tree = tree_of(points)
    reach = _chord(rule.radius_km)
    count = rule.count or _most_within(reach, tree, points)
    ranks = np.arange(1, min(count + _SPARE, located.size) + 1)
    batch_count = min(located.size, located.size * ranks.size // _PAIRS_A_BATCH + 1)

    sizes, members = [], []
    for centres in np.array_split(np.arange(located.size), batch_count):
        distances, candidates = tree.query(points[centres], ranks)
        chosen = _nearest_first(centres, candidates, distances, north, east)[:, :count]
        nearest = np.take_along_axis(candidates, chosen, axis=1)
        within_reach = np.take_along_axis(distances, chosen, axis=1) <= reach
        nearest[:, 0] = centres  # a centre can be crowded out where sites coincide, as at a pole
        sizes.append(within_reach.sum(axis=1))
        members.append(located[nearest[within_reach]])
    return Neighbourhoods(np.concatenate(sizes), np.concatenate(members))


def _chord(radius_km: float | None) -> float:
    """A distance over the Earth's surface as a straight line through the unit sphere."""
    if radius_km is None:
        return np.inf
    angle = min(radius_km / EARTH_RADIUS_KM, np.pi)
    return 2 * np.sin(angle / 2) + 1e-12


def _most_within(reach: float, tree: "KDTree", points: Floats) -> int:
    """The size of the largest region that a radius gives, if that is allowed."""
    about_a_hundred = points[:: len(points) // 100 + 1]
    for centres in (about_a_hundred, points):  # a few first, to refuse a huge radius quickly
        largest = int(tree.query_ball_point(centres, reach, return_length=True).max())
        check_region_size(largest)
    return largest


def _nearest_first(
    centres: Integers, candidates: Integers, distances: Floats, north: Floats, east: Floats
) -> Integers:
    """The order of each centre's candidates.

    Cells of a regular grid tie in distance. Ties go to the centre itself, then to the south, then to the west, so
    that the order in the file never matters.
    """
    is_farther = np.diff(distances, prepend=0, axis=1) > 1e-4 * distances
    ring = np.cumsum(is_farther, axis=1)
    not_centre = candidates != centres[:, None]
    northward = np.round(north[candidates], 6)
    eastward = np.round(np.sin(east[candidates] - east[centres, None]), 9)
    return np.lexsort((eastward, northward, not_centre, ring))  # the last key sorts first
