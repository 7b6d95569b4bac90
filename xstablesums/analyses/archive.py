"""One fit for each node of a DataTree that holds rain, such as each model of an archive."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from xstablesums._messages import listing
from xstablesums.analyses import fitting
from xstablesums.analyses.keywords import prepared
from xstablesums.reading.time_and_rain import named_as_rain


def _holds_rain(dataset: xr.Dataset, variable: Hashable | None) -> bool:
    """A node with only temperature or orography does not, though it has just one variable."""
    series = [name for name, item in dataset.data_vars.items() if item.ndim]
    return variable in series if variable is not None else bool(named_as_rain(dataset, series))


def _own_covariate(covariates: xr.DataTree, path: str) -> xr.DataArray:
    nodes = [node for key, node in covariates.subtree_with_keys if key == path]
    if not nodes or len(nodes[0].data_vars) != 1:
        raise ValueError(
            "The tree of covariates must hold one variable at this path. Add it, or leave the node out."
        )
    (covariate,) = nodes[0].to_dataset().data_vars.values()
    return covariate


def fit_tree(tree: xr.DataTree, options: Mapping[str, Any]) -> dict[str, xr.Dataset]:
    """By each node's path from the tree."""
    fits = {}
    for path, node in tree.subtree_with_keys:
        dataset = node.to_dataset()
        if not _holds_rain(dataset, options.get("variable")):
            continue
        own = dict(options)
        regions = own.pop("regions", None)
        try:
            if isinstance(own.get("covariate"), xr.DataTree):
                own["covariate"] = _own_covariate(own["covariate"], path)
            record, settings = prepared(dataset, own, regions)
            fits[path] = fitting.fit(record, regions, settings)
        except ValueError as error:
            raise ValueError(f"In the node {node.path!r}: {error}") from error
    if not fits:
        names = dict.fromkeys(name for node in tree.subtree for name in node.data_vars)
        raise ValueError(f"No node holds rain. Set variable to one of {listing(names)}.")
    return fits
