"""How a change in the covariate changed the chance and the size of an event."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import number
from xstablesums.analyses.asking import ask, ask_prior_effects
from xstablesums.analyses.levels import asked_level
from xstablesums.estimator.questions import prior_effects, probability_ratio
from xstablesums.results import metadata
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import PERIOD

_ANSWERS = (
    ("probability_ratio", "ratio of the factual to the counterfactual chance", "1"),
    ("intensity_change", "change in intensity from the counterfactual climate", "percent"),
    ("factual_return_period", "factual return period", "year"),
    ("counterfactual_return_period", "counterfactual return period", "year"),
)


def attribution(
    fit: StoredFit,
    level: Any,
    factual: float | None,
    counterfactual: float | None,
    return_period: Any = None,
) -> xr.Dataset:
    if (level is None) == (return_period is None):
        raise ValueError("Give the event either as a level or as a return_period.")
    if not fit.has_covariate:
        raise ValueError("attribution needs a fit with a covariate. Fit again with covariate=.")
    values = {
        name: number(name, value, -np.inf, np.inf)
        for name, value in (("factual", factual), ("counterfactual", counterfactual))
    }
    if level is None:
        question: Any = probability_ratio.of_period
        asked = fit.periods(return_period)
        asked = asked if np.ndim(return_period) else asked[0]
        coords: dict[Hashable, Any] = {PERIOD: asked}
    else:
        question = probability_ratio.of_level
        fit, asked, coords = asked_level(fit, level)
    both = [xr.Variable((), value) for value in values.values()]
    found = ask(question, [fit], [asked, *both], 3 * len(_ANSWERS))

    variables = fit.flags_for(found[6], None if level is None else asked)
    variables["caution"] = fit.caution_at(xr.Variable("at", list(values.values())))
    answers: dict[str, xr.Variable] = {}
    for i, (name, long_name, units) in enumerate(_ANSWERS):
        estimate = found[3 * i : 3 * i + 3]
        answers |= metadata.with_bounds(name, estimate, long_name, units, fit.settings.confidence)
    effects = partial(prior_effects.of_attribution, level is None)
    answers |= ask_prior_effects(
        effects, fit, [found[6], found[9], *both], *(name for name, *_ in _ANSWERS)
    )
    rise = values["factual"] - values["counterfactual"]
    result = fit.derived(
        answers | variables, "Attribution of an event", coords, f"attribution to {rise:.6g}"
    )
    return result.assign_attrs(values, covariate=fit.arguments["covariate"])
