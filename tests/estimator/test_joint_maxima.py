"""Annual maxima of several durations, whose records differ in length."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import (
    LEVELS,
    assert_cf_compliant,
    cautions,
    flags,
    no_computing,
    real,
    run,
    same_levels,
)

from xstablesums import Smooth
from xstablesums.estimator import constants, joint_maxima
from xstablesums.estimator.tails import gev_errors
from xstablesums.estimator.tails.gev import LMoments

HOURS = np.array([1, 3, 12, 24])
PERIODS = [2, 10, 100]
MAXIMA = {"method": "yearly_maxima", "return_periods": PERIODS}
DAY = {"duration": "24h"}
GEV = stats.genextreme(-0.1, 40, 11)


def network(gauges, years=60, seed=0):
    """Maxima and their true levels. The level varies smoothly, and from gauge to gauge, alike at all durations."""
    rng = np.random.default_rng(seed)
    apart = np.abs(np.log(HOURS[:, None] / HOURS))
    normal = rng.multivariate_normal(0 * HOURS, np.exp(-((apart / 3.7) ** 1.4)), (years, gauges))
    lat, lon = rng.uniform(0, 3, (2, gauges))
    scale = (
        np.exp(0.2 * np.sin(2 * lon) + rng.normal(0, 0.12, gauges))[:, None] * (HOURS / 24) ** 0.3
    )
    coords = {"station": np.arange(gauges), "duration": pd.to_timedelta(HOURS, "h")}
    time = pd.date_range(end="2020", periods=years, freq="YS")
    maxima = xr.DataArray(
        GEV.ppf(stats.norm.cdf(normal)) * scale, {"time": time} | coords, name="pr"
    )
    truth = GEV.isf(1 / np.array(PERIODS))[:, None, None] * scale
    return (
        maxima.assign_coords(lat=("station", 50 + lat), lon=("station", lon)).assign_attrs(
            units="mm"
        ),
        xr.DataArray(truth, {"return_period": PERIODS} | coords),
    )


def cut(maxima, years=10, every=1):
    """Only the last years of the durations under a day, at some gauges."""
    is_kept = (maxima.time.dt.year > 2020 - years) & (maxima.station % every == 0)
    return maxima.where((maxima.duration == maxima.duration[-1]) | is_kept)


def covers(fit, truth):
    return ((fit.return_level_lower < truth) & (truth < fit.return_level_upper)).mean("station")


def rmse(fit, truth):
    return np.sqrt((np.log(fit.return_level / truth) ** 2).mean("station"))


def test_extension_is_the_regression_estimator():
    maxima = cut(network(5)[0], 12).isel(duration=[2, 3]).transpose("duration", ..., "time").values
    shifts, years = joint_maxima.extension(maxima, joint_maxima.Durations((0.5, 1), (1, 1)))
    correlation = constants.DURATION_CORRELATION.at(np.log(2))
    anomaly = gev_errors.influences(maxima[1])[0, :, -13:-1].mean(axis=1) * np.sqrt(60)
    l_cv = np.exp(gev_errors.three_numbers(LMoments.of_samples(maxima[1]))[1])
    np.testing.assert_allclose(
        shifts[0, 0], -correlation * anomaly * np.sqrt(2.7) * l_cv, rtol=1e-5
    )
    np.testing.assert_allclose(shifts[:, 1], 0, atol=1e-7)
    np.testing.assert_allclose(1 / years[0, 0], correlation**2 / 60 + (1 - correlation**2) / 12)


def test_short_records_borrow_and_leave_the_long_one_alone():
    whole, truth = network(400)
    maxima = cut(whole)
    fit = maxima.stablesums.fit(**MAXIMA)
    day, half = (maxima.isel(duration=i).stablesums.fit(**MAXIMA) for i in (3, 2))
    np.testing.assert_allclose(fit.return_level.sel(DAY), day.return_level, rtol=2e-3)
    at_half = {"duration": 2}
    assert (rmse(fit, truth)[at_half] < 0.7 * rmse(half, truth[at_half])).all()
    assert abs(np.log(fit.return_level / truth).median("station")).max() < 0.07
    assert covers(fit, truth).min() > 0.87 and covers(fit, truth).mean() > 0.93
    assert not any(name.startswith("relat") for name in fit.variables)


def test_the_gev_parameters_give_the_levels():
    fit = cut(network(6)[0]).stablesums.fit(**MAXIMA).transpose("return_period", ...)
    gev = stats.genextreme(-fit.gev_shape, fit.gev_location, fit.gev_scale)
    np.testing.assert_allclose(fit.return_level[-1], gev.isf(1 / 100))


def test_a_record_of_a_few_years_needs_a_longer_one_beside_it():
    whole, truth = network(200)
    fit = cut(whole, 6).stablesums.fit(**MAXIMA)
    assert all("short_record" in each for each in cautions(fit.isel(duration=0)))
    # The bounds of 12 hours may not pass those of a day, which keeps them narrow.
    assert covers(fit, truth).min() > 0.8 and covers(fit, truth).mean() > 0.93
    for few in (cut(whole, 4).isel(duration=[0, 3]), cut(whole, 6).isel(duration=[0, 1])):
        assert set(flags(few.stablesums.fit(**MAXIMA).status.isel(duration=0))) == {
            "record_too_short"
        }


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.lists(st.integers(0, 40), min_size=4, max_size=4), st.booleans())
def test_no_curves_cross_whatever_the_records(seed, lengths, is_gumbel):
    whole, _ = network(10, 40, seed)
    maxima = whole.where(whole.time.dt.year > 2020 - xr.Variable("duration", lengths))
    method = "gumbel" if is_gumbel else "yearly_maxima"
    fit = maxima.stablesums.fit(method=method, return_periods=[1.05, 2, 30, 1000])
    levels = fit[LEVELS].dropna("duration", how="all").to_dataarray()
    alone = maxima.isel(duration=np.argmax(lengths)).stablesums.fit(method=method)
    assert (fit.status.isel(duration=np.array(lengths) >= 5).where(alone.status == 0, 0) == 0).all()
    assert (
        not (levels.diff("duration") <= 0).any() and not (levels.diff("return_period") <= 0).any()
    )


def test_daily_gauges_get_hours_under_smooth(tmp_path):
    whole, truth = network(150)
    maxima = cut(whole, 12, every=3)
    with no_computing():
        lazy = (
            maxima.chunk(station=40, duration=1)
            .assign_coords(maxima.coords)
            .stablesums.fit(regions=Smooth(), **MAXIMA)
        )
    lazy.to_netcdf(tmp_path / "fit.nc")
    fit, daily = xr.load_dataset(tmp_path / "fit.nc"), {"station": (maxima.station % 3 > 0).values}
    day, hour = (maxima.isel(duration=i).stablesums.fit(regions=Smooth(), **MAXIMA) for i in (3, 0))
    hour = hour.stablesums.interpolate(maxima.isel(duration=0))
    np.testing.assert_allclose(fit.return_level.sel(DAY), day.return_level, rtol=0.03)
    ours, by_position = rmse(fit[daily], truth)[0, 0], rmse(hour[daily], truth[{"duration": 0}])[0]
    assert ours < 0.6 * by_position
    assert covers(fit[daily], truth).mean() > 0.93  # the gauges' errors are correlated
    assert all("short_record" in each for each in cautions(fit[daily].isel(duration=0)))
    same_levels(fit.stablesums.interpolate(maxima[daily]), fit[daily], rtol=1e-5)


def test_one_recording_gauge_gives_its_ratio_to_all():
    whole, truth = network(30)
    fit = cut(whole, 15, every=99).stablesums.fit(regions=Smooth(), **MAXIMA)
    assert rmse(fit, truth).max() < 0.25 and covers(fit, truth).min() > 0.9


@pytest.mark.parametrize(
    "options", [{}, {"regions": Smooth()}, {"regions": "basin", "per_region": True}], ids=str
)
def test_short_records_leave_the_scaling_of_the_long_one(options, tmp_path):
    whole, _ = network(12)
    warmed = whole * 1.003 ** (whole.time.dt.year - 1990)
    maxima = (
        cut(warmed.assign_attrs(units="mm")).assign_coords(basin=whole.station // 6).rename("pr")
    )
    fit, alone = (
        each.stablesums.fit(covariate="year", **options, **MAXIMA)
        for each in (maxima, maxima.sel(DAY))
    )
    for name in ("scaling", "scaling_lower"):
        np.testing.assert_allclose(fit[name].sel(DAY), alone[name], atol=0.01)
    assert abs(fit.scaling - alone.scaling).max() < 0.2  # its own would be off by about 3% a year
    assert (fit.return_level.diff("duration") > 0).all()
    fit.to_netcdf(tmp_path / "fit.nc")
    assert_cf_compliant(tmp_path / "fit.nc")


def test_intensities_in_any_order_give_the_same_region():
    maxima = cut(network(12)[0], every=2).assign_coords(basin=("station", np.arange(12) // 6))
    hours = maxima.duration / np.timedelta64(1, "h")
    rates = (
        (maxima / hours)
        .assign_attrs(units="mm/h")
        .rename("pr")
        .isel(duration=[2, 0, 3, 1])
        .chunk(duration=1)
    )
    for options in ({"regions": "basin", "per_region": True}, {"regions": Smooth()}):
        depths, found = (each.stablesums.fit(**options, **MAXIMA) for each in (maxima, rates))
        same_levels(found[LEVELS].sortby("duration") * hours, depths)


def test_no_flat_steps_at_real_gauges():
    fit = real("canada_maxima.nc").maximum.stablesums.fit(**MAXIMA)
    levels = fit.return_level
    assert "contradicts_durations" not in flags(fit.status)
    assert levels.notnull().mean() > 0.9 and np.log(levels).diff("duration").min() > 0.01


def test_gumbel_by_l_moments_with_an_exact_interval():
    depths = np.random.default_rng(1).gumbel(40, 10, (12, 2000))
    time = pd.date_range("2001", periods=12, freq="YS")
    fit = xr.DataArray(depths, {"time": time}, ("time", "station")).stablesums.fit(
        method="gumbel", return_periods=50
    )
    scale = np.abs(depths[:, None] - depths).sum(axis=(0, 1)) / (12 * 11 * 2) / np.log(2)
    expected = stats.gumbel_r.isf(1 / 50, depths.mean(axis=0) - np.euler_gamma * scale, scale)
    np.testing.assert_allclose(fit.return_level[0], expected, rtol=1e-6)
    assert covers(fit, stats.gumbel_r.isf(1 / 50, 40, 10)) == pytest.approx(0.95, abs=0.02)
    assert (fit.gev_shape == 0).all() and "Gumbel" in fit.title


def test_gumbel_by_duration_and_its_refusals():
    maxima = cut(network(6)[0])
    fit, alone = (each.stablesums.fit(method="gumbel") for each in (maxima, maxima.sel(DAY)))
    np.testing.assert_allclose(fit.return_level.sel(DAY), alone.return_level, rtol=1e-4)
    assert abs(fit.gev_shape).max() < 1e-4
    with pytest.raises(
        ValueError, match="Smooth serves the default method and method='yearly_maxima'"
    ):
        maxima.stablesums.fit(method="gumbel", regions=Smooth())


@pytest.mark.parametrize("options", [{}, {"regions": Smooth()}, {"sliding": "1h"}], ids=str)
def test_a_report_knows_the_record_and_lists_its_suspect_values(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    maxima = cut(network(8)[0], every=2)
    maxima[5, 1, 3] = 987
    maxima.to_netcdf("maxima.nc")
    (1.1 * maxima).assign_attrs(units="mm").to_netcdf("other.nc")
    maxima.stablesums.fit(**options, **MAXIMA).to_netcdf("fit.nc")
    report = "report", "fit.nc", "--sites", "0,1", "-o", "page.html", "--overwrite", "--observed"
    assert "not the fitted record" in run(*report, "other.nc").stderr
    assert run(*report, "maxima.nc").exit_code == 0
    listed = (tmp_path / "page.html").read_text(encoding="utf-8").partition("Suspect values")[2]
    assert all(text in listed for text in ("station 1", "24 h", "1966-01-01", "987"))


@pytest.mark.parametrize("options", [{}, {"regions": Smooth()}], ids=str)
@pytest.mark.parametrize(("duration", "factor"), [(0, 12), (1, 10), (1, 0.1), (3, 1 / 25.4)])
def test_a_duration_in_other_units_spoils_no_other(duration, factor, options):
    clean, wrong = network(8, 30)[0], {"station": 0, "duration": duration}
    damaged, lacking = clean.copy(), clean.copy()
    damaged[wrong] *= factor
    lacking[wrong] = np.nan
    fit, expected = (each.stablesums.fit(**options, **MAXIMA) for each in (damaged, lacking))
    assert flags(fit.get("own_status", fit.status)).count("contradicts_durations") == 1
    assert fit.status[wrong] > 0 or "unlike_neighbours" in cautions(fit[wrong])[0]
    np.testing.assert_allclose(fit.return_level, expected.return_level, rtol=0.02)


def test_intensities_that_are_called_depths_get_no_levels():
    maxima = network(3)[0]
    rates = (maxima / xr.Variable("duration", HOURS)).assign_attrs(units="mm")
    assert set(flags(rates.stablesums.fit(**MAXIMA).status)) == {"contradicts_durations"}


def test_a_new_gauge_has_no_outliers():
    assert network(4, years=3)[0].stablesums.suspects().empty
