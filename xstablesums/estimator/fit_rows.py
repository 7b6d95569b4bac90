"""The one call that fits a chunk of sites: screen, form windows, fit, and give the levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import methods
from xstablesums.estimator.batching import batches
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.methods import Method
from xstablesums.estimator.scaling import Scaling, has_trend, without_trend
from xstablesums.estimator.series import Series, Window
from xstablesums.estimator.series.fill_checks import has_odd_years
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.series.timeline import Timeline
from xstablesums.estimator.series.transposing import as_rows
from xstablesums.estimator.series.windows import storms_of, totals_of
from xstablesums.estimator.settings import Settings

# What a result stores for each curve beside the parameters of its method.
COMMON = ("algorithm", "counted_by")


@dataclass(frozen=True)
class Packing:
    """Where each number stands in the output for one site and duration. Dask carries it all as one array."""

    settings: Settings
    at: tuple[float, ...] = ()  # the values of the covariate; none without one

    @cached_property
    def names(self) -> list[str]:
        """The parameters, which come first."""
        own = [name for method in methods.named(self.settings.method) for name in method.names()]
        return list(dict.fromkeys([*COMMON, *own, *(Scaling.names() if self.at else [])]))

    @property
    def levels(self) -> list[slice]:
        """The levels, the lower bounds and the upper bounds, each by value of the covariate and then by period."""
        start, count = len(self.names), len(self.settings.return_periods) * max(len(self.at), 1)
        return [slice(start + i * count, start + (i + 1) * count) for i in range(3)]

    @property
    def width(self) -> int:
        return self.levels[-1].stop

    def column(self, name: str) -> int:
        return self.names.index(name)


def _by_method(groups: Groups, name: str) -> Iterator[tuple[type[Method], Groups]]:
    """Regions with different tunings may call for different methods."""
    for method in methods.named(name):
        taken = np.array([method.takes(tuning) for tuning in groups.tunings])[groups.tuning]
        if taken.any():
            yield method, groups if taken.all() else groups.take(np.flatnonzero(taken))


def _add_levels(output: Floats, packing: Packing) -> None:
    """From the parameters alone, exactly as a stored fit answers."""
    grids = np.meshgrid(packing.at or np.nan, packing.settings.return_periods, indexing="ij")
    at, years = (grid.ravel() for grid in grids)
    for rows in batches(np.arange(len(output)), years.size * len(packing.names)):
        parameters = np.repeat(output[rows, : len(packing.names)].T, years.size, axis=1)
        columns = dict(zip(packing.names, parameters, strict=True))
        curves = Curves.from_named(columns, packing.settings).in_climate(np.tile(at, rows.size))
        found = curves.interval(np.tile(years, rows.size))
        for place, levels in zip(packing.levels, found, strict=True):
            output[rows, place] = levels.reshape(rows.size, -1)
    status = output[:, packing.column("status")]
    unanswered = np.isnan(output[:, packing.levels[0]]).any(axis=1)
    output[status != Status.GOOD, packing.column("caution")] = 0  # no level is there to mislead
    status[unanswered & (status == Status.GOOD)] = Status.PERIOD_TOO_SHORT


def _windowed(
    rain: Series, windows: Sequence[Window], method: type[Method], packing: Packing
) -> Iterator[Series]:
    """For each window, what the method is to fit."""
    if method.reads_storms and packing.settings.counted_by != Counting.STEPS:
        # A trend is read from small storms too.
        return storms_of(rain, windows, every=bool(packing.at))
    return totals_of(rain, windows)


def _with_years_compared(rain: Series, method: type[Method], has_covariate: bool) -> Series:
    """With the cautions that show only when one year is set beside another."""
    sizes = method.yearly_sizes(rain)
    if not method.takes_maxima:  # one maximum may well be many times the usual
        rain = rain.cautioned(has_odd_years(sizes), Caution.DOUBTFUL_VALUE)
    if has_covariate:
        return rain
    return rain.cautioned(has_trend(sizes, rain.timeline.row_years.astype(float)), Caution.TREND)


def _parameters(
    series: Series, groups: Groups, method: type[Method], covariate: Floats | None
) -> Iterator[tuple[str, Floats]]:
    """Each by name, for every site."""
    if covariate is None:
        yield from method.fit(series, groups).named()
        return
    steady, scaling = without_trend(series, method.yearly_sizes(series), covariate, groups)
    fit = method.fit(steady, groups)
    yield from fit.named()
    for name, column in scaling.named():
        yield name, np.where(fit.status == Status.GOOD, column, np.nan)


def fit_rows(
    values: np.ndarray,
    groups: Groups,
    timeline: Timeline,
    windows: Sequence[Window],
    packing: Packing,
    covariate: Floats | None,
) -> Floats:
    """Packed output by site and window, for the sites that the groups serve, in the order of their slots.

    ``covariate`` is sites by the years of the timeline.
    """
    settings, rows = packing.settings, as_rows(values)
    output = np.full((len(rows), len(windows), packing.width), np.nan)
    output[..., packing.column("counted_by")] = settings.counted_by
    with np.errstate(all="ignore"):  # NaN is how a site without a fit passes through the formulas
        for method, own in _by_method(groups, settings.method):
            rain = screen(rows, timeline, strict=method.strict_screening)
            rain = _with_years_compared(rain, method, covariate is not None)
            sites = own.members[own.served]
            output[sites, :, packing.column("algorithm")] = methods.NUMBER_OF[method]
            for i, series in enumerate(_windowed(rain, windows, method, packing)):
                for name, column in _parameters(series, own, method, covariate):
                    output[sites, i, packing.column(name)] = column[sites]
        served = output[groups.members[groups.served]]
        _add_levels(served.reshape(-1, packing.width), packing)
    return served
