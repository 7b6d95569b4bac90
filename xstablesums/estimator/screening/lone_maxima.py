"""Annual maxima that no neighbour saw: the test of spatial consistency."""

import numpy as np

from xstablesums._compile import Booleans, Floats
from xstablesums.kriging import sphere

_RADIUS_KM = 50.0
_NEAREST, _FEWEST = 12, 3  # neighbours that are asked, and that must have the year
_FEWEST_YEARS = 5  # for a site's median
_OVER_THAT_YEAR = 3.0  # times the largest of the neighbours in the same year
# A multiple and a power of the third largest that the site and its neighbours have in any year. So where cloudbursts
# are usual, it takes more. Tuned so that one simulated site in 500 is flagged though no two share their storms.
_OVER_ALL_YEARS, _POWER, _RANK = 2.2, 1.8, 3


def lone_maxima(maxima: Floats, points: Floats) -> Booleans:
    """Sites by years, like the maxima. Each is compared as a multiple of its site's median."""
    lone, years = np.zeros(maxima.shape, bool), np.isfinite(maxima).sum(axis=1)
    median = np.sort(maxima, axis=1)[np.arange(len(maxima)), years // 2]  # NaN go last
    sites = np.flatnonzero(
        (years >= _FEWEST_YEARS) & (median > 0) & np.isfinite(points.sum(axis=1))
    )
    ratios = maxima[sites] / median[sites, None]
    tree = sphere.tree_of(points[sites])
    own_usual = np.sort(np.nan_to_num(ratios), axis=1)[:, -_RANK:][:, :1]
    for row, year in np.argwhere(ratios > np.maximum(_OVER_ALL_YEARS * own_usual, _OVER_THAT_YEAR)):
        km, near = tree.query(points[sites[row]], _NEAREST + 1)
        around = ratios[np.union1d(near[km <= _RADIUS_KM], row)]
        seen = np.sort(around[np.isfinite(around[:, year]), year])  # the site's own among them
        usual = np.sort(around[np.isfinite(around)])[-_RANK]
        lone[sites[row], year] = seen.size > _FEWEST and ratios[row, year] > max(
            _OVER_THAT_YEAR * seen[-2], _OVER_ALL_YEARS * usual, usual**_POWER
        )
    return lone
