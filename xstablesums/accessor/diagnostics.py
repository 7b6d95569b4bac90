"""Checks of a record, and of the choice of a method and its tuning."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Unpack

import pandas as pd
import xarray as xr

from xstablesums.analyses import (
    cross_validation,
    diagnostics,
    suspects,
)
from xstablesums.analyses.keywords import (
    ReadOptions,
    SeriesOptions,
    read_only,
    read_with_settings,
)
from xstablesums.reading.dates.seasons import SeasonLike


class DiagnosticMethods:
    """A part of :class:`~xstablesums.accessor.StableSumsAccessor`."""

    _data: xr.Dataset | xr.DataArray

    def suspects(
        self,
        dim: Hashable | None = None,
        *,
        variable: Hashable | None = None,
        season: SeasonLike | None = None,
        steps_per_year: float | None = None,
    ) -> pd.DataFrame:
        """List the values and spans of rain behind the screening's statuses and cautions.

        It also takes annual maxima. Lazy input is computed. Sites with positions are also compared
        with their neighbours, as under ``Smooth``.

        Parameters
        ----------
        dim, variable, season, steps_per_year
            As in :meth:`fit`.

        Returns
        -------
        pandas.DataFrame
            One row for each value or span, and none for a clean record. It has the site's labels, the first ``date``
            and the ``end``, the ``value`` furthest from 0 in the input's units, and the ``reason``.

        See Also
        --------
        fit : Gives the ``status`` and ``caution`` of each site.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr
        >>> rain.loc["1990-06-01"] = -999
        >>> rain.stablesums.suspects()[["date", "value", "reason"]]
                date  value          reason
        0 1990-06-01 -999.0  negative_value
        """
        options = {"dim": dim, "variable": variable, "season": season}
        return suspects.suspects(self._data, options | {"steps_per_year": steps_per_year})

    def cross_validate(
        self, methods: str | Sequence[str] | None = None, **options: Any
    ) -> xr.Dataset:
        """Score methods on rain that they were not fitted to.

        Each method is fitted to the even years and predicts the odd ones, and the reverse.

        Parameters
        ----------
        methods
            Names that ``method=`` takes. By default all that can serve the options. They must count the same thing:
            give ``counting="years"`` to include ``"yearly_maxima"``, and ``"steps"`` for ``"buritica_naveau"``.
        **options
            Those of :meth:`fit`, but for ``covariate`` and ``per_region``. ``k`` and ``tail_index`` tune
            ``"buritica_naveau"`` alone.

        Returns
        -------
        xarray.Dataset
            By ``method``, period and site: the quantile ``loss`` in the units of the levels, which is least for the
            true level, and ``exceedances_seen`` and ``exceedances_expected``. ``status`` says why a score is missing.
            One site's loss is very noisy, so add up those of the sites that two methods both answer. Select a
            method by a dictionary, since ``sel`` has a keyword of that name.

        See Also
        --------
        fit : The methods and their options.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> scores = simulate.rain_grid(40, (6, 6)).stablesums.cross_validate(counting="years", return_periods=50)
        >>> gain = scores.loss.sel({"method": "yearly_maxima"}) - scores.loss.sel({"method": "stable_sums"})
        >>> bool(gain.mean() > 0)
        True
        """
        return cross_validation.cross_validate(self._data, methods, options)

    def extremogram(
        self, max_lag: int = 10, quantile: float = 0.95, **options: Unpack[ReadOptions]
    ) -> xr.Dataset:
        """Estimate the chance that one extreme step of rain is followed by another.

        Parameters
        ----------
        max_lag
            The longest lag, in time steps, from 1 to 10,000.
        quantile
            The quantile of each series that counts as extreme, from 0.5 to 0.9999.
        **options
            ``dim``, ``variable``, ``season``, ``steps_per_year`` and ``units``, as in :meth:`fit`.

        Returns
        -------
        xarray.Dataset
            ``extremogram`` along ``lag``, from 0, and its ``baseline`` for independent steps.

        See Also
        --------
        extremal_index : The clustering in one number.
        xstablesums.plot.Plots.extremogram : Its figure.

        References
        ----------
        Davis, R. A. and Mikosch, T. (2009): The extremogram: a correlogram for extreme events.
        Bernoulli, 15, 977-1009.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> series = simulate.Armax(memory=0.8).sample(10_000)
        >>> found = series.stablesums.extremogram(2, dim="time", steps_per_year=100)
        >>> found.extremogram.round(1).values.tolist()
        [1.0, 0.4, 0.2]
        """
        return diagnostics.extremogram(read_only(self._data, options), max_lag, quantile)

    def extremal_index(
        self, quantile: float = 0.95, **options: Unpack[ReadOptions]
    ) -> xr.DataArray:
        """Estimate how the extremes of rain cluster in time.

        Parameters
        ----------
        quantile
            The quantile of each series that counts as extreme, from 0.5 to 0.9999.
        **options
            ``dim``, ``variable``, ``season``, ``steps_per_year`` and ``units``, as in :meth:`fit`.

        Returns
        -------
        xarray.DataArray
            The intervals estimate for each series: about one over the mean number of exceedances in
            a cluster.

        See Also
        --------
        extremogram : The clustering at each lag.

        References
        ----------
        Ferro, C. A. T. and Segers, J. (2003): Inference for clusters of extreme values. Journal of
        the Royal Statistical Society B, 65, 545-556.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> series = simulate.Armax(memory=0.8).sample(10_000)
        >>> round(series.stablesums.extremal_index(dim="time", steps_per_year=100).item(), 1)
        0.5
        """
        return diagnostics.extremal_index(read_only(self._data, options), quantile)

    def tail_index_by_k(
        self, ks: Iterable[int] | None = None, **options: Unpack[ReadOptions]
    ) -> xr.DataArray:
        """Estimate the tail index of rain from each number of large values.

        Parameters
        ----------
        ks
            The numbers of large values. By default up to 100 of them, from n^0.5 to n^0.8 for a
            series of n steps.
        **options
            ``dim``, ``variable``, ``season``, ``steps_per_year`` and ``units``, as in :meth:`fit`.

        Returns
        -------
        xarray.DataArray
            The bias-corrected Hill index, along ``k``.

        See Also
        --------
        level_by_k : What the choice does to the levels.

        References
        ----------
        de Haan, L., Mercadier, C. and Zhou, C. (2016): Adapting extreme value statistics to
        financial time series: dealing with bias and serial dependence. Finance and Stochastics, 20,
        321-354.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> series = simulate.Frechet(tail_index=4).sample(10_000)
        >>> index = series.stablesums.tail_index_by_k([500, 1000], dim="time", steps_per_year=100)
        >>> index.round().values.tolist()
        [4.0, 4.0]
        """
        return diagnostics.tail_index_by_k(read_only(self._data, options), ks)

    def p_value_by_block_length(
        self, block_lengths: Iterable[int] | None = None, **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """Test at each block length whether the block sums of rain have stable index 1.

        Parameters
        ----------
        block_lengths
            In time steps. By default up to 30 of them, as far as a tenth of the series.
        **options
            Those of :meth:`fit` for single series: ``dim``, ``variable``, ``season``,
            ``steps_per_year``, ``units``, ``pool``, ``return_periods``, ``method``, ``counting``,
            ``k``, ``tail_index``, ``significance``, ``confidence``, ``n_boot`` and ``seed``.

        Returns
        -------
        xarray.Dataset
            ``p_value`` and ``stable_index``, along ``block_length``.

        See Also
        --------
        fit : Takes the chosen ``block_length``.

        References
        ----------
        Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate
        rainfall time series.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
        >>> tests = rain.stablesums.p_value_by_block_length([32, 64], k=100)
        >>> dict(tests.p_value.sizes)
        {'block_length': 2}
        """
        record, settings = read_with_settings(self._data, options, swept="block_length")
        return diagnostics.p_value_by_block_length(record, block_lengths, settings)

    def level_by_k(
        self, ks: Iterable[int] | None = None, **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """Fit the paper's algorithm to rain with each number of large values.

        Parameters
        ----------
        ks
            The numbers of large values. By default up to 10 of them, from n^0.5 to n^0.8 for a
            series of n steps.
        **options
            Those of :meth:`fit` for single series: ``dim``, ``variable``, ``season``,
            ``steps_per_year``, ``units``, ``pool``, ``return_periods``, ``method``, ``counting``,
            ``block_length``, ``significance``, ``confidence``, ``n_boot`` and ``seed``.

        Returns
        -------
        xarray.Dataset
            ``return_level`` and its bounds, ``status``, ``tail_index``, ``block_length`` and
            ``p_value``, along ``k``.

        See Also
        --------
        tail_index_by_k : The tail index alone.
        xstablesums.plot.Plots.level_by_k : Its figure.

        References
        ----------
        Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate
        rainfall time series.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
        >>> levels = rain.stablesums.level_by_k([100, 200], confidence=None)
        >>> dict(levels.return_level.sizes)
        {'k': 2, 'return_period': 3}
        """
        record, settings = read_with_settings(self._data, options, swept="k")
        return diagnostics.level_by_k(record, ks, settings)
