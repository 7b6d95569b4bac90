"""The design tables of a report: durations and seasons down, return periods across, and rounded numbers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.cf import units
from xstablesums.estimator.series.annual import YEARS
from xstablesums.reading.durations import as_words
from xstablesums.report import shown_sites, wording
from xstablesums.results import descriptors
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.tables import contents, frame, words

MOST_PERIODS = 8  # what fits across a printed page
MOST_ROWS = 120  # a few printed pages
# Significant digits, by judgement: more would feign a precision that no return level has.
_MOST_DIGITS = 3
_FEWEST_DIGITS = 2
_SECONDS = "seconds of the duration"
_SIGNED = ("scaling", "intensity_change")
_SIDES = {"_models": "models", "_observed": "observations", "": "synthesis"}

_TableRow = dict[Any, Any]


class Cell(NamedTuple):
    estimate: str
    interval: str
    notes: list[str]


class Row(NamedTuple):
    labels: list[str]
    cells: list[Cell]
    flags: str


class Design(NamedTuple):
    caption: str
    label_heads: list[str]
    heads: list[str]
    rows: list[Row]
    omitted: int  # rows beyond MOST_ROWS


class _ScaledEstimate(NamedTuple):
    """An estimate, perhaps in other units than its own."""

    name: str
    caption: str
    factor: float = 1.0
    power: int = 0  # of the duration's seconds, by which it is multiplied too


def evenly(count: int, most: int) -> list[int]:
    """Choose at most ``most`` evenly spaced positions, including the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def of_site(result: xr.Dataset) -> list[Design]:
    table = _table(result)
    # If an event was given by its return period, a table of that period would only repeat it.
    known = "factual_return_period" if PERIOD in result.coords else None
    names = [name for name in contents.estimates(result) if name != known]
    return [_design(result, table, each) for name in names for each in _forms(result, name)]


