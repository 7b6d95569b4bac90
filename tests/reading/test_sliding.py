"""Fixed readings: their allowance, daily gauges on an hourly axis, and durations between those of a fit."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import LEVELS, cautions, flags, no_computing, real, run, same_levels

from xstablesums import Smooth

MAXIMA = {"method": "yearly_maxima"}


@pytest.fixture(scope="module")
def hourly():
    time, rng = pd.date_range("2001", "2021", freq="h", inclusive="left"), np.random.default_rng(0)
    showers = np.where(rng.random((time.size, 6)) < 0.01, rng.pareto(8, (time.size, 6)) * 20, 0)
    values = sum(np.roll(showers, lag, 0) * rng.random(showers.shape) for lag in range(4))
    rain = xr.DataArray(
        values, {"time": time, "station": np.arange(6)}, name="pr", attrs={"units": "mm"}
    )
    return rain.assign_coords(lat=("station", 50 + rng.random(6)), lon=("station", rng.random(6)))


def read_daily(hourly):
    """The first two gauges are read at 7 in the morning."""
    days = hourly.rolling(time=24).sum().where(hourly.time.dt.hour == 7)
    return hourly.where(hourly.station > 1, days)


@pytest.mark.parametrize(
    "options", [{}, MAXIMA, {"regions": Smooth()}, {"method": "buritica_naveau"}], ids=str
)
def test_one_reading_gets_13_percent_only_if_asked(stations, options):
    plain, sliding = (stations.stablesums.fit(sliding=each, **options) for each in (False, True))
    same_levels(sliding, plain, factor=1.13, rtol=1e-3)
    assert (plain.depth_kind == 0).all() and (sliding.stablesums.rarity(50).depth_kind == 1).all()
    assert "sliding window" in sliding.method_statement and "sliding" not in plain.method_statement


def test_real_days_come_near_their_hours():
    hours = real("us_hourly.nc").pr.isel(station=slice(12))
    days = (
        hours.coarsen(time=24, boundary="trim", coord_func="min")
        .reduce(np.sum)
        .assign_attrs(units="mm")
    )
    options = {"durations": ["24h", "48h"], "return_periods": 5, "sliding": True}
    ratio = days.stablesums.fit(**options).stablesums.bias(hours.stablesums.fit(**options)).ratio
    np.testing.assert_allclose(ratio.mean("station"), 1, atol=0.04)


def test_maxima_need_their_interval(stations, tmp_path):
    maxima = (
        stations.pr.resample(time="YS").max().assign_attrs(units="mm").assign_coords(duration="2D")
    )
    with pytest.raises(ValueError, match="sliding='1D' or --read-every 1D"):
        maxima.stablesums.fit(sliding=True, **MAXIMA)
    plain = maxima.stablesums.fit(**MAXIMA)
    same_levels(maxima.stablesums.fit(sliding="1D", **MAXIMA), plain, factor=1 + 0.13 / 2**1.5)
    by_site = xr.DataArray(["2D", "1D", "", "12h", None, "0h"], {"station": list("FEDCBA")})
    with no_computing():
        fit = (
            maxima.chunk(station=2)
            .assign_coords(maxima.coords)
            .stablesums.fit(sliding=by_site, **MAXIMA)
        )
    expected = [1, 1, 1 + 0.13 / 8, 1, 1 + 0.13 / 2**1.5, 1.13]
    np.testing.assert_allclose((fit.return_level / plain.return_level)[0], expected, rtol=1e-6)
    points = fit.compute().stablesums.plot.return_level("F", observed=maxima).lines[1].get_ydata()
    assert points[0] == pytest.approx(1.13 * maxima.sel(station="F").max())
    with pytest.warns(UserWarning, match="taken to be of one reading"):
        same_levels(
            maxima.drop_vars("duration").stablesums.fit(sliding="1D", **MAXIMA), plain, factor=1.13
        )
    with pytest.warns(UserWarning, match="cannot give the shorter durations"):
        same_levels(maxima.stablesums.fit(sliding="3D", **MAXIMA), plain)
    with pytest.raises(ValueError, match="lengths of time with units"):
        maxima.stablesums.fit(sliding=24, **MAXIMA)
    with pytest.raises(ValueError, match="Give sliding=True"):
        stations.stablesums.fit(sliding="1h")
    maxima[3, 0] = 9999
    assert (
        flags(maxima.stablesums.fit(sliding="1D", **MAXIMA).status)[0] == "undeclared_fill_values"
    )


def test_commands(stations, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations.to_netcdf("rain.nc")
    stations.pr.resample(time="YS").max().assign_attrs(units="mm").assign_coords(
        duration="1D"
    ).to_netcdf("max.nc")
    run("fit", "rain.nc", "--sliding", "--method", "gumbel", "-o", "a.nc")
    run("fit", "max.nc", "--read-every", "1D", "--method", "gumbel", "-o", "b.nc")
    for name in ("a.nc", "b.nc"):
        same_levels(
            xr.load_dataset(name), stations.stablesums.fit(method="gumbel"), factor=1.13, rtol=1e-5
        )


def test_comparing_the_two_kinds_gets_a_warning(stations):
    plain, sliding = (stations.stablesums.fit(sliding=each) for each in (False, True))
    joined = xr.concat([plain, sliding], pd.Index(["a", "b"], name="model"))
    for compare in (
        lambda: plain.stablesums.change(sliding),
        lambda: joined.sel(model="b", drop=True).stablesums.bias(plain),
        lambda: joined.stablesums.synthesis(dim="model"),
    ):
        with pytest.warns(UserWarning, match="Fit all with the same sliding"):
            compare()
    with warnings.catch_warnings(action="error"):
        sliding.stablesums.bias(sliding)


@pytest.mark.parametrize(
    "options", [{}, MAXIMA, {"covariate": "year"}, {"season": "MJJAS"}], ids=str
)
def test_a_daily_gauge_on_an_hourly_axis_has_the_levels_of_its_days(hourly, options):
    mixed = read_daily(hourly)
    fit = mixed.stablesums.fit(durations=["3h", "24h"], **options)
    days = mixed[7::24, :2].stablesums.fit(durations="1D", **options)
    np.testing.assert_allclose(
        fit.return_level.isel(duration=[1], station=[0, 1]), days.return_level, rtol=0.03
    )
    assert flags(fit.status[0]) == ["coarser_time_step"] * 2 + ["good"] * 4
    new = [
        each - {"uncertain_scaling", "implausible_shape"} for each in cautions(fit.isel(duration=1))
    ]
    assert new == [{"fixed_readings"}] * 2 + [set()] * 4
    assert mixed.isnull().any()  # the input is untouched


def test_smooth_gives_it_hours_and_sliding_its_allowance(hourly):
    options = {
        "durations": ["1h", "24h"],
        "regions": Smooth(),
        "sliding": True,
        "return_periods": 10,
    }
    fit, truth = (each.stablesums.fit(**options) for each in (read_daily(hourly), hourly))
    np.testing.assert_allclose(fit.return_level, truth.return_level, rtol=0.15)
    assert "short_record" in cautions(fit)[0] and not any(
        "fixed_readings" in x for x in cautions(fit)
    )


def test_a_rate_after_missing_steps_is_not_taken_for_their_total(hourly):
    fit = read_daily(hourly).assign_attrs(units="mm/h").stablesums.fit(durations="24h")
    assert flags(fit.status)[:3] == ["coarser_time_step"] * 2 + ["good"]


@pytest.mark.parametrize("options", [{}, MAXIMA, {"covariate": "year"}, {"units": "mm/h"}], ids=str)
def test_any_duration_from_a_stored_fit(hourly, options, tmp_path):
    hourly.stablesums.fit(durations=["1h", "4h", "12h"], **options).to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc", chunks={}) as fit:
        with no_computing():
            asked = fit.isel(duration=[2, 0, 1]).stablesums.return_level(
                [20, 50, 100], durations=["4h", "2h"]
            )
        same_levels(asked.sel(duration=["4h"]), fit.sel(duration=["4h"]))
        halfway = np.sqrt(fit[LEVELS].isel(duration=[0, 1]).prod("duration")).compute()
        same_levels(asked.sel(duration="2h", drop=True), halfway, rtol=0.01)
        assert asked.stablesums.table().duration.unique().tolist() == ["2h", "4h"]
        same_levels(
            fit.sel(duration="4h")
            .stablesums.return_level([20, 50, 100], durations="4h")
            .isel(duration=0),
            fit.sel(duration="4h"),
        )
        with pytest.raises(ValueError, match="from 1 h to 12 h"):
            fit.stablesums.return_level(10, durations="1D")


def test_a_real_duration_that_was_left_out():
    maxima = real("canada_maxima.nc").maximum.isel(station=slice(100))
    asked = (
        maxima.drop_sel(duration="1h")
        .stablesums.fit(**MAXIMA)
        .stablesums.return_level(50, durations="1h")
    )
    fitted = maxima.stablesums.fit(return_periods=50, **MAXIMA).sel(duration=["1h"])
    assert abs(asked.return_level / fitted.return_level - 1).median() < 0.03


def test_a_duration_beside_one_without_a_level_has_its_status(hourly):
    fit = read_daily(hourly).stablesums.fit(durations=["6h", "24h"])
    asked = fit.stablesums.return_level(10, durations="12h")
    assert flags(asked.status)[1:3] == ["coarser_time_step", "good"]
    assert asked.return_level.isnull().sum() == 2
    with pytest.raises(ValueError, match="Fit with durations="):
        hourly.stablesums.fit().stablesums.return_level(10, durations="2h")
