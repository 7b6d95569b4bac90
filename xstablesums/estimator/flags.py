"""The codes stored with a result. Their numbers are part of the stored format: add to them, never renumber."""

from enum import IntEnum, IntFlag
from typing import Any


class Status(IntEnum):
    """Why a site has no level."""

    GOOD = 0
    NO_DATA = 1
    ALL_DRY = 2
    CONSTANT = 3
    INFINITE_VALUES = 4
    NEGATIVE_VALUES = 5
    UNDECLARED_FILL_VALUES = 6
    RUNNING_ACCUMULATION = 7
    RECORD_TOO_SHORT = 8
    TOO_FEW_WET_STEPS = 9
    TAIL_NOT_HEAVY = 10
    TEST_REJECTED = 11
    NO_ACCEPTED_BLOCK_LENGTH = 12
    FIT_FAILED = 13
    WEIGHT_TOO_SMALL = 14
    PERIOD_TOO_SHORT = 15
    OUTSIDE_REGIONS = 16
    COARSER_TIME_STEP = 17
    INCOMPLETE_SEASON = 18
    CONSTANT_COVARIATE = 19
    NO_POSITION = 20
    OUTSIDE_GRID = 21
    NO_READING = 22
    BELOW_CURVE = 23
    EMPTY_REGION = 24
    CONTRADICTS_DURATIONS = 25


# These leave the fitted curve valid, and concern only the question that was asked of it.
OF_THE_QUESTION = [Status.PERIOD_TOO_SHORT.value, Status.NO_READING.value, Status.BELOW_CURVE.value]


def is_fitted(status: Any) -> Any:
    """Whether each curve exists, if not for every period."""
    return (status == Status.GOOD) | (status == Status.PERIOD_TOO_SHORT)


class Caution(IntFlag):
    """Why a level that is given may mislead. A site may have several."""

    SUMS_REJECTED = 1
    IMPLAUSIBLE_SHAPE = 2
    LONG_DURATION = 4
    BROKEN_WINDOWS = 8
    TREND = 16
    EXTRAPOLATED = 32
    DOUBTFUL_VALUE = 64
    ROLLING_SUMS = 128
    DRY_STEPS_MISSING = 256
    TOTALS_AFTER_GAPS = 512
    UNEVEN_SEASON = 1024
    UNLIKE_NEIGHBOURS = 2048
    SHORT_RECORD = 4096
    FAR_FROM_GAUGES = 8192
    PREDICTOR_OUT_OF_RANGE = 16384
    UNCERTAIN_SCALING = 32768
    MIXED_SCALINGS = 65536
    NEEDS_REFIT = 131072
    INCOMPLETE_REGION = 262144
    SINGLE_MODEL = 524288
    FIXED_READINGS = 1048576
    TOTALS_AFTER_ZEROS = 2097152
    BREAK_IN_MEAN = 4194304
    INTERPOLATED_GAPS = 8388608
    REPEATED_STEPS = 16777216
    UNLIKE_MODELS = 33554432
    DAMAGED_MODEL = 67108864
    DOUBTFUL_BOUNDS = 134217728
    IMPLAUSIBLE_LEVEL = 268435456
    ABOVE_WORLD_RECORD = 536870912


class Pooling(IntEnum):
    """Whether a site shared its region's extremes, and if not, why."""

    ALONE = 0
    POOLED = 1
    ALONE_FOR_GAPS = 2
    ALONE_FOR_MISFIT = 3


ADVICE = {
    Status.NO_DATA: "every value is missing",
    Status.ALL_DRY: "every value is zero; choose a wetter season",
    Status.CONSTANT: "every value is the same; check the variable and its fill value",
    Status.INFINITE_VALUES: "some values are infinite; set them to NaN",
    Status.NEGATIVE_VALUES: "some values are clearly negative; if they are fill values, declare them in _FillValue",
    Status.UNDECLARED_FILL_VALUES: "the largest value looks like a fill value; declare it in _FillValue",
    Status.RUNNING_ACCUMULATION: "values are running accumulations; difference them into amounts for each step",
    Status.RECORD_TOO_SHORT: "the record is too short; give more years, or pool ensemble members",
    Status.TOO_FEW_WET_STEPS: (
        "too few steps are wet; choose a longer or wetter season, or if you gave k, a smaller one"
    ),
    Status.TAIL_NOT_HEAVY: "the tail is light, or the largest values all tie; check that this is rain, and not capped",
    Status.TEST_REJECTED: (
        "the sums failed the test that their stable index is 1; "
        "try another block length or tail index"
    ),
    Status.NO_ACCEPTED_BLOCK_LENGTH: (
        "no block length passed the test that the stable index is 1; check the record for breaks"
    ),
    Status.FIT_FAILED: "no fit agrees with the record; check it, and if you gave block_length, try a longer one",
    Status.WEIGHT_TOO_SMALL: (
        "the site almost never has the largest rain of its region; "
        "set rescale=True, or use a smaller region"
    ),
    Status.PERIOD_TOO_SHORT: "a return period is too short for the block length; ask for longer periods",
    Status.OUTSIDE_REGIONS: "the site is in no region; give it a region label",
    Status.COARSER_TIME_STEP: (
        "values come at a longer step than the time axis has, as a daily gauge's do on an hourly axis; give them as "
        "depths and ask for durations of a day or more, use Smooth(), or fit the site apart on its own time axis"
    ),
    Status.INCOMPLETE_SEASON: "part of the season is nearly always missing; set season to what has data",
    Status.CONSTANT_COVARIATE: "the covariate does not vary over the years that the site has; fit without it",
    Status.NO_POSITION: "the position or a predictor is missing; fill it in",
    Status.OUTSIDE_GRID: "the place lies outside the grid that was fitted; check its coordinates, or fit a larger grid",
    Status.NO_READING: "the site has a fit, but the event has no value there",
    Status.BELOW_CURVE: "the event is too common to have a return period",
    Status.CONTRADICTS_DURATIONS: (
        "these maxima and those of other durations cannot both be right, since depth rises and intensity falls with "
        "duration; check the units and the label of each"
    ),
    Status.EMPTY_REGION: "the region holds the centre of no site; enlarge it, or fit its mean rain from areal",
}

