"""The manual's recipes, run on files like those that they name."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from support import ROOT, blocks, same_levels

from xstablesums import simulate


def test_recipes(grid, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gauge = grid.pr[:, 0, 0].astype(float).round(1)
    gauge.to_series().rename_axis("date").rename("rain").to_csv("gauge.csv")
    flux = (grid.pr / 86400).assign_attrs(units="kg m-2 s-1", standard_name="precipitation_flux")
    flux.sel(time=slice("1990")).to_netcdf("pr_day_1981.nc")
    flux.sel(time=slice("1991", None)).to_netcdf("pr_day_1991.nc")
    pd.DataFrame({"year": range(1981, 2001), "hadcrut5": np.linspace(0, 1, 20)}).to_csv(
        "gmst.csv", index=False
    )
    values = simulate.Rain(wet=0.1, memory=0.8, scale=1).sample(24 * 4000).values
    time = xr.date_range("2001-01-01T01", periods=values.size, freq="h")
    hours = xr.DataArray(values, {"time": time}, name="pr", attrs={"units": "mm"})
    hours.to_netcdf("hourly.nc")
    accumulated = values.reshape(-1, 24).cumsum(axis=1).ravel() / 1000
    xr.DataArray(accumulated, {"valid_time": time}, name="tp", attrs={"units": "m"}).to_netcdf(
        "era5_land.nc"
    )

    temperature = (280 + 0.1 * grid.time.dt.year + 0 * grid.pr).drop_attrs(deep=False)
    grid.assign(tasmax=temperature).to_netcdf("model.nc")

    made = {}
    exec("\n".join(blocks(ROOT / "docs" / "recipes.md", "python")), made)
    plt.close("all")

    design = gauge.stablesums.fit(durations=["1D", "2D", "5D"], return_periods=[2, 10, 100])
    same_levels(made["design"].squeeze("station"), design)
    same_levels(made["rx5day"], grid.stablesums.fit(durations="5D", return_periods=20), rtol=1e-4)
    same_levels(made["era5"], hours[1:].stablesums.fit(durations=["1h", "24h"]), rtol=1e-5)
    assert (made["idf"].status == 0).all() and made["warm"].scaling.notnull().all()
    assert made["local"].scaling.notnull().all()
