"""Telling the user of the cautions in a result."""

import warnings
from collections.abc import Iterable

import numpy as np
import xarray as xr

from xstablesums.estimator.flags import CAUTION_ADVICE, Caution

# The others were announced with the fits.
OF_A_SYNTHESIS = (
    Caution.EXTRAPOLATED
    | Caution.NEEDS_REFIT
    | Caution.SINGLE_MODEL
    | Caution.UNLIKE_MODELS
    | Caution.DAMAGED_MODEL
    | Caution.DOUBTFUL_BOUNDS
)


def _counts(codes: np.ndarray) -> dict[Caution, int]:
    whole = np.nan_to_num(codes).astype(int)  # masking a fit leaves NaN
    counts = {caution: int(np.count_nonzero(whole & caution)) for caution in Caution}
    return {caution: count for caution, count in counts.items() if count}


def _lines(codes: np.ndarray) -> list[str]:
    return [
        f"{count} {str(each.name).lower()}: {CAUTION_ADVICE[each]}"
        for each, count in _counts(codes).items()
    ]


def by_name(result: xr.Dataset) -> dict[str, int]:
    """How many fits have each caution that is raised."""
    return {
        str(each.name).lower(): count for each, count in _counts(result["caution"].values).items()
    }


def counted(result: xr.Dataset) -> list[str]:
    """For each caution that is raised: at how many sites, its name, and what to do."""
    return _lines(result["caution"].values) if "caution" in result else []


def announced(result: xr.Dataset, only: Caution | None = None) -> xr.Dataset:
    """The result, after one warning if it has cautions. A lazy result is not computed to find out.

    An answer from a stored fit announces ``only`` the caution that the question itself can raise.
    """
    if "caution" not in result or result["caution"].chunks is not None:
        return result
    caution = result["caution"] if only is None else result["caution"] & int(only)
    _warn(caution.values)
    return result


def announce_together(results: Iterable[xr.Dataset], only: Caution | None = None) -> None:
    """One warning for several fits."""
    in_memory = [
        each["caution"].values.ravel()
        for each in results
        if "caution" in each and each["caution"].chunks is None
    ]
    if in_memory:
        codes = np.nan_to_num(np.concatenate(in_memory)).astype(int)
        _warn(codes if only is None else codes & int(only))


def _warn(codes: np.ndarray) -> None:
    if lines := _lines(codes):
        warnings.warn(
            f"{np.count_nonzero(codes)} of {codes.size} fits have a caution; see the variable 'caution'. "
            f"{'. '.join(lines)}.",
            stacklevel=4,
        )
