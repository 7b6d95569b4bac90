"""The change in return levels from one fit or climate to another, and the bias of a model."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import listing, number
from xstablesums._compile import Booleans, Floats
from xstablesums.analyses.asking import ask, ask_prior_effects
from xstablesums.cf.site_identity import OtherGrid, on_grid_of
from xstablesums.estimator import methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.flags import Status, is_fitted
from xstablesums.estimator.questions import comparison, prior_effects
from xstablesums.reading.durations import as_words
from xstablesums.reading.time_and_rain import PARTS
from xstablesums.results import coordinates, descriptors, metadata
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import DURATION, PERIOD, declared

# What two curves must share to be compared: its name in a message, and each of its values in words.
_TRAITS: dict[str, tuple[str, Callable[[float], str]]] = {
    "season_code": ("seasons", lambda code: descriptors.season_of(code)[0]),
    "time_step": ("time steps", as_words),
    "window_length": ("durations", as_words),
    "counted_by": ("countings", lambda code: Counting(int(code)).word),
    "precipitation_part": ("variables", lambda code: PARTS[int(code)]),
    "algorithm": ("methods", methods.name_of),
}


def _check_alike(present: Booleans, traits: Sequence[Floats], methods_too: bool) -> None:
    """Curve by curve, since either fit may have been joined from unlike ones. The traits are from ``_traits``."""
    (our_kind, *ours), (their_kind, *theirs) = np.split(np.array(traits), 2)
    kinds = np.nan_to_num([our_kind, their_kind])
    descriptors.warn_of_mixed_depths(kinds[:, present])
    # Sliding depths are free of the time step.
    theirs[1] = np.where(kinds.all(axis=0), ours[1], theirs[1])
    if np.isnan(ours[0] + theirs[0])[present].any():
        raise ValueError(
            "A fit has lost its 'season' or 'duration', by selecting or joining. Compare it as it was stored."
        )
    # Files of maxima do not say how long their steps were, or which months.
    of_maxima = np.isin(ours[-1], methods.OF_MAXIMA)
    for (what, in_words), *pair in zip(_TRAITS.values(), ours, theirs, strict=True):
        values = np.nan_to_num(pair, nan=0)
        compared = present & (values[0] != values[1]) & ~(of_maxima & np.isnan(pair).any(axis=0))
        for differing in np.unique(values[:, compared], axis=1).T:
            one, other = (
                in_words(x) if x or what in ("countings", "variables") else "unknown"
                for x in differing
            )
            if one != other and (methods_too or what != "methods"):
                raise ValueError(
                    f"The fits have different {what}, {one} and {other}. Call fit with the same arguments on both."
                )


def _change(
    future: Curves, reference: Curves, years: Floats, *traits: Floats
) -> tuple[Floats, ...]:
    _check_alike(future.present & reference.present, traits, methods_too=True)
    return comparison.change(future, reference, years)


def _bias(model: Curves, observed: Curves, years: Floats, *traits: Floats) -> tuple[Floats, ...]:
    _check_alike(model.present & observed.present, traits, methods_too=False)
    return comparison.ratio(model, observed, years)


def _comparable(reference: StoredFit, future: StoredFit, what: str) -> StoredFit:
    """The reference in the future's order and units, or an error."""
    dataset = reference.dataset
    for dim in {"season", DURATION} & set(future.sites.dims) & set(reference.sites.dims):
        ours, theirs = (
            coordinates.comparable_labels(fit.dataset, dim) for fit in (future, reference)
        )
        if sorted(ours) != sorted(theirs):
            raise ValueError(
                f"The fits have different {dim}s, {listing(ours)} and {listing(theirs)}. "
                f"Call fit with the same {dim}s on both."
            )
        if ours != theirs:
            dataset = dataset.isel({dim: [theirs.index(label) for label in ours]})
        dataset = dataset.drop_vars(dim, errors="ignore")
    if set(future.sites.dims) != set(reference.sites.dims):
        dims = (listing(sorted(map(str, fit.sites.dims))) for fit in (future, reference))
        raise OtherGrid(
            "The fits have different grids, seasons or durations, with the dimensions {} and {}. "
            "Fit both on the same sites, with the same arguments.".format(*dims)
        )
    if bool(reference.units) != bool(future.units):
        raise ValueError(
            "Only one of the fits has units. Set the 'units' attribute of both inputs, and fit again."
        )
    others = [dim for dim in dataset.dims if dim not in future.sites.dims]
    dataset = on_grid_of(dataset, future.sites, what, others)
    return replace(reference, dataset=dataset, units=future.units)


def _status(future: StoredFit, reference: StoredFit, ratio: xr.Variable) -> xr.Variable:
    """The future's flag, or else the reference's."""
    flags = (each.dataset.variables["status"] for each in (future, reference))
    ours, theirs = (each.where(~is_fitted(each), Status.GOOD.value) for each in flags)
    either = ours.where(ours != Status.GOOD, theirs)
    known = either.fillna(Status.NO_DATA.value)  # masking a fit leaves NaN
    explained = (known != Status.GOOD) | ratio.notnull().all(
        [dim for dim in ratio.dims if dim not in known.dims]
    )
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


def _flags(fit: StoredFit, other: StoredFit, ratio: xr.Variable) -> dict[str, xr.Variable]:
    ours, theirs = (each.caution_at(each.at).fillna(0).astype("int32") for each in (fit, other))
    return {"status": _status(fit, other, ratio), "caution": declared("caution", ours | theirs)}


