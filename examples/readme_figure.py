"""The README's figure: design rainfall at a gauge, a map from a model, and the effect of warming.

python examples/readme_figure.py DATA_FOLDER [--figure docs/figures/readme.png]

The folder holds goerlitz_5min.nc, cordex_iberia_djf.nc and CanESM2_1950-2100.nc.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes

import xstablesums  # noqa: F401  (adds .stablesums)

DURATIONS = ["5min", "15min", "1h", "3h", "6h", "24h", "72h"]
PERIODS = [2, 10, 100]


def design_rainfall(folder: Path, ax: Axes) -> None:
    rain = xr.load_dataset(folder / "goerlitz_5min.nc")
    fit = rain.stablesums.fit(durations=DURATIONS, return_periods=PERIODS, units="mm")
    fit.stablesums.plot.idf(ax=ax)
    ax.set_title("Görlitz gauge\nall year, counted by years", fontsize="medium")


def model_map(folder: Path, ax: Axes) -> None:
    rain = xr.load_dataset(folder / "cordex_iberia_djf.nc")
    fit = rain.stablesums.fit(season="DJF", durations="1D", units="mm")
    fit.stablesums.plot.map(return_period=50, cmap="YlGnBu", ax=ax)
    ax.set_title("Iberia in CORDEX\nDJF, rain in 24 h, counted by years", fontsize="medium")


def warming(folder: Path, ax: Axes) -> None:
    model = xr.load_dataset(folder / "CanESM2_1950-2100.nc").sel(location="Vancouver")
    yearly = model.tasmax.groupby("time.year").mean()
    smooth = yearly.rolling(year=21, center=True, min_periods=1).mean()
    anomaly = smooth - smooth.sel(year=slice(1950, 1979)).mean("year")
    anomaly = anomaly.rename("local warming").assign_attrs(units="K")
    fit = model.pr.stablesums.fit(covariate=anomaly, durations="1D", return_periods=PERIODS)
    fit.stablesums.plot.covariate(observed=model.pr, covariate=anomaly, ax=ax)
    ax.set_ylim(top=1.15 * ax.get_ylim()[1])  # room for the legend
    percent = fit.scaling.item()
    title = f"Vancouver in CanESM2: {percent:+.1f}% per K\nall year, rain in 24 h, counted by years"
    ax.set_title(title, fontsize="medium")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figure", type=Path, default=Path("docs/figures/readme.png"))
    arguments = parser.parse_args()
    plt.rcParams["font.size"] = 9
    figure, axes = plt.subplots(
        1, 3, figsize=(11, 4), width_ratios=[1, 1.3, 1], layout="constrained"
    )
    for draw, ax in zip((design_rainfall, model_map, warming), axes, strict=True):
        draw(arguments.folder, ax)
    figure.savefig(arguments.figure, dpi=110)
