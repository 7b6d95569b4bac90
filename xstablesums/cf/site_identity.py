"""Whether two datasets hold the same sites. Masks, stored fits and joined files all follow this policy.

1. Along each dimension, sites are paired by their names if they have any, or else by the dimension's coordinate.
   Their order does not matter.
2. Labels and positions agree if they are equal to within float32 rounding, with longitudes taken round the globe
   and text without its padding.

``on_grid_of`` is for something laid over the sites, which may say less about them. ``on_same_sites`` is for more data
from the same sites, which must say all the same things.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._compile import Flags, Floats, Integers
from xstablesums._messages import listing
from xstablesums.cf.names import as_text, by_cf_role

_ROUNDING = 1e-6  # of the largest value: a few float32 steps
_WHOLE_IN_FLOAT32 = 2**24  # float32 holds whole numbers exactly up to here
_FILL_VALUE = 1e19  # anything larger is an undeclared fill value


class SitesDiffer(ValueError):
    """Two datasets hold other sites. The text says how, as a clause about the second."""

    def __init__(self, how: str, name: Hashable = None) -> None:
        super().__init__(how)
        self.name = name  # of the coordinate or dimension that shows it


def on_grid_of(
    other: xr.Dataset, sites: xr.Dataset, what: str, extra_dims: Sequence[Hashable] = ()
) -> xr.Dataset:
    """``other`` in the order of ``sites``, or an error about ``what``. It may lack dimensions and coordinates."""
    dims = [dim for dim in other.dims if dim not in extra_dims]
    try:
        ordered = other.isel(_pairing(other, sites, dims))
        _check_single_site(ordered, sites, what)
        _check_positions(ordered, sites)
    except SitesDiffer as how:
        raise ValueError(f"{what} is on another grid: {how}. Put both on one grid first.") from None
    return ordered


def on_same_sites(other: xr.Dataset, sites: xr.Dataset) -> xr.Dataset:
    """``other`` in the order of ``sites``, from ``site_description``, or ``SitesDiffer``.

    Sites must pair one to one, and ``other`` must agree on every coordinate of ``sites``.
    """
    for name in sites.coords:
        if other[name].sizes != sites[name].sizes:
            raise _differing(name)
    described = _as_coordinates(other, sites.coords)
    pairing = _pairing(described, sites, sites.dims)
    for dim, order in pairing.items():
        if np.unique(order).size < order.size:
            raise _differing(dim)

    ordered = described.isel(pairing)
    longitudes = by_cf_role(sites, "longitude")
    for name in sites.coords:
        if _only_counts_named_sites(name, sites) and _only_counts_named_sites(name, described):
            continue
        ours = sites[name].values
        theirs = ordered[name].transpose(*sites[name].dims).values
        missing_in_one = pd.isna(ours) != pd.isna(theirs)
        if np.any(missing_in_one | _conflicts(ours, theirs, name in longitudes)):
            raise _differing(name)
    return other.isel(pairing)


def site_description(dataset: xr.Dataset, variable: Hashable, time: Hashable) -> xr.Dataset:
    """What says where a variable's sites are, as coordinates: dimensions, positions, identifiers and text."""
    names = [
        *dataset[variable].dims,
        *by_cf_role(dataset, "latitude"),
        *by_cf_role(dataset, "longitude"),
    ]
    for name, item in dataset.variables.items():
        if "cf_role" in item.attrs or (item.ndim and item.dtype.kind in "SUO"):
            names.append(name)
    return _as_coordinates(dataset, [name for name in names if time not in dataset[name].dims])


