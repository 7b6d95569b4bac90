"""Fitting and asking each node of a DataTree, such as each model of an archive."""

import re
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import xarray as xr

from xstablesums._checks import listing
from xstablesums.analyses import areal, fitting
from xstablesums.analyses.keywords import prepared
from xstablesums.cf.names import by_cf_role, grid_mappings, pointed_at
from xstablesums.reading.dates.time_axis import holds_dates
from xstablesums.reading.one_step import NoExtremes
from xstablesums.reading.time_and_rain import named_as_rain
from xstablesums.results.descriptors import units_code
from xstablesums.results.stored import open_fit
from xstablesums.results.variables import ESTIMATES
from xstablesums.space.smooth import Smooth

_SAYS_RAIN = re.compile(r"precip|rain", re.IGNORECASE)
_NOT_RAIN = re.compile(r"k|°?(deg(rees?)?_?)?c(elsius)?|h?pa|%|w[ /]m-?2", re.IGNORECASE)  # units


@contextmanager
def _naming(node: xr.DataTree) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In the node {node.path!r}: {error}") from error


def _series(dataset: xr.Dataset) -> list[Hashable]:
    """The numeric variables that may lie along time."""
    helpers = pointed_at(dataset, "bounds")
    times = {
        dim for item in dataset.coords.values() if holds_dates(item.variable) for dim in item.dims
    }
    return [
        name
        for name, item in dataset.data_vars.items()
        if item.dtype.kind in "fiu"
        and name not in helpers
        and set(item.dims) & {*times, "time", "year"}
    ]


def _rain(dataset: xr.Dataset, variable: Hashable | None) -> list[Hashable]:
    """A node with only temperature or orography has none, though it has just one variable."""
    arrays = [name for name, item in dataset.data_vars.items() if item.ndim]
    if variable is not None:
        return [variable] * (variable in arrays)
    described = [
        name
        for name in _series(dataset)
        if _SAYS_RAIN.search(f"{name} {dataset[name].attrs.get('long_name')}")
    ]
    return named_as_rain(dataset, arrays) or described


def _with_inherited(node: xr.DataTree, wanted: list[Any]) -> xr.Dataset:
    """xarray passes down only indexes. This adds the parents' attributes, bounds, positions and wanted variables."""
    dataset = node.to_dataset()
    for parent in node.parents:
        above = parent.to_dataset()
        dataset.attrs = above.attrs | dataset.attrs  # such as the model's name
        labels = {
            *above.coords,
            *by_cf_role(above, "latitude"),
            *by_cf_role(above, "longitude"),
            *grid_mappings(above),
        }
        fitting_here = {name for name in labels if set(above[name].dims) <= set(dataset.dims)}
        dataset = dataset.assign_coords(
            {name: above.variables[name] for name in fitting_here - set(dataset.variables)}
        )
        names = {
            *pointed_at(dataset, "bounds", "cell_measures"),
            "areacella",
            *(name for name in wanted if isinstance(name, str)),
        }
        dataset = dataset.assign(
            {
                name: above.variables[name]
                for name in names & set(above.variables) - set(dataset.variables)
            }
        )
    return dataset


def _nearest_with_data(tree: xr.DataTree, path: str, what: str) -> xr.Dataset:
    """At this path of another tree, or else above it."""
    node, found = tree, tree.to_dataset()
    for name in [] if path == "." else path.split("/"):
        if name not in node.children:
            break
        node = node.children[name]
        found = node.to_dataset() if node.data_vars else found
    if not found.data_vars:
        raise ValueError(
            f"The tree of {what} has nothing at this path or above it. Add it, or leave the node out."
        )
    return found


def _own_options(options: Mapping[str, Any], path: str, dataset: xr.Dataset) -> dict[str, Any]:
    # A single run has no members.
    own = {**options, "pool": [dim for dim in _pool(options) if dim in dataset.dims]}
    if isinstance(own.get("covariate"), xr.DataTree):
        found = _nearest_with_data(own["covariate"], path, "covariates")
        if len(names := _series(found) or list(found.data_vars)) != 1:
            raise ValueError(
                f"The tree of covariates must hold one variable here, not {listing(names)}. Keep one."
            )
        own["covariate"] = found[names[0]]
    if isinstance(own.get("scaling_prior"), xr.DataTree):
        own["scaling_prior"] = _nearest_with_data(own["scaling_prior"], path, "priors")
    return own


def _pool(options: Mapping[str, Any]) -> list[Hashable]:
    given = options.get("pool")
    return [given] if isinstance(given, str) else list(given or ())


