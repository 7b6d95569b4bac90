"""A result as a pandas frame, with one row for each site and question."""

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.cf.names import as_text
from xstablesums.cf.stacking import without_multiindex
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import OF_THE_QUESTION, Status
from xstablesums.estimator.series.annual import YEARS
from xstablesums.results import descriptors, statement
from xstablesums.results.coordinates import are_durations, duration_seconds
from xstablesums.results.restating import restated
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.tables import contents, words

MAX_ROWS = 1_000_000  # a spreadsheet holds 1,048,576, and drops the rest
# Significant digits, by judgement.
_DIGITS = 4  # no return level is known better
_DIAGNOSTIC_DIGITS = 2

_Columns = dict[str, xr.Variable]


def table(result: xr.Dataset | xr.DataArray, digits: int = _DIGITS) -> pd.DataFrame:
    """Lay a result out as a table. Of a lazy result, only the variables in the table are computed."""
    dataset = _checked(result)
    sizes = checked_sizes(dataset)
    dataset = restated(_needed(dataset).compute())
    # A table states the units, which must still be true.
    is_fit = "xstablesums_format" in dataset.attrs and "units_checksum" in dataset
    if is_fit and descriptors.stated_units(dataset) and not descriptors.is_intact(dataset):
        raise ValueError(descriptors.UNKNOWN_UNITS)

    ours = (
        _questions(dataset)
        | _answers(dataset, digits)
        | _common_settings(dataset)
        | _differing_settings(dataset)
        | _flags(dataset)
        | _differing_years(dataset)
        | _rounded(dataset, contents.diagnostics(dataset), _DIAGNOSTIC_DIGITS)
    )
    sites = {
        f"input_{name}" if name in ours else name: labels
        for name, labels in _sites(dataset).items()
    }
    found = pd.DataFrame(
        {name: column.set_dims(sizes).values.ravel() for name, column in (sites | ours).items()}
    )
    found.attrs = statement.of_parts(dataset.attrs)
    return found


def of_scores(scores: xr.Dataset) -> pd.DataFrame:
    """Lay out what ``cross_validate`` gives."""
    names = [str(name) for name in scores.data_vars if name != "status"]
    status = {"status": _converted(words.status_word, scores["status"])}
    columns = _sites(scores.drop_vars(names)) | _questions(scores.assign(status=scores["loss"]))
    columns |= _rounded(scores, names, _DIGITS) | status
    sizes = scores["loss"].sizes
    return pd.DataFrame(
        {name: each.set_dims(sizes).values.ravel() for name, each in columns.items()}
    )


def _checked(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "values")
    if not contents.estimates(result):
        raise ValueError(
            "There is nothing to put in a table. Use a fit, or what its return_level, rarity, change or "
            "attribution gives, or a joint result."
        )
    return without_multiindex(result)


def checked_sizes(result: xr.Dataset) -> dict[Hashable, int]:
    """Give the sizes of the rows' dimensions. Nothing is computed, so a command can refuse before it fits."""
    sizes = {dim: result.sizes[dim] for dim in contents.row_dims(result)}
    if (count := math.prod(sizes.values())) > MAX_ROWS:
        raise ValueError(
            f"The table would have {count:,} rows, and the limit is {MAX_ROWS:,}. "
            "Select fewer sites or periods, or keep the result as NetCDF."
        )
    return sizes


def _needed(result: xr.Dataset) -> xr.Dataset:
    kept = {
        *contents.site_labels(result),
        *contents.question_labels(result),
        *contents.answers(result),
        *contents.flags(result),
        *contents.diagnostics(result),
        *descriptors.CARRIED,
        *YEARS,
        *("algorithm", "region_size", "k"),  # for the method statement
    }
    return result.drop_vars([name for name in result.variables if name not in kept])


def _converted(
    convert: Callable[[Any], Any], array: xr.DataArray, dtype: type = object
) -> xr.Variable:
    """Apply a function to the values, calling it only once for each distinct one."""
    distinct, where = np.unique(array.values, return_inverse=True)
    converted: np.ndarray = np.array([convert(value) for value in distinct], dtype)
    return xr.Variable(array.dims, converted[where.ravel()].reshape(array.shape))


def _rounded(result: xr.Dataset, names: list[str], digits: int) -> _Columns:
    return {
        name: _converted(lambda value: float(f"{value:.{digits}g}"), result[name], float)
        for name in names
    }


def _answers(result: xr.Dataset, digits: int) -> _Columns:
    columns = _rounded(result, contents.answers(result), digits)
    if "robustness" in columns:
        columns["robustness"] = _converted(words.robustness_word, result["robustness"])
    return columns


def _labels(array: xr.DataArray) -> xr.Variable:
    if array.dtype.kind == "f":
        # By way of text, or 43.1 in single precision would become 43.099998.
        return _converted(lambda value: float(words.plain_number(value)), array, float)
    return xr.Variable(array.dims, as_text(array.values))


