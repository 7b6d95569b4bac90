"""Positions from any CRS, and the cell that holds a place on any kind of grid."""

import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import xarray as xr
from networks import Country
from support import flags, same_levels

from xstablesums import Smooth, simulate
from xstablesums.space.cells import cells_holding
from xstablesums.space.positions import positions

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")

GAUGES = Country(by_elevation=0.5, years=20).gauges(25, seed=5)
HEIGHT = 35786023.0
GEOSTATIONARY = f"+proj=geos +h={HEIGHT} +lon_0=-75 +sweep=x +ellps=GRS80"
LAMBERT = "+proj=lcc +lat_1=46 +lat_2=49 +lat_0=47 +lon_0=13 +R=6371000 +x_0=400000 +y_0=300000"


def points(lat, lon, dim="place"):
    return xr.Dataset(coords={"lat": (dim, np.ravel(lat)), "lon": (dim, np.ravel(lon))})


def degrees(crs, x, y):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)[::-1]


def projected(mapping, x, y, units):
    attrs = {"units": units} if units else {}
    return xr.Dataset(coords={"x": ("x", x, attrs), "y": ("y", y, attrs), "crs": ((), 0, mapping)})


def without_wkt(crs):
    return {key: value for key, value in pyproj.CRS(crs).to_cf().items() if key != "crs_wkt"}


def holding(sites, lat, lon):
    """The cells' numbers in C order, and -1 outside."""
    found = cells_holding(sites, positions(points(lat, lon), "A test"))
    shape = [sites.sizes[dim] for dim in found.indices]
    return np.where(found.inside, np.ravel_multi_index(tuple(found.indices.values()), shape), -1)


def with_corners(mesh, north, east):
    for name, corners in (("lat", north), ("lon", east)):
        mesh.coords[f"{name}_bnds"] = (("cell", "vertex"), corners)
        mesh[name].attrs["bounds"] = f"{name}_bnds"
    return mesh


@pytest.mark.parametrize(
    ("crs", "mapping", "units", "scale", "start"),
    [
        (
            LAMBERT,
            without_wkt(LAMBERT) | {"false_easting": 400, "false_northing": 300},
            "km",
            1e3,
            200,
        ),
        (LAMBERT, None, "km", 1e3, 200),
        ("EPSG:27572", None, "m", 1, 9e5),
        ("EPSG:2263", None, "US_survey_foot", 1, 9e5),
        ("EPSG:2263", None, None, 1, 9e5),
        ("EPSG:2263", None, "m", 3937 / 1200, 3e5),
        ("EPSG:4807", None, "grad", 1, 40),
        ("ESRI:54009", None, "m", 1, 2e6),
        (GEOSTATIONARY, without_wkt(GEOSTATIONARY), "rad", HEIGHT, 0.05),
        (GEOSTATIONARY, None, "microradian", HEIGHT / 1e6, 5e4),
        (GEOSTATIONARY, None, "m", 1, 2e6),
    ],
)
def test_axes_are_read_in_their_units(crs, mapping, units, scale, start):
    x, y = start * np.array([1, 1.1, 1.2]), start * np.array([1.3, 1.4])
    found = positions(projected(mapping or pyproj.CRS(crs).to_cf(), x, y, units), "A test")
    np.testing.assert_allclose(found, degrees(crs, *np.meshgrid(scale * x, scale * y)), atol=1e-7)


def test_longitudes_from_another_meridian():
    mapping = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": 10.0}
    grid = xr.Dataset(coords={"lat": [40.0, 41], "lon": [0.0, 1], "crs": ((), 0, mapping)})
    assert holding(grid, [41, 41], [11.2, 1]).tolist() == [3, -1]


@pytest.mark.parametrize("mapping", [{"grid_mapping_name": "healpix"}, without_wkt(LAMBERT)])
def test_a_mapping_or_units_that_cannot_be_read(mapping):
    with pytest.raises(ValueError, match="give no positions"):
        positions(projected(mapping, [1.0], [1.0], "K"), "A test")


def test_the_bounds_of_projected_axes_decide():
    grid = projected(pyproj.CRS(LAMBERT).to_cf(), [5.0, 30, 55], [30.0, 5], "km")
    for name, bounds in {"x": [[0, 10], [10, 50], [50, 60]], "y": [[50, 10], [10, 0]]}.items():
        grid.coords[f"{name}_bnds"] = ((name, "side"), bounds)
        grid[name].attrs["bounds"] = f"{name}_bnds"
    places = degrees(LAMBERT, [9e3, 11e3, 49e3, 61e3], [9e3, 11e3, 9e3, 9e3])
    assert holding(grid, *places).tolist() == [3, 1, 4, -1]


