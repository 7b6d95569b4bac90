"""The mean rain over polygons, over labelled regions, or over the cells of another grid."""

import warnings
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._checks import listing, number
from xstablesums._compile import Floats
from xstablesums.cf import units
from xstablesums.cf.names import by_cf_role, grid_mappings, pointed_at, pointer
from xstablesums.cf.site_identity import OtherGrid
from xstablesums.cf.world_records import world_record
from xstablesums.estimator.screening.value_checks import FILL_CODES
from xstablesums.execution.sums import weighted_sums
from xstablesums.reading.dates import time_axis
from xstablesums.reading.record import Record
from xstablesums.reading.time_and_rain import find_rain
from xstablesums.results.coordinates import sites_of, tidy, with_position_attrs
from xstablesums.space.outlines import Outlines, outlines, stated_areas
from xstablesums.space.overlaps import cell_shapes, overlaps
from xstablesums.space.polygons import are_polygons, holding_centres, read_polygons
from xstablesums.space.positions import positions
from xstablesums.space.weights import RegionWeights, by_centre

_NEW_RECORD = 1.1  # judgement: times the world record, above which a value is no rain
_LEAST_MM = -0.99  # by judgement: models' noise lies above, and the code -1 below
_LIMITS_WITHOUT_UNITS = (-1e-5, 1e6)  # by judgement: 1e-5 is about 1 mm a day as a flux
_WHOLLY_COVERED = 0.999  # edges in float32 may leave the rest
_STALE_ATTRS = {
    "grid_mapping",
    "cell_measures",
    "coordinates",
    "ancillary_variables",
    "actual_range",
    "featureType",
}


class Averaged(NamedTuple):
    dataset: xr.Dataset
    variable: Hashable
    over: tuple[Hashable, ...]  # the input's dimensions that are gone


def _only_rain(values: np.ndarray, in_mm: float, limits: tuple[float, float]) -> np.ndarray:
    """With NaN for fill codes. A mean would dilute them until no later check could tell."""
    wrong = (values < limits[0] / in_mm) | (values > limits[1] / in_mm)
    large = values > 0.99 * FILL_CODES.min() / in_mm
    depths = values[large].astype(float) * in_mm
    wrong[large] |= np.isclose(depths[:, None], FILL_CODES, rtol=1e-6).any(axis=1)
    if wrong.any():
        warnings.warn(
            "Some values are negative, too large for rain, or codes such as 999.9, so areal takes them as missing. "
            "Set fill values to NaN, and check the units.",
            stacklevel=1,
        )
    return np.where(wrong, np.nan, values)


def _means(record: Record, weights: RegionWeights, least: Floats) -> xr.Variable:
    """Along "region". They are NaN where the sites with a value hold less than ``least`` of the weight."""
    rain, is_lazy = record.array.variable, record.array.chunks is not None
    in_mm = units.factor_or_nan(record.units, "mm", record.step or time_axis.DAY)
    limits: tuple[float, float] = (
        _LEAST_MM,
        _NEW_RECORD * world_record(record.step or 365.0 * time_axis.DAY, "mm"),
    )
    if np.isnan(in_mm):
        in_mm, limits = 1.0, _LIMITS_WITHOUT_UNITS
    if not is_lazy:  # so that the copies below are small
        rain = rain.chunk({record.dim: "auto"})
    dtype = np.promote_types(rain.dtype, np.float32)
    checked = rain.astype(dtype).data.map_blocks(_only_rain, in_mm, limits, dtype=dtype)
    rain = xr.Variable(rain.dims, checked)

    present = weighted_sums(rain.notnull(), weights)
    needed = xr.Variable("region", (least - 1e-9).clip(0) * weights.matrix.sum(axis=1))
    means = weighted_sums(rain.fillna(0), weights) / present.where(present > needed)
    return means.astype(dtype) if is_lazy else means.astype(dtype).compute()


def _as_grid(regions: Any, time: Hashable) -> xr.Dataset | None:
    """The positions and bounds of a grid to average onto, or None if the regions are something else."""
    if isinstance(regions, xr.DataArray):
        dated = [
            item.size for item in regions.coords.values() if time_axis.holds_dates(item.variable)
        ]
        if max([regions.sizes.get(time, 1), *dated]) > 1:
            regions = regions.coords.to_dataset()
    if not isinstance(regions, xr.Dataset):
        return None
    dims = positions(regions, "The grid to average onto").latitude.dims
    names = {*by_cf_role(regions, "latitude"), *by_cf_role(regions, "longitude"), *dims}
    own = {name: regions.variables[name] for name in names & regions.variables.keys()}
    bounds = pointed_at(xr.Dataset(coords=own), "bounds") & set(map(str, regions.variables))
    for name in [*bounds, *grid_mappings(regions)]:
        # Joining files repeats them along time.
        item = regions.variables[name]
        others = item.dims[:-1] if name in bounds else item.dims
        own[name] = item.isel({dim: 0 for dim in others if dim not in dims})
    grid = xr.Dataset(coords={name: tidy(own[name], name, bounds) for name in sorted(own, key=str)})
    return with_position_attrs(grid)


