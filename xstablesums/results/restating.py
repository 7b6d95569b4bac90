"""Bringing a result's attributes into line with its curves, after it was joined and perhaps selected from."""

import json
import re
from typing import Any

import xarray as xr

from xstablesums.estimator import methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import is_fitted
from xstablesums.results import descriptors, formats, statement
from xstablesums.results.legacy.upgrade import algorithms_of, with_todays_labels
from xstablesums.results.variables import COVARIATE, is_in_level_units

Arguments = dict[str, Any]


def _units(result: xr.Dataset, arguments: Arguments) -> None:
    stated, codes = (
        descriptors.stated_units(result),
        descriptors.values_of(result, "units_checksum"),
    )
    if len(codes) != 1 or descriptors.units_by_code(stated)[codes[0]] == stated:
        return
    arguments["units"] = result["units_checksum"].attrs["of_units"] = descriptors.KNOWN_UNITS[
        codes[0]
    ]
    for name, variable in result.data_vars.items():
        if is_in_level_units(name) and variable.attrs.get("units") == stated:
            variable.attrs["units"] = arguments["units"]
            variable.attrs.pop("standard_name", None)
            variable.attrs.pop("cell_methods", None)


def _confidence(result: xr.Dataset, arguments: Arguments) -> None:
    codes = descriptors.values_of(result, "confidence_code")
    if len(codes) != 1 or codes[0] == descriptors.confidence_code(arguments.get("confidence")):
        return
    level = codes[0] / descriptors.CONFIDENCE_CODES
    arguments["confidence"] = level or None
    for variable in result.data_vars.values():
        if level and "confidence_level" in variable.attrs:
            words = re.sub(
                r"[\d.]+%", f"{100 * level:g}%", variable.attrs.get("long_name", ""), count=1
            )
            variable.attrs |= {"confidence_level": level, "long_name": words}


def _counting(result: xr.Dataset, arguments: Arguments) -> None:
    """Where the curves differ in it, the attributes fall silent."""
    countings = [Counting(int(code)) for code in descriptors.values_of(result, "counted_by")]
    if not countings or [each.word for each in countings] == [result.attrs.get("counting")]:
        return
    arguments["counting"] = countings[-1].word  # years come last, and allow the fewest periods
    for attrs in (result.attrs, *(variable.attrs for variable in result.variables.values())):
        if attrs.pop("counting", None):
            if attrs is not result.attrs:  # that one is about the input
                attrs.pop("comment", None)
            attrs |= {"counting": countings[0].word} if len(countings) == 1 else {}


def _season(result: xr.Dataset, arguments: Arguments) -> None:
    stated = json.loads(result.attrs.get("season_months", "{}"))
    named = {descriptors.season_code(*season): season for season in stated.items()}
    if descriptors.is_partly_unknown(result, "season_code"):
        result.attrs["season_months"], arguments["season"] = "{}", []
    elif codes := descriptors.values_of(result, "season_code"):
        months_of = dict(named.get(int(code)) or descriptors.season_of(code) for code in codes)
        result.attrs["season_months"] = json.dumps(months_of)
        if months_of != stated:
            arguments["season"] = list(months_of) if len(codes) > 1 else next(iter(months_of))


def _origin(result: xr.Dataset, arguments: Arguments) -> None:
    years = descriptors.values_of(result, "first_year") + descriptors.values_of(result, "last_year")
    if years:
        stated, span = arguments.get("years") or [], range(int(min(years)), int(max(years)) + 1)
        # Years that the time axis skipped stay out, unless a join has brought in another axis.
        is_on_axis = set(years) <= set(stated)
        arguments["years"] = [year for year in span if year in stated or not is_on_axis]

    numbers = descriptors.values_of(result, "algorithm")
    names = {methods.name_of(number) for number in numbers if number}
    is_as_stated = set(numbers) <= {
        0,
        *(each.algorithm for each in methods.named(arguments.get("method", ""))),
    }
    if len(names) == 1 and not is_as_stated:
        arguments["method"] = names.pop()

    kinds = descriptors.values_of(result, "depth_kind")
    if any(kinds) or (kinds and "sliding" in arguments):
        arguments["sliding"] = all(kinds)

    own = descriptors.covariate_code(arguments.get("covariate"), arguments.get("covariate_units"))
    if set(descriptors.values_of(result, "covariate_checksum")) - {own}:
        arguments |= {"covariate": COVARIATE, "covariate_units": None}
        arguments.pop("covariate_series", None)
        if COVARIATE in result.coords:
            result.variables[COVARIATE].attrs = {"long_name": COVARIATE}


def used_algorithms(fit: xr.Dataset) -> list[str]:
    """Their meanings. If no curve can tell, they are those that the arguments lead to."""
    arguments = json.loads(fit.attrs["xstablesums_settings"])
    if "algorithm" in fit and "status" in fit:  # format 1 cannot tell that of a site without a fit
        fit = fit.assign(algorithm=fit.variables["algorithm"] * is_fitted(fit.variables["status"]))
    of_curves = statement.meanings(descriptors.values_of(fit, "algorithm"))
    return of_curves or statement.meanings(algorithms_of(fit, arguments))


def _method(fit: xr.Dataset) -> None:
    """The arguments are those of a join's first part, so they count only as far as the curves bear them out."""
    arguments, used = json.loads(fit.attrs["xstablesums_settings"]), used_algorithms(fit)
    if sizes := descriptors.values_of(fit, "region_size"):
        arguments["regions"] = max(sizes) > 1
    if (
        "covariate_checksum" in fit
        and descriptors.is_intact(fit)
        and not descriptors.values_of(fit, "covariate_checksum")
    ):
        arguments |= {"covariate": None, "scaling_prior": None}
    elif arguments.get("covariate") and descriptors.is_partly_unknown(fit, "covariate_checksum"):
        arguments["covariate"] += " in some of the joined fits"
    if set(descriptors.values_of(fit, "tuning_checksum")) - {arguments.get("tuning_checksum")}:
        arguments |= dict.fromkeys(["k", "tail_index", "block_length"], "auto")
        arguments |= {"method": None, "scaling_prior": None, "is_joined": True}
    versions = re.findall(r"xstablesums (\S+): fit of", str(fit.attrs.get("history", "")))
    is_current = fit.attrs["xstablesums_format"] == formats.FORMAT
    is_current &= not any(descriptors.values_of(fit, "sums_weight"))  # as in a part of a join
    said = statement.of_fit(used, arguments, "".join(versions[-1:]), is_current)
    if not statement.is_automatic(str(fit.attrs.get("title"))):
        del said["title"]
    fit.attrs |= said


def restated(result: xr.Dataset) -> xr.Dataset:
    """A fit or an answer whose attributes say what its curves have in common. A lazy one is taken at its word."""
    result = with_todays_labels(result).copy()
    is_fit = {"xstablesums_format", "xstablesums_settings"} <= result.attrs.keys()
    if not descriptors.is_intact(result):
        if is_fit and statement.STATEMENT not in result.attrs:
            _method(result)
        return result
    arguments = json.loads(result.attrs.get("xstablesums_settings", "{}"))
    for restate in (_confidence, _counting, _season, _origin, _units):
        restate(result, arguments)
    if "xstablesums_settings" in result.attrs:
        result.attrs["xstablesums_settings"] = json.dumps(arguments)
    if is_fit:
        _method(result)
    return result
