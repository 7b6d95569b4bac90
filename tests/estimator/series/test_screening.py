"""Gaps that depend on the rain or the date, and values that are not one step's rain."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import cautions, flags, real, same_levels

from xstablesums import Tiles, simulate

RAIN = simulate.rain_grid(30, (1, 4), seed=3).pr.astype(float)
TIME = RAIN.time.dt


def raised(fit):
    """The cautions that every site has."""
    return set.intersection(*cautions(fit))


def test_clean_rain_has_no_caution():
    assert not RAIN.stablesums.fit().caution.any()


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize(
    "kept", [RAIN > 0, RAIN > 1, (RAIN > 0) | (TIME.day < 4), (RAIN > 0) | (TIME.year > 1990)]
)
def test_dry_days_missing(kept, drop):
    series = RAIN.where(kept)[:, 0, 0]
    assert "dry_steps_missing" in raised(
        (series.dropna("time") if drop else series).stablesums.fit()
    )


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize(
    "unread", [TIME.dayofweek >= 5, (TIME.year % 3 == 0) & (TIME.dayofyear < 60)]
)
def test_totals_after_gaps(unread, drop):
    read = RAIN.cumsum("time")[~unread.values].diff("time")
    assert "totals_after_gaps" in raised(
        (read if drop else read.reindex_like(RAIN)).stablesums.fit()
    )
    assert "totals_after_gaps" not in set.union(*cautions(RAIN.where(~unread).stablesums.fit()))


@pytest.mark.parametrize(
    ("kept", "status", "caution"),
    [
        (TIME.month != 7, "incomplete_season", set()),
        ((TIME.season != "JJA") | (TIME.year < 1984), "incomplete_season", set()),
        ((TIME.season != "JJA") | (TIME.year < 1992), "good", {"uneven_season"}),
        (TIME.day != 13, "good", set()),
    ],
)
def test_months_missing_or_absent(kept, status, caution):
    masked, dropped = RAIN.where(kept).stablesums.fit(), RAIN[kept.values].stablesums.fit()
    assert set(flags(masked.status)) == {status} and raised(masked) == caution
    xr.testing.assert_allclose(masked, dropped)


def test_part_of_a_season_or_of_the_day_masked():
    day = 100 * TIME.month + TIME.day
    masked = RAIN.where((day >= 615) & (day <= 715))
    assert set(flags(masked.stablesums.fit(season=[6, 7]).status)) == {"incomplete_season"}
    same_levels(
        masked.stablesums.fit(season="06-15/07-15"), RAIN.stablesums.fit(season="06-15/07-15")
    )
    hourly = (
        simulate.Rain()
        .sample(90_000)
        .assign_coords(time=xr.date_range("1990", periods=90_000, freq="h"))
    )
    assert flags(hourly.where(hourly.time.dt.hour > 5).stablesums.fit().status) == [
        "incomplete_season"
    ]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"regions": Tiles(lon=2), "season": "DJF"},
        {"durations": ["1D", "3D"]},
        {"covariate": "year"},
        {"method": "yearly_maxima"},
        {"k": 200, "block_length": 100},
    ],
    ids=str,
)
@given(st.integers(0, 999), st.floats(0, 0.08), st.integers(0, 900))
def test_dropping_steps_is_masking_them(options, seed, share, run):
    rng = np.random.default_rng(seed)
    kept = rng.random(len(RAIN)) > share
    start = rng.integers(400, len(RAIN) - 1500)
    kept[start : start + run] = False
    masked = RAIN.where(xr.DataArray(kept, dims="time")).stablesums.fit(**options)
    xr.testing.assert_allclose(masked, RAIN[kept].stablesums.fit(**options), rtol=1e-6)


@pytest.mark.parametrize("window", [2, 5, 30])
def test_rolling_sums_of_days(window):
    assert "rolling_sums" in raised(RAIN.rolling(time=window).sum().stablesums.fit())


def test_rolling_sums_of_real_hours():
    hours = real("us_hourly.nc").pr.isel(station=slice(3))
    assert "rolling_sums" in raised(hours.rolling(time=24).sum().stablesums.fit())


@pytest.mark.parametrize(
    ("values", "factor"),
    [
        ([999.9], 1 / 86400),
        ([99.99 * 25.4], 1),
        ([99.9] * 40, 1),
        ([333.0] * 6, 1),
        ([612.3], 1),
        ([612.3, 590], 1),
    ],
)
def test_values_that_are_not_rain_are_told(values, factor):
    series = RAIN[:, 0, 0].copy()
    series[100 : 100 + 50 * len(values) : 50] = values
    fit = (series * factor).stablesums.fit()
    assert flags(fit.status) == ["undeclared_fill_values"] or "doubtful_value" in raised(fit)


def test_the_two_doubtful_hours():
    rain = real("us_hourly.nc").pr
    doubtful = ["doubtful_value" in each for each in cautions(rain.stablesums.fit())]
    assert doubtful == (rain.max("time") > 250).values.tolist()


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_netcdf_default_fill_is_missing(dtype):
    masked = RAIN.astype(dtype).where(TIME.year != 1990)
    same_levels(masked.fillna(9.969209968386869e36).stablesums.fit(), masked.stablesums.fit())


def test_negative_rain_of_a_model_is_dry():
    noise = -0.6 * np.random.default_rng(0).random(RAIN.shape)
    same_levels(RAIN.where(RAIN > 0, noise).stablesums.fit(), RAIN.stablesums.fit())


@pytest.mark.parametrize(
    "name", ["california_daily", "florida_daily", "texas_daily", "trentino_stations"]
)
def test_clean_networks_get_few_cautions(name):
    fit = real(f"{name}.nc").stablesums.fit()
    found = cautions(fit)
    # For about ten years each, these are wet on a third of the weekdays but on under an eighth of the weekend's days.
    unread = {"florida_daily": ["CANAL PT USDA", "LA BELLE", "QUINCY 3 SSW", "SANFORD"]}
    sites = [i for i, each in enumerate(found) if "totals_after_zeros" in each]
    assert [fit.station_name.item(i) for i in sites] == unread.get(name, [])
    assert np.mean([bool(each - {"trend", "totals_after_zeros"}) for each in found]) <= 0.05


def test_weekend_totals_of_independent_days():
    rain = simulate.Rain(memory=0, wet=0.3).sample(len(RAIN), 20).assign_coords(time=RAIN.time)
    read = rain.cumsum("time")[(TIME.dayofweek < 5).values].diff("time")
    assert "totals_after_gaps" in raised(read.stablesums.fit())


@pytest.mark.parametrize(
    "spoilt",
    [
        RAIN.where(TIME.year != 1985, 10 * RAIN),
        RAIN.where((TIME.year != 1985) | (TIME.month != 3), 60.3),
        RAIN.where(TIME.dayofyear != 40, RAIN.max("time") + 1),
    ],
)
def test_a_year_in_other_units_and_a_stuck_gauge(spoilt):
    assert "doubtful_value" in raised(spoilt.stablesums.fit())


def test_mean_of_hourly_sums_is_refused():
    means = RAIN.assign_attrs(units="mm", cell_methods="time: sum (interval: 1 hour) time: mean")
    with pytest.raises(ValueError, match="cell_methods"):
        means.stablesums.fit()
