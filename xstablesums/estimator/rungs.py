"""The fixed durations, or *rungs*, that the default fits. Those that are asked for are read off them.

All rungs up to a day, the *core*, are always fitted, and a longer one borrows from shorter ones alone. So no answer
depends on which other durations are asked for.
"""

import math

import numpy as np

from xstablesums._compile import Floats, Integers

_HOUR, _DAY = 3600, 86400
_LADDER = (60, 180, 480, 1200, _HOUR, 3 * _HOUR, 8 * _HOUR, *(_DAY * n for n in (1, 3, 7, 15, 30)))


def rungs_for(longest: int, step: float, season_steps: float) -> list[int]:
    """In steps of so many seconds, rising: the core, and on to the first that reaches ``longest``."""
    ladder = {1, *(math.ceil(seconds / step - 1e-6) for seconds in _LADDER)}
    if step >= _DAY:
        ladder.add(2)  # one fixed step cuts storms in two, so the curve bends most here
    rungs = sorted({min(rung, max(int(season_steps), 1)) for rung in ladder})
    last = next(rung for rung in rungs if rung >= longest)
    return [rung for rung in rungs if rung <= last or rung * step <= _DAY]


def core_size(days: Floats) -> int:
    """How many of the rungs, given their lengths."""
    return max(int(np.sum(days <= 1 + 1e-9)), 1)


def nearest(days: Floats, wanted: Floats) -> Integers:
    """The rung that describes each wanted duration."""
    return np.abs(np.log(wanted[:, None] / days)).argmin(axis=1)


def smoother(days: Floats, usable: np.ndarray, stiffness: tuple[float, float]) -> Floats:
    """The matrix that smooths one value for each rung along the log duration, and fills in those not usable.

    It minimises the squared misses plus ``stiffness`` times the integrals of the squared slope and curvature.
    """
    matrix, core = np.full((days.size, days.size), np.nan), core_size(days)
    for rung in range(usable.argmax() if usable.any() else days.size, days.size):
        count = max(rung + 1, core)
        widths = np.diff(np.log(days[:count]))[:, None]
        slopes = np.diff(np.eye(count), axis=0) / widths
        bends, between = np.diff(slopes, axis=0), (widths[1:] + widths[:-1]) / 2
        penalty = stiffness[0] * slopes.T @ (widths * slopes)
        penalty += stiffness[1] * bends.T @ (bends / between)
        weights = np.diag(usable[:count].astype(float))
        matrix[rung] = 0
        matrix[rung, :count] = np.linalg.solve(weights + penalty, weights)[rung]
    return matrix
