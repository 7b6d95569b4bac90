"""Comparing and combining fits, climates and models."""

from collections.abc import Hashable, Sequence

import xarray as xr

from xstablesums.analyses import (
    adjustment,
    change,
)
from xstablesums.analyses.events import attribution
from xstablesums.analyses.models import alignment, synthesis
from xstablesums.analyses.models.synthesis import WeightsLike
from xstablesums.estimator.flags import Caution
from xstablesums.reading.covariates import AtLike
from xstablesums.results import cautions
from xstablesums.results.stored import open_fit


class ChangeMethods:
    """A part of :class:`~xstablesums.accessor.StableSumsAccessor`."""

    _data: xr.Dataset | xr.DataArray

    def change(
        self,
        reference: xr.Dataset | float,
        return_periods: float | Sequence[float] | None = None,
        *,
        at: AtLike | None = None,
    ) -> xr.Dataset:
        """Compare a fit's levels with those of a reference fit or climate.

        Call it on the fit of the future, or on a fit with a covariate.

        Parameters
        ----------
        reference
            A fit of the same sites with the same arguments, which is taken as independent. Or, on a
            fit with a covariate, a value of it.
        return_periods
            In years. By default those of this fit.
        at
            On a fit with a covariate, its values in the future. By default they are those of the
            fit.

        Returns
        -------
        xarray.Dataset
            ``ratio``, future over reference, and ``future_return_period``, how often the
            reference's level is exceeded in the future. Each has ``_lower`` and ``_upper``, at this
            fit's confidence.

        See Also
        --------
        xstablesums.accessor.StableSumsAccessor.adjust : Apply a change to observed levels.
        synthesis : One change from many models.
        attribution : The change in one event.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(60, (1, 1)).pr.squeeze()
        >>> past = rain.sel(time=slice("1981", "2010")).stablesums.fit()
        >>> future = (1.2 * rain.sel(time=slice("2011", "2040"))).assign_attrs(rain.attrs)
        >>> change = future.stablesums.fit().stablesums.change(past, return_periods=10)
        >>> round(change.ratio.item(), 1)
        1.2
        """
        found = change.change(open_fit(self._data), reference, return_periods, at)
        return cautions.announced(found, only=Caution.EXTRAPOLATED)

    def attribution(
        self,
        level: float | Sequence[float] | xr.DataArray | None = None,
        factual: float | None = None,
        counterfactual: float | None = None,
        *,
        return_period: float | Sequence[float] | None = None,
    ) -> xr.Dataset:
        """Tell how a change in a fit's covariate changed the chance and size of an event.

        Parameters
        ----------
        level
            The event. A number is taken in the fit's units, and a DataArray is converted from its
            own.
        factual, counterfactual
            The covariate's values in the climate of the event, and in the one to compare it with.
            Both are needed.
        return_period
            In place of ``level``: the event is the one with this period, in years, in the factual
            climate.

        Returns
        -------
        xarray.Dataset
            ``probability_ratio``, ``intensity_change`` in percent, ``factual_return_period`` and
            ``counterfactual_return_period``, each with ``_lower`` and ``_upper``.

        See Also
        --------
        change : The change in the levels.
        synthesis : One answer from observations and models.

        References
        ----------
        Philip, S. et al. (2020): A protocol for probabilistic extreme event attribution analyses.
        https://doi.org/10.5194/ascmo-6-177-2020

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
        >>> fit = rain.stablesums.fit(covariate="year", scaling_prior=(0.5, 0))  # 0.5% a year
        >>> event = fit.stablesums.attribution(return_period=50, factual=2010, counterfactual=1990)
        >>> round(event.intensity_change.item(), 1)
        10.5
        """
        found = attribution.attribution(
            open_fit(self._data), level, factual, counterfactual, return_period
        )
        return cautions.announced(found, only=Caution.EXTRAPOLATED)

    def bias(
        self,
        observed: xr.Dataset,
        return_periods: float | Sequence[float] | None = None,
        *,
        at: float | None = None,
    ) -> xr.Dataset:
        """Divide the levels of a model's fit by those of an observed fit.

        Parameters
        ----------
        observed
            A fit of the observations at the same sites.
        return_periods
            In years. By default those of this fit.
        at
            One value at which to read a fit with a covariate. By default it is the mean climate of
            the years that both fits share.

        Returns
        -------
        xarray.Dataset
            ``ratio``, model over observed, with ``_lower`` and ``_upper``.

        See Also
        --------
        interpolate : Bring a fit to the sites of another.
        xstablesums.accessor.StableSumsAccessor.adjust : Apply a model's change to observed levels.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> observed = simulate.rain_grid(30, (1, 1)).stablesums.fit()
        >>> model = simulate.rain_grid(30, (1, 1), factor=0.8).stablesums.fit()
        >>> round(model.stablesums.bias(observed, 50).ratio.item(), 1)
        0.8
        """
        return change.bias(open_fit(self._data), open_fit(observed), return_periods, at)

    def adjust(self, change: xr.Dataset | xr.DataArray | float) -> xr.Dataset:
        """Multiply an observed fit's levels by a change that models give, period by period.

        Parameters
        ----------
        change
            What :meth:`change` gives, or a synthesis of that, for one place, the same sites, or the regions that label
            them. Its reference should be the climate of the record, and a fit with a covariate is read there. Or else
            a plain factor, such as 1.2, which has no error.

        Returns
        -------
        xarray.Dataset
            ``return_level`` at the change's periods and climates. Its bounds hold the errors of both. Of a synthesis
            the range counts, since the real world is like one more model.

        See Also
        --------
        change : The change in one model.
        synthesis : The change in many.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> observed = simulate.rain_grid(30, (1, 1)).stablesums.fit()
        >>> future = observed.stablesums.adjust(1.2)
        >>> round(float((future.return_level / observed.return_level).max()), 6)
        1.2
        """
        return cautions.announced(
            adjustment.adjust(open_fit(self._data), change), only=cautions.OF_A_SYNTHESIS
        )

    def synthesis(
        self,
        observations: str | Sequence[str] = (),
        *,
        dim: Hashable | None = None,
        weights: WeightsLike | None = None,
    ) -> xr.Dataset:
        """Combine the fits or answers of many models, and of any observations, into one.

        Parameters
        ----------
        observations
            The labels that are no models. They are combined apart, as ``X_observed``, and ``X`` then joins that with
            ``X_models``.
        dim
            The dimension of the models.
        weights
            A number for each model, by its label. By default each has one vote.

        Returns
        -------
        xarray.Dataset
            For each estimate X: ``X``, ``X_lower`` and ``X_upper`` for the mean of the models, ``X_median``, and
            ``X_range_lower`` and ``X_range_upper`` for where one more model would lie. ``n_models`` counts those with
            an answer. A change also gets ``agreement`` on its sign, and the IPCC's classes of ``robustness``.

        See Also
        --------
        change, attribution : Answers to combine.
        xstablesums.accessor.StableSumsAccessor.adjust : Apply the combined change to observed levels.

        References
        ----------
        Observations are combined as in Otto, F. E. L. et al. (2024): Formally combining different
        lines of evidence in extreme-event attribution. https://doi.org/10.5194/ascmo-10-159-2024

        Examples
        --------
        >>> from xstablesums import simulate
        >>> fits = simulate.rain_grid(30, (1, 1), members=3).stablesums.fit()
        >>> int(fits.stablesums.synthesis(dim="member").n_models.max())
        3
        """
        found = synthesis.synthesis(alignment.along(self._data, dim), observations, weights)
        return cautions.announced(found, only=cautions.OF_A_SYNTHESIS)
