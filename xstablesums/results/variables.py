"""The variables of a stored fit. Each field of a method has its row here, which gives its attributes and its type."""

from collections.abc import Hashable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums.estimator import methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import Caution, Pooling, Status
from xstablesums.estimator.questions.meta_analysis import Robustness
from xstablesums.estimator.scaling.evidence import Evidence
from xstablesums.reading.durations import DURATION as DURATION

COVARIATE = "covariate"
PERIOD = "return_period"
RELATED = "related_curve"
BASE_DURATION = "rung"
LEVELS = ("return_level", "return_level_lower", "return_level_upper")
SCALINGS = ("scaling", "scaling_lower", "scaling_upper")
# Of fits and answers, in the order of a table's columns.
ESTIMATES = (
    "return_level",
    "scaling",
    PERIOD,
    "period",
    "ratio",
    "future_return_period",
    "probability_ratio",
    "intensity_change",
    "factual_return_period",
    "counterfactual_return_period",
    "joint_return_period",
)


def estimates(result: xr.Dataset) -> list[str]:
    """Those that a fit or an answer holds."""
    return [name for name in ESTIMATES if name in result.data_vars]


_RAIN = "the units of the levels"


def meanings(flags: type[Enum]) -> dict[int, str]:
    return {flag.value: flag.name.lower() for flag in flags}


class Declared(NamedTuple):
    long_name: str
    units: str = "1"
    dtype: str = "float64"
    flags: dict[int, str] | None = None  # what each code means
    are_bits: bool = False  # whether several flags may be set at once

    @property
    def is_rain(self) -> bool:
        return self.units == _RAIN

    def attrs(self, rain_units: str | None) -> dict[str, Any]:
        if self.flags:
            return {
                "long_name": self.long_name,
                "standard_name": "status_flag",
                "flag_masks" if self.are_bits else "flag_values": np.array(
                    list(self.flags), self.dtype
                ),
                "flag_meanings": " ".join(self.flags.values()),
            }
        return described(self.long_name, rain_units if self.is_rain else self.units)


