"""Take each part of the default out in turn, and score the rest beside the published algorithm.

python tests/benchmarks/ablation.py

All variants see the same data, so each ± is two standard errors of a paired difference from the default: between the
networks for real rain, and between the series in a simulation. Steps are counted throughout.
"""

import warnings
from contextlib import nullcontext
from dataclasses import replace
from unittest import mock

import numpy as np
import xarray as xr
from skill import MODELS, header, row
from unseen_years import NETWORKS, loss_ratio, our_scores

from xstablesums import Tiles, simulate
from xstablesums.estimator import constants
from xstablesums.estimator.flags import Caution
from xstablesums.estimator.methods.default import DefaultSums
from xstablesums.estimator.tails import gpd_fit
from xstablesums.results.legacy.old_defaults import DefaultOfFormat2

PERIODS = np.array([2.0, 50.0])
DEFAULT, WITH_SUMS, PUBLISHED = "default", "rate corrected by the sums", "published algorithm"


def with_constants(**values):
    return mock.patch.multiple(constants, **values)


def without_clustering():
    """Every exceedance counts as independent."""
    measure = gpd_fit._log_excess_statistics

    def independent(*arguments):
        measure(*arguments)
        arguments[-1][:, 1:] = 0

    return mock.patch.object(gpd_fit, "_log_excess_statistics", independent)


def with_sums():
    """The sums get half the weight in the rate, or less where a block has few independent terms."""
    fit_groups = DefaultSums._fit_groups

    def corrected(*arguments):
        fit, misfit = fit_groups(*arguments)
        gpd, years = fit.gpd, fit.sums.block_length / fit.steps_per_year
        terms = gpd.tail.exceedance_rate * years * gpd.effective_k / gpd.k
        accepted = fit.caution & Caution.SUMS_REJECTED == 0
        weight = np.where(accepted, np.minimum(terms / 7, 1) / 2, 0)
        curve = DefaultOfFormat2(gpd, fit.sums, weight, fit.steps_per_year).curve
        return replace(fit, curve=curve), misfit

    return mock.patch.object(DefaultSums, "_fit_groups", corrected)


VARIANTS = {
    DEFAULT: nullcontext(),
    WITH_SUMS: with_sums(),
    # Light tails are answered too, since refusing them would hide the worst fits.
    "no prior on the shape": with_constants(SHAPE_PRIOR_SD=3.0, MAX_TAIL_INDEX=np.inf),
    "no power law": with_constants(POWER_LAW_ODDS=0),
    "no drizzle floor": with_constants(DRIZZLE=0),
    "no allowance for clustering": without_clustering(),
    "no skew of errors": with_constants(ERROR_SKEW=1e-9),
    "no allowance for the prior's bias": with_constants(MAX_PRIOR_BIAS=0),
    "no allowance for drift": with_constants(SHAPE_DRIFT_SD=0),
    PUBLISHED: nullcontext(),
}


def rain_like(series):
    """The daily models of skill.py, each as its rain, its true levels and the options of its fit."""
    cases = {}
    for seed, (name, ((draw, isf), years, per_year)) in enumerate(MODELS.items()):
        if per_year <= 365:
            values = draw(np.random.default_rng(seed), (series, years * per_year), per_year)
            truth = isf(1 / (PERIODS * per_year), per_year)
            rain = xr.DataArray(values, dims=("series", "time"))
            cases[name] = rain, truth, {"steps_per_year": per_year}
    return cases


def of_model(model, series, seed, **options):
    """Records of 40 years of 100 steps, as in the paper."""
    rain = model.sample(4000, series, seed).transpose("series", ..., "time").copy()
    return rain, model.return_level(PERIODS, 100).values, {"steps_per_year": 100, **options}


def papers_models(series):
    models = {"Burr": simulate.Burr(), "Fréchet": simulate.Frechet()}
    models |= {
        f"ARMAX({memory})": simulate.Armax(memory=memory) for memory in (0.7, 0.8, 0.9, 0.95)
    }
    return {
        name: of_model(model, series, seed) for seed, (name, model) in enumerate(models.items())
    }


def papers_regions(series):
    return {
        f"mARMAX, 3 sites, tau {tau}": of_model(
            simulate.Marmax(tau=tau), series, seed, regions=Tiles(site=3)
        )
        for seed, tau in enumerate((0.2, 0.5, 0.9))
    }


