"""Curves of any algorithm side by side, each in its climate, before they are put in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Flags, Floats
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.tails.bootstrap import Draws
from xstablesums.estimator.tails.curve import Curve, CurveWithCovariance

Kinds = Mapping[int, type[Curve]]  # by the number of their algorithm


class _Part(NamedTuple):
    """The rows of one algorithm."""

    rows: Flags
    curve: Curve


@dataclass(frozen=True)
class SingleCurves:
    """``intervals`` are the mean years between exceedances, one for each row. A row without a curve gives NaN."""

    size: int
    parts: tuple[_Part, ...]
    scaling: Scaling | None = None
    at: Floats | None = None  # with a scaling: the value of the covariate that is asked about

    @classmethod
    def from_named(cls, columns: Mapping[str, Floats], algorithm: Floats, kinds: Kinds) -> Self:
        parts = []
        for number, kind in kinds.items():
            if (rows := algorithm == number).any():
                curve = kind.from_named(columns)
                parts.append(_Part(rows, curve if rows.all() else curve.rows(rows)))
        scaling = Scaling.from_named(columns) if "log_scaling" in columns else None
        return cls(algorithm.size, tuple(parts), scaling)

    def rows(self, chosen: Flags) -> Self:
        parts = (_Part(rows[chosen], curve.rows(chosen[rows])) for rows, curve in self.parts)
        return replace(
            self,
            size=int(np.count_nonzero(chosen)),
            parts=tuple(part for part in parts if part.rows.any()),
            scaling=self.scaling.rows(chosen) if self.scaling else None,
            at=None if self.at is None else self.at[chosen],
        )

    def _rows_of(self, kind: type[Curve]) -> Flags:
        found = np.zeros(self.size, bool)
        for rows, curve in self.parts:
            found |= rows & isinstance(curve, kind)
        return found

    @property
    def present(self) -> Flags:
        return self._rows_of(Curve)  # type: ignore[type-abstract]

    @property
    def need_replicates(self) -> Flags:
        return self.present & ~self._rows_of(CurveWithCovariance)  # type: ignore[type-abstract]

    def _in_mean_climate(self, intervals: Floats) -> Floats:
        levels = np.full(self.size, np.nan)
        for rows, curve in self.parts:
            levels[rows] = curve.level(intervals[rows])
        return np.where(levels > 0, levels, np.nan)

    def _like(self, intervals: Floats) -> Floats:
        return (
            self.scaling.like_intervals(intervals, self.at)
            if self.scaling and self.at is not None
            else intervals
        )

    def level(self, intervals: Floats) -> Floats:
        levels = self._in_mean_climate(self._like(intervals))
        if self.scaling and self.at is not None:
            return levels * self.scaling.factor(self.at)
        return levels

    def replicates(self, intervals: Floats, draws: Draws) -> Floats:
        """On a new last axis."""
        replicates, like = np.full((self.size, draws.size), np.nan), self._like(intervals)
        for rows, curve in self.parts:
            replicates[rows] = curve.replicates(like[rows], draws)
        if self.scaling and self.at is not None:
            return self.scaling.replicates(
                replicates, intervals, self.at, draws, self._in_mean_climate(like)
            )
        return replicates

    def log_covariance(self, intervals: Floats, other_intervals: Floats) -> Floats:
        """Of the errors in the log levels of two periods in the mean climate. NaN where replicates are needed."""
        covariance = np.full(self.size, np.nan)
        for rows, curve in self.parts:
            if isinstance(curve, CurveWithCovariance):
                own = intervals[rows]
                other = own if other_intervals is intervals else other_intervals[rows]
                covariance[rows] = curve.log_covariance(own, other)
        return covariance
