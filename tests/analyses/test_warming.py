"""Covariates and attribution."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from support import LEVELS, assert_cf_compliant, cautions, flags, no_computing, run, same_levels

from xstablesums import Neighbours, Tiles, simulate

GMST = xr.DataArray(
    np.linspace(0, 2, 20) ** 2, {"year": np.arange(1981, 2001)}, name="gmst", attrs={"units": "K"}
)
CASES = [
    {},
    {"regions": Neighbours(count=4)},
    {"durations": ["1D", "3D"], "regions": Tiles(lat=2, lon=3)},
    {"durations": "2D", "counting": "steps"},
    {"counting": "storms"},
    {"method": "yearly_maxima"},
    {"k": 200, "block_length": 200, "significance": 0},
]


def warmed(rain, factor, covariate=GMST):
    by_step = covariate.sel(year=rain.time.dt.year).drop_vars("year")
    return (rain.astype(float) * factor**by_step).rename("pr").assign_attrs(rain.attrs)


def covered(result, name, truth):
    return float(((result[f"{name}_lower"] < truth) & (truth < result[f"{name}_upper"])).mean())


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_planted_scaling_comes_back_lazily_and_stored(grid, case, tmp_path):
    rain = grid.pr.where(grid.time.dt.dayofyear > 2)  # so that no window holds two years
    plain = rain.stablesums.fit(covariate=GMST, at=[0, 3], **case)
    with no_computing():
        lazy = (
            warmed(rain, 1.07)
            .chunk(time=2000, lon=2)
            .stablesums.fit(covariate=GMST, at=[0, 3], **case)
        )
    lazy.to_netcdf(tmp_path / "fit.nc")
    fit = xr.load_dataset(tmp_path / "fit.nc")
    np.testing.assert_allclose((100 + fit.scaling) / (100 + plain.scaling), 1.07, rtol=1e-5)
    first = {"duration": 0} if "durations" in case else {}
    same_levels(fit.isel(first), (plain[LEVELS] * 1.07**plain.covariate).isel(first), rtol=1e-4)

    same_levels(fit.stablesums.return_level(fit.return_period), fit, rtol=1e-9)
    one = fit.sel(covariate=3)
    same_levels(
        fit.sel(covariate=0).stablesums.return_level(fit.return_period, at=3).isel(covariate=0), one
    )
    np.testing.assert_allclose(one.stablesums.return_period(one.return_level[1]), 50)
    np.testing.assert_allclose(fit.stablesums.rarity(one.return_level[1], at=3).return_period, 50)


def test_curves_do_not_cross_in_any_climate(grid, tmp_path):
    fit = grid.stablesums.fit(
        covariate=GMST, at=[0, 1, 4], durations=["1D", "2D"], season=["ONDJFM", "all"]
    )
    for dim in ("duration", "season"):
        assert not (fit[LEVELS].diff(dim) < 0).any().to_dataarray().any()
    one = fit.isel(season=0, duration=1)
    same_levels(one.stablesums.return_level(fit.return_period), one, rtol=1e-9)
    for name, result in {"fit.nc": fit, "event.nc": one.stablesums.attribution(150, 1, 0)}.items():
        result.to_netcdf(tmp_path / name)
        assert_cf_compliant(tmp_path / name)


def test_scaling_and_attribution_against_the_closed_form():
    """Fréchet levels of index 4 that rise by 7% come 1.07⁴ times as often."""
    kelvin = xr.DataArray(np.linspace(0, 3, 60), {"year": np.arange(60)})
    rain = simulate.Frechet().sample(6000, 400) * 1.07 ** kelvin.values.repeat(100)[:, None]
    fit = rain.stablesums.fit(steps_per_year=100, covariate=kelvin, return_periods=50)
    level = 1.07**3 * simulate.Frechet().return_level(50, 100).item()
    event = fit.stablesums.attribution(level, 3, 0)
    assert fit.covariate.item() == 3 and fit.scaling.median() == pytest.approx(7, abs=0.3)
    assert event.probability_ratio.median() == pytest.approx(1.07**12, rel=0.1)
    assert covered(fit, "scaling", 7) >= 0.92
    assert covered(event, "probability_ratio", 1.07**12) >= 0.92
    assert covered(event, "intensity_change", 100 * (1.07**3 - 1)) >= 0.92
    # The 50-year scaling allows for a gradient, which this model lacks. Where that adds nothing, its error is exact.
    surest = (
        fit.log_scaling
        - fit.gradient * fit.gradient_correlation * fit.log_scaling_error / fit.gradient_error
    )
    error = fit.log_scaling_error * np.sqrt(1 - fit.gradient_correlation**2)
    assert 0.92 <= (abs(surest - np.log(1.07)) < 1.96 * error).mean() <= 0.98
    same = fit.isel(series=0).stablesums.attribution(level, 2, 2)
    assert same.probability_ratio_lower == same.probability_ratio_upper == 1


def test_scaling_is_that_of_rare_levels_when_wet_days_get_fewer():
    models = [simulate.Rain(wet=wet, memory=0) for wet in (0.4, 0.2)]
    rain = xr.concat(
        [model.sample(365 * 20, 200, seed) for seed, model in enumerate(models)], "time"
    )
    fit = rain.stablesums.fit(
        steps_per_year=365, covariate=xr.DataArray(np.arange(40) // 20, {"year": range(40)})
    )
    before, after = (model.return_level(50, 365).item() for model in models)
    assert fit.scaling.median() == pytest.approx(100 * (after / before - 1), abs=2.5)


def test_copies_of_one_site_add_no_evidence(stations):
    copies = stations.assign(
        pr=stations.pr[:, 0].drop_vars(["station", "lat", "lon", "basin"]) + 0 * stations.pr
    )
    alone, together = (
        copies.stablesums.fit(covariate=GMST, regions=rule) for rule in (None, "basin")
    )
    np.testing.assert_allclose(together.scaling_upper, alone.scaling_upper)
    assert np.unique(stations.stablesums.fit(covariate=GMST, regions="basin").scaling).size == 2


def test_members_bring_their_own_covariate():
    rain = simulate.rain_grid(20, (2, 2), members=3).pr.assign_coords(member=list("abc"))
    own = GMST * xr.DataArray([1, -1, 0.5], {"member": list("abc")})
    for options in (
        {"pool": "member"},
        {"pool": "member", "regions": Tiles(lat=2)},
        {"regions": Tiles(lat=2)},
    ):
        plain = rain.stablesums.fit(covariate=own, **options)
        fit = warmed(rain, 1.07, own).chunk(lat=1).stablesums.fit(covariate=own[:, ::-1], **options)
        np.testing.assert_allclose((100 + fit.scaling) / (100 + plain.scaling), 1.07, rtol=1e-5)


def test_a_winter_takes_the_year_in_which_it_ends(grid):
    jumpy = GMST.copy(data=np.arange(20) % 2)
    ends = np.minimum(grid.time.dt.year + (grid.time.dt.month == 12), 2000)
    rain = grid.pr * 2 ** jumpy.sel(year=ends).drop_vars("year")
    plain, fit = (each.stablesums.fit(season="DJF", covariate=jumpy) for each in (grid, rain))
    np.testing.assert_allclose(fit.log_scaling - plain.log_scaling, np.log(2), rtol=1e-4)


def test_every_way_of_giving_a_covariate(stations, tmp_path):
    expected = stations.stablesums.fit(covariate="year", at=[1990])
    years = GMST.year.astype(float).rename("when")
    monthly = xr.date_range("1981", "2000-12", freq="MS", calendar="360_day", use_cftime=True)
    sparse = xr.DataArray(
        np.arange(1980.0, 2006, 5), {"time": xr.date_range("1980", periods=6, freq="5YS")}
    )
    for covariate in (years, xr.DataArray(monthly.year, {"month": monthly}), sparse):
        same_levels(stations.stablesums.fit(covariate=covariate, at=1990), expected)

    stations.assign(when=stations.time.dt.year).to_netcdf(tmp_path / "in.nc")
    years.to_netcdf(tmp_path / "years.nc")
    years.to_series().to_csv(tmp_path / "years.csv")
    for text in ("year", "when", tmp_path / "years.nc:when", tmp_path / "years.csv:when"):
        out = ["-o", tmp_path / "fit.nc", "--overwrite"]
        assert (
            run("fit", tmp_path / "in.nc", *out, "--covariate", text, "--at", "1990").exit_code == 0
        )
        same_levels(xr.load_dataset(tmp_path / "fit.nc"), expected)
    event = ["--level", 90, "--factual", 2000, "--counterfactual", 1981]
    assert (
        run("attribution", tmp_path / "fit.nc", *event, "-o", tmp_path / "event.nc").exit_code == 0
    )
    xr.testing.assert_allclose(
        xr.load_dataset(tmp_path / "event.nc").probability_ratio,
        expected.stablesums.attribution(90, 2000, 1981).probability_ratio,
    )


def test_cautions_of_a_trend_and_of_a_far_climate(stations):
    steady = simulate.Rain().sample(4000, 2000).stablesums.fit(steps_per_year=100)
    assert np.mean(["trend" in each for each in cautions(steady)]) <= 0.02
    with pytest.warns(UserWarning, match="6 trend"):
        warmed(stations.pr, 1.3).stablesums.fit()
    with pytest.warns(UserWarning, match="6 extrapolated"):
        fit = warmed(stations.pr, 1.3).stablesums.fit(covariate=GMST, at=[2, 9])
    assert not fit.stablesums.return_level(50, at=5).caution.any()
    with pytest.warns(UserWarning, match="6 extrapolated"):
        fit.stablesums.attribution(100, 1, -5)


def test_a_site_without_the_covariate_stops_no_other(stations):
    by_site = (
        (GMST + xr.zeros_like(stations.lat))
        .where(stations.station != "A", 1)
        .where(stations.station != "B")
    )
    fit = stations.stablesums.fit(covariate=by_site, regions="basin", at=1)
    assert flags(fit.status)[:3] == ["constant_covariate", "record_too_short", "good"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariate": GMST[2:]}, "lacks the years 1981, 1982"),
        ({"covariate": GMST.where(GMST.year != 1990)}, "lacks the years 1990"),
        ({"covariate": 0 * GMST}, "constant"),
        ({"covariate": GMST.expand_dims(model=2)}, "'model', which the rain lacks"),
        ({"covariate": GMST.expand_dims(station=2)}, "another grid"),
        ({"covariate": GMST.rename(year="t")}, "neither dates nor 'year'"),
        ({"covariate": "tas"}, "no variable 'tas'"),
        ({"covariate": GMST, "at": [np.nan]}, "finite"),
        ({"at": 1}, "Give covariate"),
    ],
)
def test_refusals(stations, options, message):
    with pytest.raises(ValueError, match=message):
        stations.stablesums.fit(**options)


def test_questions_that_need_or_refuse_a_covariate(stations):
    plain, warm = stations.stablesums.fit(), stations.stablesums.fit(covariate=GMST)
    for call in (
        lambda: plain.stablesums.return_level(50, at=1),
        lambda: plain.stablesums.attribution(90, 1, 0),
        lambda: warm.stablesums.change(plain),
    ):
        with pytest.raises(ValueError, match="covariate"):
            call()


def test_figures(stations):
    fit = stations.stablesums.fit(covariate=GMST, at=[0, 4])
    line, maxima = fit.stablesums.plot.covariate("C", return_periods=50, observed=stations).lines
    at_site = fit.return_level.sel(station="C", return_period=50)
    np.testing.assert_allclose(line.get_ydata()[[0, -1]], at_site)
    np.testing.assert_allclose(
        maxima.get_data(), [GMST, stations.pr.sel(station="C").groupby("time.year").max()]
    )
    curves = fit.stablesums.plot.return_level("C", longest=50).lines
    np.testing.assert_allclose([curve.get_ydata()[-1] for curve in curves], at_site)
    plt.close("all")


def test_default_climate_is_not_spoilt_by_a_partial_year_or_by_distant_sites(stations):
    months = xr.date_range("1981", "2000-10", freq="MS")
    seasonal = xr.DataArray(months.year + 10 * np.cos(np.pi * months.month / 6), {"time": months})
    assert stations.stablesums.fit(covariate=seasonal).covariate.item() == pytest.approx(1999)
    with pytest.warns(UserWarning, match="anomaly of each site"):
        stations.stablesums.fit(covariate=GMST + 100 * stations.lat)