def errors(rain, truth, options, method="stable_sums"):
    """The relative error and whether the interval holds the truth, by periods, series and sites."""
    fit = rain.stablesums.fit(return_periods=PERIODS, method=method, **options)
    level, lower, upper = (
        fit[f"return_level{end}"]
        .transpose("return_period", "series", ...)
        .values.reshape(PERIODS.size, rain.sizes["series"], -1)
        / truth[:, None, None]
        for end in ("", "_lower", "_upper")
    )
    return np.array([level - 1, np.where(np.isnan(level), np.nan, (lower <= 1) & (upper >= 1))])


def rmse_ratio(error, reference):
    """The log of the ratio and its standard error, over the series that both answer."""
    squares = np.mean(np.square([error, reference]), axis=-1)
    squares = squares[:, np.isfinite(squares).all(axis=0)]
    means = squares.mean(axis=1)
    influence = (squares[0] / means[0] - squares[1] / means[1]) / 2
    return np.log(means[0] / means[1]) / 2, influence.std() / np.sqrt(influence.size)


def with_error(log_ratio, standard_error):
    ratio = np.exp(log_ratio)
    return f"{ratio:.3f} ± {2 * ratio * standard_error:.3f}"


def real_cells(found, default):
    logs = np.log([loss_ratio(found[name], default[name]) for name in NETWORKS])
    noise = logs.std(axis=0, ddof=1) / np.sqrt(len(NETWORKS))
    answered = [
        sum(np.isfinite(each[name][0, 1]).sum() for name in NETWORKS) for each in (found, default)
    ]
    return [*map(with_error, logs.mean(axis=0), noise), answered[0] / answered[1]]


def simulated_cells(found, default, names):
    """At 50 years, as means over the models."""
    logs, noise = np.transpose(
        [rmse_ratio(found[name][0, 1], default[name][0, 1]) for name in names]
    )
    coverages = [np.nanmean(found[name][1, 1]) for name in names]
    return [
        with_error(logs.mean(), np.linalg.norm(noise) / len(names)),
        f"{np.mean([np.nanmedian(found[name][0, 1]) for name in names]):+.1%}",
        f"{np.mean(coverages):.3f}, {min(coverages):.2f}",
        np.mean([np.isfinite(found[name][0, 1]).mean() for name in names]),
    ]


def main():
    families = {
        "rain-like models": rain_like(500),
        "the paper's models": papers_models(1000),
        "the paper's regions": papers_regions(400),
    }
    cases = {name: case for family in families.values() for name, case in family.items()}
    results = {}
    header("real rain", "loss/default at 10 years", "50", "200", "answered/default")
    for variant, patch in VARIANTS.items():
        method = "buritica_naveau" if variant == PUBLISHED else "stable_sums"
        with patch:
            found = {name: errors(*case, method) for name, case in cases.items()}
            if variant != DEFAULT and all(
                np.array_equal(found[name], results[DEFAULT][name], equal_nan=True)
                for name in cases
            ):
                print(f"The variant {variant!r} changes no simulated result.")
            results[variant] = found | {name: our_scores(name, method=method) for name in NETWORKS}
        row(variant, *real_cells(results[variant], results[DEFAULT]))

    for label, family in families.items():
        header(label, "RMSE/default", "bias", "coverage: mean, worst", "answered")
        for variant, found in results.items():
            row(variant, *simulated_cells(found, results[DEFAULT], family))

    header(
        "model",
        "RMSE with sums/default at 2 years",
        "at 50",
        "published/default at 50",
        "bias: default, with sums, published",
        "coverage: likewise",
    )
    for name in cases:
        compared = default, sums, published = [
            results[variant][name] for variant in (DEFAULT, WITH_SUMS, PUBLISHED)
        ]
        row(
            name,
            with_error(*rmse_ratio(sums[0, 0], default[0, 0])),
            with_error(*rmse_ratio(sums[0, 1], default[0, 1])),
            with_error(*rmse_ratio(published[0, 1], default[0, 1])),
            ", ".join(f"{np.nanmedian(each[0, 1]):+.1%}" for each in compared),
            ", ".join(f"{np.nanmean(each[1, 1]):.3f}" for each in compared),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
