"""The ``.stablesums`` accessor of DataTrees."""

import inspect
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import xarray as xr

from xstablesums.accessor import StableSumsAccessor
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
_Method = TypeVar("_Method", bound=Callable[..., Any])


def _shares_text(method: _Method) -> _Method:
    """Copy the sections of the Dataset's method of the same name, but for its example."""
    signature = inspect.signature(method)
    text = inspect.getdoc(getattr(StableSumsAccessor, method.__name__)) or ""
    text = text[text.find("Parameters\n") : text.find("Examples\n")]
    text = re.sub(r"(?m)^xarray\..*", f"xarray.{signature.return_annotation.__name__}", text)
    text = text if "dim" in signature.parameters else re.sub(r"(?m)^dim\n(    .*\n)+", "", text)
    method.__doc__ = (inspect.getdoc(method) or "").replace("Examples\n", f"{text}Examples\n")
    return method


@xr.register_datatree_accessor("stablesums")
class StableSumsTreeAccessor:
    """Fits and asks a whole archive, node by node, as ``.stablesums`` on a DataTree.

    The arguments are those of a Dataset's methods. Each gives a tree with its results at the same
    paths, except ``synthesis``, which makes one of them all.

    Parameters
    ----------
    tree
        Rain, fits or answers, with one data set in each node. xarray passes it.

    See Also
    --------
    xstablesums.accessor.StableSumsAccessor : The same on a Dataset.

    Examples
    --------
    >>> import xarray as xr
    >>> from xstablesums import simulate
    >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
    >>> tree = xr.DataTree.from_dict(runs)
    >>> list(tree.stablesums.fit().children)
    ['a', 'b']
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    @_shares_text
    def fit(self, dim: Hashable | None = None, **options: Any) -> xr.DataTree:
        """Fit each node that holds rain.

        That is a node with ``variable``, or else with one that is named or described as
        precipitation. A warning names any other that may hold rain, and any monthly table. A node
        inherits bounds, positions and a covariate's variable from its parents, and needs no
        dimension in ``pool``. ``covariate`` and ``scaling_prior`` may also be trees, in which each
        node takes what stands at its path, or else above it. Each node's result stands at its path
        in a new tree.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> fits = tree.stablesums.fit(season="SON")
        >>> fits["a"].return_level.dims
        ('return_period', 'lat', 'lon')
        """
        fits = archive.fit_tree(self._tree, options | {"dim": dim})
        cautions.announce_together(fits.values())
        return xr.DataTree.from_dict(fits, name=self._tree.name)

    @_shares_text
    def areal(
        self,
        regions: Any,
        *,
        dim: Hashable | None = None,
        variable: Hashable | None = None,
        max_missing: float = 0.2,
    ) -> xr.DataTree:
        """Average each node that holds rain over regions, or over the cells of another grid.

        Each node's result stands at its path in a new tree. Other nodes keep what does not lie on
        the sites, such as a covariate.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (2, 3)), "b": simulate.rain_grid(30, (2, 3), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> basins = xr.DataArray(["west", "west", "east"], {"lon": runs["a"].lon})
        >>> tree.stablesums.areal(basins)["a"].pr.dims
        ('time', 'region')
        """
        means = archive.average_tree(self._tree, regions, dim, variable, max_missing)
        return xr.DataTree.from_dict(means, name=self._tree.name)

    def _asked(self, question: Callable[..., xr.Dataset], *arguments: Any) -> xr.DataTree:
        answers = archive.ask_tree(
            self._tree, lambda fit, *own: question(open_fit(fit), *own), *arguments
        )
        cautions.announce_together(answers.values(), only=Caution.EXTRAPOLATED)
        return xr.DataTree.from_dict(answers, name=self._tree.name)

    @_shares_text
    def return_level(
        self,
        return_periods: Numbers,
        *,
        at: AtLike | None = None,
        durations: DurationsLike | None = None,
    ) -> xr.DataTree:
        """Give each fit's levels for other periods, climates or durations.

        Each node's result stands at its path in a new tree.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> fits = tree.stablesums.fit()
        >>> fits.stablesums.return_level([2, 10])["a"].return_period.values.tolist()
        [2.0, 10.0]
        """
        return self._asked(levels.return_level, return_periods, at, durations)

    @_shares_text
    def rarity(self, level: Numbers | xr.DataArray, *, at: AtLike | None = None) -> xr.DataTree:
        """Tell how rare an event is under each fit.

        Each node's result stands at its path in a new tree.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> fits = tree.stablesums.fit()
        >>> round(fits.stablesums.rarity(100)["a"].return_period.item())
        11
        """
        archive.check_level(self._tree, level)
        return self._asked(levels.rarity, level, at)

    @_shares_text
    def change(
        self,
        reference: float | xr.Dataset | xr.DataTree,
        return_periods: Numbers | None = None,
        *,
        at: AtLike | None = None,
    ) -> xr.DataTree:
        """Compare each fit's levels with those of a reference fit or climate.

        Each node's result stands at its path in a new tree. ``reference`` may also be a tree of
        fits with the same paths.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> fits = tree.stablesums.fit(covariate="year", scaling_prior=(0.5, 0))
        >>> changes = fits.stablesums.change(1990, 50, at=2010)
        >>> round(changes["a"].ratio.item(), 2)
        1.1
        """
        return self._asked(change.change, reference, return_periods, at)

    @_shares_text
    def attribution(
        self,
        level: Numbers | xr.DataArray | None = None,
        factual: float | None = None,
        counterfactual: float | None = None,
        *,
        return_period: Numbers | None = None,
    ) -> xr.DataTree:
        """Tell how a change in the covariate changed an event under each fit.

        Each node's result stands at its path in a new tree. For models, the event is best given as
        a ``return_period``.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> fits = tree.stablesums.fit(covariate="year", scaling_prior=(0.5, 0))
        >>> events = fits.stablesums.attribution(return_period=50, factual=2010, counterfactual=1990)
        >>> round(events["a"].intensity_change.item(), 1)
        10.5
        """
        archive.check_level(self._tree, level)
        return self._asked(attribution.attribution, level, factual, counterfactual, return_period)

    @_shares_text
    def bias(
        self,
        observed: xr.Dataset,
        return_periods: Numbers | None = None,
        *,
        at: float | None = None,
    ) -> xr.DataTree:
        """Divide each fit's levels by those of one observed fit.

        Each node's result stands at its path in a new tree.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> fits = tree.stablesums.fit()
        >>> observed = runs["a"].stablesums.fit()
        >>> round(fits.stablesums.bias(observed, 50)["a"].ratio.item(), 2)
        1.0
        """
        return self._asked(change.bias, open_fit(observed), return_periods, at)

    @_shares_text
    def interpolate(self, places: xr.Dataset | xr.DataArray) -> xr.DataTree:
        """Give each fit at the same places.

        Each node's result stands at its path in a new tree.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (2, 3)), "b": simulate.rain_grid(30, (2, 3), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> places = xr.Dataset(coords={"lat": ("place", [43.1]), "lon": ("place", [2.3])})
        >>> tree.stablesums.fit().stablesums.interpolate(places)["a"].return_level.dims
        ('return_period', 'place')
        """
        fits = archive.ask_tree(self._tree, interpolation.interpolate, places)
        cautions.announce_together(fits.values())
        return xr.DataTree.from_dict(fits, name=self._tree.name)

    @_shares_text
    def synthesis(
        self, observations: str | Sequence[str] = (), *, weights: WeightsLike | None = None
    ) -> xr.Dataset:
        """Combine the fits or answers of all nodes into one.

        The labels in ``observations`` and ``weights`` are the paths of nodes.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> runs = {"a": simulate.rain_grid(30, (1, 1)), "b": simulate.rain_grid(30, (1, 1), seed=1)}
        >>> tree = xr.DataTree.from_dict(runs)
        >>> fits = tree.stablesums.fit()
        >>> int(fits.stablesums.synthesis().n_models.max())
        2
        """
        found = synthesis.synthesis(archive.results_in(self._tree), observations, weights)
        return cautions.announced(found, only=cautions.OF_A_SYNTHESIS)

    @property
    def plot(self) -> TreePlots:
        """Figures of all the nodes: see :class:`~xstablesums.plot.TreePlots`."""
        return TreePlots(self._tree)
