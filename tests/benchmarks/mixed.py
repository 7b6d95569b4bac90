"""Annual maxima of several durations, fitted together and apart, on the Canadian gauges with 20 years or more.

python tests/benchmarks/mixed.py

With XSTABLESUMS_EARLIER set to another checkout, it also times a fit of all 596 gauges by 9 durations in both.
"""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from skill import DATA, header, row

from xstablesums import Smooth

OPTIONS = {"method": "yearly_maxima", "return_periods": [10, 50, 200], "confidence": None}
SHOWN = ["10min", "1h", "12h"]


def together(maxima, **options):
    return maxima.stablesums.fit(**options, **OPTIONS).return_level


def apart(maxima, **options):
    parts = [
        maxima.isel(duration=[i]).stablesums.fit(**options, **OPTIONS)
        for i in range(maxima.duration.size)
    ]
    if options:  # a gauge without that duration is a place between the others
        parts = [each.stablesums.interpolate(maxima.isel(duration=0, drop=True)) for each in parts]
    return xr.concat([each.return_level for each in parts], "duration")


def losses(kept, unseen, **options):
    """Together and apart, where both answer."""
    levels = xr.concat([fit(kept, **options) for fit in (together, apart)], "way")
    residual = (unseen - levels.where(levels.notnull().all("way"))) / unseen.median("time")
    return (residual * (1 - 1 / levels.return_period - (residual < 0))).sum(["time", "station"])


_TIMED = """
import sys, time, warnings, xarray, xstablesums
warnings.simplefilter("ignore")
maxima = xarray.load_dataset(sys.argv[1], decode_timedelta=True).maximum
for regions in (None, None, None, xstablesums.Smooth(), xstablesums.Smooth()):
    start = time.perf_counter()
    maxima.stablesums.fit(method="yearly_maxima", regions=regions)
    print(time.perf_counter() - start)
"""


def speed(earlier):
    def seconds(checkout):
        command = [sys.executable, "-P", "-c", _TIMED, DATA / "canada_maxima.nc"]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        runs = [subprocess.check_output(command, env=environment).split() for _ in range(3)]
        return np.array(runs, float).min(axis=0)

    first, _, again, _, smooth = seconds(Path(__file__).parents[2]) / seconds(earlier)
    print(
        f"Time over the earlier checkout's: first fit {first:.2f}, later ones {again:.2f}, Smooth {smooth:.2f}"
    )


def main():
    whole = xr.load_dataset(DATA / "canada_maxima.nc", decode_timedelta=True).maximum
    whole = whole.isel(
        station=whole.sel(duration=["1h", "24h"]).count("time").min("duration") >= 20
    )
    has_hour = whole.sel(duration="1h", drop=True).notnull()
    is_recent = has_hour.sum("time") - has_hour.cumsum("time") < 10
    is_recording = xr.DataArray(np.arange(whole.station.size) % 3 == 0, dims="station")
    mixed = whole.where((whole.duration == whole.duration[-1]) | (is_recording & is_recent))
    even, odd = whole[{"time": slice(0, None, 2)}], whole[{"time": slice(1, None, 2)}]
    cases = {
        "each gauge, ten years": losses(mixed, whole.where(mixed.isnull())),
        "`Smooth`, at the daily gauges": losses(
            mixed, whole.where(~is_recording), regions=Smooth()
        ),
        "each gauge, alternate years of all durations": losses(even, odd) + losses(odd, even),
    }
    header("loss together/apart at 10, 50, 200 years", *SHOWN)
    for name, (ours, theirs) in (
        (name, each.transpose("way", ...)) for name, each in cases.items()
    ):
        row(
            name,
            *(
                ", ".join(f"{x:.2f}" for x in (ours / theirs).sel(duration=each).values)
                for each in SHOWN
            ),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
    if earlier := os.environ.get("XSTABLESUMS_EARLIER"):
        speed(earlier)
