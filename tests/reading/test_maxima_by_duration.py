"""Maxima that come with a duration dimension."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import LEVELS, assert_cf_compliant, no_computing, real, run, same_levels

MAXIMA = {"method": "yearly_maxima"}
DAYS = [1, 2, 3]


@pytest.fixture
def maxima(stations):
    rain = stations.pr.astype(float)
    parts = [rain.rolling(time=days).sum().resample(time="YS").max() for days in DAYS]
    return xr.concat(parts, pd.to_timedelta(DAYS, "D").rename("duration")).assign_attrs(units="mm")


@pytest.mark.parametrize(
    "labels",
    [
        pd.to_timedelta(DAYS, "D"),
        ["24h", "2D", "72h"],
        xr.Variable("duration", [1440, 2880, 4320], {"units": "minutes"}),
    ],
    ids=["spans", "text", "numbers"],
)
def test_they_give_the_fit_of_the_rain_itself(stations, maxima, labels):
    expected = stations.stablesums.fit(durations=["1D", "2D", "3D"], units="mm/h", **MAXIMA)
    assert (expected.return_level * xr.Variable("duration", DAYS)).diff("duration").min() > 0
    shuffled = maxima.assign_coords(duration=labels).isel(duration=[2, 0, 1]).chunk(duration=1)
    with no_computing():
        fit = shuffled.stablesums.fit(units="mm/h", **MAXIMA)
    same_levels(fit.sortby("duration"), expected)
    one = fit.sel(duration=4320 if isinstance(labels, xr.Variable) else "3D")
    same_levels(one.stablesums.return_level(fit.return_period), one)
    np.testing.assert_allclose(fit.stablesums.change(expected).ratio, 1, rtol=1e-6)


def test_tables_figures_rarity_and_a_report(maxima, tmp_path):
    fit = maxima.stablesums.fit(**MAXIMA)
    assert fit.stablesums.table().duration.unique().tolist() == ["1D", "2D", "3D"]
    line = fit.isel(duration=[2, 0, 1]).stablesums.plot.idf("B", return_periods=50).lines[0]
    np.testing.assert_allclose(
        line.get_ydata(), fit.return_level.sel(station="B", return_period=50)
    )
    points = fit.sel(duration="2D").stablesums.plot.return_level("B", observed=maxima).lines[1]
    np.testing.assert_allclose(
        points.get_ydata(), np.sort(maxima.sel(station="B", duration="2D"))[::-1]
    )
    plt.close("all")

    level = float(fit.return_level.sel(station="A", duration="2D", return_period=50))
    storm = xr.DataArray([level / 48], {"duration": ["48h"]}, attrs={"units": "mm/h"})
    periods = fit.sel(station="A").stablesums.rarity(storm).return_period
    np.testing.assert_allclose(periods, [np.nan, 50, np.nan])
    fit.to_netcdf(tmp_path / "fit.nc")
    assert_cf_compliant(tmp_path / "fit.nc")
    assert run("report", tmp_path / "fit.nc", "-o", tmp_path / "page.html").exit_code == 0


def test_choosing_among_the_durations(maxima):
    chosen = maxima.stablesums.fit(durations=["48h", "1D"], **MAXIMA)
    same_levels(chosen, maxima[:2].stablesums.fit(**MAXIMA))
    one = maxima.sel(duration="1D").stablesums.fit(units="mm/h", **MAXIMA)
    same_levels(
        one, maxima.stablesums.fit(durations="1D", **MAXIMA).isel(duration=0), factor=1 / 24
    )
    with pytest.raises(ValueError, match="Choose durations from those"):
        maxima.stablesums.fit(durations="5D", **MAXIMA)


def test_labels_without_units_serve_as_no_durations(maxima):
    bare = maxima.assign_coords(duration=[24, 48, 72])
    with pytest.warns(
        UserWarning, match="no units, so the curves are fitted apart.*units='minutes'"
    ):
        fit = bare.stablesums.fit(**MAXIMA)
    for ask in (
        lambda: bare.stablesums.fit(durations="2D", **MAXIMA),
        lambda: maxima.assign_coords(duration=["1D", "24h", "3D"]).stablesums.fit(**MAXIMA),
        lambda: fit.stablesums.plot.idf("A"),
        lambda: maxima.stablesums.fit(**MAXIMA).stablesums.rarity(bare.max("time")),
    ):
        with pytest.raises(ValueError, match="units='minutes'"):
            ask()
    plt.close("all")


def test_maxima_without_units_may_be_intensities(maxima):
    intensities = (maxima / xr.Variable("duration", DAYS)).drop_attrs(deep=False)
    with pytest.warns(UserWarning, match="maxima have no units"):
        fit = intensities.stablesums.fit(**MAXIMA)
    assert (fit.return_level.sel(return_period=20).diff("duration") < 0).all()


def test_canadian_curves_are_in_order():
    fit = real("canada_maxima.nc").isel(station=slice(60)).stablesums.fit(**MAXIMA)
    assert fit.return_level.notnull().mean() > 0.8
    assert not (fit[LEVELS].diff("duration") < 0).to_dataarray().any()
