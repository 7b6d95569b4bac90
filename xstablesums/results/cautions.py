"""Telling the user of the cautions in a result."""

import warnings

import numpy as np
import xarray as xr

from xstablesums.estimator.flags import CAUTION_ADVICE, Caution


def counted(result: xr.Dataset) -> list[str]:
    """For each caution that is raised: at how many sites, its name, and what to do."""
    if "caution" not in result:
        return []
    codes = result["caution"].fillna(0).values.astype(int)
    counts = {caution: np.count_nonzero(codes & caution) for caution in Caution}
    return [
        f"{count} {str(caution.name).lower()}: {CAUTION_ADVICE[caution]}"
        for caution, count in counts.items()
        if count
    ]


def announced(result: xr.Dataset, only: Caution | None = None) -> xr.Dataset:
    """The result, after one warning if it has cautions. A lazy result is not computed to find out.

    An answer from a stored fit announces ``only`` the caution that the question itself can raise.
    """
    if "caution" not in result or result["caution"].chunks is not None:
        return result
    caution = result["caution"] if only is None else result["caution"] & int(only)
    if lines := counted(caution.to_dataset(name="caution")):
        warnings.warn(
            f"{np.count_nonzero(caution)} of {caution.size} fits have a caution; see the variable 'caution'. "
            f"{'. '.join(lines)}.",
            stacklevel=3,
        )
    return result
