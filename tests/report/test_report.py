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
from matplotlib.figure import Figure
from support import ROOT, run

from xstablesums import Smooth, Tiles
from xstablesums.cli.report import report
from xstablesums.report import figures

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")
MARKUP = "<b id=x>$a_{$</b> &amp;"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*arguments):
    return CliRunner().invoke(report, ["fit.nc", *arguments], catch_exceptions=False)


def page_of(fit, *options):
    fit.to_netcdf("fit.nc")
    assert invoke("-o", "page.html", "--overwrite", *options).exit_code == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert len(page) < 1e6 and "<script" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    return page


@pytest.fixture
def drawn(monkeypatch):
    """The axes of each figure by its caption, which are not rendered."""
    found = {}

    def image(draw, inches, caption):
        found[caption] = Figure().subplots()
        draw(ax=found[caption])
        return figures.Image("", caption)

    monkeypatch.setattr(figures, "_image", image)
    return found


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(figures, "_image", lambda draw, inches, text: figures.Image("", text))


def cells(page, caption=""):
    """The estimate and any bounds of each cell, as text, in the tables whose caption starts so."""
    tables = "".join(re.findall(f"<caption>{caption}.*?</table>", page, re.DOTALL))
    found = re.findall(r'"number">([−\d.]+)<small>(?:(\S+) to ([^<]+))?', tables)
    return [[text.replace("−", "-") for text in cell] for cell in found]


def assert_shown(found, result, name="return_level", factor=1):
    """Each estimate is right to its last digit, and each interval holds the true one within a digit."""
    estimates, lowers, uppers = (
        (result.get(f"{name}{side}", result[name]) * factor).values.ravel()
        for side in ("", "_lower", "_upper")
    )
    for cell, estimate, lower, upper in zip(found, estimates, lowers, uppers, strict=True):
        digit = 10.0 ** -len(cell[0].partition(".")[2])
        assert abs(float(cell[0]) - estimate) <= digit / 2
        assert len(cell[0].replace(".", "").lstrip("-0")) <= 3
        if f"{name}_lower" in result:
            assert digit <= (upper - lower) / 10
            assert 0 <= lower - float(cell[1]) < digit and 0 <= float(cell[2]) - upper < digit


def test_one_station_without_a_position(stations):
    fit = stations.isel(station=0).drop_vars(["lat", "lon"]).stablesums.fit(confidence=None)
    page = page_of(fit)
    assert (
        "<h2>Map" not in page and page.count("<img") == 1 and "% confidence intervals" not in page
    )
    assert "No confidence intervals were computed" in page and "without the observed maxima" in page
    assert_shown(cells(page, "Depth in mm"), fit)


def test_seasons_durations_and_a_covariate(stations, drawn):
    options = {"season": ["DJF", "JJA"], "durations": ["1D", "5D"], "at": [1990, 2000]}
    fit = stations.isel(station=[0]).stablesums.fit(covariate="year", **options)
    stations.to_netcdf("rain.nc")
    page = page_of(fit, "--observed", "rain.nc")
    fit = fit.transpose("season", "covariate", "duration", ...)
    assert_shown(cells(page, "Depth in mm"), fit)
    per_hour = xr.DataArray([1 / 24, 1 / 120], dims="duration")
    assert_shown(cells(page, "Mean intensity in mm/h"), fit, factor=per_hour)
    assert_shown(cells(page, "Change in"), fit, "scaling")
    assert "against duration" in page and "against the covariate" in page
    assert "The levels change with year" in page and "unchanging" not in page

    totals = stations.pr.sel(station="A").rolling(time=5).sum()
    maxima = totals[totals.time.dt.season == "JJA"].groupby("time.year").max()
    dots = drawn["Level against return period, JJA, rain in 5 days."].lines[-1]
    np.testing.assert_allclose(dots.get_ydata(), np.sort(maxima)[::-1], rtol=1e-6)


def test_network_lists_every_station_beside_its_levels(stations, undrawn):
    fit = stations.stablesums.fit(season=["DJF", "JJA"]).isel(station=[0, 1, 2, 3, 4, 5, 2, 1])
    fit = fit.assign_coords(station=list("ABCDEFGH"))
    listed = page_of(fit).partition("All sites")[2]
    assert re.findall(r'"row"[^>]*>([A-H])<', listed) == sorted("ABCDEFGH" * 2)
    assert_shown(cells(listed), fit.transpose("station", "season", ...))


