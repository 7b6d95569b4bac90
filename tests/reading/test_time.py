import numpy as np
import pytest
import xarray as xr
from support import flags, no_computing, real, same_levels

from xstablesums import simulate


def by_hand(rain, months, per_year, month=None):
    """The fit of steps chosen without the package's help."""
    chosen = rain.isel(time=np.isin(rain.time.dt.month if month is None else month, months))
    return chosen.drop_vars("time").stablesums.fit(dim="time", steps_per_year=per_year)


def dated(start="1981-01-01", years=20, calendar="standard", freq="D"):
    first = int(start[:4])
    time = xr.date_range(
        start,
        f"{first + years:04d}-01-01",
        freq=freq,
        calendar=calendar,
        use_cftime=True,
        inclusive="left",
    )
    return simulate.Rain().sample(len(time)).assign_coords(time=time).assign_attrs(units="mm")


@pytest.mark.parametrize(
    ("calendar", "start", "winter", "year"),
    [
        ("noleap", "1981", 90, 365),
        ("360_day", "1981", 90, 360),
        ("all_leap", "1981", 91, 366),
        ("julian", "0850", 90.25, 365.25),
        ("standard", "2255", 90.25, 365.25),
    ],
)
def test_calendars(calendar, start, winter, year):
    rain = dated(f"{start}-01-01", calendar=calendar)
    same_levels(rain.stablesums.fit(season="DJF"), by_hand(rain, [12, 1, 2], winter))
    assert rain.stablesums.fit().steps_per_year == year


@pytest.mark.parametrize(
    ("season", "months", "days"),
    [
        ("son", [9, 10, 11], 91),
        ("JjAs", [6, 7, 8, 9], 122),
        ("ONDJFM", [10, 11, 12, 1, 2, 3], 182.25),
        ([12, 1], [12, 1], 62),
        (np.array([6, 7]), [6, 7], 61),
        (7, [7], 31),
        ("July", [7], 31),
    ],
)
def test_seasons(grid, season, months, days):
    same_levels(grid.stablesums.fit(season=season), by_hand(grid.pr, months, days))


def test_several_seasons(grid):
    fit = grid.chunk(time=500).stablesums.fit(season=["DJF", "jjas"])
    assert fit.season.values.tolist() == ["DJF", "JJAS"]
    same_levels(fit.sel(season="JJAS"), grid.stablesums.fit(season="JJAS"))


def with_end_stamps(data):
    bounds = np.column_stack([data.time, data.time + np.timedelta64(1, "D")])
    moved = data.assign_coords(time=("time", bounds[:, 1], {"bounds": "time_bnds"}))
    return moved.assign(time_bnds=(("time", "nv"), bounds))


def undecoded(data):
    attrs = {"units": "hours since 1981-01-01", "calendar": "standard"}
    return data.assign_coords(time=("time", 24.0 * np.arange(data.sizes["time"]), attrs))


FORMS = {
    "valid_time": lambda data: data.rename(time="valid_time"),
    "T": lambda data: data.rename(time="T"),
    "undecoded": undecoded,
    "undecoded T": lambda data: undecoded(data).rename(time="T").pr,
    "reversed": lambda data: data.isel(time=slice(None, None, -1)),
    "unsorted": lambda data: data.isel(
        time=np.random.default_rng(0).permutation(data.sizes["time"])
    ),
    "noon": lambda data: data.assign_coords(time=data.time + np.timedelta64(12, "h")),
    "end stamps": with_end_stamps,
    "end stamps, cftime": lambda data: xr.decode_cf(
        undecoded(data)
        .assign_coords(time=lambda d: (d.time + 24).assign_attrs(d.time.attrs, bounds="b"))
        .assign(b=lambda d: (("time", "nv"), np.column_stack([d.time - 24, d.time]))),
        decode_times=xr.coders.CFDatetimeCoder(use_cftime=True),
    ),
    "dates beside the dimension": lambda data: data.swap_dims(time="obs"),
    "seconds": lambda data: data.assign_coords(time=data.time.values.astype("datetime64[s]")),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_the_time_axis(grid, form):
    saved = FORMS[form](grid.chunk(time=2000))
    with no_computing():
        fit = saved.stablesums.fit(season="SON")
    same_levels(fit, grid.stablesums.fit(season="SON"), rtol=1e-12)


@pytest.mark.parametrize(("freq", "per_day"), [("h", 24), ("3h", 8)])
def test_sub_daily(freq, per_day):
    rain = dated(years=9, calendar="noleap", freq=freq)
    same_levels(rain.stablesums.fit(season="JJA"), by_hand(rain, [6, 7, 8], 92 * per_day))


def test_absent_steps_equal_missing_ones(grid):
    year, chance = grid.time.dt.year, np.random.default_rng(0).random(grid.sizes["time"])
    kept = (
        (chance > 0.1)
        & (year != 1990)
        & (grid.time > np.datetime64("1981-10-10"))
        & (grid.time < np.datetime64("2000-09-20"))
    )
    absent, missing = (
        data.stablesums.fit(season="SON") for data in (grid.isel(time=kept), grid.where(kept))
    )
    assert (absent.steps_per_year == 91).all() and (
        absent.n_obs == (kept & (grid.time.dt.season == "SON")).sum()
    ).all()
    same_levels(absent, missing, rtol=1e-9)


def test_file_of_winters():
    rain = real("cordex_iberia_djf.nc").isel(rlat=0)
    assert (rain.stablesums.fit().steps_per_year == 90.25).all()
    with pytest.raises(ValueError, match="months 10, 11, 3"):
        rain.stablesums.fit(season="ONDJFM")


def test_one_year_file():
    rain = real("pr_day_HadGEM2-CC_rcp85_r1i1p1_na10kgrid_qm-moving-50bins-detrend_2095.nc")
    for settings in ({}, {"k": 30, "block_length": 16}, {"method": "block_maxima"}):
        assert set(flags(rain.stablesums.fit(**settings).status)) <= {"record_too_short", "no_data"}


def finer_from(data, start):
    time = data.time.values.copy()
    time[start:] = time[start] + np.timedelta64(12, "h") * np.arange(len(time) - start)
    return data.assign_coords(time=time)


def overlapping_bounds(data):
    data = with_end_stamps(data)
    data.time_bnds[:, 0] = data.time_bnds[0, 0]
    return data


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda data: xr.concat([data, data.sel(time=["1990-05-06"])], "time"),
            "duplicate.*1990-05-06",
        ),
        (lambda data: finer_from(data, 7000), "step changes.*12 h from 2000-03-02"),
        (lambda data: finer_from(data, 300), "step changes"),
        (lambda data: data.resample(time="MS").sum(), "Monthly"),
        (lambda data: data.drop_vars("time"), "no dates.*steps_per_year"),
        (
            lambda data: data.assign_coords(time=data.time.where(data.time.dt.year != 1990)),
            "missing time stamps",
        ),
        (lambda data: data.isel(time=[0]), "too short"),
        (overlapping_bounds, "accumulations"),
    ],
)
def test_bad_time_axes(grid, spoil, message):
    with pytest.raises(ValueError, match=message):
        spoil(grid).stablesums.fit()


