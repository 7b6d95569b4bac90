"""A storm's series is summed to each duration, and what is already a total is not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xstablesums import simulate

pytestmark = pytest.mark.filterwarnings("error:The level", "ignore:.*have a caution")
RAIN = simulate.rain_grid(20, (1, 3), seed=1).pr.isel(lat=0).drop_attrs(deep=False)
RAIN.attrs["units"] = "mm"
YEAR = RAIN.sel(time="1990")


@pytest.fixture(scope="module")
def fit():
    return RAIN.stablesums.fit(durations=["1D", "2D", "5D"])


def labelled_totals(days):
    totals = [days.rolling(time=count).sum() for count in (1, 2, 5)]
    joined = xr.concat(totals, "duration").assign_coords(duration=["1D", "2D", "5D"])
    return joined.assign_attrs(units="mm")


def assert_same(found, expected):
    assert expected.notnull().any()
    xr.testing.assert_allclose(found.transpose(*expected.dims), expected, rtol=1e-4)


@pytest.mark.parametrize(
    "changed",
    [
        lambda days: days,
        lambda days: (days / 86400).assign_attrs(units="kg m-2 s-1"),
        lambda days: (days / 25.4).assign_attrs(units="inch"),
        lambda days: days.isel(time=slice(None, None, -1), lon=[2, 0, 1]),
        lambda days: days.chunk(time=3),
    ],
)
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_steps_are_summed(fit, changed, calendar):
    days = YEAR.convert_calendar(calendar)
    found = fit.stablesums.return_period(changed(days))
    assert (found.chunks is None) == (changed(days).chunks is None)
    assert_same(found.sortby("time"), fit.stablesums.return_period(labelled_totals(days)))


def test_no_window_spans_a_gap(fit):
    wet, is_read = YEAR + 30 * (YEAR > 0), YEAR.time.dt.day % 10 > 0
    expected = fit.stablesums.return_period(labelled_totals(wet.where(is_read)))
    assert_same(fit.stablesums.return_period(wet.where(is_read, -999)), expected)
    assert_same(fit.stablesums.return_period(wet[is_read]), expected.sel(time=is_read))


def test_hours_are_summed_for_a_fit_of_single_days():
    fit = RAIN.isel(lon=0).stablesums.fit(covariate="year")
    time = pd.date_range("2001-06-01", periods=48, freq="h")
    storm = xr.DataArray(np.zeros(48), {"time": time}, attrs={"units": "mm/h"})
    storm[[20, 21, 30]] = [30, 50, 40]
    total = xr.DataArray(120)
    found, expected = (fit.stablesums.attribution(each, 2000, 1985) for each in (storm, total))
    assert_same(found.factual_return_period.max("time"), expected.factual_return_period)


def test_a_duration_that_the_steps_cannot_form(fit):
    pairs = YEAR.resample(time="2D").sum().assign_attrs(units="mm")
    found = fit.stablesums.rarity(pairs)
    assert found.return_period.notnull().any(["time", "lon"]).values.tolist() == [
        False,
        True,
        False,
    ]
    assert (found.status.sel(duration=["1D", "5D"]) == 22).all()
    with pytest.raises(ValueError, match="cannot be summed to"):
        fit.sel(duration="1D").stablesums.rarity(pairs)
    with pytest.raises(ValueError, match="no regular step"):
        fit.stablesums.rarity(YEAR.isel(time=[0, 1, 3, 6, 10]))
    with pytest.raises(ValueError, match="depths or rates"):
        RAIN.stablesums.fit(durations="2D", units="mm/h").stablesums.rarity(YEAR.drop_attrs())


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("1990", periods=3, freq="YS"),
        ["1990-12-31", "1991-01-01", "1992-10-05", "1993-06-01"],
        ["1990-10-03", "1990-10-10"],
    ],
)
def test_dated_events_are_totals(fit, dates):
    depths, one = 100.0 + np.arange(len(dates)), fit.sel(duration="5D")
    events = xr.DataArray(depths, {"time": pd.to_datetime(dates)})
    np.testing.assert_allclose(*map(one.stablesums.return_period, (events, depths)))


@pytest.mark.parametrize("kept", [slice(None), slice(100, 200)])
def test_rolling_sums_are_not_summed_again(fit, kept):
    totals = (3 * YEAR).rolling(time=5).sum().isel(time=kept).assign_attrs(units="mm")
    with pytest.warns(UserWarning, match="look like rolling sums of 5 steps"):
        found = fit.stablesums.return_period(totals)
    assert_same(found, fit.stablesums.return_period(totals.assign_coords(duration="5D")))


def test_a_short_series_that_could_be_either_gets_a_warning(fit):
    days = xr.DataArray([0, 60, 60, 0], {"time": pd.date_range("2001", periods=4)})
    one = fit.sel(duration="2D").stablesums
    with pytest.warns(UserWarning, match="could be rolling sums of 2 steps"):
        assert_same(one.return_period(days).max("time"), one.return_period(xr.DataArray(120)))


def test_maxima_of_unknown_duration_get_a_warning():
    fit = RAIN.resample(time="YS").max().stablesums.fit(method="yearly_maxima")
    hours = xr.DataArray([5, 60, 9], {"time": pd.date_range("2001", periods=3, freq="h")})
    with pytest.warns(UserWarning, match="does not say which duration"):
        fit.stablesums.rarity(hours)
