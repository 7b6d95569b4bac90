"""The curves that bound other curves of the same site, and the copy of them that a fit keeps.

The copy has no ``season`` or ``duration`` dimension. So one that is selected from a fit answers as it did in the whole.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from xstablesums.estimator import ordering
from xstablesums.reading.record import Record
from xstablesums.results.variables import DURATION, LEVELS, PARAMETERS, described

RELATED = "related_curve"


def _curve_dims(record: Record) -> dict[str, int]:
    """The dimensions along which a site has several curves."""
    sizes = {"season": len(record.samples)} if record.by_season else {}
    return sizes | ({DURATION: len(record.durations)} if record.by_duration else {})


def _relation(record: Record, capped: bool) -> np.ndarray:
    """By season and duration, then again by season and duration: how the second curve bears on the first."""
    seasons, durations = len(record.samples), len(record.durations)
    codes = np.full((seasons, durations, seasons, durations), ordering.UNRELATED, "int32")
    for own, other in np.ndindex(seasons, seasons):
        if own == other:
            codes[own, :, other] = ordering.FLOOR * np.tri(durations, k=-1)
        elif capped and record.samples[own].lies_within(record.samples[other]):
            codes[own, :, other] = (ordering.CEILING + other) * np.tri(durations)
    return codes


def _factors(record: Record) -> np.ndarray:
    """Laid out likewise: from the units of the second curve to those of the first. Intensities compare as depths."""
    factors = np.array([duration.factor for duration in record.durations])
    return (factors[:, None] / factors)[None, :, None, :]


def names_for(parameters: list[str]) -> list[str]:
    return [*(f"related_{name}" for name in parameters), "relation", "relation_factor"]


def stored_in(dataset: xr.Dataset, parameters: list[str]) -> list[xr.Variable]:
    """The variables of ``names_for``, each with the dimension ``RELATED``."""
    variables = [dataset.variables[name] for name in names_for(parameters)]
    return [
        each if RELATED in each.dims else each.set_dims((*each.dims, RELATED)) for each in variables
    ]


def put_in_order(
    variables: Mapping[str, xr.Variable], record: Record, capped: bool
) -> dict[str, xr.Variable]:
    """A fit's variables with their levels in order, and with the copy that keeps later answers so.

    ``capped`` is whether the method keeps a season below the longer ones that hold it.
    """
    codes, sizes = _relation(record, capped), _curve_dims(record)
    bounding = np.flatnonzero(codes.any(axis=(0, 1)))
    if not bounding.size:
        return dict(variables)

    def by_relative(values: np.ndarray, long_name: str) -> xr.Variable:
        flat = np.broadcast_to(values, codes.shape).reshape(*sizes.values(), -1)
        variable = xr.Variable((*sizes, RELATED), flat[..., bounding], described(long_name, "1"))
        return variable if variables["status"].chunks is None else variable.chunk()

    def related(variable: xr.Variable) -> xr.Variable:
        curves = variable.stack({RELATED: list(sizes)})
        whole = curves if curves.chunks is None else curves.chunk({RELATED: -1})
        return whole[..., bounding].transpose(RELATED, ...)

    relation = by_relative(codes, "how the related curve bounds this one")
    factor = by_relative(
        _factors(record), "factor that turns the related level into this one's terms"
    )
    result = dict(variables)
    for name in [name for name in LEVELS if name in variables]:
        own = variables[name]
        ordered = xr.apply_ufunc(
            ordering.in_order,
            own,
            related(own) * factor,
            relation,
            variables["algorithm"],
            input_core_dims=[[], [RELATED], [RELATED], []],
            dask="parallelized",
            output_dtypes=[float],
        )
        result[name] = own.copy(data=ordered.transpose(*own.dims).data)

    copies = {
        f"related_{name}": related(variables[name]) for name in PARAMETERS if name in variables
    }
    for copy in copies.values():
        copy.attrs = copy.attrs | {"long_name": f"{copy.attrs['long_name']}, of a related curve"}
        copy.attrs.pop("standard_name", None)
    copies |= {"relation": relation, "relation_factor": factor}
    # One relative, as the whole year is to the seasons, needs no dimension of its own.
    lone = {RELATED: 0} if bounding.size == 1 else {}
    return result | {name: copy.isel(lone) for name, copy in copies.items()}
