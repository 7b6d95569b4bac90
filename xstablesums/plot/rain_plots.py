"""The methods of ``.stablesums.plot`` that take rain."""

from collections.abc import Iterable, Sequence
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
from xstablesums.plot import canvas, captions, record_figures, subjects
from xstablesums.plot.return_level import return_level
from xstablesums.results.stored import open_fit
from xstablesums.tables.contents import USUAL_PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class RainPlots:
    """A part of :class:`~xstablesums.plot.Plots`."""

    _data: xr.Dataset | xr.DataArray

    def pair(
        self,
        sites: Sequence[Any],
        *,
        quantile: float = 0.95,
        ax: "Axes | None" = None,
        **options: Unpack[ReadOptions],
    ) -> "Axes":
        """Draw the rain of two sites against each other.

        Parameters
        ----------
        sites
            The labels of the pair, followed by any others of their region.
        quantile
            Steps are black where both sites exceed this quantile of the maximum over all the
            ``sites``.
        ax
            Where to draw. By default a new figure.
        **options
            ``dim``, ``variable``, ``season``, ``steps_per_year`` and ``units``, as in
            :meth:`~xstablesums.accessor.StableSumsAccessor.fit`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.joint_return_level : The level that both exceed.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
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
        """Draw the temporal extremogram of rain, with its baseline for independent steps.

        Parameters
        ----------
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none. A list of them, or data that hold up to ten, give one labelled curve each.
        max_lag
            The longest lag, in time steps.
        quantile
            The quantile of each series that counts as extreme, from 0.5 to 0.9999.
        ax
            Where to draw. By default a new figure.
        **options
            ``dim``, ``variable``, ``season``, ``steps_per_year`` and ``units``, as in
            :meth:`~xstablesums.accessor.StableSumsAccessor.fit`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.extremogram : Its numbers.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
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
        """Draw the paper's level of rain against k, beside the default method's level.

        Parameters
        ----------
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none. A list of them, or data that hold up to ten, give one labelled curve each.
        ks
            The numbers of large values. By default up to 10 of them, from n^0.5 to n^0.8 for a
            series of n steps.
        return_period
            In years.
        ax
            Where to draw. By default a new figure.
        **options
            Those of :meth:`~xstablesums.accessor.StableSumsAccessor.fit` for single series, such as
            ``season`` and ``block_length``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.level_by_k : Its numbers.

        References
        ----------
        Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate
        rainfall time series.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
        record, settings = read_with_settings(self._data, options, swept="k")
        settings = replace(settings, return_periods=(return_period,))
        sites = subjects.records(record, site, settings.counting)
        return record_figures.level_by_k(sites, ks, settings, canvas.axes(ax))

    def qq(
        self, site: Any = None, *, ax: "Axes | None" = None, **options: Unpack[WindowOptions]
    ) -> "Axes":
        """Draw the block sums of rain against the quantiles of their stable fit.

        It has pointwise bands. With a method of annual maxima, such as ``"yearly_maxima"``, it
        draws those maxima against the fitted curve.

        Parameters
        ----------
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none.
        ax
            Where to draw. By default a new figure.
        **options
            Those of :meth:`~xstablesums.accessor.StableSumsAccessor.fit` for single series, such as
            ``season`` and ``method``, and also ``durations`` and ``sliding``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        diagnostic : This and three other panels.

        Examples
        --------
        See the gallery in :doc:`/figures`.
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
        """Draw four panels by which to judge the fit of one site's rain.

        They are the return levels, the quantile plot, the extremogram, and the level against k.
        Unless steps are counted, the last shows the annual maxima instead.

        Parameters
        ----------
        site
            A site's name, or a mapping such as ``{"lat": 45, "lon": 5}``. A single series needs
            none.
        ax
            Four axes. By default a new figure.
        **options
            Those of :meth:`~xstablesums.accessor.StableSumsAccessor.fit` for single series, such as
            ``season`` and ``method``, and also ``durations`` and ``sliding``.

        Returns
        -------
        matplotlib.figure.Figure
            The figure of the panels.

        See Also
        --------
        return_level, qq, extremogram, level_by_k : The panels one by one.

        Examples
        --------
        See the gallery in :doc:`/figures`.
        """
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
