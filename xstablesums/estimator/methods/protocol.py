"""What every method is: its parameters, and how they are fitted. It is a ``Curve`` too, or holds one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.scaling import scores
from xstablesums.estimator.scaling.trend import heavy_rain
from xstablesums.estimator.series import Series
from xstablesums.estimator.tuning import Tuning


@dataclass(frozen=True)
class Method(Columns, ABC):
    """A method's fields are its parameters, with one row for each site. They are all that a result stores of it."""

    name: ClassVar[str]  # the value of ``method=`` that leads here
    # Those of ``fit`` that only some methods take.
    arguments: ClassVar[frozenset[str]] = frozenset()
    countings: ClassVar[tuple[Counting, ...]] = (Counting.STEPS,)  # those that it can serve
    counting_advice: ClassVar[str] = ""  # what to do instead, if another is asked for
    # Whether, unless steps are counted, it is given only the peaks of storms.
    reads_storms: ClassVar[bool] = False
    takes_maxima: ClassVar[bool] = False  # whether the input may hold only each year's maximum
    strict_screening: ClassVar[bool] = False  # whether one value far above the rest is refused
    capped_by_longer_seasons: ClassVar[bool] = False  # see ``ordering``

    status: Floats
    caution: np.ndarray
    n_obs: Floats
    steps_per_year: Floats

    @classmethod
    def takes(cls, tuning: Tuning) -> bool:
        """Whether a region with this tuning is this method's. Of the methods with one name, at most one says yes."""
        return True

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
    def yearly_sizes(cls, series: Series) -> Floats:
        """Sites by years: the size of heavy rain, from which a trend is read."""
        return heavy_rain(series)

    @classmethod
    def yearly_scores(cls, series: Series) -> scores.Scores:
        """From which the scaling is read, once that trend is divided out."""
        return scores.of_series(series)

    @classmethod
    @abstractmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        """A row for each site of the series. Only the rows that the groups serve are read."""
