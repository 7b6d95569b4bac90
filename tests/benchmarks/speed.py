"""Time a cell of 40 daily SON seasons beside the peers and the cost of reading it, in one run.

pip install ".[benchmark]" && python tests/benchmarks/speed.py
"""

import os
import tempfile
import time
import warnings
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import dask
import numpy as np
import xarray as xr
from lmoments3 import distr
from pyextremes import EVA
from xclim.indices import stats

from xstablesums import Neighbours, simulate

PERIODS = [20, 50, 100]


def autumns():
    """128 x 128 cells, made in strips to spare memory."""
    strips = (simulate.rain_grid(40, (16, 128), seed=seed).pr for seed in range(8))
    rain = xr.concat([strip.sel(time=strip.time.dt.season == "SON") for strip in strips], "lat")
    return rain.assign_coords(lat=rain.lat.copy(data=30 + 0.25 * np.arange(128)))


def ours(rain, threads=1, **settings):
    def run():
        with dask.config.set(num_workers=threads):
            return rain.stablesums.fit(season="SON", **settings).compute()

    return run, rain[0].size


def xclim(rain, method):
    def run():
        maxima = rain.resample(time="YS").max(keep_attrs=True)
        return stats.fa(
            maxima, PERIODS, distr.gev if method == "PWM" else "genextreme", "max", method
        ).compute()

    return run, rain[0].size


def pyextremes(rain):
    def run():
        model = EVA(rain.to_series().astype(float))
        model.get_extremes("BM", block_size="365.2425D", errors="ignore")
        model.fit_model()
        return model.get_summary(PERIODS, alpha=0.95)

    return run, 1


def main():
    warnings.simplefilter("ignore")
    rain = autumns()
    chunked = rain.chunk(lat=32, lon=64)
    with tempfile.TemporaryDirectory() as folder:
        rain.to_netcdf(path := Path(folder) / "rain.nc")
        cases = {
            "reading the file": (lambda: xr.load_dataset(path), rain[0].size),
            "xclim, maximum likelihood": xclim(rain[:, :8, :8], "ML"),
            "xclim, L-moments": xclim(rain, "PWM"),
            "pyextremes, with intervals": pyextremes(rain[:, 0, 0]),
            "default": ours(rain),
            "k=300, block_length=64": ours(rain, k=300, block_length=64, significance=0),
            "Neighbours(count=9)": ours(rain, regions=Neighbours(count=9)),
            "default on Dask, 1 thread": ours(chunked),
            "default on Dask, 2 threads": ours(chunked, threads=2),
        }
        best = dict.fromkeys(cases, np.inf)
        for _ in range(9):  # in turns, so that a slow spell of the machine meets every case
            for name, (run, cells) in cases.items():
                start = time.perf_counter()
                run()
                best[name] = min(best[name], (time.perf_counter() - start) / cells)
    likelihood, moments = best["xclim, maximum likelihood"], best["xclim, L-moments"]
    print(
        "| case | ms a cell | times xclim's likelihood | times its L-moments |\n|---|---|---|---|"
    )
    for name, seconds in best.items():
        print(
            f"| {name} | {1e3 * seconds:.3g} | {likelihood / seconds:.3g} | {moments / seconds:.3g} |"
        )
    print(
        f"Two threads over one: {best['default on Dask, 1 thread'] / best['default on Dask, 2 threads']:.2f}"
    )
    print(f"Neighbours over site by site: {best['Neighbours(count=9)'] / best['default']:.2f}")


if __name__ == "__main__":
    main()
