"""How the result at hand was made, and its limits, in paragraphs for a client."""

import numpy as np
import xarray as xr

from xstablesums.estimator.flags import Caution
from xstablesums.reading.dates.time_axis import DAY
from xstablesums.reading.durations import as_words
from xstablesums.report import shown_sites
from xstablesums.results import descriptors
from xstablesums.results.restating import used_algorithms
from xstablesums.results.statement import STATEMENT
from xstablesums.results.variables import COVARIATE, PERIOD
from xstablesums.tables import contents

# The longest return period, in years, that is taken to lie within any record; by judgement.
_WITHIN_RECORD = 10
_FEW_MODELS = 3  # their spread has at most two degrees of freedom

_ANSWERS = {
    "future_return_period": (
        "The ratio is the later return level over that of the reference, so 1.2 means 20% more rain. The future "
        "return period is how often the reference's level is then exceeded."
    ),
    "probability_ratio": (
        "The probability ratio says how many times as likely the event is in the factual climate as in the "
        "counterfactual one. It shows an association with the covariate, and does not prove a cause."
    ),
    "ratio": "The ratio is the model's return level over the observed one.",
    PERIOD: "The return period is that at which the fitted curve reaches the event's level.",
}


def is_interpolated(result: xr.Dataset) -> bool:
    return "interpolation to other places" in str(result.attrs.get("history", ""))


def _algorithms(result: xr.Dataset) -> list[str]:
    return used_algorithms(result) if "xstablesums_format" in result.attrs else []


def _paragraph(*sentences: tuple[object, str]) -> str:
    """Join the sentences that apply. Each comes after its condition."""
    return " ".join(text for applies, text in sentences if applies)


def _of_fit(result: xr.Dataset) -> str:
    used, arguments = _algorithms(result), contents.fit_arguments(result)
    durations, prior = arguments.get("durations") or (), arguments.get("scaling_prior")
    is_kriged = any(name.startswith("smooth") for name in used)
    is_apart = not any(
        name.startswith(("default", "smooth", "joint", "regional_yearly")) for name in used
    )
    return _paragraph(
        (True, result.attrs[STATEMENT]),
        (
            contents.is_regional(result),
            "The confidence intervals take the years as the independent units, since sites share their storms.",
        ),
        (
            durations and descriptors.time_steps(result),
            "The rain of each duration is summed in a window that slides one time step at a time.",
        ),
        (
            durations and used == ["default"],
            "Neighbouring durations borrow from one another, which evens out their curves.",
        ),
        (
            is_apart and len(durations) > 1,
            "Each duration is fitted alone, and a depth or bound below that of a shorter one is raised to it.",
        ),
        (
            "log_scaling" in result and contents.is_regional(result) and not prior,
            "A region's trend comes from its records alone, free of priors.",
        ),
        (
            is_interpolated(result),
            "The places of this report were interpolated from those sites, and their confidence intervals widen "
            "away from them."
            if is_kriged
            else "Each place of this report has the levels of the grid cell that holds it.",
        ),
    )


def _has_covariate(synthesis: xr.Dataset) -> bool:
    return COVARIATE in synthesis.coords or COVARIATE in synthesis.attrs or "scaling" in synthesis


def _undoes_priors(synthesis: xr.Dataset) -> bool:
    """Not so for a change between two fits, or if the fits or the synthesis, which then has no median, are old."""
    is_new = f"{shown_sites.main_estimate(synthesis)}_median" in synthesis
    needs_refit = (synthesis["caution"].fillna(0).astype(int) & Caution.NEEDS_REFIT.value).any()
    return is_new and not needs_refit and ("ratio" not in synthesis or _has_covariate(synthesis))


def _of_adjustment(result: xr.Dataset) -> str:
    by = result.attrs["adjusted_by"]
    is_factor = "factor" in by
    return _paragraph(
        (
            is_factor,
            "The levels of a fit are multiplied by a given factor, which is taken to have no error.",
        ),
        (
            not is_factor,
            "The levels of a fit are multiplied by a change in return levels, period by period, which is taken to "
            "hold at its sites. The confidence intervals hold the errors of both.",
        ),
        (
            by == "Synthesis",
            "The change is a synthesis of models, and its error is the range where one more model would lie.",
        ),
    )


