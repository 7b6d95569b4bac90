"""How the cells of a grid are laid out, and their edges along one axis."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xstablesums._compile import Floats, Integers
from xstablesums.cf.names import grid_mappings, pointer
from xstablesums.cf.stacking import stacked_levels
from xstablesums.space.positions import axes_of, in_degrees
from xstablesums.space.tiles import from_western_edge

_MESH_DIMS = re.compile(r"(.*_)?n?(cells?|faces?|pixels?)(_ids)?|ncol|npix|values|rgrid")
# By judgement. On a reduced Gaussian or staggered grid, almost no cell has a neighbour in the next column.
_LEAST_SHARE_ADJACENT = 0.25


def _are_axes(levels: list[np.ndarray]) -> bool:
    """Whether these coordinates of sites in a row repeat, as those of a stacked grid do."""
    return len(levels) == 2 and all(1 < np.unique(each).size <= each.size / 2 for each in levels)


def is_stacked_regular(north: Floats, east: Floats) -> bool:
    """Whether cells in a row were taken from a grid whose rows all have the same longitudes."""
    rows, columns = (np.unique(each, return_inverse=True)[1] for each in (north, east))
    has_neighbour = np.isin(rows + 1j * (columns + 1), rows + 1j * columns)
    return _are_axes([north, east]) and has_neighbour.mean() > _LEAST_SHARE_ADJACENT


def is_grid(sites: xr.Dataset) -> bool:
    """Whether the sites are cells that cover an area, and not stations."""
    axes = axes_of(sites, "interpolate")
    if len(axes.sizes) != 1:
        return len(axes.sizes) == 2
    (dim,) = axes.sizes
    if any("cf_role" in item.attrs for item in sites.coords.values() if item.dims == (dim,)):
        return False
    mappings = [sites[name].attrs.get("grid_mapping_name") for name in grid_mappings(sites)]
    return (
        bool(_MESH_DIMS.fullmatch(str(dim).lower()) or pointer(axes.y, "bounds"))
        or bool({"healpix", "reduced_gaussian"} & set(mappings))
        or _are_axes([sites[name].values for name in stacked_levels(sites, dim)])
    )


def bounds_of(sites: xr.Dataset, name: Hashable) -> xr.DataArray | None:
    """In the coordinate's units, and with the vertices last."""
    for each in pointer(sites.variables[name], "bounds") if name in sites.variables else ():
        if each in sites.variables and sites[each].ndim == sites[name].ndim + 1:
            return sites[each].transpose(*sites[name].dims, ...).assign_attrs(sites[name].attrs)
    return None


def axis_edges(
    sites: xr.Dataset, name: Hashable, centres: Floats, circular: bool
) -> tuple[Integers, Floats, Floats]:
    """The cells in rising order, and their lower and upper edges: the bounds, or else halfway between the centres.

    Longitudes are counted from the first of these cells' centres.
    """
    unrolled = from_western_edge(centres) if circular else centres
    order = np.unique(unrolled, return_index=True)[1]  # a global grid may repeat its first column
    order = order[np.isfinite(centres[order])]
    rising = unrolled[order]
    if (bounds := bounds_of(sites, name)) is not None:
        offsets = (in_degrees(bounds).values - centres[:, None] + 180) % 360 - 180
        return order, rising + offsets.min(axis=1)[order], rising + offsets.max(axis=1)[order]
    halves = np.diff(rising) / 2
    lower, upper = rising - np.append(halves[0], halves), rising + np.append(halves, halves[-1])
    if not circular:  # a global grid's last rows reach the poles
        lower[0], upper[-1] = (
            pole if abs(edge - pole) < halves.max() else edge
            for edge, pole in ((lower[0], -90), (upper[-1], 90))
        )
    return order, lower, upper