def _sites(result: xr.Dataset) -> _Columns:
    labels = {str(name): _labels(result[name]) for name in contents.site_labels(result)}

    def is_named(dim: Hashable) -> bool:
        along = [each.values for each in labels.values() if each.dims == (dim,)]
        return dim in result.coords or any(pd.Index(values).is_unique for values in along)

    positions = {
        str(dim): xr.Variable(dim, np.arange(result.sizes[dim]))
        for dim in contents.row_dims(result)
        if not is_named(dim)
    }
    return positions | labels


def _durations(seconds: xr.Variable, result: xr.Dataset) -> xr.Variable:
    """Write each duration as suits the time step of its own row, which can differ in joined fits."""

    def written(steps: list[float]) -> xr.Variable:
        known = pd.unique(seconds.values[np.isfinite(seconds.values)]).tolist()
        word_of = dict(zip(known, words.duration_words(known, steps), strict=True))
        return _converted(word_of.get, xr.DataArray(seconds))

    steps = descriptors.time_steps(result)
    found = written(steps)
    for step in steps if len(steps) > 1 else ():
        found = xr.where(result.variables["time_step"] == step, written([step]), found)
    return found


def _questions(result: xr.Dataset) -> _Columns:
    columns = {name: _labels(result[name]) for name in contents.question_labels(result)}
    if "season" in columns and result["season"].dtype.kind in "SUOT":
        columns["season"] = _converted(words.season, xr.DataArray(columns["season"]))
    if PERIOD in columns and result[PERIOD].dtype.kind == "f":
        rounded = _converted(lambda value: float(words.period(value)), result[PERIOD], float)
        if np.unique(rounded).size == np.unique(columns[PERIOD]).size:  # rows must stay distinct
            columns[PERIOD] = rounded
    if DURATION in columns and are_durations(result[DURATION]):
        seconds = duration_seconds(result[DURATION]).reshape(result[DURATION].shape)
        columns[DURATION] = _durations(xr.Variable(result[DURATION].dims, seconds), result)
    return columns


def _common_settings(result: xr.Dataset) -> _Columns:
    """Put the units, confidence level and counting on every row, so that they survive sorting and joining."""
    settings: dict[str, Any] = {}
    asked = [name for name in ("level", COVARIATE) if name in result.coords]
    for name in [*contents.estimates(result), *asked]:
        units = result[name].attrs.get("units")
        if name == "return_level":
            settings["units"] = units or "unknown"
        elif units and units != "1":
            settings[f"{name}_units"] = units
    for name in contents.answers(result):
        if "confidence_level" in result[name].attrs:
            settings["confidence"] = float(result[name].attrs["confidence_level"])
    if counting := contents.counting(result):
        settings["counting"] = counting
    return {name: xr.Variable((), value) for name, value in settings.items()}


def _unless_missing(convert: Callable[[float], Any], value: float) -> Any:
    return None if np.isnan(value) else convert(value)


def _differing_settings(result: xr.Dataset) -> _Columns:
    """Give a column for each setting in which joined fits differ."""
    units = (
        descriptors.units_by_code(descriptors.stated_units(result))
        if descriptors.is_intact(result)
        else {}
    )

    def is_mixed(name: str) -> bool:
        # Fits of maxima and without dates have no durations to state.
        is_optional = name in ("window_length", "time_step", "depth_kind")
        unknown = not is_optional and descriptors.is_partly_unknown(result, name)
        return len(descriptors.values_of(result, name)) > 1 or (unknown and bool(units))

    in_words: dict[str, tuple[str, Callable[[float], Any]]] = {
        "season": ("season_code", lambda code: descriptors.season_of(code)[0]),
        "time_step": ("time_step", lambda seconds: words.duration_words([seconds])[0]),
        "units": ("units_checksum", lambda code: units[code] or "unknown"),
        "confidence": ("confidence_code", lambda code: code / descriptors.CONFIDENCE_CODES or None),
        "depths": ("depth_kind", lambda code: "sliding" if code else "as read"),
        "counting": ("counted_by", lambda code: Counting(int(code)).word),
    }
    if "return_level" not in result:
        del in_words["units"]
    columns = {
        column: _converted(partial(_unless_missing, convert), result[name])
        for column, (name, convert) in in_words.items()
        if column not in result.coords and is_mixed(name)
    }
    if DURATION not in result.coords and is_mixed("window_length"):
        columns[DURATION] = _durations(result.variables["window_length"], result)
    return columns


def _differing_years(result: xr.Dataset) -> _Columns:
    """Give the first and the last year of each row, unless all rows share them."""
    if all(len(descriptors.values_of(result, name)) < 2 for name in YEARS):
        return {}
    return {name: _converted(partial(_unless_missing, int), result[name]) for name in YEARS}


def _flags(result: xr.Dataset) -> _Columns:
    if "status" in result:  # a site may lack only some of its answers
        status, answer = result["status"], result[contents.estimates(result)[0]]
        result = result.assign(
            status=status.where(
                ~(status.isin(OF_THE_QUESTION) & answer.notnull()), Status.GOOD.value
            )
        )
    in_words = {"status": words.status_word, "caution": words.caution_words}
    return {name: _converted(in_words[name], result[name]) for name in contents.flags(result)}
