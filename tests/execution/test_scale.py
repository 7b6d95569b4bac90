import gc
import os
import shutil
import signal
import tempfile
import time
from types import SimpleNamespace

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, futures_of
from support import run, same_levels

from xstablesums import Neighbours, Smooth, Tiles, memory_limit, simulate
from xstablesums.execution import chunks

RULES = [None, Tiles(lat=3, lon=3), Neighbours(count=9)]


@pytest.fixture(scope="module")
def rain():
    return simulate.rain_grid(12, (12, 14)).pr


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("regions", RULES, ids=repr)
def test_graph_grows_with_chunks_not_cells(rain, regions):
    def tasks(side):
        coords = {"time": rain.time, "lat": np.linspace(0, 9, side), "lon": np.linspace(0, 9, side)}
        empty = xr.DataArray(
            da.zeros((len(rain), side, side), chunks=(365, side // 2, side // 2)), coords
        )
        return len(empty.stablesums.fit(season="SON", regions=regions).__dask_graph__())

    assert tasks(120) <= tasks(8)


@pytest.mark.parametrize("regions", RULES, ids=repr)
@pytest.mark.parametrize("spill", [False, True])
def test_each_chunk_is_read_once_and_only_in_season(rain, regions, spill, tmp_path):
    reads = []

    def read(block, block_id=None):
        reads.append(block_id)
        return block

    lazy = rain.copy(data=rain.chunk(time=10).data.map_blocks(read, meta=rain.values[:0]))
    with memory_limit("2MB", tmp_path) if spill else dask.config.set({"array.chunk-size": "100kB"}):
        fit = lazy.stablesums.fit(season=["DJF", "SON"], regions=regions)
        assert fit.status.data.npartitions > 8
        fit = fit.compute()
        assert bool(list(tmp_path.glob("*/*/*"))) == spill
    assert len(set(reads)) == len(reads) < 0.6 * lazy.data.npartitions and not list(
        tmp_path.iterdir()
    )
    xr.testing.assert_allclose(
        fit, rain.stablesums.fit(season=["DJF", "SON"], regions=regions), rtol=1e-10
    )


def test_memory_limit_on_the_command_line(rain, tmp_path):
    rain.to_netcdf(tmp_path / "in.nc", encoding={"pr": {"zlib": True, "chunksizes": (1, 12, 14)}})
    assert (
        run(
            "fit",
            tmp_path / "in.nc",
            "-o",
            tmp_path / "out.nc",
            "--memory-limit",
            "8MB",
            "--workers",
            "2",
        ).exit_code
        == 0
    )
    same_levels(xr.load_dataset(tmp_path / "out.nc"), rain.stablesums.fit(), rtol=1e-10)


def test_scheduler_on_the_command_line(rain, client, tmp_path):
    rain.to_netcdf(tmp_path / "in.nc")
    with dask.config.set({"array.chunk-size": "500kB"}):
        result = run(
            "fit",
            tmp_path / "in.nc",
            "-o",
            tmp_path / "out.nc",
            "--scheduler",
            client.scheduler.address,
            "--regions",
            "Tiles(lat=5)",
        )
    assert result.exit_code == 0, result.output
    same_levels(
        xr.load_dataset(tmp_path / "out.nc"), rain.stablesums.fit(regions=Tiles(lat=5)), rtol=1e-10
    )
    assert any(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("method", ["tasks", "p2p"])
def test_cluster_survives_a_killed_worker(rain, client, method):
    def slowly(block):
        time.sleep(0.1)
        return block

    client.wait_for_workers(2, timeout=60)
    lazy = rain.copy(data=rain.chunk(time=150).data.map_blocks(slowly, meta=rain.values[:0]))
    with dask.config.set({"array.chunk-size": "300kB", "array.rechunk.method": method}):
        fit = lazy.stablesums.fit(regions=Neighbours(count=9))
    victim, pid = client.run(os.getpid).popitem()
    fit, deadline = client.persist(fit), time.monotonic() + 60
    while not client.has_what().get(victim) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not all(future.done() for future in futures_of(fit))
    os.kill(pid, signal.SIGKILL)
    xr.testing.assert_allclose(
        fit.compute(scheduler=client), rain.stablesums.fit(regions=Neighbours(count=9)), rtol=1e-10
    )


@pytest.fixture
def small_machine(monkeypatch, tmp_path):
    monkeypatch.setattr(chunks, "_USUAL_LIMIT", 2 * 10**6)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return simulate.rain_grid(10, (8, 8)).chunk(time=200)


def test_a_large_fit_goes_through_scratch_files_unasked(small_machine, tmp_path):
    lazy = small_machine.stablesums.fit(season=["DJF", "MJJASO"], regions=Neighbours(count=4))
    found = lazy.compute()
    assert len(list(tmp_path.glob("*/*"))) > 2
    same_levels(lazy.compute(), found)
    same_levels(
        found,
        small_machine.compute().stablesums.fit(
            season=["DJF", "MJJASO"], regions=Neighbours(count=4)
        ),
    )
    del lazy
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_small_fit_and_a_cluster_need_no_scratch_files(small_machine, tmp_path):
    small = small_machine.isel(lat=[0]).stablesums.fit()
    with dask.config.set(scheduler="dask.distributed"):
        on_cluster = small_machine.stablesums.fit()
    assert small.chunks and on_cluster.chunks and not list(tmp_path.iterdir())


def test_without_room_it_says_so_and_goes_on(small_machine, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    with pytest.warns(UserWarning, match="no room for .* set TMPDIR"):
        lazy = small_machine.stablesums.fit()
    same_levels(lazy.compute(), small_machine.compute().stablesums.fit())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("regions", [None, Smooth()], ids=str)
def test_dask_computes_a_result_alone_or_with_others(rain, regions):
    fit = rain.chunk(lat=3).stablesums.fit(regions=regions, covariate="year")
    lazy = fit, fit.stablesums.return_level(10), fit.stablesums.change(1985)
    for found, each in zip(dask.compute(*lazy), lazy, strict=True):
        xr.testing.assert_equal(found, dask.compute(each)[0])
