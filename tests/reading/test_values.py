import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr
from support import flags, no_computing, same_levels

from xstablesums import Neighbours, Tiles


@pytest.mark.parametrize("decode", [True, False])
def test_packed_integers(grid, tmp_path, decode):
    grid["pr"] = grid.pr.astype(float).round(1).where(grid.time.dt.day != 13)
    packing = {"dtype": "int16", "scale_factor": 0.1, "add_offset": 100.0, "_FillValue": -32767}
    grid.to_netcdf(tmp_path / "packed.nc", encoding={"pr": packing})
    with xr.open_dataset(tmp_path / "packed.nc", decode_cf=decode, chunks={}) as packed:
        with no_computing():
            fit = packed.stablesums.fit()
        same_levels(fit, grid.stablesums.fit())


def test_masked_array(grid):
    hidden = np.random.default_rng(0).random(grid.pr.shape) < 0.1
    masked = xr.DataArray(np.ma.array(np.where(hidden, 1e20, grid.pr), mask=hidden), grid.pr.coords)
    same_levels(masked.stablesums.fit(), grid.where(~hidden).stablesums.fit())


def test_integers_and_float32(grid):
    whole = (grid.pr * 10).round()
    for dtype in ("int16", "float64", ">f4"):
        same_levels(whole.astype(dtype).stablesums.fit(), whole.stablesums.fit())


@pytest.mark.parametrize(
    "settings", [{}, {"k": 200, "block_length": 100, "regions": Tiles(lat=2, lon=2)}]
)
def test_tiny_negative_noise(grid, settings):
    noise = np.random.default_rng(0).normal(0, 1e-7, grid.pr.shape)
    same_levels(
        grid.where(grid.pr > 0, noise).stablesums.fit(**settings),
        grid.stablesums.fit(**settings),
        rtol=1e-5,
    )


@pytest.mark.parametrize(
    ("units", "per_mm_day"),
    [
        ("kg m-2 s-1", 1 / 86400),
        ("kg m**-2 s**-1", 1 / 86400),
        ("kg/m2/s", 1 / 86400),
        ("kg/m^2/s", 1 / 86400),
        ("mm s-1", 1 / 86400),
        ("mm d**-1", 1),
        ("mm/hr", 1 / 24),
        ("0.1 mm", 10),
        ("1e-3 m", 1),
        ("mm/3hr", 1 / 8),
        ("m", 1e-3),
        ("m of water equivalent", 1e-3),
        ("mm", 1),
        ("kg m-2", 1),
    ],
)
def test_units(grid, units, per_mm_day):
    fit = (
        (grid.pr * per_mm_day)
        .astype("float32")
        .assign_attrs(units=units)
        .stablesums.fit(units="mm/day")
    )
    same_levels(fit, grid.stablesums.fit(), rtol=1e-5)
    assert fit.return_level.units == "mm/day"
    same_levels(fit.stablesums.return_level([20, 50, 100]), fit, rtol=1e-12)


def test_depth_of_a_sub_daily_step(grid):
    rain = grid.pr.assign_coords(
        time=xr.date_range("1981", periods=grid.sizes["time"], freq="12h")
    ).assign_attrs(units="mm")
    same_levels(rain.stablesums.fit(units="mm/day"), rain.stablesums.fit(), factor=2)


@pytest.mark.parametrize("lazy", [True, False])
def test_pint_quantities(grid, lazy):
    rain = (
        (grid.pr.chunk(time=3000) if lazy else grid.pr)
        .assign_attrs(units="mm/day")
        .pint.quantify(lat=None, lon=None)
    )
    with no_computing():
        fit, own = rain.stablesums.fit(units="mm/h"), rain.stablesums.fit()
    same_levels(fit, grid.stablesums.fit(), factor=1 / 24)
    assert own.return_level.units == "millimeter day-1"


@pytest.mark.parametrize(
    ("units", "message"), [("K", "Cannot convert"), ("nonsense", "Cannot read"), (None, "no units")]
)
def test_units_that_do_not_convert(grid, units, message):
    with pytest.raises(ValueError, match=message):
        grid.pr.assign_attrs(units=units).stablesums.fit(units="mm/day")