PARAMETERS = {
    "status": Declared("outcome of the fit", dtype="int8", flags=meanings(Status)),
    "caution": Declared(
        "reasons why the levels may mislead", dtype="int32", flags=meanings(Caution), are_bits=True
    ),
    "algorithm": Declared("algorithm that fitted the site", dtype="int8", flags=methods.MEANINGS),
    "counted_by": Declared("what the return period counts", dtype="int8", flags=meanings(Counting)),
    "n_obs": Declared("number of time steps used", dtype="int32"),
    "steps_per_year": Declared("time steps in a year of the season"),
    "tail_index": Declared("tail index"),
    "k": Declared("number of large values behind the tail fit"),
    "block_length": Declared("time steps in a block"),
    "n_blocks": Declared("number of blocks or years"),
    "spatial_weight": Declared("share of the site in the extremes of its region"),
    "pooling": Declared(
        "whether the site was fitted with its region", dtype="int8", flags=meanings(Pooling)
    ),
    "region_size": Declared("number of sites fitted together", dtype="int32"),
    "stable_index": Declared("stable index of the free fit"),
    "p_value": Declared("p-value of the test that the stable index is 1"),
    "normaliser": Declared("level that counts 1 in the sums", _RAIN),
    "stable_location": Declared("location of the sums at stable index 1"),
    "stable_scale": Declared("scale of the sums at stable index 1"),
    "anchor_period": Declared("return period of the threshold", "year"),
    "sums_weight": Declared("weight of the stable fit in the rate of the curve"),
    "threshold": Declared("threshold of the generalised Pareto distribution", _RAIN),
    "exceedance_rate": Declared("annual rate of exceedances of the threshold", "year-1"),
    "pareto_scale": Declared("scale of the generalised Pareto distribution", _RAIN),
    "pareto_shape": Declared("shape of the generalised Pareto distribution"),
    "effective_k": Declared("effective number of exceedances behind the scale"),
    "effective_count": Declared("effective number of exceedances behind the rate"),
    "extremal_index": Declared("extremal index"),
    "gev_location": Declared("location of the GEV distribution", _RAIN),
    "gev_scale": Declared("scale of the GEV distribution", _RAIN),
    "gev_shape": Declared("shape of the GEV distribution"),
    "curve_threshold": Declared("threshold of the curve", _RAIN),
    "curve_rate": Declared("annual exceedance rate of the curve at its threshold", "year-1"),
    "curve_scale": Declared("scale of the curve", _RAIN),
    "curve_shape": Declared("shape of the curve"),
    "curve_stretch": Declared("factor on the rise of the curve above its one-year level"),
    "curve_shape_variance": Declared("variance of the shape of the curve"),
    "curve_scale_variance": Declared("variance of the log scale of the curve, given its shape"),
    "curve_rate_variance": Declared("variance of the log rate of the curve"),
    "curve_factor_variance": Declared("variance of the log of a factor on the whole curve"),
    "curve_years": Declared("number of years that give the errors of the curve"),
    "shape_variance": Declared("variance of the shape"),
    "scale_variance": Declared("variance of the log scale"),
    "location_variance": Declared("variance of the location in scales"),
    "scale_shape_covariance": Declared("covariance of the log scale and the shape"),
    "location_scale_covariance": Declared("covariance of the location in scales and the log scale"),
    "location_shape_covariance": Declared("covariance of the location in scales and the shape"),
    "log_scaling": Declared(
        "log scaling: change in the log of the 50-year level for each unit of the covariate"
    ),
    "log_scaling_error": Declared("standard error of the log scaling"),
    "gradient": Declared("change in the log scaling for each factor e in the period"),
    "gradient_error": Declared("standard error of the gradient of the log scaling"),
    "gradient_correlation": Declared(
        "correlation of the errors of the log scaling and its gradient"
    ),
    "steepness": Declared(
        "change in the log level for each factor e in the period, near two years"
    ),
    "least_steepness": Declared(
        "change in a region's log level for each factor e in the period, at the longest periods"
    ),
    "unshrunk_slope": Declared("log scaling free of priors, at the pivot"),
    "unshrunk_slope_error": Declared("standard error of the log scaling free of priors"),
    "unshrunk_pivot": Declared(
        "log of the ratio to 50 years of the return period where the log scaling free of priors is most precise"
    ),
    "unshrunk_gradient": Declared("gradient of the log scaling free of priors"),
    "unshrunk_gradient_error": Declared("standard error of the gradient free of priors"),
    "covariate_mean": Declared("mean of the covariate over the record"),
    "covariate_min": Declared("least value of the covariate over the record"),
    "covariate_max": Declared("greatest value of the covariate over the record"),
    "fitted_share": Declared("share of the region's area that has a fit"),
    "borrowed": Declared("share of the variance of the 50-year level that other sites take away"),
    "left_out_error": Declared(
        "leave-one-out error of the 50-year level, against the at-site level", "percent"
    ),
    "median_left_out_error": Declared(
        "median absolute leave-one-out error of all the sites", "percent"
    ),
    "gauge_distance": Declared("distance to the nearest site that has a fit of its own", "km"),
    "predictors_checksum": Declared("checksum of the names of the predictors"),
    "own_status": Declared("outcome of the at-site fit", dtype="int8", flags=meanings(Status)),
    "own_caution": Declared(
        "cautions of the at-site fit", dtype="int32", flags=meanings(Caution), are_bits=True
    ),
    "own_level": Declared("at-site index rainfall, near the median annual maximum", _RAIN),
    "own_spread": Declared("at-site L-scale of the annual maxima over the index rainfall"),
    "own_skew": Declared("at-site L-skewness of the annual maxima"),
    "own_years": Declared("number of years behind the at-site estimates"),
    "own_sums_weight": Declared("weight of the default method's curve in the at-site L-moments"),
    "own_sums_pull": Declared(
        "what the default method's curve adds to the log of the at-site 50-year level"
    ),
    "own_start": Declared("first year of the site's record"),
    "own_end": Declared("year after the last of the site's record"),
    "own_slope": Declared("at-site log scaling, at the return period where it is most precise"),
    "own_slope_error": Declared("standard error of the at-site log scaling"),
    "own_pivot": Declared(
        "log of the ratio to 50 years of the return period of the at-site log scaling"
    ),
    "own_years_spanned": Declared("years from the first to the last that tell the scaling"),
    "prior_log_scaling": Declared("mean of the prior of the log scaling"),
    "prior_log_scaling_error": Declared("standard deviation of the prior of the log scaling"),
    "storm_correlation": Declared("rank correlation of the annual maxima of adjacent sites"),
    "storm_range": Declared("range of the correlogram of the annual maxima", "km"),
    "storm_decay": Declared("power of the distance in the correlogram of the annual maxima"),
}
PARAMETERS |= {
    f"own_{name}": Declared(f"{PARAMETERS[name].long_name}, at-site")
    for name in Evidence.names()
    if name in PARAMETERS
}

