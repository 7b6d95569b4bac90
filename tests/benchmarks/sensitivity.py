"""Halve and double each constant of the estimator, or each group, and see what that does to a quick score.

python tests/benchmarks/sensitivity.py [levels] [intervals] [regions] [paper] [durations] [scaling] [rare] [smooth]

A constant that stands for a rule is also set to zero, which takes the rule out. A loss or an RMSE is given over that of
the constants as they are, and a coverage as the difference. Every run sees the same data.
"""

import sys
import warnings
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import ablation
import design_rain
import numpy as np
import xarray as xr
from scipy import stats
from skill import DATA, coverage, header, rmse, row
from unseen_years import NETWORKS, loss_ratio, our_scores

sys.path.insert(0, str(Path(__file__).parents[1]))

from networks import Country
from warming_models import Climate

from xstablesums import Neighbours, Smooth, simulate
from xstablesums.estimator import constants, pipeline


def of_each(names, field):
    return "+".join(f"{name}.{field}" for name in names.split())


SMOOTHINGS = "STORM_SMOOTHING STEP_SMOOTHING"
KRIGED = "LOG_LEVEL LOG_L_CV L_SKEWNESS"
KRIGED_FIELDS = (
    "prior.field_sd",
    "prior.nugget_sd",
    "correlation_exponent",
    "outlier_nugget_share",
    "variance_of_blend",
)
# By score. A plus joins a group, and a star marks a rule that zero takes out.
VARIED = {
    "levels": """EXCEEDANCES_A_YEAR DRIZZLE* SHAPE_PRIOR_MEAN SHAPE_PRIOR_SD POWER_LAW_ODDS MAX_TAIL_INDEX""",
    "intervals": """CLUSTER_EXPONENT* SHAPE_DRIFT_SD MAX_PRIOR_BIAS POWER_LAW_BIAS_SHARE* ERROR_SKEW
        MIN_SCALE_VARIANCE*""",
    "regions": "SHAPE_SD_IN_REGION* MAX_RECORD_LOSS MAX_REGIONAL_Z",
    "paper": "PAPER_VALUES_A_YEAR PAPER_WET_SHARE PAPER_BLOCK_YEARS",
    "durations": f"""SHAPE_PRIOR_SLOPE* STORMS_IN_TAIL MIN_STORMS_A_YEAR PEAK_REGULARITY* MAX_CORRECTION_SHARE
        LOWEST_ONE_YEAR_LEVEL+LOWEST_THRESHOLD LEVEL_PENALTY {of_each(SMOOTHINGS, "growth_penalty")}
        {of_each(SMOOTHINGS, "growth_drift")}* {of_each(SMOOTHINGS, "shared_variance")}
        {of_each(SMOOTHINGS, "excess_share")}*""",
    "scaling": """INDEX_ROOT MIDDLE_WET_SHARE MIDDLE_STORMS_A_YEAR HIGH_SHARE LOW_FRACTION
        FLATTENING MIN_EXCESS_CONTRAST+MIN_PERIOD_CONTRAST GRADIENT_PRIOR_SD GRADIENT_PRIOR_EXPONENT*
        GRADIENT_BIAS_SHARE*""",
    "rare": "RARE_STORMS_A_YEAR RARE_FLOOR* UPPER_SHARE HALF_KEPT_Z",
    "smooth": f"""{" ".join(of_each(KRIGED, field) for field in KRIGED_FIELDS)} L_SKEWNESS.prior.mean
        MAXIMA_WEIGHT MEDIAN_OFFSET GEV_TAIL_RATE L_SKEWNESS_DRIFT_SD*""",
}
SHARES = ("shared_variance", "outlier_nugget_share")  # these stop at 1


def scaled(value, path, factor):
    """A constant with the field at ``path`` multiplied, or all its numbers if there is no path."""
    if path:
        field = scaled(getattr(value, path[0]), path[1:], factor)
        return value._replace(**{path[0]: min(field, 1.0) if path[0] in SHARES else field})
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(each * factor for each in value)
    return int(np.ceil(value * factor)) if isinstance(value, int) else value * factor


def patched(group, factor):
    stack = ExitStack()
    modules = [module for name, module in sys.modules.items() if name.startswith("xstablesums")]
    for member in group.split("+"):
        name, *path = member.split(".")
        old = getattr(constants, name)
        new = scaled(old, path, factor)
        for module in modules:  # some import a constant by name
            if vars(module).get(name) is old:
                stack.enter_context(mock.patch.object(module, name, new))
        if name == "RARE_STORMS_A_YEAR":  # it is the default of a field
            init = pipeline.Request.__init__
            defaults = tuple(new if each is old else each for each in init.__defaults__)
            stack.callback(setattr, init, "__defaults__", init.__defaults__)
            init.__defaults__ = defaults
    return stack


def real_loss(names, **options):
    """Returns a function that gives the loss at 50 years over what it is now."""
    usual = {name: our_scores(name, **options) for name in names}
    return lambda: stats.gmean(
        [loss_ratio(our_scores(name, **options), usual[name])[1] for name in names]
    )


def summary(fits, truths, name="return_level"):
    """Of fits to known truth: the geometric mean of the RMSE at each period, and the mean coverage."""
    found, pairs = {}, list(zip(fits, truths, strict=True))
    for period in fits[0].return_period.values:
        at = {"return_period": period}
        errors = [rmse(fit[name].sel(at), truth.sel(at)) for fit, truth in pairs]
        found[f"RMSE at {period:.0f}"] = stats.gmean(errors)
    return found | {"coverage": np.mean([coverage(fit, name, truth) for fit, truth in pairs])}


