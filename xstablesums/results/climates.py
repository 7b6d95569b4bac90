"""What a result with a covariate says of it: its coordinate, the scaling in percent, and whether it extrapolates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from xstablesums.estimator.flags import Caution
from xstablesums.results import metadata
from xstablesums.results.variables import COVARIATE, declared, described

SCALINGS = ("scaling", "scaling_lower", "scaling_upper")


def coordinate(at: Any, name: str, units: str | None) -> xr.Variable:
    return xr.Variable(COVARIATE, np.array(at, float), described(name, units))


def scaling_in_percent(
    variables: Mapping[Any, xr.Variable], name: str, units: str | None, confidence: float | None
) -> dict[str, xr.Variable]:
    slope, error = variables["log_scaling"], variables["log_scaling_error"]
    reach = special.ndtri(0.5 + (confidence or 0) / 2) * error
    percents: list[Any] = [100 * np.expm1(each) for each in (slope, slope - reach, slope + reach)]
    long_name = f"change in the levels for each {units or 'unit'} of {name}"
    return metadata.with_bounds("scaling", percents, long_name, "percent", confidence)


def caution_at(variables: Mapping[Any, xr.Variable], at: xr.Variable) -> xr.Variable:
    """The cautions for answers at these values: far ones lie beyond the record's range by more than its width."""
    lowest, highest = variables["covariate_min"], variables["covariate_max"]
    width = highest - lowest
    far = (at.values.max() > highest + width) | (at.values.min() < lowest - width)
    others = variables["caution"] & ~int(Caution.EXTRAPOLATED)
    return declared("caution", others | far.astype("int32") * int(Caution.EXTRAPOLATED))