def _of_synthesis(result: xr.Dataset) -> str:
    has_range = (result["n_models"] > 1).any()
    votes = "the weight that is listed above" if "weights" in result.attrs else "one vote"
    return _paragraph(
        (
            True,
            f"This is a synthesis of several results. Each model has {votes}, and the estimate is their mean on a log "
            "scale, with its confidence interval.",
        ),
        (
            _undoes_priors(result) and _has_covariate(result),
            "It combines the models' evidence on the trend free of priors, and shrinks only their mean, as far as "
            "that is noise.",
        ),
        (
            _undoes_priors(result),
            "All fits lean on one prior for the shape of their curves, so its error counts as shared and does not "
            "average out.",
        ),
        (
            has_range,
            "The range is where one more model would lie, and the real world is best taken as such a one.",
        ),
        (
            has_range and "agreement" in result,
            "Models agree if their change has the sign of the mean.",
        ),
        ("weights" in result.attrs, "The median and all shares of the models are weighted too."),
        (
            "robustness" in result,
            "As in the IPCC's sixth report, a signal is robust if at least 66% of the models show a change beyond "
            "their variability, here their sampling error, and at least 80% agree on its sign. With less agreement, "
            "such signals conflict.",
        ),
        (
            "observations" in result.attrs,
            "The observations are combined apart, and then joined with the models by their precision.",
        ),
    )


def method(result: xr.Dataset) -> str:
    references = result.attrs.get("references", "").replace("\n", " ")
    cited = [f"References: {references}"] if references and STATEMENT in result.attrs else []
    if "xstablesums_format" in result.attrs:
        return " ".join([_of_fit(result), *cited])
    said = [_of_synthesis(result)] if "n_models" in result else []
    said += [_of_adjustment(result)] if "adjusted_by" in result.attrs else []
    said += [text for name, text in _ANSWERS.items() if name in contents.estimates(result)][:1]
    unknown = "The fits behind it have their own methods, which it does not record."
    return " ".join([*said, result.attrs.get(STATEMENT, unknown), *cited])


def _of_readings(result: xr.Dataset) -> str:
    """Warn of fixed readings, if a duration is a single time step. docs/design-rainfall.md explains the 13%."""
    steps, lengths = descriptors.time_steps(result), descriptors.values_of(result, "window_length")
    is_sliding = descriptors.values_of(result, "depth_kind") == [1]
    if "return_level" not in result or is_sliding or len(steps) != 1 or steps[0] not in lengths:
        return ""
    if steps[0] == DAY:
        return "A day runs between fixed readings. The wettest 24 hours hold about 13% more, which is not added here."
    step = as_words(steps[0])
    return f"Rain was read at fixed steps of {step}, and the wettest {step} between any two moments hold more."


def _of_intervals(result: xr.Dataset, is_smooth: bool) -> str:
    if "n_models" in result:
        error = "Any other error" if _undoes_priors(result) else "An error"
        return f"{error} that all the models share is in neither the confidence interval nor the range."
    if not any(descriptors.values_of(result, "confidence_code")):
        return "No confidence intervals were computed, so the numbers are far less sure than they look."
    covered = "sampling error" + " and the error of kriging" * is_smooth
    return (
        f"The confidence intervals cover {covered}, but not a gauge's undercatch or a model's bias."
    )


def limits(result: xr.Dataset) -> str:
    used = _algorithms(result)
    is_smooth = any(name.startswith("smooth") for name in used)
    # A smooth fit may have been interpolated from gauges to a grid.
    are_cells = (
        not is_smooth if is_interpolated(result) else len(shown_sites.position_dims(result)) > 1
    )
    readings = _of_readings(result)
    return _paragraph(
        (True, _of_intervals(result, is_smooth)),
        (
            "n_models" in result and int(result["n_models"].max()) <= _FEW_MODELS,
            "With so few models, their spread is poorly known.",
        ),
        (
            PERIOD in result.coords and np.max(result[PERIOD].values) > _WITHIN_RECORD,
            "Levels of periods longer than the record are extrapolated.",
        ),
        (  # as measured in docs/accuracy.md
            {"default", "smooth_stable_sums", "regional_stable_sums"} & set(used),
            "Where the tail is far heavier than that of most rain, 50-year levels can be up to 25% low.",
        ),
        (
            "log_scaling" in result,
            "The trend is an association: whatever else changed over the record, such as the gauge, is credited to it.",
        ),
        (
            used and "log_scaling" not in result,
            "The climate is taken as unchanging, so there is no allowance for future warming.",
        ),
        (
            contents.is_regional(result),
            "A region's levels are those of no one site, nor of the rain averaged over its area.",
        ),
        (is_smooth, "A ridge or a coast that no site or predictor shows is smoothed over."),
        (
            contents.counting(result) == "steps",
            "Return periods count time steps, so a storm of two steps counts twice. The levels can exceed those of "
            "design standards, which count years.",
        ),
        (readings, readings),
        (
            are_cells and "return_level" in result and "xstablesums_format" in result.attrs,
            "The rain of a grid cell is a mean over its area, and less extreme than that at a point.",
        ),
    )
