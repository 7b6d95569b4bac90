"""The tuned constants of the estimator, model by model, each with its origin.

"Tuned" means that the value was chosen while looking at the skill on the data that its section names. docs/accuracy.md
describes those data. "Judgement" means that it was set once, from experience. The limits of the quality checks stand
beside those checks in ``screening``, and the assumptions of kriging in ``kriging.assumptions``.
"""

from typing import NamedTuple

import numpy as np

from xstablesums.kriging.assumptions import Correlogram, FieldPrior

# Years. Fits are compared at this return period, and ``scaling`` is stated for it. It is that of the paper.
# Stored fits answer with it, so changing it needs a new format.
REFERENCE_PERIOD = 50.0


# The least data for a fit. All are by judgement.

MIN_YEARS = 8  # for the default, and for a regression on a covariate
MIN_WET_STEPS = 15  # in a record, and above the default's threshold
MIN_SAMPLE = 10  # maxima or peaks, for a fit without a prior
MIN_BLOCKS = 5  # sums, for the three parameters of the stable distribution
COMPLETE_YEAR = 0.9  # the share of its season's steps that a year needs for its maximum to count


# The default's generalised Pareto (GPD) fit. Tuned on the daily gauge networks and the models of skill.py.

EXCEEDANCES_A_YEAR = 7  # tuned: one or two a year are too noisy under clustering
# Of the one-year level; judgement: in dry places the threshold stays above model drizzle.
DRIZZLE = 0.25
# The normal prior of the shape. Tuned: most daily rain has a shape of 0.1 to 0.2, and a prior with
# a second, wide part lost 0.007 of the quantile loss on real rain. Two standard deviations span the shapes
# from 0 to ⅓, as published for daily rain. ``gpd_fit`` applies it, and averages the result with a power law.
SHAPE_PRIOR_MEAN = 0.15
SHAPE_PRIOR_SD = 0.09
# Tuned: the mean falls by this for each factor e in the duration beyond a day, since totals of
# several storms have lighter tails.
SHAPE_PRIOR_SLOPE = 0.03
# Tuned: the prior odds of a pure power law, times the width of the GPD's prior.
POWER_LAW_ODDS = 1.0
MAX_TAIL_INDEX = 15.0  # judgement: rain has 3 to 7, and temperature far more


# The default's check by stable sums. It moves no level.

EXCEEDANCES_A_BLOCK = 3  # theory: with fewer on average, over 5% of the blocks hold none
# Simulation: the test's statistic is divided by 1 + this / blocks, to keep its size.
BARTLETT_BLOCKS = 4
ENOUGH_BLOCKS = 20  # judgement: a short record gets shorter blocks, so as to have this many
BLOCK_GROWTH = 1.25  # judgement: the factor by which blocks grow while the test rejects


# The default's confidence intervals. Tuned for their coverage in the models of skill.py.

# The variances are multiplied by the measured clustering to this power. A record that missed its
# largest clusters has both a low level and too little measured clustering.
CLUSTER_EXPONENT = 0.5
SHAPE_DRIFT_SD = 0.015  # of the shape beyond the record, which no length of record reveals
SHAPE_SD_IN_REGION = 0.04  # between the members' true shapes, which no number of members removes
MAX_PRIOR_BIAS = 2.0  # prior standard deviations: the most shrinkage that counts as error
# Of that error counts for a power law, which has no prior but may yet bend beyond the record.
POWER_LAW_BIAS_SHARE = 0.4
# A record more often lacks its share of great storms than has too many. Stored fits answer with this.
ERROR_SKEW = 0.1
MIN_SCALE_VARIANCE = 0.5  # judgement: of the log scale, for one exceedance


# Fixed regions. All are by judgement.

MAX_RECORD_LOSS = 0.05  # the share of its record that a site may lose to the gaps of other members
MAX_REGIONAL_Z = 2.0  # standard errors between a site's regional and at-site levels
MAX_UNFITTED_SHARE = 0.2  # of the area with data, above which the curve of a region gets a caution
HETEROGENEITY_SIGNIFICANCE = 0.01  # of the test that the members have one scaling


# The paper's algorithm and its two baselines, from Buriticá and Naveau unless it says otherwise.

