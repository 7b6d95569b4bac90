"""The one call that fits a chunk of sites: screen, form windows, fit, and give the levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import methods
from xstablesums.estimator.batching import batches
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.curves import Curves, Estimate
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods import DefaultSums, Method
from xstablesums.estimator.scaling import Scaling, has_trend, without_trend
from xstablesums.estimator.series import Series, Window
from xstablesums.estimator.series.fill_checks import has_odd_years
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.series.transposing import as_rows
from xstablesums.estimator.series.windows import storms_of, totals_of
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.together import Rung, durations_together

M = TypeVar("M", bound=Method)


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
    if not method.takes_maxima:  # one maximum may well be many times the usual
        rain = rain.cautioned(has_odd_years(sizes), Caution.DOUBTFUL_VALUE)
    if has_covariate:
        return rain
    return rain.cautioned(has_trend(sizes, rain.timeline.row_years.astype(float)), Caution.TREND)


def _fit_window(
    series: Series, groups: Groups, method: type[M], covariate: Floats | None
) -> tuple[M, Scaling | None]:
    if covariate is None:
        return method.fit(series, groups), None
    steady, scaling = without_trend(series, method.yearly_sizes(series), covariate, groups)
    return method.fit(steady, groups), scaling


def fit_windows(
    rain: Series, groups: Groups, method: type[Method], request: Request, covariate: Floats | None
) -> Iterator[tuple[Method, Scaling | None]]:
    """For each window of the request."""
    if method is not DefaultSums or not request.rungs:
        for series in _windowed(rain, request.windows, method, request):
            yield _fit_window(series, groups, method, covariate)
        return
    rungs = [
        Rung(window, *_fit_window(series, groups, DefaultSums, covariate))
        for window, series in zip(
            request.rungs, _windowed(rain, request.rungs, method, request), strict=True
        )
    ]
    for each in durations_together(rungs, request.windows, request.settings.counted_by):
        yield each.fit, each.scaling


def fit_rows(
    values: np.ndarray, groups: Groups, request: Request, covariate: Floats | None
) -> Fitted:
    """For the sites that the groups serve, in the order of their slots. ``covariate`` is sites by years."""
    settings, rows = request.settings, as_rows(values)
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
            for i, (fit, scaling) in enumerate(fit_windows(rain, own, method, request, covariate)):
                for name, column in fit.named():
                    parameters[name][sites, i] = column[sites]
                for name, column in scaling.named() if scaling else ():
                    parameters[name][sites, i] = np.where(
                        fit.status == Status.GOOD, column, np.nan
                    )[sites]
        served = groups.members[groups.served]
        return _with_levels({name: each[served] for name, each in parameters.items()}, request)
