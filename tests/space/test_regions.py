import numpy as np
import pytest
import regionmask
import xarray as xr
from support import flags, real, same_levels

from xstablesums import Neighbours, Tiles, simulate

BASINS = {"west": list("ABC"), "east": list("DEF")}


def test_every_way_of_naming_regions(stations):
    expected = stations.stablesums.fit(regions=BASINS)
    assert set(flags(expected.pooling)) == {"pooled"} and (expected.region == stations.basin).all()
    assert np.unique(expected.tail_index).size == 2
    numbers = xr.DataArray([7, 7, 7, 0, 0, 0], {"station": stations.station.values})
    for regions in (
        "basin",
        stations.basin,
        stations.basin.astype("S"),
        numbers,
        numbers[::-1] * 1.0,
        Tiles(station=3),
    ):
        same_levels(stations.stablesums.fit(regions=regions), expected)
    same_levels(stations.reset_coords("basin").stablesums.fit(regions="basin"), expected)


def test_tuning_by_region(stations):
    fit = stations.stablesums.fit(
        regions="basin", tail_index={"west": 3}, block_length={"west": 90, "east": 400}
    )
    assert (
        fit.block_length.values.tolist() == [90] * 3 + [400] * 3 and (fit.tail_index[:3] == 3).all()
    )
    assert fit.anchor_period.notnull().values.tolist() == [False] * 3 + [True] * 3
    assert stations.stablesums.fit(k={"B": 123}).k.sel(station="B") == 123


def test_masks(grid):
    grid = grid.assign_coords(lat=grid.lat + 0.01)
    boxes = regionmask.Regions(
        [
            [(1.9, 42), (2.6, 42), (2.6, 45), (1.9, 45)],
            [(2.6, 42), (3.1, 42), (3.1, 45), (2.6, 45)],
        ],
        abbrevs=["W", "E"],
    )
    mask = boxes.mask(grid)
    expected = grid.stablesums.fit(regions=mask)
    assert flags(expected.status.isel(lat=0)) == ["good"] * 5 + ["outside_regions"]
    assert expected.return_level.isel(lon=5).isnull().all()
    same_levels(
        expected.isel(lon=slice(3)),
        grid.isel(lon=slice(3)).stablesums.fit(regions=Tiles(lat=4, lon=3)),
    )
    rounded = mask.assign_coords(lat=mask.lat.astype("float32"), lon=mask.lon + 360)
    for regions in (mask.T, mask.expand_dims("band"), rounded, mask[::-1], boxes.mask_3D(grid)):
        same_levels(grid.chunk(lon=2).stablesums.fit(regions=regions), expected)
    assert grid.stablesums.fit(regions=mask, block_length={"W": 500, 1: 600}).block_length[
        0, 2:4
    ].values.tolist() == [
        500,
        600,
    ]


def test_neighbours_are_the_nearest_on_the_sphere(stations):
    moved = stations.assign_coords(
        lon=("station", [179.9, -179.9, 179.5, 0, 0.1, -0.4]), lat=("station", [60.0] * 6)
    )
    pair = moved.stablesums.fit(regions={"pair": ["A", "B"]}).sel(station=["A", "B"])
    for rule in (
        Neighbours(count=2),
        Neighbours(radius_km=11.2),
        Neighbours(count=5, radius_km=12),
    ):
        same_levels(moved.stablesums.fit(regions=rule).sel(station=["A", "B"]), pair)
    assert (moved.stablesums.fit(regions=Neighbours(radius_km=11.0)).region_size[:2] == 1).all()


@pytest.mark.parametrize("value", [np.nan, 0, -999])
def test_dead_member_is_left_out(stations, value):
    stations.pr[:, 0] = value
    fit = stations.stablesums.fit(regions="basin")
    assert (
        fit.region_size.values.tolist() == [1, 2, 2, 3, 3, 3]
        and fit.return_level[:, 0].isnull().all()
    )
    same_levels(
        fit.isel(station=slice(1, None)),
        stations.isel(station=slice(1, None)).stablesums.fit(regions="basin"),
    )


def test_gaps(stations):
    steps = stations.sizes["time"]
    stations.pr[:3000, 0] = stations.pr[:10, 3] = np.nan
    fit = stations.stablesums.fit(regions="basin")
    assert fit.n_obs.values.tolist() == [steps - 3000, steps, steps] + [steps - 10] * 3
    assert flags(fit.pooling) == ["alone_for_gaps"] + ["pooled"] * 5
    same_levels(fit.isel(station=0), stations.isel(station=0).stablesums.fit())


@pytest.mark.parametrize(
    "regions", [Neighbours(count=9), Tiles(station=59), Tiles(station=6)], ids=repr
)
def test_no_trentino_record_is_much_shortened(regions):
    rain = real("trentino_stations.nc")
    fit = rain.stablesums.fit(regions=regions)
    assert (fit.n_obs >= 0.95 * rain.pr.count("time")).all() and "pooled" in flags(fit.pooling)
    assert (fit.status == 0).sum() == 58


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"regions": {"r": ["A", "Z"]}}, "'Z'.*'A', 'B'"),
        ({"regions": {"r": ["A", "B"], "s": ["B"]}}, "overlap.*'B'"),
        ({"regions": {"r": []}}, "at least one site"),
        ({"regions": "river"}, "'river'.*'basin'"),
        ({"regions": "basin", "k": {"north": 100}}, "'north'.*'west'"),
        ({"regions": Tiles(x=2)}, "'x'.*'station'"),
        ({"regions": xr.DataArray([1, 1], dims="station")}, "another grid"),
        ({"regions": xr.DataArray([1] * 6, {"station": list("ABCDEZ")})}, "another grid.*'F'"),
        (
            {"regions": xr.DataArray([1] * 6, {"lat": ("station", [0.0] * 6)}, "station")},
            "another grid.*'lat'",
        ),
        ({"regions": xr.DataArray([np.nan] * 6, dims="station")}, "No site"),
        ({"regions": xr.DataArray(np.ones((2, 6), bool), dims=("region", "station"))}, "overlap"),
    ],
)
def test_bad_regions(stations, settings, message):
    with pytest.raises(ValueError, match=message):
        stations.stablesums.fit(**settings)


def test_mask_half_a_cell_off(grid):
    with pytest.raises(ValueError, match=r"another grid.*'lon'"):
        grid.stablesums.fit(regions=xr.ones_like(grid.pr[0]).assign_coords(lon=grid.lon + 0.125))


def test_neighbours_need_positions(stations):
    with pytest.raises(ValueError, match="latitude and longitude"):
        stations.drop_vars("lat").stablesums.fit(regions=Neighbours(count=2))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Tiles(lat=101, lon=101),
        lambda: Neighbours(radius_km=9000),
        lambda: Neighbours(count=10**5),
    ],
)
def test_limit_on_region_size(make):
    huge = (
        simulate.rain_grid(1, (1, 1))
        .pr.squeeze(drop=True)
        .expand_dims(lat=np.linspace(0, 9, 101), lon=np.linspace(0, 9, 101))
    )
    with pytest.raises(ValueError, match="10000"):
        huge.stablesums.fit(regions=make())
