"""The command gives what Python gives, and its errors name the files."""

import os
import tempfile

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run, same_levels

from xstablesums import simulate


@pytest.fixture(scope="module")
def rain():
    row = simulate.rain_grid(20, (1, 3), seed=2)[["pr"]].isel(lat=0, drop=True)
    return (
        row.rename(lon="station").drop_vars("station").assign(station_id=("station", [71, 9, 30]))
    )


@pytest.fixture
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


pytestmark = pytest.mark.usefixtures("_in_scratch")


def fitted(*arguments):
    result = run("fit", *arguments, "-o", "out.nc", "--overwrite")
    assert result.exit_code == 0, result.output
    return xr.load_dataset("out.nc")


def refused(*arguments, output="out.nc"):
    result = run("fit", *arguments, "-o", output)
    assert result.exit_code == 1
    return result.stderr


def test_splitting_and_reordering_change_nothing(rain):
    expected = rain.stablesums.fit(season="SON")

    @settings(max_examples=5)
    @given(cut=st.integers(1, 7000), order=st.permutations(range(3)), backwards=st.booleans())
    def check(cut, order, backwards):
        parts = [rain.isel(time=slice(cut)), rain.isel(time=slice(cut, None))]
        first, later = parts[::-1] if backwards else parts
        with tempfile.TemporaryDirectory() as folder:
            first.to_netcdf(f"{folder}/a.nc")
            later.isel(station=order).to_netcdf(f"{folder}/b.nc")
            same_levels(fitted(f"{folder}/a.nc", f"{folder}/b.nc", "--season", "SON"), expected)

    check()


def test_errors_name_the_files(rain):
    rain.isel(time=slice(100)).to_netcdf("a.nc")
    rain.isel(time=slice(100, 200)).to_netcdf("b.nc")
    rain.isel(time=slice(199, 300)).to_netcdf("c.nc")
    rain.rename(pr="snow").to_netcdf("d.nc")
    assert "b.nc and c.nc: 'time' has 1 duplicate" in refused("a.nc", "b.nc", "c.nc")
    assert "d.nc: " in refused("a.nc", "d.nc")
    assert "a.nc: " in refused("a.nc")


def test_forecast_steps_are_refused_as_in_python(rain):
    split = rain.expand_dims(step=np.array([12, 24], "timedelta64[h]").astype("timedelta64[ns]"))
    split.to_netcdf("in.nc")
    with pytest.raises(ValueError, match="forecast"):
        split.stablesums.fit()
    assert "forecast" in refused("in.nc")


def test_groups_inherit_their_coordinates(rain):
    rain.drop_vars("pr").to_netcdf("in.nc")
    bare = rain[["pr"]].drop_vars("time")
    bare.to_netcdf("in.nc", mode="a", group="a/gauges")
    expected = rain.stablesums.fit()
    same_levels(fitted("in.nc"), expected)
    (2 * bare).to_netcdf("in.nc", mode="a", group="radar")
    message = refused("in.nc", output="other.nc")
    assert "a/gauges/pr" in message and "radar/pr" in message
    same_levels(fitted("in.nc", "--variable", "radar/pr"), expected, rtol=1e-4, factor=2)


@pytest.mark.parametrize("replaced", ["in.nc", "mask.nc"])
def test_batch_sees_new_bytes_of_equal_size_and_time(rain, replaced):
    def save(data, name):
        data.to_netcdf(name)
        os.utime(name, (1e9, 1e9))

    files = {"in.nc": rain, "mask.nc": xr.Dataset({"basin": ("station", [1, 1, 2])})}
    for name, data in files.items():
        save(data, name)
    command = ["batch", "in.nc", "--out-dir", "out", "--regions", "mask.nc"]
    assert "1 written" in run(*command).stdout
    assert "1 skipped" in run(*command).stdout
    save(files[replaced].isel(station=[2, 1, 0]), replaced)
    assert "1 written" in run(*command).stdout


@pytest.mark.parametrize("suffix", [".txt", ".tif", ".grib2", ".XLSX", ".tsv"])
def test_other_formats_are_refused_before_reading(suffix):
    assert ".zarr" in refused("absent.nc", output=f"out{suffix}")


def test_files_on_other_poles_are_refused(rain):
    for name, steps, pole in [("a.nc", slice(100), 39.25), ("b.nc", slice(100, None), 43.0)]:
        attrs = {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": pole,
        }
        rain.isel(time=steps).assign(crs=((), 0, attrs)).to_netcdf(name)
    assert "grid_north_pole_latitude" in refused("a.nc", "b.nc")
