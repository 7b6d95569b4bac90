import numpy as np
import pytest
import xarray as xr
from support import LEVELS, assert_cf_compliant, no_computing, run, same_levels

from xstablesums import Neighbours


def test_one_series_and_size_one_dimensions(grid):
    expected = grid.stablesums.fit().isel(lat=1, lon=2)
    same_levels(grid.pr.isel(lat=1, lon=2).rename(None).stablesums.fit(), expected)
    same_levels(
        grid.isel(lat=[1], lon=[2]).expand_dims(height=[2.0]).stablesums.fit().squeeze(), expected
    )


@pytest.mark.parametrize("regions", [None, Neighbours(count=4)])
def test_extra_dimensions_repeat_the_fit(grid, regions):
    stacked = (
        grid.pr.astype(float) * xr.DataArray([[1, 2], [3, 4]], dims=("member", "level"))
    ).chunk(member=1, lon=2)
    fit = stacked.stablesums.fit(regions=regions)
    same_levels(fit.isel(member=1, level=0), grid.stablesums.fit(regions=regions), factor=3)


def curvilinear(grid):
    lat, lon = xr.broadcast(grid.lat, grid.lon)
    return xr.Dataset(
        {"pr": (("time", "y", "x"), grid.pr.values)}, {"time": grid.time}
    ).assign_coords(
        latitude=(("y", "x"), lat.values, lat.attrs),
        longitude=(("x", "y"), lon.values.T, lon.attrs),
    )


@pytest.mark.parametrize(
    "form",
    [
        curvilinear,
        lambda grid: grid.stack(cell=("lat", "lon")).reset_index("cell"),
        lambda grid: grid.stack(cell=("lat", "lon")),
        lambda grid: grid.stack(cell=("lat", "lon")).reset_index("cell").reset_coords(),
        lambda grid: grid.assign_coords(lon=(grid.lon - 2.6) % 360),
        lambda grid: grid.assign_coords(lon=(grid.lon + 177.4 + 180) % 360 - 180),
    ],
    ids=[
        "curvilinear",
        "unstructured",
        "stacked",
        "positions as data",
        "across Greenwich",
        "across the date line",
    ],
)
def test_kinds_of_grid(grid, form):
    fit, expected = (
        data.stablesums.fit(regions=Neighbours(count=6)) for data in (form(grid), grid)
    )
    np.testing.assert_allclose(
        fit.return_level.values.ravel(), expected.return_level.values.ravel()
    )


@pytest.mark.parametrize("decode", [True, False])
def test_station_names_as_characters(stations, tmp_path, decode):
    names = np.array([f"{name}  " for name in stations.station.values], "S")
    coded = stations.drop_vars("station").assign(
        name=("station", names, {"cf_role": "timeseries_id"})
    )
    coded.to_netcdf(tmp_path / "classic.nc", format="NETCDF3_CLASSIC")
    regions = {"one": ["A", b"C"]}
    with xr.open_dataset(tmp_path / "classic.nc", decode_cf=decode) as classic:
        fit = classic.stablesums.fit(regions=regions)
    same_levels(fit, stations.stablesums.fit(regions=regions))
    assert fit["name"].values.tolist() == list("ABCDEF")


def ragged(stations, layout):
    table = stations.pr.transpose("station", "time")
    owner, step = np.nonzero(table.notnull().values)
    result = stations.drop_dims("time").assign_attrs(featureType="timeSeries")
    if layout == "incomplete":
        order = np.argsort(table.isnull().values, axis=1, kind="stable")
        values = np.take_along_axis(table.values, order, 1)
        times = np.where(np.isnan(values), np.datetime64("NaT"), table.time.values[order])
        return result.assign(pr=(("station", "obs"), values, table.attrs)).assign_coords(
            time=(("station", "obs"), times)
        )
    if layout == "indexed":
        owner, step = np.random.default_rng(0).permutation(np.array([owner, step]), axis=1)
        result["index"] = ("obs", owner, {"instance_dimension": "station"})
    else:
        result["row_size"] = ("station", np.bincount(owner), {"sample_dimension": "obs"})
    return result.assign(pr=("obs", table.values[owner, step], table.attrs)).assign_coords(
        time=("obs", table.time.values[step])
    )


