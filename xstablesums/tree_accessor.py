"""The ``.stablesums`` accessor of DataTrees."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from xstablesums.analyses import archive
from xstablesums.results import cautions


@xr.register_datatree_accessor("stablesums")
class StableSumsTreeAccessor:
    """Fits a whole archive. For any other question, take one node: ``fits["model"].to_dataset().stablesums``."""

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    def fit(self, dim: Hashable | None = None, **options: Any) -> xr.DataTree:
        """Fit each node that holds rain, and give the fits at the same paths.

        The options are those of a Dataset's ``fit``. A node holds rain if it has ``variable``, or else one that is
        named as precipitation. ``covariate`` may also be a DataTree with one variable at each such path.
        """
        fits = archive.fit_tree(self._tree, options | {"dim": dim})
        cautions.announce_together(fits.values())
        return xr.DataTree.from_dict(fits, name=self._tree.name)
