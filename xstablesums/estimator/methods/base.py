"""What every method is: its parameters, and how they are fitted."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator import constants
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import Caution
from xstablesums.estimator.groups import Groups, Tuning
from xstablesums.estimator.scaling import Scaling, scores
from xstablesums.estimator.scaling.trend import heavy_rain_index
from xstablesums.estimator.series import Series, Window
from xstablesums.estimator.tails.confidence_intervals import Curve


def shape_caution(shape: Floats) -> Integers:
    """For a shape that was fitted without a prior."""
    return np.where(shape > constants.IMPLAUSIBLE_SHAPE, Caution.IMPLAUSIBLE_SHAPE, 0)


@dataclass(frozen=True)
class Method(Columns, ABC):
    """A method's fields are its parameters, with one row for each site. They are all that a result stores of it."""

    name: ClassVar[str]  # the value of ``method=`` that leads here
    label: ClassVar[str] = ""  # its word in the flag ``algorithm``, if that is not its name
    algorithm: ClassVar[int]  # its number there. Stored numbers are never changed or reused.
    smooth_algorithm: ClassVar[int] = 0  # its number under ``Smooth``, if it serves that
    regional_algorithm: ClassVar[int] = 0  # likewise, with ``per_region``
    # Likewise, where the maxima of several durations are fitted together.
    joint_algorithm: ClassVar[int] = 0
    l_skewness: ClassVar[float | None] = None  # of the annual maxima, if the method fixes it
    # Those of ``fit`` that only some methods take.
    arguments: ClassVar[frozenset[str]] = frozenset()
    countings: ClassVar[tuple[Counting, ...]] = (Counting.STEPS,)  # those that it can serve
    counting_advice: ClassVar[str] = ""  # what to do instead, if another is asked for
    # Whether, unless steps are counted, it is given only the peaks of storms.
    reads_storms: ClassVar[bool] = False
    takes_maxima: ClassVar[bool] = False  # whether the input may hold only annual maxima
    strict_screening: ClassVar[bool] = False  # whether one value far above the rest is refused
    joins_durations: ClassVar[bool] = False  # whether it has ``at_durations``
    capped_by_longer_seasons: ClassVar[bool] = False  # see ``curves.in_order``

    status: Floats
    caution: np.ndarray
    n_obs: Floats
    steps_per_year: Floats

    @classmethod
    def takes(cls, tuning: Tuning) -> bool:
        """Whether a region with this tuning is this method's. Of the methods with one name, at most one says yes."""
        return True

    @classmethod
    def curve_type(cls) -> type[Curve]:
        """What gives levels from its stored parameters. Most methods are their own curve."""
        assert issubclass(cls, Curve)
        return cls

    @classmethod
    def unfitted(cls, series: Series) -> Self:
        """A row for each site with what the screening found, for ``fit`` to fill."""
        return cls.blank(
            len(series),
            status=series.status,
            caution=series.caution,
            n_obs=series.n_obs,
            steps_per_year=series.timeline.per_year,
        )

    @classmethod
    def annual_index(cls, series: Series) -> Floats:
        """Sites by years: an index of heavy rain, from which a trend is estimated."""
        return heavy_rain_index(series)

    @classmethod
    def annual_scores(cls, series: Series, rare_storms: float) -> scores.BothScores:
        """From which the scaling is estimated, once that trend is divided out."""
        return scores.of_series(series, rare_storms)

    @classmethod
    @abstractmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        """A row for each site of the series. Only the rows that the groups serve are read."""

    def at_durations(
        self,
        scaling: Scaling | None,
        base: Sequence[Window],
        wanted: Sequence[Window],
        counting: Counting,
    ) -> list[tuple["Method", Scaling | None]]:
        """The fit of each wanted window, from this one and its scaling, which are base durations by sites."""
        raise NotImplementedError