def of_network(result: xr.Dataset) -> Design | None:
    """List every station at the duration nearest to a day and the last climate, if they are few enough."""
    sizes, count = shown_sites.site_sizes(result), shown_sites.site_count(result)
    seasons = result.sizes.get("season", 1)
    if len(sizes) != 1 or count <= shown_sites.MOST_SITES or count * seasons > MOST_ROWS:
        return None
    narrowed = result.isel(shown_sites.usual_question(result), missing_dims="ignore")
    table = _table(narrowed)
    table["site"] = np.repeat(shown_sites.names(result), len(table) // count)
    scaled = _forms(narrowed, shown_sites.main_estimate(result))[0]
    return _design(narrowed, table, scaled, by_site=True)


def _table(result: xr.Dataset) -> pd.DataFrame:
    """Give the plain table, unrounded, since rounding twice could move the last digit."""
    if PERIOD in result.dims:
        result = result.isel({PERIOD: evenly(result.sizes[PERIOD], MOST_PERIODS)})
    table = frame.table(result, digits=17)
    sizes = {dim: result.sizes[dim] for dim in contents.row_dims(result)}
    seconds, steps = (
        result.variables[name].set_dims(sizes).values.ravel()
        for name in ("window_length", "time_step")
    )
    table[_SECONDS] = seconds
    known = [as_words(*pair) if pair[0] > 0 else None for pair in zip(seconds, steps, strict=True)]
    if DURATION in table:
        table[DURATION] = [new or old for new, old in zip(known, table[DURATION], strict=True)]
    elif any(known):
        table[DURATION] = [each or "unknown" for each in known]
    return table


def is_rain(its_units: str | None) -> bool:
    try:
        return bool(its_units and units.factor_by_duration(its_units, "mm"))
    except ValueError:
        return False


def _forms(result: xr.Dataset, name: str) -> list[_ScaledEstimate]:
    """Levels come in their own units, and as depths and intensities where those are other numbers."""
    if name != "return_level":
        return [_ScaledEstimate(name, wording.estimate(result, name))]
    given = result[name].attrs.get("units")
    if given is None or not is_rain(given):
        return [_ScaledEstimate(name, f"Return level in {given or 'unknown units'}")]
    others = [
        (each, *units.factor_by_duration(given, each))
        for each in words.depth_and_intensity_units(given)
    ]
    seconds = np.array(descriptors.values_of(result, "window_length"))
    kinds = ("Depth", "Mean intensity")
    forms, caption = [], f"{kinds[units.is_rate(given)]} in {given}"
    for kind, (other, factor, power) in zip(kinds, others, strict=True):
        if seconds.size and not np.allclose(factor * seconds**power, 1):
            forms.append(_ScaledEstimate(name, f"{kind} in {other}", factor, power))
        elif seconds.size and kind == kinds[0]:  # mm/day of one day is better known as its depth
            caption = f"{kind} in {other}"
    return [_ScaledEstimate(name, caption), *forms]


def _design(
    result: xr.Dataset, table: pd.DataFrame, scaled: _ScaledEstimate, by_site: bool = False
) -> Design:
    name = scaled.name
    by_period = PERIOD in result.coords and (PERIOD in result[name].dims or name != "scaling")
    # A scaling is the same in every climate.
    asked = [
        each
        for each in contents.QUESTIONS
        if each in table and each != PERIOD and (each, name) != (COVARIATE, "scaling")
    ]
    asked += [name for name in YEARS if by_site and name in table]
    labels = ["site"] * by_site + asked
    rows_of: dict[tuple, dict[Any, _TableRow]] = {}
    each_site = len(table) // shown_sites.site_count(result)
    for i, record in enumerate(table.to_dict("records")):
        key = (i // each_site, *(wording.label(each, record[each]) for each in labels))
        rows_of.setdefault(key, {})[record[PERIOD] if by_period else None] = record

    has_sides = f"{name}_observed" in table and not by_site
    rows = [
        Row(
            [*key[1:], *[side] * has_sides],
            [_cell(record, scaled, part) for record in group.values()],
            "" if has_sides and part else _flags(list(group.values())),
        )
        for key, group in rows_of.items()
        for part, side in (_SIDES.items() if has_sides else [("", "")])
    ]
    if len(rows) > 1 and rows[0].flags and len({row.flags for row in rows}) == 1:
        said_once = rows[0]._replace(flags=f"{rows[0].flags}, in every row")
        rows = [said_once, *(row._replace(flags="") for row in rows[1:])]
    periods = next(iter(rows_of.values()))
    return Design(
        scaled.caption,
        [shown_sites.noun(result)] * by_site
        + [wording.head(result, each) for each in asked]
        + ["from"] * has_sides,
        [words.years(each) if by_period else "estimate" for each in periods],
        rows[:MOST_ROWS],
        max(len(rows) - MOST_ROWS, 0),
    )


def _flags(records: list[_TableRow]) -> str:
    raised = [flag for each in records for flag in (each["status"], *each["caution"].split())]
    flags = [flag for flag in dict.fromkeys(raised) if flag not in ("good", words.NO_CAUTION)]
    return ", ".join(flags)


def _cell(record: _TableRow, scaled: _ScaledEstimate, part: str) -> Cell:
    name = scaled.name
    factor = scaled.factor * record[_SECONDS] ** scaled.power

    def written(bounded: str, centre: str = part) -> tuple[str, str]:
        bounds = (record.get(f"{name}{bounded}_{side}", math.nan) for side in ("lower", "upper"))
        estimate, lower, upper = (factor * each for each in (record[f"{name}{centre}"], *bounds))
        return rounded(estimate, lower, upper, signed=name in _SIGNED, whole=name == "return_level")

    notes = []
    # The range and the agreement are those of the models alone.
    is_of_models = part == ("_models" if f"{name}_models" in record else "")
    if is_of_models and (spread := written("_range")[1]):
        notes.append(f"range {spread}")
        if f"{name}_median" in record:
            notes.append(f"median {written(part, '_median')[0]}")
        if name in ("ratio", "probability_ratio", "scaling") and record.get("agreement", -1) >= 0:
            notes.append(f"{record['agreement']:.0%} of {record['n_models']:.0f} agree")
            if (robustness := record.get("robustness", "no_answer")) != "no_answer":
                notes.append(robustness.replace("_", " "))
        else:
            notes.append(f"{record['n_models']:.0f} models")
    return Cell(*written(part), notes)


def _place(value: float, digits: int) -> int:
    """Give the power of ten of the last of so many significant digits."""
    return math.floor(math.log10(abs(value))) - digits + 1 if value else 0


def _text(value: float, place: int, rounding: Callable[[float], int]) -> str:
    if not math.isfinite(value):
        return "?" if math.isnan(value) else "∞" if value > 0 else "−∞"
    # The inner rounding keeps 0.3 / 0.1 from counting as under 3.
    count = rounding(round(value / 10.0**place, 6))
    return f"{count * 10.0**place:.{max(-place, 0)}f}".replace("-", "−")


def rounded(
    estimate: float, lower: float, upper: float, signed: bool = False, whole: bool = False
) -> tuple[str, str]:
    """Write an estimate and its interval to the second digit of the width, but at most the estimate's third.

    Bounds are rounded outwards, so that the interval never looks narrower than it is.
    What is not ``signed`` keeps two significant digits too, and what is ``whole`` is never rounded to tens.
    """
    if math.isnan(estimate):
        return ("–", "")
    width = upper - lower
    if math.isfinite(width + estimate) and width > 0:
        by_width = max(_place(width, _FEWEST_DIGITS), _place(estimate or width, _MOST_DIGITS))
    elif math.isfinite(estimate):
        by_width = _place(estimate, _FEWEST_DIGITS if math.isinf(width) else _MOST_DIGITS)
    else:  # each bound then has its own two digits
        by_width = 0 if signed else 9

    def text(value: float, rounding: Callable[[float], int]) -> str:
        place = min(by_width, 0) if whole else by_width
        if math.isfinite(value) and not signed:
            place = min(place, _place(value, _FEWEST_DIGITS))
        return _text(value, place, rounding)

    if math.isnan(lower) and math.isnan(upper):
        return (text(estimate, round), "")
    return (text(estimate, round), f"{text(lower, math.floor)} to {text(upper, math.ceil)}")
