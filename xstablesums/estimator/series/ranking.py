"""The largest values of each row, without sorting the rest."""

import numpy as np

from xstablesums._compile import Floats, inner_kernel, kernel


@inner_kernel
def highest(row: Floats, ceiling: float) -> float:
    """The largest value up to a ceiling, at least 0. Positive floats order as their bits, which vectorises."""
    top = np.int64(0)
    for t in range(row.size):
        value = np.float64(row[t])
        top = max(
            top, np.float64(value if (value > 0) & (value <= ceiling) else 0.0).view(np.int64)
        )
    return np.int64(top).view(np.float64)


@inner_kernel
def _count_above(row: Floats, cut: float) -> int:
    count = 0
    for t in range(row.size):
        count += row[t] > cut
    return count


@kernel
def _candidates(values: Floats, sites: np.ndarray, wanted: int, kept: Floats) -> None:
    """Bisect for a cut that leaves a few more than wanted. NumPy's partition is ten times slower among dry steps."""
    room = kept.shape[1] - 1
    for i in range(sites.size):
        row, low, cut = values[sites[i]], 0.0, 0.0
        high, count = highest(row, np.inf), _count_above(row, 0.0)
        while not wanted <= count <= room:
            low, high = (cut, high) if count > room else (low, cut)
            cut = (low + high) / 2 if low > 0 else high / 4
            if not low < cut < high:  # ties fill the rest
                cut = high
                break
            count = _count_above(row, cut)
        out, filled = kept[i], np.uint64(0)
        for t in range(row.size):
            out[filled] = row[t]
            filled += np.uint64(row[t] > cut)
        tie = highest(row, cut) if filled < wanted else 0.0
        for j in range(np.int64(filled), room + 1):
            out[j] = tie


def largest(values: Floats, count: int, sites: np.ndarray | None = None) -> Floats:
    """Of the given rows, in falling order. Missing and negative values rank last, as zeros."""
    sites = np.arange(len(values)) if sites is None else sites
    kept = np.empty((sites.size, count + count // 3 + 8))
    _candidates(values, sites, int(count), kept)
    kept.sort(axis=1)
    return kept[:, : -count - 1 : -1]
