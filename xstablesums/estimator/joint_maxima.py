"""The annual maxima of several durations, fitted together.

1. Each duration has the L-moments of its own maxima.
2. Those of a short record are corrected by how its years differ from the rest in the longer records.
3. ``idf_model`` joins the curves, and the shorter record gives way. Each is again a GEV.

Arrays are durations by sites, and perhaps by years.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Booleans, Floats
from xstablesums.estimator import constants
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.idf_model import are_longest, joined_curves
from xstablesums.estimator.methods.base import shape_caution
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.tails.gev import LMoments
from xstablesums.estimator.tails.gev_errors import (
    gev_of,
    influences,
    log_level_variance,
    three_numbers,
)
from xstablesums.estimator.tails.pareto import ParetoTail, TailCurve, TailErrors

_EXCESS_RECURRENCE = 3.0  # years; by judgement, then checked for the coverage of short records
_CONFLICT = 1.5  # judgement: neither fixed readings nor other years explain this factor
MAY_BORROW = (Status.RECORD_TOO_SHORT, Status.FIT_FAILED)
_QUANTITIES = constants.LOG_LEVEL, constants.LOG_L_CV, constants.L_SKEWNESS


class Durations(NamedTuple):
    """Those that are fitted together. A site has one for each window, or else one in each of consecutive rows."""

    days: tuple[float, ...]
    depths: tuple[float, ...]  # that one unit of each stands for

    def split(self, by_row: np.ndarray) -> np.ndarray:
        """From rows by windows, to durations by sites."""
        return by_row.reshape(-1, len(self.days), *by_row.shape[2:]).swapaxes(0, 1)


def _variances(values: Floats, counts: Floats) -> Floats:
    """Of the three numbers, times the years. A short record's own L-CV is too noisy for this."""
    of_longest = np.take_along_axis(values[1], counts.argmax(axis=0)[None], axis=0)
    l_cv = np.exp(np.where(are_longest(counts), values[1], of_longest))
    level, *others = (each.variance_of_maxima for each in _QUANTITIES)
    return np.array([level * l_cv**2, *(each + 0 * l_cv for each in others)])


def are_contradicted(maxima: Floats, durations: Durations) -> Booleans:
    """Whether a duration's mean depth is impossible beside the others', as when it is in other units.

    Those in conflict with the most others are set aside in turn. If that takes most of them, none is trusted.
    """
    counts = np.isfinite(maxima).sum(axis=2)
    means = np.nansum(maxima, axis=2) / counts * np.array(durations.depths)[:, None]
    logs = np.log(np.where(counts >= constants.MIN_BORROWING_YEARS, means, np.nan))
    apart = np.subtract.outer(*[np.log(durations.days)] * 2)[..., None]
    # Between equal depths and equal intensities, the log ratio lies within half of ``apart`` from its middle.
    conflicts = np.abs(logs[:, None] - logs - apart / 2) > np.abs(apart) / 2 + np.log(_CONFLICT)
    is_aside = np.zeros(counts.shape, bool)
    while (left := (conflicts & ~is_aside).sum(axis=1) * ~is_aside).any():
        is_aside |= (left == left.max(axis=0)) & (left > 0)
    return is_aside | ((2 * is_aside.sum(axis=0) > np.isfinite(logs).sum(axis=0)) & (counts > 0))


def extension(maxima: Floats, durations: Durations) -> tuple[Floats, Floats]:
    """What the other durations' years add to each of the three numbers, and the years that each is then worth.

    It is the generalised least squares estimate of a mean with missing values, applied to each year's influence. So a
    short record from wet years is lowered, the more so the nearer its duration is to that of the long record.
    """
    counts = np.isfinite(maxima).sum(axis=2)
    present = np.isfinite(maxima) & (counts >= constants.MIN_BORROWING_YEARS)[..., None]
    shifts, years = np.zeros((3, *counts.shape)), np.tile(1.0 * counts, (3, 1, 1))
    is_lacking = ~present & present.any(axis=0) & present.any(axis=2, keepdims=True)
    if not (sites := np.flatnonzero(is_lacking.any(axis=(0, 2)))).size:
        return shifts, years
    maxima, present, counts = maxima[:, sites], present[:, sites], counts[:, sites]
    scores = influences(maxima.reshape(counts.size, -1))[..., :-1].reshape(3, *maxima.shape)
    scores *= np.sqrt(counts)[..., None]
    deviations = np.sqrt(_variances(three_numbers(LMoments.of_samples(maxima)), counts))

    # Years that have the same durations share one inverse.
    site, year = np.nonzero(present.any(axis=0))
    keys = 2 ** np.arange(len(maxima)) @ present[:, site, year]
    _, examples, pattern = np.unique(keys, return_index=True, return_inverse=True)
    has = present[:, site[examples], year[examples]].T
    both, unit = has[:, None] & has[..., None], np.eye(len(maxima))
    times = np.zeros((sites.size, examples.size))
    np.add.at(times, (site, pattern), 1)
    apart = np.abs(np.subtract.outer(*[np.log(durations.days)] * 2))
    for i, quantity in enumerate(_QUANTITIES):
        correlation = constants.DURATION_CORRELATION.at(apart) ** quantity.correlation_exponent
        inverses = both * np.linalg.inv(np.where(both, correlation, unit))
        covariance = np.linalg.inv(np.tensordot(times, inverses, 1) + 1e-9 * unit)
        total = np.zeros((sites.size, len(maxima)))
        np.add.at(total, site, np.einsum("yij,jy->yi", inverses[pattern], scores[i][:, site, year]))
        shifts[i][:, sites] = np.nan_to_num(deviations[i]) * np.einsum(
            "sij,sj->is", covariance, total
        )
        years[i][:, sites] = np.fmax(counts, 1 / np.einsum("sii->is", covariance))
    return shifts, years


