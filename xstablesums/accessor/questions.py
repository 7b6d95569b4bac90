"""Questions of one fit."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from xstablesums.analyses import (
    levels,
)
from xstablesums.analyses.atlas import interpolation
from xstablesums.estimator.flags import Caution
from xstablesums.reading.covariates import AtLike
from xstablesums.reading.durations import DurationsLike
from xstablesums.results import cautions
from xstablesums.results.stored import open_fit
from xstablesums.tables import frame


class QuestionMethods:
    """A part of :class:`~xstablesums.accessor.StableSumsAccessor`."""

    _data: xr.Dataset | xr.DataArray

    def return_level(
        self,
        return_periods: float | Sequence[float],
        *,
        at: AtLike | None = None,
        durations: DurationsLike | None = None,
    ) -> xr.Dataset:
        """Give a fit's levels for other periods, climates or durations.

        It needs neither the rain nor a new fit.

        Parameters
        ----------
        return_periods
            In years.
        at
            On a fit with a covariate, its values. By default they are those of the fit.
        durations
            Any within the range of those that were fitted. By default those of the fit.

        Returns
        -------
        xarray.Dataset
            ``return_level`` with ``_lower`` and ``_upper``, along ``return_period``, and ``status``
            and ``caution``.

        See Also
        --------
        rarity : The inverse, with an interval.
        xstablesums.accessor.StableSumsAccessor.table : The levels as a design table.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
        >>> fit = rain.stablesums.fit()
        >>> levels = fit.stablesums.return_level([2, 10])
        >>> levels.return_level.round().values.tolist()
        [64.0, 98.0]
        """
        return cautions.announced(
            levels.return_level(open_fit(self._data), return_periods, at, durations),
            only=Caution.EXTRAPOLATED | Caution.IMPLAUSIBLE_LEVEL,
        )

    def return_period(
        self, level: float | Sequence[float] | xr.DataArray, *, at: AtLike | None = None
    ) -> xr.DataArray:
        """Give the return period of a level under a fit.

        Parameters
        ----------
        level
            A number is taken in the fit's units, and a DataArray is converted from its own.
        at
            On a fit with a covariate, its values. By default they are those of the fit.

        Returns
        -------
        xarray.DataArray
            In years. It is NaN for a level below the fitted curve, and infinite for one beyond a
            billion years.

        See Also
        --------
        rarity : The same with an interval.
        return_level : The inverse.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
        >>> fit = rain.stablesums.fit()
        >>> level = fit.return_level.sel(return_period=50).item()
        >>> round(fit.stablesums.return_period(level).item())
        50
        """
        return levels.return_period(open_fit(self._data), level, at)

    def rarity(
        self, level: float | Sequence[float] | xr.DataArray, *, at: AtLike | None = None
    ) -> xr.Dataset:
        """Tell how rare an event was under a fit, with an interval.

        Parameters
        ----------
        level
            A number is taken in the fit's units, and a DataArray is converted from its own. A
            DataArray may give a depth for each site and ``duration``. A dated series without that
            label is summed to each duration, over the window that ends at each step.
        at
            On a fit with a covariate, its values. By default they are those of the fit.

        Returns
        -------
        xarray.Dataset
            ``return_period`` with ``_lower`` and ``_upper``, in years.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.return_period : The estimate alone.
        attribution : How a change of climate changed the event.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
        >>> fit = rain.stablesums.fit()
        >>> event = fit.stablesums.rarity(100)
        >>> round(event.return_period.item())
        11
        >>> bool(event.return_period_lower < event.return_period < event.return_period_upper)
        True
        """
        return cautions.announced(
            levels.rarity(open_fit(self._data), level, at), only=Caution.EXTRAPOLATED
        )

    def interpolate(self, places: xr.Dataset | xr.DataArray) -> xr.Dataset:
        """Give a fit at other places.

        A fit with :class:`~xstablesums.Smooth` is kriged, so its intervals widen away from the
        gauges. Any other fit on a grid gives the cell that holds each place.

        Parameters
        ----------
        places
            Points or a grid, with latitude, longitude and any predictors of the fit.

        Returns
        -------
        xarray.Dataset
            A fit at the places, which answers every question.

        See Also
        --------
        xstablesums.Smooth : Let all sites borrow from one another.

        Examples
        --------
        >>> import xarray as xr
        >>> from xstablesums import simulate
        >>> fit = simulate.rain_grid(30, (2, 3)).stablesums.fit()
        >>> places = xr.Dataset(coords={"lat": ("place", [43.1]), "lon": ("place", [2.3])})
        >>> fit.stablesums.interpolate(places).return_level.dims
        ('return_period', 'place')
        """
        return cautions.announced(interpolation.interpolate(self._data, places))

    def table(self) -> pd.DataFrame:
        """Lay out a fit or an answer as a design table.

        A lazy result is computed. The limit is a million rows.

        Returns
        -------
        pandas.DataFrame
            One row for each site and question. It holds the estimates and their bounds to four
            digits, with units, counting, and flags in words.

        See Also
        --------
        return_level : Choose the periods and durations first.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
        >>> fit = rain.stablesums.fit()
        >>> table = fit.stablesums.table()
        >>> len(table)  # one site and three periods
        3
        """
        return frame.table(self._data)
