"""An older fit with the variables of today's format, set so that it answers as it always did.

Joining fits of several formats leaves the newer variables NaN at the older curves, so this goes curve by curve.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xstablesums.estimator import curves, methods
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import is_fitted
from xstablesums.estimator.scaling import Unshrunk
from xstablesums.reading.dates import seasons
from xstablesums.results import descriptors
from xstablesums.results.coordinates import duration_seconds
from xstablesums.results.legacy.old_defaults import OF_FORMAT_1, OF_FORMAT_2
from xstablesums.results.variables import DURATION, declared, is_in_level_units

_DEFAULT = methods.DefaultSums.algorithm
_OF_GRADIENT = ("gradient", "gradient_error", "gradient_correlation", "steepness")
_CAPPED = [number for number, kind in methods.ALGORITHMS.items() if kind.capped_by_longer_seasons]


def _filled(dataset: xr.Dataset, values: Mapping[str, Any]) -> xr.Dataset:
    zeros, added = xr.zeros_like(dataset.variables["status"], float), {}
    for name, value in values.items():
        whole = dataset.variables[name].fillna(value) if name in dataset else zeros + value
        added[name] = declared(name, whole, may_be_nan=name == "season_code")
    return dataset.assign(added)


def _from_format_1(dataset: xr.Dataset, arguments: Mapping[str, Any]) -> xr.Dataset:
    """It stored no algorithm. Of the two stable sums algorithms, only the default had an ``anchor_period``."""
    algorithm: Any = methods.named(arguments["method"])[0].algorithm
    if "anchor_period" in dataset:
        algorithm = xr.where(dataset.variables["anchor_period"].isnull(), algorithm, OF_FORMAT_1)
    values = {
        "algorithm": algorithm,
        "counted_by": int(Counting.STEPS),
        "caution": 0,
        "units_checksum": descriptors.units_code(arguments.get("units")),
    }
    return _filled(dataset, values)


def _season_codes(dataset: xr.Dataset) -> xr.Variable | float:
    """NaN if the fit has lost its label."""
    stated = json.loads(dataset.attrs["season_months"])

    def code(name: str) -> float:
        try:  # joined fits keep the attributes of the first alone
            months = stated[name] if name in stated else seasons.parse(name)[0][0].months
        except ValueError:
            return np.nan
        return descriptors.season_code(name, range(1, 13) if months is None else months)

    if "season" not in dataset.coords:
        return code(*stated) if len(stated) == 1 else np.nan
    labels = dataset.variables["season"]
    return xr.Variable(labels.dims, np.vectorize(code, otypes=[float])(labels.values.astype(str)))


def _with_descriptors(dataset: xr.Dataset, arguments: Mapping[str, Any]) -> xr.Dataset:
    """Formats 1 and 2 kept these in attributes."""
    dataset = _filled(dataset, {"time_step": dataset.attrs.get("time_step_seconds", np.nan)})
    seconds: Any = dataset.variables["time_step"]
    season = _season_codes(dataset)
    if durations := arguments.get("durations"):
        seconds = durations[0]
        if DURATION in dataset.coords:
            labels = dataset[DURATION]
            seconds = xr.Variable(labels.dims, duration_seconds(labels).reshape(labels.shape))
        elif len(durations) > 1:  # the label is lost, so it is not known what the curve is of
            seconds = season = np.nan
    values = {"window_length": seconds}
    if dataset.attrs["xstablesums_format"] <= 2:  # else the attributes are those of a newer part
        values["season_code"] = season
        values["confidence_code"] = descriptors.confidence_code(arguments["confidence"])
    return _filled(dataset, values)


def with_todays_labels(result: xr.Dataset) -> xr.Dataset:
    """Of a fit or an answer. Format 1 did not say what it counts, and format 2 kept its units as they were spelt.

    Before format 4, all depths were as read.
    """
    if result.attrs.get("xstablesums_format") == 1:
        result = result.assign_attrs(counting="steps")
    if "status" in result and "depth_kind" not in result:
        result = _filled(result, {"depth_kind": 0})
    stated = descriptors.stated_units(result) if "units_checksum" in result else None
    as_spelt, usual = descriptors.checksum(stated), descriptors.units_code(stated)
    if "units_checksum" not in result or as_spelt == usual:
        return result
    codes = result.variables["units_checksum"]
    return result.assign(units_checksum=codes.copy(data=codes.where(codes != as_spelt, usual).data))


def _renumbered(dataset: xr.Dataset, prefix: str) -> xr.Variable:
    algorithm = dataset.variables[f"{prefix}algorithm"]
    if f"{prefix}sums_weight" not in dataset:
        return algorithm
    has_no_curve = dataset.variables.get(f"{prefix}curve_rate", xr.Variable((), np.nan)).isnull()
    is_old = (
        (algorithm == _DEFAULT) & has_no_curve & dataset.variables[f"{prefix}sums_weight"].notnull()
    )
    return algorithm.where(~is_old, OF_FORMAT_2)


def _with_own_related_curves(dataset: xr.Dataset) -> xr.Dataset:
    """Format 2 kept one copy of each site's curves, in their own units and whether or not they were fitted."""
    variables = dataset.variables
    factor = variables["relation_factor"].fillna(1)
    changed = {
        str(name): (variable * factor)
        for name, variable in variables.items()
        if str(name).startswith("related_") and is_in_level_units(name)
    }
    status = variables["related_status"].fillna(0)
    changed["related_algorithm"] = _renumbered(dataset, "related_") * is_fitted(status)
    algorithm, relation = variables["algorithm"], variables["relation"]
    takes_ceiling = algorithm.copy(data=np.isin(algorithm.data, _CAPPED))
    changed["relation"] = relation * (takes_ceiling | (relation == curves.FLOOR))
    return dataset.assign(changed).drop_vars("relation_factor")


