"""The methods of ``.stablesums.plot``."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from xstablesums.analyses.models import alignment, archive
from xstablesums.plot import canvas, subjects
from xstablesums.plot.idf import idf
from xstablesums.plot.maps import drawing, panels
from xstablesums.plot.rain_plots import RainPlots
from xstablesums.plot.return_level import return_level
from xstablesums.plot.synthesis_bars import synthesis_bars
from xstablesums.plot.warming import against_covariate
from xstablesums.reading.covariates import AtLike, CovariateLike
from xstablesums.results.variables import DURATION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.figure import Figure


class Plots(RainPlots):
    """Figures of rain and of results, as ``.stablesums.plot``.

    They need the extra ``plot``. Each takes ``ax`` and returns a matplotlib object, which can be
    restyled and saved.

    Parameters
    ----------
    data
        The rain, fit or answer. The accessor passes it.

    See Also
    --------
    TreePlots : Figures of a DataTree.

    Examples
    --------
    See the gallery in :doc:`/figures`.
    """

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    def return_level(
        self,
        site: Any = None,
        *,
        observed: xr.Dataset | xr.DataArray | None = None,
        longest: float | None = None,
        at: AtLike | None = None,
        label: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a fit's level against the return period, with its confidence band.

        It also draws levels without their parameters, such as a synthesis.

        Parameters
        ----------
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none. A list of them, or data that hold up to ten, give one labelled curve each.
        observed
            The rain that was fitted, to draw its records too.
        longest
            The longest period, in years. By default 500.
        at
            With a covariate, its values, one curve each. By default those of the fit.
        label
            The name of the curves in the legend.
        ax
            Where to draw. By default a new figure. On axes that have curves already, the new ones
            take other colours and the same units.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.return_level : Its numbers.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
        sites = subjects.fits(self._data, site, rain=observed)
        return return_level(sites, longest, at, canvas.axes(ax), label)

    def idf(
        self,
        site: Any = None,
        *,
        return_periods: float | Sequence[float] | None = None,
        intensity: bool | None = None,
        label: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a fit's depth or intensity against duration, with confidence bands.

        It also draws levels without their parameters, such as a synthesis.

        Parameters
        ----------
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none. A list of them, or data that hold up to ten, give one labelled curve each.
        return_periods
            In years, one curve each. By default those of the fit.
        intensity
            ``True`` draws mean intensities, and ``False`` depths. By default the fit's units
            decide.
        label
            The name of the curves in the legend.
        ax
            Where to draw. By default a new figure. On axes that have curves already, the new ones
            take other colours and the same units.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.table : Its numbers.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
        sites = subjects.fits(self._data, site, along=DURATION)
        return idf(sites, return_periods, intensity, canvas.axes(ax), label)

    def covariate(
        self,
        site: Any = None,
        *,
        return_periods: float | Sequence[float] | None = None,
        observed: xr.Dataset | xr.DataArray | None = None,
        covariate: CovariateLike | None = None,
        label: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a fit's levels against its covariate, with confidence bands.

        It also draws levels without their parameters, such as a synthesis.

        Parameters
        ----------
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none. A list of them, or data that hold up to ten, give one labelled curve each.
        return_periods
            In years, one curve each. By default those of the fit.
        observed
            The rain that was fitted, to draw its annual maxima too.
        covariate
            It is needed again only if it differed between sites, members or joined fits.
        label
            The name of the curves in the legend.
        ax
            Where to draw. By default a new figure. On axes that have curves already, the new ones
            take other colours and the same units.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.change : The change between two of its values.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
        sites = subjects.fits(
            self._data, site, rain=observed, covariate=covariate, needs_covariate=True
        )
        return against_covariate(sites, return_periods, canvas.axes(ax), label)

    def map(
        self,
        variable: str | None = None,
        *,
        return_period: float | None = None,
        ax: "Axes | Iterable[Axes] | None" = None,
        col: str | None = None,
        row: str | None = None,
        names: bool | str = False,
        flags: bool = True,
        insets: bool = True,
        coastlines: bool | None = None,
        projection: Any = None,
        **style: Any,
    ) -> "Collection | Figure":
        """Draw a variable of a result on its grid or at its stations.

        The change of a synthesis is hatched by its ``robustness``.

        Parameters
        ----------
        variable
            By default the first.
        return_period
            One that the result holds. By default 50 years if it has them, or else the first.
        ax
            Where to draw. By default a new figure. With ``col`` or ``row``, it holds one axis for
            each panel.
        col, row
            Dimensions, such as ``"season"``, to draw as panels on one scale.
        names
            Write the stations' names, or the coordinate that this names, which also serves on a
            grid.
        flags
            ``False`` leaves out the marks of ``status`` and ``caution``.
        insets
            Give stations far from all the rest small maps of their own, unless the axes are
            cartopy's.
        coastlines
            They need the extra ``maps``, and by default are drawn on cartopy's axes alone.
        projection
            One of cartopy's, for a new figure.
        **style
            Options for matplotlib, such as ``cmap``, ``vmin`` and ``norm``.

        Returns
        -------
        matplotlib.collections.Collection or matplotlib.figure.Figure
            The cells or points, or with ``col`` or ``row`` the figure.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.interpolate : Bring a fit of stations to a grid.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
        return drawing.draw(
            panels.read(self._data, variable, return_period, row, col),
            ax,
            projection,
            style,
            names=names,
            with_flags=flags,
            with_insets=insets,
            with_coastlines=coastlines,
        )

    def synthesis(
        self,
        variable: str | None = None,
        site: Any = None,
        *,
        observations: str | Sequence[str] = (),
        dim: Hashable | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a bar for each of several joined results, and for their combination.

        On a synthesis it draws the combination alone.

        Parameters
        ----------
        variable
            The estimate to draw. By default the first that is a change, or else the first.
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none.
        observations
            The labels that are no models.
        dim
            The dimension along which the results were joined.
        ax
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.synthesis : Its numbers.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
        data = self._data
        is_synthesis = isinstance(data, xr.Dataset) and "n_models" in data
        results: Any = data if is_synthesis else alignment.along(data, dim)
        return synthesis_bars(results, observations, variable, site, canvas.axes(ax))


class TreePlots:
    """Figures of a tree of results, as ``.stablesums.plot`` on a DataTree.

    Parameters
    ----------
    tree
        Fits or answers, one in each node. The accessor passes it.

    See Also
    --------
    Plots : Figures of a Dataset.

    Examples
    --------
    See the gallery in :doc:`/figures`.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    def synthesis(
        self,
        variable: str | None = None,
        site: Any = None,
        *,
        observations: str | Sequence[str] = (),
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a bar for each node and for their combination, of one estimate at one site.

        Parameters
        ----------
        variable
            The estimate to draw. By default the first that is a change, or else the first.
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none.
        observations
            The paths of the nodes that are no models.
        ax
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.tree_accessor.StableSumsTreeAccessor.synthesis : Its numbers.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
        return synthesis_bars(
            archive.results_in(self._tree), observations, variable, site, canvas.axes(ax)
        )
