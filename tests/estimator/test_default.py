import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats
from support import LEVELS, cautions, flags, real

from xstablesums import Neighbours, Tiles, simulate

OPTIONS = {"steps_per_year": 100, "return_periods": [2, 10, 50]}


@pytest.mark.parametrize(
    "model",
    [simulate.Burr(), simulate.Frechet(6), simulate.Armax(memory=0.8), simulate.Rain()],
    ids=repr,
)
def test_bias_and_coverage(model):
    fit, truth = (
        model.sample(4000, 1000).stablesums.fit(**OPTIONS),
        model.return_level([2, 10, 50], 100),
    )
    assert (fit.status == 0).mean() >= 0.98
    assert abs((fit.return_level / truth).median("series") - 1).max() <= 0.10
    covered = (fit.return_level_lower < truth) & (truth < fit.return_level_upper)
    assert 0.92 <= covered.sel(return_period=50).mean() <= 0.98


def test_sums_and_level_match_scipy():
    series = simulate.Rain().sample(4000, seed=1)
    fit = series.stablesums.fit(steps_per_year=100, return_periods=100, block_length=100).squeeze()
    tail = stats.genpareto(float(fit.pareto_shape), float(fit.threshold), float(fit.pareto_scale))
    periods = np.where(
        series > fit.threshold, 1 / (float(fit.exceedance_rate) * tail.sf(series)), 0
    )
    sums = periods.reshape(40, 100).sum(axis=1)
    best = optimize.minimize(
        lambda x: -stats.landau.logpdf(sums, *x).sum(), [3, 1.5], method="Nelder-Mead"
    )
    assert [fit.stable_location, fit.stable_scale] == pytest.approx(best.x, rel=1e-3)
    assert fit.sums_weight == 0
    assert fit.return_level == pytest.approx(tail.isf(1 / (100 * float(fit.exceedance_rate))))


def test_block_length_moves_no_level():
    series = simulate.Rain().sample(4000, 20, seed=1)
    short, long = (series.stablesums.fit(steps_per_year=100, block_length=n) for n in (60, 200))
    assert (short.stable_scale != long.stable_scale).all()
    xr.testing.assert_equal(short.return_level_upper, long.return_level_upper)


@pytest.mark.parametrize("shape", [0.1, 0.2])
def test_curve_bends_with_the_rain(shape):
    model = simulate.Rain(shape=shape)
    fit = model.sample(4000, 400).stablesums.fit(steps_per_year=100, return_periods=[10, 500])
    bias = (fit.return_level / model.return_level([10, 500], 100)).median("series") - 1
    assert abs(bias[0]) < 0.05 and abs(bias[1]) < 0.12


def test_ten_members_beat_one():
    model = simulate.Armax()
    runs = model.sample(4000, 1500).coarsen(series=10).construct(series=("site", "member"))
    errors = [
        float(
            (
                (
                    runs.stablesums.fit(pool=pool, **OPTIONS).return_level[-1]
                    - model.return_level(50, 100).item()
                )
                ** 2
            ).mean()
        )
        for pool in ("member", None)
    ]
    assert np.sqrt(errors[0] / errors[1]) <= 0.65


@pytest.mark.parametrize(
    "settings", [{"tail_index": 4, "significance": 0}, {"method": "block_maxima"}]
)
def test_no_block_spans_two_members(settings):
    runs = simulate.Frechet().sample(1030, 4)
    pooled = runs.stablesums.fit(pool="series", block_length=50, **settings, **OPTIONS)
    joined = xr.DataArray(runs.values[:1000].T.ravel(), dims="time").stablesums.fit(
        block_length=50, **settings, **OPTIONS
    )
    assert pooled.n_blocks == 80 and pooled.n_obs == 4120
    name = "gev_scale" if "method" in settings else "return_level"
    np.testing.assert_allclose(pooled[name], joined[name], rtol=1e-6)