@pytest.mark.parametrize("has_bounds", [False, True])
def test_a_reduced_gaussian_grid_covers_the_globe(has_bounds):
    rows = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(16)[0]))
    counts = 20 + 4 * np.minimum(np.arange(16), np.arange(16)[::-1])
    lon = np.concatenate([360 * np.arange(count) / count for count in counts])
    mesh = points(np.repeat(rows, counts), lon, "cell")
    rng = np.random.default_rng(0)
    north, east = np.append(rng.uniform(-90, 90, 2000), [-90, 90]), rng.uniform(-180, 180, 2002)
    if has_bounds:
        edges = np.concatenate([[-90], (rows[1:] + rows[:-1]) / 2, [90]])
        row = np.repeat(np.arange(16), counts)[:, None]
        sides = lon[:, None] + 180 / counts[row] * [-1, 1, 1, -1]
        mesh = with_corners(mesh, edges[row + np.array([0, 0, 1, 1])], sides)
        own = np.searchsorted(edges[1:-1], north)
        column = np.round(east * counts[own] / 360) % counts[own]
        assert (holding(mesh, north, east) == (np.cumsum(counts) - counts)[own] + column).all()
    assert (holding(mesh, north, east) >= 0).all()


@pytest.mark.parametrize("has_bounds", [False, True])
def test_triangles_cover_their_domain_and_no_more(has_bounds):
    plane, turn = "+proj=gnom +lat_0=88 +lon_0=170 +R=6371000", np.exp(1j * np.pi / 3)
    nodes = (np.arange(-6, 6) + turn * np.arange(-6, 6)[:, None]).reshape(-1, 1)
    up, down = np.array([[0, 1, turn], [1, 1 + turn, turn]])
    corners = 1e5 * np.concatenate([nodes + up, nodes + down])
    centres = corners.mean(axis=1)
    mesh = points(*degrees(plane, centres.real, centres.imag), "cell")
    inner = np.flatnonzero(abs(centres) < 3e5)
    near_a_corner = 0.97 * corners[inner, 0] + 0.03 * centres[inner]
    if has_bounds:
        padded = np.pad(
            degrees(plane, corners.real, corners.imag),
            [(0, 0), (0, 0), (0, 1)],
            constant_values=-999,
        )
        mesh = with_corners(mesh, *padded)
    assert (holding(mesh, *degrees(plane, near_a_corner.real, near_a_corner.imag)) == inner).all()
    assert (holding(mesh, *degrees(plane, [0, 0], [6.3e5, 3e6])) == -1).all()


@pytest.mark.parametrize(
    ("name", "code"), [("lon", -999), ("lon", 9999), ("lat", 1e20), ("lat", -999), ("lat", -99.9)]
)
def test_a_fill_code_is_no_position(name, code):
    def damaged(data):
        values = data[name].values.copy()
        values[0] = code
        return data.assign_coords({name: data[name].copy(data=values)})

    assert flags(damaged(GAUGES).stablesums.fit(regions=Smooth()).status)[0] == "no_position"
    fit = simulate.rain_grid(10, (4, 4)).stablesums.fit()
    found = fit.stablesums.interpolate(damaged(points([43.5, 43.5], [2.5, 2.5])))
    assert flags(found.status) == ["no_position", "good"]
    assert holding(damaged(fit), [43, 43.5], [2, 2.5]).tolist() == [-1, 10]


def test_positions_of_results_have_cf_attributes():
    places = points([1.0], [1.5])
    fit = GAUGES.drop_attrs().assign_attrs(units="mm/day").stablesums.fit(regions=Smooth())
    for result in (fit, fit.stablesums.interpolate(places)):
        assert (result.lat.units, result.lon.units) == ("degrees_north", "degrees_east")
        assert result.lon.standard_name == "longitude"
    assert not places.lat.attrs


def test_a_raster_of_one_band_serves_as_places():
    fit = GAUGES.stablesums.fit(regions=Smooth("elevation"))
    axes = {"band": [1], "lat": [1.0], "lon": [1.5, 2.0]}
    raster = xr.DataArray([[[700.0, 900]]], axes, name="elevation")
    same_levels(fit.stablesums.interpolate(raster), fit.stablesums.interpolate(raster[0]))


def test_places_are_counted_before_any_work():
    fit = simulate.rain_grid(10, (2, 2)).stablesums.fit()
    places = projected(pyproj.CRS(LAMBERT).to_cf(), np.arange(2000), np.arange(2000), "m")
    tracemalloc.start()
    with pytest.raises(ValueError, match="4,000,000 places"):
        fit.stablesums.interpolate(places)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize("crs", ["EPSG:3413", "EPSG:3031"])
def test_a_polar_map_shows_each_cell_where_it_is(crs):
    axis = 300.0 * (np.arange(8) - 3.5)
    grid = projected(pyproj.CRS(crs).to_cf(), axis, axis, "km")
    values = xr.DataArray(np.arange(64.0).reshape(8, 8), grid.coords, ("y", "x"), "depth")
    drawn = values.stablesums.plot.map()
    plt.close(drawn.figure)
    east, north = np.moveaxis(drawn.get_coordinates(), -1, 0)
    lat, lon = (each.values.ravel() for each in positions(grid, "A test"))
    rows, columns = np.searchsorted(north[:, 0], lat) - 1, np.searchsorted(east[0], lon) - 1
    assert drawn.get_array()[rows, columns].tolist() == list(range(64))
