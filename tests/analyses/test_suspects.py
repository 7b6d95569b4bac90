"""Damaged records get a caution in every fit, and ``suspects`` says where the damage is."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import cautions, real, run

from xstablesums import Smooth, simulate

RAIN = simulate.rain_grid(30, (2, 3), seed=3).pr.astype(float).round(1)
ONE, TIME = RAIN[:, 0, 0], RAIN.time.dt
NEW = {"totals_after_zeros", "break_in_mean", "interpolated_gaps", "repeated_steps"}


def read_on(days, rain=RAIN):
    """With 0 on the other days, whose rain goes to the next reading."""
    totals = rain.cumsum("time")[np.asarray(days)].diff("time").round(1)
    return totals.reindex_like(rain, fill_value=0)


def with_lines(rain):
    gappy = rain.copy()
    for series in gappy.values.reshape(len(rain), -1).T:
        for last in np.flatnonzero((series[:-15] > 1) & (series[15:] > 1))[::40]:
            series[last + 1 : last + 15] = np.nan
    return gappy.interpolate_na("time").round(1)


def repeated(rain, times):
    return rain.groupby(TIME.year.copy(data=np.arange(len(rain)) // times)).mean()[
        np.arange(len(rain)) // times
    ]


WEEKENDS = read_on((TIME.dayofweek < 5) | (TIME.year < 1991) | (TIME.year > 2000))
STEP = RAIN.where(TIME.year < 1996, 2.5 * RAIN)
DAMAGED = {
    "weekends": ("totals_after_zeros", WEEKENDS),
    "fridays": ("totals_after_zeros", read_on(TIME.dayofweek != 4)),
    "every third day": ("totals_after_zeros", read_on(np.arange(len(RAIN)) % 3 == 0)),
    "a week in each month": ("totals_after_zeros", read_on(TIME.day > 8)),
    "a step": ("break_in_mean", STEP),
    "lines": ("interpolated_gaps", with_lines(RAIN)),
    "repeats": ("repeated_steps", RAIN.copy(data=repeated(RAIN, 3).values)),
}


def rows(table):
    dates = (table[name].astype(str) for name in ("date", "end"))
    return list(zip(*dates, table.reason, strict=True))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "yearly_maxima"},
        {"covariate": "year"},
        {"durations": "3D", "regions": Smooth()},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", DAMAGED)
def test_damage_gets_its_caution_and_no_other(kind, options):
    caution, rain = DAMAGED[kind]
    for raised in cautions((rain / 86400).astype("float32").stablesums.fit(**options)):
        assert raised & {*NEW, "rolling_sums"} == {caution}


@pytest.mark.parametrize("kind", DAMAGED)
def test_each_cautioned_site_is_listed(kind):
    rain = RAIN.where(RAIN.lon != RAIN.lon[1], DAMAGED[kind][1])
    table = rain.stablesums.suspects()
    assert set(zip(table.lat, table.lon, strict=True)) == {
        (x, RAIN.lon.item(1)) for x in RAIN.lat.values
    }
    pd.testing.assert_frame_equal(rain.chunk(lon=2, time=4000).stablesums.suspects(), table)


def test_weekends_at_an_hourly_gauge():
    hours = xr.date_range("1981", "2001", freq="h", inclusive="left")
    rain = simulate.Rain(wet=0.08, memory=0.9).sample(hours.size).assign_coords(time=hours)
    assert rain.stablesums.suspects().empty
    assert "totals_after_zeros" in cautions(read_on(hours.dayofweek < 5, rain).stablesums.fit())[0]


def test_a_trend_or_a_covariate_is_no_break():
    rising = RAIN * 1.03 ** (TIME.year - 1981)
    assert all(each & {*NEW, "trend"} == {"trend"} for each in cautions(rising.stablesums.fit()))
    years = np.arange(1981, 2011)
    gauge = xr.DataArray(1.0 * (years >= 1996), {"year": years}, name="gauge")
    assert not NEW & set.union(*cautions(STEP.stablesums.fit(covariate=gauge)))


def spoilt(value, first, last=None):
    rain = ONE.copy()
    rain.loc[first : last or first] = value
    return rain


@pytest.mark.parametrize(
    ("value", "first", "last", "reason"),
    [
        (-999, "1990-06-01", "1990-06-03", "negative_value"),
        (np.inf, "1990-06-01", "1990-06-01", "infinite_value"),
        (9999, "1990-06-01", "1990-06-01", "fill_code"),
        (812.3, "1990-06-01", "1990-06-01", "outlier"),
        (60.3, "1985-03-01", "1985-03-31", "stuck_gauge"),
        (0, "1985-01-01", "1986-12-31", "year_of_zeros"),
    ],
)
def test_values_are_dated(value, first, last, reason):
    table = spoilt(value, first, last).stablesums.suspects()
    assert rows(table) == [(first, last, reason)] and table.value.item() == value


@pytest.mark.parametrize(
    ("rain", "first", "last", "reason"),
    [
        (WEEKENDS[:, 0, 0], "1991", "2000", "totals_after_zeros"),
        (STEP[:, 0, 0], "1996", "2010", "break_in_mean"),
        (ONE.where(TIME.year != 1985, 10 * ONE), "1985", "1985", "odd_year"),
        (ONE.where((ONE > 0) | (TIME.year > 1990)), "1981", "1990", "dry_steps_missing"),
        (ONE.rolling(time=5).sum(), "1981", "2010", "rolling_sums"),
        (ONE.cumsum(), "1981", "2010", "running_accumulation"),
    ],
)
def test_spans_are_dated(rain, first, last, reason):
    found = [(start[:4], end[:4], why) for start, end, why in rows(rain.stablesums.suspects())]
    assert (first, last, reason) in found


def test_totals_after_gaps_are_the_mondays():
    table = read_on(TIME.dayofweek < 5, ONE).where(TIME.dayofweek < 5).stablesums.suspects()
    assert set(table.reason) == {"total_after_gap"} and set(table.date.dt.dayofweek) == {0}


def test_one_fault_does_not_hide_the_next_and_seasons_are_apart():
    rain = spoilt(-999, "1990-06-01")
    rain.loc["1995-01-01"] = 9999
    assert rain.stablesums.suspects().reason.tolist() == ["negative_value", "fill_code"]
    by_season = rain.stablesums.suspects(season=["DJF", "JJA"])
    assert by_season[["season", "value"]].values.tolist() == [["DJF", 9999], ["JJA", -999]]


def test_a_clean_record_gives_the_same_columns_and_no_rows():
    clean = RAIN.stablesums.suspects()
    assert clean.empty and clean.dtypes.equals(STEP.stablesums.suspects().dtypes)


@pytest.mark.parametrize("year", [5, 6, 7])
def test_a_maximum_that_no_neighbour_saw(year):
    rng = np.random.default_rng(0)
    coords = {"time": pd.date_range("1901", periods=120, freq="YS"), "duration": ["1h", "24h"]}
    depths = rng.gumbel(34, 9, (120, 2, 12)) * [[0.3], [1]]
    maxima = xr.DataArray(depths, coords, ["time", "duration", "station"], attrs={"units": "mm"})
    lat, lon = 50 + rng.uniform(0, 0.3, (2, 12))
    maxima = maxima.assign_coords(lat=("station", lat), lon=("station", lon))
    maxima[20, 1, 0], maxima[year, 1, 0] = 160, 300
    table = maxima.stablesums.suspects()
    assert table[["station", "duration", "value", "reason"]].values.tolist() == [
        [0, pd.Timedelta("24h"), 300, "lone_maximum"]
    ]
    assert table.date.dt.year.item() == 1901 + year
    fit = maxima.stablesums.fit(method="yearly_maxima", regions=Smooth()).isel(duration=1)
    assert ["doubtful_value" in each for each in cautions(fit)] == [True] + 11 * [False]

    assert maxima.assign_coords(lat=("station", np.arange(12.0))).stablesums.suspects().empty
    maxima[year, 1, 1] = 130
    assert maxima.stablesums.suspects().empty


def test_a_lone_maximum_in_a_series():
    rain = simulate.rain_grid(30, (3, 3), seed=3).pr
    rain = 30 * (rain / 30) ** 0.7
    rain[3000, 1, 1] = 3.5 * rain[:, 1, 1].max()
    table = rain.stablesums.suspects()
    assert table.date[table.reason == "lone_maximum"].tolist() == [rain.time.values[3000]]


@pytest.mark.parametrize("name", ["california_daily", "texas_daily", "trentino_stations"])
def test_real_networks_get_few_of_these_cautions(name):
    assert (
        np.mean([bool(each & NEW) for each in cautions(real(f"{name}.nc").stablesums.fit())]) < 0.02
    )


def test_the_command_keeps_names_as_text(stations, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations.pr.loc[{"time": "1990-06-01", "station": "A"}] = -999
    stations.assign_coords(station=["=1+1", *"BCDEF"]).to_netcdf("rain.nc")
    printed = run("suspects", "rain.nc").stdout
    table = pd.read_csv(io.StringIO(printed))[["station", "date", "value", "reason"]]
    assert table.values.tolist() == [["'=1+1", "1990-06-01", -999, "negative_value"]]
    assert run("suspects", "rain.nc", "-o", "found.csv").exit_code == 0
    assert (tmp_path / "found.csv").read_text() == printed
    assert run("suspects", "rain.nc", "-o", "found.csv").exit_code == 1
    assert run("suspects", "rain.nc", "-o", "found.nc").exit_code == 2
