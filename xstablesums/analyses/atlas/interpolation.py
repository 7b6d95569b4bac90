"""A fit at other places: kriged if it is smooth, and else that of the cell which holds each place."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums._compile import Floats
from xstablesums.analyses import packing
from xstablesums.analyses.asking import ask
from xstablesums.analyses.atlas.kriged_fit import (
    COLUMN,
    Kriger,
    kriged_variables,
    median_error,
    pieces,
    with_levels,
)
from xstablesums.cf import units
from xstablesums.cf.names import by_cf_role, grid_mappings, pointed_at, pointer
from xstablesums.cf.stacking import without_multiindex
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.flags import Status
from xstablesums.estimator.series.annual import YEARS
from xstablesums.estimator.smooth.at_places import STORMS
from xstablesums.reading.dates import seasons
from xstablesums.results import coordinates, descriptors, metadata, related_curves
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import (
    BASE_DURATION,
    COVARIATE,
    DESCRIPTORS,
    DURATION,
    OPTIONAL_DESCRIPTORS,
    ORIGIN,
    PERIOD,
    RELATED,
    is_internal,
)
from xstablesums.space import cells, smooth
from xstablesums.space.positions import axes_of, check_count, positions

Sizes = dict[Hashable, int]

_OF_THE_NETWORK = (
    "algorithm",
    "counted_by",
    "steps_per_year",
    *DESCRIPTORS,
    *OPTIONAL_DESCRIPTORS,
    *ORIGIN,
)
_MUST_AGREE = {
    "counted_by": "countings",
    "season_code": "seasons",
    "window_length": "durations",
    "units_checksum": "units",
    "covariate_checksum": "covariates",
}


def _described(places: Any, predictors: list[str]) -> xr.Dataset:
    """All that says where and what the places are, as coordinates."""
    if isinstance(places, xr.DataArray):
        places = places.to_dataset(
            name="values" if places.name in (None, *places.coords) else places.name
        )
    if not isinstance(places, xr.Dataset):
        raise TypeError(
            f"places must be a Dataset or a DataArray, not {type(places).__name__}. "
            "Write one place as xr.Dataset(coords={'lat': 48.1, 'lon': 11.6})."
        )
    places = without_multiindex(places)
    axes = axes_of(places, "interpolate")
    check_count(axes, "places")
    dims = set(axes.sizes)
    # A raster's one band says nothing about where the places are.
    places = places.squeeze(
        [dim for dim, size in places.sizes.items() if size == 1 and dim not in dims], drop=True
    )
    roles = [
        axes.y.name,
        axes.x.name,
        *by_cf_role(places, "latitude"),
        *by_cf_role(places, "longitude"),
        *grid_mappings(places),
        *predictors,
    ]
    names = [
        name
        for name, item in places.variables.items()
        if set(item.dims) <= dims
        and (
            name in roles
            or (item.ndim and (name in places.coords or item.dtype.kind in "SUO"))
            or "cf_role" in item.attrs
        )
    ]
    bounds = {each for name in names for each in pointer(places.variables[name], "bounds")} & set(
        map(str, places.variables)
    )
    coords = {
        name: coordinates.tidy(places.variables[name], name, bounds)
        for name in [*names, *sorted(bounds)]
    }
    return coordinates.with_position_attrs(xr.Dataset(coords=coords))


def _other_coords(
    fit: xr.Dataset, site_dims: set[Hashable], places: xr.Dataset
) -> dict[Hashable, Any]:
    """The places' coordinates, and those of the fit that say nothing of its own sites."""
    of_sites = {*grid_mappings(fit), *pointed_at(fit, "bounds")}
    kept = {
        name: item.variable
        for name, item in fit.coords.items()
        if name not in of_sites and not site_dims & set(item.dims)
    }
    taken = {*kept, *(dim for dim in fit.dims if dim not in site_dims), *fit.data_vars} - of_sites
    if clash := taken & set(positions(places, "interpolate").latitude.dims):
        raise ValueError(
            f"The fit needs the name {listing(clash)}. Rename that dimension of the places."
        )
    return kept | {
        f"input_{name}" if name in taken and name not in places.dims else name: item.variable
        for name, item in places.coords.items()
    }


def _attrs(fit: xr.Dataset) -> dict[str, Any]:
    history = metadata.global_attrs("", "interpolation to other places", fit.attrs)["history"]
    return fit.attrs | {"history": history}


def _status_at(places: xr.Dataset, found: cells.Cells) -> xr.Variable:
    """0 inside the grid."""
    latitude, longitude = positions(places, "interpolate")
    outside = np.where(np.isfinite(latitude + longitude), Status.OUTSIDE_GRID, Status.NO_POSITION)
    return xr.Variable(latitude.dims, outside * ~found.inside.reshape(latitude.shape))