def _from_format_3(dataset: xr.Dataset) -> xr.Dataset:
    """It kept no unshrunk evidence, no gradient tilted the levels, and annual maxima were fitted apart."""
    likes = dict.fromkeys([*Unshrunk.names(), "least_steepness"], "log_scaling")
    likes |= {f"own_{name}": "own_slope" for name in Unshrunk.names()}
    likes |= dict.fromkeys(["curve_years", "curve_factor_variance"], "gev_shape")
    lacking = {
        name: like for name, like in likes.items() if like in dataset and name not in dataset
    }
    return dataset.assign(
        {name: declared(name, dataset.variables[like] * np.nan) for name, like in lacking.items()}
    )


def upgraded(dataset: xr.Dataset, arguments: Mapping[str, Any]) -> xr.Dataset:
    """A fit that has only curves of today's format passes through, and so does one that is to be refused."""
    version, variables = dataset.attrs["xstablesums_format"], dataset.variables
    if version < 4:
        dataset = _from_format_3(dataset)
        dataset = _filled(dataset, {"depth_kind": 0}) if "status" in dataset else dataset
    # Filling in for an older part makes whole numbers floats.
    is_all_new = (
        version > 2 and "season_code" in variables and variables["season_code"].dtype.kind == "i"
    )
    if is_all_new or "status" not in variables or (version > 1 and "algorithm" not in variables):
        return dataset
    dataset = _with_descriptors(_from_format_1(dataset, arguments), arguments)
    if "log_scaling" in variables:  # all periods scaled alike
        dataset = _filled(dataset, dict.fromkeys(_OF_GRADIENT, np.nan))
    if {"relation", "relation_factor", "related_status", "related_algorithm"} <= variables.keys():
        dataset = _with_own_related_curves(dataset)
    return dataset.assign(algorithm=_renumbered(dataset, ""))


def algorithms_then(dataset: xr.Dataset, numbers: list[int]) -> list[int]:
    """The numbers that these algorithms have in the format of a fit."""
    default = {1: OF_FORMAT_1, 2: OF_FORMAT_2}.get(dataset.attrs["xstablesums_format"], _DEFAULT)
    return [default if number == _DEFAULT else number for number in numbers]


def algorithms_of(fit: xr.Dataset, arguments: Mapping[str, Any]) -> list[int]:
    """Those that the arguments of a fit lead to. Regions that a mapping omits get the default."""
    named = methods.named(arguments["method"])
    if "predictors" in arguments:
        return [named[-1].smooth_algorithm]
    if arguments.get("per_region"):
        return [named[-1].regional_algorithm]
    tunings = [arguments.get(name, "auto") for name in ("k", "tail_index")]
    if not any(isinstance(each, dict) for each in tunings):
        named = named[-1:] if tunings == ["auto", "auto"] else named[:1]
    return algorithms_then(fit, [each.algorithm for each in named])


def was_screened(result: xr.Dataset) -> bool:
    """Whether its cautions were looked for. Format 1 had none."""
    return result.attrs.get("xstablesums_format") != 1


def is_reproducible(fit: xr.Dataset) -> bool:
    """Whether a new fit of its rain has its parameters."""
    return fit.attrs["xstablesums_format"] > 2
