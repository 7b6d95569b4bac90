"""The curves that bound other curves of the same site, and the copy of them that a fit keeps.

The copy has no ``season`` dimension. So a season that is selected from a fit still answers as it did within the whole.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from xstablesums.estimator import ordering
from xstablesums.reading.record import Record
from xstablesums.results.variables import LEVELS, PARAMETERS

RELATED = "related_curve"


def relation(record: Record, capped: bool) -> xr.Variable | None:
    """How each curve, along ``RELATED``, bears on each curve of the fit; None if none does.

    ``capped`` is whether the method keeps a season below the longer ones that hold it.
    """
    samples = record.samples
    codes = np.full((len(samples), len(samples)), ordering.UNRELATED)
    for own, other in np.ndindex(codes.shape):
        if capped and samples[own].lies_within(samples[other]):
            codes[own, other] = ordering.CEILING + other
    return xr.Variable(("season", RELATED), codes) if codes.any() else None


def names_for(parameters: list[str]) -> list[str]:
    return [*(f"related_{name}" for name in parameters), "relation"]


def stored_in(dataset: xr.Dataset, parameters: list[str]) -> list[xr.Variable]:
    """The variables of ``names_for``, each with the dimension ``RELATED``."""
    variables = [dataset.variables[name] for name in names_for(parameters)]
    return [
        each if RELATED in each.dims else each.set_dims((*each.dims, RELATED)) for each in variables
    ]


def put_in_order(
    variables: Mapping[str, xr.Variable], relation: xr.Variable
) -> dict[str, xr.Variable]:
    """A fit's variables with their levels in order, and with the copy that keeps later answers so."""
    bounding = np.flatnonzero(relation.values.any(axis=0))
    relation = relation[..., bounding]

    def related(variable: xr.Variable) -> xr.Variable:
        chosen = variable.isel(season=xr.Variable(RELATED, bounding))
        return chosen if chosen.chunks is None else chosen.chunk({RELATED: -1})

    result = dict(variables)
    for name in [name for name in LEVELS if name in variables]:
        own = variables[name]
        ordered = xr.apply_ufunc(
            ordering.in_order,
            own,
            related(own),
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
    about = {"long_name": "how the related curve bounds this one", "units": "1"}
    copies["relation"] = xr.Variable(relation.dims, relation.values.astype("int32"), about)
    # One relative, as the whole year is to the seasons, needs no dimension of its own.
    lone = {RELATED: 0} if bounding.size == 1 else {}
    return result | {name: copy.isel(lone) for name, copy in copies.items()}
