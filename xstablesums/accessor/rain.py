"""Fitting rain, at each site or at several jointly, and averaging it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, Unpack

import xarray as xr

from xstablesums.analyses import (
    areal,
    fitting,
)
from xstablesums.analyses.events import joint
from xstablesums.analyses.keywords import (
    SeriesOptions,
    prepared,
    read_with_settings,
)
from xstablesums.estimator.settings import ByRegion
from xstablesums.reading.covariates import AtLike, CovariateLike
from xstablesums.reading.dates.seasons import SeasonLike
from xstablesums.reading.durations import DurationsLike
from xstablesums.reading.scaling_priors import PriorLike
from xstablesums.reading.sliding import SlidingLike
from xstablesums.results import cautions
from xstablesums.space.regions import RegionsLike


class RainMethods:
    """A part of :class:`~xstablesums.accessor.StableSumsAccessor`."""

    _data: xr.Dataset | xr.DataArray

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

        Call it on rain, or on its annual maxima. Lazy input gives a lazy result.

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

        See Also
        --------
        return_level : Levels of a fit for other periods.
        rarity : How rare an event was.
        xstablesums.accessor.StableSumsAccessor.table : A fit as a design table.
        xstablesums.accessor.StableSumsAccessor.suspects : The values behind a status or a caution.

        References
        ----------
        Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate
        rainfall time series.

        The result's attributes ``method_statement`` and ``references`` give the method that was
        used and its sources.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.rain_grid(30, (2, 3))
        >>> fit = rain.stablesums.fit(dim="time", season="SON", return_periods=[10, 100])
        >>> dict(fit.return_level.sizes)
        {'return_period': 2, 'lat': 2, 'lon': 3}

        The paper's method, on stations by region:

        >>> stations = rain.pr.isel(lat=0, drop=True).rename(lon="station")
        >>> stations = stations.assign_coords(station=["A", "B", "C"])
        >>> regions = {"west": ["A", "B"], "east": ["C"]}
        >>> fit = stations.stablesums.fit(method="buritica_naveau", regions=regions, n_boot=100)
        >>> fit.region.values.tolist()
        ['west', 'west', 'east']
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
        """Average rain by area over each region, or over each cell of another grid.

        Areas are the input's cell areas, or else come from its bounds, or else from edges halfway
        between the centres. Stations count equally. Values that cannot be rain, such as -999 or
        9999, count as missing, with a warning.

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

        See Also
        --------
        fit : Return levels of the means, or with ``per_region`` of a region's typical site.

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

    def joint_return_level(
        self, sites: Sequence[Any], **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """Estimate the level of rain that all the named sites exceed on the same step.

        The sites' minimum is fitted like any other series. The level is at most that of any one
        site.

        Parameters
        ----------
        sites
            The labels of two or more different sites.
        **options
            Those of :meth:`fit` for single series: ``dim``, ``variable``, ``season``,
            ``steps_per_year``, ``units``, ``pool``, ``return_periods``, ``method``, ``counting``,
            ``k``, ``tail_index``, ``block_length``, ``significance``, ``confidence``, ``n_boot``
            and ``seed``.

        Returns
        -------
        xarray.Dataset
            ``return_level`` with ``_lower`` and ``_upper``, along ``return_period``, and ``status``
            and ``caution``.

        See Also
        --------
        joint_return_period : For another level at each site.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.Marmax().sample(10_000, seed=1).assign_coords(site=["A", "B", "C"])
        >>> joint = rain.stablesums.joint_return_level(["A", "B"], dim="time", steps_per_year=100)
        >>> joint.return_level.round().values.tolist()
        [6.0, 7.0, 8.0]
        """
        record, settings = read_with_settings(self._data, options)
        return cautions.announced(joint.joint_return_level(record, sites, settings))

    def joint_return_period(
        self, levels: Mapping[Any, float], **options: Unpack[SeriesOptions]
    ) -> xr.Dataset:
        """Estimate how seldom each named site exceeds its own level of rain on the same step.

        The smallest ratio of value to level is fitted like any other series. The period is at least
        that of any one site.

        Parameters
        ----------
        levels
            A level for each of two or more sites, by label.
        **options
            Those of :meth:`fit` for single series: ``dim``, ``variable``, ``season``,
            ``steps_per_year``, ``units``, ``pool``, ``return_periods``, ``method``, ``counting``,
            ``k``, ``tail_index``, ``block_length``, ``significance``, ``confidence``, ``n_boot``
            and ``seed``.

        Returns
        -------
        xarray.Dataset
            ``joint_return_period`` with ``_lower`` and ``_upper``, in years, and ``status`` and
            ``caution``.

        See Also
        --------
        joint_return_level : For one level at all the sites.

        Examples
        --------
        >>> from xstablesums import simulate
        >>> rain = simulate.Marmax().sample(10_000, seed=1).assign_coords(site=["A", "B", "C"])
        >>> levels = {"A": 5, "B": 6}
        >>> joint = rain.stablesums.joint_return_period(levels, dim="time", steps_per_year=100)
        >>> round(joint.joint_return_period.item())
        17
        """
        record, settings = read_with_settings(self._data, options)
        return cautions.announced(joint.joint_return_period(record, levels, settings))
