"""Keeping related curves in order: depth never falls with duration, and no season is above one that holds it.

Each curve is fitted by itself, so chance can make two cross. The order is restored on the levels, whatever the period.
"""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.methods import ALGORITHMS

# How another curve of the same site bears on a curve. Each longer season has its own number from CEILING up,
# which marks its curves of the same and of shorter durations.
UNRELATED = 0
FLOOR = 1  # a shorter duration in the same season
CEILING = 2

CAPPED = [number for number, method in ALGORITHMS.items() if method.capped_by_longer_seasons]


def in_order(own: Floats, others: Floats, relation: Floats, algorithm: Floats) -> Floats:
    """The levels ``own``, given those of the related curves on the last axis of ``others`` and ``relation``.

    ``algorithm`` is that of ``own``, since only some take a ceiling. A missing level stays missing, and bounds nothing.
    """
    capped = np.isin(algorithm, CAPPED)

    def highest(number: float) -> Floats:
        return np.fmax.reduce(np.where(relation == number, others, np.nan), axis=-1)

    levels = np.fmax(own, highest(FLOOR))
    for number in np.unique(relation[relation >= CEILING]):
        ceiling = highest(number)
        levels = np.where(capped, np.fmin(levels, ceiling), levels)
    return np.where(np.isnan(own), np.nan, levels)
