"""Figures of several sites."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf.names import flag_meanings
from xstablesums.cf.site_lookup import as_list, locate
from xstablesums.plot.canvas import at_site, label, pyplot
from xstablesums.reading.record import Record
from xstablesums.results import coordinates
from xstablesums.results.variables import PERIOD
from xstablesums.space.positions import Positions, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection


def pair(record: Record, names: Sequence[Any], quantile: float, ax: "Axes") -> "Axes":
    """One site's rain against another's, marking the steps on which both are extreme."""
    names = as_list(names)
    if len(names) < 2 or len(record.samples) > 1:
        raise ValueError(
            "This figure needs one season, and two sites followed by any others of their region."
        )
    dim, found = locate(coordinates.sites_of(record), record.site_dims, names)
    chosen = xr.DataArray(record.select(record.samples[0]).isel({dim: found}))
    other_dims = [other for other in chosen.dims if other not in (dim, record.dim)]
    rain = at_site(chosen, None, other_dims)
    rows = rain.transpose(dim, record.dim).values * record.durations[0].factor
    threshold = np.nanquantile(rows.max(axis=0), quantile)
    first, second = rows[:2]
    both = (first > threshold) & (second > threshold)
    ax.plot(first[~both], second[~both], ".", color="0.7", markersize=3)
    ax.plot(first[both], second[both], ".", color="black", markersize=5)
    ax.set(xlabel=label(names[0], record.units), ylabel=label(names[1], record.units))
    ax.set_title(f"black: both above {threshold:.3g}", loc="right", fontsize="medium")
    return ax


class _Field(NamedTuple):
    values: xr.DataArray
    title: str


def _field(result: xr.Dataset, variable: str, return_period: float | None) -> _Field:
    """The variable to map, at one return period."""
    if variable not in result.data_vars:
        raise ValueError(
            f"There is no variable {variable!r} to map. Choose from {listing(result.data_vars)}."
        )
    field = result[variable]
    title = field.attrs.get("long_name", variable)
    if PERIOD in field.dims:
        periods = field[PERIOD].values.tolist()
        years = return_period or (50 if 50 in periods else periods[0])
        if years not in periods:
            raise ValueError(
                f"The result holds the periods {listing(periods)}. Get others with .stablesums.return_level()."
            )
        field = field.sel({PERIOD: years})
    if PERIOD in field.coords:
        title = f"{float(field[PERIOD]):g}-year {title}"
    units = field.attrs.get("units")
    return _Field(field, label(title, None if units == "1" else units))


def _draw(ax: "Axes", where: Positions, values: np.ndarray, **style: Any) -> "Collection":
    """Cells for a grid, and dots for stations."""
    east = where.longitude.values
    north = where.latitude.values
    if values.ndim == 2 and min(values.shape) > 1:
        for axis in (0, 1):  # a jump of 360 degrees would stretch cells across the map
            east = np.unwrap(east, period=360, axis=axis)
        return ax.pcolormesh(east, north, values, shading="nearest", **style)
    return ax.scatter(
        east, north, c=values, edgecolors="black", linewidths=0.3, plotnonfinite=True, **style
    )


def _draw_amounts(ax: "Axes", where: Positions, values: np.ndarray, title: str) -> "Collection":
    colours = pyplot().get_cmap("viridis").with_extremes(bad="0.8")
    drawn = _draw(ax, where, values, cmap=colours)
    ax.figure.colorbar(drawn, ax=ax, label=title, shrink=0.8)
    return drawn


def _draw_flags(
    ax: "Axes", where: Positions, codes: np.ndarray, meaning_of: dict[Any, str]
) -> "Collection":
    """One colour for each flag that occurs, named on the colour bar."""
    known = np.isfinite(codes)
    present = np.unique(codes[known])
    ranks = np.where(known, np.searchsorted(present, codes), np.nan)
    cycle = [f"C{rank}" for rank in range(present.size)]
    colours = pyplot().matplotlib.colors.ListedColormap(cycle)
    drawn = _draw(ax, where, ranks, cmap=colours, vmin=-0.5, vmax=present.size - 0.5)
    bar = ax.figure.colorbar(drawn, ax=ax, label="", shrink=0.8)
    meanings = [meaning_of[code].replace("_", " ") for code in present.tolist()]
    bar.set_ticks(range(present.size), labels=meanings)
    return drawn


def site_map(
    result: xr.Dataset, variable: str, return_period: float | None, ax: "Axes"
) -> "Collection":
    """One variable of a result, by longitude and latitude."""
    field, title = _field(result, variable, return_period)
    where = positions(xr.Dataset(coords=field.coords), "A map")
    map_dims = where.latitude.dims
    other_dims = [dim for dim in field.dims if dim not in map_dims]
    if many := [dim for dim in other_dims if field.sizes[dim] > 1]:
        raise ValueError(f"A map shows one value a site. Select along {listing(many)} first.")
    values = field.squeeze(other_dims).transpose(*map_dims).values

    if meaning_of := flag_meanings(field.attrs):
        drawn = _draw_flags(ax, where, values, meaning_of)
    else:
        drawn = _draw_amounts(ax, where, values, title)
    ax.set(xlabel="longitude [degrees east]", ylabel="latitude [degrees north]")
    mean_latitude = np.radians(np.nanmean(where.latitude.values))
    ax.set_aspect(1 / max(np.cos(mean_latitude), 0.2))  # degrees of longitude shrink polewards
    return drawn
