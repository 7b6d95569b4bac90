"""The cell of a grid that holds each of some places."""

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.kriging.sphere import EARTH_RADIUS_KM, as_points, tree_of
from xstablesums.space.grids import axis_edges, is_grid
from xstablesums.space.outlines import Outlines, outlines
from xstablesums.space.positions import Positions, axes_of, positions

__all__ = ["Cells", "cells_holding", "is_grid"]

_ROUNDING = 1e-5  # of a cell's width
_PAIRS_A_BATCH = 250_000  # of a cell and a place, which bounds the memory of a search
_AROUND = 16  # centres; enough to surround a pole from a reduced Gaussian grid's first row


class Cells(NamedTuple):
    """For each place, in C order."""

    indices: dict[Hashable, Integers]  # along each of the grid's dimensions; 0 outside
    inside: Booleans


def _along_axis(
    sites: xr.Dataset, name: Hashable, centres: Floats, wanted: Floats, circular: bool
) -> tuple[Integers, Booleans]:
    order, lower, upper = axis_edges(sites, name, centres, circular)
    tolerance = _ROUNDING * (upper - lower)
    if circular:
        wanted = (
            (wanted - centres[order[0]] - lower[0] + tolerance[0]) % 360 + lower[0] - tolerance[0]
        )
    found = np.maximum(np.searchsorted(lower - tolerance, wanted, side="right") - 1, 0)
    return order[found], (wanted >= (lower - tolerance)[found]) & (
        wanted <= (upper + tolerance)[found]
    )


def _angles(points: Floats, start: Floats, end: Floats) -> Floats:
    """From one point on the Earth to another, anticlockwise as seen from ``points``."""
    up, start, end = points / EARTH_RADIUS_KM, start - points, end - points
    along = np.vecdot(start, end) - np.vecdot(start, up) * np.vecdot(end, up)
    return np.arctan2(np.vecdot(up, np.cross(start, end)), along)


def _hold(cells: Outlines, north: Floats, east: Floats) -> Booleans:
    """Whether each cell holds its place, which is near it."""
    if cells.are_boxes:
        sides = np.stack([cells.north - north[:, None], cells.east - east[:, None]])
        sides[1] -= 360 * np.round(sides[1].mean(axis=1, keepdims=True) / 360)
        tolerance = _ROUNDING * np.ptp(sides, axis=2)
        return ((sides.min(axis=2) <= tolerance) & (sides.max(axis=2) >= -tolerance)).all(axis=0)
    corners = as_points(cells.north, cells.east)
    corners += _ROUNDING * (corners - corners.mean(axis=1, keepdims=True))
    turns = _angles(as_points(north, east)[:, None], corners, np.roll(corners, 1, axis=1))
    return np.abs(turns.sum(axis=1)) > np.pi  # the sides go once round a place inside


def _within_outlines(cells: Outlines, centres: Floats, north: Floats, east: Floats) -> Integers:
    """Each cell is tried with the places that are no further than its corners. -1 is in no cell."""
    reach = np.linalg.norm(as_points(cells.north, cells.east) - centres[:, None], axis=2).max(
        axis=1
    )
    # The last cell to hold a place keeps it, so a border goes to the north and east in any file.
    order = np.lexsort((cells.east.mean(axis=1), cells.north.mean(axis=1)))
    order = order[np.isfinite(reach[order])]
    tree = tree_of(as_points(north, east))
    near = tree.query_ball_point(centres[order], 1.01 * reach[order])
    cell = np.repeat(order, [len(each) for each in near])
    place = np.fromiter(itertools.chain.from_iterable(near), int)
    found = np.full(north.size, -1)
    for pairs in np.array_split(np.arange(cell.size), cell.size // _PAIRS_A_BATCH + 1):
        tried = Outlines(cells.north[cell[pairs]], cells.east[cell[pairs]], cells.are_boxes)
        held = pairs[_hold(tried, north[place[pairs]], east[place[pairs]])]
        found[place[held]] = cell[held]
    return found


def _nearest(centres: Floats, wanted: Floats) -> Integers:
    """For cells of unknown shape. -1 is in no cell.

    A place must be no further than the corner of a square cell, or else have centres close by on all sides.
    """
    located = np.flatnonzero(np.isfinite(centres.sum(axis=1)))
    tree = tree_of(centres[located])
    distance, found = tree.query(wanted)
    spacing = tree.query(tree.data, [2, 4, 9])[0][found]  # to the first, third and eighth neighbour
    inside = distance <= 0.75 * np.minimum(spacing[:, 1], 2 * spacing[:, 0])
    unsure = np.flatnonzero(~inside & (distance <= spacing[:, 2]))
    around = tree.data[tree.query(wanted[unsure], np.arange(min(_AROUND, tree.n)) + 1)[1]]
    inside[unsure] = np.ptp(_angles(wanted[unsure, None], around[:, :1], around), axis=1) > np.pi
    return np.where(inside, located[found], -1)


def cells_holding(sites: xr.Dataset, places: Positions) -> Cells:
    """A place without a position is outside."""
    axes, grid = axes_of(sites, "interpolate"), positions(sites, "interpolate")
    shape = grid.latitude.shape
    known = np.isfinite(places.latitude.values + places.longitude.values).ravel()
    north, east = (each.values.ravel()[known] for each in places)
    found = np.full(known.size, -1)
    if axes.are_regular and min(shape) > 1:
        rows, in_rows = _along_axis(sites, axes.y.name, grid.latitude.values[:, 0], north, False)
        columns, in_columns = _along_axis(sites, axes.x.name, grid.longitude.values[0], east, True)
        found[known] = np.where(in_rows & in_columns, rows * shape[1] + columns, -1)
    else:
        centres = as_points(*(each.values.ravel() for each in grid))
        if cells := outlines(sites, grid):
            found[known] = _within_outlines(cells, centres, north, east)
        else:
            found[known] = _nearest(centres, as_points(north, east))
    index = np.unravel_index(found.clip(0), shape)
    return Cells(dict(zip(grid.latitude.dims, index, strict=True)), found >= 0)
