import functools
import http.server
import threading

import numpy as np
import pytest
import xarray as xr
from support import no_computing, real, same_levels, shared

from xstablesums import simulate, tutorial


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
