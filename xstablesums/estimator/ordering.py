"""Keeping a curve in order with others that were fitted apart from it.

No season is above a longer one that holds it. And with the methods that fit each duration alone, depth is raised to
that of a shorter duration. The order is restored on the levels, whatever the period.
"""

import numpy as np

from xstablesums._compile import Floats

# How another curve of the same site bears on a curve. Each longer season has its own number from CEILING up.
UNRELATED = 0
FLOOR = 1  # a shorter duration in the same season
CEILING = 2


def in_order(own: Floats, others: Floats, relation: Floats) -> Floats:
    """The levels ``own``, given those of the related curves on the last axis of ``others`` and ``relation``.

    A missing level stays missing, and bounds nothing.
    """

    def highest(number: float) -> Floats:
        return np.fmax.reduce(np.where(relation == number, others, np.nan), axis=-1)

    levels = np.fmax(own, highest(FLOOR))
    for number in np.unique(relation[relation >= CEILING]):
        levels = np.fmin(levels, highest(number))
    return np.where(np.isnan(own), np.nan, levels)
