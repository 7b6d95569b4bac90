"""Time a cell of 40 daily SON seasons beside the peers and the cost of reading it, in one run.

pip install ".[benchmark]" && python tests/benchmarks/speed.py [PART ...]

The parts are peers, durations, questions, smooth, models, regions, cross_validation, screening, first_fit
and compiling.

``first_fit`` also times the checkout in XSTABLESUMS_EARLIER, if that is set, such as a worktree of the last release.
"""

import os
import subprocess
import sys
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
from scipy.optimize import minimize
from scipy.stats import genextreme
from xclim.indices import stats

from xstablesums import Neighbours, Smooth, Tiles, simulate
from xstablesums.estimator.screening import filled_steps, screen, with_years_compared
from xstablesums.estimator.screening.tallies import tallies_of
from xstablesums.reading.record import Reading, read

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


def nonstationary(rain):
    """The GEV of attribution studies, whose location and scale share one factor, without intervals."""

    def cost(parameters, maxima, covariate):
        shape, location, scale, slope = parameters
        factor = np.exp(slope * covariate)
        return genextreme.nnlf((shape, location, scale), maxima / factor) + np.log(factor).sum()

    def run():
        maxima = rain.resample(time="YS").max().values.reshape(40, -1).T.astype(float)
        covariate = np.linspace(-0.5, 0.5, 40)
        for row in maxima:
            minimize(cost, [-0.1, row.mean(), row.std(), 0], (row, covariate), "Nelder-Mead")

    return run, rain[0].size


def pyextremes(rain):
    def run():
        model = EVA(rain.to_series().astype(float))
        model.get_extremes("BM", block_size="365.2425D", errors="ignore")
        model.fit_model()
        return model.get_summary(PERIODS, alpha=0.95)

    return run, 1


def readable(number):
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")


def best_times(cases, turns):
    """Seconds a cell. The cases take turns, so that a slow spell of the machine meets them all."""
    best = dict.fromkeys(cases, np.inf)
    for _ in range(turns):
        for name, (run, cells) in cases.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], (time.perf_counter() - start) / cells)
    return best


def durations():
    """Eight durations of 30 years of hourly rain, beside a plain fit and beside reading the file."""
    hours = xr.date_range("1991", "2021", freq="h", inclusive="left")
    values = (
        simulate.Rain(wet=0.1, memory=0.9, scale=1).sample(hours.size, 256).values.astype("float32")
    )
    rain = xr.DataArray(
        values.reshape(-1, 16, 16), {"time": hours}, ("time", "y", "x"), "pr", {"units": "mm"}
    )
    eight = {"durations": ["1h", "2h", "3h", "6h", "12h", "24h", "48h", "72h"]}
    with tempfile.TemporaryDirectory() as folder, dask.config.set(num_workers=1):
        path = Path(folder) / "hourly.nc"
        rain.to_netcdf(
            path, encoding={"pr": {"zlib": True, "complevel": 1, "chunksizes": (24, 16, 16)}}
        )

        def from_file(threads):
            with (
                xr.open_dataset(path, chunks={"time": 8760}) as lazy,
                dask.config.set(num_workers=threads),
            ):
                return lazy.stablesums.fit(**eight).compute()

        runs = {
            "plain": rain.stablesums.fit,
            "eight": lambda: rain.stablesums.fit(**eight),
            "read": lambda: xr.load_dataset(path),
            "one thread": lambda: from_file(1),
            "two threads": lambda: from_file(2),
        }
        best = best_times({name: (run, 256) for name, run in runs.items()}, 5)
    print(
        f"Eight hourly durations over a plain fit, in memory: {best['eight'] / best['plain']:.2f}"
    )
    for threads in ("one thread", "two threads"):
        print(
            f"From a compressed file on {threads}, over reading it: {best[threads] / best['read']:.2f}"
        )


def questions():
    """Eight durations of 40 years of daily rain beside a plain fit, and each question beside its fit."""
    rain = simulate.rain_grid(40, (40, 40)).pr
    eight = {"durations": ["1D", "2D", "3D", "4D", "5D", "7D", "10D", "15D"]}
    with dask.config.set(num_workers=1):
        fit, warm = (rain.stablesums.fit(**eight, **more) for more in ({}, {"covariate": "year"}))
        runs = {
            "plain": rain.stablesums.fit,
            "eight": lambda: rain.stablesums.fit(**eight),
            "rarity": lambda: fit.stablesums.rarity(100),
            "change": lambda: fit.stablesums.change(fit),
            "attribution": lambda: warm.stablesums.attribution(100, 2020, 1981),
        }
        best = best_times({name: (run, 1) for name, run in runs.items()}, 5)
    print(f"Eight daily durations over a plain fit: {best['eight'] / best['plain']:.2f}")
    for name in ("rarity", "change", "attribution"):
        print(f"{name} over that fit: {best[name] / best['eight']:.2f}")


