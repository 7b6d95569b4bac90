import functools
import http.server
import sys
import threading

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from support import no_computing, real, same_levels, shared

from xstablesums import simulate, tutorial


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_extremogram_of_armax():
    found = (
        simulate.Armax(memory=0.8)
        .sample(200_000)
        .stablesums.extremogram(3, 0.99, steps_per_year=100)
    )
    np.testing.assert_allclose(found.extremogram, 0.8 ** (4 * found.lag), atol=0.03)
    assert found.baseline == pytest.approx(0.01)


def test_extremogram_does_not_join_seasons(grid):
    rain = grid.pr[:, 0, 0] / 150
    rain[(rain.time.dt.month == 7) & rain.time.dt.day.isin([1, 31])] = 1 + np.arange(40) / 99
    assert rain.stablesums.extremogram(1, 0.95, season=7).extremogram.sel(lag=1) == 0


def test_sweeps_agree_with_single_fits(stations):
    with no_computing():
        accessor = stations.chunk(time=3000).stablesums
        alpha = accessor.tail_index_by_k([100, 200], season="SON")
        levels = accessor.level_by_k([100, 200], season="SON", block_length=60)
        tests = accessor.p_value_by_block_length([60, 90], season="SON", k=200)
    fit = stations.stablesums.fit(season="SON", k=200, block_length=60)
    np.testing.assert_allclose(alpha.sel(k=200), fit.tail_index)
    np.testing.assert_allclose(tests.p_value.sel(block_length=60), fit.p_value)
    same_levels(levels.sel(k=200), fit)
    with pytest.raises(TypeError, match="'regions' does not apply"):
        accessor.level_by_k(regions="basin")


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


def test_tutorial_downloads_once_and_checks_the_hash(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    table = shared("france_stations.txt")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=table.parent)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        base = f"http://127.0.0.1:{server.server_port}"
        try:
            rain = tutorial.france_stations(url=f"{base}/{table.name}", cache=tmp_path)
            with pytest.raises(ValueError, match="hash"):
                tutorial.france_stations(url=f"{base}/SOURCES.md", cache=tmp_path / "other")
            with pytest.raises(OSError, match="give its path"):
                tutorial.france_stations(url=f"{base}/absent", cache=tmp_path / "other")
        finally:
            server.shutdown()
    xr.testing.assert_equal(rain.pr, real("france_stations.nc").pr)
    xr.testing.assert_equal(
        tutorial.france_stations(url=f"{base}/{table.name}", cache=tmp_path), rain
    )
    xr.testing.assert_equal(tutorial.france_stations(table), rain)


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
