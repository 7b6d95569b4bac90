"""The one call that fits a chunk of sites: screen, form windows, fit, and give the levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import methods
from xstablesums.estimator.batching import batches
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.curves import Curves, Estimate
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods import DefaultSums, Method
from xstablesums.estimator.rungs import nearest
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.scaling.evidence import Evidence, without_trend
from xstablesums.estimator.scaling.priors import Prior, settled
from xstablesums.estimator.scaling.trend import has_trend
from xstablesums.estimator.series import Series, Window
from xstablesums.estimator.series.blank_years import are_blank, without_years
from xstablesums.estimator.series.fill_checks import has_odd_years
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.series.transposing import as_rows
from xstablesums.estimator.series.windows import storms_of, totals_of
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.together import Rung, durations_together


def parameter_names(method: str, has_covariate: bool) -> list[str]:
    """All that a fit by this ``method=`` gives for each curve."""
    own = [name for each in methods.named(method) for name in each.names()]
    return list(dict.fromkeys(["algorithm", "counted_by", *own, *Scaling.names() * has_covariate]))


@dataclass(frozen=True)
class Request:
    """What is to be fitted to every site."""

    settings: Settings
    timeline: Timeline
    windows: tuple[Window, ...]  # that levels are given for
    rungs: tuple[Window, ...] = ()  # that the default fits in their place, if there are several
    at: tuple[float, ...] = ()  # the values of the covariate; none without one

    @property
    def fitted_windows(self) -> tuple[Window, ...]:
        return self.rungs or self.windows


class Climate(NamedTuple):
    """What comes with the rain of some sites."""

    covariate: Floats  # sites by years
    priors: list[Prior]  # for each of the request's ``fitted_windows``

    @classmethod
    def unpacked(cls, rows: Floats, request: Request) -> "Climate":
        """Each member's years are followed by the priors' means, and then by their deviations."""
        count = len(request.fitted_windows)
        by_member = rows.reshape(len(rows), request.timeline.segments, -1)
        means, deviations = by_member[:, 0, -2 * count :].T.reshape(2, count, -1)
        return cls(
            by_member[..., : -2 * count].reshape(len(rows), -1), list(map(Prior, means, deviations))
        )


class Fitted(NamedTuple):
    parameters: dict[str, Floats]  # sites by windows
    levels: Estimate  # sites by windows by values of the covariate by periods


def _by_method(groups: Groups, name: str) -> Iterator[tuple[type[Method], Groups]]:
    """Regions with different tunings may call for different methods."""
    for method in methods.named(name):
        taken = np.array([method.takes(tuning) for tuning in groups.tunings])[groups.tuning]
        if taken.any():
            yield method, groups if taken.all() else groups.take(np.flatnonzero(taken))


def _with_levels(parameters: dict[str, Floats], request: Request) -> Fitted:
    """From the parameters alone, exactly as a stored fit answers."""
    grids = np.meshgrid(request.at or np.nan, request.settings.return_periods, indexing="ij")
    at, years = (grid.ravel() for grid in grids)
    status = parameters["status"]
    levels = np.empty((3, status.size, years.size))
    for rows in batches(np.arange(status.size), years.size * len(parameters)):
        columns = {name: each.ravel()[rows].repeat(years.size) for name, each in parameters.items()}
        curves = Curves.from_named(columns, request.settings).in_climate(np.tile(at, rows.size))
        levels[:, rows] = np.reshape(curves.interval(np.tile(years, rows.size)), (3, rows.size, -1))
    unanswered = np.isnan(levels[0]).any(axis=1).reshape(status.shape)
    parameters["caution"][status != Status.GOOD] = 0  # no level is there to mislead
    status[unanswered & (status == Status.GOOD)] = Status.PERIOD_TOO_SHORT
    return Fitted(parameters, Estimate(*levels.reshape(3, *status.shape, *grids[0].shape)))


def _windowed(
    rain: Series, windows: Sequence[Window], method: type[Method], request: Request
) -> Iterator[Series]:
    """For each window, what the method is to fit."""
    if method.reads_storms and request.settings.counted_by != Counting.STEPS:
        # A trend is read from small storms too.
        return storms_of(rain, windows, every=bool(request.at))
    return totals_of(rain, windows)


def screened(rows: Floats, timeline: Timeline, method: type[Method], has_covariate: bool) -> Series:
    """Also with the cautions that show only when one year is set beside another."""
    rain = screen(rows, timeline, strict=method.strict_screening)
    sizes = method.yearly_sizes(rain)
    if (method.strict_screening or has_covariate) and (blank := are_blank(sizes)).any():
        rain, sizes = without_years(rain, blank), np.where(blank, np.nan, sizes)
    if not method.takes_maxima:  # one maximum may well be many times the usual
        rain = rain.cautioned(has_odd_years(sizes), Caution.DOUBTFUL_VALUE)
    if has_covariate:
        return replace(rain, sizes=sizes)
    return rain.cautioned(has_trend(sizes, rain.timeline.row_years.astype(float)), Caution.TREND)


class FittedWindow(NamedTuple):
    fit: Method
    scaling: Scaling | None
    evidence: Evidence | None  # behind that scaling


def _fit_window(
    series: Series, groups: Groups, method: type[Method], climate: Climate | None, number: int
) -> FittedWindow:
    if climate is None:
        return FittedWindow(method.fit(series, groups), None, None)
    sizes = method.yearly_sizes(series) if series.sizes is None else series.sizes
    steady, evidence = without_trend(series, sizes, method.yearly_scores, climate.covariate, groups)
    scaling, is_uncertain = settled(evidence, climate.priors[number])
    fit = method.fit(steady.cautioned(is_uncertain, Caution.UNCERTAIN_SCALING), groups)
    return FittedWindow(fit, scaling, evidence)


def fit_windows(
    rain: Series, groups: Groups, method: type[Method], request: Request, climate: Climate | None
) -> Iterator[FittedWindow]:
    """For each window of the request."""
    together = method is DefaultSums and bool(request.rungs)
    windows = request.rungs if together else request.windows
    days = np.array([each.days or 1 for each in request.fitted_windows])
    numbers = nearest(days, np.array([each.days or 1 for each in windows]))
    fits = (
        _fit_window(series, groups, method, climate, number)
        for series, number in zip(_windowed(rain, windows, method, request), numbers, strict=True)
    )
    if not together:
        yield from fits
        return
    apart = list(fits)
    rungs = [
        Rung(window, cast(DefaultSums, each.fit), each.scaling)
        for window, each in zip(windows, apart, strict=True)
    ]
    joined = durations_together(rungs, request.windows, request.settings.counted_by)
    for each, rung in zip(
        joined, nearest(days, np.array([each.days for each in request.windows])), strict=True
    ):
        yield FittedWindow(each.fit, each.scaling, apart[rung].evidence)


def fit_rows(
    values: np.ndarray, groups: Groups, request: Request, covariate: Floats | None
) -> Fitted:
    """For the sites that the groups serve, in the order of their slots. ``covariate`` holds a ``Climate``."""
    settings, rows = request.settings, as_rows(values)
    climate = None if covariate is None else Climate.unpacked(covariate, request)
    parameters = {
        name: np.full((len(rows), len(request.windows)), np.nan)
        for name in parameter_names(settings.method, covariate is not None)
    }
    parameters["counted_by"][:] = settings.counted_by
    with np.errstate(all="ignore"):  # NaN is how a site without a fit passes through the formulas
        for method, own in _by_method(groups, settings.method):
            rain = screened(rows, request.timeline, method, covariate is not None)
            sites = own.members[own.served]
            parameters["algorithm"][sites] = methods.NUMBER_OF[method]
            for i, (fit, scaling, _) in enumerate(fit_windows(rain, own, method, request, climate)):
                for name, column in fit.named():
                    parameters[name][sites, i] = column[sites]
                for name, column in scaling.named() if scaling else ():
                    parameters[name][sites, i] = np.where(
                        fit.status == Status.GOOD, column, np.nan
                    )[sites]
        served = groups.members[groups.served]
        return _with_levels({name: each[served] for name, each in parameters.items()}, request)