def smooth():
    """Forty years of daily rain, of autumns and of whole years. Large grids are made of shifted copies."""

    def cells(tile, count):
        copies = [tile.roll(time=365 * i + i // 40) for i in range(count // tile[0].size)]
        rain = xr.concat(copies, "lat")
        return rain.assign_coords(lat=rain.lat.copy(data=0.04 * np.arange(rain.lat.size)))

    whole = simulate.rain_grid(40, (10, 100)).pr
    autumn = whole.sel(time=whole.time.dt.season == "SON")
    small, large, years = cells(autumn, 20_000), cells(autumn, 200_000), cells(whole, 20_000)
    places, rng = large[0, :1000], np.random.default_rng(0)
    picked = {
        dim: xr.Variable("station", rng.integers(size, size=500))
        for dim, size in places.sizes.items()
    }
    with dask.config.set(num_workers=1):
        atlas = large.isel(picked).stablesums.fit(regions=Smooth())
        runs = {
            "plain autumns": small.stablesums.fit,
            "smooth autumns": lambda: small.stablesums.fit(regions=Smooth()),
            "plain years": years.stablesums.fit,
            "smooth years": lambda: years.stablesums.fit(regions=Smooth()),
            "large": lambda: large.stablesums.fit(regions=Smooth()),
            "plain places": large[:, :1000].stablesums.fit,
            "interpolate": lambda: atlas.stablesums.interpolate(places),
        }
        best = best_times({name: (run, 1) for name, run in runs.items()}, 3)
    for name in ("autumns", "years"):
        print(
            f"Smooth over a plain fit, 20,000 cells, {name}: {best[f'smooth {name}'] / best[f'plain {name}']:.2f}"
        )
    print(f"Ten times the cells: {best['large'] / best['smooth autumns']:.1f}")
    print(
        f"500 gauges to 100,000 places, over a plain fit of those: {best['interpolate'] / best['plain places']:.2f}"
    )


def models():
    """Ten models of 40 years on 24 x 24 cells: the covariate, and all that follows the fits."""
    runs = {f"m{seed}": simulate.rain_grid(40, (24, 24), seed=seed)[["pr"]] for seed in range(10)}
    archive, grid = xr.DataTree.from_dict(runs), runs["m0"].isel(time=0, drop=True)
    autumn = runs["m0"].sel(time=runs["m0"].time.dt.season == "SON")
    with dask.config.set(num_workers=1):
        fits = archive.stablesums.fit(covariate="year", durations="1D")
        cases = {
            "fit": lambda: archive.stablesums.fit(covariate="year", durations="1D"),
            "rest": lambda: (
                fits.stablesums.interpolate(grid)
                .stablesums.change(1981, at=[2000, 2010, 2020])
                .stablesums.synthesis()
            ),
        }
        for name, rain in {
            "years": xr.concat([runs["m0"]] * 4, "copy"),
            "autumns": xr.concat([autumn] * 8, "copy"),
        }.items():
            cases[f"plain {name}"] = rain.stablesums.fit
            cases[f"covariate {name}"] = lambda rain=rain: rain.stablesums.fit(covariate="year")
        best = best_times({name: (run, 1) for name, run in cases.items()}, 3)
    for name in ("years", "autumns"):
        print(
            f"A covariate over none, {name}: {best[f'covariate {name}'] / best[f'plain {name}']:.2f}"
        )
    print(f"interpolate, change and synthesis over the fits: {best['rest'] / best['fit']:.2f}")


def regions():
    """One curve for each tile of 100 cells, with a covariate, beside a plain fit of the same cells."""
    whole = simulate.rain_grid(40, (40, 50)).pr
    autumn = whole.sel(time=whole.time.dt.season == "SON")
    large = xr.concat([autumn] * 10, "lat")
    large = large.assign_coords(lat=large.lat.copy(data=0.1 * np.arange(400))).chunk(lat=40)
    options = {"regions": Tiles(lat=10, lon=10), "per_region": True, "covariate": "year"}
    runs = {}
    for name, rain in {
        "years": whole,
        "autumns": autumn,
        "lazy autumns": autumn.chunk(),
        "large": large,
    }.items():
        runs[f"plain {name}"] = lambda rain=rain: rain.stablesums.fit(durations="1D").compute()
        runs[name] = lambda rain=rain: rain.stablesums.fit(durations="1D", **options).compute()
    with dask.config.set(num_workers=1):
        best = best_times({name: (run, 1) for name, run in runs.items()}, 3)
    for name in ("years", "autumns", "large"):
        print(
            f"per_region with a covariate over a plain fit, {name}: {best[name] / best[f'plain {name}']:.2f}"
        )
    print(f"Ten times the cells: {best['large'] / best['lazy autumns']:.1f}")


def cross_validation():
    """Beside its fits: each method on the even and on the odd years."""
    rain, runs = simulate.rain_grid(40, (40, 50)).pr, {}

    def fits(methods, options):
        for method in methods:
            for parity in (0, 1):
                half = rain.isel(time=(rain.time.dt.year % 2 == parity).values)
                half.stablesums.fit(method=method, confidence=None, **options)

    cases = {
        "steps": {},
        "durations": {"durations": ["1D", "5D"]},
        "two methods": {},
        "one method": {},
    }
    for name, options in cases.items():
        methods = rain[:, :1, :1].stablesums.cross_validate(**options)["method"].values.tolist()
        chosen = {"one method": ["stable_sums"], "two methods": ["stable_sums", "buritica_naveau"]}
        methods = chosen.get(name, methods)
        runs[name] = lambda methods=methods, options=options: rain.stablesums.cross_validate(
            methods, **options
        )
        runs[f"fits {name}"] = lambda methods=methods, options=options: fits(methods, options)
    with dask.config.set(num_workers=1):
        best = best_times({name: (run, 1) for name, run in runs.items()}, 3)
    for name in cases:
        print(f"cross_validate over its fits, {name}: {best[name] / best[f'fits {name}']:.2f}")


def screening():
    """The tests for unread days, breaks and filled steps, over the rest of a plain fit. One pass in four is theirs."""
    rain = simulate.rain_grid(40, (40, 50)).pr
    series = screen(
        rain.values.reshape(-1, 2000).T.copy(), read(rain, Reading()).samples[0].timeline
    )
    found = tallies_of(series.values)
    runs = {
        "fit": rain.stablesums.fit,
        "tallies": lambda: tallies_of(series.values),
        "years": lambda: with_years_compared(series, None, False),
        "steps": lambda: filled_steps.have_lines_and_repeats(series, found),
    }
    with dask.config.set(num_workers=1):
        best = best_times({name: (run, 1) for name, run in runs.items()}, 7)
    added = best["years"] + best["steps"] + best["tallies"] / 4
    print(f"Those tests add {added / (best['fit'] - added):.1%} to a plain fit")


def first_fit():
    """A small fit from the shell with an empty cache of kernels, and again with a full one."""
    checkouts = {
        "this": Path(__file__).parents[2],
        "earlier": os.environ.get("XSTABLESUMS_EARLIER"),
    }
    seconds = {name: [] for name, checkout in checkouts.items() if checkout}
    with tempfile.TemporaryDirectory() as folder:
        simulate.rain_grid(10, (4, 4))[["pr"]].to_netcdf(f"{folder}/rain.nc")
        command = [
            sys.executable,
            *["-m", "xstablesums", "fit", "rain.nc", "-o", "fit.nc", "--overwrite"],
        ]
        for turn in range(3):
            for name, times in seconds.items():
                cache = {
                    "NUMBA_CACHE_DIR": f"{folder}/{name}{turn}",
                    "PYTHONPATH": str(checkouts[name]),
                }
                for _ in range(2):
                    start = time.perf_counter()
                    subprocess.run(
                        command, cwd=folder, env=os.environ | cache, check=True, capture_output=True
                    )
                    times.append(time.perf_counter() - start)
    for name, times in seconds.items():
        print(
            f"Small fit, {name} checkout: {min(times[::2]):.1f} s at first, {min(times[1::2]):.1f} s later"
        )
    if "earlier" in seconds:
        print(
            f"The first over the earlier one's: {min(seconds['this'][::2]) / min(seconds['earlier'][::2]):.2f}"
        )


def cpu_seconds(command, **options):
    before = os.times()
    subprocess.run(command, check=True, capture_output=True, **options)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def compiling():
    """The CPU time of small fits from the shell, each with an empty cache of kernels and then with a full one."""
    cases = ["", "--durations 1D,5D", "--durations 1D,5D --regions Smooth() --covariate year"]
    print("| options | first run | later runs |\n|---|---|---|")
    for options in cases:
        with tempfile.TemporaryDirectory() as folder:
            simulate.rain_grid(20, (4, 4))[["pr"]].to_netcdf(f"{folder}/rain.nc")
            arguments = f"-m xstablesums fit rain.nc -o fit.nc --overwrite {options}".split()
            env = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
            first, later = (
                cpu_seconds([sys.executable, *arguments], cwd=folder, env=env) for _ in range(2)
            )
        print(f"| {options or 'none'} | {first:.0f} | {later:.0f} |")


def peers():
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
            "SciPy, GEV with a covariate": nonstationary(rain[:, :2, :4]),
            "default on Dask, 1 thread": ours(chunked),
            "default on Dask, 2 threads": ours(chunked, threads=2),
        }
        best = best_times(cases, 7)
    likelihood, moments = best["xclim, maximum likelihood"], best["xclim, L-moments"]
    print(
        "| case | ms a cell | times xclim's likelihood | times its L-moments |\n|---|---|---|---|"
    )
    for name, seconds in best.items():
        print(
            f"| {name} | {readable(1e3 * seconds)} | {readable(likelihood / seconds)} | {readable(moments / seconds)} |"
        )
    print(
        f"Two threads over one: {best['default on Dask, 1 thread'] / best['default on Dask, 2 threads']:.2f}"
    )
    print(f"Neighbours over site by site: {best['Neighbours(count=9)'] / best['default']:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        part.__name__: part
        for part in (
            peers,
            durations,
            questions,
            smooth,
            models,
            regions,
            cross_validation,
            screening,
            first_fit,
            compiling,
        )
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
