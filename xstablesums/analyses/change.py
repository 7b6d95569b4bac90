"""The change in return levels from one fit to another."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._compile import Flags, Floats
from xstablesums._messages import listing
from xstablesums.analyses.asking import ask
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.estimator import comparison, methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.flags import Status
from xstablesums.reading.dates import seasons
from xstablesums.reading.durations import as_words
from xstablesums.results import meaning, metadata
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import DURATION, PERIOD, declared

# What two curves must share to be compared: its name in a message, and each of its values in words.
_TRAITS: dict[str, tuple[str, Callable[[float], str]]] = {
    "season_code": ("seasons", lambda code: meaning.season_of(code)[0]),
    "time_step": ("time steps", as_words),
    "window_length": ("durations", as_words),
    "counted_by": ("countings", lambda code: Counting(int(code)).word),
    "algorithm": ("methods", methods.name_of),
}


def _check_alike(present: Flags, ours: Sequence[Floats], theirs: Sequence[Floats]) -> None:
    """Curve by curve, since either fit may have been joined from unlike ones."""
    if np.isnan(ours[0] + theirs[0])[present].any():
        raise ValueError(
            "A fit of an earlier release has lost its 'season' or 'duration', by selecting or joining. "
            "Compare it as it was stored."
        )
    # Files of maxima do not say how long their steps were, or which months.
    of_maxima = np.isin(
        ours[-1], [n for n in methods.CURVES if methods.name_of(n) == methods.YearlyMaxima.name]
    )
    for (what, in_words), *pair in zip(_TRAITS.values(), ours, theirs, strict=True):
        values = np.nan_to_num(pair, nan=0)
        compared = present & (values[0] != values[1]) & ~(of_maxima & np.isnan(pair).any(axis=0))
        for differing in np.unique(values[:, compared], axis=1).T:
            one, other = (in_words(x) if x or what == "countings" else "unknown" for x in differing)
            if one != other:
                raise ValueError(
                    f"The fits have different {what}, {one} and {other}. Fit both alike."
                )


def _change(
    future: Curves, reference: Curves, years: Floats, *traits: Floats
) -> tuple[Floats, ...]:
    _check_alike(future.present & reference.present, traits[: len(_TRAITS)], traits[len(_TRAITS) :])
    return comparison.change(future, reference, years)


def _labels(fit: StoredFit, dim: str) -> list[Any]:
    """Equal for equal seasons or durations, however they are written."""
    if dim == DURATION and fit.durations:
        return list(fit.durations)
    labels = fit.dataset[dim].values.tolist()
    if dim == DURATION:
        return labels
    try:
        found = [seasons.parse(label)[0][0] for label in labels]
    except ValueError:  # the user's own names
        return labels
    return [
        each.name if each.days else seasons.name_of(sorted(each.months or ())) for each in found
    ]


def _comparable(reference: StoredFit, future: StoredFit) -> StoredFit:
    """The reference in the future's order and units, or an error."""
    dataset = reference.dataset
    for dim in {"season", DURATION} & set(future.sites.dims) & set(reference.sites.dims):
        ours, theirs = _labels(future, dim), _labels(reference, dim)
        if sorted(ours) != sorted(theirs):
            raise ValueError(
                f"The fits have different {dim}s, {listing(ours)} and {listing(theirs)}. Fit both alike."
            )
        if ours != theirs:
            dataset = dataset.isel({dim: [theirs.index(label) for label in ours]})
        dataset = dataset.drop_vars(dim, errors="ignore")
    if set(future.sites.dims) != set(reference.sites.dims):
        dims = (listing(sorted(map(str, fit.sites.dims))) for fit in (future, reference))
        raise ValueError(
            "The fits have different grids, seasons or durations, with the dimensions {} and {}. "
            "Fit both alike.".format(*dims)
        )
    if bool(reference.units) != bool(future.units):
        raise ValueError(
            "Only one of the fits has units. Set the 'units' attribute of both inputs, and fit again."
        )
    others = [dim for dim in dataset.dims if dim not in future.sites.dims]
    dataset = on_grid_of(dataset, future.sites, "The reference", others)
    return replace(reference, dataset=dataset, units=future.units)


def _status(future: StoredFit, reference: StoredFit, ratio: xr.Variable) -> xr.Variable:
    """The future's flag, or else the reference's."""
    ours, theirs = future.dataset.variables["status"], reference.dataset.variables["status"]
    either = ours.where(ours != Status.GOOD, theirs)
    known = either.fillna(Status.NO_DATA.value)  # masking a fit leaves NaN
    explained = (known != Status.GOOD) | ratio.notnull().all(PERIOD)
    status = known.where(explained, Status.PERIOD_TOO_SHORT.value)
    return declared("status", status)


def _warn_of_shared_years(future: StoredFit, reference: StoredFit) -> None:
    ours, theirs = (set(fit.arguments.get("years") or ()) for fit in (future, reference))
    # Two records that are cut apart within a year share that year's number, but no rain.
    if len(shared := ours & theirs) > 1:
        warnings.warn(
            f"The fits share {len(shared)} years, from {min(shared)} to {max(shared)}, but change takes them as "
            "independent. Unless they are different runs, fit periods that do not overlap, or use a covariate.",
            stacklevel=4,
        )


def change(future: StoredFit, reference: StoredFit, return_periods: Any) -> xr.Dataset:
    if future.has_covariate or reference.has_covariate:
        raise ValueError(
            "change does not take a fit with a covariate: its climates are one fit, not two independent ones. "
            "Use attribution, or read scaling."
        )
    _warn_of_shared_years(future, reference)
    reference = _comparable(reference, future)
    years = future.periods(return_periods)
    traits = [fit.dataset.variables[name] for fit in (future, reference) for name in _TRAITS]
    found = ask(_change, [future, reference], [years, *traits], 6)
    ratio, period = found[:3], found[3:]

    confidence = future.settings.confidence
    variables = metadata.with_bounds(
        "ratio", ratio, "ratio of future to reference return level", "1", confidence
    )
    long_name = "future return period of the reference level"
    variables |= metadata.with_bounds("future_return_period", period, long_name, "year", confidence)
    variables["status"] = _status(future, reference, ratio[0])
    ours, theirs = (
        fit.dataset.variables["caution"].fillna(0).astype("int32") for fit in (future, reference)
    )
    variables["caution"] = declared("caution", ours | theirs)
    return future.derived(variables, "Change in return levels", {PERIOD: years})