def _traits(*fits: StoredFit) -> list[xr.Variable]:
    return [
        fit.dataset.variables.get(name, xr.Variable((), 0.0))
        for fit in fits
        for name in ("depth_kind", *_TRAITS)
    ]


def _answers(found: list[xr.Variable], confidence: float | None) -> dict[str, xr.Variable]:
    long_name = "ratio of future to reference return level"
    variables = metadata.with_bounds("ratio", found[:3], long_name, "1", confidence)
    long_name = "future return period of the reference level"
    return variables | metadata.with_bounds(
        "future_return_period", found[3:], long_name, "year", confidence
    )


def _between_fits(future: StoredFit, reference: StoredFit, return_periods: Any) -> xr.Dataset:
    if future.has_covariate or reference.has_covariate:
        raise ValueError(
            "The climates of a fit with a covariate are one fit, not two independent ones. "
            "Give the reference as a value of the covariate, as in change(0.0, at=[1.5, 3])."
        )
    _warn_of_shared_years(future, reference)
    reference = _comparable(reference, future, "The reference")
    years = future.periods(return_periods)
    found = ask(_change, [future, reference], [years, *_traits(future, reference)], 6)
    variables = _answers(found, future.settings.confidence) | _flags(future, reference, found[0])
    return future.derived(
        variables, "Change in return levels", {PERIOD: years}, "change", reference.dataset
    )


def _between_climates(fit: StoredFit, reference: Any, return_periods: Any, at: Any) -> xr.Dataset:
    if not fit.has_covariate:
        raise ValueError(
            "This fit has no covariate, so the reference must be another fit. Give that, or fit with covariate=."
        )
    before = xr.Variable((), number("reference", reference, -np.inf, np.inf))
    fit, years = fit.in_climate(at), fit.periods(return_periods)
    assert fit.at is not None
    found = ask(comparison.change_of_climate, [fit], [years, before], 6)
    both = xr.Variable("at", np.append(fit.at.values, before.values))
    flags = fit.flags_for(found[0]) | {"caution": fit.caution_at(both)}
    effects = ask_prior_effects(
        prior_effects.of_change, fit, [years, before, found[3]], "ratio", "future_return_period"
    )
    result = fit.derived(
        _answers(found, fit.settings.confidence) | flags | effects,
        "Change in return levels",
        {PERIOD: years},
        f"change from {float(before.values):.6g}",
    )
    return result.assign_attrs(reference=float(before.values), covariate=fit.arguments["covariate"])


def change(future: StoredFit, reference: Any, return_periods: Any, at: Any) -> xr.Dataset:
    if not isinstance(reference, xr.Dataset) and (
        future.has_covariate or isinstance(reference, Real)
    ):
        return _between_climates(future, reference, return_periods, at)
    return _between_fits(future.in_climate(at), open_fit(reference), return_periods)


def _in_years(fit: StoredFit, years: set[int], at: Any) -> StoredFit:
    """In the mean climate of some years, unless ``at`` says which."""
    if not fit.has_covariate:
        return fit
    if at is None:
        known, values = np.array(fit.arguments.get("covariate_series", [[], []]))
        # Those of a joined fit may be of another series.
        own_ends = descriptors.values_of(fit.dataset, "covariate_max")
        if (
            not years
            or not all(np.isclose(end, values).any() for end in own_ends)
            or not np.isin(known, list(years)).any()
        ):
            raise ValueError(
                "Cannot tell the covariate's value in the years that both fits share. Give it as at."
            )
        at = values[np.isin(known, list(years))].mean()
    return replace(fit, at=xr.Variable((), number("at", at, -np.inf, np.inf)))


def _in_own_years(fit: StoredFit, other: StoredFit, years: set[int]) -> StoredFit:
    """At each site, in the mean climate of those of the years that both records span. NaN if there are none."""
    if not fit.has_covariate:
        return fit
    known, values = (xr.Variable("known year", each) for each in fit.arguments["covariate_series"])
    is_shared = known.copy(data=np.isin(known, list(years)))
    for each in (fit.dataset.variables, other.dataset.variables):
        is_shared = is_shared & ~((known < each["first_year"]) | (known > each["last_year"]))
    return replace(fit, at=values.where(is_shared).mean("known year"))


def bias(model: StoredFit, observed: StoredFit, return_periods: Any, at: Any) -> xr.Dataset:
    if at is not None and not (model.has_covariate or observed.has_covariate):
        model.in_climate(at)  # says that there is no covariate
    ours, theirs = (set(fit.arguments.get("years") or ()) for fit in (model, observed))
    if ours and theirs and not ours & theirs and at is None and not model.has_covariate:
        warnings.warn(
            "The fits share no year, so the bias includes any change in climate. Fit the same years.",
            stacklevel=3,
        )
    model, observed = (_in_years(fit, ours & theirs, at) for fit in (model, observed))
    try:
        observed = _comparable(observed, model, "The observed fit")
    except OtherGrid as error:
        raise ValueError(
            f"{error} Take the model to the gauges with interpolate, or fit both with per_region."
        ) from None
    years = model.periods(return_periods)
    pairs = (model, observed), (observed, model)
    fits = [_in_own_years(fit, other, ours & theirs) if at is None else fit for fit, other in pairs]
    found = ask(_bias, fits, [years, *_traits(model, observed)], 3)
    long_name = "ratio of modelled to observed return level"
    variables = metadata.with_bounds("ratio", found, long_name, "1", model.settings.confidence)
    variables |= _flags(model, observed, found[0])
    return replace(model, at=None).derived(
        variables, "Bias of return levels", {PERIOD: years}, "bias", observed.dataset
    )
