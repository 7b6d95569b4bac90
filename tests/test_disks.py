"""A full disk, a cache that cannot be written, and names that a file cannot hold."""

import errno
from unittest.mock import Mock

import numba
import pytest
import xarray as xr
from numba.core.caching import IndexDataCacheFile
from support import shared

from xstablesums import tutorial
from xstablesums._compile import kernel
from xstablesums.cli.terminal import error_line
from xstablesums.files import writing

FULL = OSError(errno.ENOSPC, "No space left on device")


def doubled(number):
    return 2 * number


def test_kernel_runs_though_its_cache_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(IndexDataCacheFile, "save", save := Mock(side_effect=FULL))
    assert kernel(doubled)(2) == 4
    save.assert_called_once()


def test_tutorial_goes_on_without_its_cache(tmp_path, monkeypatch):
    table = shared("france_stations.txt")
    monkeypatch.setattr(
        "pooch.HTTPDownloader.__call__", lambda _, url, file, pup: file.write(table.read_bytes())
    )
    monkeypatch.setattr("pathlib.Path.write_bytes", Mock(side_effect=FULL))
    with pytest.warns(UserWarning, match="cache.*No space left"):
        rain = tutorial.france_stations(url="http://127.0.0.1/rain", cache=tmp_path)
    xr.testing.assert_equal(rain, tutorial.france_stations(table))


@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        (FULL, "space left on the disk"),
        (RuntimeError("NetCDF: HDF error"), "space left on the disk"),
        (RuntimeError("NetCDF: NC_MAX_NAME exceeded"), "another output"),
    ],
)
def test_failed_writing_names_its_cause(tmp_path, monkeypatch, fault, cure):
    monkeypatch.setattr(xr.Dataset, "to_netcdf", Mock(side_effect=fault))
    with pytest.raises(OSError, match=cure) as caught:
        writing.write(xr.Dataset(), tmp_path / "fit.nc", overwrite=False)
    assert error_line(caught.value).startswith("Cannot write")


def test_illegal_names_are_written_as_legal_ones(tmp_path):
    names = {"paved": "paved", "% paved": "paved_", "mm/h": "mm_h", "#": "unnamed"}
    places = xr.Dataset(coords={name: ("place", [name]) for name in names})
    with pytest.warns(UserWarning, match="cannot hold the name"):
        writing.write(places, tmp_path / "places.nc", overwrite=False)
    written = xr.load_dataset(tmp_path / "places.nc")
    assert {written[name].item(): name for name in written.coords} == names