# What each curve is of. Answers carry these too, and ``counted_by``. See ``descriptors``.
DESCRIPTORS = {
    "time_step": Declared("time step of the rain", "s"),
    "window_length": Declared("duration of the rain behind the level", "s"),
    "season_code": Declared(
        "season, as the sum of 2^(month - 1) or as its first and last day MMDDMMDD", dtype="int32"
    ),
    "depth_kind": Declared(
        "whether depths have the allowance for a sliding window",
        dtype="int8",
        flags={0: "as_read", 1: "sliding"},
    ),
    "units_checksum": Declared("checksum of the units"),
    "confidence_code": Declared("confidence of the bounds in ten-thousandths, or 0 without bounds"),
}
# Likewise, but older results lack these.
OPTIONAL_DESCRIPTORS = {
    "precipitation_part": Declared(
        "part of the precipitation",
        dtype="int16",
        flags={0: "total", 1: "convective", 2: "large_scale", 3: "snow", 4: "wettest_hour"},
    ),
    "covariate_units_checksum": Declared("checksum of the units of the covariate"),
}
# Only a fit has these.
ORIGIN = {
    "reading_interval": Declared("interval between the readings behind the maxima", "s"),
    "first_year": Declared("first year with data at the site", dtype="float32"),
    "last_year": Declared("last year with data at the site", dtype="float32"),
    "tuning_checksum": Declared("checksum of the tuning and of any prior of the scaling"),
    "series_checksum": Declared("checksum of the values of the covariate"),
    "covariate_checksum": Declared("checksum of the name and units of the covariate"),
}
# An answer has these for each of its estimates, for the sake of a synthesis. See ``prior_effects``.
PRIOR_EFFECTS = {
    "_shared_error": "part of the standard error of the log of {} that comes from the shape",
    "_shift": "what the scaling free of priors would add to the log of {}",
    "_shift_variance": "what the scaling free of priors would add to the variance of the log of {}",
    "_departure": "log of {} free of priors, less that if all periods scaled alike",
}
OF_SYNTHESIS = {
    "n_models": Declared("number of models with an answer", dtype="int32"),
    "agreement": Declared("share of the models whose change has the sign of their mean"),
    "robustness": Declared(
        "robustness of the change, as in the IPCC's sixth report",
        dtype="int8",
        flags=meanings(Robustness),
    ),
}
_DECLARED = (
    PARAMETERS
    | DESCRIPTORS
    | OPTIONAL_DESCRIPTORS
    | ORIGIN
    | {"question_checksum": Declared("checksum of the question")}
)


def is_internal(name: Hashable) -> bool:
    """Whether a variable of a result is neither an answer nor a label of the sites."""
    is_effect = (
        any(str(name).removesuffix(end) in ESTIMATES for end in (*PRIOR_EFFECTS, "_checksum"))
        and name not in ESTIMATES
    )
    return is_effect or name in _DECLARED or str(name).startswith(("related_", "relation"))


def is_in_level_units(name: Hashable) -> bool:
    row = PARAMETERS.get(str(name).removeprefix("related_"))
    return name in LEVELS or (row is not None and row.is_rain)


def declared(
    name: str, values: xr.Variable, rain_units: str | None = None, may_be_nan: bool = False
) -> xr.Variable:
    """The values with the attributes of that variable, and with its type unless that could not hold NaN."""
    row = _DECLARED.get(name) or OF_SYNTHESIS[name]
    data = values.data if may_be_nan else values.data.astype(row.dtype)
    return xr.Variable(values.dims, data, row.attrs(rain_units))


def described(long_name: str, units: str | None) -> dict[str, Any]:
    return {"long_name": long_name} | ({"units": units} if units else {})
