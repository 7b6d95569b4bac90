"""The command gives what ``cross_validate`` gives, and sums it up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import run

METHODS = ["stable_sums", "buritica_naveau", "block_maxima"]


@pytest.fixture
def rain(stations, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations.pr[{"station": 0}] = np.nan
    stations.pr.loc[{"station": "B", "time": slice("1993", None)}] = np.nan
    stations.to_netcdf("rain.nc")
    return stations


def test_scores_and_summary(rain):
    given = "cross-validate", "rain.nc", "--methods", ",".join(METHODS), "--return-periods", "5,20"
    printed = run(*given, "-o", "scores.nc").output
    scores = rain.stablesums.cross_validate(METHODS, return_periods=[5, 20])
    np.testing.assert_allclose(xr.load_dataset("scores.nc").loss, scores.loss)

    at_20 = scores.sel(return_period=20)
    rows = [line.split() for line in printed.splitlines()]
    for method in METHODS:
        pair = at_20.loss.sel({"method": [METHODS[0], method]})
        common = at_20.where(pair.notnull().all("method"), drop=True)
        total = common.sum("station")
        own = total.sel({"method": method})
        alone = at_20.sel({"method": method}).sum("station")
        share = at_20.loss.sel({"method": method}).notnull().mean()
        numbers = (
            own.loss / total.loss.sel({"method": METHODS[0]}),
            alone.exceedances_seen / alone.exceedances_expected,
            share,
        )
        written = [f"{float(each):.2f}" for each in numbers]
        assert ["20", method, *written, str(common.sizes["station"])] in rows

    assert run(*given, "-o", "scores.csv").exit_code == 0
    table = pd.read_csv("scores.csv", comment="#").set_index(list(scores.loss.dims))
    np.testing.assert_allclose(
        table.loss[scores.loss.to_series().index], scores.loss.values.ravel(), rtol=1e-3
    )
    assert {"good", "no_data"} <= set(table.status)


@pytest.mark.parametrize(
    ("options", "code", "said"),
    [
        ("--methods gpd", 2, "Unknown method 'gpd'"),
        ("--methods buritica_naveau --counting years", 1, "method='buritica_naveau'"),
    ],
)
def test_refusals(rain, options, code, said):
    result = run("cross-validate", "rain.nc", "-o", "scores.nc", *options.split())
    assert result.exit_code == code and said in result.stderr


def test_one_gauge(rain):
    rain.sel(station="C").to_netcdf("one.nc")
    printed = run("cross-validate", "one.nc", "-o", "one.csv", "--methods", "stable_sums").output
    assert printed.split()[-2:] == ["1.00", "1"]