@pytest.mark.parametrize("hours", [1, 3, 6])
def test_daily_running_accumulations(hours):
    rain = dated(years=9, calendar="noleap", freq=f"{hours}h")
    total = rain.values.reshape(-1, 24 // hours).cumsum(axis=1).ravel()
    packed = total + total.max() / 65535 * np.random.default_rng(0).integers(0, 2, total.size)
    for values in (total, np.roll(packed, 1)):
        assert flags(rain.copy(data=values).stablesums.fit(season="JJA").status) == [
            "running_accumulation"
        ]


def test_total_since_the_start(grid):
    total = grid.copy(data={"pr": grid.pr.values.cumsum(axis=0)})
    assert set(flags(total.stablesums.fit().status)) == {"running_accumulation"}


@pytest.mark.parametrize("steps", [2, 4])
def test_accumulations_that_reset_within_the_day(steps):
    rain = dated(years=9, calendar="noleap", freq="3h")
    total = rain.copy(data=rain.values.reshape(-1, steps).cumsum(axis=1).ravel())
    assert flags(total.stablesums.fit().status) == ["running_accumulation"]


def test_a_strong_daily_cycle_is_no_accumulation():
    rain = dated(years=9, calendar="noleap", freq="3h")
    assert (
        rain * np.array([0, 0, 0.05, 0.3, 1, 1, 0.3, 0])[rain.time.dt.hour // 3]
    ).stablesums.fit().status == 0


def test_forecast_steps_are_not_sites(grid):
    with pytest.raises(ValueError, match="forecast steps"):
        grid.expand_dims(
            step=np.array([6, 12, 18, 24], "timedelta64[h]").astype("m8[ns]")
        ).stablesums.fit()


def test_sites_read_at_different_hours(grid):
    one, other = (
        grid.pr[:, 0, 0],
        grid.pr[:, 0, 0].assign_coords(time=grid.time + np.timedelta64(12, "h")),
    )
    joined = xr.concat([one, other], "member", join="outer")
    assert flags(joined.stablesums.fit().status) == ["coarser_time_step"] * 2
    assert flags(joined.stablesums.fit(pool="member").status) == ["coarser_time_step"]


def test_change_of_step_padded_with_nan():
    rain = dated(freq="3h", calendar="noleap")
    padded = rain.where((rain.time.dt.year > 1990) | (rain.time.dt.hour == 0))
    assert flags(padded.stablesums.fit().status) == ["coarser_time_step"]


def test_season_masked_with_nan(grid):
    masked = grid.where(grid.time.dt.season == "SON")
    assert set(flags(masked.stablesums.fit().status)) == {"incomplete_season"}
    same_levels(masked.stablesums.fit(season="SON"), grid.stablesums.fit(season="SON"))


def test_bounds_that_cover_part_of_a_step(grid):
    with pytest.raises(ValueError, match="cover 24 h of each 72 h"):
        with_end_stamps(grid).isel(time=slice(None, None, 3)).stablesums.fit()


@pytest.mark.parametrize("zone", ["UTC", "Europe/Paris"])
def test_time_zones(grid, zone):
    zoned = grid.assign_coords(time=grid.indexes["time"].tz_localize(zone))
    same_levels(zoned.stablesums.fit(season="SON"), grid.stablesums.fit(season="SON"))


def test_steps_per_year_against_the_dates(grid):
    with pytest.warns(UserWarning, match="overrides the 91"):
        grid.stablesums.fit(season="SON", steps_per_year=365)
