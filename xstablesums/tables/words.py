"""Numbers, durations and flags as people write them."""

from collections.abc import Sequence

import numpy as np

from xstablesums.estimator.flags import Caution, Status

DIGITS = 4  # significant ones; no level is known better
NO_CAUTION = "none"
MASKED = "masked"  # masking a result leaves NaN in its flags

_HOUR = 3600
_DAY = 24 * _HOUR


def rounded(value: float, digits: int = DIGITS) -> float:
    return float(f"{value:.{digits}g}")


def plain_number(value: float, digits: int = 15) -> str:
    """Without an exponent, however large or small, and without trailing zeros."""
    return np.format_float_positional(value, precision=digits, fractional=False, trim="-")


def duration_words(seconds: Sequence[float], steps: Sequence[float] = ()) -> list[str]:
    """Such as "10min", "6h" or "5D", which pandas reads back. ``steps`` are those of the rain, if known."""
    # A day between fixed readings holds less than the wettest 24 hours, so the two are written apart.
    is_daily = all(each % _DAY == 0 for each in steps or seconds)
    return [_duration(each, is_daily) for each in seconds]


def _duration(seconds: float, is_daily: bool) -> str:
    if seconds % _DAY == 0 and (is_daily or seconds > _DAY):
        return f"{seconds / _DAY:.0f}D"
    if seconds % _HOUR == 0:
        return f"{seconds / _HOUR:.0f}h"
    if seconds % 60 == 0:
        return f"{seconds / 60:.0f}min"
    return f"{plain_number(seconds)}s"


def status_word(code: float) -> str:
    return MASKED if np.isnan(code) else Status(int(code)).name.lower()


def caution_words(code: float) -> str:
    """The names of all that are raised, with spaces between."""
    if np.isnan(code):
        return MASKED
    names = [str(caution.name).lower() for caution in Caution if int(code) & caution]
    return " ".join(names) or NO_CAUTION