def test_a_network_of_maxima(drawn):
    rng, hours = np.random.default_rng(0), np.array([[0.25], [1], [24], [48]])
    depths = rng.gumbel(40, 10, (30, 1, 60)) * (hours / 24) ** 0.3
    depths[:, :, 0] *= 5
    depths[:12, :, 1] = np.nan
    coords = {
        "year": np.arange(1991, 2021),
        "duration": ["15min", "1h", "24h", "48h"],
        "station": [f"G{i}" for i in range(60)],
    }
    maxima = xr.DataArray(depths, coords, name="pr", attrs={"units": "mm"}).assign_coords(
        lat=("station", rng.uniform(50, 52, 60)), lon=("station", rng.uniform(8, 11, 60))
    )
    fit = maxima.stablesums.fit(method="yearly_maxima", n_boot=20)
    page = page_of(fit)
    maps = {text: ax for text, ax in drawn.items() if text.startswith("The 50-year level")}
    assert [text.rpartition("rain in ")[2] for text in maps] == ["24 h.", "1 h."]
    day = fit.sel(duration="24h")
    top = next(iter(maps.values())).collections[0].norm.vmax
    assert top < 0.5 * day.return_level.sel(return_period=50, station="G0")
    listed = page.partition("All sites")[2]
    assert_shown(cells(listed), day.transpose("station", ...))
    assert re.search(r">G1<.{0,80}>2003<.{0,40}>2020<", listed, re.DOTALL)
    settings = re.findall("<dt>(.*?)</dt>", page.partition("<h2>Settings")[2])
    assert "n_boot" in settings and not {"k", "block_length", "rescale"} & set(settings)
    assert "18 years of data, from 2003 to 2020" in page_of(fit, "--sites", "G1")


def test_a_title_and_chosen_sites(stations, grid_fit, undrawn):
    names = ["Mill, upper", *(f"Gauge {i}" for i in range(5))]
    fit = stations.assign_coords(name=("station", names)).stablesums.fit()
    page = page_of(fit, "--title", MARKUP, "--sites", "E,gauge 0", "--sites", "Mill, upper")
    assert f"<h1>{escape(MARKUP)}</h1>" in page and "3 of 3" in page
    assert re.findall("<h3>(.*)</h3>", page) == ["Gauge 3, E", "Gauge 0, B", "Mill, upper, A"]
    assert_shown(cells(page, "Depth"), fit.sel(station=["E", "B", "A"]).transpose("station", ...))
    with pytest.raises(ValueError, match=r"Unknown site 'Z'.*'Gauge 4 / F'"):
        page_of(fit, "--sites", "A,Z")

    page = page_of(grid_fit, "--sites", "lat=43.3,lon=2.45")
    assert_shown(cells(page, "Depth"), grid_fit.sel(lat=43.25, lon=2.5))
    with pytest.raises(ValueError, match="Cannot read the position"):
        page_of(grid_fit, "--sites", "lat=north")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "generalised Pareto distribution"),
        ({"regions": Smooth(), "durations": "2D"}, "then kriged"),
        ({"regions": "basin", "k": 150}, "as published.*fitted together"),
        ({"method": "buritica_naveau"}, "as published.*k at 3 values a year"),
        ({"method": "buritica_naveau", "regions": "basin"}, "as published.*fitted together"),
        ({"method": "yearly_maxima"}, "by L-moments"),
    ],
)
def test_only_the_fitted_record_is_drawn(stations, undrawn, options, said):
    fit = stations.stablesums.fit(**options)
    arguments = "--sites", "B", "--observed", "rain.nc"
    stations.isel(station=[3, 1]).to_netcdf("rain.nc")
    page = page_of(fit, *arguments)
    assert "Dots are" in page and re.search(said, page)
    assert ("Pareto" in page) == options.keys().isdisjoint({"k", "method"})
    others = {
        "values": stations.assign(pr=stations.pr.copy(data=1.3 * stations.pr.values)),
        "span 1981 to 1995": stations.sel(time=slice(None, "1995")),
        "lack the site": stations.drop_sel(station="B"),
    }
    for cause, rain in others.items():
        rain.to_netcdf("rain.nc")
        with pytest.raises(ValueError, match=cause):
            invoke("-o", "other.html", *arguments)


def test_a_gauge_table_gives_its_maxima_without_years_of_zeros(stations, drawn):
    rain = stations.pr.sel(station="A").astype(float).round(1).to_series()
    rain.loc["1990"] = 0
    rain.to_csv("gauge.csv")
    reading = "--input-units", "mm"
    assert run("fit", "gauge.csv", "--durations", "1D", *reading, "-o", "fit.nc").exit_code == 0
    assert invoke("-o", "page.html", "--observed", "gauge.csv", *reading).exit_code == 0
    (ax,) = drawn.values()
    maxima = rain.groupby(rain.index.year).max().drop(1990)
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), np.sort(maxima)[::-1], rtol=1e-6)


