"""The corners and the areas of a grid's cells."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.cf.stacking import stacked_levels
from xstablesums.kriging.sphere import EARTH_RADIUS_KM, as_points
from xstablesums.space.grids import axis_edges, bounds_of, is_grid, is_stacked_regular
from xstablesums.space.positions import Axes, Positions, axes_of, positions_from


class Outlines(NamedTuple):
    """Cells in C order, by their corners in degrees."""

    north: Floats
    east: Floats
    are_boxes: bool  # whether sides follow parallels and meridians, and not great circles

    def areas(self) -> Floats:
        """On the unit sphere. Zero for a cell without a position."""
        if self.are_boxes:
            heights = np.ptp(np.sin(np.radians(self.north)), axis=1)
            return np.nan_to_num(heights * np.radians(np.ptp(self.east, axis=1)))
        # A fan of spherical triangles, by the formula of Van Oosterom and Strackee.
        points = as_points(self.north, self.east) / EARTH_RADIUS_KM
        a, b, c = points[:, :1], points[:, 1:-1], points[:, 2:]
        cosines = 1 + np.vecdot(a, b) + np.vecdot(b, c) + np.vecdot(c, a)
        triangles = 2 * np.arctan2(np.vecdot(a, np.cross(b, c)), cosines)
        return np.abs(np.nansum(triangles, axis=1))


def _sides(sites: xr.Dataset, name: Hashable, centres: Floats, circular: bool) -> Floats:
    """The lower and upper edge of each cell of an axis. A repeated column has no width."""
    order, lower, upper = axis_edges(sites, name, centres, circular)
    sides = np.zeros((centres.size, 2))
    sides[order] = np.column_stack([lower, upper])
    return sides + centres[order[0]] if circular else sides.clip(-90, 90)


def _stacked_sides(sites: xr.Dataset, centres: Floats, circular: bool) -> Floats:
    """As ``_sides``, for cells in a row. Whole rows may have been dropped, and leave a gap."""
    axis, place = np.unique(centres, return_inverse=True)
    offsets = (_sides(sites, None, axis, circular) - axis[:, None] + 180) % 360 - 180
    usual = np.nanmedian(np.abs(offsets))
    offsets = np.where(np.abs(offsets) > 1.9 * usual, [-usual, usual], offsets)
    return (axis[:, None] + offsets)[place]


def _boxes(rows: Floats, columns: Floats) -> Outlines:
    north, east = np.broadcast_arrays(rows[..., [0, 0, 1, 1]], columns[..., [0, 1, 1, 0]])
    return Outlines(north.reshape(-1, 4), east.reshape(-1, 4), are_boxes=True)


def _step(centres: Floats, axis: int) -> Floats:
    """From each centre to the next, or from the last where there is no next, or else the usual step."""
    ahead = np.diff(centres, axis=axis, append=np.nan)
    step = np.where(np.isnan(ahead), np.diff(centres, axis=axis, prepend=np.nan), ahead)
    return np.where(np.isnan(step), np.nanmedian(step, axis=(0, 1)), step)


def _corners(centres: Floats, axes: list[Floats], edges: list[Floats]) -> Floats:
    """Of a curved grid: points in space, interpolated between the centres at the edges of its own two axes."""
    from scipy.interpolate import RegularGridInterpolator

    between = RegularGridInterpolator(axes, centres, bounds_error=False, fill_value=None)
    corners = between((edges[0][:, None, [0, 0, 1, 1]], edges[1][:, [0, 1, 1, 0]]))
    if np.isnan(corners).any():  # beside a hole, a cell is a parallelogram
        steps = np.stack([_step(centres, 0), _step(centres, 1)], axis=2)
        own = centres[:, :, None] + np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]) @ steps / 2
        corners = np.where(np.isnan(corners), own, corners)
    return corners


def degrees_of(points: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude of points in space."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _from_bounds(bounds: Positions, centres: Floats) -> Outlines:
    """From two edges or any number of corners for each cell. ``centres`` is a column of longitudes."""
    north, east = (each.values.reshape(centres.size, -1) for each in bounds)
    east = centres + (east - centres + 180) % 360 - 180
    if north.shape[1] == 2:
        return _boxes(north, east)
    # A cell with fewer corners than others is padded with fill values.
    north, east = np.where(np.isnan(north + east), [north[:, :1], east[:, :1]], [north, east])
    is_slanted = (np.abs(np.diff([north, east], axis=2)) > 0).all(axis=0)
    return Outlines(north, east, are_boxes=north.shape[1] == 4 and not is_slanted.any())


def outlines(sites: xr.Dataset, grid: Positions) -> Outlines | None:
    """From the bounds, or else halfway between the centres. None for stations, and where neither tells."""
    north, east, dims = grid.latitude.values, grid.longitude.values, grid.latitude.dims
    axes = axes_of(sites, "An area")
    bounds = {
        each.name: found for each in axes[:2] if (found := bounds_of(sites, each.name)) is not None
    }
    if not is_grid(sites):
        return None
    if axes.are_regular:
        if any(each.size == 1 and each.name not in bounds for each in axes[:2]):
            return None
        rows = _sides(sites, axes.y.name, north[:, 0], False)
        return _boxes(rows[:, None], _sides(sites, axes.x.name, east[0], True))
    if len(bounds) == 2 and axes.y.ndim == len(dims):
        y, x = (each.transpose(*dims, ...) for each in bounds.values())
        return _from_bounds(positions_from(Axes(y, x, axes.mapping)), east.reshape(-1, 1))
    if len(dims) == 1 and is_stacked_regular(north, east):
        return _boxes(_stacked_sides(sites, north, False), _stacked_sides(sites, east, True))
    if len(dims) == 2:
        index = list(np.indices(north.shape).reshape(2, -1))
    else:
        levels = stacked_levels(sites, dims[0])
        index = [np.unique(sites[name].values, return_inverse=True)[1] for name in levels]
    if len(index) != 2 or not all(each.any() for each in index):
        return None
    centres = np.full((index[0].max() + 1, index[1].max() + 1, 3), np.nan)
    centres[*index] = as_points(north.ravel(), east.ravel())
    own = [np.arange(size, dtype=float) for size in centres.shape[:2]]
    edges = [each[:, None] + [-0.5, 0.5] for each in own]
    stated = [found.values for dim in dims if (found := bounds_of(sites, dim)) is not None]
    if len(stated) == 2:
        own, edges = [sites[dim].values for dim in dims], stated
    return Outlines(*degrees_of(_corners(centres, own, edges)[*index]), are_boxes=False)


def stated_areas(dataset: xr.Dataset, rain: xr.DataArray, grid: xr.Variable) -> Floats | None:
    """The input's own cell areas, in the C order of ``grid``, if it has them."""
    measures = rain.attrs.get("cell_measures") or rain.encoding.get("cell_measures")
    names: list[Hashable] = re.findall(r"area:\s*(\S+)", str(measures))
    names += [
        name
        for name, item in dataset.variables.items()
        if name == "areacella" or item.attrs.get("standard_name") == "cell_area"
    ]
    for name in names:
        if name in dataset.variables and set(dataset[name].dims) & set(grid.dims):
            areas = dataset.variables[name]
            # Joining files repeats them along time.
            areas = areas.isel({dim: 0 for dim in areas.dims if dim not in grid.dims})
            return np.nan_to_num(areas.set_dims(grid.sizes).values.ravel().astype(float)).clip(0)
    return None
