"""Figures, under ``.stablesums.plot``. matplotlib is imported on use."""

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
from xstablesums.analyses.observed import stored_covariate
from xstablesums.plot import canvas, series, spatial
from xstablesums.plot.idf import idf
from xstablesums.plot.warming import against_covariate
from xstablesums.reading.covariates import AtLike, CovariateLike
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import DURATION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.figure import Figure

__all__ = ["Plots"]


class Plots:
    """Figures of data and of fits.

    ``site`` is a site's name, or a mapping such as ``{"lat": 45, "lon": 5}``, and is not needed for a single series.
    ``ax`` is where to draw, by default a new figure. Other options are those of ``fit``.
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
        return spatial.pair(record, sites, number("quantile", quantile, 0, 1), canvas.axes(ax))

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
        record = series.one_series(read_only(self._data, options), site)
        return series.extremogram(record, max_lag, quantile, canvas.axes(ax))

    def level_by_k(
        self,
        site: Any = None,
        *,
        ks: Iterable[int] | None = None,
        return_period: float = 50,
        ax: "Axes | None" = None,
        **options: Unpack[SeriesOptions],
    ) -> "Axes":
        """On data: the paper's level and interval against the number of large values."""
        record, settings = read_with_settings(self._data, options, swept="k")
        settings = replace(settings, return_periods=(return_period,))
        return series.level_by_k(series.one_series(record, site), ks, settings, canvas.axes(ax))

    def qq(
        self, site: Any = None, *, ax: "Axes | None" = None, **options: Unpack[WindowOptions]
    ) -> "Axes":
        """On data: the block sums against the quantiles of their stable fit, with pointwise bands."""
        record, settings = read_with_settings(self._data, options, allowed=WindowOptions)
        record = series.one_series(record, site)
        return series.qq(record, open_fit(fitting.fit(record, None, settings)), canvas.axes(ax))

    def diagnostic(
        self,
        site: Any = None,
        *,
        ax: "Iterable[Axes] | None" = None,
        **options: Unpack[WindowOptions],
    ) -> "Figure":
        """On data: four panels by which to judge one site's fit. ``ax`` is four axes."""
        record, settings = read_with_settings(self._data, options, allowed=WindowOptions)
        record = series.one_series(record, site)
        fit = open_fit(fitting.fit(record, None, settings))
        panels = canvas.four_axes(ax, canvas.site_name(record.array, site))
        series.return_level(fit, record, 500, None, panels[0])
        series.qq(record, fit, panels[1])
        series.extremogram(record, 10, 0.95, panels[2])
        if settings.counting != "steps":  # which the paper's algorithm cannot show
            return series.yearly_maxima(record, panels[3]).figure.figure
        by_k = replace(settings, tail_index="auto", return_periods=(50,))
        series.level_by_k(record, None, by_k, panels[3])
        return panels[0].figure.figure

    def return_level(
        self,
        site: Any = None,
        *,
        observed: xr.Dataset | xr.DataArray | None = None,
        longest: float = 500,
        at: AtLike | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """On a fit: level against period up to ``longest`` years, with its band and the records in ``observed``.

        With a covariate there is one curve for each climate in ``at``, by default those of the fit.
        """
        fit = self._fit_at(site)
        record = None if observed is None else series.record_behind(fit, observed, site)
        return series.return_level(fit, record, longest, at, canvas.axes(ax))

    def idf(
        self,
        site: Any = None,
        *,
        return_periods: float | Sequence[float] | None = None,
        intensity: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """On a fit with durations: depth against duration, one curve for each period, with bands.

        ``intensity=True`` draws mean intensities, and ``False`` depths. By default the fit's units decide.
        """
        return idf(self._fit_at(site, DURATION), return_periods, intensity, canvas.axes(ax))

    def covariate(
        self,
        site: Any = None,
        *,
        return_periods: float | Sequence[float] | None = None,
        observed: xr.Dataset | xr.DataArray | None = None,
        covariate: CovariateLike | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """On a fit with a covariate: the levels against it, with bands and the yearly maxima of ``observed``.

        ``covariate`` is needed again only if it differed between sites or members.
        """
        fit, record = self._fit_at(site), None
        if observed is not None and fit.has_covariate:
            given = stored_covariate(fit) if covariate is None else covariate
            record = series.record_behind(fit, observed, site, given)
        return against_covariate(fit, return_periods, record, canvas.axes(ax))

    def _fit_at(self, site: Any, *kept: str) -> StoredFit:
        """The fit at one site, in memory. Of its dimensions only ``kept`` remain."""
        fit = open_fit(self._data)
        dims = [dim for dim in fit.sites.dims if dim not in kept]
        return replace(fit, dataset=canvas.at_site(fit.dataset, site, dims).compute())

    def map(
        self,
        variable: str | None = None,
        *,
        return_period: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Collection":
        """On a result: a variable on its grid or at its stations, by default the first, at 50 years if it has them."""
        result = (
            self._data.to_dataset(name=self._data.name or "values")
            if isinstance(self._data, xr.DataArray)
            else self._data
        )
        return spatial.site_map(
            result, variable or str(next(iter(result.data_vars))), return_period, canvas.axes(ax)
        )
