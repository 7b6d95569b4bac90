"""The units that a table states for its rain, and how they are reconciled with those that the user gives."""

import math
import re
import unicodedata
import warnings

import numpy as np

from xstablesums._checks import listing
from xstablesums.cf import units
from xstablesums.files.opening import reconcile_units
from xstablesums.gauges.sheets import numbers, vocabulary
from xstablesums.gauges.sheets.text_table import Column, Table, first_called

_DEPTHS = {
    "mm": r"mm|millimet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "inch": r"inch(?:es)?|in",
}
_FRACTIONS = {
    "0.1": r"0[.,_]1|1/10|tenths?(?: of)?(?: an?)?|10ths?(?: of)?|zehntel",
    "0.01": r"0[.,_]01|1/100|hundredths?(?: of)?(?: an)?",
}
_PERIODS = {"h": r"hour|hr|h", "day": r"day|d"}
_INVERSE = r"(?:\^?[-−]1|⁻¹)"
_UNITS = (
    rf"((?P<fraction>{'|'.join(_FRACTIONS.values())})[ _]?)?(?P<depth>{'|'.join(_DEPTHS.values())})"
    rf"(( ?/ ?|[_ ]per[_ ]|_|[ .·](?=\w+{_INVERSE}))(?P<period>{'|'.join(_PERIODS.values())})({_INVERSE})?)?"
)
_BRACKETED = re.compile(rf"\s*[(\[] ?(in )?{_UNITS} ?[)\]]$", re.IGNORECASE)
# Without brackets, "in" may be a plain word and "MM" part of a station's code.
_SUFFIX = re.compile(rf"(^|[_ ]+)(?!in$){_UNITS}$")
_ALONE = re.compile(rf"[(\[]?{_UNITS}[)\]]?", re.IGNORECASE)
_IN_SENTENCE = re.compile(rf"([(\[]|\bin |units?\W+){_UNITS}(?![\w/]| \w)", re.IGNORECASE)
# Not the start of another rate, nor the unit of a number such as the gauge's height.
_IN_TITLE = re.compile(
    rf"([(\[]|\bin |units?\W+|, (?=inches|millim)){_UNITS}"
    rf"(?![\w/]| per |[ .·]\w+{_INVERSE}|[)\]]?[ \t:=,;]+\d+(\.\d+)?\W*$)",
    re.IGNORECASE | re.MULTILINE,
)
# In a title, "in" is a unit only as "(in)".
_DEPTHS_IN_TITLE = (_DEPTHS["mm"], _DEPTHS["cm"], r"inch(?:es)?|(?-i:(?<=\()in(?=\)))")
_FACTOR = re.compile(r"scal(e|ing)|factor|divide|multipl", re.IGNORECASE)
_OF_ALL_VALUES = re.compile(r"(all )?(values|amounts|depths|totals|data|intensit\w+)( .*)?")
_SCALED = re.compile(r"0[.,_]0?1|1/10|[x*×] ?10|10 ?th|tenth|hundredth|zehntel|dixi", re.IGNORECASE)

# The whole unit, and how many of the fraction make one.
WHOLE_UNITS = {"0.1 mm": ("mm", 10), "0.01 inch": ("inch", 100)}
# The range of a wet day's mean in millimetres, outside the driest and wettest places. By judgement.
LIKELY_WET_DAY = (1.5, 25)
_LOWEST_CODE = 999  # numbers from here on may be codes for no reading, such as 999.9


def without_units(name: str) -> str:
    return _BRACKETED.sub("", name) or name


def of_columns(columns: list[Column], table: Table) -> list[str | None]:
    """The units that each column states, or None. Columns that disagree are an error."""
    unit_column = first_called(table.columns, vocabulary.UNITS)
    if (
        unit_column
        and len(unit_column.sample) > 1
        and all(map(_ALONE.fullmatch, unit_column.sample))
    ):
        raise ValueError(
            f"The rows differ in their units: {listing(unit_column.sample)}. Convert them to one."
        )
    of_rows = unit_column.sample if unit_column and len(unit_column.sample) == 1 else []
    lines, of_title = table.preamble.splitlines(), _of_title(table.preamble)
    stated = [_of_column(column, of_rows, lines, of_title) for column in columns]
    distinct = sorted(set(filter(None, stated)))
    if len(distinct) > 1:
        raise ValueError(
            f"The columns differ in their units: {listing(distinct)}. "
            "Set variable to columns that share theirs."
        )
    return stated


