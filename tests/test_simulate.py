import numpy as np
import pytest
import xarray as xr
from scipy import stats

from xstablesums import Tiles, simulate

MARGINS = [
    (simulate.Burr(3, 1.5), stats.burr12(3, 1.5)),
    (simulate.Frechet(3), stats.invweibull(3)),
    (simulate.Armax(memory=0.9), stats.invweibull(4)),
    (simulate.Marmax(memory=0.9, tau=0.3), stats.invweibull(4)),
    (simulate.Marmax(tau=1), stats.invweibull(4)),
    (simulate.Rain(wet=1, memory=0.9), stats.genpareto(0.15, scale=6)),
]


@pytest.mark.parametrize(("model", "margin"), MARGINS)
def test_margins_are_stationary_from_the_first_step(model, margin):
    draws = model.sample(20, 5000).isel(site=0, missing_dims="ignore")
    assert min(stats.kstest(draws[step], margin.cdf).pvalue for step in (0, 19)) > 0.005
    np.testing.assert_allclose(model.return_level([2, 50], 100), margin.isf([1 / 200, 1 / 5000]))


def test_seeds():
    model = simulate.Marmax()
    xr.testing.assert_identical(model.sample(9, seed=1), model.sample(9, seed=1))
    assert (model.sample(9, seed=1) != model.sample(9, seed=2)).all()


@pytest.mark.parametrize("memory", [0.7, 0.8])
def test_extremal_index(memory):
    theta = (
        simulate.Armax(memory=memory)
        .sample(50_000, 10)
        .stablesums.extremal_index(0.99, steps_per_year=100)
    )
    assert theta.mean() == pytest.approx(1 - memory**4, abs=0.04)


@pytest.mark.parametrize("tau", [0.1, 0.5, 0.9])
def test_spatial_weights(tau):
    rain = simulate.Marmax(tau=tau).sample(100_000)
    fit = rain.stablesums.fit(
        steps_per_year=100, regions=Tiles(site=3), rescale=False, tail_index=4, block_length=500
    )
    assert (rain > 3).sum("time").mean() / (rain.max("site") > 3).sum() == pytest.approx(
        3**-tau, abs=0.02
    )
    np.testing.assert_allclose(fit.spatial_weight, 3**-tau, atol=0.05)


def test_joint_truth_by_counting():
    model = simulate.Marmax(tau=0.6)
    lowest = model.sample(200, 5000).min("site")
    assert (lowest > model.joint_return_level(1, 100).item()).mean() == pytest.approx(
        0.01, rel=0.05
    )


def test_grid_truth_by_counting():
    grid = simulate.rain_grid(100, (8, 8), members=3, factor=2)
    assert (grid.pr > grid.true_return_level.sel(return_period=2)).sum(
        "time"
    ).mean() == pytest.approx(50, rel=0.1)