# The paper picks k by eye. Our rule is so many values a year, but at most this share of the wet steps. Tuned on the
# daily gauge networks: seven a year did clearly worse.
PAPER_VALUES_A_YEAR, PAPER_WET_SHARE = 3, 0.15
PAPER_BLOCK_YEARS = 1.5  # judgement: long enough for the largest storm to dominate the sum
PAPER_MAX_TAIL_INDEX = 50.0  # judgement
PAPER_WEIGHT_SHARE = 20  # the weights use the largest norm in every 20
SEARCHED_LENGTHS = range(33, 2001)  # the case study starts above 32; the end is by judgement
SEARCH_ACCEPTED = 20
BASELINE_QUANTILE = 0.95
BASELINE_BLOCK_LENGTH = 20
IMPLAUSIBLE_SHAPE = 0.4  # judgement: just under 0.5, where the variance is infinite
MAX_DRY_YEARS = 0.25  # judgement: the share of annual maxima that may be zero


# Durations together. Tuned on the sub-daily gauges and the models of design_rain.py.

# In seconds, each about three times the last.
BASE_DURATIONS = (
    60,
    180,
    480,
    1200,
    3600,
    10_800,
    28_800,
    *(86_400 * n for n in (1, 3, 7, 15, 30)),
)
STORMS_IN_TAIL = 3  # tuned: one in so many of the storms that a long window has room for is fitted
MIN_STORMS_A_YEAR = 1.25  # theory: the tail must start below the one-year level
# Tuned. Peaks of long windows cannot come close together, so the 2-year level is read at a
# recurrence interval that is longer by this times the window's share of the season.
PEAK_REGULARITY = 1.5
MAX_CORRECTION_SHARE = 0.5  # judgement: that adds at most this share of the growth to 50 years
# Limits of log depth against log duration. The upper one is theory: at 1 the intensity is constant.
DEPTH_SLOPES = (0.03, 1.0)
LOWEST_ONE_YEAR_LEVEL = 0.1  # of the 2-year level; judgement
LOWEST_THRESHOLD = 0.1  # of the one-year level; judgement


class Penalty(NamedTuple):
    """Of a smoothing spline along the log duration."""

    slope: float
    curvature: float


class DurationSmoothing(NamedTuple):
    """How far the base durations borrow from one another."""

    growth_penalty: Penalty  # on the log of the log ratio of the 50-year to the 2-year level
    growth_drift: float  # how that is expected to fall for each factor e beyond a day
    shared_variance: float  # the share of the shape's variance that durations up to a day share
    # A duration may be less certain than the shared errors say. This share of its excess variance,
    # at this recurrence interval, is added to its curve.
    excess_share: float
    excess_recurrence: float
    exempt: int | None  # the shortest base durations that get no excess; None for all up to a day
    # The log scale may rise only this many times as fast as the log level, where no stretch keeps low levels in order.
    steepest_scale: float = np.inf
    fades: bool = False  # whether the smoothing of growth fades as even the longest records grow
    # On the relative length of a short record, for the weight of its growth.


# For the 2-year level, which is precisely estimated, and the scaling.
LEVEL_PENALTY = Penalty(slope=1e-9, curvature=0.03)
STORM_SMOOTHING = DurationSmoothing(
    growth_penalty=Penalty(slope=1.0, curvature=3.0),
    growth_drift=0.09,
    shared_variance=0.6,
    excess_share=0.5,  # all of it would be too much at other periods
    excess_recurrence=1 / np.log(2),
    exempt=None,
)
# Counted by steps, a longer window's rare levels rest on fewer storms.
STEP_SMOOTHING = STORM_SMOOTHING._replace(excess_recurrence=REFERENCE_PERIOD, exempt=1)
# Kriged durations need little from one another, and each keeps its own error.
KRIGED_SMOOTHING = STORM_SMOOTHING._replace(
    growth_penalty=Penalty(slope=0.1, curvature=0.5),
    growth_drift=0.0,
    shared_variance=1.0,
    excess_share=1.0,
    exempt=0,
)


# Annual maxima of several durations. Tuned on the Canadian gauges, whole and with their short durations cut short.

