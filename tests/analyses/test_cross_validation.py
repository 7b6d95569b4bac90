"""Scores on unseen years, against a plain loop."""

import numpy as np
import pytest
import xarray as xr
from support import assert_cf_compliant, flags, no_computing

from xstablesums import Smooth, Tiles, simulate

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")

RAIN = simulate.rain_grid(30, (2, 3)).pr
PERIODS = [2, 10, 50]


def by_hand(method, counting, days=1, **options):
    """The pinball loss of summers, for each exceedance that is expected."""
    summers = RAIN.rolling(time=days).sum().sel(time=RAIN.time.dt.season == "JJA").astype(float)
    loss = seen = 0
    for parity in (0, 1):
        train = RAIN.sel(time=RAIN.time.dt.year % 2 == parity)
        fit = train.stablesums.fit(
            method=method, counting=counting, season="JJA", return_periods=PERIODS, **options
        )
        unseen = summers.sel(time=summers.time.dt.year % 2 != parity)
        if counting == "years":
            unseen = unseen.groupby("time.year").max().rename(year="time")
        expected = 15 / fit.return_period
        chance, residual = expected / unseen.time.size, unseen - fit.return_level
        pinball = xr.where(residual > 0, (1 - chance) * residual, -chance * residual)
        loss, seen = (
            loss + pinball.sum("time", skipna=False) / expected / 2,
            seen + (residual > 0).sum("time"),
        )
    return loss, seen


@pytest.mark.parametrize(
    ("counting", "days", "options", "methods"),
    [
        (
            "steps",
            1,
            {},
            {"stable_sums", "buritica_naveau", "block_maxima", "peaks_over_threshold"},
        ),
        (
            "years",
            3,
            {"durations": "3D"},
            {"stable_sums", "yearly_maxima", "gumbel", "peaks_over_threshold"},
        ),
        ("steps", 1, {"regions": Tiles(lat=2, lon=2)}, {"stable_sums", "buritica_naveau"}),
        ("years", 3, {"durations": "3D", "regions": Smooth()}, {"stable_sums", "yearly_maxima"}),
    ],
)
def test_it_agrees_with_a_plain_loop(counting, days, options, methods):
    found = RAIN.stablesums.cross_validate(season="JJA", return_periods=PERIODS, **options)
    assert set(found.method.values) == methods and found.attrs["counting"] == counting
    for method in methods:
        ours, (loss, seen) = (
            found.sel({"method": method}),
            by_hand(method, counting, days, **options),
        )
        known = ours.loss.notnull()
        assert known.mean() > 0.6
        np.testing.assert_allclose(ours.loss, loss.transpose(*ours.loss.dims), rtol=1e-5)
        assert ((ours.exceedances_seen == seen) | ~known).all()
        assert ((abs(ours.exceedances_expected * ours.return_period - 30) < 1e-9) | ~known).all()


def test_it_is_lazy_and_stored(tmp_path):
    options = {"season": ["DJF", "JJA"], "durations": ["1D", "2D"], "counting": "storms"}
    with no_computing():
        lazy = RAIN.chunk(lon=2).stablesums.cross_validate(**options, units="mm/h")
    depths = RAIN.stablesums.cross_validate(**options)
    hours = depths.duration / np.timedelta64(1, "h")
    assert depths.loss.notnull().all()
    np.testing.assert_allclose(lazy.loss * hours, depths.loss)
    lazy.to_netcdf(tmp_path / "scores.nc")
    assert_cf_compliant(tmp_path / "scores.nc")


def test_maxima_score_as_the_series_that_they_are_of():
    maxima = RAIN.resample(time="YS").max()
    ours, theirs = (
        maxima.stablesums.cross_validate(),
        RAIN.stablesums.cross_validate(["yearly_maxima", "stable_sums"]),
    )
    assert ours.method.values.tolist() == ["yearly_maxima", "gumbel"]
    np.testing.assert_allclose(ours.loss[0], theirs.loss[0])


@pytest.mark.parametrize("years", [1, 12])
def test_a_record_too_short_to_halve_gets_a_status(years):
    found = (
        RAIN.isel(time=slice(365 * years))
        .stablesums.cross_validate(counting="years")
        .sel({"method": "stable_sums"})
    )
    assert set(flags(found.status)) == {"record_too_short"} and found.loss.isnull().all()


def test_one_bad_site_stops_no_other():
    is_first = (RAIN.lat == RAIN.lat[0]) & (RAIN.lon == RAIN.lon[0])
    found = RAIN.where(~is_first | (RAIN.time.dt.year % 2 == 0)).stablesums.cross_validate(
        "stable_sums"
    )
    assert flags(found.status) == ["record_too_short"] + ["good"] * 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"methods": ["stable_sums", "buritica_naveau"], "counting": "years"},
            "method='buritica_naveau'",
        ),
        ({"methods": ["buritica_naveau", "yearly_maxima"]}, "method='yearly_maxima'"),
        ({"methods": "block_maxima", "regions": Tiles(lat=2)}, "method='block_maxima'"),
        ({"methods": "gpd"}, "Unknown method 'gpd'"),
        ({"method": "stable_sums"}, "Give methods as a list"),
        ({"covariate": "year"}, "Leave covariate out"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        RAIN.stablesums.cross_validate(**options)


def test_k_tunes_the_papers_algorithm_alone(stations):
    usual, tuned = (stations.stablesums.cross_validate(**given).loss for given in ({}, {"k": 60}))
    default, paper = ({"method": name} for name in ("stable_sums", "buritica_naveau"))
    xr.testing.assert_equal(usual.sel(default), tuned.sel(default))
    assert not usual.sel(paper).equals(tuned.sel(paper))
    with pytest.raises(ValueError, match="Add 'buritica_naveau'"):
        stations.stablesums.cross_validate("stable_sums", k=60)


def test_sixteen_years_are_enough_for_the_default():
    rain = simulate.rain_grid(16, (1, 2))
    assert (rain.stablesums.cross_validate("stable_sums").status == 0).all()
