"""One curve for each region."""

import numpy as np
import pandas as pd
import pytest
import regionmask
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cautions, flags, no_computing, real, same_levels, shared
from warming_models import PERIODS, Climate, scored

from xstablesums import Neighbours, Smooth, Tiles, simulate
from xstablesums.estimator.tails import gev_errors
from xstablesums.estimator.tails.gev import LMoments

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")

RAIN = simulate.rain_grid(25, (4, 6)).pr
TILES = {"regions": Tiles(lat=4, lon=3), "per_region": True}


@pytest.mark.parametrize(
    "options", [{}, {"counting": "steps"}, {"method": "yearly_maxima"}], ids=str
)
def test_levels_cover_though_the_cells_share_their_weather(options):
    climate = Climate(days=92)
    fit = climate.fit(
        climate.run(0, 200, 12, years=30, warming=0), regions="basin", per_region=True, **options
    )
    bias, coverage = scored(fit, "return_level", climate.level(0, options.get("counting", "years")))
    assert abs(bias).max() < 0.05 and 0.87 < coverage.min() < 0.98


@pytest.mark.parametrize("method", ["stable_sums", "yearly_maxima"])
def test_a_change_is_unbiased_at_every_period(method):
    climate = Climate(0.03, 0.012, days=92)
    fit = climate.fit(
        climate.run(0, 250, 4), covariate="gmst", regions="basin", per_region=True, method=method
    )
    bias, coverage = scored(
        fit.stablesums.change(0, at=3), "ratio", climate.level(3) / climate.level(0)
    )
    assert abs(bias).max() < 0.035 and coverage.min() > 0.89 and coverage.max() < 0.99


def test_copies_of_a_site_add_nothing():
    site = RAIN.isel(lat=0, lon=0, drop=True)
    one, many = (
        site.expand_dims(site=count).stablesums.fit(
            regions={"all": range(count)}, per_region=True, covariate="year"
        )
        for count in (1, 7)
    )
    same_levels(many, one)


def test_cells_count_by_their_area():
    latitudes = xr.DataArray([15.0, 45, 75], dims="lat").pipe(
        lambda lat: lat.assign_coords(lat=lat)
    )
    plain = RAIN.isel(lat=0, lon=[0, 1], drop=True).broadcast_like(latitudes).rename("pr")
    factors = latitudes.copy(data=[1.0, 2, 8])
    ours, theirs = (
        each.stablesums.fit(**TILES) for each in ((plain * factors).rename("pr"), plain)
    )
    same_levels(
        ours,
        theirs,
        factor=np.exp(np.average(np.log(factors), weights=np.diff([0, 0.5, 0.75**0.5, 1]))),
    )


def test_the_influence_of_each_year_is_the_jackknifes():
    maxima = np.random.default_rng(0).gumbel(30, 8, (1, 400))
    without = LMoments.of_samples(np.where(np.eye(400, dtype=bool), np.nan, maxima))
    level = without.mean - 0.6 * without.l_scale
    for found, left_out in zip(
        gev_errors.influences(maxima),
        (level, without.l_scale / level, without.l_skewness),
        strict=True,
    ):
        assert np.corrcoef(found[0, :-1], -left_out)[0, 1] > 0.99


@settings(max_examples=5)
@given(st.integers(1, 4), st.integers(1, 6))
def test_chunks_change_nothing(rows, columns):
    options = TILES | {"covariate": "year", "season": ["JJA", "all"], "durations": ["1D", "5D"]}
    with no_computing():
        lazy = RAIN.chunk(lat=rows, lon=columns).stablesums.fit(**options)
    same_levels(lazy.compute(), RAIN.stablesums.fit(**options))


def test_it_is_stored_joined_and_answers_every_question(tmp_path):
    fit = RAIN.stablesums.fit(**TILES, covariate="year", durations=["1D", "2D", "5D"], units="mm/h")
    fit.to_netcdf(tmp_path / "fit.nc")
    stored = xr.load_dataset(tmp_path / "fit.nc")
    again = xr.concat([stored.isel(region=[0]), stored.isel(region=[1])], "region").stablesums
    same_levels(again.return_level(fit.return_period.values), fit)
    level = fit.return_level.sel(return_period=50, drop=True)
    np.testing.assert_allclose(again.rarity(level).return_period, 50)
    event, change = (
        again.attribution(None, 2005, 1981, return_period=50),
        again.change(1981, 50, at=2005),
    )
    np.testing.assert_allclose(1 + event.intensity_change / 100, change.ratio.squeeze())
    depths = again.return_level([2, 1000], at=[1950, 2050]).return_level * (
        fit.duration / np.timedelta64(1, "h")
    )
    assert (depths.diff("duration") >= -1e-9).all()


