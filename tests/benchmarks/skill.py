"""Measure the defaults on models whose true levels are known.

python tests/benchmarks/skill.py [models] [regions] [questions]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import peers
import xarray as xr
from scipy import optimize, signal, special, stats

from xstablesums import Neighbours, Tiles, simulate

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
SERIES = 1000


def gaussian(rng, shape, memory):
    noise = rng.standard_normal((shape[0], shape[1] + 300))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, 300:]


def intermittent(law, wet, memory, storms=0):
    """Wet amounts from a law. With storms, a scale shared by that many steps makes the extremes cluster."""

    def isf(chance):
        return np.where(chance < wet, law.isf(np.minimum(chance / wet, 1)), 0)

    def draw(rng, shape, per_year):
        latent = gaussian(rng, shape, memory)
        if not storms:
            return isf(special.ndtr(-latent))
        spread = np.sqrt(rng.chisquare(4, (shape[0], shape[1] // storms + 1)) / 4).repeat(
            storms, axis=1
        )
        t = latent / spread[:, : shape[1]]
        # Student's survival function at 4 degrees.
        return isf(0.5 - t * (t**2 + 6) / (2 * (t**2 + 4) ** 1.5))

    return draw, lambda chance, per_year: isf(chance)


def moving_maxima(alpha, weights):
    weights = np.array(weights) / sum(weights)

    def draw(rng, shape, per_year):
        shocks = 1 / rng.standard_exponential((shape[0], shape[1] + len(weights)))
        return np.maximum.reduce(
            [w * shocks[:, i : i + shape[1]] for i, w in enumerate(weights)]
        ) ** (1 / alpha)

    return draw, lambda chance, per_year: stats.invweibull(alpha).isf(chance)


def seasonal(law, wet, memory, amplitude):
    plain = intermittent(law, wet, memory)[0]

    def cycle(steps, per_year):
        return 1 + amplitude * np.sin(2 * np.pi * np.arange(steps) / per_year)

    def isf(chances, per_year):
        scales = cycle(per_year, per_year)
        return np.array(
            [
                optimize.brentq(lambda x, p=p: wet * law.sf(x / scales).mean() - p, 0, 1e6)
                for p in chances
            ]
        )

    return lambda rng, shape, per_year: plain(rng, shape, per_year) * cycle(shape[1], per_year), isf


# name: model, years, steps a year
MODELS = {
    "log-logistic, index 2.5, 30% wet": (intermittent(stats.fisk(2.5), 0.3, 0.3), 40, 91),
    "Lomax, index 3, 10% wet": (intermittent(stats.lomax(3), 0.1, 0.4), 30, 91),
    "Lomax, index 8, 80% wet": (intermittent(stats.lomax(8), 0.8, 0.4), 20, 91),
    "Lomax, index 6, 15% wet": (intermittent(stats.lomax(6), 0.15, 0.3), 60, 91),
    "Burr, index 5, 50% wet, storms": (
        intermittent(stats.burr12(0.9, 5 / 0.9), 0.5, 0.6, 4),
        50,
        91,
    ),
    "Burr, index 4, 60% wet": (intermittent(stats.burr12(1.4, 4 / 1.4), 0.6, 0.5), 150, 91),
    "Dagum, index 6, 40% wet": (intermittent(stats.burr(6, 0.15), 0.4, 0.5), 30, 91),
    "moving maxima, index 3": (moving_maxima(3, [2, 5, 3]), 20, 91),
    "moving maxima, index 8": (moving_maxima(8, [1, 1, 1]), 80, 91),
    "Lomax, index 7, 35% wet, seasonal cycle": (seasonal(stats.lomax(7), 0.35, 0.4, 0.6), 30, 365),
    "Lomax, index 5, 20% wet, 3-hourly storms": (
        intermittent(stats.lomax(5), 0.2, 0.8, 8),
        25,
        728,
    ),
    "Lomax, index 4, 10% wet, hourly": (intermittent(stats.lomax(4), 0.1, 0.92), 20, 2184),
    "Weibull(0.75), no power tail, 40% wet": (
        intermittent(stats.weibull_min(0.75), 0.4, 0.4),
        40,
        91,
    ),
}


def header(*names):
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")


def row(*cells):
    print(
        "| "
        + " | ".join(cell if isinstance(cell, str) else f"{float(cell):.2f}" for cell in cells)
        + " |",
        flush=True,
    )


def rmse(estimate, truth):
    return float(np.sqrt(np.nanmean((np.asarray(estimate / truth) - 1) ** 2)))


def coverage(result, name, truth):
    inside = (result[f"{name}_lower"] <= truth) & (truth <= result[f"{name}_upper"])
    return float(inside.where(result[name].notnull()).mean())


def models():
    header(
        "model", "years × steps", "answered", "bias at 2, 10, 50, 500 years", "RMSE/GEV", "coverage"
    )
    periods = np.array([2, 10, 50, 500])
    for seed, (name, ((draw, isf), years, per_year)) in enumerate(MODELS.items()):
        values = draw(np.random.default_rng(seed), (SERIES, years * per_year), per_year)
        truth = isf(1 / (periods * per_year), per_year)
        fit = xr.DataArray(values, dims=("series", "time")).stablesums.fit(
            steps_per_year=per_year, return_periods=periods
        )
        bias = ", ".join(
            f"{value:+.0%}" for value in np.nanmedian(fit.return_level, axis=1) / truth - 1
        )
        gev, fit = (
            peers.gev(values.reshape(SERIES, years, per_year).max(axis=2), 50),
            fit.sel(return_period=50),
        )
        ratio = rmse(fit.return_level, truth[2]) / rmse(gev, truth[2])
        row(
            name,
            f"{years} × {per_year}",
            (fit.status == 0).mean(),
            bias,
            ratio,
            coverage(fit, "return_level", truth[2]),
        )


def regions():
    header("simulated regions", "RMSE/alone", "coverage", "pooled")
    for tau in (0.2, 0.5, 0.9):
        model = simulate.Marmax(tau=tau, sites=9)
        rain, truth = model.sample(4000, 300), model.return_level(50, 100).item()
        alone, together = (
            rain.stablesums.fit(steps_per_year=100, return_periods=50, regions=rule)
            for rule in (None, Tiles(site=9))
        )
        ratio = rmse(together.return_level, truth) / rmse(alone.return_level, truth)
        row(
            f"mARMAX, 9 sites, tau {tau}",
            ratio,
            coverage(together, "return_level", truth),
            together.pooling.isin(1).mean(),
        )
    grid = simulate.rain_grid(40, (56, 56))
    truth = (
        simulate.Rain().return_level(50, 91).item()
        / simulate.Rain().return_level(50, 365.25).item()
    )
    truth = truth * grid.true_return_level.sel(return_period=50)
    alone = grid.stablesums.fit(season="SON").sel(return_period=50)
    for rule in (Neighbours(count=9), Tiles(lat=7, lon=7), Tiles(lat=14, lon=14)):
        fit = grid.stablesums.fit(season="SON", regions=rule).sel(return_period=50)
        ratio = rmse(fit.return_level, truth) / rmse(alone.return_level, truth)
        row(
            f"rain grid, {rule}",
            ratio,
            coverage(fit, "return_level", truth),
            fit.pooling.isin(1).mean(),
        )


def questions():
    options = {"steps_per_year": 100, "return_periods": 50}
    header(
        "model",
        "RMSE of 10 members/1",
        "their coverage",
        "coverage of ratio 1.2",
        "of its future period",
    )
    for model in (simulate.Burr(), simulate.Frechet(), simulate.Armax(memory=0.8), simulate.Rain()):
        truth = model.return_level(50, 100).item()
        runs = (
            model.sample(4000, 10 * 500).coarsen(series=10).construct(series=("series", "member"))
        )
        each, pooled = runs.stablesums.fit(**options), runs.stablesums.fit(pool="member", **options)
        past, future = runs.isel(member=slice(0, 5)), 1.2 * runs.isel(member=slice(5, 10))
        change = future.stablesums.fit(**options).stablesums.change(past.stablesums.fit(**options))
        period = optimize.brentq(
            lambda years, m=model, z=truth: 1.2 * m.return_level(years, 100).item() - z, 1, 50
        )
        row(
            repr(model),
            rmse(pooled.return_level, truth) / rmse(each.return_level, truth),
            coverage(pooled, "return_level", truth),
            coverage(change, "ratio", 1.2),
            coverage(change, "future_return_period", period),
        )
    header("joint 50-year level of 3 mARMAX sites", "median bias", "coverage")
    for tau in (0.2, 0.5, 0.8):
        model = simulate.Marmax(tau=tau)
        truth = model.joint_return_level(50, 100).item()
        joint = model.sample(4000, SERIES).stablesums.joint_return_level([0, 1, 2], **options)
        row(
            f"tau {tau}",
            f"{float(joint.return_level.median()) / truth - 1:+.0%}",
            coverage(joint, "return_level", truth),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (models, regions, questions)}
    for name in sys.argv[1:] or parts:
        parts[name]()
