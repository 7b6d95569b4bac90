"""Finding sites by their names, and laying a mask on the data's grid."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._compile import Integers
from xstablesums.cf.names import as_text, by_cf_role, listing


def as_list(labels: Any) -> list[Any]:
    listed = (
        list(labels)
        if isinstance(labels, Iterable) and not isinstance(labels, str | bytes)
        else [labels]
    )
    plain = [label.item() if getattr(label, "ndim", None) == 0 else label for label in listed]
    return [
        as_text(np.array(label)).item() if isinstance(label, str | bytes) else label
        for label in plain
    ]


def locate(
    sites: xr.Dataset, site_dims: Sequence[Hashable], wanted: list[Any]
) -> tuple[Hashable, Integers]:
    """The dimension along which the labels are found, and their positions on it."""
    names = [
        name for name, item in sites.coords.items() if item.ndim == 1 and item.dims[0] in site_dims
    ]
    names.sort(key=lambda name: ("cf_role" not in sites[name].attrs, name not in site_dims))
    names += [dim for dim in site_dims if dim not in sites.coords]
    indexes: dict[Hashable, pd.Index] = {}
    for name in names:
        if sites[name].chunks and any(set(wanted) <= set(index) for index in indexes.values()):
            continue  # no need to compute it
        if (index := pd.Index(as_text(sites[name].values))).is_unique:
            indexes[name] = index
    if not indexes:
        raise ValueError(
            f"No coordinate names each site once, so {listing(wanted)} cannot be found. Add or mend one."
        )
    if all(
        isinstance(label, str) for label in wanted
    ):  # numbered stations, as typed on the command line
        indexes = {
            name: index.astype(str) if index.dtype.kind in "iu" else index
            for name, index in indexes.items()
        }
    found = {
        name: index.get_indexer(pd.Index(wanted, dtype=object)) for name, index in indexes.items()
    }
    best = max(
        found, key=lambda name: ((found[name] >= 0).sum(), indexes[name].dtype.kind not in "fiu")
    )
    if unknown := [
        label for label, position in zip(wanted, found[best], strict=True) if position < 0
    ]:
        raise ValueError(
            f"Unknown site {listing(unknown)}. The choices in {best!r} are {listing(indexes[best])}."
        )
    dims = {sites[name].dims[0] for name in found if (found[name] >= 0).all()}
    dims = (
        dims & set(sites.coords) or dims
    )  # positions count only where no coordinate claims the labels
    if len(dims) > 1:
        raise ValueError(
            f"The sites {listing(wanted)} could lie along {listing(dims)}. Give the sites distinct names."
        )
    return sites[best].dims[0], found[best]


def _differences(ours: np.ndarray, theirs: np.ndarray, circular: bool) -> np.ndarray:
    difference = ours.astype(float) - theirs.astype(float)
    return np.abs((difference + 180) % 360 - 180 if circular else difference)


def _tolerance(values: np.ndarray) -> float:
    return 0.0 if values.dtype.kind in "iu" else 1e-6 * float(np.nanmax(np.abs(values), initial=1))


def _matching(ours: np.ndarray, theirs: np.ndarray, circular: bool) -> Integers:
    """Where each of our labels is among theirs, or −1."""
    if ours.dtype.kind not in "fiu" or theirs.dtype.kind not in "fiu":
        index = pd.Index(as_text(theirs))
        return index.get_indexer(as_text(ours)) if index.is_unique else np.full(ours.size, -1)
    keys, wanted = (theirs % 360, ours % 360) if circular else (theirs, ours)
    order = np.argsort(keys)
    right = np.searchsorted(keys[order], wanted)
    candidates = order[np.stack([right - 1, right]) % keys.size]
    errors = _differences(ours, theirs[candidates], circular)
    nearest = candidates[errors.argmin(axis=0), np.arange(ours.size)]
    return np.where(errors.min(axis=0) <= max(_tolerance(ours), _tolerance(theirs)), nearest, -1)


def _identifiers(sites: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The coordinates that tell the sites along a dimension apart: their names if they have any, then the index."""
    along = [name for name, item in sites.coords.items() if item.dims == (dim,) and name != dim]
    names = [
        name for name in along if "cf_role" in sites[name].attrs or sites[name].dtype.kind in "SUO"
    ]
    unique = [
        name
        for name in names
        if "region" not in str(name) and pd.Index(sites[name].values).is_unique
    ]
    return unique + [dim] * (dim in sites.coords)


def on_grid_of(
    other: xr.Dataset, sites: xr.Dataset, what: str, extra_dims: Sequence[Hashable] = ()
) -> xr.Dataset:
    """``other`` in the order of ``sites``, if both are the same places to within float32 rounding."""
    longitudes = by_cf_role(sites, "longitude")
    place = [*by_cf_role(sites, "latitude"), *longitudes]
    cure = "Put both on one grid first."
    for dim in [dim for dim in other.dims if dim not in extra_dims]:
        if sites.sizes.get(dim) != other.sizes[dim]:
            raise ValueError(
                f"{what} is on another grid: it has sizes {dict(other.sizes)}, not {dict(sites.sizes)}. {cure}"
            )
        matched = False
        for name in _identifiers(sites, dim):
            if name not in other.coords or other[name].dims != (dim,):
                continue
            if not np.array_equal(sites[name], other[name]):
                found = _matching(sites[name].values, other[name].values, name in longitudes)
                if (found < 0).any():
                    lacking = listing(sites[name].values[found < 0], 3)
                    raise ValueError(
                        f"{what} is on another grid: its coordinate {name!r} lacks {lacking}. {cure}"
                    )
                if not matched:  # sites whose names agree stay paired, however they are numbered
                    other = other.isel({dim: found})
                break
            matched = True
    for name, site in sites.coords.items():
        if (
            "cf_role" in site.attrs
            and name in other.coords
            and site.ndim == other[name].ndim == 0
            and site != other[name]
        ):
            raise ValueError(
                f"{what} is at another site: {other[name].item()!r}, not {site.item()!r}. Select the same."
            )
    for name in place:
        if (
            name in other.coords
            and name not in other.dims
            and set(other[name].dims) == set(sites[name].dims)
        ):
            ours, theirs = sites[name].values, other[name].transpose(*sites[name].dims).values
            if (
                _differences(ours, theirs, name in longitudes)
                > max(_tolerance(ours), _tolerance(theirs))
            ).any():
                raise ValueError(
                    f"{what} is on another grid: its coordinate {name!r} differs. {cure}"
                )
    return other
