"""Durations, countings, rarity and the GEV on annual maxima."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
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

from xstablesums import Neighbours, simulate

DURATIONS = ["1D", "2D", "3D", "10D"]
PERIODS = [1.01, 2, 100, 1e5]


def covered(result, name, truth):
    return ((result[f"{name}_lower"] < truth) & (truth < result[f"{name}_upper"])).mean("series")


@pytest.mark.parametrize("method", ["stable_sums", "yearly_maxima"])
def test_years_against_the_closed_form_of_armax(method):
    periods = xr.DataArray([2, 50], {"return_period": [2, 50]})
    truth = (-(1 + 99 * (1 - 0.8**4)) / np.log1p(-1 / periods)) ** 0.25
    rain = simulate.Armax(memory=0.8).sample(4000, 600)
    fit = rain.stablesums.fit(
        steps_per_year=100, counting="years", return_periods=[2, 50], method=method
    )
    assert (abs((fit.return_level / truth).median("series") - 1) < [0.03, 0.1]).all()
    assert (abs(covered(fit, "return_level", truth) - 0.95) <= 0.03).all()
    rarity = fit.isel(series=slice(200)).stablesums.rarity(truth[1].item())
    assert (
        covered(rarity, "return_period", 50)
        == covered(fit.isel(series=slice(200)), "return_level", truth)[1]
    )


def test_countings_agree_where_they_should(grid):
    by_years = grid.stablesums.fit(counting="years", return_periods=[1.001, 10])
    by_storms = grid.stablesums.fit(counting="storms", return_periods=-1 / np.log(0.9))
    np.testing.assert_allclose(by_years.return_level[1], by_storms.return_level[0])
    assert (by_years.return_level[0] > 0).all() and by_years.attrs["counting"] == "years"
    same_levels(
        grid.stablesums.fit(durations="1D").squeeze(), grid.stablesums.fit(counting="years")
    )
    same_levels(
        grid.stablesums.fit(durations="1D", counting="steps").squeeze(), grid.stablesums.fit()
    )


def test_the_paper_counts_the_windows_of_a_rolling_sum(grid):
    paper = {"k": 300, "block_length": 200, "significance": 0}
    rolled = grid.astype(float).rolling(time=5).sum().pr.values
    expected = grid.pr.copy(data=rolled).stablesums.fit(**paper)
    same_levels(
        grid.stablesums.fit(durations="5D", counting="steps", **paper).squeeze(),
        expected,
        rtol=1e-5,
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"regions": Neighbours(count=4)},
        {"method": "yearly_maxima"},
        {"counting": "steps"},
        {"counting": "storms"},
    ],
    ids=str,
)
def test_curves_never_cross_and_answer_alike_when_selected(grid, options, tmp_path):
    options = options | {
        "durations": DURATIONS,
        "season": ["11-15/03-01", "all"],
        "return_periods": PERIODS[1:],
    }
    with no_computing():
        lazy = grid.chunk(time=999, lon=4).stablesums.fit(units="mm/h", **options)
    lazy.to_netcdf(tmp_path / "fit.nc")
    stored, depths = xr.load_dataset(tmp_path / "fit.nc"), grid.stablesums.fit(**options)
    hours = depths.duration / np.timedelta64(1, "h")
    same_levels(stored[LEVELS] * hours, depths)
    assert depths.return_level.units == "mm"
    assert (depths.return_level.diff("duration") > 0).all()
    for dim in ("duration", "season"):
        assert not (depths[LEVELS].diff(dim) < 0).any().to_dataarray().any()
    same_levels(stored.stablesums.return_level(PERIODS[1:]), stored, rtol=1e-9)
    one = stored.isel(duration=2, season=0, drop=True)
    same_levels(one.stablesums.return_level(PERIODS[1:]), one, rtol=1e-9)
    np.testing.assert_allclose(
        depths.stablesums.change(stored.isel(duration=[3, 0, 1, 2]), 50).ratio, 1, rtol=1e-6
    )


def test_rarity_pairs_depths_with_durations(stations, tmp_path):
    fit = stations.stablesums.fit(durations=DURATIONS, units="mm/h", return_periods=30)
    depths = (
        fit.return_level.squeeze(drop=True) * (fit.duration / np.timedelta64(1, "h"))
    ).assign_attrs(units="mm")
    rarity = fit.stablesums.rarity(depths[[2, 0]].assign_coords(duration=["3D", "24h"]))
    np.testing.assert_allclose(rarity.return_period[:, 0], [30, np.nan, 30, np.nan])
    assert (rarity.return_period_lower[0] < 30).all() and (rarity.return_period_upper[0] > 30).all()
    np.testing.assert_allclose(fit.sel(duration="2D").stablesums.rarity(depths).return_period, 30)
    np.testing.assert_allclose(fit.stablesums.rarity(fit.return_level).return_period, 30)
    np.testing.assert_allclose(fit.stablesums.rarity(1e-9).return_period, 1)
    rarity.to_netcdf(tmp_path / "rarity.nc")
    assert_cf_compliant(tmp_path / "rarity.nc")
    assert fit.return_level.standard_name == "lwe_precipitation_rate"


def test_annual_maxima_match_their_l_moments_and_skip_incomplete_years(grid):
    rain = grid.pr[:, 0, 0].astype(float)
    rain[400:440] = np.nan
    maxima = rain.resample(time="YS").max().drop_isel(time=1)
    fit = rain.stablesums.fit(method="yearly_maxima")
    law = stats.genextreme(-float(fit.gev_shape), float(fit.gev_location), float(fit.gev_scale))
    weights = [lambda p: 1, lambda p: 2 * p - 1, lambda p: 6 * p**2 - 6 * p + 1]
    moments = [law.expect(lambda x, w=w: x * w(law.cdf(x))) for w in weights]
    assert fit.n_blocks == 19
    np.testing.assert_allclose(
        moments, stats.lmoment(maxima, [1, 2, 3], standardize=False), rtol=1e-4
    )
    np.testing.assert_allclose(fit.return_level, law.isf(1 / fit.return_period))
    by_event = rain[
        [np.nanargmax(rain.where(rain.time.dt.year == year)) for year in maxima.time.dt.year]
    ]
    assert maxima.stablesums.fit(method="yearly_maxima").stablesums.change(fit).ratio[
        0
    ] == pytest.approx(1)
    for given in (maxima, by_event, rain.groupby("time.year").max().drop_sel(year=1982)):
        same_levels(given.stablesums.fit(method="yearly_maxima"), fit)
        with pytest.raises(ValueError, match="yearly_maxima"):
            given.stablesums.fit()


@pytest.mark.parametrize("step", ["MS", "QS-DEC"])
def test_monthly_or_seasonal_maxima_give_the_seasons(grid, step):
    maxima, options = grid.resample(time=step).max(), {"method": "yearly_maxima", "season": "JJA"}
    same_levels(maxima.stablesums.fit(**options), grid.stablesums.fit(**options))
    with pytest.raises(ValueError, match="is not made of those"):
        maxima.stablesums.fit(method="yearly_maxima", season="06-15/07-15" if step == "MS" else 12)


def test_warnings_of_broken_windows_and_of_totals_labelled_as_rates(stations):
    with pytest.warns(UserWarning, match="6 broken_windows"):
        fit = stations.where(stations.time.dt.day % 10 > 0).stablesums.fit(durations=["1D", "5D"])
    with pytest.warns(UserWarning, match="mean intensity"):
        fit.stablesums.rarity(stations.pr.rolling(time=5).sum().max("time", keep_attrs=True))


def test_season_between_dates(grid):
    day = 100 * grid.time.dt.month + grid.time.dt.day
    fit = grid.stablesums.fit(season="12-15/1-20")
    assert (fit.steps_per_year == 37).all()
    same_levels(fit, grid.sel(time=(day >= 1215) | (day <= 120)).stablesums.fit())
    with pytest.raises(ValueError, match="seasons"):
        fit.stablesums.change(grid.stablesums.fit(season="12-01/01-20"))


def test_cautions_for_wild_shapes_and_long_durations(stations):
    with pytest.warns(UserWarning, match="long_duration"):
        fit = stations.stablesums.fit(durations=["5D", "30D"], season="JJA").sel(station="A")
    assert ["long_duration" in each for each in cautions(fit)] == [False, True]
    with pytest.warns(UserWarning, match="yearly_maxima"):
        fit = real("france_stations.nc").stablesums.fit(method="block_maxima").sel(station="LE LUC")
    assert flags(fit.status) == ["good"] and "implausible_shape" in cautions(fit)[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"durations": "6h"}, "'6h' is shorter than the step.*24 h"),
        ({"durations": "36h"}, "'36h' is no multiple.*24 h"),
        ({"durations": ["2D", "48h"]}, "'48h' is repeated.*24 h"),
        ({"durations": "soon"}, "'soon' cannot be read.*24 h"),
        ({"durations": [5]}, "5 cannot be read"),
        ({"durations": "31D"}, "limit of 30 days"),
        ({"durations": "20D", "season": "06-01/06-15"}, "'20D' is longer than the season"),
        ({"durations": []}, "1 to 40"),
        ({"durations": "2D", "k": 100}, "counting='years'.*paper"),
        ({"counting": "years", "method": "block_maxima"}, "yearly_maxima"),
        ({"counting": "steps", "method": "yearly_maxima"}, "counts years"),
        ({"counting": "days"}, "Unknown counting"),
        ({"counting": "years", "return_periods": 1}, "above 1"),
        ({"season": "06-31/07-15"}, "no such date"),
    ],
)
def test_refusals(stations, options, message):
    with pytest.raises(ValueError, match=message):
        stations.stablesums.fit(**options)


def test_change_refuses_other_durations_and_countings(stations):
    fit = stations.stablesums.fit(durations=["1D", "2D"])
    with pytest.raises(ValueError, match="durations"):
        fit.isel(duration=0).stablesums.change(fit.isel(duration=1))
    with pytest.raises(ValueError, match="countings"):
        fit.stablesums.change(stations.stablesums.fit(durations=["1D", "2D"], counting="storms"))


def test_command_and_figures(stations, tmp_path):
    stations.to_netcdf(tmp_path / "in.nc")
    result = run(
        "fit",
        tmp_path / "in.nc",
        "-o",
        tmp_path / "out.nc",
        "--durations",
        "3D,1D",
        "--season",
        "06-15/09-15",
    )
    assert "counted by years" in result.stdout
    fit = xr.load_dataset(tmp_path / "out.nc")
    same_levels(
        fit, stations.stablesums.fit(durations=pd.to_timedelta([1, 3], "D"), season="06-15/09-15")
    )
    assert (
        run("change", tmp_path / "out.nc", tmp_path / "out.nc", "-o", tmp_path / "c.nc").exit_code
        == 0
    )

    ax = fit.stablesums.plot.idf("B", return_periods=50, intensity=True)
    np.testing.assert_allclose(
        ax.lines[0].get_ydata(), fit.return_level.sel(station="B", return_period=50) / [24, 72]
    )
    ax = fit.sel(duration="3D").stablesums.plot.return_level("B", observed=stations)
    totals = stations.pr.sel(station="B").rolling(time=3).sum()
    day = 100 * totals.time.dt.month + totals.time.dt.day
    maxima = totals[(day >= 615) & (day <= 915)].groupby("time.year").max()
    np.testing.assert_allclose(ax.lines[1].get_ydata(), np.sort(maxima)[::-1], rtol=1e-6)
    assert all(
        ax.has_data() for ax in stations.stablesums.plot.diagnostic("B", durations="3D").axes
    )
    plt.close("all")
