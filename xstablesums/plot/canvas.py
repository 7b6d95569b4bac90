"""What every figure needs: matplotlib, axes, labels, and one site."""

from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr

from xstablesums.labelled.names import listing
from xstablesums.labelled.site_labels import as_list, locate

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
        raise ImportError("Plots need matplotlib, in the extra 'plot': install xstablesums[plot].") from error
    return plt


def axes(ax: "Axes | None") -> "Axes":
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def four_axes(ax: "Iterable[Axes] | None", title: str) -> "list[Axes]":
    if ax is None:
        figure, ax = pyplot().subplots(2, 2, figsize=(10, 7.5), layout="constrained")
        figure.suptitle(label(title))
    panels = np.ravel(np.array(ax, dtype=object)).tolist()
    if len(panels) != 4:
        raise ValueError(f"This figure has four panels, so ax must hold four axes, not {len(panels)}.")
    return panels


def label(text: object, units: str | None = None) -> str:
    """With its units, and with no dollar sign left to start mathtext."""
    return (f"{text} [{units}]" if units else str(text)).replace("$", r"\$")


def site_name(site: Any) -> str:
    return ", ".join(f"{dim} {at}" for dim, at in site.items()) if isinstance(site, Mapping) else str(site or "")


def at_site(data: Labelled, site: Any, site_dims: list) -> Labelled:
    """One site, by its name or by a mapping of coordinates, where numbers pick the nearest."""
    if isinstance(site, Mapping):
        for dim, at in site.items():
            if dim in data.dims:
                data = data.sel({dim: at}, method="nearest" if data[dim].dtype.kind == "f" else None)
    elif site is not None:
        dim, found = locate(xr.Dataset(coords=data.coords), site_dims, as_list(site))
        data = data.isel({dim: found[0]})
    if many := [dim for dim in site_dims if data.sizes.get(dim, 1) > 1]:
        raise ValueError(
            f"This figure shows one series, but there are several along {listing(many)}. Choose one with site=."
        )
    return data.squeeze([dim for dim in site_dims if dim in data.dims])
