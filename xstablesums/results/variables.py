"""The variables of a stored fit. This table drives the kernel's outputs, the attributes and the encoding."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from xstablesums.estimator.flags import Pooling, Status

FORMAT = 1
PERIOD = "return_period"
LEVELS = ("return_level", "return_level_lower", "return_level_upper")

_SUMS, _MAXIMA, _PEAKS = ("stable_sums",), ("block_maxima",), ("peaks_over_threshold",)
_EVERY = _SUMS + _MAXIMA + _PEAKS
_RAIN = "the units of the levels"


class Declared(NamedTuple):
    long_name: str
    methods: tuple[str, ...]
    units: str = "1"
    dtype: str = "float64"
    flags: type[IntEnum] | None = None

    @property
    def is_rain(self) -> bool:
        return self.units == _RAIN

    def attrs(self, rain_units: str | None) -> dict[str, Any]:
        if self.flags:
            return {
                "long_name": self.long_name,
                "standard_name": "status_flag",
                "flag_values": np.array(list(self.flags), self.dtype),
                "flag_meanings": " ".join(flag.name.lower() for flag in self.flags),
            }
        return described(self.long_name, rain_units if self.is_rain else self.units)


PARAMETERS = {
    "status": Declared("outcome of the fit", _EVERY, dtype="int8", flags=Status),
    "n_obs": Declared("number of time steps used", _EVERY, dtype="int32"),
    "steps_per_year": Declared("time steps in a year of the season", _EVERY),
    "tail_index": Declared("tail index", _SUMS),
    "k": Declared("number of large values behind the tail fit", _SUMS + _PEAKS),
    "block_length": Declared("time steps in a block", _SUMS + _MAXIMA),
    "n_blocks": Declared("number of blocks", _SUMS + _MAXIMA),
    "spatial_weight": Declared("share of the site in the extremes of its region", _SUMS),
    "pooling": Declared(
        "whether the site was fitted with its region", _SUMS, dtype="int8", flags=Pooling
    ),
    "region_size": Declared("number of sites fitted together", _SUMS, dtype="int32"),
    "stable_index": Declared("stable index of the free fit", _SUMS),
    "p_value": Declared("p-value of the test that the stable index is 1", _SUMS),
    "normaliser": Declared("level by which values are divided before the power", _SUMS, _RAIN),
    "stable_location": Declared("location of the sums at stable index 1", _SUMS),
    "stable_scale": Declared("scale of the sums at stable index 1", _SUMS),
    "anchor_period": Declared(
        "return period up to which levels follow the Pareto tail", _SUMS, "year"
    ),
    "threshold": Declared("threshold of the Pareto tail", _SUMS + _PEAKS, _RAIN),
    "exceedance_rate": Declared("yearly rate of the Pareto tail", _SUMS + _PEAKS, "year-1"),
    "pareto_scale": Declared("scale of the Pareto tail", _SUMS + _PEAKS, _RAIN),
    "pareto_shape": Declared("shape of the Pareto tail", _SUMS + _PEAKS),
    "effective_k": Declared("independent exceedances behind the scale", _SUMS),
    "effective_count": Declared("independent exceedances behind the rate", _SUMS),
    "extremal_index": Declared("extremal index", _MAXIMA + _PEAKS),
    "gev_location": Declared("location of the block maxima", _MAXIMA, _RAIN),
    "gev_scale": Declared("scale of the block maxima", _MAXIMA, _RAIN),
    "gev_shape": Declared("shape of the block maxima", _MAXIMA),
    "shape_variance": Declared("variance of the shape", _EVERY),
    "scale_variance": Declared("variance of the log scale", _MAXIMA + _PEAKS),
    "location_variance": Declared("variance of the location in scales", _MAXIMA),
    "scale_shape_covariance": Declared(
        "covariance of the log scale and the shape", _MAXIMA + _PEAKS
    ),
    "location_scale_covariance": Declared(
        "covariance of the location in scales and the log scale", _MAXIMA
    ),
    "location_shape_covariance": Declared(
        "covariance of the location in scales and the shape", _MAXIMA
    ),
}


def parameters_of(method: str) -> list[str]:
    return [name for name, declared in PARAMETERS.items() if method in declared.methods]


def described(long_name: str, units: str | None) -> dict[str, Any]:
    return {"long_name": long_name} | ({"units": units} if units else {})