def fit_tree(tree: xr.DataTree, options: Mapping[str, Any]) -> dict[str, xr.Dataset]:
    """By each node's path from the tree."""
    fits, left_out, options = {}, {}, dict(options)
    regions, covariate = options.pop("regions", None), options.get("covariate")
    wanted = [covariate, *(regions.predictors if isinstance(regions, Smooth) else [regions])]
    dims = dict.fromkeys(dim for node in tree.subtree for dim in node.dims)
    if unknown := [dim for dim in _pool(options) if dim not in dims]:
        raise ValueError(
            f"Cannot pool over {listing(unknown)}. Choose from the dimensions {listing(dims)}."
        )
    for path, node in tree.subtree_with_keys:
        own = node.to_dataset()
        if not (rain := _rain(own, options.get("variable"))):
            unclear = [
                name
                for name in _series(own)
                if not _NOT_RAIN.fullmatch(str(own[name].attrs.get("units")))
                and name not in [each for each in wanted if isinstance(each, str)]
            ]
            if unclear:
                left_out[node.path] = (
                    f"if one of {listing(unclear)} is its total rain, rename it as in the other nodes"
                )
            continue
        with _naming(node):
            dataset = _with_inherited(node, wanted)
            chosen = _own_options(options, path, dataset) | {
                "variable": rain[0] if len(rain) == 1 else None
            }
            try:
                record, settings = prepared(dataset, chosen, regions)
            except NoExtremes:
                left_out[node.path] = "monthly or yearly means hold no extremes"
                continue
            fits[path] = fitting.fit(record, regions, settings)
    reasons = "; ".join(f"{path!r}: {reason}" for path, reason in left_out.items())
    if not fits:
        names = dict.fromkeys(name for node in tree.subtree for name in node.data_vars)
        raise ValueError(
            f"No node holds rain to fit. Set variable to one of {listing(names)}. {reasons}".strip()
        )
    if left_out:
        warnings.warn(f"Some nodes were left out. {reasons}.", stacklevel=3)
    return fits


def average_tree(
    tree: xr.DataTree,
    regions: Any,
    dim: Hashable | None,
    variable: Hashable | None,
    max_missing: float,
) -> dict[str, xr.Dataset]:
    """By each node's path. A node without rain keeps what does not lie on the sites, such as a covariate."""
    found = {}
    for path, node in tree.subtree_with_keys:
        if rain := _rain(node.to_dataset(), variable):
            with _naming(node):
                dataset, name = (
                    _with_inherited(node, [regions]),
                    rain[0] if len(rain) == 1 else None,
                )
                found[path] = areal.average(dataset, regions, dim, name, max_missing)
    if not found:
        names = dict.fromkeys(name for node in tree.subtree for name in node.data_vars)
        raise ValueError(f"No node holds rain to average. Set variable to one of {listing(names)}.")
    over = {dim for each in found.values() for dim in each.over}
    return {
        path: found[path].dataset if path in found else areal.without_sites(node.to_dataset(), over)
        for path, node in tree.subtree_with_keys
    }


def results_in(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    """The nodes that hold a fit or an answer, by their paths."""
    found = {
        path: node.to_dataset()
        for path, node in tree.subtree_with_keys
        if set(ESTIMATES) & set(node.data_vars)
    }
    if not found:
        raise ValueError(
            "No node holds a fit or an answer. Use the tree that .stablesums.fit() returned."
        )
    return found


def check_level(tree: xr.DataTree, level: Any) -> None:
    """A bare number would be another event in each of several units."""
    data, attrs = (level.data, level.attrs) if isinstance(level, xr.DataArray) else (level, {})
    is_bare = level is not None and not attrs.get("units") and not hasattr(data, "magnitude")
    stated = {open_fit(fit).units or "none" for fit in results_in(tree).values() if is_bare}
    if len(set(map(units_code, stated))) > 1:
        raise ValueError(
            f"The fits are in different units, {listing(sorted(stated))}, so the level needs its own. "
            "Give it as xr.DataArray(150, attrs={'units': 'mm/day'}), or fit all with the same units=."
        )


def ask_tree(
    tree: xr.DataTree, question: Callable[..., xr.Dataset], *arguments: Any
) -> dict[str, xr.Dataset]:
    """An argument that is a tree gives each node its own, from the same path or above it."""
    answers = {}
    for path, fit in results_in(tree).items():
        with _naming(tree if path == "." else tree[path]):  # type: ignore[arg-type]
            own = [
                _nearest_with_data(each, path, "arguments")
                if isinstance(each, xr.DataTree)
                else each
                for each in arguments
            ]
            answers[path] = question(fit, *own)
    return answers
