"""Time and memory of reading thirty years of 5-minute rows, beside pandas.read_csv on the same file in one run.

python tests/benchmarks/tables.py [rows] [columns]

Each reader runs in a process of its own, so that the peak of memory is its own. pandas leaves the times as text.
The part "columns" times tables of 1,000 and 10,000 gauges, whose ratio may be at most 12.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from xstablesums import open_gauges, simulate

TIMED = """
import json, re, sys, time
from pathlib import Path
import pandas, xstablesums
path, separator, reader = sys.argv[1:]
read = {"ours": lambda: xstablesums.open_gauges(path), "pandas": lambda: pandas.read_csv(path, sep=separator)}[reader]
seconds = []
for turn in range(5):
    start = time.perf_counter()
    read()
    seconds.append(time.perf_counter() - start)
    if turn == 0:
        peak = int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024
print(json.dumps([min(seconds), peak]))
"""


def layouts():
    """Each table with its separator."""
    times = pd.date_range("1991", "2021", freq="5min", inclusive="left")
    rain = (
        simulate.Rain(wet=0.05, memory=0.9, scale=0.1).sample(times.size, 1).values.ravel().round(2)
    )
    yield "time and rain", pd.DataFrame({"time": times, "rain": rain}), ","
    parts = {part: getattr(times, part) for part in ("year", "month", "day", "hour", "minute")}
    yield "five columns of time", pd.DataFrame(parts | {"rain": rain}), ","
    dwd = {
        "STATIONS_ID": "       1684",
        "MESS_DATUM": sum(
            part.astype(np.int64) * 100**place
            for place, part in enumerate(reversed(parts.values()))
        ),
        "QN_5min": "    3",
        "RS_IND_05": "   0",
        "RS_05": np.char.mod("%7.2f", rain),
        "eor": "eor",
    }
    yield "DWD's file", pd.DataFrame(dwd), ";"


def measured(path, separator, reader):
    command = [sys.executable, "-c", TIMED, path, separator, reader]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def rows():
    print(f"pandas {pd.__version__}")
    print("| layout | MB | seconds | times pandas | peak GB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rain.csv"
        for name, table, separator in layouts():
            table.to_csv(path, sep=separator, index=False)
            (seconds, peak), (theirs, _) = (
                measured(path, separator, each) for each in ("ours", "pandas")
            )
            size = path.stat().st_size / 1e6
            print(
                f"| {name} | {size:.0f} | {seconds:.2f} | {seconds / theirs:.1f} | {peak / 1e9:.2f} |"
            )


def columns():
    """In processor time, and in turns, so that other work on the machine weighs alike on both."""
    days = pd.date_range("2001", periods=100, name="date")
    seconds = {1000: [], 10_000: []}
    with tempfile.TemporaryDirectory() as folder:
        for count in seconds:
            rain = (
                simulate.Rain().sample(days.size, count).values.reshape(days.size, count).round(1)
            )
            table = pd.DataFrame(rain, days).add_prefix("G").add_suffix(" (mm)")
            table.to_csv(Path(folder) / f"{count}.csv")
        for count in list(seconds) * 3:
            start = time.process_time()
            open_gauges(Path(folder) / f"{count}.csv")
            seconds[count].append(time.process_time() - start)
    few, many = map(min, seconds.values())
    print(f"1,000 columns: {few:.2f} s; 10,000: {many:.2f} s; ratio {many / few:.1f}")
    assert many / few <= 12


if __name__ == "__main__":
    for part in sys.argv[1:] or ["rows", "columns"]:
        {"rows": rows, "columns": columns}[part]()