def test_a_users_prior_holds_at_every_period():
    fit = RAIN.stablesums.fit(**TILES, covariate="year", scaling_prior=(0.3, 0))
    np.testing.assert_allclose(fit.stablesums.change(1990, PERIODS, at=2000).ratio_upper, 1.003**10)


def test_the_change_is_the_evidence_itself_even_in_a_dry_season():
    climate = Climate(wet=0.04, days=92)
    rain = climate.run(0, 40, 2, years=50, warming=1)
    fit = climate.fit(rain, covariate="gmst", regions="basin", per_region=True)
    distance = np.log(-1 / np.log1p(-1 / fit.return_period) / 50) - fit.unshrunk_pivot
    expected = 0.2 * (distance * fit.unshrunk_gradient + fit.unshrunk_slope)
    found = np.log(fit.stablesums.change(0.3, at=0.5).ratio.squeeze())
    assert np.isclose(found, expected).mean() > 0.8
    assert (
        fit.stablesums.return_level(np.geomspace(1.1, 1e5, 40), at=[-3, 5]).return_level.diff(
            "return_period"
        )
        > 0
    ).all()


def test_regions_without_enough_sites_are_flagged():
    def box(west, east):
        return [(west, 40), (east, 40), (east, 50), (west, 50)]

    polygons = regionmask.Regions(
        [box(1, 2.6), box(2.6, 2.9), box(2.9, 4), box(9, 10)],
        names=["half dry", "dry", "wet", "empty"],
    )
    fit = RAIN.where(~RAIN.lon.isin([2, 2.75]), 0).stablesums.fit(regions=polygons, per_region=True)
    assert flags(fit.status) == ["good", "all_dry", "good", "empty_region"]
    assert ["incomplete_region" in each for each in cautions(fit)] == [True, False, False, False]
    np.testing.assert_allclose(fit.fitted_share, [2 / 3, 0, 1, 0])
    assert fit.return_level.sel(region=["dry", "empty"]).isnull().all()
    nowhere = RAIN.chunk(lon=2).stablesums.fit(
        regions=polygons[["empty"]], per_region=True, covariate="year"
    )
    assert flags(nowhere.status) == ["empty_region"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regions": None}, "needs regions with names"),
        ({"regions": Smooth()}, "needs regions with names"),
        ({"regions": Neighbours(count=3)}, "needs regions with names"),
        ({"k": 100}, "per_region serves the default"),
        ({"method": "block_maxima"}, "per_region serves the default"),
        ({"per_region": "yes"}, "True or False"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        RAIN.stablesums.fit(**TILES | options)


def test_the_cordex_winters_change_as_two_separate_fits_do():
    past, future = real("cordex_iberia_djf.nc"), real("cordex_rcp85_iberia_djf.nc")
    both = xr.concat(
        [past, future], "time", data_vars="minimal", coords="minimal", compat="override"
    )
    years = np.unique(both.time.dt.year)
    fit = both.stablesums.fit(
        season="DJF",
        durations="1D",
        covariate=xr.DataArray(1.0 * (years > 2050), {"year": years}),
        regions=Tiles(**dict.fromkeys(past.pr.dims[1:], 100)),
        per_region=True,
    )
    change, separate = (
        fit.stablesums.change(0, PERIODS, at=1).squeeze(),
        np.array([1.028, 1.062, 1.092]),
    )
    assert ((change.ratio_lower < separate) & (separate < change.ratio_upper)).all()
    assert (change.ratio.diff("return_period") > 0.02).all()


def test_a_shuffled_covariate_seldom_shows_a_change_at_real_gauges():
    rain, rng = real("france_stations.nc"), np.random.default_rng(0)
    gmst = pd.read_csv(shared("gmst.csv"), index_col="year")["hadcrut5"]
    shuffled = xr.DataArray(
        [rng.permutation(gmst) for _ in range(200)], {"year": gmst.index.values}, ("draw", "year")
    )
    fit = rain.pr.expand_dims(draw=200).stablesums.fit(
        covariate=shuffled, at=0.5, regions="area", per_region=True
    )
    change = fit.stablesums.change(0, PERIODS)
    covered = ((change.ratio_lower < 1) & (change.ratio_upper > 1)).mean(["draw", "region"])
    assert ((covered > 0.92) & (covered < 0.98)).all()
