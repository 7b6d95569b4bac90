"""A design table and its curves, from 5 minutes to 3 days, for one gauge with 5-minute steps.

python examples/goerlitz_idf.py goerlitz_5min.nc --figure idf.png

The Görlitz gauge is the Deutscher Wetterdienst's. Any file with one series of that step will do.
"""

import argparse

import xarray as xr

import xstablesums  # noqa: F401  (adds .stablesums)

DURATIONS = ["5min", "10min", "15min", "30min", "1h", "2h", "6h", "12h", "24h", "48h", "72h"]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path")
parser.add_argument("--figure", help="Where to save the curves.")
arguments = parser.parse_args()

rain = xr.load_dataset(arguments.path).squeeze()
idf = rain.stablesums.fit(durations=DURATIONS, return_periods=[2, 10, 100], units="mm")

print("| duration | 2 years | 10 years | 100 years |\n|---|---|---|---|")
for duration in DURATIONS:
    row = idf.sel(duration=duration)
    cells = zip(row.return_level, row.return_level_lower, row.return_level_upper, strict=True)
    print(
        f"| {duration} |",
        " | ".join("{:.1f} ({:.0f} to {:.0f})".format(*cell) for cell in cells),
        "|",
    )

if arguments.figure:
    idf.stablesums.plot.idf().figure.savefig(arguments.figure, dpi=110)
