"""A wrong predictor, joined and masked fits, and many places."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import cautions, no_computing, real, same_levels

from xstablesums import Smooth, simulate
from xstablesums.analyses.atlas import kriged_fit

RULE = {"regions": Smooth("height"), "method": "yearly_maxima", "return_periods": 50}
PLACES = xr.Dataset(
    coords={
        "lat": ("place", [50.4, 51, 51.5]),
        "lon": ("place", [0.5, 1.5, 1]),
        "height": ("place", [150, 800, 1400]),
    }
)


def hills(count=30):
    """Maxima that gain 5% for each 100 m. The last gauge is the highest."""
    rng = np.random.default_rng(0)
    height = np.sort(rng.uniform(100, 1500, count))
    hours = xr.DataArray([1, 6, 24], {"duration": ["1h", "6h", "24h"]})
    depths = xr.DataArray(
        rng.gumbel(40, 10, (40, count)) * np.exp(height / 2000), dims=("time", "station")
    )
    positions = {"lat": 50 + 2 * rng.random(count), "lon": 2 * rng.random(count), "height": height}
    maxima = (depths * (hours / 24) ** 0.3).assign_coords(
        time=pd.date_range("1981", periods=40, freq="YS")
    )
    return maxima.assign_coords(
        {name: ("station", x) for name, x in positions.items()}
    ).assign_attrs(units="mm")


@pytest.mark.parametrize("count", [12, 30])
@pytest.mark.parametrize("wrong", [9999, 4900, -1490, 8e6])
def test_one_wrong_predictor_is_flagged_and_moves_no_place(wrong, count):
    clean = hills(count).sel(duration="24h")
    damaged = clean.assign_coords(height=clean.height.where(clean.station < count - 1, wrong))
    fit, expected = (each.stablesums.fit(**RULE) for each in (damaged, clean))
    assert ["predictor_out_of_range" in each for each in cautions(fit)] == [False] * (count - 1) + [
        True
    ]
    same_levels(
        fit.stablesums.interpolate(PLACES),
        clean[:, :-1].stablesums.fit(**RULE).stablesums.interpolate(PLACES),
        rtol=0.1,
    )
    np.testing.assert_allclose(fit.return_level, expected.return_level, rtol=0.2)


def test_a_summit_whose_rain_bears_it_out_keeps_its_height():
    maxima = hills().sel(duration="24h")
    rise = xr.where(maxima.station == 29, 1500, 0)
    summit = (
        (maxima * np.exp(rise / 2000))
        .assign_coords(height=maxima.height + rise)
        .assign_attrs(units="mm")
    )
    assert not any(
        "predictor_out_of_range" in each for each in cautions(summit.stablesums.fit(**RULE))
    )


@pytest.mark.parametrize(
    "name", ["texas_daily.nc", "california_daily.nc", "florida_daily.nc", "canada_maxima.nc"]
)
def test_real_elevations_are_credible(name):
    rain = real(name).isel(duration=-1, missing_dims="ignore")
    fit = rain.stablesums.fit(regions=Smooth("elevation"), method="yearly_maxima")
    assert not any("predictor_out_of_range" in each for each in cautions(fit))


@pytest.mark.parametrize(
    "parts", [[["1h"], ["24h"]], [["6h"], ["1h", "24h"]], [["1h", "6h"], ["24h"]]], ids=str
)
@pytest.mark.parametrize("units", ["mm", "mm/h"])
def test_fits_joined_along_duration_interpolate_as_their_parts(parts, units):
    fits = [hills(12).stablesums.fit(durations=each, units=units, **RULE) for each in parts]
    expected = xr.concat([each.stablesums.interpolate(PLACES) for each in fits], "duration")
    joined = xr.concat(fits, "duration", data_vars="all", join="outer")
    same_levels(joined.stablesums.interpolate(PLACES), expected)
    with no_computing():
        lazy = joined.chunk().assign_coords(joined.coords).stablesums.interpolate(PLACES)
    same_levels(lazy.stablesums.return_level(50), expected)


def test_a_masked_fit_interpolates_as_its_selection():
    fit = hills().stablesums.fit(**RULE)
    kept = fit.station % 5 > 0
    same_levels(
        fit.where(kept).stablesums.interpolate(PLACES),
        fit.isel(station=kept).stablesums.interpolate(PLACES),
    )


def test_each_joined_model_is_drawn_against_its_own_covariate():
    rain, years = simulate.rain_grid(30, (1, 1)).pr.squeeze(drop=True), np.arange(1981, 2011)
    runs = [
        xr.Dataset({"pr": rain, "gmst": ("year", np.linspace(0, 1, 30) ** n)}, {"year": years})
        for n in (1, 3)
    ]
    joined = xr.concat(
        [run.stablesums.fit(covariate="gmst") for run in runs], pd.Index(["a", "b"], name="model")
    )
    for model, run in zip("ab", runs, strict=True):
        ax = joined.stablesums.plot.covariate({"model": model}, observed=run, ax=plt.figure().gca())
        np.testing.assert_allclose(ax.lines[-1].get_xdata(), run.gmst)
    with pytest.raises(ValueError, match="Give covariate="):
        joined.sel(model="b").stablesums.plot.covariate(observed=rain)
    plt.close("all")


@pytest.mark.parametrize("is_kriged", [True, False])
def test_places_come_in_chunks(is_kriged, monkeypatch):
    fit = simulate.rain_grid(12, (3, 3)).stablesums.fit(
        regions=Smooth() if is_kriged else None, durations=["1D", "2D"]
    )
    lat = np.concatenate([np.full(5, np.nan), np.linspace(43, 43.5, 15)])
    places = xr.Dataset(coords={"lat": ("y", lat), "lon": ("x", np.linspace(2, 2.5, 8))})
    whole = fit.stablesums.interpolate(places)
    monkeypatch.setattr(kriged_fit, "_CURVES_A_CHUNK", 40)
    with no_computing():
        lazy = fit.chunk().stablesums.interpolate(places)
    assert len(lazy.return_level.chunksizes["y"]) >= 4
    xr.testing.assert_allclose(lazy, whole)


def test_a_code_at_several_gauges_moves_no_place():
    clean = hills().sel(duration="24h")
    damaged = clean.assign_coords(height=clean.height.where(clean.station % 8 > 0, 8888))
    same_levels(
        *(each.stablesums.fit(**RULE).stablesums.interpolate(PLACES) for each in (damaged, clean)),
        rtol=0.1,
    )
