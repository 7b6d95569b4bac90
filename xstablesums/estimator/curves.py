"""What a fit of any method can tell without its data: levels, their intervals, and periods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Flags, Floats
from xstablesums.estimator import methods, ordering
from xstablesums.estimator.counting import Counting, mean_interval
from xstablesums.estimator.flags import Status
from xstablesums.estimator.methods import NUMBER_OF, Method
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.tails.bootstrap import Draws

LONGEST_PERIOD = 1e9  # years; beyond it the answer is infinity

_BISECTIONS = 42


class Estimate(NamedTuple):
    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, value: Floats, bounds: Floats) -> Self:
        """A percentile interval at a low confidence can miss its own estimate, so stretch it."""
        return cls(value, np.minimum(bounds[:, 0], value), np.maximum(bounds[:, 1], value))


class _Part(NamedTuple):
    """The rows that one method fitted."""

    rows: Flags
    fit: Method


class _Relatives(NamedTuple):
    """The other curves of each row's site that bound it. See ``ordering``."""

    curves: "Curves"  # each row's relatives in turn
    relation: Floats  # rows by relatives
    factor: Floats  # likewise: from the units of a relative to those of the row

    def rows(self, chosen: Flags) -> "_Relatives":
        each = np.repeat(chosen, self.relation.shape[1])
        return _Relatives(self.curves.rows(each), self.relation[chosen], self.factor[chosen])


