"""The manual's examples, the scripts and the notebooks run."""

import runpy
import shlex
import subprocess
import sys

import geopandas
import matplotlib.pyplot as plt
import nbformat
import pytest
import shapely
import xarray as xr
from support import ROOT, blocks, run, shared

from xstablesums.estimator.flags import Caution, Pooling, Status
from xstablesums.estimator.pipeline import parameter_names

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = runpy.run_path(str(ROOT / "docs" / "notebooks.py"))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.name != "recipes.md"],
    ids=lambda page: page.name,
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    plt.close("all")
    results = [
        value for value in names.values() if isinstance(value, xr.Dataset) and "status" in value
    ]
    assert results and all((result.status == 0).any() for result in results)


def test_command_line_examples(grid, stations, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid.sel(time=slice("1981", "1990")).to_netcdf("pr_1981.nc")
    grid.sel(time=slice("1991", "2000")).to_netcdf("pr_1991.nc")
    grid.to_netcdf("future.nc")
    stations.to_netcdf("stations.nc")
    grid.coarsen(lat=2, lon=2).mean().to_netcdf("coarse.nc")
    basin = shapely.box(2, 43, 2.6, 43.6)
    geopandas.GeoDataFrame({"name": ["Agly"]}, geometry=[basin], crs=4326).to_file("basins.gpkg")
    (tmp_path / "drains.csv").write_text("name,lat,lon\nmill,43.1,2.6\n")
    commands = "".join(blocks(ROOT / "docs" / "command-line.md", "sh")).splitlines()
    assert len(commands) > 5
    for command in commands:
        result = run(*shlex.split(command)[1:])
        assert result.exit_code == 0, result.output


def test_flags_and_variables_are_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert all(
        f"| {flag.value} | `{flag.name.lower()}` |" in manual for flag in [*Status, *Caution]
    )
    assert all(
        f"`{name}`" in manual
        for name in [
            *(flag.name.lower() for flag in Pooling),
            *parameter_names("stable_sums", True),
        ]
    )


@pytest.mark.parametrize("path", NOTEBOOKS["NOTEBOOKS"], ids=lambda path: path.name)
def test_notebooks(path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells)
    assert any(
        "image/png" in output.get("data", {})
        for cell in NOTEBOOKS["run"](path).cells
        for output in cell.get("outputs", [])
    )


def script(name, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


def test_simulation_study(tmp_path):
    printed = script("simulation_study.py", "--series", "20", "--figure", tmp_path / "boxes.png")
    assert (
        printed.count("| stable 64 |") == 4
        and "| 0.9 |" in printed
        and (tmp_path / "boxes.png").exists()
    )


def test_case_study_gives_the_manuals_table(tmp_path):
    printed = script(
        "french_case_study.py", "--data", shared("france_stations.txt"), "--out-dir", tmp_path
    )
    assert "| BREST |" in printed and printed in (ROOT / "docs" / "case-study.md").read_text(
        encoding="utf-8"
    )
    assert len(list(tmp_path.glob("*.png"))) == 6


def test_goerlitz_example_gives_the_manuals_table(tmp_path):
    printed = script(
        "goerlitz_idf.py", shared("goerlitz_5min.nc"), "--figure", tmp_path / "idf.png"
    )
    assert printed.count("min |") == 4 and (tmp_path / "idf.png").exists()
    assert printed in (ROOT / "docs" / "design-rainfall.md").read_text(encoding="utf-8")
