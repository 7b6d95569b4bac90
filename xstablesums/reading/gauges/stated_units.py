"""The units that a column's heading states plainly."""

import re

from xstablesums._messages import listing
from xstablesums.reading.gauges.table import Column

_DEPTHS = {"mm": "mm", "cm": "cm", "in": "inch", "inch": "inch", "inches": "inch"}
_PERIODS = {"h": "h", "hr": "h", "hour": "h", "d": "day", "day": "day"}
_UNITS = rf"(?P<depth>{'|'.join(_DEPTHS)})(( ?/ ?|[_ ]per[_ ]|_)(?P<period>{'|'.join(_PERIODS)}))?"
_BRACKETED = re.compile(rf"\s*[(\[] ?{_UNITS} ?[)\]]$", re.IGNORECASE)
# Without brackets, "in" may be a plain word and "MM" part of a station's code.
_SUFFIX = re.compile(rf"(^|[_ ]+)(?!in$){_UNITS}$")
_SCALED = re.compile(r"0[.,_]0?1|1/10|[x*×] ?10|10 ?th|tenth|hundredth|zehntel|dixi", re.IGNORECASE)


def without_units(name: str) -> str:
    return _BRACKETED.sub("", name) or name


def of_columns(columns: list[Column]) -> str | None:
    """The units, if every column states them. Columns that disagree are an error."""
    stated = [_of_heading(column.name, column.note) for column in columns]
    distinct = sorted(set(filter(None, stated)))
    if len(distinct) > 1:
        raise ValueError(
            f"The columns differ in their units: {listing(distinct)}. "
            "Set variable to columns that share theirs."
        )
    return stated[0] if all(stated) else None


def of_any(columns: list[Column]) -> str | None:
    """The units of the first column that states them."""
    return next(filter(None, (_of_heading(column.name, column.note) for column in columns)), None)


def _of_heading(name: str, note: str) -> str | None:
    if _SCALED.search(f"{name} {note}"):
        return None
    found = (
        _BRACKETED.search(name)
        or _SUFFIX.search(name)
        or re.fullmatch(rf"[(\[]?{_UNITS}[)\]]?", note, re.IGNORECASE)
    )
    if not found:
        return None
    depth = _DEPTHS[found["depth"].lower()]
    return f"{depth}/{_PERIODS[found['period'].lower()]}" if found["period"] else depth
