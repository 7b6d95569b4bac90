"""What every fitted curve is: all that is needed to answer, without the record."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from xstablesums._compile import Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.tails.bootstrap import Draws


@dataclass(frozen=True)
class Curve(Columns, ABC):
    """Level against period, one curve a row. ``years`` is each row's mean interval between exceedances."""

    @abstractmethod
    def level(self, years: Floats) -> Floats: ...

    @abstractmethod
    def replicates(self, years: Floats, draws: Draws) -> Floats:
        """Levels that the record could as well have given, or their percentiles, on a new last axis."""


@dataclass(frozen=True)
class CurveWithCovariance(Curve):
    """One whose errors are known by formula, so that no question needs its replicates."""

    @abstractmethod
    def log_covariance(self, years: Floats, other_years: Floats) -> Floats:
        """Of the errors in the log levels of two periods."""
