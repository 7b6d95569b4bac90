"""The methods of ``.stablesums.plot``."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import xarray as xr

from xstablesums._checks import number
from xstablesums.analyses import fitting
from xstablesums.analyses.keywords import (
    ReadOptions,
    SeriesOptions,
    WindowOptions,
    read_only,
    read_with_settings,
)
from xstablesums.analyses.models import alignment, archive
from xstablesums.plot import canvas, captions, record_figures, subjects
from xstablesums.plot.idf import idf
from xstablesums.plot.maps import drawing, panels
from xstablesums.plot.return_level import return_level
from xstablesums.plot.synthesis_bars import synthesis_bars
from xstablesums.plot.warming import against_covariate
from xstablesums.reading.covariates import AtLike, CovariateLike
from xstablesums.results.stored import open_fit
from xstablesums.results.variables import DURATION
from xstablesums.tables.contents import USUAL_PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.figure import Figure


class Plots:
    """Figures of data and of fits.

    ``site`` is a site's name, or a mapping such as ``{"lat": 45, "lon": 5}``, and is not needed for a single series.
    A list of them, or data that hold up to ten, give one labelled curve each.
    ``ax`` is where to draw, by default a new figure. Other options are those of ``fit``.

    ``return_level``, ``idf`` and ``covariate`` also draw levels without their parameters, such as a synthesis. On an
    axis that has curves already, they take new colours and its units. ``label`` names them in the legend.
    """

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    def pair(
        self,
        sites: Sequence[Any],
        *,
        quantile: float = 0.95,
        ax: "Axes | None" = None,
        **options: Unpack[ReadOptions],
    ) -> "Axes":
        """On data: the first two sites against each other, black where both exceed a quantile of the sites' maximum."""
        record = read_only(self._data, options)
        return record_figures.pair(
            record, sites, number("quantile", quantile, 0, 1), canvas.axes(ax)
        )

    def extremogram(
        self,
        site: Any = None,
        *,
        max_lag: int = 10,
        quantile: float = 0.95,
        ax: "Axes | None" = None,
        **options: Unpack[ReadOptions],
    ) -> "Axes":
        """On data: the temporal extremogram, with its baseline for independent steps."""
        sites = subjects.records(read_only(self._data, options), site)
        return record_figures.extremogram(sites, max_lag, quantile, canvas.axes(ax))

    def level_by_k(
        self,
        site: Any = None,
        *,
        ks: Iterable[int] | None = None,
        return_period: float = 50,
        ax: "Axes | None" = None,
        **options: Unpack[SeriesOptions],
    ) -> "Axes":
        """On data: the paper's level against k, the number of large values, beside the default method's level."""
        record, settings = read_with_settings(self._data, options, swept="k")
        settings = replace(settings, return_periods=(return_period,))
        sites = subjects.records(record, site, settings.counting)
        return record_figures.level_by_k(sites, ks, settings, canvas.axes(ax))

    def qq(
        self, site: Any = None, *, ax: "Axes | None" = None, **options: Unpack[WindowOptions]
    ) -> "Axes":
        """On data: the block sums against the quantiles of their stable fit, with pointwise bands.

        With a method of annual maxima, such as ``"yearly_maxima"``, those maxima against the fitted curve.
        """
        record, settings = read_with_settings(self._data, options, allowed=WindowOptions)
        (one,) = subjects.records(record, site, settings.counting, most=1)
        fit = open_fit(fitting.fit(one.record, None, settings))
        return record_figures.qq(one, fit, canvas.axes(ax))

    def diagnostic(
        self,
        site: Any = None,
        *,
        ax: "Iterable[Axes] | None" = None,
        **options: Unpack[WindowOptions],
    ) -> "Figure":
        """On data: four panels by which to judge one site's fit. ``ax`` is four axes."""
        record, settings = read_with_settings(self._data, options, allowed=WindowOptions)
        (one,) = subjects.records(record, site, settings.counting, most=1)
        fit = open_fit(fitting.fit(one.record, None, settings))
        if ax is None:
            figure, ax = canvas.pyplot().subplots(2, 2, figsize=(10, 7.5), layout="constrained")
            figure.suptitle(canvas.label(one.caption.site))  # so the panels need not name the site
            one = one._replace(caption=one.caption._replace(site=""))
        axes = canvas.panel_axes(ax, 4)
        uncounted = one._replace(caption=one.caption._replace(counting=""))
        # The extremogram is of single steps, whatever duration is fitted.
        one_step = captions.duration(one.record.step, one.record.step)
        single_steps = one._replace(caption=uncounted.caption._replace(duration=one_step))

        return_level(
            [subjects.SiteFit(fit.dataset, fit, one.caption, one.record)], None, None, axes[0]
        )
        record_figures.qq(one, fit, axes[1])
        # The lag and quantile are the defaults of ``extremogram``.
        record_figures.extremogram([single_steps], max_lag=10, quantile=0.95, ax=axes[2])
        if settings.counting == "steps":
            by_k = replace(settings, tail_index="auto", return_periods=(USUAL_PERIOD,))
            record_figures.level_by_k([one], None, by_k, axes[3])
        else:  # the paper's algorithm counts steps alone
            record_figures.annual_maxima(uncounted, axes[3])
        return axes[0].figure.figure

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
        """On a fit: level against period, with its confidence band and the records in ``observed``.

        It runs to ``longest`` years, by default 500. With a covariate there is one curve for each climate in ``at``,
        by default those of the fit.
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
        """On a fit with durations: depth against duration, one curve for each period, with confidence bands.

        ``intensity=True`` draws mean intensities, and ``False`` depths. By default the fit's units decide.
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
        """On a fit with a covariate: the levels against it, with confidence bands and the ``observed`` annual maxima.

        ``covariate`` is needed again only if it differed between sites, members or joined fits.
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
        """On a result: a variable on its grid or at its stations, by default the first, at 50 years if it has them.

        ``col`` and ``row`` are dimensions, such as ``"season"``, to draw as panels on one scale. Then the figure is
        returned, and ``ax`` holds one axis for each.
        The change of a synthesis is hatched by its ``robustness``.
        ``names`` writes the stations' names, or the coordinate that it names, which also serves on a grid.
        ``flags=False`` leaves out the marks of ``status`` and ``caution``. ``projection`` is one of cartopy's.
        Stations far from all the rest get small maps of their own, unless ``insets=False`` or the axes are cartopy's.
        ``coastlines`` need the extra ``maps``, and by default are drawn on cartopy's axes alone.
        Other options, such as ``cmap``, ``vmin`` and ``norm``, go to matplotlib.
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
        """On results joined along ``dim``: a bar for each and for their combination. On a synthesis: the latter."""
        data = self._data
        is_synthesis = isinstance(data, xr.Dataset) and "n_models" in data
        results: Any = data if is_synthesis else alignment.along(data, dim)
        return synthesis_bars(results, observations, variable, site, canvas.axes(ax))


class TreePlots:
    """Figures of a tree of results."""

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
        """A bar for each node and for their combination, of one estimate at one site. By default it is the change."""
        return synthesis_bars(
            archive.results_in(self._tree), observations, variable, site, canvas.axes(ax)
        )
