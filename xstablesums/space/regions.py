"""Every way of giving regions, as groups of sites with their tuning."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf.names import as_text, flag_meanings
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.cf.site_lookup import as_list, locate
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.settings import Settings
from xstablesums.reading.record import Record
from xstablesums.space import geometry
from xstablesums.space.geometry import Neighbours, Tiles

RegionsLike = Mapping[Any, Iterable[Any]] | str | xr.DataArray | Tiles | Neighbours


@dataclass(frozen=True)
class Regions:
    """Groups of the sites along ``dims``, which are numbered in C order. Other dimensions repeat them."""

    dims: tuple[Hashable, ...]
    groups: Groups
    labels: xr.Variable | None = None


def _from_mapping(mapping: Mapping[Any, Any], sites: xr.Dataset, record: Record) -> xr.Variable:
    members = {name: as_list(labels) for name, labels in mapping.items()}
    if not members or not all(members.values()):
        raise ValueError(
            "regions has an empty region, or none. Give each region at least one site."
        )
    wanted = [label for labels in members.values() for label in labels]
    dim, found = locate(sites, record.site_dims, wanted)
    if (again := np.flatnonzero(pd.Index(found).duplicated())).size:
        twice = listing(wanted[i] for i in again)
        raise ValueError(
            f"The regions overlap: {twice} is listed twice. List each site once, or use Neighbours."
        )
    labels = np.full(sites.sizes[dim], None)
    labels[found] = [name for name, listed in members.items() for _ in listed]
    return xr.Variable(dim, labels)


def _from_mask(mask: xr.DataArray, sites: xr.Dataset, record: Record) -> xr.Variable:
    mask = mask.squeeze(
        [
            dim
            for dim in mask.dims
            if mask.sizes[dim] == 1 and dim not in record.site_dims and dim != "region"
        ],
        drop=True,
    )
    layers = [dim for dim in mask.dims if dim not in record.array.dims]
    if mask.dtype == bool and len(layers) == 1:  # regionmask's 3-D form
        if (mask.sum(layers) > 1).any():
            raise ValueError(
                "The mask's regions overlap. Give each site one region, or fit the regions apart."
            )
        numbers = mask[layers[0]].values[mask.values.argmax(mask.get_axis_num(layers[0]))]
        inside = mask.any(layers)
        mask = inside.copy(data=numbers).where(inside)
    if wrong := [dim for dim in mask.dims if dim == record.dim or dim in record.pool]:
        raise ValueError(
            f"Region labels cannot vary along {listing(wrong)}. Give one label for each site."
        )
    return on_grid_of(mask.to_dataset(name="mask of regions"), sites, "The mask").variables[
        "mask of regions"
    ]


def _labels(regions: RegionsLike, sites: xr.Dataset, record: Record) -> xr.Variable:
    if isinstance(regions, Tiles):
        return geometry.tile_labels(regions, sites, record.site_dims)
    if isinstance(regions, Mapping):
        return _from_mapping(regions, sites, record)
    if isinstance(regions, xr.DataArray):
        return _from_mask(regions, sites, record)
    if not isinstance(regions, str):
        raise TypeError(
            "regions must be a mapping from names to sites, a variable's name, a DataArray of labels, Tiles or "
            f"Neighbours, not {type(regions).__name__}."
        )
    choices = [
        name
        for name, item in sites.coords.items()
        if item.ndim and set(item.dims) <= set(record.site_dims)
    ]
    if regions not in choices:
        choices += [
            name
            for name, item in record.dataset.data_vars.items()
            if record.dim not in item.dims and item.ndim
        ]
        raise ValueError(
            f"There is no label variable {regions!r} for regions. Choose from {listing(choices)}."
        )
    return sites.variables[regions]


def _aliases(names: list[Any], attrs: Mapping[str, Any]) -> list[tuple[Hashable, ...]]:
    """What each region may be called in a tuning: its label, that as text, or a CF flag meaning."""
    meaning_of = flag_meanings(attrs)
    return [
        (name, f"{name:.15g}" if isinstance(name, float) else str(name), meaning_of.get(name, name))
        for name in names
    ]


def _refuse_unknown(settings: Settings, known: list[tuple[Hashable, ...]]) -> None:
    every = {alias for aliases in known for alias in aliases}
    if unknown := [name for name in settings.named_regions if name not in every]:
        choices = listing(aliases[-1] for aliases in known)
        raise ValueError(
            f"The tuning names the unknown region {listing(unknown)}. The named regions are {choices}."
        )


def _from_labels(labels: xr.Variable, settings: Settings) -> Regions:
    values = as_text(labels.values).ravel()
    if values.dtype == object:
        values[values == ""] = None
    codes, names = pd.factorize(values)
    if not len(names):
        raise ValueError(
            "No site lies in any region: every label is missing. Check the mask against the data's extent."
        )
    sizes = np.bincount(codes[codes >= 0])
    geometry.check_region_size(sizes.max())
    tunings = [settings.tuning()] * len(names)
    if settings.named_regions:
        aliases = _aliases(names.tolist(), labels.attrs)
        _refuse_unknown(settings, aliases)
        tunings = [settings.tuning(*entry) for entry in aliases]
    distinct = {tuning: index for index, tuning in enumerate(dict.fromkeys(tunings))}
    members = np.argsort(codes, kind="stable")[(codes < 0).sum() :]
    groups = Groups(
        np.cumsum([0, *sizes]),
        members,
        np.array([distinct[tuning] for tuning in tunings]),
        tuple(distinct),
    )
    if values.dtype == object:
        values = np.where(codes < 0, "", values).astype(str)
    return Regions(
        labels.dims,
        groups,
        xr.Variable(labels.dims, values.reshape(labels.shape), {"long_name": "region"}),
    )


def resolve(
    regions: RegionsLike | None, sites: xr.Dataset, record: Record, settings: Settings
) -> Regions | None:
    """None where every site is alone with the same tuning."""
    if regions is not None and settings.method != "stable_sums":
        raise ValueError(
            f"regions does not apply to method={settings.method!r}, which fits each site alone."
        )
    if (
        regions is None and settings.named_regions and len(record.site_dims) == 1
    ):  # each site is its own region
        return _from_labels(sites[record.site_dims[0]].variable, settings)
    if regions is not None and not isinstance(regions, Neighbours):
        return _from_labels(_labels(regions, sites, record), settings)
    _refuse_unknown(settings, [])
    tunings = (settings.tuning(),)
    if regions is None:
        return None
    latitude, longitude = geometry.positions(sites, "Neighbours")
    sizes, members = geometry.neighbourhoods(
        regions, latitude.values.ravel(), longitude.values.ravel()
    )
    starts = np.concatenate([[0], np.cumsum(sizes)])
    return Regions(
        latitude.dims, Groups(starts, members, np.zeros_like(sizes), tunings, centred=True)
    )


def describe(regions: RegionsLike | None) -> Any:
    """For the stored settings."""
    if isinstance(regions, Mapping):
        return {str(name): as_list(labels) for name, labels in regions.items()}
    if isinstance(regions, xr.DataArray):
        return f"labels {regions.name or ''}".strip()
    return regions if regions is None or isinstance(regions, str) else repr(regions)
