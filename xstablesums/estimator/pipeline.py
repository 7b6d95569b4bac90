"""The one call that fits a chunk of sites: screen, form windows, take out any trend, fit, and give the levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import constants, joint_maxima, methods
from xstablesums.estimator.base_durations import interpolated, nearest
from xstablesums.estimator.columns import batches
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.curves import Curves, Estimate
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods import Method
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.scaling.evidence import (
    Evidence,
    ScalingPrior,
    Slopes,
    detrended,
    posterior,
)
from xstablesums.estimator.scaling.trend import has_trend
from xstablesums.estimator.screening import are_blank, screen, with_years_compared, without_years
from xstablesums.estimator.screening.value_checks import odd_years
from xstablesums.estimator.series import Series, Window, readings
from xstablesums.estimator.series.annual import YEARS, annual_maxima, years_on_record
from xstablesums.estimator.series.shared_years import counted_once
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.series.windows import storms_of, totals_of
from xstablesums.estimator.settings import Settings


def parameter_names(method: str, has_covariate: bool) -> list[str]:
    """All that a fit by this ``method=`` gives for each curve."""
    fitted = [name for each in methods.named(method) for name in each.names()]
    scaling = Scaling.names() if has_covariate else []
    return list(dict.fromkeys(["algorithm", "counted_by", *YEARS, *fitted, *scaling]))


@dataclass(frozen=True)
class Request:
    """What is to be fitted to every site."""

    settings: Settings
    timeline: Timeline
    windows: tuple[Window, ...]  # that levels are given for
    base_windows: tuple[Window, ...] = ()  # fitted in their place, where durations are joined
    at: tuple[float, ...] = ()  # the values of the covariate; none without one
    rare_storms: float = constants.RARE_STORMS_A_YEAR  # behind the unshrunk evidence
    together: joint_maxima.Durations | None = None  # of annual maxima that are fitted together
    sliding: bool = False  # whether the totals get the allowance for fixed readings
    adds_depths: bool = False  # whether a value after some missing steps may be their total
    world_records: tuple[float, ...] = (np.inf,)  # for the values of a site's consecutive rows


class Covariates(NamedTuple):
    """What comes with the rain of some sites in a fit with a covariate."""

    values: Floats  # sites by years
    # Of the log scaling, as sites by the base windows, or else by the windows. NaN without a prior.
    prior_mean: Floats
    prior_variance: Floats

    def prior(self, window: int) -> ScalingPrior:
        return ScalingPrior(self.prior_mean[:, window], self.prior_variance[:, window])


class Fitted(NamedTuple):
    parameters: dict[str, Floats]  # sites by windows
    levels: Estimate  # sites by windows by values of the covariate by periods


class FittedWindow(NamedTuple):
    fit: Method
    scaling: Scaling | None
    evidence: Evidence | None  # behind that scaling
    slopes: Slopes | None  # behind its unshrunk part, of each site by itself
    maxima: Floats | None = None  # sites by years, if the method fits those


def screened(
    rows: Floats,
    timeline: Timeline,
    method: type[Method],
    has_covariate: bool,
    covariate: Floats | None = None,
) -> Series:
    """The rain with its status and cautions, also those that show only when years are compared."""
    rain = screen(rows, timeline, strict=method.strict_screening)
    index = method.annual_index(rain)
    if (method.strict_screening or has_covariate) and (blank := are_blank(index)).any():
        rain, index = without_years(rain, blank), np.where(blank, np.nan, index)
    if not method.takes_maxima:  # one maximum may well be many times the usual
        rain = rain.cautioned(odd_years(index).sum(axis=1) > 0, Caution.DOUBTFUL_VALUE)
    rain = with_years_compared(rain, covariate, has_covariate)
    if has_covariate:
        return replace(rain, annual_index=index)
    return rain.cautioned(has_trend(index, rain.timeline.row_years.astype(float)), Caution.TREND)


def readings_of(
    rows: Floats,
    request: Request,
    method: type[Method],
    has_covariate: bool,
    covariates: Covariates | None = None,
) -> Series:
    """The screened rain, in which daily gauges may stand beside hourly ones."""
    checked = partial(screened, method=method, has_covariate=has_covariate)
    rows = counted_once(rows, request.timeline)
    rain = checked(rows, request.timeline, covariate=covariates.values if covariates else None)
    rain = readings.with_coarser_gauges(rain, checked) if request.adds_depths else rain
    most = np.resize(request.world_records, len(rain))
    if rain.reading_steps is not None:  # the records rise about as the root of the duration
        most *= np.sqrt(rain.reading_steps)
    return rain.cautioned(rain.top > most, Caution.ABOVE_WORLD_RECORD)


def windowed(
    rain: Series, windows: Sequence[Window], sliding: bool, storms: bool = False, every: bool = True
) -> Iterator[Series]:
    """For each window: its totals, or else the peaks of its ``storms``."""
    steps = np.ones(len(rain), np.int64) if rain.reading_steps is None else rain.reading_steps
    for series in storms_of(rain, windows, every) if storms else totals_of(rain, windows):
        yield readings.as_asked(series, steps, sliding)


def _fit_apart(
    rain: Series,
    windows: Sequence[Window],
    groups: Groups,
    method: type[Method],
    request: Request,
    covariates: Covariates | None,
) -> Iterator[FittedWindow]:
    """Each window by itself."""
    storms = method.reads_storms and request.settings.counted_by != Counting.STEPS
    # A trend is read from small storms too.
    by_window = windowed(rain, windows, request.sliding, storms, every=covariates is not None)
    scores_of = partial(method.annual_scores, rare_storms=request.rare_storms)
    priors = nearest(request.base_windows or request.windows, windows)
    for series, prior in zip(by_window, priors, strict=True):
        scaling = evidence = slopes = None
        if covariates:
            index = (
                method.annual_index(series) if series.annual_index is None else series.annual_index
            )
            series, evidence, slopes = detrended(
                series, index, scores_of, covariates.values, groups
            )
            scaling = posterior(evidence, covariates.prior(prior))
        maxima = annual_maxima(series) if request.together else None
        yield FittedWindow(method.fit(series, groups), scaling, evidence, slopes, maxima)


def fit_windows(
    rain: Series,
    groups: Groups,
    method: type[Method],
    request: Request,
    covariates: Covariates | None,
) -> list[FittedWindow]:
    """For each window of the request."""
    base, wanted = request.base_windows, request.windows
    if not (method.joins_durations and base):
        return list(_fit_apart(rain, wanted, groups, method, request, covariates))
    fits, scalings, evidence, slopes, _ = zip(
        *_fit_apart(rain, base, groups, method, request, covariates), strict=True
    )
    scaling = Scaling.stacked(scalings) if covariates else None
    joined = method.stacked(fits).at_durations(scaling, base, wanted, request.settings.counted_by)
    if covariates:
        days = [np.array([each.days for each in side]) for side in (base, wanted)]
        slopes = tuple(
            map(
                Slopes, *(interpolated(np.array(each), *days) for each in zip(*slopes, strict=True))
            )
        )
    return [
        FittedWindow(*joined[i], evidence[near], slopes[i] if covariates else None)
        for i, near in enumerate(nearest(base, wanted))
    ]


def _by_method(groups: Groups, name: str) -> Iterator[tuple[type[Method], Groups]]:
    """Regions with different tunings may call for different methods."""
    for method in methods.named(name):
        taken = np.array([method.takes(tuning) for tuning in groups.tunings])[groups.tuning]
        if taken.any():
            yield method, groups if taken.all() else groups.take(np.flatnonzero(taken))


def with_levels(parameters: dict[str, Floats], request: Request) -> Fitted:
    """From the parameters alone, exactly as a stored fit answers."""
    grids = np.meshgrid(request.at or np.nan, request.settings.return_periods, indexing="ij")
    at, periods = (grid.ravel() for grid in grids)
    status, count = parameters["status"], periods.size
    levels = np.empty((3, status.size, count))
    for rows in batches(np.arange(status.size), count * len(parameters)):
        columns = {name: each.ravel()[rows].repeat(count) for name, each in parameters.items()}
        curves = Curves.from_named(columns, request.settings).in_climate(np.tile(at, rows.size))
        found = curves.level_with_bounds(np.tile(periods, rows.size))
        levels[:, rows] = np.reshape(found, (3, rows.size, -1))
    unanswered = np.isnan(levels[0]).any(axis=1).reshape(status.shape)
    parameters["caution"][status != Status.GOOD] = 0  # no level is there to mislead
    status[unanswered & (status == Status.GOOD)] = Status.PERIOD_TOO_SHORT
    return Fitted(parameters, Estimate(*levels.reshape(3, *status.shape, *grids[0].shape)))


def _together(
    parameters: dict[str, Floats],
    fits: list[FittedWindow],
    method: type[Method],
    durations: joint_maxima.Durations,
) -> dict[str, Floats]:
    maxima = durations.split(np.stack([each.maxima for each in fits], axis=1))  # type: ignore[misc]
    apart = {name: durations.split(each) for name, each in parameters.items()}
    maxima[~np.isin(apart["status"], (Status.GOOD, *joint_maxima.MAY_BORROW))] = np.nan
    found = joint_maxima.fitted_together(apart, maxima, durations, method.l_skewness)
    found["algorithm"][:] = method.joint_algorithm
    return {name: found[name].T.reshape(each.shape) for name, each in parameters.items()}


def fit_rows(
    rows: Floats, groups: Groups, request: Request, covariates: Covariates | None
) -> Fitted:
    """For the sites that the groups serve, in the order of their slots."""
    settings = request.settings
    parameters = {
        name: np.full((len(rows), len(request.windows)), np.nan)
        for name in parameter_names(settings.method, covariates is not None)
    }
    parameters["counted_by"][:] = settings.counted_by
    with np.errstate(all="ignore"):  # NaN is how a site without a fit passes through the formulas
        for method, taken in _by_method(groups, settings.method):
            rain = readings_of(rows, request, method, covariates is not None, covariates)
            sites = taken.members[taken.served]
            parameters["algorithm"][sites] = method.algorithm
            for name, years in zip(YEARS, years_on_record(rain), strict=True):
                parameters[name][sites] = years[sites, None]
            fits = fit_windows(rain, taken, method, request, covariates)
            for i, (fit, scaling, *_) in enumerate(fits):
                for name, column in fit.named():
                    parameters[name][sites, i] = column[sites]
                for name, column in (
                    scaling.where(fit.status == Status.GOOD).named() if scaling else ()
                ):
                    parameters[name][sites, i] = column[sites]
            if request.together:
                parameters = _together(parameters, fits, method, request.together)
        served = groups.members[groups.served]
        return with_levels({name: each[served] for name, each in parameters.items()}, request)
