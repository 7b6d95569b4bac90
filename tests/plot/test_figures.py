import sys
from operator import attrgetter

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr


def test_pair_marks_joint_exceedances(stations):
    ax = plt.subplots()[1]
    assert stations.stablesums.plot.pair(["A", "B"], ax=ax) is ax
    pair = stations.pr[:, :2]
    assert (
        ax.lines[1].get_xdata().size
        == (pair > pair.max("station").quantile(0.95)).all("station").sum()
    )
    assert ax.get_xlabel() == "A [mm day-1]"


def test_return_level_plot_shows_the_fit_and_the_records(stations):
    fit = stations.stablesums.fit(season=["SON", "DJF"], units="mm/h")
    for ax in (
        fit.stablesums.plot.return_level(
            {"station": "B", "season": "SON"}, observed=stations, longest=100
        ),
        fit.sel(station="B", season="SON").stablesums.plot.return_level(
            observed=stations.pr, longest=100
        ),
    ):
        curve, records = ax.lines
        assert curve.get_ydata()[-1] == pytest.approx(
            fit.return_level.sel(station="B", season="SON", return_period=100)
        )
        assert records.get_xydata()[0] == pytest.approx(
            [20, stations.pr[stations.time.dt.season == "SON", 1].max().item() / 24]
        )
        assert "mm/h" in ax.get_ylabel() and ax.collections


def test_qq_shows_the_block_sums(stations):
    ax = stations.stablesums.plot.qq("A", tail_index=3, block_length=487)
    sums = (stations.pr[:, 0].values.astype(float) ** 3).reshape(15, 487).sum(axis=1)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), np.sort(sums) ** (1 / 3))


@pytest.mark.parametrize("given", ["rain", "maxima"])
def test_qq_of_annual_maxima(stations, given):
    rain = stations.pr.sel(station="A")
    maxima = rain.rolling(time=2).sum().resample(time="YS").max().assign_attrs(units="mm")
    maxima = maxima.drop_attrs(deep=False).assign_attrs(units="mm")
    by_duration = xr.concat([0.8 * maxima, maxima], "duration").assign_coords(duration=["1D", "2D"])
    data = rain if given == "rain" else by_duration.assign_attrs(units="mm")
    options = {"method": "yearly_maxima", "durations": "2D"}
    ax = data.stablesums.plot.qq(**options)
    expected, seen = ax.lines[1].get_data()
    np.testing.assert_allclose(seen, np.sort(maxima), rtol=1e-5)

    # The least of 20 maxima is below its 2.5% quantile, and the largest above its 97.5% one, with these chances.
    chances = [1 - 0.975 ** (1 / 20), *np.arange(1, 21) / 21, 0.975 ** (1 / 20)]
    fit = data.stablesums.fit(return_periods=1 / (1 - np.array(chances)), **options)
    lowest, *levels, highest = fit.return_level.values.ravel()
    np.testing.assert_allclose(expected, levels, rtol=1e-3)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose([band.min(), band.max()], [lowest, highest], rtol=1e-3)
    assert len(data.stablesums.plot.diagnostic(**options).axes) == 4


@pytest.mark.parametrize(
    "name", ["plot.extremogram", "plot.level_by_k", "extremal_index", "p_value_by_block_length"]
)
def test_diagnostics_of_rain_name_a_cure_that_works(stations, stations_fit, name):
    maxima = stations.pr.sel(station="A").resample(time="YS").max()
    with pytest.raises(ValueError, match=r"needs daily or sub-daily rain.*plot\.qq"):
        attrgetter(name)(maxima.stablesums)()
    for result in (stations_fit, stations_fit.return_level):
        with pytest.raises(ValueError, match="Call this on the rain that was fitted"):
            attrgetter(name)(result.stablesums)()


def test_a_sweep_refuses_a_method_without_its_setting(stations):
    with pytest.raises(ValueError, match=r"varies k.*with the default method"):
        stations.stablesums.plot.level_by_k("A", method="yearly_maxima")


def test_qq_of_the_default_ends_near_the_record(stations):
    expected, seen = stations.stablesums.plot.qq("A").lines[1].get_data()
    assert 1 < seen[-1] / stations.pr[:, 0].max() < 1.1
    assert np.median(seen / expected) == pytest.approx(1, abs=0.05)


def test_four_panels_even_without_a_fit(grid):
    grid.pr[:, 0, 0] = 0
    good, dry = (
        grid.stablesums.plot.diagnostic({"lat": lat, "lon": 2.01}, season="SON")
        for lat in (43.3, 43)
    )
    assert len(good.axes) == 4 and all(ax.has_data() and ax.get_xlabel() for ax in good.axes)
    assert "every value is zero" in dry.axes[0].texts[0].get_text()
    with pytest.raises(ValueError, match="site="):
        grid.stablesums.plot.diagnostic()


@pytest.mark.parametrize("kind", ["grid", "stations"])
def test_maps(kind, request):
    rain = request.getfixturevalue(kind)
    rain.pr[..., 0] = 0
    fit = rain.stablesums.fit()
    drawn = fit.stablesums.plot.map(return_period=20)
    np.testing.assert_array_equal(
        np.ma.filled(drawn.get_array(), np.nan), fit.return_level.sel(return_period=20)
    )
    assert drawn.colorbar.ax.get_ylabel() == "20-year return level [mm day-1]"
    assert [
        text.get_text() for text in fit.stablesums.plot.map("status").colorbar.ax.get_yticklabels()
    ] == [
        "good",
        "all dry",
    ]


def test_names_stay_text_in_figures(stations):
    odd = stations.assign_coords(station=[r"$\nope{$", *"BCDEF"])
    ax = odd.stablesums.plot.pair([r"$\nope{$", "B"])
    ax.figure.canvas.draw()
    assert ax.get_xlabel().startswith(r"\$")


def test_without_matplotlib(stations, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"xstablesums\[plot\]"):
        stations.stablesums.plot.extremogram("A")


def test_sites_by_position(grid, stations):
    western = grid.assign_coords(lon=grid.lon.copy(data=grid.lon + 280))
    assert (
        western.stablesums.plot.diagnostic({"lat": 43.3, "lon": -77.2}).get_suptitle()
        == "lat 43.25, lon 282.75"
    )
    assert (
        stations.stablesums.plot.diagnostic({"lat": 43.3, "lon": 2.45}).get_suptitle()
        == "lat 43.3, lon 2.5"
    )
    with pytest.raises(ValueError, match="No site is near"):
        grid.stablesums.plot.qq({"lat": -60, "lon": 0})
