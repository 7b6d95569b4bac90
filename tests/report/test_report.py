"""The report holds the fit's numbers, stays small, and shows names as text."""

import os
import re
import shutil
import subprocess
import sys
from html import escape
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from support import ROOT

from xstablesums.cli.report import report

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")
MARKUP = "<b id=x>$a_{$</b> &amp;"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*arguments):
    return CliRunner().invoke(report, ["fit.nc", *arguments], catch_exceptions=False)


def page_of(fit):
    fit.to_netcdf("fit.nc")
    assert invoke("-o", "page.html", "--overwrite").exit_code == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert len(page) < 1e6 and "<script" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    return page


def numbers(page):
    return [float(text) for text in re.findall(r'"number">([\d.]+)<small>', page)]


def test_one_station_without_a_position(stations):
    fit = stations.isel(station=0).drop_vars(["lat", "lon"]).stablesums.fit(confidence=None)
    page = page_of(fit)
    assert "<h2>Map" not in page and page.count("<img") == 1 and "intervals" not in page
    np.testing.assert_allclose(numbers(page), fit.return_level, rtol=5e-4)


def test_seasons_durations_and_a_covariate(stations):
    options = {"season": ["DJF", "JJA"], "durations": ["1D", "5D"], "at": [1990, 2000]}
    fit = stations.isel(station=[0]).stablesums.fit(covariate="year", **options)
    page = page_of(fit)
    rows = np.reshape(numbers(page.replace('"number">-', '"number">')), (-1, 4))
    expected = fit.return_level.transpose("season", "covariate", "duration", ...)
    np.testing.assert_allclose(rows[:, :3].ravel(), expected.values.ravel(), rtol=5e-4)
    assert "against duration" in page and "against the covariate" in page


def test_network_lists_every_station_beside_its_levels(stations):
    fit = stations.stablesums.fit(season=["DJF", "JJA"]).isel(station=[0, 1, 2, 3, 4, 5, 2, 1])
    fit = fit.assign_coords(station=list("ABCDEFGH"))
    listed = page_of(fit).partition("All sites")[2]
    assert re.findall(r'"row">([A-H])<', listed) == sorted("ABCDEFGH" * 2)
    expected = fit.return_level.transpose("station", "season", ...)
    np.testing.assert_allclose(numbers(listed), expected.values.ravel(), rtol=5e-4)


def test_large_grid_stays_small(grid):
    random = np.random.default_rng(0)
    large = grid.stablesums.fit().isel(
        lat=random.integers(4, size=300), lon=random.integers(6, size=400)
    )
    large = large.assign_coords(lat=np.linspace(30, 60, 300), lon=np.linspace(0, 40, 400))
    assert "3 of the 120000 sites" in page_of(large)


def test_format_1():
    fit = xr.load_dataset(ROOT / "tests" / "data" / "format_1.nc", group="regions_and_seasons")
    page = page_of(fit)
    assert "all_dry" in page and "holds no cautions" in page


def test_every_site_flagged(grid):
    grid["pr"][:] = 0
    page = page_of(grid.stablesums.fit(durations=["1D", "2D"]))
    assert "0 of 48" in page and "choose a wetter season" in page and not numbers(page)


def test_refusals(stations, tmp_path, monkeypatch):
    stations.to_netcdf("fit.nc")
    (tmp_path / "old.html").write_text("kept")
    for output, cause in {"a.html": "not a fit", "a.pdf": ".html", "old.html": "exists"}.items():
        with pytest.raises((ValueError, OSError), match=cause):
            invoke("-o", output)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"xstablesums\[plot\]"):
        invoke("-o", "a.html")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit.nc", "old.html"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_in_a_browser(stations, tmp_path):
    fit = stations.isel(station=[0, 1]).assign_coords(station=[MARKUP, "B"]).stablesums.fit()
    page = page_of(fit.assign_attrs(title=f"</title>{MARKUP}"))
    command = [
        "chromium",
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
        f"--user-data-dir={tmp_path / 'profile'}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        "--dump-dom",
        (tmp_path / "page.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    assert f"<h3>{escape(MARKUP)}</h3>" in shown.stdout and "<b " not in shown.stdout
    assert shown.stdout.count("<img") == page.count("<img") >= 3
