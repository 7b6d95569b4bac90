"""The notes that go with a table: the record, the units, and the advice for each flag."""

import json
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._version import __version__
from xstablesums.estimator.flags import ADVICE, CAUTION_ADVICE
from xstablesums.reading.dates.time_axis import DAY
from xstablesums.results import descriptors
from xstablesums.tables import contents, words

_QUOTED_ATTRS = (
    "method_statement",
    "references",
    "source",
    "source_id",
    "experiment_id",
    "sites",
    "levels",
    "covariate",
    "models",
    "weights",
    "adjusted_by",
    "observations",
    "reference",
    "factual",
    "counterfactual",
)
COUNTING_MEANINGS = {
    "steps": "one time step exceeds the T-year level every T years on average",
    "storms": "one storm exceeds the T-year level every T years on average",
    "years": "the maximum of a year or season exceeds the T-year level with a chance of 1/T",
}


class FlagCount(NamedTuple):
    """A status or caution, with the number of cases that have it."""

    name: str
    cases: int
    advice: str


def statuses(result: xr.Dataset) -> list[FlagCount]:
    """Count each reason for a missing answer that occurs."""
    codes = _codes(result, "status")
    return [
        FlagCount(words.status_word(status), cases, advice)
        for status, advice in ADVICE.items()
        if (cases := int(np.count_nonzero(codes == status)))
    ]


def cautions(result: xr.Dataset) -> list[FlagCount]:
    """Count each caution that occurs."""
    codes = _codes(result, "caution")
    return [
        FlagCount(words.caution_words(caution), cases, advice)
        for caution, advice in CAUTION_ADVICE.items()
        if (cases := int(np.count_nonzero(codes & caution)))
    ]


def _codes(result: xr.Dataset, name: str) -> np.ndarray:
    return result[name].fillna(0).values.astype(int) if name in result else np.zeros(0, int)


def years_of_data(result: xr.Dataset) -> str:
    """Give the range of the record lengths, without gaps, at the sites that have levels. It is empty if unknown."""
    years = np.zeros(0)
    if {"n_obs", "steps_per_year", "status"} <= result.variables.keys():
        years = (result["n_obs"] / result["steps_per_year"]).where(result["status"] == 0).values
    elif "own_years" in result:
        years = result["own_years"].values
    if not (present := years[years > 0]).size:
        return ""
    fewest, most = f"{present.min():.0f}", f"{present.max():.0f}"
    return most if fewest == most else f"{fewest} to {most}"


def about_record(result: xr.Dataset) -> dict[str, str]:
    """Describe the record that was fitted. Results derived from a fit keep little of this."""
    settings = contents.fit_arguments(result)
    about = {}
    if years := settings.get("years"):
        about["years"] = f"{min(years)} to {max(years)}"
    if present := years_of_data(result):
        about["years of data"] = present
    seasons = np.atleast_1d(settings.get("season", []))
    if "season" not in result.coords and len(seasons) == 1:
        months_of = json.loads(result.attrs.get("season_months", "{}"))
        about["season"] = words.season(str(seasons[0]), months_of.get(seasons[0], ()))
    if steps := descriptors.time_steps(result):
        about["time step"] = " ".join(words.duration_words(steps))
    if descriptors.values_of(result, "depth_kind") == [1]:
        about["depths"] = "of a sliding window, with the allowance for fixed readings"
    elif settings.get("durations") and steps == [DAY]:
        about["daily readings"] = (
            "these are depths of fixed days; sliding 24-hour depths are about 13% higher"
        )
    if settings.get("covariate"):
        about["scaled with"] = str(settings["covariate"])
    is_smooth = {"median_left_out_error", "borrowed"} <= result.keys()
    if is_smooth and result["borrowed"].notnull().any():
        error, share = (
            float(result[name].compute().median()) for name in ("median_left_out_error", "borrowed")
        )
        about["smoothing"] = (
            f"a gauge's at-site 50-year level typically lies {error:.0f}% "
            "from the leave-one-out prediction of the others"
        )
        if share < 1:  # it is 1 at places without a record
            about["smoothing"] += f"; borrowing from them takes away {share:.0%} of its variance"
    return about


def quoted(result: xr.Dataset, name: str) -> str:
    """Write an attribute. The weights stand in the order of the models."""
    value = result.attrs[name]
    if name == "weights" and not isinstance(value, str):
        return ", ".join(map(words.short_number, np.atleast_1d(value)))
    return str(value)


def notes(result: xr.Dataset) -> list[str]:
    """Give the notes of a CSV table, one line each."""
    lines = [f"{result.attrs.get('title', 'Result')} (xstablesums {__version__})"]
    lines += [f"{name}: {quoted(result, name)}" for name in _QUOTED_ATTRS if name in result.attrs]
    lines += [f"{name}: {text}" for name, text in about_record(result).items()]
    for name in [
        *contents.question_labels(result),
        *contents.answers(result),
        *contents.diagnostics(result),
    ]:
        attrs = result[name].attrs
        if attrs.get("units"):
            lines.append(f"{name}: {attrs.get('long_name', name)} [{attrs['units']}]")
    if counting := contents.counting(result):
        lines.append(f"counting by {counting}: {COUNTING_MEANINGS[counting]}")
    lines += [f"status {each.name}: {each.advice}" for each in statuses(result)]
    lines += [f"caution {each.name}: {each.advice}" for each in cautions(result)]
    return lines