# Of the maxima of one year, against the log of the ratio of their durations. Measured there.
DURATION_CORRELATION = Correlogram(sill=1.0, range=3.7, power=1.4)
MAXIMA_SMOOTHING = KRIGED_SMOOTHING._replace(
    growth_penalty=Penalty(slope=5.0, curvature=15.0),
    growth_drift=STORM_SMOOTHING.growth_drift,
    steepest_scale=1.3,  # theory: levels above a quarter of the one-year level are then in order
    fades=True,
)
FULL_RECORD = 0.8  # judgement: a duration with this share of the longest record counts as its equal
GROWTH_YEARS = 25  # of record at all gauges, which give a duration's growth a weight of 1
MIN_BORROWING_YEARS = 5  # judgement: for a duration beside another that has a fit of its own
# Judgement: for the level of the longest records to be a predictor. With fewer, the ratio to it is kriged.
MIN_GAUGES_FOR_SLOPE = 8
# A sliding window holds 1 + a n^−b times the depth of n fixed readings (Young and McEnroe 2003).
SLIDING_ALLOWANCE, SLIDING_EXPONENT = 0.13, 1.5
# Of a log level that is read between two durations, over the product of the log ratios to them.
INTERPOLATION_SD = 0.03


# Scaling with a covariate. Tuned on the simulated climates of warming.py, and on the American networks.

INDEX_POWER = 2.5  # of the heavy-rain index; 2 is steadier, but misled by a change of resolution
INDEX_ROOT = 4  # a fourth root is nearly a logarithm, but takes the zero of a dry year
INDEX_COMPLETE_YEAR = 0.75  # judgement: the share of its steps that a year needs to have an index
TREND_SIGNIFICANCE = 0.005  # judgement: a false caution at one site in 200
# The three thresholds of the scores. The middle one is exceeded by this share of the wet steps, within
# these numbers a year, and the high one by this share of those. The low one is this times the middle.
MIDDLE_WET_SHARE = 0.14
MIDDLE_STORMS_A_YEAR = (3.0, 20.0)
HIGH_SHARE = 0.2
LOW_FRACTION = 0.15
# The log level's slope at the reference period, over that above the high threshold.
FLATTENING = 0.7
# Judgement: the least differences in mean log excess and in log period that the scores divide by.
MIN_EXCESS_CONTRAST = 0.2
MIN_PERIOD_CONTRAST = 0.5
# The prior standard deviation of the gradient, over the covariate's whole range in a record of a century.
# It grows with the record's span to this power.
GRADIENT_PRIOR_SD = 0.0165
GRADIENT_PRIOR_EXPONENT = 0.75
GRADIENT_BIAS_SHARE = 0.82  # of that deviation counts as error: most gradients are far smaller
MAX_LOG_STRETCH = 1.0  # judgement: of the axis of log periods, by a gradient in a far climate
# Judgement: of the covariate's range, by which a climate may lie outside it.
EXTRAPOLATION_SHARE = 0.5
PRIOR_LOG_PERIODS = 4.0  # a scaling_prior is taken to hold this far from the reference period
# The unshrunk evidence rests on two thresholds, which are exceeded by so many storms a year, or by this share of
# the annual maxima. Tuned on the climates of rare_change.py: lower ones miss a change that only rare rain has.
RARE_STORMS_A_YEAR, RARE_MAXIMA_SHARE = 3.5, 0.75
# Where sites are combined their noise matters less than the bias of a straight line. Tuned on combined.py.
RARE_STORMS_IF_COMBINED = 1.5
RARE_FLOOR = 0.5  # of the one-year level; tuned on dry seasons, where the lower threshold would lie in drizzle
UPPER_SHARE = 1 / 3  # judgement: of those exceed the upper threshold; it hardly matters
# Tuned on drying summers: the years at which that evidence allows for a change in how often it rains.
MATCHED_PERIODS = (3.0, 100.0)
# The standard errors at which a synthesis keeps half of what rare rain departs from ordinary rain. Tuned between
# rare_change.py, which wants less, and archive.py, which wants more.
HALF_KEPT_Z = 1.2
# A scaling is called uncertain if it is within this many standard errors of zero, and its error is
# larger than a usual log scaling for each degree. Theory: that is the Clausius-Clapeyron rate of 7%.
CLEAR_SCALING_Z, USUAL_SCALING = 2.5, 0.068
# If its error over the record's range is above this, it is more likely a break, and must be clearer still.
LARGE_SCALING_ERROR = 0.12
# Observed warming, for a covariate that is no temperature: in K for each year, and else over any record.
WARMING_A_YEAR, WARMING_OF_A_RECORD = 0.025, 1.0