CAUTION_ADVICE = {
    Caution.SUMS_REJECTED: (
        "the sums failed the test that their stable index is 1, "
        "so the fit may not describe the whole record; "
        "check the record for breaks"
    ),
    Caution.IMPLAUSIBLE_SHAPE: (
        "the fitted shape is above 0.4, so rare levels may be far too high; use the default method, "
        "or method='yearly_maxima' in place of short blocks"
    ),
    Caution.LONG_DURATION: (
        "the duration is over a sixth of the season, so levels of short periods may be low; "
        "compare with method='yearly_maxima'"
    ),
    Caution.BROKEN_WINDOWS: (
        "scattered gaps spoil over a fifth of the windows, so levels may be high; "
        "fill the gaps, or use shorter durations"
    ),
    Caution.TREND: "heavy rain clearly rises or falls over the record; fit with a covariate, or check for a break",
    Caution.EXTRAPOLATED: "a covariate value lies far outside the record's range; the scaling may not hold there",
    Caution.DOUBTFUL_VALUE: (
        "the largest values stand far apart or look like fill codes; "
        "list them with suspects(), and set them to NaN if wrong"
    ),
    Caution.ROLLING_SUMS: "values look like rolling sums, so levels are far too high; give single steps and durations=",
    Caution.DRY_STEPS_MISSING: (
        "dry steps seem to be missing or left out, so levels are too high; "
        "find the years with suspects(), and set those steps to 0"
    ),
    Caution.TOTALS_AFTER_GAPS: (
        "large values follow gaps, as totals of several steps would; list them with suspects(), and set them to NaN"
    ),
    Caution.TOTALS_AFTER_ZEROS: (
        "unread days seem to be written as 0 and added to the next reading, so levels are too high; "
        "find them with suspects(), and set them to NaN"
    ),
    Caution.BREAK_IN_MEAN: (
        "the mean rain changes abruptly, as when a gauge is replaced or moved; "
        "find the year with suspects(), and correct or leave out one part"
    ),
    Caution.INTERPOLATED_GAPS: (
        "gaps seem to be filled by straight lines, so levels of long durations are too high; "
        "list them with suspects(), and set them to NaN"
    ),
    Caution.REPEATED_STEPS: (
        "steps repeat the mean of a longer step, so levels of short durations are too low; "
        "find the years with suspects(), and fit them at that longer step"
    ),
    Caution.UNEVEN_SEASON: "some months are missing far more often than others; fit the months apart, or whole years",
    Caution.UNLIKE_NEIGHBOURS: (
        "the record here or nearest is far from what its neighbours suggest, so it hardly counts for them; "
        "check its values, units and position, or add a predictor"
    ),
    Caution.SHORT_RECORD: (
        "the record is too short for a fit of its own, "
        "so the levels come mostly from other sites or durations"
    ),
    Caution.FAR_FROM_GAUGES: (
        "no gauge is near, so the levels are little more than the network's mean; "
        "use the upper bound"
    ),
    Caution.PREDICTOR_OUT_OF_RANGE: (
        "a predictor lies outside the gauges' range, so its effect is extrapolated, or at a gauge ignored; "
        "check its value"
    ),
    Caution.UNCERTAIN_SCALING: (
        "the scaling is mostly noise, so levels without it may be better; "
        "give a scaling_prior such as (7, 3) for each degree, or combine more sites with Smooth() or larger regions"
    ),
    Caution.MIXED_SCALINGS: "the region's members scale differently, so each keeps part of its own; use Smooth()",
    Caution.NEEDS_REFIT: (
        "a fit of an earlier release lacks the evidence that a synthesis needs, so the change of rare rain may be "
        "too small and too sure; refit every model"
    ),
    Caution.INCOMPLETE_REGION: (
        "over a fifth of the region's area with data has no fit, so the levels are those of the rest; "
        "see each site's status in a fit without per_region"
    ),
    Caution.IMPLAUSIBLE_LEVEL: "a level is above the world record for its duration; check the units, the period and at",
    Caution.ABOVE_WORLD_RECORD: (
        "a value is above the world record for its duration; check the units, and see suspects()"
    ),
    Caution.FIXED_READINGS: (
        "the gauge is read less often than the time axis steps, so its depths are up to 13% below those of a "
        "sliding window; give sliding=True"
    ),
    Caution.UNLIKE_MODELS: (
        "some result lies far from all the others; check its units, its variable and the zero of its covariate"
    ),
    Caution.DAMAGED_MODEL: (
        "the rain behind some result looks damaged; see each one's status and caution, and mend it or leave it out"
    ),
    Caution.DOUBTFUL_BOUNDS: (
        "some result's bounds are missing or not those of its estimate, so the interval is wrong; "
        "combine answers unchanged, and for a mean over space fit with per_region"
    ),
    Caution.SINGLE_MODEL: "only one model has some answer, so its interval leaves out how models differ; see n_models",
}
