"""How far records that are taken side by side share their errors."""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.kriging.model import Decay, overlaps
from xstablesums.kriging.sphere import distances

_BINS = 24
_USUAL = Decay(0.7, 60.0, 0.8)  # which serves where the records have too little in common to tell
_HIGHEST = 0.97


def error_correlation(points: Floats, spans: Floats, series: Floats) -> Decay:
    """The rank correlation of two sites' series against their distance. ``series`` is sites by times, with NaN."""
    from scipy import optimize, stats  # on use: they are slow to import

    present = np.isfinite(series)
    counts = present.sum(axis=1)
    ranks = np.nan_to_num(
        stats.rankdata(series, axis=1, nan_policy="omit") - (counts[:, None] + 1) / 2
    )
    scores = ranks / np.sqrt(np.maximum((ranks**2).sum(axis=1, keepdims=True), 1e-9))
    pairs = np.triu(np.outer(counts > 2, counts > 2), 1)
    km, overlap = distances(points)[pairs], overlaps(spans)[pairs]
    # A pair's sum of products is its correlation times its overlap, with a variance of about that over its years.
    years = np.sqrt(np.outer(counts, counts))[pairs]
    log_km = np.log(np.maximum(km, 0.1))
    bins = np.digitize(log_km, np.linspace(log_km.min(initial=0), log_km.max(initial=1), _BINS))
    weight = np.bincount(bins, years * overlap) + 1e-9
    at = np.exp(np.bincount(bins, years * overlap * log_km) / weight)
    seen = np.bincount(bins, years * (scores @ scores.T)[pairs]) / weight
    root_weight = weight**0.25  # a bin's pairs are far from independent

    def misses(logs: Floats) -> Floats:
        from_data = 3 * root_weight * (Decay(*np.exp(logs)).at(at) - seen)
        return np.append(from_data, (logs - np.log(_USUAL)) / [2, 3, 1])

    bounds = np.log([[0.01, 0.1, 0.4], [_HIGHEST, 2e4, 1.9]])
    return Decay(*np.exp(optimize.least_squares(misses, np.log(_USUAL), bounds=bounds).x))
