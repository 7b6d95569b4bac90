"""Figures of several sites."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf.names import flag_meanings
from xstablesums.cf.site_lookup import as_list, locate
from xstablesums.plot.canvas import at_site, label, pyplot
from xstablesums.reading.record import Record
from xstablesums.results import metadata
from xstablesums.results.variables import PERIOD
from xstablesums.space.geometry import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection


def pair(record: Record, names: Sequence[Any], quantile: float, ax: "Axes") -> "Axes":
    names = as_list(names)
    if len(names) < 2 or len(record.samples) > 1:
        raise ValueError(
            "This figure needs one season, and two sites followed by any others of their region."
        )
    dim, found = locate(metadata.sites_of(record), record.site_dims, names)
    chosen = xr.DataArray(record.select(record.samples[0]).isel({dim: found}))
    rain = at_site(chosen, None, [other for other in chosen.dims if other not in (dim, record.dim)])
    rows = rain.transpose(dim, record.dim).values * record.factor
    threshold = np.nanquantile(rows.max(axis=0), quantile)
    both = (rows[:2] > threshold).all(axis=0)
    ax.plot(*rows[:2, ~both], ".", color="0.7", markersize=3)
    ax.plot(*rows[:2, both], ".", color="black", markersize=5)
    ax.set(xlabel=label(names[0], record.units), ylabel=label(names[1], record.units))
    ax.set_title(f"black: both above {threshold:.3g}", loc="right", fontsize="medium")
    return ax


def _field(
    result: xr.Dataset, variable: str, return_period: float | None
) -> tuple[xr.DataArray, str]:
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
    return field, label(title, None if units == "1" else units)


def site_map(
    result: xr.Dataset, variable: str, return_period: float | None, ax: "Axes"
) -> "Collection":
    field, title = _field(result, variable, return_period)
    latitude, longitude = positions(xr.Dataset(coords=field.coords), "A map")
    if many := [dim for dim in field.dims if dim not in latitude.dims and field.sizes[dim] > 1]:
        raise ValueError(f"A map shows one value a site. Select along {listing(many)} first.")
    values = (
        field.squeeze([dim for dim in field.dims if dim not in latitude.dims])
        .transpose(*latitude.dims)
        .values
    )
    style: dict[str, Any] = {"cmap": pyplot().get_cmap("viridis").with_extremes(bad="0.8")}
    meaning_of = flag_meanings(field.attrs)
    if meaning_of:
        present = np.unique(values[np.isfinite(values)])
        ranks = np.where(np.isfinite(values), np.searchsorted(present, values), np.nan)
        colours = pyplot().matplotlib.colors.ListedColormap(
            [f"C{rank}" for rank in range(present.size)]
        )
        values, style = ranks, {"cmap": colours, "vmin": -0.5, "vmax": present.size - 0.5}
    east, north = longitude.values, latitude.values
    drawn: Collection
    if values.ndim == 2 and min(values.shape) > 1:
        east = np.unwrap(np.unwrap(east, period=360, axis=0), period=360, axis=1)
        drawn = ax.pcolormesh(east, north, values, shading="nearest", **style)
    else:
        drawn = ax.scatter(
            east, north, c=values, edgecolors="black", linewidths=0.3, plotnonfinite=True, **style
        )
    bar = ax.figure.colorbar(drawn, ax=ax, label="" if meaning_of else title, shrink=0.8)
    if meaning_of:
        bar.set_ticks(
            range(present.size),
            labels=[meaning_of[code].replace("_", " ") for code in present.tolist()],
        )
    ax.set(xlabel="longitude [degrees east]", ylabel="latitude [degrees north]")
    ax.set_aspect(1 / max(np.cos(np.radians(np.nanmean(north))), 0.2))
    return drawn