@dataclass(frozen=True)
class Curves:
    """Return-level curves, one a row. Each question has one entry a row too."""

    size: int
    parts: tuple[_Part, ...]
    settings: Settings
    counted_by: Floats
    factor: Floats  # from the units of the parameters to those of the answers
    relatives: "_Relatives | None" = None
    scaling: Scaling | None = None
    # With a scaling: the covariate's value in the climate that is asked about.
    at: Floats | None = None

    @classmethod
    def from_named(cls, columns: Mapping[str, Floats], settings: Settings) -> Self:
        """From stored parameters. ``algorithm`` tells which method fitted each row."""
        status = columns["status"]
        fitted = (status == Status.GOOD) | (status == Status.PERIOD_TOO_SHORT)
        parts = []
        for method in methods.named(settings.method):
            rows = fitted & (columns["algorithm"] == NUMBER_OF[method])
            if rows.any():
                fit = method.from_named(columns)
                parts.append(_Part(rows, fit if rows.all() else fit.rows(rows)))
        curves = cls(
            status.size, tuple(parts), settings, columns["counted_by"], np.ones(status.size)
        )
        if "log_scaling" not in columns:
            return curves
        return replace(curves, scaling=Scaling.from_named(columns))

    def bounded_by(self, columns: Mapping[str, Floats], relation: Floats, factor: Floats) -> Self:
        """Kept in order with related curves, whose parameters are rows by relatives."""
        flat = {name: column.ravel() for name, column in columns.items()}
        flat["algorithm"] = np.where(relation.ravel() > ordering.UNRELATED, flat["algorithm"], 0)
        return replace(
            self, relatives=_Relatives(self.from_named(flat, self.settings), relation, factor)
        )

    def in_climate(self, at: Floats) -> Self:
        """With the covariate at these values."""
        relatives = self.relatives
        if relatives:
            each = np.repeat(at, relatives.relation.shape[1])
            relatives = relatives._replace(curves=relatives.curves.in_climate(each))
        return replace(self, at=at, relatives=relatives)

    def rows(self, chosen: Flags) -> Self:
        parts = (_Part(rows[chosen], fit.rows(chosen[rows])) for rows, fit in self.parts)
        relatives = self.relatives.rows(chosen) if self.relatives else None
        return replace(
            self,
            size=int(chosen.sum()),
            counted_by=self.counted_by[chosen],
            factor=self.factor[chosen],
            parts=tuple(parts),
            relatives=relatives,
            scaling=self.scaling.rows(chosen) if self.scaling else None,
            at=None if self.at is None else self.at[chosen],
        )

    @property
    def shares(self) -> tuple[float, float]:
        """The percentiles that bound the interval."""
        confidence = self.settings.confidence or np.nan
        return 0.5 - confidence / 2, 0.5 + confidence / 2

    @property
    def by_years(self) -> Flags:
        return self.counted_by == Counting.YEARS

    @property
    def shortest_period(self) -> Floats:
        """One time step, or one year if years are counted."""
        years = np.full(self.size, np.nan)
        for rows, fit in self.parts:
            years[rows] = 1 / fit.steps_per_year
        return np.where(self.by_years, 1.0, years)

    @property
    def curves_a_row(self) -> int:
        return 1 + (self.relatives.relation.shape[1] if self.relatives else 0)

    def _answer(self, of_each: Callable[["Curves", Floats], Floats], years: Floats) -> Floats:
        """What ``of_each`` gives for single curves, as rows by numbers, put in order with the relatives."""
        intervals = mean_interval(years, self.counted_by)
        own = of_each(self, intervals)
        if self.relatives is None:
            return own * self.factor[:, None]
        curves, relation, factor = self.relatives
        count = relation.shape[1]
        others = of_each(curves, np.repeat(intervals, count)).reshape(
            self.size, count, own.shape[1]
        )
        algorithm = np.zeros((self.size, 1))
        for rows, fit in self.parts:
            algorithm[rows] = NUMBER_OF[type(fit)]
        ordered = ordering.in_order(
            own, others.swapaxes(1, 2) * factor[:, None], relation[:, None], algorithm
        )
        return ordered * self.factor[:, None]

    def _fitted_level(self, intervals: Floats) -> Floats:
        """In the mean climate of the record."""
        levels = np.full(self.size, np.nan)
        for rows, fit in self.parts:
            levels[rows] = fit.level(intervals[rows])
        return np.where(levels > 0, levels, np.nan)

    def _own_level(self, intervals: Floats) -> Floats:
        levels = self._fitted_level(intervals)
        if self.scaling and self.at is not None:
            levels = levels * self.scaling.factor(self.at)
        return levels[:, None]

    def _own_replicates(
        self, intervals: Floats, shares: tuple[float, float] | None = None
    ) -> Floats:
        draws = Draws(self.settings.n_boot, self.settings.seed, shares)
        replicates = np.full((self.size, draws.size), np.nan)
        for rows, fit in self.parts:
            replicates[rows] = fit.replicates(intervals[rows], draws)
        if self.scaling and self.at is not None:
            return self.scaling.replicates(
                replicates, self.at, draws, self._fitted_level(intervals)
            )
        return replicates

    def _own_interval(self, intervals: Floats) -> Floats:
        bounds = np.full((self.size, 2), np.nan)
        if self.settings.confidence is not None:
            bounds = self._own_replicates(intervals, self.shares)
        return np.column_stack(Estimate.around(self._own_level(intervals)[:, 0], bounds))

    def level(self, years: Floats) -> Floats:
        return self._answer(Curves._own_level, years)[:, 0]

    def replicates(self, years: Floats) -> Floats:
        """On a new last axis."""
        return self._answer(Curves._own_replicates, years)

    def interval(self, years: Floats) -> Estimate:
        return Estimate(*self._answer(Curves._own_interval, years).T)

    def period(self, level: Floats) -> Floats:
        return self._crossing(self.level, level)

    def period_interval(self, level: Floats) -> Estimate:
        """The periods at which the curve and its two bounds reach the level. The upper bound does so first."""
        shortest = self._crossing(lambda years: self.interval(years).upper, level)
        longest = self._crossing(lambda years: self.interval(years).lower, level)
        if self.settings.confidence is None:
            shortest = longest = np.full(self.size, np.nan)
        return Estimate(self.period(level), shortest, longest)

    def _crossing(self, curve: Callable[[Floats], Floats], level: Floats) -> Floats:
        """The period at which a rising curve reaches the level, by bisection in its logarithm."""
        first, last = np.log(self.shortest_period), np.log(LONGEST_PERIOD)
        low, high = first, np.full(self.size, last)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = curve(np.exp(middle)) >= level
            low = np.where(reached, low, middle)
            high = np.where(reached, middle, high)
        years = np.where(high < last, np.exp(high), np.inf)
        # A curve that starts above the level never crosses it.
        crossed = (low > first) & np.isfinite(self.level(np.exp(low))) & (level > 0)
        # Counted by years it has an answer all the same: the level is passed every year.
        crossed |= self.by_years & np.isfinite(self.level(np.exp(high) + 1)) & (level > 0)
        return np.where(crossed, years, np.nan)
