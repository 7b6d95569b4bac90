"""The ``.stablesums`` accessor of DataTrees."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import xarray as xr

from xstablesums.analyses import change, levels
from xstablesums.analyses.atlas import interpolation
from xstablesums.analyses.events import attribution
from xstablesums.analyses.models import archive, synthesis
from xstablesums.analyses.models.synthesis import WeightsLike
from xstablesums.estimator.flags import Caution
from xstablesums.plot import TreePlots
from xstablesums.reading.covariates import AtLike
from xstablesums.reading.durations import DurationsLike
from xstablesums.results import cautions
from xstablesums.results.stored import open_fit

Numbers = float | Sequence[float]


@xr.register_datatree_accessor("stablesums")
class StableSumsTreeAccessor:
    """Fits and asks a whole archive, node by node. The arguments are those of a Dataset's methods.

    Each gives a tree with its results at the same paths, except ``synthesis``, which makes one of them all.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    def fit(self, dim: Hashable | None = None, **options: Any) -> xr.DataTree:
        """Fit each node that holds rain.

        That is a node with ``variable``, or else with one that is named or described as precipitation. A warning names
        any other that may hold rain, and any monthly table. A node inherits bounds, positions and a covariate's
        variable from its parents, and needs no dimension in ``pool``. ``covariate`` and ``scaling_prior`` may also be
        trees, in which each node takes what stands at its path, or else above it.
        """
        fits = archive.fit_tree(self._tree, options | {"dim": dim})
        cautions.announce_together(fits.values())
        return xr.DataTree.from_dict(fits, name=self._tree.name)

    def areal(
        self,
        regions: Any,
        *,
        dim: Hashable | None = None,
        variable: Hashable | None = None,
        max_missing: float = 0.2,
    ) -> xr.DataTree:
        """Average each node that holds rain. Other nodes keep what does not lie on the sites, such as a covariate."""
        means = archive.average_tree(self._tree, regions, dim, variable, max_missing)
        return xr.DataTree.from_dict(means, name=self._tree.name)

    def _asked(self, question: Callable[..., xr.Dataset], *arguments: Any) -> xr.DataTree:
        answers = archive.ask_tree(
            self._tree, lambda fit, *own: question(open_fit(fit), *own), *arguments
        )
        cautions.announce_together(answers.values(), only=Caution.EXTRAPOLATED)
        return xr.DataTree.from_dict(answers, name=self._tree.name)

    def return_level(
        self,
        return_periods: Numbers,
        *,
        at: AtLike | None = None,
        durations: DurationsLike | None = None,
    ) -> xr.DataTree:
        """Levels for other periods, climates or durations."""
        return self._asked(levels.return_level, return_periods, at, durations)

    def rarity(self, level: Numbers | xr.DataArray, *, at: AtLike | None = None) -> xr.DataTree:
        """How rare an event is in each node."""
        archive.check_level(self._tree, level)
        return self._asked(levels.rarity, level, at)

    def change(
        self,
        reference: float | xr.Dataset | xr.DataTree,
        return_periods: Numbers | None = None,
        *,
        at: AtLike | None = None,
    ) -> xr.DataTree:
        """From a value of the covariate, or from reference fits, which may be a tree with the same paths."""
        return self._asked(change.change, reference, return_periods, at)

    def attribution(
        self,
        level: Numbers | xr.DataArray | None = None,
        factual: float | None = None,
        counterfactual: float | None = None,
        *,
        return_period: Numbers | None = None,
    ) -> xr.DataTree:
        """Of an event, which models are best given as a ``return_period``."""
        archive.check_level(self._tree, level)
        return self._asked(attribution.attribution, level, factual, counterfactual, return_period)

    def bias(
        self,
        observed: xr.Dataset,
        return_periods: Numbers | None = None,
        *,
        at: float | None = None,
    ) -> xr.DataTree:
        """Each node's levels over those of one observed fit."""
        return self._asked(change.bias, open_fit(observed), return_periods, at)

    def interpolate(self, places: xr.Dataset | xr.DataArray) -> xr.DataTree:
        """Each node's fit at the same places."""
        fits = archive.ask_tree(self._tree, interpolation.interpolate, places)
        cautions.announce_together(fits.values())
        return xr.DataTree.from_dict(fits, name=self._tree.name)

    def synthesis(
        self, observations: str | Sequence[str] = (), *, weights: WeightsLike | None = None
    ) -> xr.Dataset:
        """One answer from the fits or answers of all nodes. ``observations`` and ``weights`` go by their paths."""
        found = synthesis.synthesis(archive.results_in(self._tree), observations, weights)
        return cautions.announced(found, only=cautions.OF_A_SYNTHESIS)

    @property
    def plot(self) -> TreePlots:
        """Figures of all the nodes."""
        return TreePlots(self._tree)
