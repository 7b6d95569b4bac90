"""Rain with a fault in its time, packing or units gets the levels of the clean rain, or an error."""

import numpy as np
import pytest
import xarray as xr
from support import no_computing, same_levels

from xstablesums import simulate
from xstablesums.cf import units
from xstablesums.reading.dates import time_axis
from xstablesums.reading.layouts.decoding import decode

DAY, HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")


@pytest.fixture
def clean(grid):
    """Daily depths in tenths of a millimetre."""
    row = grid.pr.isel(lat=0, drop=True).astype(float).round(1).drop_attrs(deep=False)
    return row.assign_attrs(units="mm").to_dataset()


def same_summers(data, clean):
    same_levels(data.stablesums.fit(season="JJA"), clean.stablesums.fit(season="JJA"), rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "mm_per_day"),
    [
        *((text, 86400) for text in ("Kg/m2/s", "kg/m2s", "mm H2O/s", "kg m⁻² s⁻¹", "kgm-2s-1")),
        *((text, 1) for text in ("MM", "Mm", "Millimeters", "mm/Day", "mm d-1", "l/m2", "mm/24h")),
        *((text, 8) for text in ("mm (3h)-1", "mm per 3 hours", "kg/m²/3hr")),
        *((text, 0.254) for text in ("hundredths of an inch", "1/100 in")),
        ("inches", 25.4),
        ("in/hr", 609.6),
        ("mm/min", 1440),
        ("Mg m-2", 1000),
    ],
)
def test_unit_spellings(text, mm_per_day):
    assert units.factor(text, "mm/day", 86400) == pytest.approx(mm_per_day)


def test_rate_without_its_minus_sign():
    with pytest.raises(ValueError, match="Cannot convert"):
        units.factor("kg m-2 s", "mm/day", 86400)


def written(pattern, dtype, **attrs):
    return lambda data: data.assign_coords(
        time=("time", data.time.dt.strftime(pattern).values.astype(dtype), attrs)
    )


def with_bounds(data):
    ends = data.assign_coords(time=("time", data.time.values + DAY, {"bounds": "edges"}))
    return ends.assign(edges=(("time", "nv"), np.column_stack([data.time, ends.time])))


TIMES = {
    "ISO": written("%Y-%m-%d", str),
    "ISO with a zone": written("%Y-%m-%dT06:00:00+01:00", object),
    "CDO": written("%Y%m%d.5", float, units="day as %Y%m%d.%f"),
    "integers": written("%Y%m%d", int),
    "WRF": lambda data: (
        data.assign(Times=data.time.dt.strftime("%Y-%m-%d_%H:%M:%S").astype("S19"))
        .drop_vars("time")
        .rename(time="Time")
    ),
    "second dates": lambda data: xr.Dataset({"sent": ("obs", data.time.values + 90 * DAY)}).merge(
        data.swap_dims(time="obs")
    ),
    "bounds along sites": lambda data: with_bounds(data).where(data.lon > -999),
    "bounds with gaps": lambda data: with_bounds(data).assign(
        edges=lambda d: d.edges.where(d.time.dt.day != 1)
    ),
}


@pytest.mark.parametrize("form", TIMES)
def test_dates(clean, form):
    same_summers(TIMES[form](clean), clean)


def test_bounds_over_several_steps_are_missing(clean):
    data = with_bounds(clean)
    data.edges[200, 0] -= 2 * DAY
    data.pr[200] = 150
    with pytest.warns(UserWarning, match="several steps"):
        same_summers(data, clean.drop_isel(time=200))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("since", ["days since 1850-01-01", "seconds since 1900-01-01"])
def test_float32_stamps(since, calendar):
    time = xr.date_range("2001", periods=9000, freq="h", calendar=calendar)
    exact = xr.Dataset(coords={"time": time})
    numbers, *_ = xr.coding.times.encode_cf_datetime(time, since, calendar, np.dtype(float))
    attrs = {"units": since, "calendar": calendar}
    rounded = decode(xr.Dataset(coords={"time": ("time", numbers.astype("float32"), attrs)}))
    got, want = (time_axis.read(data, "time").dates for data in (rounded, exact))
    assert got.step == 3600 and (got.place == want.place).all() and (got.day == want.day).all()


