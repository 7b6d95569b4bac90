"""Signs that the results of a synthesis do not belong together. All take blocks, with the data sets last."""

from collections.abc import Callable

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator.flags import Caution, Status
from xstablesums.results import descriptors

# By judgement: the factor between one estimate and the next that real models do not reach. Their levels differ by
# two or so, and their chances of one event by thousands.
_WIDEST_GAP, _WIDEST_GAP_IN_CHANCE = 3.0, 1e6
# By judgement: of the results. One clean record in 100 has a doubtful value, so a large archive nearly always has one.
_DOUBTFUL_SHARE = 0.2
# By judgement: of the covariates' ranges. A century of warming spans some twenty times a short record's.
_FAR_RANGES, _OTHER_SCALE = 2, 50
_CHECKSUM_TOLERANCE = 0.004  # twice what storing in float32 can do
_DAMAGED_STATUS = (
    Status.CONSTANT,
    Status.INFINITE_VALUES,
    Status.NEGATIVE_VALUES,
    Status.UNDECLARED_FILL_VALUES,
    Status.RUNNING_ACCUMULATION,
    Status.CONTRADICTS_DURATIONS,
)
_DAMAGE = (
    Caution.ROLLING_SUMS
    | Caution.DRY_STEPS_MISSING
    | Caution.TOTALS_AFTER_GAPS
    | Caution.TOTALS_AFTER_ZEROS
    | Caution.BREAK_IN_MEAN
    | Caution.INTERPOLATED_GAPS
    | Caution.REPEATED_STEPS
    | Caution.ABOVE_WORLD_RECORD
)


def has_damage(status: Floats, caution: Integers) -> Booleans:
    """In one result of many, if it is more than a doubtful value."""
    is_doubtful = np.mean(caution & Caution.DOUBTFUL_VALUE.value > 0, axis=-1) >= _DOUBTFUL_SHARE
    return is_doubtful | (np.isin(status, _DAMAGED_STATUS) | (caution & _DAMAGE.value > 0)).any(-1)


def of_estimate(
    name: str,
    to_logs: Callable[[str, Floats], Floats],
    is_observed: Booleans,
    weights: Floats,
    checksum: Floats,
    value: Floats,
    lower: Floats,
    upper: Floats,
    lowest: Floats,
    highest: Floats,
) -> tuple[Booleans, Booleans]:
    """Whether some result is unlike the others, and whether the bounds of some are unsound.

    ``lowest`` and ``highest`` are of the covariate. Fits and older answers have no checksum.
    """
    counts = ~np.isnan(value) & ((weights > 0) | is_observed)
    widest = (
        _WIDEST_GAP_IN_CHANCE if name.endswith(("period", "probability_ratio")) else _WIDEST_GAP
    )
    with np.errstate(all="ignore"):
        gaps = np.diff(np.sort(np.where(counts, to_logs(name, value), np.nan)))
        is_altered = (
            np.abs(descriptors.bounds_code(value, lower, upper) - checksum) > _CHECKSUM_TOLERANCE
        )
        is_altered |= np.abs(np.clip(value, lower, upper) / value - 1) > _CHECKSUM_TOLERANCE
    # Kelvins and anomalies lie far further apart than any two periods do. A scaling is free of the zero.
    apart = np.fmax.reduce(lowest, axis=-1) - np.fmin.reduce(highest, axis=-1)
    widths = highest - lowest
    has_other_zero = (apart > _FAR_RANGES * np.fmax.reduce(widths, axis=-1)) & (name != "scaling")
    has_other_scale = np.fmax.reduce(widths, axis=-1) > _OTHER_SCALE * np.fmin.reduce(
        widths, axis=-1
    )
    # Models that all lack bounds still have their spread.
    is_lacking = np.isnan(lower) & np.isnan(upper)
    needs_bounds = (counts & (is_observed | ~is_lacking)).any(axis=-1, keepdims=True)
    return (
        (gaps > np.log(widest)).any(axis=-1) | has_other_zero | has_other_scale,
        (counts & (is_altered | (is_lacking & needs_bounds))).any(axis=-1),
    )
