"""Several results of one kind, checked to answer one question at the same sites, and laid side by side."""

import re
import warnings
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums.analyses.asking import ask_prior_effects
from xstablesums.cf import units
from xstablesums.cf.names import pointed_at
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.cf.stacking import without_multiindex
from xstablesums.estimator.questions import prior_effects
from xstablesums.reading import scaling_priors
from xstablesums.results import coordinates, descriptors, statement
from xstablesums.results.restating import restated
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import (
    COVARIATE,
    DURATION,
    LEVELS,
    OPTIONAL_DESCRIPTORS,
    PERIOD,
    PRIOR_EFFECTS,
    estimates,
)

DATA_SET = "data_set"

_QUESTIONS = ("season", DURATION, PERIOD, COVARIATE, "level")
# The words of a path that name a member, an experiment or a grid.
_OF_A_RUN = re.compile(
    r"(^|[/._])(r\d+(i\d+p\d+(f\d+)?)?|hist(orical)?|(ssp|rcp)[\d.-]+|g[nr]\d?)(?=[/._]|$)",
    re.IGNORECASE,
)
# The attributes that name a model in CMIP and CORDEX.
_OF_A_MODEL = ("source_id", "model_id", "driving_source_id", "driving_model_id")
_OF_BOUNDS = ("_lower", "_upper", "_checksum")
_CARRIED = ("status", "caution", *descriptors.CARRIED)


def _with_prior_effects(fit: StoredFit) -> xr.Dataset:
    """An answer has them already."""
    dataset = fit.dataset
    effects: dict[str, xr.Variable] = {}
    if "scaling" in dataset:
        effects |= ask_prior_effects(prior_effects.of_scaling, fit, [], "scaling")
    if "return_level" in dataset and PERIOD in dataset.coords:
        periods = dataset.variables[PERIOD].to_base_variable()
        effects |= ask_prior_effects(
            prior_effects.of_level, fit.in_climate(None), [periods], "return_level"
        )
    return dataset.assign(effects)


def _completed(result: xr.Dataset) -> xr.Dataset:
    """With all that a synthesis reads. An answer for some climate that has no shift lacks the evidence for one."""
    has_climate = COVARIATE in result.coords or "covariate" in result.attrs
    fills = dict.fromkeys(
        [*descriptors.COVARIATE_RANGE, *OPTIONAL_DESCRIPTORS], result.variables["status"] * np.nan
    )
    for name in estimates(result):
        zeros = xr.zeros_like(result.variables[name])
        fills |= {name + end: zeros for end in PRIOR_EFFECTS}
        fills |= {name + end: zeros * np.nan for end in _OF_BOUNDS}
        fills[f"{name}_shift"] = zeros * np.nan if has_climate else zeros
    return result.assign({name: each for name, each in fills.items() if name not in result})


def _checked(name: str, result: xr.Dataset) -> xr.Dataset:
    if "n_models" in result:
        raise ValueError(
            f"{name!r} is a synthesis already. Combine the results that it was made of."
        )
    if "adjusted_by" in result.attrs:
        raise ValueError(
            f"{name!r} holds adjusted levels. Combine the changes first, and adjust by their synthesis."
        )
    if "xstablesums_format" in result.attrs:
        result = _with_prior_effects(open_fit(result))
    if not estimates(result) or not set(_CARRIED) <= set(result.variables):
        raise ValueError(
            f"{name!r} is not a whole fit or answer of this release. "
            "Compute it again from its fit, and keep all the variables."
        )
    return _completed(restated(without_multiindex(result)))


def _like(first: xr.Dataset, name: str, result: xr.Dataset) -> xr.Dataset:
    """With its questions and its sites in the first one's order."""
    for question in _QUESTIONS:
        ours, theirs = (coordinates.comparable_labels(each, question) for each in (first, result))
        if not (question in first.dims or question in result.dims) and question in (
            "season",
            DURATION,
        ):
            continue  # each curve says which it is of
        cure = "values in at" if question == COVARIATE else question
        if sorted(ours) != sorted(theirs) or (question in first.dims) != (question in result.dims):
            shown = [
                listing(np.atleast_1d(each[question].values)) if question in each.coords else "none"
                for each in (result, first)
            ]
            raise ValueError(
                f"{name!r} has the {question} {shown[0]}, where the first has {shown[1]}. "
                f"Give every model the same {cure}."
            )
        if question in result.dims:
            result = result.isel({question: [theirs.index(label) for label in ours]})
    sites, asked = (
        first[["status"]],
        [dim for dim in result.dims if dim not in result["status"].dims],
    )
    result = result.drop_vars([each for each in _QUESTIONS if each in result.coords])
    try:
        if set(result["status"].dims) != set(sites.dims):
            raise ValueError(
                f"{name!r} lies along {listing(result['status'].dims)}, not {listing(sites.dims)}."
            )
        return on_grid_of(result, sites, repr(name), asked)
    except ValueError as error:
        raise ValueError(
            f"{error} Take all to the same places with interpolate, and pool or select any members."
        ) from None