@pytest.mark.parametrize("first", ["standard", "julian"])
def test_mixed_calendars(first):
    early = xr.date_range("1981", periods=3650, calendar=first)
    late = xr.date_range("1991", periods=3650, calendar="noleap")
    rain = simulate.Rain().sample(7300).assign_coords(time=np.array([*early, *late]))
    with pytest.raises(ValueError, match="mixes the calendars"):
        rain.stablesums.fit()


@pytest.mark.parametrize(
    "label",
    [
        lambda data: {"k": ("k", [6, 12], {"units": "hours"})},
        lambda data: {"k": ("k", [1, 2], {"standard_name": "forecast_period"})},
        lambda data: {"k": np.array([36, 48]) * HOUR},
        lambda data: {"valid_time": data.time + xr.DataArray(np.array([6, 12]) * HOUR, dims="k")},
    ],
)
def test_forecast_steps(clean, label):
    with pytest.raises(ValueError, match="forecast steps"):
        clean.expand_dims(k=2).assign_coords(label(clean)).stablesums.fit()


@pytest.mark.parametrize(
    ("methods", "own_units", "message"),
    [
        ("area: mean time: mean (interval: 1 hour)", "mm", "mean of depths"),
        ("time: sum (interval: 5 days)", "mm", "covers 5 days"),
        ("time: sum (interval: 1 h)", "mm/h", "sum of rates"),
        ("time: maximum", "mm", "not a total"),
        ("time: sum (interval: 1 hour)", "mm", None),
        ("time: mean (interval: 20 minutes)", "mm/day", None),
        ("area: maximum time: mean", "mm", None),
    ],
)
def test_cell_methods(clean, methods, own_units, message):
    rain = clean.pr.assign_attrs(cell_methods=methods, units=own_units)
    if message is None:
        same_levels(rain.stablesums.fit(units="mm/day"), clean.stablesums.fit())
        return
    with pytest.raises(ValueError, match=message):
        rain.stablesums.fit(units="mm/day")


def test_values_are_unpacked_once(clean):
    unpacked = clean.pr.assign_attrs(scale_factor=0.1)
    packed = (10 * clean.pr).round().assign_attrs(scale_factor=0.1)
    for rain in (unpacked, packed, packed.chunk()):
        same_summers(rain, clean)
    with no_computing():
        fit = unpacked.chunk().stablesums.fit()
    with pytest.raises(ValueError, match="unpacked already"):
        fit.compute()


def test_unpacked_values_saved_with_their_scale(clean, tmp_path):
    clean.pr.assign_attrs(scale_factor=0.1).to_netcdf(tmp_path / "twice.nc")
    with pytest.raises(ValueError, match="unpacked already"):
        xr.load_dataset(tmp_path / "twice.nc").stablesums.fit()


@pytest.mark.parametrize("opening", [{}, {"chunks": {}}, {"decode_cf": False}])
@pytest.mark.parametrize(("dtype", "fill"), [("i2", -32767), ("u2", 65535), ("i4", -2147483647)])
def test_default_fill_of_integers(clean, tmp_path, dtype, fill, opening):
    written = clean.time.dt.day != 13
    codes = (10 * clean.pr).round().where(written, fill).astype(dtype)
    codes.assign_attrs(scale_factor=0.1).to_dataset(name="pr").to_netcdf(tmp_path / "in.nc")
    with xr.open_dataset(tmp_path / "in.nc", **opening) as data:
        same_summers(data, clean.where(written))


def test_dry_steps_on_the_lowest_code_stay_dry(clean):
    codes = ((10 * clean.pr).round() - 32767).astype("int16")
    same_summers(codes.assign_attrs(scale_factor=0.1, add_offset=3276.7), clean)
