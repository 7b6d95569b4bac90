"""Memory, growth and start-up of the command line. Needs 20 GB free in TMPDIR, and about 15 minutes.

pip install ".[benchmark]" && python tests/benchmarks/scale.py
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import netCDF4
import numpy as np
import psutil
from scipy import special


def write(path, rows, years):
    """As models write: one compressed chunk a time step."""
    rng = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": 365 * years, "lat": rows, "lon": 400}.items():
            file.createDimension(name, size)
            file.createVariable(name, "f8", [name])[:] = np.arange(size) * (
                1 if name == "time" else 0.1
            )
        file["time"].setncatts({"units": "days since 1981-01-01", "calendar": "noleap"})
        rain = file.createVariable(
            "pr", "f4", ["time", "lat", "lon"], zlib=True, complevel=1, chunksizes=(1, rows, 400)
        )
        rain.units = "mm day-1"
        for start in range(0, 365 * years, 73):
            chance = 1 - rng.random((73, rows, 400), "float32")
            rain[start : start + 73] = 6 * special.boxcox(
                np.maximum(0.4 / chance, 1), np.float32(0.15)
            )
    return path


def measure(path, *options, **environment):
    """Seconds, and the peak memory of all processes in GB."""
    command = [
        sys.executable,
        "-m",
        "xstablesums",
        "fit",
        path,
        "-o",
        path.with_name("out.nc"),
        "--overwrite",
        *options,
    ]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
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


def main(folder):
    small, cache = write(folder / "small.nc", 1, 10), {"NUMBA_CACHE_DIR": str(folder / "cache")}
    print(
        f"Small fit: {measure(small, **cache)[0]:.1f} s at first, {measure(small, **cache)[0]:.1f} s later"
    )
    print("| cells | years | regions | GB of data | seconds | peak GB |\n" + "|---" * 6 + "|")
    for rows, years in [(25, 40), (25, 400), (250, 40)]:
        path = write(folder / "rain.nc", rows, years)
        for regions in [[]] + [["--regions", "Neighbours(count=9)"]] * (rows == 250):
            measure(small, *regions, **cache)
            seconds, peak = measure(path, "--memory-limit", "2GB", *regions, **cache)
            size = rows * 400 * years * 365 * 4 / 1e9
            print(
                f"| {rows * 400:,} | {years} | {''.join(regions[1:])} | {size:.1f} | {seconds:.0f} | {peak:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