BAD_SITES = [
    (slice(None), np.nan, "no_data"),
    (slice(None), 0, "all_dry"),
    (slice(None), 2.5, "constant"),
    (slice(None), 1e20, "constant"),
    (100, 1e20, "undeclared_fill_values"),
    (slice(0, 4000), 9.97e36, "undeclared_fill_values"),
    (100, 9999, "undeclared_fill_values"),
    (slice(0, 5), 888, "undeclared_fill_values"),
    (slice(0, 4), [9999, 9999.9] * 2, "undeclared_fill_values"),
    (slice(0, 2), [1e20, np.float32(1.1e20)], "undeclared_fill_values"),
    (slice(0, 20), 7000 + np.arange(20), "undeclared_fill_values"),
    (100, -9999, "negative_values"),
    (100, -999, "negative_values"),
    (100, -1, "negative_values"),
    (100, np.inf, "infinite_values"),
    (100, -np.inf, "infinite_values"),
]


@pytest.mark.parametrize(("steps", "value", "flag"), BAD_SITES)
@pytest.mark.parametrize(
    "settings", [{}, {"k": 200, "block_length": 100, "significance": 0}, {"method": "block_maxima"}]
)
def test_bad_site_is_flagged_and_others_untouched(stations, steps, value, flag, settings):
    clean = stations.stablesums.fit(**settings)
    stations.pr[steps, 0] = value
    fit = stations.stablesums.fit(**settings)
    assert flags(fit.status) == [flag] + ["good"] * 5 and fit.return_level[:, 0].isnull().all()
    xr.testing.assert_equal(fit.isel(station=slice(1, None)), clean.isel(station=slice(1, None)))


@pytest.mark.parametrize("regions", [None, "basin", Neighbours(count=3)])
def test_nothing_to_fit_anywhere(stations, regions):
    fit = stations.assign(pr=stations.pr * np.nan).stablesums.fit(regions=regions)
    assert set(flags(fit.status)) == {"no_data"} and fit.stablesums.return_period(50).isnull().all()


def test_missing_is_not_dry(stations):
    half = stations.where(stations.time.dt.year > 1990).stablesums.fit()
    same_levels(half, stations.sel(time=slice("1991", None)).stablesums.fit())


def test_input_is_left_as_it_was(grid):
    grid.pr[5] = -1e-9
    before = grid.copy(deep=True)
    grid.stablesums.fit(regions=Tiles(lat=2), units="mm/h")
    xr.testing.assert_identical(grid, before)
    assert not grid.lat.encoding


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variable": "rain"}, "'rain'.*'pr'"),
        ({"dim": "day"}, "'day'.*'time'"),
        ({"season": "autumn"}, "'autumn'.*'SON'"),
        ({"season": "JJN"}, "'JJN'"),
        ({"season": [0, 13]}, "1 to 12"),
        ({"season": []}, "1 to 12"),
        ({"season": ["SON", "son"]}, "duplicate"),
        ({"return_periods": [0]}, "return_periods"),
        ({"return_periods": [np.nan]}, "return_periods"),
        ({"return_periods": []}, "return_periods"),
        ({"return_periods": [20, 20]}, "duplicates"),
        ({"return_periods": range(2, 5000)}, "1 to 1000"),
        ({"confidence": 95}, "confidence"),
        ({"confidence": 1}, "confidence"),
        ({"significance": -1}, "significance"),
        ({"k": 1}, "k must"),
        ({"k": 10.5}, "k must"),
        ({"k": 10**6}, "k=1000000 is out of range"),
        ({"k": 100, "tail_index": 4}, "not both"),
        ({"tail_index": 0}, "tail_index"),
        ({"block_length": 0}, "block_length"),
        ({"block_length": "best"}, "'search'"),
        ({"block_length": 10**6}, "out of range"),
        ({"n_boot": 10**9}, "n_boot.*100000"),
        ({"seed": -1}, "seed"),
        ({"steps_per_year": 0}, "steps_per_year"),
        ({"pool": "member"}, "'member'.*'lat'"),
        ({"method": "gev"}, "'gev'.*block_maxima"),
    ],
)
def test_bad_arguments(grid, settings, message):
    with pytest.raises(ValueError, match=message), no_computing():
        grid.chunk().stablesums.fit(**settings)


def test_nullable_column(grid):
    series = grid.pr[:, 0, 0].where(grid.time.dt.day != 5).reset_coords(drop=True)
    same_levels(
        series.to_series().astype("Float64").to_frame().to_xarray().stablesums.fit(),
        series.stablesums.fit(),
    )
