"""The geography of a map: where the sites are, the axes' frame, and coastlines."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xstablesums.cf.names import grid_mappings
from xstablesums.plot.canvas import pyplot
from xstablesums.space.cells import cells_holding
from xstablesums.space.positions import Positions, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

_SHARP_TURN = 30  # degrees of longitude between neighbouring cells, by judgement
_PIXELS = 400  # on each side: about as many as a figure shows


def true_positions(result: xr.Dataset) -> Positions:
    """Give latitudes and longitudes, also for a rotated grid. The longitudes run on without a jump."""
    mappings = {name: result.variables[name] for name in grid_mappings(result)}
    try:
        where = positions(xr.Dataset(coords={**result.coords, **mappings}), "A map")
    except ValueError:
        if "region" not in result.dims:
            raise
        raise ValueError(
            "A result by region has no positions, so it cannot be mapped. Use .stablesums.table(), "
            "map a fit of the sites, or give the regions coordinates named 'lat' and 'lon'."
        ) from None
    east = where.longitude.values
    if is_grid(where) and _is_drawable(where):
        for axis in (0, 1):  # a jump of 360 degrees would stretch cells across the map
            east = np.unwrap(east, period=360, axis=axis)
    else:
        east = _together(east)
    return Positions(where.latitude, where.longitude.copy(data=east))


def _is_drawable(where: Positions) -> bool:
    """Whether all cells have a position, and none lies around a pole, where longitudes turn along both axes."""
    steps = [(np.diff(where.longitude, axis=axis) + 180) % 360 - 180 for axis in (0, 1)]
    is_polar = all((np.abs(each) > _SHARP_TURN).any() for each in steps)
    return not is_polar and bool(np.isfinite(where.latitude + where.longitude).all())


def _together(east: np.ndarray) -> np.ndarray:
    """Shift longitudes by 360 degrees where that reunites stations on both sides of the seam."""
    known = np.sort(east[np.isfinite(east)])
    if not known.size:
        return east
    middle = known[known.size // 2]
    moved = east - 360 * np.round((east - middle) / 360)
    is_closer = np.nanmax(moved) - np.nanmin(moved) < 0.75 * (known[-1] - known[0])
    return moved if is_closer else east


def is_grid(where: Positions) -> bool:
    return where.latitude.ndim == 2 and min(where.latitude.shape) > 1


def is_projected(ax: "Axes") -> bool:
    """Whether the axes are cartopy's."""
    return hasattr(ax, "coastlines")


def in_degrees(ax: "Axes") -> dict[str, Any]:
    """Give the option that tells the axes that positions are longitudes and latitudes."""
    if not is_projected(ax):
        return {}
    from cartopy.crs import PlateCarree

    return {"transform": PlateCarree()}


def quadrilaterals(where: Positions, values: np.ndarray) -> tuple[Any, ...]:
    """Give the longitudes, latitudes, values and opacity for ``pcolormesh``.

    A grid that it cannot draw is resampled to a regular one, which is transparent beyond the cells.
    """
    if _is_drawable(where):
        return where.longitude.values, where.latitude.values, values, None
    sites = xr.Dataset(
        coords={
            "lat": (("y", "x"), where.latitude.values),
            "lon": (("y", "x"), where.longitude.values),
        }
    )
    north, east = _pixel_centres(where.latitude, 90), _pixel_centres(where.longitude, np.inf)
    found = cells_holding(sites, positions(xr.Dataset(coords={"lat": north, "lon": east}), "A map"))
    picked = np.where(found.inside, values[*found.indices.values()], np.nan)
    return east, north, picked.reshape(_PIXELS, -1), 1.0 * found.inside.reshape(_PIXELS, -1)


def _pixel_centres(angles: xr.DataArray, limit: float) -> np.ndarray:
    """Span the latitudes or longitudes of a grid, with about two cells more on each side but at most one turn."""
    low, high = float(angles.min()), float(angles.max())
    margin = min(2 * (high - low) / min(angles.shape), (360 - high + low) / 2)
    return np.linspace(max(low - margin, -limit), min(high + margin, limit), 2 * _PIXELS + 1)[1::2]


def paint(ax: "Axes", where: Positions, values: np.ndarray, **style: Any) -> "Collection":
    """Draw cells for a grid, and dots for stations."""
    if is_grid(where):
        *mesh, alpha = quadrilaterals(where, values)
        cells: dict[str, Any] = {"shading": "nearest", "rasterized": True, "alpha": alpha}
        return ax.pcolormesh(*mesh, **cells | in_degrees(ax) | style)
    east, north = where.longitude.values, where.latitude.values
    dots: dict[str, Any] = {
        "s": dot_area(where),
        "edgecolors": "black",
        "linewidths": 0.3,
        "plotnonfinite": True,
    }
    aliases = {"edgecolor": "edgecolors", "linewidth": "linewidths", "lw": "linewidths"}
    style = {aliases.get(name, name): value for name, value in style.items()}
    return ax.scatter(east, north, c=values, **dots | in_degrees(ax) | style)


def dot_area(where: Positions) -> float:
    """Give the area of a station's dot in square points. It is smaller where there are many."""
    return float(np.clip(5000 / where.latitude.size, 6, 60))


def longitude_shrink(north: np.ndarray) -> float:
    """Give the length of a degree of longitude over that of latitude, limited near the poles."""
    return max(np.cos(np.radians(np.nanmean(north))), 0.2)


def frame(ax: Any, where: Positions) -> None:
    if is_projected(ax):
        ax.gridlines(
            draw_labels=["left", "bottom"],
            linewidth=0.3,
            x_inline=False,
            y_inline=False,
            rotate_labels=False,
        )
        return
    ax.set(xlabel="longitude [degrees east]", ylabel="latitude [degrees north]")
    ax.set_aspect(1 / longitude_shrink(where.latitude.values))


def fetch_coastlines(scale: str) -> list[Any]:
    """Read Natural Earth's coastlines, which cartopy downloads on first use."""
    from cartopy.feature import NaturalEarthFeature

    return list(NaturalEarthFeature("physical", "coastline", scale).geometries())


def coastlines_for(where: Positions) -> list[Any]:
    """Fetch the coastlines now, since a failure while the figure renders would lose it. On failure, warn."""
    span = float(where.longitude.max() - where.longitude.min())
    try:
        return fetch_coastlines("110m" if span > 90 else "50m")
    except ImportError:
        reason = "cartopy is not installed. Install xstablesums[maps]"
    # No network, a proxy's page and a broken file each fail in their own way.
    except Exception as error:
        reason = f"cartopy could not fetch them ({error}). Check the connection, or pass coastlines=False"
    warnings.warn(f"The map has no coastlines, because {reason}.", stacklevel=4)
    return []


def draw_coastlines(ax: Any, lines: list[Any]) -> None:
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    style = {"edgecolor": "0.1", "facecolor": "none", "linewidth": 0.7, "zorder": 1.5}
    if is_projected(ax):
        ax.add_geometries(lines, in_degrees(ax)["transform"], **style)
    else:
        parts = [np.array(part.coords) for line in lines for part in getattr(line, "geoms", [line])]
        # The sites' longitudes may run beyond 180 degrees on either side.
        turns = [part + np.array([turn, 0]) for part in parts for turn in (-360, 0, 360)]
        ax.add_collection(pyplot().matplotlib.collections.LineCollection(turns, **style))
    ax.set(**limits)
