"""Refusing a ragged array whose stations were selected or reordered.

xarray does not know that counts and indices tie the stations to the observations. It moves the one without the other,
and each station would get another's rain.
"""

from collections.abc import Hashable
from pathlib import Path

import numpy as np
import xarray as xr

from xstablesums._compile import Integers


def check_counts(count: xr.DataArray, times: xr.DataArray) -> None:
    """Of a contiguous array."""
    counts = np.atleast_1d(np.nan_to_num(count.values)).astype(int)
    dated = np.flatnonzero(times.notnull().values)
    stamps = times.values[dated]
    # Where time starts again, a new station starts.
    restarts = dated[1:][stamps[1:] <= stamps[:-1]]
    ends = np.cumsum(counts)
    leaves_some_out = dated.size > 0 and dated[-1] >= counts.sum()
    too_many = counts.sum() > times.size
    if too_many or (leaves_some_out and not _are_the_first(counts, restarts, times.size)):
        raise _refusal(
            f"the counts in {count.name!r} add up to {counts.sum()}, not {times.size} observations"
        )
    sorted_by_station = restarts.size < counts.size
    starts = dated[np.searchsorted(dated, ends[ends <= dated.max(initial=-1)])]
    if sorted_by_station and np.setdiff1d(restarts, starts).size:
        run_lengths = np.diff([0, *restarts, times.size])
        if np.isin(run_lengths, counts).any() and np.setdiff1d(starts, restarts).size:
            raise _refusal(f"the counts in {count.name!r} do not end where the stations' dates do")


def _are_the_first(counts: Integers, restarts: Integers, length: int) -> bool:
    """Whether the counts can only be those of the first stations, in their order."""
    run_lengths = np.diff([0, *restarts, length])
    first, rest = run_lengths[: counts.size], run_lengths[counts.size :]
    are_distinct = np.unique(counts).size == counts.size and not np.isin(rest, counts).any()
    return np.array_equal(first, counts) and are_distinct


def check_index(dataset: xr.Dataset, index: xr.DataArray, owner: Integers, station: str) -> None:
    """Of an indexed array. ``owner`` is each observation's station, or −1."""
    if station in dataset.dims:
        held = dataset.sizes[station]
        if owner.max(initial=-1) >= held:
            raise _refusal(
                f"{index.name!r} counts from 0 up to {owner.max()}, but {station!r} has length {held}"
            )
        return
    is_one_station = station in dataset.variables or any(
        "cf_role" in item.attrs and not item.ndim for item in dataset.variables.values()
    )
    if is_one_station and np.unique(owner[owner >= 0]).size > 1:
        raise _refusal(f"{index.name!r} points at several stations, but only one is described")


def check_order_in_source(
    dataset: xr.Dataset, layout: xr.DataArray, station: Hashable, sample: Hashable
) -> None:
    """Compare with the file that the array was opened from: nothing else shows every reordering."""
    source = layout.encoding.get("source")
    if not source or not Path(source).is_file():
        return
    try:
        stored = xr.open_dataset(source, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError):
        return
    with stored:
        shared = [name for name in dataset.variables if name in stored.variables]
        pairs = [(dataset.variables[name], stored.variables[name]) for name in shared]
        labels = [(ours, theirs) for ours, theirs in pairs if ours.dims == (station,)]
        if not any(_is_reordered(ours, theirs) for ours, theirs in labels):
            return
        observations = [
            (ours, theirs)
            for ours, theirs in pairs
            if ours.dims == (sample,) and ours.dtype.kind in "fiu" and ours.chunks is None
        ]
        if all(ours.equals(theirs) for ours, theirs in observations):
            raise _refusal(f"{station!r} is in another order than in {source}")


def _is_reordered(ours: xr.Variable, theirs: xr.Variable) -> bool:
    if ours.shape != theirs.shape:
        return False
    our_labels, their_labels = (list(map(repr, item.values.tolist())) for item in (ours, theirs))
    return our_labels != their_labels and sorted(our_labels) == sorted(their_labels)


def _refusal(sign: str) -> ValueError:
    return ValueError(
        f"The ragged array's stations no longer match its observations: {sign}. Selecting or sorting "
        "stations does this. Fit the whole array, and select from the result."
    )
