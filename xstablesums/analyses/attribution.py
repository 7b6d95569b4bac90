"""How a change in the covariate changed the chance and the size of an event."""

from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import number
from xstablesums.analyses.asking import ask
from xstablesums.analyses.levels import asked_level
from xstablesums.estimator import attribution as estimator
from xstablesums.results import climates, metadata
from xstablesums.results.stored import StoredFit

_ANSWERS = (
    ("probability_ratio", "ratio of the factual to the counterfactual chance", "1"),
    ("intensity_change", "change in intensity from the counterfactual climate", "percent"),
    ("factual_return_period", "factual return period", "year"),
    ("counterfactual_return_period", "counterfactual return period", "year"),
)


def attribution(fit: StoredFit, level: Any, factual: float, counterfactual: float) -> xr.Dataset:
    if not fit.has_covariate:
        raise ValueError("attribution needs a fit with a covariate. Fit again with covariate=.")
    values = {
        name: number(name, value, -np.inf, np.inf)
        for name, value in (("factual", factual), ("counterfactual", counterfactual))
    }
    fit, asked, coords = asked_level(fit, level)
    both = [xr.Variable((), value) for value in values.values()]
    found = ask(estimator.attribution, [fit], [asked, *both], 3 * len(_ANSWERS))

    variables = fit.flags
    variables["caution"] = climates.caution_at(
        fit.dataset.variables, xr.Variable("at", list(values.values()))
    )
    answers: dict[str, xr.Variable] = {}
    for i, (name, long_name, units) in enumerate(_ANSWERS):
        estimate = found[3 * i : 3 * i + 3]
        answers |= metadata.with_bounds(name, estimate, long_name, units, fit.settings.confidence)
    result = fit.derived(answers | variables, "Attribution of an event", coords)
    return result.assign_attrs(values, covariate=fit.arguments["covariate"])