def of_heading(name: str) -> str | None:
    return _canonical(_BRACKETED.search(name) or _SUFFIX.search(name), name)


def _of_column(
    column: Column, of_rows: list[str], preamble: list[str], of_title: str | None
) -> str | None:
    """The units from a column's heading, the header's other rows, a column of units, or the preamble."""
    notes = [*column.notes.values(), *of_rows]
    heading = " ".join([column.name, *notes])
    name = unicodedata.normalize("NFKC", column.name)
    found = [_BRACKETED.search(name), _SUFFIX.search(name)]
    found += [_ALONE.fullmatch(note) or _BRACKETED.search(note) for note in notes]
    if any(found) or _SCALED.search(heading):
        return _canonical(next(filter(None, found), None), heading)
    about = rf"[\W\d]*({re.escape(column.name)}(?!\w)|units?\b)"
    lines = (line for line in preamble if re.match(about, line, re.IGNORECASE))
    of_lines = (_canonical(_IN_SENTENCE.search(line), line) for line in lines)
    return next(filter(None, of_lines), None) or unless_converted(
        None if vocabulary.is_called(column.name, vocabulary.OTHER_WEATHER) else of_title, [column]
    )


def _of_title(preamble: str) -> str | None:
    """The units from the lines that speak of the rain or of all values, if those name only one unit."""
    if _FACTOR.search(preamble):
        return None
    title = "\n".join(
        line
        for line in preamble.splitlines()
        if vocabulary.is_called(line, vocabulary.MENTIONS_RAIN, _OF_ALL_VALUES)
    )
    named = [
        each
        for each in _DEPTHS_IN_TITLE
        if re.search(rf"(?<![a-z])({each})\b", title, re.IGNORECASE)
    ]
    stated = {
        _canonical(found, title) for found in _IN_TITLE.finditer(title) if found["depth"] != "IN"
    }
    return stated.pop() if len(named) == len(stated) == 1 else None


def unless_converted(stated: str | None, columns: list[Column]) -> str | None:
    """The stated units, or None for tenths or hundredths with decimals, which a program must have converted."""
    if stated not in WHOLE_UNITS:
        return stated
    amounts = (numbers.number(text) for column in columns for text in column.texts)
    return None if any(0 < amount < _LOWEST_CODE and amount % 1 for amount in amounts) else stated


def _canonical(found: re.Match[str] | None, context: str) -> str | None:
    """The matched units in our own spelling, or None if the context has a factor that was not understood."""
    if found is None or (_SCALED.search(context) and not found["fraction"]):
        return None
    fraction = vocabulary.lookup(found["fraction"] or "", _FRACTIONS) or ""
    depth = f"{fraction} {vocabulary.lookup(found['depth'], _DEPTHS)}".strip()
    return f"{depth}/{vocabulary.lookup(found['period'], _PERIODS)}" if found["period"] else depth


def reconcile(stated: str | None, given: str, step: float | None) -> str:
    """Check the given units against the stated ones. For steps of one day, "mm" and "mm/day" agree."""
    one_is_rate = stated and step and units.is_rate(stated) != units.is_rate(given)
    if one_is_rate and math.isclose(units.factor(stated, given, step), 1):
        return given
    return reconcile_units(stated, given)


def reconcile_inferred(
    inferred: str | None, given: str, rain: np.ndarray, step: float | None
) -> str:
    """Like ``reconcile``, but units inferred from the digits yield to given ones that make the daily rain likely."""
    try:
        return reconcile(inferred, given, step)
    except ValueError:
        wet_day = (
            units.factor(given, "mm", step) * np.mean(rain[rain > 0]) if np.any(rain > 0) else 0
        )
        if step == 86400 and LIKELY_WET_DAY[0] < wet_day < LIKELY_WET_DAY[1]:
            warnings.warn(
                f"The numbers are written as the service writes {inferred!r}, but are taken as {given!r}. "
                "Unless you have converted them, leave out the input's units (--input-units).",
                stacklevel=2,
            )
            return given
        raise