def _as_coordinates(dataset: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    return xr.Dataset(coords={name: dataset[name].variable.compute() for name in names})


def _differing(name: Hashable) -> SitesDiffer:
    return SitesDiffer(f"its coordinate {name!r} differs", name)


# Pairing the sites


def _pairing(
    other: xr.Dataset, sites: xr.Dataset, dims: Iterable[Hashable]
) -> dict[Hashable, Integers]:
    """Where each of the sites is in ``other``, for the dimensions whose order may differ."""
    pairing = {}
    for dim in dims:
        if sites.sizes.get(dim) != other.sizes[dim]:
            raise SitesDiffer(f"it has sizes {dict(other.sizes)}, not {dict(sites.sizes)}", dim)
        order = _order_along(dim, other, sites)
        if order is not None:
            pairing[dim] = order
    return pairing


def _order_along(dim: Hashable, other: xr.Dataset, sites: xr.Dataset) -> Integers | None:
    """Where each of the sites is in ``other``, or None to keep the order."""
    identifiers = _site_names(sites, dim)
    if dim in sites.coords:
        identifiers.append(dim)
    already_paired = False
    for name in identifiers:
        if name not in other.coords or other[name].dims != (dim,):
            continue
        if sites.variables[name].equals(other.variables[name]):
            already_paired = True
            continue
        ours = sites[name].values
        found = _find(ours, other[name].values, circular=name in by_cf_role(sites, "longitude"))
        if (found < 0).any():
            raise SitesDiffer(f"its coordinate {name!r} lacks {listing(ours[found < 0], 3)}", name)
        # Sites whose names agree stay paired, however they are numbered.
        return None if already_paired else found
    return None


def _site_names(sites: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The coordinates, other than the dimension's own, that give each site along it a distinct name."""
    names = []
    for name, item in sites.coords.items():
        if item.dims != (dim,) or name == dim or "region" in str(name):
            continue
        is_label = "cf_role" in item.attrs or item.dtype.kind in "SUO"
        if is_label and pd.Index(item.values).is_unique:
            names.append(name)
    return names


def _only_counts_named_sites(name: Hashable, sites: xr.Dataset) -> bool:
    """Whether a coordinate is mere row numbers, from 0 or 1, beside the sites' real names."""
    if name not in sites.dims or "cf_role" in sites[name].attrs or not _site_names(sites, name):
        return False
    values = sites[name].values
    if values.dtype.kind not in "iu":
        return False
    rows = np.arange(values.size)
    return np.array_equal(values, rows) or np.array_equal(values, rows + 1)


def _find(ours: np.ndarray, theirs: np.ndarray, circular: bool) -> Integers:
    """Where each of our labels is among theirs, or −1."""
    if not _both_numeric(ours, theirs):
        index = pd.Index(as_text(theirs))
        return index.get_indexer(as_text(ours)) if index.is_unique else np.full(ours.size, -1)
    keys = theirs % 360 if circular else theirs
    wanted = ours % 360 if circular else ours
    rising = np.argsort(keys)
    above = np.searchsorted(keys[rising], wanted)
    either_side = rising[np.stack([above - 1, above]) % keys.size]
    distances = _distances(ours, theirs[either_side], circular)
    nearest = either_side[distances.argmin(axis=0), np.arange(ours.size)]
    return np.where(distances.min(axis=0) <= _tolerance(ours, theirs), nearest, -1)


# Comparing sites that are paired


def _check_single_site(other: xr.Dataset, sites: xr.Dataset, what: str) -> None:
    """A selected station has no dimension left to pair along, but it keeps its name."""
    for name, site in sites.coords.items():
        if "cf_role" not in site.attrs or name not in other.coords:
            continue
        if site.ndim == other[name].ndim == 0 and site != other[name]:
            raise ValueError(
                f"{what} is at another site: {other[name].item()!r}, not {site.item()!r}. Select the same."
            )


def _check_positions(other: xr.Dataset, sites: xr.Dataset) -> None:
    """Compare the latitudes and longitudes that both have, unless they served to pair the sites."""
    longitudes = by_cf_role(sites, "longitude")
    for name in [*by_cf_role(sites, "latitude"), *longitudes]:
        if name not in other.coords or name in other.dims:
            continue
        if set(other[name].dims) != set(sites[name].dims):
            continue
        theirs = other[name].transpose(*sites[name].dims).values
        if np.any(_conflicts(sites[name].values, theirs, name in longitudes)):
            raise _differing(name)


def _conflicts(ours: np.ndarray, theirs: np.ndarray, circular: bool) -> Flags:
    """Where both give a value, and the values disagree."""
    if _both_numeric(ours, theirs):
        return _distances(ours, theirs, circular) > _tolerance(ours, theirs)
    return (as_text(ours) != as_text(theirs)) & pd.notna(ours) & pd.notna(theirs)


def _both_numeric(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return ours.dtype.kind in "fiu" and theirs.dtype.kind in "fiu"


def _distances(ours: np.ndarray, theirs: np.ndarray, circular: bool) -> Floats:
    difference = ours.astype(float) - theirs.astype(float)
    return np.abs((difference + 180) % 360 - 180 if circular else difference)


def _tolerance(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The largest difference that rounding to float32 explains."""
    both = np.abs(np.concatenate([ours.ravel(), theirs.ravel()]).astype(float))
    real = both[both < _FILL_VALUE]
    largest = float(real.max(initial=1))
    if (real == np.round(real)).all():
        # Long station numbers are often stored as floats, and the next number is another station.
        in_float32 = np.float32 in (ours.dtype, theirs.dtype)
        if largest <= _WHOLE_IN_FLOAT32 or not in_float32:
            return 0.0
    return _ROUNDING * largest
