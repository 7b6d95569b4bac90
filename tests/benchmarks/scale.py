"""Memory, growth and start-up of the command line. Needs 20 GB free in TMPDIR, and about 15 minutes.

pip install ".[benchmark]" && python tests/benchmarks/scale.py [daily] [hourly] [places]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import psutil
import xarray as xr
from scipy import special

from xstablesums import Smooth


def write(path, rows, years, steps_a_day=1, columns=400):
    """As models write: one compressed chunk a day."""
    rng = np.random.default_rng(0)
    steps, at_once = 365 * years * steps_a_day, 73 * steps_a_day
    wet = 0.4 if steps_a_day == 1 else 0.1
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": steps, "lat": rows, "lon": columns}.items():
            file.createDimension(name, size)
            spacing = 24 / steps_a_day if name == "time" else 0.1
            file.createVariable(name, "f8", [name])[:] = np.arange(size) * spacing
        file["time"].setncatts({"units": "hours since 1981-01-01", "calendar": "noleap"})
        chunks = (steps_a_day, rows, columns)
        rain = file.createVariable(
            "pr", "f4", ["time", "lat", "lon"], zlib=True, complevel=1, chunksizes=chunks
        )
        rain.units = "mm"
        for start in range(0, steps, at_once):
            chance = 1 - rng.random((at_once, rows, columns), "float32")
            rain[start : start + at_once] = 6 * special.boxcox(
                np.maximum(wet / chance, 1), np.float32(0.15)
            )
    return path


def measure(verb, path, *options):
    """Seconds, and the peak memory of all processes in GB."""
    command = [
        sys.executable,
        "-m",
        "xstablesums",
        verb,
        path,
        "-o",
        path.with_name("out.nc"),
        "--overwrite",
        *options,
    ]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak,
                sum(
                    each.memory_info().rss for each in [process, *process.children(recursive=True)]
                ),
            )
        time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1e9


def report(path, label, *options):
    seconds, peak = measure("fit", path, *options)
    with netCDF4.Dataset(path) as file:
        size = 4 * file["pr"].size / 1e9
    print(f"| {label} | {size:.1f} | {seconds:.0f} | {peak:.2f} |", flush=True)


def daily(folder):
    measure(
        "fit", write(folder / "small.nc", 1, 10), "--regions", "Neighbours(count=9)"
    )  # to compile
    report(write(folder / "rain.nc", 25, 40), "10,000 cells, 40 years")
    report(write(folder / "rain.nc", 25, 400), "10,000 cells, 400 years")
    path = write(folder / "rain.nc", 250, 40)
    report(path, "100,000 cells, 40 years")
    report(path, "the same with `Neighbours(count=9)`", "--regions", "Neighbours(count=9)")
    measure("fit", folder / "small.nc", "--regions", "Smooth()")
    report(path, "the same with `Smooth()`", "--regions", "Smooth()")


def hourly(folder):
    eight = ["--durations", "1h,2h,3h,6h,12h,24h,48h,72h"]
    measure("fit", write(folder / "small.nc", 1, 10, 24, 4), *eight)  # to compile
    report(
        write(folder / "rain.nc", 72, 30, 24, 80),
        "5,760 cells, 30 years of hours, 8 durations",
        *eight,
    )


def places(folder):
    """Those of a grid, kriged from 300 gauges with nine durations."""
    rng, hours = np.random.default_rng(0), np.geomspace(1, 256, 9).round()
    coords = {
        "time": pd.date_range("1991", periods=30, freq="YS"),
        "duration": pd.to_timedelta(hours, "h"),
    }
    maxima = xr.DataArray(
        rng.gumbel(40, 10, (30, 1, 300)) * (hours[:, None] / 24) ** 0.3,
        coords,
        [*coords, "station"],
    )
    maxima = maxima.assign_coords(
        {name: ("station", rng.uniform(40, 50, 300)) for name in ("lat", "lon")}
    )
    fit = maxima.assign_attrs(units="mm").stablesums.fit(method="yearly_maxima", regions=Smooth())
    fit.to_netcdf(folder / "atlas.nc")
    xr.Dataset(coords=dict.fromkeys(["lat", "lon"], np.linspace(40, 50, 1000))).to_netcdf(
        folder / "places.nc"
    )
    seconds, peak = measure("interpolate", folder / "atlas.nc", folder / "places.nc")
    size = (folder / "out.nc").stat().st_size / 1e9
    print(
        f"| `interpolate` to a million places by 9 durations | {size:.1f} written | {seconds:.0f} | {peak:.2f} |"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (daily, hourly, places)}
    print("| file | GB of data | seconds | peak GB |\n" + "|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
