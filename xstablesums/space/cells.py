"""The cell of a grid that holds each of some places."""

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.kriging.sphere import as_points, tree_of
from xstablesums.space.grids import axis_edges, is_grid
from xstablesums.space.outlines import Outlines, outlines
from xstablesums.space.positions import Positions, axes_of, positions

__all__ = ["Cells", "cells_holding", "is_grid"]

_ROUNDING = 1e-5  # of a cell's width
_BATCHES = 20  # of cells, to bound the memory of a search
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


def _offsets(place: Floats, points: Floats) -> np.ndarray:
    """East and north as a complex number, on the plane that touches each place. Both are latitude, then longitude."""
    north, to_north, turn = map(
        np.radians, (place[0, :, None], points[0], points[1] - place[1, :, None])
    )
    northward = np.cos(north) * np.sin(to_north) - np.sin(north) * np.cos(to_north) * np.cos(turn)
    return np.cos(to_north) * np.sin(turn) + 1j * northward


def _hold(corners: Floats, places: Floats, are_boxes: bool) -> Booleans:
    """Whether the sides of each cell go once round its place, which is near it."""
    if are_boxes:
        north, east = corners - places[..., None]
        offsets = east - 360 * np.round(east.mean(axis=1, keepdims=True) / 360) + 1j * north
    else:
        offsets = _offsets(places, corners)
    offsets += _ROUNDING * (offsets - offsets.mean(axis=1, keepdims=True))
    return np.abs(np.angle(offsets * np.roll(offsets, 1, axis=1).conj()).sum(axis=1)) > np.pi


def _within_outlines(cells: Outlines, centres: Floats, places: Floats) -> Integers:
    """Each cell is tried with the places that are no further than its corners. -1 is in no cell."""
    corners, points = np.array(cells[:2]), as_points(*centres)
    reach = np.linalg.norm(as_points(*corners) - points[:, None], axis=2).max(axis=1)
    # The last cell to hold a place keeps it, so a border has one owner in whatever order the file is.
    order = np.lexsort(centres[::-1])
    tree, found = tree_of(as_points(*places)), np.full(places.shape[1], -1)
    for batch in np.array_split(order[np.isfinite(reach[order])], _BATCHES):
        near = tree.query_ball_point(points[batch], 1.01 * reach[batch])
        cell = np.repeat(batch, [len(each) for each in near])
        place = np.fromiter(itertools.chain.from_iterable(near), int)
        held = _hold(corners[:, cell], places[:, place], cells.are_boxes)
        found[place[held]] = cell[held]
    return found


def _nearest(centres: Floats, places: Floats) -> Integers:
    """For cells of unknown shape. -1 is in no cell.

    A place must be no further than the corner of a square cell, or else have centres close by on all sides.
    """
    located = np.flatnonzero(np.isfinite(centres).all(axis=0))
    tree, wanted = tree_of(as_points(*centres[:, located])), as_points(*places)
    distance, found = tree.query(wanted)
    first, third, eighth = tree.query(tree.data[found], [2, 4, 9])[0].T  # of its neighbours
    inside = distance <= 0.75 * np.minimum(third, 2 * first)
    unsure = np.flatnonzero(~inside & (distance <= eighth))
    around = located[tree.query(wanted[unsure], np.arange(min(_AROUND, tree.n)) + 1)[1]]
    offsets = _offsets(places[:, unsure], centres[:, around])
    inside[unsure] = np.ptp(np.angle(offsets * offsets[:, :1].conj()), axis=1) > np.pi
    return np.where(inside, located[found], -1)


def cells_holding(sites: xr.Dataset, places: Positions) -> Cells:
    """A place without a position is outside."""
    axes, grid = axes_of(sites, "interpolate"), positions(sites, "interpolate")
    shape, centres = grid.latitude.shape, np.reshape([each.values for each in grid], (2, -1))
    wanted = np.reshape([each.values for each in places], (2, -1))
    known = (np.abs(wanted[0]) <= 90.001) & np.isfinite(wanted[1])
    wanted, found = wanted[:, known], np.full(known.size, -1)
    if axes.are_regular and min(shape) > 1:
        row, in_row = _along_axis(sites, axes.y.name, grid.latitude.values[:, 0], wanted[0], False)
        column, in_column = _along_axis(
            sites, axes.x.name, grid.longitude.values[0], wanted[1], True
        )
        found[known] = np.where(in_row & in_column, row * shape[1] + column, -1)
    elif cells := outlines(sites, grid):
        found[known] = _within_outlines(cells, centres, wanted)
    else:
        found[known] = _nearest(centres, wanted)
    index = np.unravel_index(found.clip(0), shape)
    return Cells(dict(zip(grid.latitude.dims, index, strict=True)), found >= 0)
