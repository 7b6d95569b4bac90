"""``interpolate``: kriged from a smooth fit, or picked from the cells of a grid."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from networks import Country
from support import cautions, flags, real, run, same_levels

from xstablesums import Smooth, simulate

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")

GAUGES = Country(by_elevation=0.5, years=20).gauges(25, seed=5)


def points(lat, lon, **others):
    columns = {"lat": lat, "lon": lon, **others}
    return xr.Dataset(coords={name: ("place", np.array(x, float)) for name, x in columns.items()})


@pytest.fixture(scope="module")
def atlas():
    options = {"durations": ["1D", "2D", "5D"], "season": ["DJF", "all"], "covariate": "year"}
    return GAUGES.stablesums.fit(regions=Smooth("elevation"), **options)


PLACES = points([1.0, 2.5], [1.5, 2.0], elevation=[700, 900])


def test_at_the_gauges_it_is_the_fit(atlas):
    same_levels(atlas.stablesums.interpolate(GAUGES), atlas, rtol=1e-5)


def test_intervals_widen_away_from_the_gauges():
    fit = GAUGES.stablesums.fit(regions=Smooth("elevation"), return_periods=10)
    north = GAUGES.isel(station=GAUGES.lat.argmax("station"))
    lat, height = float(north.lat) + np.array([0, 0.1, 0.6, 6, 0.1]), float(north.elevation)
    found = fit.stablesums.interpolate(
        points(lat, [north.lon] * 5, elevation=[height] * 4 + [4000])
    )
    widths = (found.return_level_upper / found.return_level_lower).values[0]
    assert (np.diff(widths[:4]) > 0).all() and widths[4] > widths[1]
    assert cautions(found) == [set(), set(), set(), {"far_from_gauges"}, {"predictor_out_of_range"}]
    np.testing.assert_allclose(found.gauge_distance[:2], [0, 11.1], atol=0.1)


def test_points_a_grid_and_one_place_agree(atlas):
    grid = xr.Dataset({"elevation": (("lon", "lat"), [[700.0, np.nan], [800, 900]])})
    on_grid = atlas.stablesums.interpolate(grid.assign_coords(lat=[1.0, 2.5], lon=[1.5, 2.0]))
    at_points = atlas.stablesums.interpolate(PLACES)
    for i in (0, 1):
        same_levels(on_grid.isel(lat=i, lon=i), at_points.isel(place=i))
        same_levels(atlas.stablesums.interpolate(PLACES.isel(place=i)), at_points.isel(place=i))
    assert set(flags(on_grid.status.isel(lat=1, lon=0))) == {"no_position"}


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_a_stored_fit_gives_the_same_lazily(atlas, tmp_path, suffix):
    path = tmp_path / f"atlas.{suffix}"
    atlas.to_zarr(path) if suffix == "zarr" else atlas.to_netcdf(path)
    with xr.open_dataset(path, chunks={"station": 7}, decode_timedelta=True) as stored:
        same_levels(
            stored.stablesums.interpolate(PLACES).compute(), atlas.stablesums.interpolate(PLACES)
        )


@pytest.mark.parametrize(
    "chosen",
    [
        {"duration": 1},
        {"duration": [2, 0]},
        {"season": 1},
        {"season": 0},
        {"return_period": 1},
        {"covariate": 0},
    ],
)
def test_selecting_before_is_selecting_after(atlas, chosen):
    before = atlas.isel(chosen).stablesums.interpolate(PLACES)
    after = atlas.stablesums.interpolate(PLACES).isel(chosen)
    if chosen == {"season": 0}:  # without the whole year at hand, nothing caps the season
        assert (before.return_level >= after.return_level * (1 - 1e-9)).all()
    same_levels(before, after, rtol=0.05 if chosen == {"season": 0} else 1e-6)


def test_joined_fits_are_kriged_apart():
    fits = [GAUGES.stablesums.fit(regions=Smooth(), **each) for each in ({}, {"season": "JJA"})]
    found = xr.concat(fits, "case").stablesums.interpolate(PLACES)
    same_levels(found.isel(case=1), fits[1].stablesums.interpolate(PLACES))
    assert found.stablesums.table().season.unique().tolist() == ["all", "JJA"]
    with pytest.raises(ValueError, match="cannot be kriged together"):
        xr.concat(fits, "station").stablesums.interpolate(PLACES)


def test_the_result_answers_every_question(atlas):
    found = atlas.stablesums.interpolate(PLACES)
    same_levels(found.stablesums.return_level([20, 50, 100]), found)
    level = found.return_level.sel(return_period=50, drop=True).isel(covariate=0, drop=True)
    np.testing.assert_allclose(found.stablesums.rarity(level).return_period, 50, rtol=1e-6)
    assert {"borrowed", "gauge_distance", "median_left_out_error"} <= set(found.stablesums.table())
    assert found.isel(place=0, season=1, covariate=0).stablesums.plot.idf().lines


def test_refusals(atlas):
    with pytest.raises(ValueError, match="places lack the predictor 'elevation'"):
        atlas.stablesums.interpolate(PLACES.drop_vars("elevation"))
    with pytest.raises(ValueError, match="needs latitude and longitude"):
        atlas.stablesums.interpolate(PLACES.drop_vars("lon"))
    for stations in (GAUGES.stablesums.fit(), atlas.stablesums.interpolate(PLACES)):
        with pytest.raises(ValueError, match=r"regions=xstablesums\.Smooth"):
            stations.stablesums.interpolate(PLACES)
    with pytest.raises(ValueError, match="arithmetic"):
        (atlas * 2).stablesums.interpolate(PLACES)


def test_predictors_must_be_alike(atlas):
    in_metres = atlas.assign_coords(elevation=atlas.elevation.assign_attrs(units="m"))
    in_metres.stablesums.interpolate(
        PLACES.assign_coords(elevation=PLACES.elevation.assign_attrs(units="metre"))
    )
    with pytest.raises(ValueError, match="'ft' at the places"):
        in_metres.stablesums.interpolate(
            PLACES.assign_coords(elevation=PLACES.elevation.assign_attrs(units="ft"))
        )
    fits = [GAUGES.stablesums.fit(regions=Smooth(each)) for each in ([], "elevation")]
    with pytest.raises(ValueError, match="other predictors"):
        xr.concat(fits, "case").stablesums.interpolate(PLACES)


def test_dry_cells_are_not_filled_from_wet_ones(grid):
    grid.pr[:, :, :2] = 0
    found = grid.stablesums.fit(regions=Smooth()).stablesums.interpolate(
        points([43.25] * 3, [2.1, 2.25, 2.36])
    )
    assert flags(found.status) == ["all_dry", "all_dry", "good"]
    assert cautions(found)[2] == {"unlike_neighbours"}


def test_stations_that_are_indexed_by_position_are_no_grid():
    with pytest.raises(ValueError, match="not a grid"):
        GAUGES.set_index(station=["lat", "lon"]).stablesums.fit().stablesums.interpolate(PLACES)


CELLS = simulate.rain_grid(10, (4, 6)).stablesums.fit(durations=["1D", "2D"])


@given(
    st.floats(-400, 400),
    st.booleans(),
    st.integers(0, 3),
    st.integers(0, 5),
    st.floats(-0.12, 0.12),
)
def test_a_grid_gives_the_cell_whatever_the_longitudes(shift, flipped, row, column, offset):
    grid = CELLS.assign_coords(lon=(CELLS.lon + shift) % 360).sortby("lon")
    grid = grid.isel(lat=slice(None, None, -1)) if flipped else grid
    lat, lon = float(CELLS.lat[row]) + offset, float(CELLS.lon[column]) + shift - offset
    found = grid.stablesums.interpolate(
        points([lat, lat, 42.8], (np.array([lon, shift + 1.8, lon]) + 180) % 360 - 180)
    )
    same_levels(found.isel(place=0), CELLS.isel(lat=row, lon=column), rtol=0)
    assert flags(found.status[0]) == ["good", "outside_grid", "outside_grid"]
    assert found.return_level[..., 1:].isnull().all()


@pytest.mark.parametrize("dropped", [[], ["lat", "lon"]])
def test_a_rotated_grid_gives_the_cell(dropped):
    rain = real("cordex_iberia_djf.nc")
    fit = rain.stablesums.fit()
    # Four tenths of the way to the diagonal neighbour is still within the cell.
    places = xr.Dataset(
        coords={
            x: 0.6 * fit[x].variable[1:, 1:] + 0.4 * fit[x].variable[:-1, :-1]
            for x in ("lat", "lon")
        }
    )
    found = fit.drop_vars(dropped).chunk(rlat=5).stablesums.interpolate(places)
    assert found.return_level.chunks
    same_levels(found, fit.isel(rlat=slice(1, None), rlon=slice(1, None)), rtol=0)
    far = fit.stablesums.interpolate(points([60, -40], [-4, 176]))
    assert flags(far.status) == ["outside_grid"] * 2


def test_a_projected_grid_gives_the_cell():
    import pyproj

    crs = pyproj.CRS("EPSG:3035")
    grid = CELLS.rename(lat="y", lon="x").assign_coords(
        y=(
            "y",
            3e6 + 1e4 * np.arange(4),
            {"standard_name": "projection_y_coordinate", "units": "m"},
        ),
        x=(
            "x",
            5e6 + 1e4 * np.arange(6),
            {"standard_name": "projection_x_coordinate", "units": "m"},
        ),
        crs=((), 0, crs.to_cf()),
    )
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        [5.034e6, 5.056e6], [3.016e6] * 2
    )
    found = grid.stablesums.interpolate(points(lat, lon))
    same_levels(found.isel(place=0), grid.isel(y=2, x=3), rtol=0)
    assert flags(found.status[0]) == ["good", "outside_grid"]


def test_a_repeated_column_and_long_stacked_cells():
    world = CELLS.assign_coords(lat=[40, 50, 60, 70], lon=np.linspace(0, 360, 6))
    same_levels(
        world.stablesums.interpolate(points([64], [350])).isel(place=0), world.isel(lat=2, lon=0)
    )
    stacked = CELLS.assign_coords(lat=[40, 50, 60, 70]).stack(site=["lat", "lon"])
    same_levels(
        stacked.stablesums.interpolate(points([64], [2.3])).isel(place=0), CELLS.isel(lat=2, lon=1)
    )


def test_a_mesh_gives_the_nearest_cell():
    mesh = CELLS.stack(cell=["lat", "lon"]).reset_index("cell")
    mesh["lat"] = mesh.lat + 1e-3 * mesh.lon
    found = mesh.stablesums.interpolate(points([43.3, 45], [2.7, 2.7]))
    same_levels(found.isel(place=0), CELLS.sel(lat=43.25, lon=2.75), rtol=0)
    assert flags(found.status[0]) == ["good", "outside_grid"]


def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    GAUGES.to_dataset().reset_coords("elevation").to_netcdf("gauges.nc")
    PLACES.to_netcdf("places.nc")
    (tmp_path / "places.csv").write_text(
        "# drains\nName;Latitude;Longitude;elevation\n007;1,0;1,5;700\n=B;2,5;2;900\n"
    )
    assert (
        run("fit", "gauges.nc", "-o", "a.nc", "--regions", "Smooth(predictors=elevation)").exit_code
        == 0
    )
    assert run("interpolate", "a.nc", "places.nc", "-o", "b.nc").exit_code == 0
    assert run("interpolate", "a.nc", "places.csv", "-o", "b.csv").exit_code == 0
    expected = GAUGES.stablesums.fit(regions=Smooth("elevation")).stablesums.interpolate(PLACES)
    same_levels(xr.load_dataset("b.nc"), expected)
    table = pd.read_csv("b.csv", comment="#", dtype={"Name": str})
    np.testing.assert_allclose(
        table.return_level, expected.return_level.T.values.ravel(), rtol=1e-3
    )
    assert table.Name.unique().tolist() == ["007", "'=B"]
    for name in "ab":
        assert run("report", f"{name}.nc", "-o", f"{name}.html").exit_code == 0

    for text, message in {
        "x,y\n1,2": "column 'lat'",
        'lat,lon,elevation\n1,2,"1,200"': "plain numbers",
        "lat,lon\n1,2": "lack the predictor",
    }.items():
        (tmp_path / "bad.csv").write_text(text)
        assert message in run("interpolate", "a.nc", "bad.csv", "-o", "c.nc").output