def _masked(variables: dict[Any, xr.Variable], status: xr.Variable) -> dict[Any, xr.Variable]:
    """Without the fit where the status is set. What the curves are of stays."""
    if not status.any():
        return variables
    result = dict(variables)
    for name, variable in variables.items():
        if (name in YEARS or name not in _OF_THE_NETWORK) and set(status.dims) <= set(
            variable.dims
        ):
            blank = status if name == "status" else np.nan if variable.dtype.kind == "f" else 0
            masked = (
                variable.where(status == 0, blank).astype(variable.dtype).transpose(*variable.dims)
            )
            result[name] = variable.copy(data=masked.data)
    return result


def _picked(variable: xr.Variable, grid: Sizes, flat: np.ndarray, places: Sizes) -> xr.Variable:
    """At some cells, which are numbered in C order. Dask picks from one flat axis far faster than from two."""
    if not set(grid) & set(variable.dims):
        return variable.copy(deep=False)

    def at(some: slice) -> xr.Variable:
        return xr.apply_ufunc(
            lambda values: values.reshape(*values.shape[: -len(grid)], -1)[..., flat[some]],
            whole,
            input_core_dims=[list(grid)],
            output_core_dims=[["picked cell"]],
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": {"picked cell": flat[some].size}},
            output_dtypes=[variable.dtype],
        )

    whole = variable.set_dims({**variable.sizes, **grid})
    whole = whole if whole.chunks is None else whole.chunk(dict.fromkeys(grid, -1))
    picked = xr.Variable.concat(list(map(at, pieces(places))), "picked cell")
    shape = (*picked.shape[:-1], *places.values())
    return xr.Variable((*picked.dims[:-1], *places), picked.data.reshape(shape), variable.attrs)


def _from_cells(fit: xr.Dataset, places: xr.Dataset) -> xr.Dataset:
    where = positions(places, "interpolate")
    found, sizes = cells.cells_holding(fit, where), where.latitude.sizes
    grid = {dim: fit.sizes[dim] for dim in found.indices}
    flat = np.ravel_multi_index(tuple(found.indices.values()), tuple(grid.values()))
    variables = {}
    for name, variable in fit.data_vars.variables.items():
        if not (is_internal(name) or str(name).startswith(("return_level", "scaling"))):
            continue
        variables[name] = _picked(variable, grid, flat, dict(sizes))
        for stale in ("grid_mapping", "ancillary_variables"):
            variables[name].attrs.pop(stale, None)
        if f"{name}_lower" in fit:
            variables[name].attrs["ancillary_variables"] = f"{name}_lower {name}_upper"
    # Masking or joining leaves NaN.
    variables["status"] = variables["status"].fillna(Status.NO_DATA.value)
    coords = _other_coords(fit, set(grid), places)
    return metadata.labelled(
        _masked(variables, _status_at(places, found)), coords, xr.DataArray(), _attrs(fit)
    )


def _agreed(values: np.ndarray, status: np.ndarray, name: str, axes: int) -> np.ndarray:
    known = np.where(np.isnan(status), np.nan, values)  # the others were masked
    flat = known.reshape(*known.shape[:-axes], -1)
    lowest, highest = np.fmin.reduce(flat, axis=-1), np.fmax.reduce(flat, axis=-1)
    if name in _MUST_AGREE and (lowest < highest).any():
        raise ValueError(
            f"The sites were joined from fits that differ in their {_MUST_AGREE[name]}, "
            "so they cannot be kriged together. "
            "Fit them in one call."
        )
    return (lowest if name == "first_year" else highest).astype(values.dtype)


def _of_network(fit: xr.Dataset, name: str, dims: list[Hashable]) -> xr.Variable:
    """What all the gauges have in common."""
    variable = fit.variables[name]
    return xr.apply_ufunc(
        _agreed,
        variable,
        fit.variables["status"],
        kwargs={"name": name, "axes": len(dims)},
        input_core_dims=[dims, dims],
        dask="parallelized",
        dask_gufunc_kwargs={"allow_rechunk": True},
        output_dtypes=[variable.dtype],
        keep_attrs=True,
    )


def _layout(fit: StoredFit) -> related_curves.Layout:
    dims = [dim for dim in ("season", DURATION) if dim in fit.sites.dims]
    count = fit.dataset.sizes[DURATION] if DURATION in dims else 1
    longer = seasons.holding(fit.dataset["season"].values.tolist()) if "season" in dims else [[]]
    return related_curves.Layout(dims, longer, list(range(count)), [1.0] * count)


def _zeros_if_same(curves: Curves, codes: Floats, expected: Floats) -> Floats:
    if (curves.present & (codes != expected)).any():
        raise ValueError(
            "The fit was joined from fits with other predictors, or without Smooth. Interpolate each, and join those."
        )
    return np.zeros(curves.size)


def _checked(fit: StoredFit) -> xr.Variable:
    """A zero, which cannot be computed unless the fit is all of one kind, and still gives its own levels."""
    expected = xr.Variable((), descriptors.predictors_code(fit.arguments["predictors"]))
    codes = fit.dataset.variables["predictors_checksum"]
    return ask(_zeros_if_same, [fit], [codes, expected], 1)[0].max()