def _in_units_of(first: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """Curve by curve, since a join states only the units of its first part."""
    seconds = result.variables["window_length"]
    by_curve = xr.apply_ufunc(
        descriptors.conversion,
        result.variables["units_checksum"],
        seconds,
        kwargs=dict.fromkeys(["stated", "target"], descriptors.stated_units(result)),
        dask="parallelized",
        output_dtypes=[float],
    )
    ours, theirs = (each["return_level"].attrs.get("units") for each in (first, result))
    if ours != theirs:
        if not ours or not theirs:
            raise ValueError(
                "Only some of the levels have units. Set the 'units' attribute of all inputs."
            )
        factor, power = units.factor_by_duration(theirs, ours)
        by_curve = by_curve * factor * seconds**power
    return result.assign({name: result.variables[name] * by_curve for name in LEVELS})


def _model_of(result: xr.Dataset) -> str:
    """By its labels, or else by its attributes. Empty if they do not say."""
    named = result.attrs | {
        name: item.values.item()
        for name, item in result.coords.items()
        if name in _OF_A_MODEL and not item.ndim
    }
    return " ".join(str(named[key]) for key in _OF_A_MODEL if named.get(key))


def _warn_of_siblings(results: Mapping[str, xr.Dataset]) -> None:
    by_path = [_OF_A_RUN.sub("", path).strip("/._") or "/" for path in results]
    by_name = list(filter(None, map(_model_of, results.values())))
    if repeated := sorted(
        {each for names in (by_path, by_name) for each in names if names.count(each) > 1}
    ):
        warnings.warn(
            f"Several runs of {listing(repeated)} each get a vote. For one vote a model, keep one grid, join its runs "
            "along time or along a dimension to pool, and fit again.",
            stacklevel=5,
        )


def side_by_side(results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Along ``DATA_SET``, with the first one's coordinates and attributes, and the methods of all."""
    results = {name: _checked(name, each) for name, each in results.items()}
    are_fits = all(
        "xstablesums_format" in each.attrs and "scaling" in each for each in results.values()
    )
    climates = (coordinates.comparable_labels(each, COVARIATE) for each in results.values())
    if are_fits and len({tuple(sorted(each)) for each in climates}) > 1:
        # Each gives its levels in a climate of its own, as it does without ``at``. That leaves the scalings.
        dropped = [*LEVELS, COVARIATE, PERIOD]
        results = {name: each.drop_vars(dropped, errors="ignore") for name, each in results.items()}
    first, *_ = results.values()
    _warn_of_siblings(results)
    names = estimates(first)
    scaling_priors.check_same_units(
        list(map(scaling_priors.covariate_units, results.values())), "The results"
    )

    parts = []
    for name, result in results.items():
        if estimates(result) != names:
            raise ValueError(
                f"{name!r} holds {listing(estimates(result))}, but the first {listing(names)}. "
                "Call the same method on every model."
            )
        result = _like(first, name, result)
        parts.append(_in_units_of(first, result) if "return_level" in names else result)

    variables: dict[Hashable, xr.Variable] = {}
    for name in [
        *(name + end for name in names for end in ("", *_OF_BOUNDS, *PRIOR_EFFECTS)),
        *_CARRIED,
        *descriptors.COVARIATE_RANGE,
        *OPTIONAL_DESCRIPTORS,
        "question_checksum",
    ]:
        if all(name in part for part in parts):
            own = first.variables[name]
            each = [part.variables[name].set_dims(own.sizes) for part in parts]
            variables[name] = xr.Variable.concat(each, DATA_SET, combine_attrs="drop")
            variables[name].attrs = own.attrs
    dims = {dim for variable in variables.values() for dim in variable.dims}
    bounds = pointed_at(first, "bounds")
    coords = {
        name: item.variable
        for name, item in first.coords.items()
        if (set(item.dims) <= dims or name in bounds)
        and (
            item.ndim
            or name in _QUESTIONS
            or all(
                item.variable.equals(each.coords.variables.get(name)) for each in results.values()
            )
        )
    }
    attrs = first.attrs | {"covariate_units": scaling_priors.covariate_units(first)}
    attrs |= statement.of_parts(*(each.attrs for each in results.values()))
    return xr.Dataset(variables, coords | {DATA_SET: xr.Variable(DATA_SET, list(results))}, attrs)


def along(result: xr.Dataset | xr.DataArray, dim: Hashable | None) -> dict[str, xr.Dataset]:
    """The results that were joined along a dimension, by their labels."""
    if not isinstance(result, xr.Dataset) or "status" not in result:
        raise ValueError(
            "A synthesis needs whole fits or answers. Join those with xr.concat, or put them in a DataTree."
        )
    others = [each for each in result["status"].dims if each not in _QUESTIONS]
    if dim not in others:
        raise ValueError(
            f"Set dim to the dimension of the models: one of {listing(others)}. Or put the models in a DataTree."
        )
    labels = list(map(str, result[dim].values.tolist()))
    if len(set(labels)) < len(labels):
        raise ValueError(
            f"Some label occurs twice along {dim!r}. Give each model one vote, by pooling its members."
        )
    # A join's attributes name its first model alone.
    return {
        label: result.isel({dim: i}).assign_attrs(dict.fromkeys(_OF_A_MODEL, ""))
        for i, label in enumerate(labels)
    }
