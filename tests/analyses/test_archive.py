import numpy as np
import pytest
import xarray as xr
from support import no_computing, same_levels

from xstablesums import Smooth, Tiles, simulate


@pytest.fixture
def tree(grid):
    other = simulate.rain_grid(20, (2, 2), seed=4).pr.convert_calendar("noleap").to_dataset()
    heat = (0 * grid.pr + 280).rename("tas").drop_attrs(deep=False).to_dataset()
    return xr.DataTree.from_dict({"a/historical": grid, "a/heat": heat, "b": other})


def test_each_node_with_rain_is_fitted_lazily_and_stored(tree, tmp_path):
    options = {"durations": ["1D", "2D"], "regions": Tiles(lat=2)}
    with no_computing():
        fits = tree.chunk(time=3000).stablesums.fit(**options)
    assert {node.path for node in fits.subtree if node.has_data} == {"/a/historical", "/b"}
    fits.to_netcdf(tmp_path / "fits.nc")
    with xr.open_datatree(tmp_path / "fits.nc") as stored:
        for path in ("a/historical", "b"):
            alone = tree[path].to_dataset().stablesums.fit(**options)
            same_levels(
                stored[path].to_dataset().stablesums.return_level(alone.return_period), alone
            )


def test_each_model_brings_its_own_covariate(tree):
    rising = xr.Dataset({"gmst": ("year", np.arange(20.0))}, {"year": np.arange(1981, 2001)})
    covariates = xr.DataTree.from_dict({"a/historical": rising, "b": 2 * rising})
    fits, by_year = (tree.stablesums.fit(covariate=each) for each in (covariates, "year"))
    np.testing.assert_allclose(2 * fits["b"].log_scaling, by_year["b"].log_scaling, rtol=1e-6)


def test_errors_name_the_node_or_the_cure(tree):
    with pytest.raises(ValueError, match=r"node '/(b|a/historical)'.*shorter than the step"):
        tree.stablesums.fit(durations="1h")
    with pytest.raises(ValueError, match=r"No node holds rain.*'tas'"):
        tree["a/heat"].stablesums.fit()
    with pytest.raises(TypeError, match="'seasons' does not apply"):
        tree.stablesums.fit(seasons="DJF")


def test_nodes_inherit_from_their_parents(stations):
    rising = xr.DataArray(np.arange(20.0), {"year": np.arange(1981, 2001)}, name="gmst")
    above = stations.drop_vars("pr").reset_coords().assign(gmst=rising)
    tree = xr.DataTree.from_dict(
        {"/": above, "model/run": xr.Dataset({"pr": stations.pr.variable})}
    )
    expected = stations.stablesums.fit(covariate=rising, regions=Smooth())
    for covariate in ("gmst", xr.DataTree.from_dict({"model": rising.to_dataset()})):
        same_levels(
            tree.stablesums.fit(covariate=covariate, regions=Smooth())["model/run"], expected
        )


def test_no_node_with_rain_is_left_out_silently(grid):
    nodes = {
        "day": grid.expand_dims(member=2),
        "cam": grid.rename(pr="PRECT").assign(
            PRECT=(grid.pr.dims, grid.pr.values, {"long_name": "Total precipitation"})
        ),
        "coded": xr.Dataset({"var228": grid.pr.drop_attrs(deep=False)}),
        "Amon": grid.resample(time="MS").mean(),
    }
    with pytest.warns(UserWarning, match="'/coded': if one of 'var228'.*'/Amon': monthly"):
        fits = xr.DataTree.from_dict(nodes).stablesums.fit(pool="member")
    assert list(fits) == ["day", "cam"] and "member" not in fits["day"].dims
    same_levels(fits["cam"], grid.stablesums.fit())
    with pytest.raises(ValueError, match="Cannot pool over 'run'"):
        xr.DataTree.from_dict(nodes).stablesums.fit(pool="run")


def test_each_node_is_asked_as_it_would_be_alone(tree):
    early, late = (
        tree.sel(time=years).stablesums.fit() for years in (slice("1990"), slice("1991", None))
    )
    ours, theirs = late["b"].to_dataset(), early["b"].to_dataset()
    xr.testing.assert_equal(
        late.stablesums.change(early)["b"].to_dataset(), ours.stablesums.change(theirs)
    )
    xr.testing.assert_equal(
        late.stablesums.rarity(80)["b"].to_dataset(), ours.stablesums.rarity(80)
    )
    same_levels(late.stablesums.return_level(7)["b"], ours.stablesums.return_level(7))
    with pytest.raises(ValueError, match=r"node '/b'.*covariate"):
        late.stablesums.change(0.0)
