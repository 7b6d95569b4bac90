"""Putting a question to the curves of every site of some fits, lazily if any input is lazy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.estimator.batching import batches
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.settings import Settings
from xstablesums.results.stored import StoredFit


class _Fit(NamedTuple):
    """What a task must know of a fit, beside its columns."""

    names: list[str]
    settings: Settings


@dataclass(frozen=True)
class _Answerer:
    """Runs on blocks: each fit's columns in turn, then what is asked."""

    question: Callable[..., Any]
    fits: list[_Fit]
    width: int

    def __call__(self, *blocks: np.ndarray) -> tuple[Floats, ...] | Floats:
        arrays = np.broadcast_arrays(*blocks)
        shape, size = arrays[0].shape, arrays[0].size
        answers = np.empty((self.width, size))
        with np.errstate(all="ignore"):
            for rows in batches(np.arange(size), len(arrays)):
                columns = (array.flat[rows[0] : rows[-1] + 1].astype(float) for array in arrays)
                curves = [
                    Curves.from_named({name: next(columns) for name in fit.names}, fit.settings)
                    for fit in self.fits
                ]
                answers[:, rows] = self.question(*curves, *columns)
        shaped = answers.reshape(self.width, *shape)
        return tuple(shaped) if self.width > 1 else shaped[0]


def ask(
    question: Callable[..., Any], fits: Sequence[StoredFit], asked: xr.Variable, width: int
) -> list[xr.Variable]:
    """Call ``question(curves of each fit, ..., asked)``, which gives ``width`` numbers for each row."""
    inputs = [*(fit.dataset.variables[name] for fit in fits for name in fit.names), asked]
    if any(variable.chunks is not None for variable in inputs):
        inputs = [array.variable for array in xr.unify_chunks(*map(xr.DataArray, inputs))]
    answers = xr.apply_ufunc(
        _Answerer(question, [_Fit(fit.names, fit.settings) for fit in fits], width),
        *(variable.to_base_variable() for variable in inputs),
        output_core_dims=[[]] * width,
        dask="parallelized",
        output_dtypes=[float] * width,
        keep_attrs=False,
    )
    leading = [dim for dim in asked.dims if dim not in fits[0].sites.dims]
    return [answer.transpose(*leading, ...) for answer in (answers if width > 1 else [answers])]
