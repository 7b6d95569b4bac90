"""Dask carries all that a fit gives for a site as one row of numbers. Only this file knows where each one stands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums.estimator.curves import Estimate
from xstablesums.estimator.pipeline import Fitted
from xstablesums.estimator.smooth.kriged_scaling import OF_SCALING
from xstablesums.estimator.smooth.summaries import Summarised, Summary
from xstablesums.results.variables import BASE_DURATION, DURATION, LEVELS


@dataclass(frozen=True)
class Packing:
    """A site's row has, for each window in turn, the parameters and then the levels and their two bounds."""

    names: tuple[str, ...]  # of the parameters
    windows: int
    by_duration: bool  # whether the windows make a dimension
    questions: tuple[tuple[str, int], ...]  # the further dimensions of the levels, with their sizes

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(size for _, size in self.questions)

    @property
    def width(self) -> int:
        return self.windows * (len(self.names) + len(LEVELS) * math.prod(self._shape))

    def pack(self, fitted: Fitted) -> Floats:
        parameters = np.stack([fitted.parameters[name] for name in self.names], axis=-1)
        levels = [each.reshape(*parameters.shape[:2], -1) for each in fitted.levels]
        return np.concatenate([parameters, *levels], axis=-1).reshape(-1, self.width)

    def row_without_levels(self, known: dict[str, float]) -> Floats:
        """Of one site, with NaN for all that is not known."""
        parameters = {
            name: np.full((1, self.windows), known.get(name, np.nan)) for name in self.names
        }
        nothing = np.full((1, self.windows, *self._shape), np.nan)
        return self.pack(Fitted(parameters, Estimate(nothing, nothing, nothing)))[0]

    def unpack(self, packed: xr.Variable) -> dict[str, xr.Variable]:
        """The levels and the parameters by name, from rows along the last dimension. The sites come last."""
        dims, data = packed.dims[:-1], packed.data
        if self.by_duration:
            position = int("season" in dims[:1])
            data = np.moveaxis(data.reshape(*data.shape[:-1], self.windows, -1), -2, position)
            dims = (*dims[:position], DURATION, *dims[position:])
        asked, count = [dim for dim, _ in self.questions], math.prod(self._shape)
        variables = {}
        for i, name in enumerate(LEVELS):
            start = len(self.names) + i * count
            levels = data[..., start : start + count].reshape(*data.shape[:-1], *self._shape)
            variables[name] = xr.Variable((*dims, *asked), levels).transpose(*asked[::-1], ...)
        return variables | {
            name: xr.Variable(dims, data[..., i]) for i, name in enumerate(self.names)
        }


def summary_names(has_covariate: bool) -> list[str]:
    return [*Summary.names(), *OF_SCALING * has_covariate]


def pack_summaries(windows: Sequence[Summarised]) -> Floats:
    """A site's row has, for each window in turn, the ``summary_names`` and then its maxima."""
    parts = []
    for summary, evidence, prior, maxima, _ in windows:
        columns = [column for _, column in summary.named()]
        if evidence and prior:
            columns += [
                *(column for _, column in evidence.named()),
                prior.mean,
                np.sqrt(prior.variance),
            ]
        parts += [np.column_stack(columns), maxima]
    return np.hstack(parts)


def unpack_summaries(packed: xr.Variable, windows: int) -> xr.Variable:
    """With the windows along ``BASE_DURATION``, and one window's numbers along the last dimension."""
    data = packed.data.reshape(*packed.shape[:-1], windows, -1)
    return xr.Variable((*packed.dims[:-1], BASE_DURATION, packed.dims[-1]), data)
