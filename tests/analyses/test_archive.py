import numpy as np
import pytest
import xarray as xr
from support import no_computing, same_levels

from xstablesums import Tiles, simulate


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
