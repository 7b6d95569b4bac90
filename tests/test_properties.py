import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import no_computing, same_levels

from xstablesums import Neighbours, Tiles, simulate

RAIN = simulate.rain_grid(16, (4, 5), seed=2).pr.astype(float)
RAIN[:40, 0, 0] = RAIN[::3, 2, 2] = np.nan
PAPER = {"k": 150, "block_length": 100, "significance": 0}
CASES = [
    {},
    PAPER,
    {"regions": Tiles(lat=2, lon=3)},
    {"regions": Neighbours(count=6)},
    {"regions": Tiles(lat=2, lon=2), **PAPER},
    {"method": "block_maxima"},
    {"method": "peaks_over_threshold"},
]
every_case = pytest.mark.parametrize("case", CASES, ids=str)


@every_case
@given(st.floats(-12, 9))
def test_levels_scale_with_the_data(case, decades):
    same_levels(
        (RAIN * 10**decades).stablesums.fit(**case), RAIN.stablesums.fit(**case), factor=10**decades
    )


@every_case
@given(st.lists(st.integers(2, 5000), min_size=2, max_size=6, unique=True), st.floats(0.05, 0.999))
def test_levels_rise_lie_inside_intervals_and_invert(case, periods, confidence):
    fit = RAIN.stablesums.fit(return_periods=sorted(periods), confidence=confidence, **case)
    fit = fit.where(fit.status == 0).assign(status=fit.status)
    good = fit.stack(cell=("lat", "lon")).dropna("cell", subset=["return_level"])
    assert good.sizes["cell"] >= 15
    assert (good.return_level.diff("return_period") > 0).all()
    assert (
        (good.return_level_lower <= good.return_level)
        & (good.return_level <= good.return_level_upper)
    ).all()
    years = fit.stablesums.return_period(fit.return_level)
    np.testing.assert_allclose(
        years, fit.return_period.broadcast_like(years).where(fit.status == 0), rtol=1e-7
    )


@every_case
@given(st.integers(300, 6000), st.integers(1, 4), st.integers(1, 5), st.permutations(RAIN.dims))
def test_chunks_and_dimension_order_change_nothing(case, time, lat, lon, order):
    with no_computing():
        lazy = RAIN.transpose(*order).chunk(time=time, lat=lat, lon=lon).stablesums.fit(**case)
    assert all(variable.chunks for variable in lazy.data_vars.values())
    expected = RAIN.stablesums.fit(**case)
    xr.testing.assert_allclose(
        lazy.compute().transpose(*expected.return_level.dims), expected, rtol=1e-9
    )


@every_case
@given(st.permutations(range(4)), st.permutations(range(5)))
def test_site_order_changes_nothing(case, rows, columns):
    shuffled = RAIN.isel(lat=list(rows), lon=list(columns)).stablesums.fit(**case)
    xr.testing.assert_allclose(
        shuffled.sortby(["lat", "lon"]), RAIN.stablesums.fit(**case), rtol=1e-7
    )


@every_case
def test_stored_fit_gives_the_levels_of_a_refit(case, tmp_path):
    RAIN.stablesums.fit(season=["DJFMA", "MJJAS"], **case).to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc", chunks={"lat": 2}) as stored:
        with no_computing():
            later = stored.stablesums.return_level([5, 500])
        same_levels(
            later,
            RAIN.stablesums.fit(season=["DJFMA", "MJJAS"], return_periods=[5, 500], **case),
            rtol=1e-12,
        )


@pytest.mark.parametrize("case", [{}, PAPER])
def test_seed_moves_only_the_bounds(case):
    one, other = (RAIN.stablesums.fit(seed=seed, **case) for seed in (0, 1))
    xr.testing.assert_equal(one.return_level, other.return_level)
    moved = abs(one.return_level_upper / other.return_level_upper - 1).max()
    assert 0 < moved < 0.1 if case else moved == 0  # the default needs no replicates
    assert "return_level_upper" not in RAIN.stablesums.fit(confidence=None, **case)