def _check_units(gauges: xr.Dataset, places: xr.Dataset, predictors: list[str]) -> None:
    """They are not converted, since a logarithm may still carry those of its argument."""
    for name in predictors:
        ours, theirs = (each[name].attrs.get("units") for each in (gauges, places))
        if ours and theirs and not units.are_equal(ours, theirs):
            raise ValueError(
                f"The predictor {name!r} is in {ours!r} at the sites, but in {theirs!r} at the places. "
                "Convert it, and set its units."
            )


def _summaries(fit: StoredFit, names: list[str]) -> xr.Variable:
    """Along ``COLUMN`` and ``BASE_DURATION``. They cannot be computed unless the fit is still as it was made."""
    if missing := [
        name
        for name in [*names, "left_out_error", "predictors_checksum"]
        if name not in fit.dataset
    ]:
        raise ValueError(
            f"The fit lacks {listing(missing)}. Keep all of its variables to interpolate it."
        )
    columns = [fit.dataset.variables[name].astype(float) for name in names]
    summaries = xr.Variable.concat(columns, COLUMN) + _checked(fit)
    if fit.durations and DURATION in summaries.dims:
        summaries = summaries.squeeze(DURATION)
    return (
        summaries
        if BASE_DURATION in summaries.dims
        else summaries.set_dims((BASE_DURATION, *summaries.dims))
    )


def _base_and_wanted_durations(fit: StoredFit, by_duration: bool) -> tuple[Floats, Floats]:
    """In seconds, or NaN if there is only one window."""
    if BASE_DURATION not in fit.dataset.dims:
        return np.full(1, np.nan), np.full(1, np.nan)
    wanted = np.array(fit.durations or descriptors.values_of(fit.dataset, "window_length"))
    if wanted.size != (fit.dataset.sizes[DURATION] if by_duration else 1):
        raise ValueError(
            "The fit has lost its 'duration' coordinate. Select without dropping the label."
        )
    return fit.dataset[BASE_DURATION].values.astype(float), wanted


def _kriged(fit: StoredFit, places: xr.Dataset) -> xr.Dataset:
    dataset, predictors = without_multiindex(fit.dataset), fit.arguments["predictors"]
    # Each is from a fit of its own.
    if len(fit.durations) > 1 and DURATION in dataset["own_level"].dims:
        parts = [dataset.isel({DURATION: [i]}) for i in range(len(fit.durations))]
        found = [_kriged(replace(fit, dataset=each), places) for each in parts]
        return xr.concat(
            found, DURATION, data_vars="minimal", coords="minimal", compat="override", join="exact"
        )
    gauges = smooth.network_of(dataset, predictors)
    targets = smooth.located(places, predictors, "places")
    _check_units(dataset, places, predictors)
    coords = _other_coords(
        dataset.drop_vars([BASE_DURATION, RELATED], errors="ignore"), set(gauges.sizes), places
    )
    names = [*packing.summary_names(fit.has_covariate), *STORMS]
    summaries = _summaries(fit, names)
    by_duration = DURATION in fit.sites.dims and bool(fit.durations)
    base, wanted = _base_and_wanted_durations(fit, by_duration)

    common = {
        name: _of_network(dataset, name, list(gauges.sizes))
        for name in _OF_THE_NETWORK
        if name in dataset
    }
    codes = common["units_checksum"].max(DURATION) if by_duration else common["units_checksum"]
    known = descriptors.units_by_code(fit.units) if base.size > 1 else {}
    rates = [code for code, text in known.items() if units.is_intensity(text)]
    is_intensity = codes.copy(data=np.isin(codes.data, rates))
    kriger = Kriger(
        names, base, wanted, gauges.sites, targets.sites, fit.arguments["shared_covariate"]
    )
    variables = kriged_variables(
        summaries, is_intensity, kriger, gauges, targets, by_duration, fit.units
    )
    zeros = xr.zeros_like(variables["status"])
    errors = dataset.variables["left_out_error"]
    variables["median_left_out_error"] = median_error(errors, gauges, zeros)
    for name, variable in common.items():
        variables[name] = xr.Variable(zeros.dims, (zeros + variable).data, variable.attrs)
        variables[name].attrs.pop("grid_mapping", None)
    if cells.is_grid(dataset):
        variables = _masked(
            variables,
            _status_at(places, cells.cells_holding(dataset, positions(places, "interpolate"))),
        )
    if PERIOD not in coords:
        coords[PERIOD] = fit.periods(None)
    if (at := fit.in_climate(None).at) is not None:
        coords[COVARIATE] = at
    return with_levels(
        variables, coords, _layout(fit), xr.DataArray(), _attrs(dataset), fit.level_attrs
    )


def interpolate(data: xr.Dataset | xr.DataArray, places: xr.Dataset | xr.DataArray) -> xr.Dataset:
    fit = open_fit(data)
    assert isinstance(data, xr.Dataset)
    if fit.is_smooth:
        return _kriged(fit, _described(places, fit.arguments["predictors"]))
    dataset = without_multiindex(data)
    if "own_level" in dataset or not cells.is_grid(dataset):
        raise ValueError(
            "These sites are not a grid, or not all of them hold what kriging needs. "
            "Interpolate a fit that was made with regions=xstablesums.Smooth()."
        )
    return _from_cells(dataset, _described(places, []))
