"""What a result with a covariate says of it: its coordinate, the scaling in percent, and whether it extrapolates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xstablesums.estimator.flags import Caution
from xstablesums.results.variables import COVARIATE, declared, described

SCALINGS = ("scaling", "scaling_lower", "scaling_upper")


def coordinate(at: Any, name: str, units: str | None) -> xr.Variable:
    return xr.Variable(COVARIATE, np.array(at, float), described(name, units))


def caution_at(variables: Mapping[Any, xr.Variable], at: xr.Variable) -> xr.Variable:
    """The cautions for answers at these values: far ones lie beyond the record's range by over half its width."""
    lowest, highest = variables["covariate_min"], variables["covariate_max"]
    room = (highest - lowest) / 2
    far = (at.values.max() > highest + room) | (at.values.min() < lowest - room)
    others = variables["caution"] & ~int(Caution.EXTRAPOLATED)
    return declared("caution", others | far.astype("int32") * int(Caution.EXTRAPOLATED))
