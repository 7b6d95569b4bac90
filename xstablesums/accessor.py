"""The ``.stablesums`` accessor of Datasets and DataArrays."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Unpack

import pandas as pd
import xarray as xr

from xstablesums.analyses import (
    adjustment,
    areal,
    change,
    cross_validation,
    diagnostics,
    fitting,
    levels,
    suspects,
)
from xstablesums.analyses.atlas import interpolation
from xstablesums.analyses.events import attribution, joint
from xstablesums.analyses.keywords import (
    ReadOptions,
    SeriesOptions,
    prepared,
    read_only,
    read_with_settings,
)
from xstablesums.analyses.models import alignment, synthesis
from xstablesums.analyses.models.synthesis import WeightsLike
from xstablesums.estimator.flags import Caution
from xstablesums.estimator.settings import ByRegion
from xstablesums.plot import Plots
from xstablesums.reading.covariates import AtLike, CovariateLike
from xstablesums.reading.dates.seasons import SeasonLike
from xstablesums.reading.durations import DurationsLike
from xstablesums.reading.scaling_priors import PriorLike
from xstablesums.reading.sliding import SlidingLike
from xstablesums.results import cautions
from xstablesums.results.stored import open_fit
from xstablesums.space.regions import RegionsLike
from xstablesums.tables import frame


@xr.register_dataset_accessor("stablesums")
@xr.register_dataarray_accessor("stablesums")
class StableSumsAccessor:
    """Return levels of heavy rain. Lazy input gives lazy results."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    def fit(
        self,
        dim: Hashable | None = None,
        *,
        variable: Hashable | None = None,
        season: SeasonLike | None = None,
        regions: RegionsLike | None = None,
        rescale: bool = True,
        return_periods: float | Sequence[float] = (20, 50, 100),
        k: ByRegion = "auto",
        tail_index: ByRegion = "auto",
        block_length: ByRegion = "auto",
        significance: float = 0.05,
        confidence: float | None = 0.95,
        n_boot: int = 1000,
        seed: int = 0,
        steps_per_year: float | None = None,
        units: str | None = None,
        pool: str | Sequence[Hashable] | None = None,
        method: str = "stable_sums",
        durations: DurationsLike | None = None,
        counting: Literal["steps", "storms", "years"] | None = None,
        covariate: CovariateLike | None = None,
        at: AtLike | None = None,
        scaling_prior: PriorLike | None = None,
        per_region: bool = False,
        sliding: SlidingLike = False,
    ) -> xr.Dataset:
        """Estimate return levels, with intervals, at every site.

        Parameters
        ----------
        dim
            The time dimension. By default it is found from dates and CF attributes.
        variable
            The variable of a Dataset. By default the only candidate, or else the one that is precipitation.
        season
            ``"SON"``, ``"ONDJFM"``, a month's name, month numbers, or two dates as in ``"06-15/07-15"``. A list
            of names adds a ``season`` dimension. By default every step.
        regions
            ``xstablesums.Smooth()`` lets all sites borrow from one another, and suits most maps and networks. Or else
            sites that share their extremes: a mapping from names to site labels, the name of a label variable, a
            DataArray of labels (NaN is outside), polygons, :class:`~xstablesums.Tiles` or
            :class:`~xstablesums.Neighbours`. Polygons are a ``regionmask.Regions``, or a GeoDataFrame in any CRS whose
            index names them. A site belongs to the one that holds its centre.
            By default each site is alone.
        rescale
            Bring a region's members to one scale before taking their maximum. ``False`` is the paper.
        return_periods
            In years, from 1 to a million; at most 1,000 of them.
        k, tail_index
            The number of large values from which to estimate the tail index, or the index itself. Giving either
            selects the paper's algorithm. Each may be a mapping by region name.
        block_length
            Steps in a block, ``"auto"``, ``"search"`` for the rule of the paper's case study, or a mapping by region.
        significance
            Level of the test that the sums have stable index 1. ``0`` never rejects.
        confidence
            Level of the intervals. ``None`` leaves them out.
        n_boot, seed
            The number of replicates, from 10 to 100,000, and their seed. Only the intervals of the paper's algorithm
            and of ``"yearly_maxima"`` need replicates.
        steps_per_year
            Steps in a year of the season. Needed only where the time axis holds no dates.
        units
            Units of the result, such as ``"mm/day"``. Fluxes and depths of water convert both ways.
        pool
            Dimensions, such as ``"member"``, whose series are further samples of one climate.
        method
            ``"stable_sums"``, the default: a generalised Pareto fit with a prior on its shape, which stable sums check.
            ``"buritica_naveau"``, the published stable sums algorithm, with ``k`` at three values a year.
            ``"yearly_maxima"``, the GEV that standards prescribe, which also takes input that holds only maxima.
            ``"gumbel"``, the same with a shape of zero. Or
            one of the paper's baselines, ``"block_maxima"`` and ``"peaks_over_threshold"``.
        durations
            Lengths of a sliding window, such as ``["1h", "24h", "5D"]``: up to 40 multiples of the time step, of at
            most 30 days. They add a ``duration`` dimension. Levels are depths, unless ``units`` is an intensity.
            Maxima that have such a dimension need none, and it chooses among theirs.
        counting
            What happens once in a return period: one of the ``"steps"`` exceeds the level, one of the ``"storms"``
            does, or the maximum of one of the ``"years"``. By default steps, or years with ``durations``.
        covariate
            What the levels scale with: a DataArray along a ``year`` dimension or along dates, the name of a variable
            of the input, or ``"year"``. It may vary along the rain's other dimensions too. Smooth it first.
        at
            The covariate's values at which to give levels, along a ``covariate`` dimension. By default its value in
            the record's last year, averaged over any other dimensions.
        scaling_prior
            What is known of the scaling beforehand: a mean and a standard deviation in percent for each unit, such as
            ``(7, 3)``. A deviation of 0 imposes it. A fit or a synthesis on the same sites serves too.
        per_region
            Give one curve for each of the ``regions``, along ``region``: that of its typical site, weighted by area.
            Its scaling is free of priors. It serves the default method and ``"yearly_maxima"``.
        sliding
            Give the depths of a window that slides freely, by the usual allowance for fixed readings: 13% for one
            reading, and 5% for two. Maxima need the interval between the readings, as in ``"1D"``, or a DataArray
            of intervals by site.

        Returns
        -------
        xarray.Dataset
            ``return_level`` and its bounds, a ``status`` that says why a level is missing, a ``caution`` that says why
            one may mislead, and the fitted parameters.
        """
        options = {
            "dim": dim,
            "variable": variable,
            "season": season,
            "steps_per_year": steps_per_year,
            "units": units,
            "pool": pool,
            "durations": durations,
            "counting": counting,
            "covariate": covariate,
            "at": at,
            "scaling_prior": scaling_prior,
            "method": method,
            "return_periods": return_periods,
            "rescale": rescale,
            "k": k,
            "tail_index": tail_index,
            "block_length": block_length,
            "significance": significance,
            "confidence": confidence,
            "n_boot": n_boot,
            "seed": seed,
            "per_region": per_region,
            "sliding": sliding,
        }
        record, settings = prepared(self._data, options, regions)
        return cautions.announced(fitting.fit(record, regions, settings))

    def areal(
        self,
        regions: RegionsLike | xr.Dataset,
        *,
        dim: Hashable | None = None,
        variable: Hashable | None = None,
        max_missing: float = 0.2,
    ) -> xr.Dataset | xr.DataArray:
        """On rain: its area-weighted mean over each region, or over each cell of another grid.

        Areas are the input's cell areas, or else come from its bounds, or else from edges halfway between the centres.
        Stations count equally. Values that cannot be rain, such as -999 or 9999, count as missing, with a warning.

        Parameters
        ----------
        regions
            Polygons, as a ``regionmask.Regions`` or a GeoDataFrame whose index names them. Each cell counts by its
            area inside the polygon, and polygons may overlap. Or labels, in any form that :meth:`fit` takes. Or a grid
            with latitude and longitude, to regrid conservatively. A Dataset is always a grid, and so is a DataArray
            along time. Any other DataArray is a mask of labels.
        dim, variable
            The time dimension and the rain, as in :meth:`fit`.
        max_missing
            A step is NaN if more than this share of the area, or of the stations, has no value. The part of a polygon
            or new cell that lies outside the input's grid has none.

        Returns
        -------
        xarray.Dataset or xarray.DataArray
            Like the input, with ``region`` or the new grid in place of the sites. Other variables are kept unless
            they lie on the sites.

        Examples
        --------
        >>> import geopandas, shapely, xstablesums
        >>> rain = xstablesums.simulate.rain_grid(years=10, shape=(6, 6)).pr
        >>> basins = geopandas.GeoSeries({"Agly": shapely.box(2.2, 43.1, 2.9, 43.6)}, crs="EPSG:4326")
        >>> mean = rain.stablesums.areal(basins)
        >>> mean.dims
        ('time', 'region')
        >>> mean.stablesums.fit(durations="5D").region.item()
        'Agly'
        """
        found = areal.average(self._data, regions, dim, variable, max_missing)
        if isinstance(self._data, xr.Dataset):
            return found.dataset
        return found.dataset[found.variable].rename(self._data.name)

    def return_level(
        self,
        return_periods: float | Sequence[float],
        *,
        at: AtLike | None = None,
        durations: DurationsLike | None = None,
    ) -> xr.Dataset:
        """On a fit: levels and their bounds for other periods, in years. Needs neither the data nor a refit.

        ``durations`` may be any within the range of those that were fitted.

        With a covariate, here and below, ``at`` gives its values. By default they are those of the fit.
        """
        return cautions.announced(
            levels.return_level(open_fit(self._data), return_periods, at, durations),
            only=Caution.EXTRAPOLATED | Caution.IMPLAUSIBLE_LEVEL,
        )

    def return_period(
        self, level: float | Sequence[float] | xr.DataArray, *, at: AtLike | None = None
    ) -> xr.DataArray:
        """On a fit: the return period of a level, in years.

        A number is taken in the fit's units, and a DataArray is converted from its own. The answer is NaN for a level
        below the fitted curve, and infinite for one beyond a billion years.
        """
        return levels.return_period(open_fit(self._data), level, at)

    def rarity(
        self, level: float | Sequence[float] | xr.DataArray, *, at: AtLike | None = None
    ) -> xr.Dataset:
        """On a fit: how rare an event was, as ``return_period`` with ``_lower`` and ``_upper``, in years.

        ``level`` is read as in :meth:`return_period`. A DataArray may give a depth for each site and ``duration``.
        A dated series without that label is summed to each duration, over the window that ends at each step.
        """
        return cautions.announced(
            levels.rarity(open_fit(self._data), level, at), only=Caution.EXTRAPOLATED
        )

    def attribution(
        self,
        level: float | Sequence[float] | xr.DataArray | None = None,
        factual: float | None = None,
        counterfactual: float | None = None,
        *,
        return_period: float | Sequence[float] | None = None,
    ) -> xr.Dataset:
        """On a fit with a covariate: how its change from ``counterfactual`` to ``factual`` changed an event.

        The event is a ``level``, or else the one with this ``return_period`` in the factual climate.
        Returns ``probability_ratio``, ``intensity_change`` in percent, ``factual_return_period`` and
        ``counterfactual_return_period``, each with ``_lower`` and ``_upper``.
        """
        found = attribution.attribution(
            open_fit(self._data), level, factual, counterfactual, return_period
        )
        return cautions.announced(found, only=Caution.EXTRAPOLATED)

    def change(
        self,
        reference: xr.Dataset | float,
        return_periods: float | Sequence[float] | None = None,
        *,
        at: AtLike | None = None,
    ) -> xr.Dataset:
        """On a fit of the future: how its levels differ from those of a reference fit, taken as independent.

        On a fit with a covariate, ``reference`` is a value of it, and the future is ``at``.
        Returns ``ratio``, future over reference, and ``future_return_period``, how often the reference's level is
        exceeded in the future, each with ``_lower`` and ``_upper``. Periods and confidence default to this fit's.
        """
        found = change.change(open_fit(self._data), reference, return_periods, at)
        return cautions.announced(found, only=Caution.EXTRAPOLATED)

    def bias(
        self,
        observed: xr.Dataset,
        return_periods: float | Sequence[float] | None = None,
        *,
        at: float | None = None,
    ) -> xr.Dataset:
        """On a model's fit: its levels over those of an observed fit at the same sites, as ``ratio`` with its bounds.

        A fit with a covariate is read in the mean climate of the years that both share, or else ``at`` one value.
        """
        return change.bias(open_fit(self._data), open_fit(observed), return_periods, at)

    def adjust(self, change: xr.Dataset | xr.DataArray | float) -> xr.Dataset:
        """On an observed fit: its levels times a change that models give, period by period.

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
        """On fits or answers that were joined along ``dim``: one answer from all the models.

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

        Examples
        --------
        >>> from xstablesums import simulate
        >>> fits = simulate.rain_grid(30, (1, 1), members=3).stablesums.fit()
        >>> int(fits.stablesums.synthesis(dim="member").n_models.max())
        3
        """
        found = synthesis.synthesis(alignment.along(self._data, dim), observations, weights)
        return cautions.announced(found, only=cautions.OF_A_SYNTHESIS)

    def interpolate(self, places: xr.Dataset | xr.DataArray) -> xr.Dataset:
        """On a fit: the fit at other places, which are points or a grid with latitude, longitude and any predictors.

        A fit with :class:`~xstablesums.Smooth` is kriged, so its intervals widen away from the gauges. Any other fit
        on a grid gives the cell that holds each place. The result is a fit, and answers every question.
        """
        return cautions.announced(interpolation.interpolate(self._data, places))

    def table(self) -> pd.DataFrame:
        """On a fit or an answer: a design table, with one row for each site and question.

        It holds the estimates and their bounds to four digits, with units, counting, and flags in words. A lazy
        result is computed. The limit is a million rows.
        """
        return frame.table(self._data)

    def cross_validate(
        self, methods: str | Sequence[str] | None = None, **options: Any
    ) -> xr.Dataset:
        """On rain: how well each method, fitted to the even years, predicts the odd ones, and the reverse.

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

        Examples
        --------
        >>> from xstablesums import simulate
        >>> scores = simulate.rain_grid(40, (6, 6)).stablesums.cross_validate(counting="years", return_periods=50)
        >>> gain = scores.loss.sel({"method": "yearly_maxima"}) - scores.loss.sel({"method": "stable_sums"})
        >>> bool(gain.mean() > 0)
        True
        """
        return cross_validation.cross_validate(self._data, methods, options)

    def suspects(
        self,
        dim: Hashable | None = None,
        *,
        variable: Hashable | None = None,
        season: SeasonLike | None = None,
        steps_per_year: float | None = None,
    ) -> pd.DataFrame:
        """On rain or annual maxima: the values and spans behind the screening's statuses and cautions.

        Lazy input is computed. Sites with positions are also compared with their neighbours, as under ``Smooth``.

        Parameters
        ----------
        dim, variable, season, steps_per_year
            As in :meth:`fit`.

        Returns
        -------
        pandas.DataFrame
            One row for each value or span, and none for a clean record. It has the site's labels, the first ``date``
            and the ``end``, the ``value`` furthest from 0 in the input's units, and the ``reason``.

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

    def joint_return_level(
        self, sites: Sequence[Any], **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """The level that all the named sites exceed on the same step. Options are those of :meth:`fit`."""
        record, settings = read_with_settings(self._data, options)
        return cautions.announced(joint.joint_return_level(record, sites, settings))

    def joint_return_period(
        self, levels: Mapping[Any, float], **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """How seldom each named site exceeds its own level on the same step. Options are those of :meth:`fit`."""
        record, settings = read_with_settings(self._data, options)
        return cautions.announced(joint.joint_return_period(record, levels, settings))

    def extremogram(
        self, max_lag: int = 10, quantile: float = 0.95, **options: Unpack[ReadOptions]
    ) -> xr.Dataset:
        """The chance that an exceedance of the quantile is followed by another, and its ``baseline`` without memory."""
        return diagnostics.extremogram(read_only(self._data, options), max_lag, quantile)

    def extremal_index(
        self, quantile: float = 0.95, **options: Unpack[ReadOptions]
    ) -> xr.DataArray:
        """Ferro and Segers' estimate: about one over the mean number of exceedances in a cluster."""
        return diagnostics.extremal_index(read_only(self._data, options), quantile)

    def tail_index_by_k(
        self, ks: Iterable[int] | None = None, **options: Unpack[ReadOptions]
    ) -> xr.DataArray:
        """The bias-corrected Hill index for each number of large values."""
        return diagnostics.tail_index_by_k(read_only(self._data, options), ks)

    def p_value_by_block_length(
        self, block_lengths: Iterable[int] | None = None, **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """The test of stable index 1 at each block length. Options are those of :meth:`fit`."""
        record, settings = read_with_settings(self._data, options, swept="block_length")
        return diagnostics.p_value_by_block_length(record, block_lengths, settings)

    def level_by_k(
        self, ks: Iterable[int] | None = None, **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """The paper's levels and intervals for each number of large values. Options are those of :meth:`fit`."""
        record, settings = read_with_settings(self._data, options, swept="k")
        return diagnostics.level_by_k(record, ks, settings)

    @property
    def plot(self) -> Plots:
        """Figures of data and of fits."""
        return Plots(self._data)
