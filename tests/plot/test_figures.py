import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest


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
