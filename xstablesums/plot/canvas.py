"""What every figure needs: matplotlib, axes, labels, and one site."""

from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf.names import by_cf_role
from xstablesums.cf.site_lookup import as_list, locate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

LINE: dict[str, Any] = {"color": "C0"}
BAND: dict[str, Any] = {"color": "C0", "alpha": 0.2, "linewidth": 0}
POINTS: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 3, "linestyle": "none"}


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, in the extra 'plot': install xstablesums[plot]."
        ) from error
    return plt


def axes(ax: "Axes | None") -> "Axes":
    """The given axes, or those of a new figure."""
    if ax is None:
        _, ax = pyplot().subplots(layout="constrained")
    return ax


def four_axes(ax: "Iterable[Axes] | None", title: str) -> "list[Axes]":
    if ax is None:
        figure, ax = pyplot().subplots(2, 2, figsize=(10, 7.5), layout="constrained")
        figure.suptitle(label(title))
    panels = np.ravel(np.array(ax, dtype=object)).tolist()
    if len(panels) != 4:
        raise ValueError(
            f"This figure has four panels, so ax must hold four axes, not {len(panels)}."
        )
    return panels


def label(text: object, units: str | None = None) -> str:
    """Text with its units. Dollar signs are escaped, since they would start mathtext."""
    return (f"{text} [{units}]" if units else str(text)).replace("$", r"\$")


def site_name(series: xr.Dataset | xr.DataArray, site: Any) -> str:
    """A name for the site that was found, which may not be exactly where it was looked for."""
    if not isinstance(site, Mapping):
        return str(site or "")
    found = {name: series[name].item() for name in site if name in series.coords}
    return ", ".join(
        f"{name} {at:g}" if isinstance(at, float) else f"{name} {at}" for name, at in found.items()
    )


def _nearest(data: Labelled, wanted: Mapping[Any, float]) -> Labelled:
    """The site closest to some coordinate values, if they lie among the sites."""
    longitudes = by_cf_role(xr.Dataset(coords=data.coords), "longitude")

    def distance(point: Mapping[Any, Any]) -> xr.Variable:
        squares = xr.Variable((), 0.0)
        for name, at in point.items():
            offset = data[name].variable.compute() - at
            if name in longitudes:
                offset = (offset + 180) % 360 - 180
            squares = squares + offset**2
        return squares**0.5

    from_wanted = distance(wanted)
    closest = np.unravel_index(np.nanargmin(from_wanted.values), from_wanted.shape)
    chosen = data.isel(dict(zip(from_wanted.dims, closest, strict=True)))

    # A point lies among the sites if it is within twice their spacing of one.
    from_chosen = distance({name: chosen[name].values for name in wanted}).values
    to_other_sites = from_chosen[from_chosen > 0]
    if to_other_sites.size and from_wanted.min() > 2 * to_other_sites.min():
        raise ValueError(
            f"No site is near {dict(wanted)}: the closest is at {site_name(chosen, wanted)}. Check the position."
        )
    return chosen


def _at_coordinates(data: Labelled, site: Mapping[Any, Any]) -> Labelled:
    """Select labels exactly, and floating-point coordinates by the nearest site."""
    labels, positions = {}, {}
    for name, at in site.items():
        varies = name in data.dims or (name in data.coords and data[name].ndim)
        if not varies:
            continue
        if data[name].dtype.kind == "f":
            positions[name] = at
        else:
            labels[name] = at
    selected = data.sel(labels)
    return _nearest(selected, positions) if positions else selected


def at_site(data: Labelled, site: Any, site_dims: list) -> Labelled:
    """One site, by its name or by a mapping of coordinates, where positions pick the nearest."""
    if isinstance(site, Mapping):
        data = _at_coordinates(data, site)
    elif site is not None:
        dim, found = locate(xr.Dataset(coords=data.coords), site_dims, as_list(site))
        data = data.isel({dim: found[0]})
    if many := [dim for dim in site_dims if data.sizes.get(dim, 1) > 1]:
        raise ValueError(
            f"This figure shows one series, but there are several along {listing(many)}. Choose one with site=."
        )
    return data.squeeze([dim for dim in site_dims if dim in data.dims])