def _by_shape(
    names: np.ndarray, targets: np.ndarray | Outlines, sites: xr.Dataset, record: Record
) -> tuple[RegionWeights, Floats]:
    """The weights, and the share of each target that the sites cover."""
    grid = positions(sites, "areal")
    if cells := outlines(sites, grid):
        stated = stated_areas(record.dataset, record.array, grid.latitude.variable)
        matrix, covered = overlaps(targets, cells, stated)
    else:
        shapes = cell_shapes(targets) if isinstance(targets, Outlines) else targets
        matrix, covered = holding_centres(shapes, grid), np.ones(len(names))
    covered = np.where(covered > _WHOLLY_COVERED, 1, covered)
    return RegionWeights(grid.latitude.dims, names, matrix), covered


def _weights(regions: Any, grid: xr.Dataset | None, record: Record) -> tuple[RegionWeights, Floats]:
    sites = sites_of(record, [regions] if isinstance(regions, str) else [])
    if grid is not None:
        if (cells := outlines(grid, positions(grid, "areal"))) is None:
            raise ValueError(
                "The Dataset to average onto is no grid, or its cells have no known size. Give latitude and longitude "
                "as two dimensions, each with bounds or several values. Give a mask as a DataArray."
            )
        return _by_shape(np.arange(len(cells.north)), cells, sites, record)
    if are_polygons(regions):
        return _by_shape(*read_polygons(regions), sites, record)
    try:
        weights = by_centre(regions, sites, record)
    except OtherGrid as error:
        raise OtherGrid(f"{error} To average onto that grid, give it as a Dataset.") from None
    return weights, np.ones(len(weights.names))


def without_sites(dataset: xr.Dataset, dims: Iterable[Hashable]) -> xr.Dataset:
    """What still holds after averaging over these dimensions."""
    rest = dataset.drop_vars(grid_mappings(dataset)).drop_dims(set(dims) & set(dataset.dims))
    rest.attrs = {key: value for key, value in rest.attrs.items() if key not in _STALE_ATTRS}
    return rest


def _attrs(rain: xr.DataArray) -> dict[Hashable, Any]:
    attrs = {key: value for key, value in rain.attrs.items() if key not in _STALE_ATTRS}
    if "area" not in pointer(rain, "cell_methods"):
        attrs["cell_methods"] = f"{attrs.get('cell_methods', '')} area: mean".strip()
    return attrs


def average(
    data: xr.Dataset | xr.DataArray,
    regions: Any,
    dim: Hashable | None,
    variable: Hashable | None,
    max_missing: float,
) -> Averaged:
    least = 1 - number("max_missing", max_missing, 0, 1)
    dataset, dim, variable = find_rain(data, dim, variable)
    rain = dataset[variable]
    record = Record(
        dataset,
        rain,
        dim,
        pool=(),
        samples=(),
        by_season=False,
        step=time_axis.read(dataset, dim).step,
        durations=(),
        by_duration=False,
        units=rain.attrs.get("units"),
        covariate=None,
    )
    grid = _as_grid(regions, dim)
    weights, covered = _weights(regions, grid, record)
    if grid is None:
        coords = xr.Dataset(coords={"region": ("region", weights.names, {"long_name": "region"})})
        sizes = dict(coords.sizes)
    else:
        coords, sizes = grid, dict(positions(grid, "areal").latitude.sizes)
    if taken := {"region", *sizes} & (set(rain.dims) - set(weights.dims)):
        raise ValueError(
            f"The result needs the name {listing(taken)}. Rename that dimension of the input."
        )

    empty = (covered < least) | (weights.matrix.sum(axis=1) == 0)
    if empty.any() if grid is None else empty.all():
        which = listing(weights.names[empty]) if grid is None else "every cell of the new grid"
        warnings.warn(
            f"The mean over {which} is NaN at every step: no site lies there, or more than max_missing="
            f"{max_missing} of the area is outside the data. Check both extents, or raise max_missing.",
            stacklevel=3,
        )
    means = _means(record, weights, least / covered.clip(1e-12))
    if grid is not None:
        means = means.unstack(region=sizes)
    before = rain.dims[: min(map(rain.dims.index, weights.dims), default=0)]
    means = means.transpose(*before, *sizes, ...)
    means.attrs = _attrs(rain)
    rest = without_sites(dataset, weights.dims).drop_vars(
        [variable, *coords.coords], errors="ignore"
    )
    result = rest.assign({variable: means}).assign_coords(coords.coords.variables)
    return Averaged(result, variable, weights.dims)