def of_cases(cases):
    fits = [rain.stablesums.fit(return_periods=50, **options) for rain, _, options in cases]
    return summary(
        fits, [xr.DataArray(truth[1:], {"return_period": [50]}) for _, truth, _ in cases]
    )


def intervals():
    clustered = ablation.of_model(simulate.Armax(memory=0.8), 200, 0)
    cases = [*ablation.rain_like(200).values(), clustered]
    return lambda: of_cases(cases)


def levels():
    loss, simulated = real_loss(NETWORKS), intervals()
    return lambda: {"loss": loss(), **simulated()}


def regions():
    cases = ablation.papers_regions(200).values()
    loss = real_loss(["trentino_stations"], regions=Neighbours(count=9))
    return lambda: {"loss": loss(), **of_cases(cases)}


def paper():
    loss = real_loss(NETWORKS, method="buritica_naveau")
    return lambda: {"loss": loss()}


def durations():
    daily = design_rain.dated(simulate.Rain().sample(365 * design_rain.YEARS, 250).values.T, "D")
    hourly, days, hours = design_rain.hourly_storms(30), ["1D", "5D", "30D"], ["1h", "6h", "72h"]
    cases = [
        (daily, days, None, range(13)),
        (daily, days, "JJA", [6, 7, 8]),
        (hourly, hours, None, range(13)),
    ]
    truths = [design_rain.simulated_truth(rain, each, months) for rain, each, _, months in cases]
    periods = design_rain.PERIODS
    truths = [
        xr.DataArray(each, {"return_period": periods}, ("return_period", "duration"))
        for each in truths
    ]
    gauges = xr.load_dataset(DATA / "us_hourly.nc").pr.T[::5].sel(time=slice("1975", None)).copy()

    def loss():
        found = gauges.stablesums.cross_validate(
            ["stable_sums"], durations=["1h", "6h", "24h", "72h", "240h"], return_periods=50
        )
        return found.loss

    usual = loss()

    def score():
        fits = [
            rain.stablesums.fit(durations=each, season=season, return_periods=periods)
            for rain, each, season, _ in cases
        ]
        now = loss()
        ratios = now.where(usual.notnull()).sum("station") / usual.where(now.notnull()).sum(
            "station"
        )
        return {"loss": stats.gmean(ratios.values, axis=None), **summary(fits, truths)}

    return score


CLIMATES = (
    Climate(),
    Climate(0.04, 0.007),
    Climate(0.03, 0.01, onset=-1, frequency=-0.05),
    Climate(0.04, 0.007, frequency=-0.1, wet=0.08, days=92),
)


def changes(records, finish):
    """From 0 to 3 K, in each climate."""

    def score():
        answers = [
            finish(climate.fit(rain, covariate="gmst").stablesums.change(0, at=3))
            for climate, rain in records
        ]
        truths = [
            answer.return_period.copy(data=climate.level(3) / climate.level(0))
            for answer, (climate, _) in zip(answers, records, strict=True)
        ]
        return summary(answers, truths, "ratio")

    return score


def scaling():
    records = [
        (climate, climate.run(0, regions=100, years=years, warming=warming))
        for climate in CLIMATES
        for years, warming in ((60, 1.5), (130, 4.5))
    ]
    return changes(records, lambda change: change)


def rare():
    records = [(climate, climate.archive(6, regions=40)) for climate in CLIMATES]
    return changes(records, lambda change: change.stablesums.synthesis())


def smooth():
    countries = Country(), Country(relief=0.1, coast=1.8), Country(shape=0.25), Country(shape=0.02)
    networks = [country.gauges(60, seed) for seed, country in enumerate(countries)]
    truths = [rain.truth.expand_dims(return_period=[50]) for rain in networks]
    loss = real_loss(["texas_daily"], seasons=("all",), regions=Smooth())

    def score():
        fits = [rain.stablesums.fit(regions=Smooth(), return_periods=50) for rain in networks]
        return {"loss": loss(), **summary(fits, truths)}

    return score


def compared(found, usual):
    if found == usual:
        return "no change"
    return ", ".join(
        f"{found[name] - value:+.3f}" if name == "coverage" else f"{found[name] / value:.3f}"
        for name, value in usual.items()
    )


def report(part):
    score = part()
    usual = score()
    now = ", ".join(f"{name} {value:.3f}" for name, value in usual.items())
    header(f"{part.__name__}: {now}", "halved", "doubled", "zero")
    for entry in VARIED[part.__name__].split():
        group, cells = entry.rstrip("*"), ["", "", ""]
        for i, factor in enumerate((0.5, 2, 0) if entry.endswith("*") else (0.5, 2)):
            with patched(group, factor):
                cells[i] = compared(score(), usual)
        row(group, *cells)


def numbers_in(value):
    if isinstance(value, tuple):
        return sum(map(numbers_in, value))
    return 2 if isinstance(value, range) else int(np.isfinite(np.array(value, float)).sum())


def count():
    named = {name: value for name, value in vars(constants).items() if name.isupper()}
    members = " ".join(VARIED.values()).replace("+", " ").replace("*", "").split()
    varied = {member.split(".")[0] for member in members}
    print(f"{len(named)} constants hold {numbers_in(tuple(named.values()))} numbers.")
    print(f"{len(varied)} are varied, in whole or in part. No score here reaches the others:")
    print(", ".join(name for name in named if name not in varied))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count()
    parts = {
        part.__name__: part
        for part in (levels, intervals, regions, paper, durations, scaling, rare, smooth)
    }
    for name in sys.argv[1:] or parts:
        report(parts[name])
