"""The curves that bound a curve which was fitted apart from them: see ``estimator.curves.in_order``.

Each curve keeps its own copy of those, so that it answers alike when it is selected or joined. The default needs one
only for a season that a longer one holds, since its durations are in order by construction.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums.estimator import curves, methods
from xstablesums.estimator.flags import is_fitted
from xstablesums.estimator.scaling import Scaling, Unshrunk
from xstablesums.estimator.tails.confidence_intervals import Curve
from xstablesums.estimator.tails.pareto import TailCurve
from xstablesums.reading.record import Record
from xstablesums.results.variables import DURATION, LEVELS, RELATED, described, is_in_level_units

_CURVE_DIMS = ("season", DURATION)


class Layout(NamedTuple):
    """A site's curves."""

    dims: list[str]  # those of ``_CURVE_DIMS`` that the fit has
    longer: list[list[int]]  # for each season, those that hold it
    seconds: list[float]  # of each duration
    depths: list[float]  # that one unit of each duration's level stands for

    @classmethod
    def of(cls, record: Record) -> "Layout":
        samples, present = record.samples, (record.by_season, record.by_duration)
        return cls(
            dims=[dim for dim, has in zip(_CURVE_DIMS, present, strict=True) if has],
            longer=[
                [i for i, other in enumerate(samples) if each.lies_within(other)]
                for each in samples
            ],
            seconds=[duration.seconds or 0 for duration in record.durations],
            depths=[duration.depth_of_unit for duration in record.durations],
        )


class Ordering(NamedTuple):
    """What a fit's methods leave to be put in order."""

    types: Sequence[type[Curve]] = (TailCurve,)  # of its curves
    apart: bool = False  # whether the durations were fitted apart
    capped: bool = True  # whether longer seasons bound shorter ones
    uncapped: Sequence[int] = ()  # the algorithms that are exempt from that

    @classmethod
    def of(cls, used: Sequence[type[methods.Method]], joins_maxima: bool) -> "Ordering":
        return cls(
            types=[method.curve_type() for method in used],
            apart=not (joins_maxima or all(method.joins_durations for method in used)),
            capped=any(method.capped_by_longer_seasons for method in used),
            uncapped=[method.algorithm for method in used if not method.capped_by_longer_seasons],
        )


def _table(layout: Layout, apart: bool, capped: bool) -> np.ndarray:
    """The season, the duration and the relation of each related curve, by season, duration and related curve."""
    seconds, lists = layout.seconds, []
    for season, longer in enumerate(layout.longer):
        for duration, length in enumerate(seconds):
            shorter = [i for i, other in enumerate(seconds) if apart and other < length]
            floors = [(season, i, curves.FLOOR) for i in shorter]
            ceilings = [(s, i, curves.CEILING + s) for s in longer for i in [*shorter, duration]]
            lists.append(floors + ceilings * capped)
    count = max(map(len, lists))
    padded = [found + [(0, 0, curves.UNRELATED)] * (count - len(found)) for found in lists]
    table = np.array(padded, "int32").reshape(len(layout.longer), len(seconds), count, 3)
    return np.moveaxis(table, -1, 0)


def put_in_order(
    variables: Mapping[str, xr.Variable], layout: Layout, ordering: Ordering
) -> dict[str, xr.Variable]:
    """A fit's variables with their levels in order, and with the copies that keep later answers so."""
    season_of, duration_of, codes = _table(layout, ordering.apart, ordering.capped)
    if not codes.size:
        return dict(variables)
    dims = layout.dims

    def labelled(values: np.ndarray) -> xr.Variable:
        whole = xr.Variable((*_CURVE_DIMS, RELATED), values)
        return whole.squeeze([dim for dim in _CURVE_DIMS if dim not in dims])

    places = {"season": labelled(season_of).data, DURATION: labelled(duration_of).data}
    depths = np.array(layout.depths)
    factor = labelled(depths[duration_of] / depths[:, None])  # intensities compare as depths

    def related(name: str, variable: xr.Variable) -> xr.Variable:
        copy = xr.apply_ufunc(
            lambda values: values[..., *(places[dim] for dim in dims)],
            variable,
            input_core_dims=[dims],
            output_core_dims=[[*dims, RELATED]],
            dask="parallelized",
            dask_gufunc_kwargs={"allow_rechunk": True, "output_sizes": {RELATED: codes.shape[-1]}},
            output_dtypes=[variable.dtype],
        )
        copy = copy * factor if is_in_level_units(name) else copy
        return copy if copy.chunks is None else copy.chunk(variable.chunksizes)

    algorithm, relation = variables["algorithm"], labelled(codes)
    takes_ceiling = algorithm.copy(data=~np.isin(algorithm.data, ordering.uncapped))
    relation = (takes_ceiling | (relation == curves.FLOOR)) * relation
    result = dict(variables)
    for name in [name for name in LEVELS if name in variables]:
        own = variables[name]
        ordered = xr.apply_ufunc(
            curves.in_order,
            own,
            related(name, own),
            relation,
            input_core_dims=[[], [RELATED], [RELATED]],
            dask="parallelized",
            output_dtypes=[float],
        )
        result[name] = own.copy(data=ordered.transpose(*own.dims).data)

    status = variables["status"]
    originals = {"algorithm": algorithm.copy(data=(algorithm * is_fitted(status)).data)}
    names = [name for each in ordering.types for name in each.names()]
    originals |= {
        name: variables[name]
        for name in names + Scaling.names()
        if name in variables and name not in Unshrunk.names()
    }
    copies = {"relation": relation}
    relation.attrs = described("how the related curve bounds this one", "1")
    for name, original in originals.items():
        copy = copies[f"related_{name}"] = related(name, original)
        copy.attrs = original.attrs | {
            "long_name": f"{original.attrs['long_name']}, of a related curve"
        }
        copy.attrs.pop("standard_name", None)
    # One related curve, as the whole year is to the seasons, needs no dimension of its own.
    lone = {RELATED: 0} if codes.shape[-1] == 1 else {}
    return result | {
        name: copy.transpose(RELATED, *status.dims).isel(lone) for name, copy in copies.items()
    }


def coordinate(variables: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """With labels, ``concat`` can join fits that have more related curves and fewer."""
    if "relation" not in variables or RELATED not in variables["relation"].dims:
        return {}
    numbers = np.arange(variables["relation"].sizes[RELATED], dtype="int32")
    return {RELATED: xr.Variable(RELATED, numbers, described("related curve", "1"))}
