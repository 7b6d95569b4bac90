"""Results that do not belong together are converted, refused or told of."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import no_computing, run

from xstablesums import simulate
from xstablesums.estimator.flags import Caution

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")

KELVIN = xr.DataArray(
    np.linspace(0, 4, 40), {"year": np.arange(1981, 2021)}, name="gmst", attrs={"units": "K"}
)


def rain(seed=0, factor=1.0, **options):
    pr = simulate.rain_grid(40, (2, 2), seed=seed, **options).pr
    return (pr * factor).assign_attrs(pr.attrs).rename("pr")


def warmed(seed):
    return rain(seed, 1.1 ** KELVIN.sel(year=rain().time.dt.year).drop_vars("year"))


def tree(results):
    return xr.DataTree.from_dict(dict(zip("abcd", results, strict=False)))


def joined(results):
    return xr.concat(results, pd.Index(list("abcd")[: len(results)], name="model"))


def of_tree(results):
    return tree(results).stablesums.synthesis()


def of_lazy_join(results):
    lazy = joined(results).chunk()
    with no_computing():
        found = lazy.stablesums.synthesis(dim="model")
    return found.compute()


each_way = pytest.mark.parametrize("combined", [of_tree, of_lazy_join])


def has(result, caution):
    return (result.caution & caution.value) > 0


@pytest.fixture(scope="module")
def fits():
    return [rain(seed).stablesums.fit(units="mm/day") for seed in range(3)]


@pytest.fixture(scope="module")
def scaled_fits():
    return [warmed(seed).stablesums.fit(covariate=KELVIN) for seed in range(3)]


@each_way
@pytest.mark.parametrize("units", ["inch/day", "mm", "kg m-2 s-1"])
def test_units_are_converted(fits, combined, units):
    found = combined([*fits[:2], rain(2).stablesums.fit(units=units)])
    xr.testing.assert_allclose(found.return_level_upper, of_tree(fits).return_level_upper)


@each_way
@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("prc", {}),
        ("pr", {"standard_name": "snowfall_flux"}),
        ("x", {"long_name": "Large-scale rain"}),
    ],
)
def test_a_part_is_not_the_total(fits, combined, name, attrs):
    part = rain(2).rename(name).assign_attrs(attrs).stablesums.fit(units="mm/day")
    with pytest.raises(ValueError, match="different variables"):
        combined([each.stablesums.return_level(20) for each in (*fits[:2], part)])
    with pytest.raises(ValueError, match=r"different variables, .* and total precipitation"):
        part.stablesums.bias(fits[0])


@each_way
def test_covariates_share_their_units_and_zero(scaled_fits, combined):
    def with_last(covariate):
        last = warmed(2).stablesums.fit(covariate=covariate)
        return combined([each.stablesums.change(0, at=2) for each in (*scaled_fits[:2], last)])

    assert not with_last(KELVIN.rename("tas").assign_attrs(units="degC")).caution.any()
    assert has(with_last((KELVIN + 14).assign_attrs(units="degC")), Caution.UNLIKE_MODELS).all()
    with pytest.raises(ValueError, match="different units"):
        with_last(KELVIN.assign_attrs(units="W m-2"))


@each_way
def test_a_model_without_bounds_is_refused(fits, combined):
    with pytest.raises(ValueError, match="some have no bounds"):
        combined([*fits[:2], rain(2).stablesums.fit(units="mm/day", confidence=None)])


@each_way
def test_bounds_must_be_those_of_the_estimate(scaled_fits, combined):
    *others, last = changes = [each.stablesums.change(0, at=2) for each in scaled_fits]
    for altered in [
        [each.mean("lon", keep_attrs=True) for each in changes],
        [*others, last.assign(ratio=last.ratio * 1.01)],
        [*others, last.drop_vars(["ratio_lower", "ratio_upper"])],
    ]:
        assert has(combined(altered), Caution.DOUBTFUL_BOUNDS).all()
    assert not combined([each.astype("float32").isel(lon=0) for each in changes]).caution.any()


def test_bounds_between_durations_are_sound():
    fits = [rain(seed).stablesums.fit(durations=["1D", "3D"]) for seed in range(2)]
    levels = tree(fits).stablesums.return_level(20, durations="2D")
    assert not levels.stablesums.synthesis().caution.any()


@each_way
@pytest.mark.parametrize(("factor", "is_far"), [(0.1, True), (0.6, False), (1.7, False)])
def test_a_far_model_is_told_of(fits, combined, factor, is_far):
    found = combined([*fits, rain(3, factor).stablesums.fit(units="mm/day")])
    assert (found.caution == is_far * Caution.UNLIKE_MODELS).all()


@each_way
def test_one_damaged_model_is_told_of(fits, combined):
    rolling = rain(3).rolling(time=5, min_periods=1).sum(keep_attrs=True)
    found = combined([*fits, rolling.stablesums.fit(units="mm/day")])
    assert has(found, Caution.DAMAGED_MODEL).all()


def test_a_bare_level_is_refused_where_units_differ(fits):
    mixed = tree([fits[0], rain(0).stablesums.fit(units="inch/day")])
    with pytest.raises(ValueError, match="the level needs its own"):
        mixed.stablesums.rarity(150)
    found = mixed.stablesums.rarity(xr.DataArray(150, attrs={"units": "mm/day"}))
    np.testing.assert_allclose(found["a"].return_period, found["b"].return_period, rtol=1e-5)


def test_a_model_is_known_by_its_attributes_or_its_path(fits):
    named = [fit.assign_attrs(source_id=name) for fit, name in zip(fits, "MNM", strict=True)]
    with pytest.warns(UserWarning, match="Several runs of 'M' each"):
        of_tree(named)
    by_path = dict(zip(["M.ssp245.gn", "M.ssp585.gr", "N.ssp245.gn"], fits, strict=True))
    with pytest.warns(UserWarning, match="Several runs of 'M' each"):
        xr.DataTree.from_dict(by_path).stablesums.synthesis()


@pytest.mark.parametrize("options", [{}, {"method": "yearly_maxima"}])
def test_shared_years_count_once(options):
    runs = rain(members=3)
    is_future = runs.time.dt.year > 2010
    repeated = runs.where(is_future, runs.isel(member=0, drop=True))
    once = runs.where(is_future | (runs.member == runs.member[0]))
    xr.testing.assert_allclose(
        *(each.stablesums.fit(pool="member", **options) for each in (repeated, once))
    )


def test_cells_split_by_rounding_are_told_of():
    rounded = rain(1).assign_coords(lat=rain().lat + 1e-6)
    with pytest.warns(UserWarning, match="'lat' differ only by rounding"):
        xr.concat([rain(), rounded], "member", join="outer").stablesums.fit(pool="member")


def test_the_command_reads_every_suffix(fits, tmp_path):
    (folder := tmp_path / "models").mkdir()
    for name, fit in zip(["a.nc", "a.nc4", "b.CDF"], fits, strict=True):
        fit.to_netcdf(folder / name, engine="netcdf4")
    assert run("synthesis", folder, "-o", tmp_path / "out.nc").exit_code == 0
    assert (xr.load_dataset(tmp_path / "out.nc").n_models == 3).all()


def test_a_period_counted_by_years_is_at_least_one():
    fit = warmed(0).stablesums.fit(durations="1D", covariate=KELVIN)
    event = fit.stablesums.attribution(return_period=1.5, factual=0, counterfactual=4)
    assert event.counterfactual_return_period_lower.min() == 1


def test_a_site_without_a_prior_is_told_of(scaled_fits):
    prior = scaled_fits[1].where(scaled_fits[1].lat > 43)
    with pytest.warns(UserWarning, match="scaling_prior lacks 2 of its 4 values"):
        warmed(0).stablesums.fit(covariate=KELVIN, scaling_prior=prior)


def test_bias_is_read_in_each_sites_years(scaled_fits):
    observed = warmed(1)
    observed = observed.where((observed.time.dt.year > 2000) == (observed.lat > 43))
    found = scaled_fits[0].chunk().stablesums.bias(observed.stablesums.fit().chunk())
    for row in range(2):
        alone = observed.isel(lat=row).dropna("time").stablesums.fit()
        expected = scaled_fits[0].isel(lat=row).stablesums.bias(alone)
        np.testing.assert_allclose(found.ratio.isel(lat=row), expected.ratio, rtol=1e-3)


@pytest.mark.parametrize("step", ["1D", "MS"])
def test_an_index_is_averaged_over_each_season(step):
    dates = pd.date_range("1980-01-01", "2021-12-31", freq=step)
    index = xr.DataArray(np.random.default_rng(0).normal(size=dates.size), {"time": dates})
    years = (index.time.dt.year + (index.time.dt.month == 12)).rename("year")
    found = rain().stablesums.fit(season=["DJF", "JJA"], covariate=index, at=0)
    for season in ("DJF", "JJA"):
        means = index.where(index.time.dt.season == season).groupby(years).mean()
        expected = rain().stablesums.fit(season=season, covariate=means, at=0)
        np.testing.assert_allclose(found.scaling.sel(season=season), expected.scaling)