@pytest.mark.parametrize("layout", ["contiguous", "indexed", "incomplete"])
def test_ragged_arrays(stations, layout, tmp_path):
    stations.pr[:900, 1] = stations.pr[-50:, 4] = np.nan
    saved, expected = (
        ragged(stations, layout),
        stations.stablesums.fit(season="SON", regions="basin"),
    )
    with no_computing():
        fit = saved.assign(pr=saved.pr.chunk(obs=5000)).stablesums.fit(
            season="SON", regions="basin"
        )
    same_levels(fit, expected)
    saved.to_netcdf(tmp_path / "in.nc")
    assert (
        run(
            "fit", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--season=SON", "--regions=basin"
        ).exit_code
        == 0
    )
    same_levels(xr.load_dataset(tmp_path / "out.nc"), expected)


def test_ragged_array_with_counts_alone(stations):
    bare = ragged(stations, "contiguous").drop_vars(["station", "lat", "lon", "basin"])
    same_levels(bare.stablesums.fit(), stations.stablesums.fit())


def test_duplicate_in_a_ragged_array(stations):
    saved = ragged(stations, "contiguous")
    times = saved.time.values.copy()
    times[1] = times[0]
    with pytest.raises(ValueError, match=r"duplicate.*1981-01-01"):
        saved.assign_coords(time=("obs", times)).stablesums.fit()


def test_choice_of_variable(grid):
    grid = grid.rename(pr="amount").assign(
        time_bnds=(("time", "nv"), np.zeros((grid.sizes["time"], 2))),
        note=("time", ["x"] * grid.sizes["time"]),
    )
    grid.amount.attrs.clear()
    expected = grid.amount.stablesums.fit()
    same_levels(grid.stablesums.fit(), expected)
    with pytest.raises(ValueError, match="'amount', 'tas'"):
        grid.assign(tas=grid.amount + 280).stablesums.fit()
    same_levels(grid.assign(tp=grid.amount * 2).stablesums.fit(), expected, factor=2)
    with pytest.raises(ValueError, match="'note'"):
        grid.stablesums.fit(variable="note")


@pytest.mark.parametrize("decode_coords", [True, "all"])
def test_yearly_files_keep_bounds_and_grid_mapping(grid, tmp_path, decode_coords):
    grid["lat_bnds"] = (("lat", "nv"), np.column_stack([grid.lat - 0.125, grid.lat + 0.125]))
    grid["crs"] = ((), np.int32(0), {"grid_mapping_name": "latitude_longitude"})
    grid.lat.attrs["bounds"], grid.pr.attrs["grid_mapping"] = "lat_bnds", "crs"
    for year, part in grid.groupby("time.year"):
        part.to_netcdf(tmp_path / f"pr_{year}.nc")
    with xr.open_mfdataset(
        sorted(tmp_path.glob("pr_*.nc")), data_vars="all", decode_coords=decode_coords
    ) as joined:
        fit = joined.stablesums.fit(season="DJF")
        fit.to_netcdf(tmp_path / "fit.nc")
    stored = xr.load_dataset(tmp_path / "fit.nc")
    same_levels(stored, grid.stablesums.fit(season="DJF"))
    np.testing.assert_array_equal(stored.lat_bnds, grid.lat_bnds)
    assert (
        stored.lat.bounds == "lat_bnds"
        and stored.return_level.grid_mapping == "crs"
        and stored.crs.ndim == 0
    )
    assert stored.return_level.ancillary_variables.split() == [*LEVELS[1:], "status"]
    assert_cf_compliant(tmp_path / "fit.nc")
    stored.stablesums.return_level(200).to_netcdf(tmp_path / "later.nc")
    assert_cf_compliant(tmp_path / "later.nc")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_truncated_classic_file_is_not_read_as_dry(grid, tmp_path, form):
    path = tmp_path / "cut.nc"
    grid[["time", "lat", "lon", "pr"]].to_netcdf(
        path, format=form, engine="netcdf4", encoding={"time": {"dtype": "int32"}}
    )
    path.write_bytes(path.read_bytes()[:-20000])
    with (
        xr.open_dataset(path, engine="netcdf4") as cut,
        pytest.raises(ValueError, match="truncated"),
    ):
        cut.stablesums.fit()


def test_names_that_the_result_needs(stations):
    fit = stations.assign_coords(status=("station", ["open"] * 6)).stablesums.fit()
    assert (fit.status == 0).all() and (fit.input_status == "open").all()
    with pytest.raises(ValueError, match=r"'k'.*Rename"):
        stations.rename(station="k").stablesums.fit()
