"""What a fit of any method can tell without its data: levels, periods, and the change between two fits."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import levels
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Table, batches, rows_of
from xstablesums.estimator.methods import block_maxima as baselines
from xstablesums.estimator.settings import Settings

_LONGEST_PERIOD = 1e9  # years; beyond it the answer is infinity
_BISECTIONS = 42


@dataclass(frozen=True)
class Curves:
    """Return-level curves, one for each row of a flat table of fitted parameters."""

    fit: Table
    settings: Settings

    @property
    def _formulas(self) -> ModuleType:
        return levels if self.settings.method == "stable_sums" else baselines

    @property
    def shares(self) -> Floats:
        """The percentiles that bound the interval."""
        return 0.5 + np.array([-0.5, 0.5]) * (self.settings.confidence or np.nan)

    def rows(self, chosen: np.ndarray) -> "Curves":
        return Curves(rows_of(self.fit, chosen), self.settings)

    def level(self, years: Floats) -> Floats:
        level = self._formulas.level(self.fit, years)
        fitted = (self.fit["status"] == Status.GOOD) | (
            self.fit["status"] == Status.PERIOD_TOO_SHORT
        )
        return np.where(fitted & (level > 0), level, np.nan)

    def replicates(self, years: Floats, shares: Floats | None = None) -> Floats:
        result = np.full(
            (years.size, self.settings.n_boot if shares is None else shares.size), np.nan
        )
        known = np.isfinite(self.level(years))
        result[known] = self._formulas.replicates(
            rows_of(self.fit, known), years[known], self.settings, shares
        )
        return result

    def interval(self, years: Floats) -> tuple[Floats, Floats, Floats]:
        """The level, and its lower and upper bounds."""
        level = self.level(years)
        if self.settings.confidence is None:
            return level, np.full_like(level, np.nan), np.full_like(level, np.nan)
        return _around(level, self.replicates(years, self.shares))

    def period(self, level: Floats, bound: int = 0) -> Floats:
        """Where the curve reaches the level; ``bound`` 1 or 2 asks the lower or upper bound's curve instead."""
        low, high = (
            -np.log(self.fit["steps_per_year"]),
            np.full(level.size, np.log(_LONGEST_PERIOD)),
        )
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = (
                self.interval(np.exp(middle))[bound] if bound else self.level(np.exp(middle))
            ) >= level
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        years = np.where(high < np.log(_LONGEST_PERIOD), np.exp(high), np.inf)
        # A curve that starts above the level never crosses it.
        crossed = (
            np.isfinite(self.level(np.exp(low)))
            & (level > 0)
            & (low > -np.log(self.fit["steps_per_year"]))
        )
        return np.where(
            crossed & (bound == 0 or self.settings.confidence is not None), years, np.nan
        )


def _around(centre: Floats, bounds: Floats) -> tuple[Floats, Floats, Floats]:
    """A percentile interval at a low confidence can miss its own estimate, so stretch it."""
    return centre, np.minimum(bounds[:, 0], centre), np.maximum(bounds[:, 1], centre)


def change(future: Curves, reference: Curves, years: Floats) -> tuple[Floats, ...]:
    """The ratio of the levels, then the future period of the reference's level, each followed by its bounds."""
    old = reference.level(years)
    ratio, period = future.level(years) / old, future.period(old)
    ratios, periods = np.full((2, years.size, 2), np.nan)
    if future.settings.confidence is not None:
        count = min(future.settings.n_boot, reference.settings.n_boot)
        # Fits with one seed share their replicates. Paired in order, their errors would cancel.
        pairing = np.random.default_rng(
            [future.settings.seed, reference.settings.seed, 1]
        ).permutation(count)
        for rows in batches(
            np.arange(years.size), max(future.settings.n_boot, reference.settings.n_boot)
        ):
            new, before = (
                future.rows(rows),
                reference.rows(rows).replicates(years[rows])[:, pairing],
            )
            ratios[rows] = _percentiles(
                new.replicates(years[rows])[:, :count], before, future.shares
            )
            # To first order, an error in either curve at the crossing moves the level that must be reached.
            at_crossing = new.replicates(np.minimum(period[rows], _LONGEST_PERIOD))[:, :count]
            shifts = _percentiles(before, at_crossing, future.shares)
            periods[rows] = np.column_stack([new.period(old[rows] * shift) for shift in shifts.T])
    return *_around(ratio, ratios), *_around(period, periods)


def _percentiles(above: Floats, below: Floats, shares: Floats) -> Floats:
    """Of the ratio of two sets of replicates, some of which may be zero."""
    return np.quantile(np.maximum(above, 1e-150) / np.maximum(below, 1e-150), shares, axis=1).T