def joined(columns: Mapping[str, Floats], years: Floats, durations: Durations) -> dict[str, Floats]:
    """The columns of the curves and of any scaling, once they are joined. NaN where the status is not good."""
    order, depths = np.argsort(durations.days), np.array(durations.depths)[:, None]
    is_good, days = columns["status"] == Status.GOOD, np.sort(durations.days)
    apart = TailCurve.from_named(columns).times(depths).where(is_good).rows(order)
    scalings = Scaling.from_named(columns).rows(order) if "log_scaling" in columns else None
    curve, scaling = joined_curves(
        apart, scalings, days, days, constants.MAXIMA_SMOOTHING, years=years[order]
    )
    given = np.argsort(order)
    found = dict(curve.rows(given).times(1 / depths).named())
    found |= dict(scaling.rows(given).named() if scaling else ())
    return {name: np.where(is_good, each, np.nan) for name, each in found.items()}


def fitted_together(
    columns: Mapping[str, Floats], maxima: Floats, durations: Durations, l_skewness: float | None
) -> dict[str, Floats]:
    """The parameters of fits of each duration alone, as those of one fit. A method may fix the ``l_skewness``."""
    status = np.where(
        are_contradicted(maxima, durations), Status.CONTRADICTS_DURATIONS, columns["status"]
    )
    maxima = np.where((status == Status.CONTRADICTS_DURATIONS)[..., None], np.nan, maxima)
    counts = np.isfinite(maxima).sum(axis=2)
    shifts, years = extension(maxima, durations)
    values = three_numbers(LMoments.of_samples(maxima)) + shifts
    if l_skewness is not None:
        values[2] = l_skewness
    own, variances = gev_of(*values), _variances(values, counts)
    # The bootstrap gives the error of the longest record. What a shorter one has beyond that is a factor.
    longest = counts.max(axis=0) + np.zeros(counts.shape)
    excess = variances * ~are_longest(counts) * (1 / years - 1 / longest)
    excess = log_level_variance(
        values.reshape(3, -1), np.fmax(excess, 0).reshape(3, -1), _EXCESS_RECURRENCE
    )
    tail = ParetoTail(own.gev_location, np.ones(counts.shape), own.gev_scale, own.gev_shape)
    apart = TailCurve.of(tail, TailErrors(*np.full((3, *counts.shape), 1e-12)))
    apart = replace(apart, curve_factor_variance=excess.reshape(counts.shape))

    borrows = np.isin(status, MAY_BORROW) & (counts >= constants.MIN_BORROWING_YEARS)
    borrows &= (status == Status.GOOD).any(axis=0) & np.isfinite(columns.get("log_scaling", 0))
    found = {**columns, **dict(apart.named()), "curve_years": longest}
    found["status"] = np.where(borrows, Status.GOOD, status)
    found |= joined(found, counts, durations)
    gev = TailCurve.from_named(found).gev
    if l_skewness is not None:  # its shape is exact
        gev = replace(gev, gev_shape=columns["gev_shape"])
    failed = (found["status"] == Status.GOOD) & np.isnan(gev.gev_location)
    found["status"] = np.where(failed, Status.FIT_FAILED, found["status"])
    caution = columns["caution"].astype(int) & ~Caution.IMPLAUSIBLE_SHAPE.value
    found["caution"] = caution | shape_caution(gev.gev_shape) | borrows * Caution.SHORT_RECORD.value
    return found | dict(gev.named())