# Smooth. Tuned on the annual maxima of five real networks, and on the simulated countries of atlas.py.


class KrigedQuantity(NamedTuple):
    """What is assumed of one of the numbers that are kriged."""

    prior: FieldPrior
    # The correlation of two sites' sampling errors is that of their annual maxima to this power.
    correlation_exponent: float
    # The share of an outlier's squared residual that is true of its site; the rest is error.
    outlier_nugget_share: float
    # By simulation: the sampling variance times the years, from the annual maxima alone, and if the
    # default's curve has half the weight.
    variance_of_maxima: float = np.nan
    variance_of_blend: float = np.nan


LOG_LEVEL = KrigedQuantity(
    # The prior mean is replaced by the network's median.
    FieldPrior(mean=0.0, mean_sd=1.0, slope_sd=1.0, field_sd=0.15, nugget_sd=0.04),
    correlation_exponent=1.0,
    outlier_nugget_share=1.0,
    variance_of_maxima=2.7,  # both in units of the squared L-CV
    variance_of_blend=2.2,
)
LOG_L_CV = KrigedQuantity(
    FieldPrior(mean=-1.5, mean_sd=1.0, slope_sd=0.1, field_sd=0.1, nugget_sd=0.03),
    correlation_exponent=1.5,
    outlier_nugget_share=0.5,
    variance_of_maxima=1.1,
    variance_of_blend=0.7,
)
L_SKEWNESS = KrigedQuantity(
    FieldPrior(mean=0.22, mean_sd=0.06, slope_sd=0.02, field_sd=0.025, nugget_sd=0.01),
    correlation_exponent=2.0,
    outlier_nugget_share=0.25,
    variance_of_maxima=0.32,
    variance_of_blend=0.12,
)
# These two are kriged as changes over the covariate's whole range.
LOG_SCALING = KrigedQuantity(
    FieldPrior(mean=0.0, mean_sd=1.0, slope_sd=0.03, field_sd=0.04, nugget_sd=0.02),
    correlation_exponent=1.0,
    outlier_nugget_share=0.5,
)
GRADIENT = KrigedQuantity(
    FieldPrior(mean=0.0, mean_sd=1.0, slope_sd=0.003, field_sd=0.005, nugget_sd=0.002),
    correlation_exponent=1.5,
    outlier_nugget_share=0.25,
)
# By simulation: of the errors in the log level, the log L-CV and the L-skewness. One great storm
# raises the last two alike.
ERROR_CORRELATIONS = np.array([[1.0, 0.3, 0.15], [0.3, 1.0, 0.75], [0.15, 0.75, 1.0]])
# Theory: the mean less this many L-scales is near the median, and nearly independent of the L-scale.
MEDIAN_OFFSET = 0.6
MAXIMA_WEIGHT = 0.5  # tuned: of the annual maxima in a site's L-moments, beside the default's curve
# Judgement: the GEV's curve starts at this rate a year, or in a dry place at this share of the 2-year level.
GEV_TAIL_RATE, GEV_TAIL_START = 2, 0.25
L_SKEWNESS_RANGE = (-0.25, 0.8)  # judgement: the shape stays within ±0.8
L_SKEWNESS_DRIFT_SD = 0.01  # tuned: beyond the record, which no number of sites reveals
MIN_MAXIMA_FOR_LEVEL = 3  # judgement: a record that is too short for a fit still tells its level
# Judgement: an outlier gets a caution if its level is this far from its neighbours'.
UNLIKE_LOG_LEVEL = 0.2
# Judgement: a place is far from gauges beyond this many times their usual spacing.
FAR_SPACINGS = 2.0
SPACING_QUANTILE = 0.9  # of the distances to the nearest gauge, which is taken as that spacing
