"""The variables of a stored fit. Each field of a method has its row here, which gives its attributes and its type."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums.estimator import methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.fit_rows import COMMON
from xstablesums.estimator.flags import Caution, Pooling, Status
from xstablesums.estimator.scaling import Scaling

COVARIATE = "covariate"
DURATION = "duration"
PERIOD = "return_period"
BOOKKEEPING = ("relation", "relation_factor", "time_step", "units_checksum")
LEVELS = ("return_level", "return_level_lower", "return_level_upper")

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
    "anchor_period": Declared(
        "return period at which the curve is tied to the Pareto tail", "year"
    ),
    "sums_weight": Declared("weight of the stable fit in the rate of the curve"),
    "threshold": Declared("threshold of the Pareto tail", _RAIN),
    "exceedance_rate": Declared("yearly rate of the Pareto tail", "year-1"),
    "pareto_scale": Declared("scale of the Pareto tail", _RAIN),
    "pareto_shape": Declared("shape of the Pareto tail"),
    "effective_k": Declared("independent exceedances behind the scale"),
    "effective_count": Declared("independent exceedances behind the rate"),
    "extremal_index": Declared("extremal index"),
    "gev_location": Declared("location of the maxima", _RAIN),
    "gev_scale": Declared("scale of the maxima", _RAIN),
    "gev_shape": Declared("shape of the maxima"),
    "shape_variance": Declared("variance of the shape"),
    "scale_variance": Declared("variance of the log scale"),
    "location_variance": Declared("variance of the location in scales"),
    "scale_shape_covariance": Declared("covariance of the log scale and the shape"),
    "location_scale_covariance": Declared("covariance of the location in scales and the log scale"),
    "location_shape_covariance": Declared("covariance of the location in scales and the shape"),
    "log_scaling": Declared("change in the log of the levels for each unit of the covariate"),
    "log_scaling_error": Declared("standard error of that change in the log"),
    "covariate_mean": Declared("mean of the covariate over the record"),
    "covariate_min": Declared("least value of the covariate over the record"),
    "covariate_max": Declared("greatest value of the covariate over the record"),
}


def parameters_of(method: str, has_covariate: bool = False) -> list[str]:
    """The variables that a fit by this ``method=`` stores."""
    fields = {name for each in methods.named(method) for name in each.names()}
    fields.update(Scaling.names() if has_covariate else [])
    return [name for name in PARAMETERS if name in fields or name in COMMON]


def declared(name: str, values: xr.Variable, rain_units: str | None = None) -> xr.Variable:
    """The values with the type and attributes of that variable."""
    row = PARAMETERS[name]
    return xr.Variable(values.dims, values.data.astype(row.dtype), row.attrs(rain_units))


def described(long_name: str, units: str | None) -> dict[str, Any]:
    return {"long_name": long_name} | ({"units": units} if units else {})
