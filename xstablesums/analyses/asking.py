"""Putting a question to the curves of every site of some fits, lazily if any input is lazy."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.estimator.batching import batches
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.single_curves import Kinds
from xstablesums.results import integrity, meaning
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import RELATED


class _Fit(NamedTuple):
    """What a task must know of a fit, beside its columns."""

    names: list[str]
    related: list[str]  # the names of the related curves' columns
    kinds: Kinds
    settings: Settings
    stated_units: str | None
    units: str | None  # of the answers
    has_climate: bool
    converts: bool

    @classmethod
    def of(cls, fit: StoredFit) -> "_Fit":
        names = fit.names
        related = [name for name in names if f"related_{name}" in fit.dataset]
        described = fit.kinds, fit.settings, fit.arguments["units"], fit.units
        return cls(names, related, *described, fit.at is not None, fit.converts)

    def inputs(self, fit: StoredFit) -> list[xr.Variable]:
        variables = fit.dataset.variables
        found = [variables[name] for name in [*self.names, "units_checksum", "window_length"]]
        for name in [
            *(f"related_{name}" for name in self.related),
            *["relation"] * bool(self.related),
        ]:
            each = variables[name]
            # A lone relative has no dimension, also where it was joined to a fit with several.
            sizes = {**each.sizes, RELATED: fit.dataset.sizes.get(RELATED, 1)}
            found.append(each if RELATED in each.dims else each.set_dims(sizes))
        return [*found, *fit.witness, *([] if fit.at is None else [fit.at])]

    def curves(self, columns: Iterator[Floats]) -> Curves:
        """From the next columns, in the order of ``inputs``."""
        own = {name: next(columns) for name in self.names}
        factor = meaning.conversion(next(columns), next(columns), self.stated_units, self.units)
        related = {
            name: next(columns) for name in [*self.related, *["relation"] * bool(self.related)]
        }
        if not self.converts and (factor != 1).any():
            raise ValueError(
                "The fit was joined from fits in different units, so a bare number is unclear. "
                "Give the level as a DataArray with units."
            )
        curves = Curves.from_named(own, self.settings, related, self.kinds)
        integrity.check(curves, next(columns), next(columns), next(columns))
        curves = replace(curves, factor=factor)
        return curves.in_climate(next(columns)) if self.has_climate else curves


@dataclass(frozen=True)
class _Answerer:
    """Runs on blocks: each fit's columns in turn, then what is asked."""

    question: Callable[..., Any]
    fits: list[_Fit]
    by_relative: list[bool]  # for each block, whether it has a last axis of related curves
    width: int

    def __call__(self, *blocks: np.ndarray) -> tuple[Floats, ...] | Floats:
        extra_axes = [
            block.shape[-1:] if extra else ()
            for block, extra in zip(blocks, self.by_relative, strict=True)
        ]
        pairs = list(zip(blocks, extra_axes, strict=True))
        shape = np.broadcast_shapes(
            *(block.shape[: block.ndim - len(axes)] for block, axes in pairs)
        )
        grid = shape or (1,)
        arrays = [np.broadcast_to(block, grid + axes) for block, axes in pairs]
        numbers_a_row = sum(map(math.prod, extra_axes))

        answers = np.empty((self.width, math.prod(grid)))
        with np.errstate(all="ignore"):
            for rows in batches(np.arange(math.prod(grid)), numbers_a_row):
                where = np.unravel_index(rows, grid)
                columns = (array[where].astype(float, copy=False) for array in arrays)
                curves = [fit.curves(columns) for fit in self.fits]
                answers[:, rows] = self.question(*curves, *columns)
        shaped = answers.reshape(self.width, *shape)
        return tuple(shaped) if self.width > 1 else shaped[0]


def ask(
    question: Callable[..., Any],
    fits: Sequence[StoredFit],
    asked: Sequence[xr.Variable],
    width: int,
) -> list[xr.Variable]:
    """Call ``question(curves of each fit, ..., *asked)``, which gives ``width`` numbers for each row."""
    inputs, core_dims, described = [], [], list(map(_Fit.of, fits))
    for number, variables in enumerate([*map(_Fit.inputs, described, fits), asked]):
        own_relatives = f"{RELATED} of fit {number}"  # two fits need not have as many
        for variable in variables:
            dims = [own_relatives if dim == RELATED else dim for dim in variable.dims]
            inputs.append(xr.Variable(dims, variable.data))
            core_dims.append([own_relatives] if RELATED in variable.dims else [])
    if any(variable.chunks is not None for variable in inputs):
        inputs = [array.variable for array in xr.unify_chunks(*map(xr.DataArray, inputs))]
    answers = xr.apply_ufunc(
        _Answerer(question, described, list(map(bool, core_dims)), width),
        *inputs,
        input_core_dims=core_dims,
        output_core_dims=[[]] * width,
        dask="parallelized",
        dask_gufunc_kwargs={"allow_rechunk": True},
        output_dtypes=[float] * width,
        keep_attrs=False,
    )
    climates = [fit.at for fit in fits if fit.at is not None]
    asked_dims = dict.fromkeys(dim for variable in [*asked, *climates] for dim in variable.dims)
    leading = [dim for dim in asked_dims if dim not in fits[0].sites.dims]
    return [answer.transpose(*leading, ...) for answer in (answers if width > 1 else [answers])]