def test_members_of_one_season_each_can_be_pooled():
    model = simulate.Rain()
    fit = model.sample(100, 400).stablesums.fit(pool="series", significance=0, **OPTIONS)
    np.testing.assert_allclose(fit.return_level, model.return_level([2, 10, 50], 100), rtol=0.15)


@pytest.mark.parametrize(
    "rule",
    [Tiles(rlat=3, rlon=3), Tiles(rlat=7, rlon=7), Tiles(rlat=14, rlon=15), Neighbours(count=9)],
    ids=repr,
)
@pytest.mark.parametrize("rescale", [True, False])
def test_no_level_collapses_in_uneven_regions(rule, rescale):
    rain = real("cordex_iberia_djf.nc")
    fit = rain.stablesums.fit(regions=rule, rescale=rescale)
    assert (fit.status == 0).mean() >= 0.9 and "pooled" in flags(fit.pooling)
    ratio = (fit.return_level / rain.stablesums.fit().return_level).sel(return_period=20)
    assert abs(np.log(ratio)).max() < np.log(2.5)


def test_member_that_never_leads_is_fitted_alone():
    rain = simulate.Marmax(tau=0.3).sample(4000) * [1, 1, 0.01]
    fit = rain.stablesums.fit(regions=Tiles(site=3), rescale=False, **OPTIONS)
    assert flags(fit.pooling) == ["pooled", "pooled", "alone_for_misfit"]
    np.testing.assert_allclose(
        fit.return_level[:, 2], rain[:, 2].stablesums.fit(**OPTIONS).return_level
    )


@pytest.mark.parametrize("season", [None, ["DJF", "MAM", "JJA", "SON"]])
def test_temperature_is_flagged_and_rain_is_not(season):
    model = real("CanESM2_1950-2100.nc")
    assert set(flags(model.stablesums.fit(variable="tasmax", season=season).status)) == {
        "tail_not_heavy"
    }
    assert set(flags(model.stablesums.fit(season=season).status)) == {"good"}


@pytest.mark.parametrize(
    ("series", "flag"),
    [
        (simulate.Rain().sample(700), "record_too_short"),
        (simulate.Rain(wet=0.002).sample(4000), "too_few_wet_steps"),
        (xr.DataArray(np.random.default_rng(0).random(4000), dims="time"), "tail_not_heavy"),
        (simulate.Rain().sample(4000).clip(max=10), "tail_not_heavy"),
    ],
)
def test_fits_not_to_be_trusted(series, flag):
    fit = series.stablesums.fit(**OPTIONS)
    assert flags(fit.status) == [flag] and fit.return_level.isnull().all()


def test_rejected_sums_give_the_gpds_level_with_one_warning():
    rain = simulate.Rain().sample(4000, 3)
    with pytest.warns(UserWarning, match="3 of 3 fits have a caution.*3 sums_rejected") as caught:
        fit = rain.stablesums.fit(significance=0.9999, **OPTIONS)
    assert len(caught) == 1 and (fit.status == 0).all() and (fit.p_value > 0).all()
    assert cautions(fit) == [{"sums_rejected"}] * 3
    chance = 1 / (50 * fit.exceedance_rate)
    gpd = stats.genpareto.isf(chance, fit.pareto_shape, fit.threshold, fit.pareto_scale)
    np.testing.assert_allclose(fit.return_level.sel(return_period=50), gpd)


@pytest.mark.parametrize("name", ["california_daily.nc", "texas_daily.nc"])
def test_bounds_rise_with_the_period_even_at_dry_sites(name):
    fit = real(name).stablesums.fit(season=["DJF", "JJA"], return_periods=np.geomspace(1, 1e4, 40))
    assert not (fit[LEVELS].diff("return_period") < 0).any().to_dataarray().any()


def test_the_test_of_the_sums_moves_no_level_in_a_region(stations):
    usual, strict = (stations.stablesums.fit(regions="basin", significance=x) for x in (0, 0.9999))
    assert (strict.caution & 1).all() and (strict.pooling == 1).any()
    xr.testing.assert_equal(usual.return_level, strict.return_level)