def test_a_join_names_its_seasons(stations, undrawn):
    fits = [stations.isel(station=0).stablesums.fit(season=each) for each in ("DJF", "JJA")]
    page = page_of(xr.concat(fits, "part"))
    for name, fit in zip(("part 0, DJF", "part 1, JJA"), fits, strict=True):
        assert_shown(cells(page.partition(f"{name}</h3>")[2], "Depth")[:3], fit)


def test_places_and_syntheses(grid, drawn):
    fits = [grid.isel(lat=[0, 1], lon=[i, i + 1]).stablesums.fit() for i in (0, 2, 4)]
    place = xr.Dataset(coords={"lat": 43.0, "lon": 2.0})
    page = page_of(fits[0].stablesums.interpolate(place))
    assert "the grid cell that holds it" in page and "without the observed" not in page
    grid.to_netcdf("rain.nc")
    with pytest.raises(ValueError, match="Leave --observed out"):
        invoke("-o", "other.html", "--observed", "rain.nc")

    alike = [each.isel(lat=0, lon=0, drop=True) for each in fits]
    synthesis = xr.concat(alike, "model").stablesums.synthesis(dim="model")
    page = page_of(synthesis)
    assert_shown(cells(page, "Depth"), synthesis)
    lowest = float(re.findall(r"range ([\d.]+) to", page)[0])
    assert 0 <= synthesis.return_level_range_lower[0] - lowest < 1
    assert "one vote" in page and "3 models" in page and page.count("(GPD)") == 1


def test_large_grid_stays_small(grid_fit):
    random = np.random.default_rng(0)
    large = grid_fit.isel(lat=random.integers(4, size=300), lon=random.integers(6, size=400))
    large = large.assign_coords(lat=np.linspace(30, 60, 300), lon=np.linspace(0, 40, 400))
    assert "3 of the 120000 sites" in page_of(large)


def test_format_1():
    fit = xr.load_dataset(ROOT / "tests" / "data" / "format_1.nc", group="regions_and_seasons")
    page = page_of(fit)
    assert "all_dry" in page and "holds no cautions" in page


def test_every_site_flagged(grid):
    grid["pr"][:] = 0
    page = page_of(grid.stablesums.fit(durations=["1D", "2D"]))
    assert "0 of 48" in page and "choose a wetter season" in page and not cells(page)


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


def test_a_chosen_cell_is_named_on_the_map(grid, grid_fit, drawn):
    lat, lon = float(grid.lat[1]), float(grid.lon[2])
    page_of(grid_fit, "--sites", f"lat={lat},lon={lon}")
    (name,) = list(drawn.values())[-1].texts
    assert name.xy == pytest.approx((lon, lat))


def test_regional_fits(regional_fits, grid, drawn):
    fit = regional_fits.sel(member="a", drop=True)
    page = page_of(fit)
    for said in ("typical site", "years as the independent units", "free of priors", "100% of the"):
        assert said in page
    assert "without the observed" not in page and "one case for each region" in page
    assert all(any(kind in each for each in drawn) for kind in ("period", "duration", "covariate"))
    grid.to_netcdf("rain.nc")
    with pytest.raises(ValueError, match=r"typical site.*Leave --observed out"):
        invoke("-o", "other.html", "--observed", "rain.nc")

    options = {"regions": Tiles(lat=2, lon=1), "per_region": True, "method": "yearly_maxima"}
    page = page_of(grid.stablesums.fit(season=[12, 1, 2], **options))
    assert "All regions" in page and "<dd>DJF</dd>" in page and "typical site" in page
    assert "stable sums method" not in page and "free of priors" not in page


def test_weighted_synthesis_and_adjusted_levels(regional_fits, undrawn):
    changes = regional_fits.stablesums.change(1985, [67.7157])
    found = changes.stablesums.synthesis(dim="member", weights={"a": 1, "b": 2, "c": 0.5})
    found["robustness"][:] = 3
    page = page_of(found)
    for said in ("<dd>1, 2, 0.5</dd>", "free of priors", "counts as shared", "68 years"):
        assert said in page
    assert "<small>conflicting signal</small>" in page and "one vote" not in page
    median = float(re.findall(r"median ([\d.]+)", page)[0])
    assert median == pytest.approx(found.ratio_median.values.flat[0], abs=0.05)
    assert "free of priors" not in page_of(found.drop_vars("ratio_median"))

    fit = regional_fits.sel(member="a", drop=True)
    assert "The change is a synthesis" in page_of(fit.stablesums.adjust(found))
    page = page_of(fit.stablesums.adjust(1.2))
    assert "a given factor" in page and "errors of both" not in page
