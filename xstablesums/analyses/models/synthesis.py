"""One answer from those of many models, and of any observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from xstablesums._checks import listing, number
from xstablesums._compile import Booleans, Floats
from xstablesums.analyses.models import doubts
from xstablesums.analyses.models.alignment import DATA_SET, side_by_side
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.curves import LONGEST_PERIOD
from xstablesums.estimator.flags import Caution, Status, is_fitted
from xstablesums.estimator.questions import meta_analysis
from xstablesums.estimator.questions.prior_effects import PriorEffects
from xstablesums.results import descriptors, metadata
from xstablesums.results.stored import is_extrapolated
from xstablesums.results.variables import (
    COVARIATE,
    OF_SYNTHESIS,
    PRIOR_EFFECTS,
    declared,
    described,
    estimates,
)

_CHANGES = ("ratio", "probability_ratio", "scaling")  # the first that is there gives the agreement
_IN_PERCENT = ("scaling", "intensity_change")
_MUST_AGREE = {"season_code": "seasons", "window_length": "durations", "counted_by": "countings"}
_KEPT_ATTRS = (
    "references",
    "method_statement",
    "counting",
    "season_months",
    "reference",
    "factual",
    "counterfactual",
    "covariate",
    "covariate_units",
)
_SIDES = ("", "_lower", "_upper")

WeightsLike = Mapping[Any, float] | xr.DataArray


def _logs(name: str, values: Floats) -> Floats:
    if name in _IN_PERCENT:
        return np.log1p(values / 100)
    return np.log(
        values if name == "return_level" else np.clip(values, 1 / LONGEST_PERIOD, LONGEST_PERIOD)
    )


def _check_alike(present: Booleans, traits: Mapping[str, Floats]) -> None:
    for what, values in traits.items():
        known = np.where(present, values, np.nan)
        if what == "kinds of depth":
            descriptors.warn_of_mixed_depths(np.moveaxis(known, -1, 0))
        elif (np.fmin.reduce(known, axis=-1) < np.fmax.reduce(known, axis=-1)).any():
            raise ValueError(
                f"The results have different {what}. Fit the same variable of every model, with the same arguments."
            )


@dataclass(frozen=True)
class _Combiner:
    """Runs on blocks of one estimate, with the data sets last."""

    name: str
    is_observed: Booleans
    confidence: float
    traits: list[str]  # in words

    def __call__(self, weights: Floats, code: Floats, *columns: Floats) -> tuple[Floats, ...]:
        """The variables of ``OF_SYNTHESIS``, the median and the range, and three numbers for the whole and a side."""
        (value, lower, upper), effects, traits = columns[:3], columns[3:7], columns[7:]
        _check_alike(np.isfinite(value), dict(zip(self.traits, traits, strict=True)))
        with np.errstate(all="ignore"):
            logs, is_model = _logs(self.name, value), ~self.is_observed
            errors = np.abs(_logs(self.name, np.array([lower, upper])) - logs)
            errors /= special.ndtri(0.5 + code / descriptors.CONFIDENCE_CODES / 2)
            is_open = np.isin([lower, upper], (0, np.inf)) & (self.name not in _IN_PERCENT)
            # An open bound says nothing of the error's size, so the other one counts for it.
            variances = np.nan_to_num(np.where(is_open, errors[::-1], errors)) ** 2
            known = PriorEffects(*map(np.nan_to_num, effects))
            whole = models = meta_analysis.of_models(
                logs, variances, self.confidence, weights, known
            )
            sides = []
            if self.is_observed.any():
                observed = np.where(is_model, np.nan, logs)
                seen = meta_analysis.of_observations(
                    observed, variances, self.confidence, known.shared_error
                )
                whole = meta_analysis.joined(models, seen)
                is_unbounded = is_open[..., ~is_model].all(axis=-1)
                sides = [models, seen._replace(margin=np.where(is_unbounded, np.inf, seen.margin))]
            below, above = models.prediction_margin
            found = [models.median, models.mean - below, models.mean + above]
            for each in (whole, *sides):
                found += [each.mean, each.mean - each.margin[0], each.mean + each.margin[1]]
            back = 100 * np.expm1(found) if self.name in _IN_PERCENT else np.exp(found)
            if self.name.endswith("period"):  # an annual probability is at most 1
                counted_by = np.fmax.reduce(traits[self.traits.index("countings")], axis=-1)
                back = np.maximum(back, counted_by == Counting.YEARS)
            count = (np.isfinite(logs) & (weights > 0)).sum(axis=-1).astype(float)
            robustness = meta_analysis.robustness(logs, variances, weights)
            return count, meta_analysis.agreement(logs, weights), robustness, *back


def _across(function: Any, inputs: Sequence[xr.Variable], count: int) -> Any:
    if any(each.chunks is not None for each in inputs):
        whole = [xr.DataArray(each).chunk({DATA_SET: -1}) for each in inputs]
        inputs = [each.variable for each in xr.unify_chunks(*whole)]
    return xr.apply_ufunc(
        function,
        *inputs,
        input_core_dims=[[DATA_SET]] * len(inputs),
        output_core_dims=[[]] * count,
        dask="parallelized",
        output_dtypes=[float] * count,
        keep_attrs=False,
    )


def _flags(status: Floats, caution: Floats, *carried: Floats) -> tuple[Floats, ...]:
    """Good where any is; the cautions that half of those have; and what their curves are of."""
    status = np.nan_to_num(status, nan=Status.NO_DATA)
    is_good, codes = status == Status.GOOD, np.nan_to_num(caution).astype(int)
    common = Caution.DAMAGED_MODEL.value * doubts.has_damage(status, codes * is_good).astype(float)
    for bit in set(Caution) - {Caution.UNCERTAIN_SCALING}:  # the mean of many mends that one
        count = ((codes & bit.value > 0) & is_good).sum(axis=-1)
        common += bit.value * ((count > 0) & (2 * count >= is_good.sum(axis=-1)))
    return status.min(axis=-1), common, *(np.fmax.reduce(each, axis=-1) for each in carried)


def _observed(names: list[str], observations: str | Sequence[str]) -> Booleans:
    """A path names all the nodes below it too."""
    is_observed = np.zeros(len(names), bool)
    for given in [observations] if isinstance(observations, str) else observations:
        path = str(given).strip("/")
        if not any(chosen := [name == path or name.startswith(f"{path}/") for name in names]):
            raise ValueError(
                f"observations names {given!r}, which is no result. Choose from {listing(names)}."
            )
        is_observed |= chosen
    if len(names) < 2 or is_observed.all():
        raise ValueError(
            f"A synthesis needs two models, or one and some observations, but there is only {listing(names)}. "
            "Add more, or read that result by itself."
        )
    return is_observed


def _weights(names: list[str], is_observed: Booleans, given: WeightsLike | None) -> xr.Variable:
    """0 for the observations, which are combined apart."""
    if given is None:
        return xr.Variable(DATA_SET, 1.0 * ~is_observed)
    by_name = given.to_series() if isinstance(given, xr.DataArray) and given.ndim == 1 else given
    if not hasattr(by_name, "items"):
        raise TypeError(
            "weights must map each model's name to a number, or be a DataArray along those names."
        )
    known = {str(name).strip("/"): weight for name, weight in by_name.items()}
    models = np.array(names)[~is_observed].tolist()
    if lacking := [name for name in models if name not in known]:
        raise ValueError(
            f"weights lacks {listing(lacking)}. Give every model a weight, which may be 0."
        )
    weights = np.zeros(len(names))
    weights[~is_observed] = [
        number(f"The weight of {name!r}", known[name], 0, np.inf) for name in models
    ]
    if not weights.any():
        raise ValueError("All weights are 0. Give at least one model a positive weight.")
    return xr.Variable(DATA_SET, weights)


def _at_their_levels(stack: xr.Dataset, weights: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    """The weights and cautions, with a model left out at the levels that it never comes near, unless all are."""
    variables, bit = stack.variables, Caution.EXTRAPOLATED.value
    caution = variables["caution"].fillna(0).astype("int32")
    if COVARIATE not in stack.coords:
        return weights, caution
    is_far = is_extrapolated(variables, variables[COVARIATE].to_base_variable())
    is_near = ~is_far & (weights > 0) & is_fitted(variables["status"])
    is_left_out = is_far & (weights > 0) & is_near.any(DATA_SET)
    still_far = (is_far & ~is_left_out).any([COVARIATE] if COVARIATE in is_far.dims else [])
    still_far = still_far | is_extrapolated(variables, stack.attrs.get("reference", np.nan))
    caution = caution.where(variables["covariate_min"].isnull(), caution & ~bit | still_far * bit)
    return weights * ~is_left_out, caution


def _combined(
    stack: xr.Dataset, name: str, is_observed: Booleans, weights: xr.Variable, confidence: float
) -> dict[str, xr.Variable]:
    # Sliding days hold more than fixed ones, but they change alike.
    traits = _MUST_AGREE | {
        "precipitation_part": "variables, such as convective rain or snow beside the total",
        "covariate_units_checksum": "units of the covariate",
        "has_bounds": "confidences, and some have no bounds",
    }
    if name == "return_level":
        all_slide = (stack.variables["depth_kind"] == 1).all(DATA_SET)
        stack = stack.assign(time_step=stack.variables["time_step"].where(~all_slide))
        traits |= {"time_step": "time steps", "depth_kind": "kinds of depth"}
    if "question_checksum" in stack:
        traits["question_checksum"] = "questions, references or climates"
    stack = stack.assign(
        precipitation_part=stack.variables["precipitation_part"].fillna(0),  # older fits lack it
        has_bounds=stack.variables["confidence_code"] > 0,
    )
    own = stack.variables[name]
    columns = ["confidence_code", *(name + end for end in (*_SIDES, *PRIOR_EFFECTS)), *traits]
    inputs = [weights, *(stack.variables[each] for each in columns)]
    combiner = _Combiner(name, is_observed, confidence, list(traits.values()))
    answers = _across(combiner, inputs, 15 if is_observed.any() else 9)
    counts, (median, *found) = answers[:3], (each.transpose(*own.dims[1:]) for each in answers[3:])

    meant, units = own.attrs.get("long_name", name), own.attrs.get("units")
    parts = {name: f"{meant}, mean of the models"}
    if is_observed.any():
        parts = {
            name: f"{meant}, synthesis",
            f"{name}_models": parts[name],
            f"{name}_observed": f"{meant}, observed",
        }
    variables: dict[str, xr.Variable] = {}
    for i, (part, long_name) in enumerate(parts.items()):
        variables |= metadata.with_bounds(
            part, found[2 + 3 * i : 5 + 3 * i], long_name, units, confidence
        )
    ranges = metadata.with_bounds(
        f"{name}_range", [own, *found[:2]], f"{meant} of one more model", units, confidence
    )
    del ranges[f"{name}_range"]
    variables[name].attrs |= {
        key: own.attrs[key]
        for key in ("counting", "standard_name", "cell_methods")
        if key in own.attrs
    }
    median.attrs = described(f"{meant}, median of the models", units)
    names = list(OF_SYNTHESIS)[: None if name in _CHANGES else 1]
    about = {
        key: declared(key, each.transpose(*median.dims))
        for key, each in zip(names, counts, strict=False)
    }
    return variables | ranges | {f"{name}_median": median} | about


def of_stack(
    stack: xr.Dataset, observations: str | Sequence[str], weights: WeightsLike | None = None
) -> xr.Dataset:
    names = stack[DATA_SET].values.tolist()
    is_observed = _observed(names, observations)
    bounds = [each.attrs for each in stack.data_vars.values() if "confidence_level" in each.attrs]
    confidence = float(bounds[0]["confidence_level"]) if bounds else 0.95

    votes = _weights(names, is_observed, weights)
    has_say = (votes > 0) | xr.Variable(DATA_SET, is_observed)
    by_level, caution = _at_their_levels(stack, votes)
    variables: dict[str, xr.Variable] = {}
    for name in estimates(stack):
        own_votes = votes if name == "scaling" else by_level
        for key, variable in _combined(stack, name, is_observed, own_votes, confidence).items():
            variables.setdefault(key, variable)
        lacks_shift = (
            stack.variables[f"{name}_shift"].isnull()
            & stack.variables[name].notnull()
            & (votes > 0)
        )
        inputs = [
            own_votes,
            *(stack.variables[name + end] for end in ("_checksum", *_SIDES)),
            *(stack.variables[each].where(has_say) for each in descriptors.COVARIATE_RANGE),
        ]
        is_unlike, is_unsound = _across(
            partial(doubts.of_estimate, name, _logs, is_observed), inputs, 2
        )
        for bit, is_raised in [
            (Caution.NEEDS_REFIT, lacks_shift),
            (Caution.SINGLE_MODEL, (variables["n_models"] == 1) & ~is_observed.any()),
            (Caution.UNLIKE_MODELS, is_unlike > 0),
            (Caution.DOUBTFUL_BOUNDS, is_unsound > 0),
        ]:
            asked = [dim for dim in is_raised.dims if dim not in caution.dims[1:]]
            caution = caution | is_raised.any(asked) * bit.value
    flagged = {
        name: stack.variables[name]
        for name in ["status", "caution", *_MUST_AGREE, "time_step", "depth_kind"]
    }
    # A model without weight has no say in the flags either.
    flagged["status"] = flagged["status"].where(has_say)
    found = _across(_flags, list((flagged | {"caution": caution}).values()), len(flagged))
    variables |= {name: declared(name, each) for name, each in zip(flagged, found, strict=True)}
    level_units = stack["return_level"].attrs.get("units") if "return_level" in stack else None
    variables |= descriptors.of_answers(variables["status"], level_units, confidence)

    attrs = metadata.global_attrs(
        "Synthesis",
        f"synthesis of {len(names)} results",
        {"history": stack.attrs.get("history", "")},
    )
    attrs |= {key: stack.attrs[key] for key in _KEPT_ATTRS if key in stack.attrs}
    attrs["models"] = ", ".join(np.array(names)[~is_observed])
    if weights is not None:
        attrs["weights"] = votes.values[~is_observed]
    if is_observed.any():
        attrs["observations"] = ", ".join(np.array(names)[is_observed])
    coords = stack.drop_dims(DATA_SET).coords.variables
    return metadata.labelled(variables, coords, stack["status"], attrs)


def synthesis(
    results: Mapping[str, xr.Dataset],
    observations: str | Sequence[str],
    weights: WeightsLike | None = None,
) -> xr.Dataset:
    _observed(list(results), observations)
    return of_stack(side_by_side(results), observations, weights)
