"""Parsing the text of cells as numbers, with either decimal mark."""

import re
from collections.abc import Sequence

import numpy as np

from xstablesums.gauges.sheets.text_table import Column

_MISSING_WORDS = re.compile(
    r"|na|n/a|n\.a\.|#n/a|#nv|<na>|nan|null|none|m|missing|nd|[-–—]+|\?|\.|\*+|/+", re.IGNORECASE
)
_MISSING_NUMBERS = re.compile(r"-9+(\.9+)?|9{4,}(\.9+)?|999\.9+|-?3276[78]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", re.IGNORECASE | re.ASCII)


def is_blank(text: str) -> bool:
    return bool(_MISSING_WORDS.fullmatch(text))


def starts_as_number(text: str) -> bool:
    """Whether a cell is meant as a number, even a mistyped one."""
    return bool(re.match(r"[-+−.,']?\d", text))


def number(text: str, decimal: str | None = None) -> float:
    """The number that the text holds, or NaN. Without ``decimal``, it may have either decimal mark."""
    has_other_mark = decimal and ("," if decimal == "." else ".") in text
    plain = text.replace(",", ".").replace("−", "-")
    return float(plain) if not has_other_mark and _NUMBER.fullmatch(plain) else np.nan


def is_among(text: str, codes: Sequence[str]) -> bool:
    """Whether the text is one of the codes, as text or as a number with either decimal mark."""
    return any(text == code or number(text) == number(code) for code in codes)


def is_usual_missing_code(text: str) -> bool:
    return is_blank(text) or bool(_MISSING_NUMBERS.fullmatch(f"{number(text):.12g}"))


def decimal_mark(columns: list[Column], may_have_thousands: bool) -> str:
    """The decimal mark that most cells use. It is an error if that may as well separate thousands."""
    uses = dict.fromkeys(".,", 0)
    for column in columns:
        counts = np.bincount(column.codes)
        for mark in uses:
            is_marked = [mark in text and number(text, mark) >= 0 for text in column.texts]
            uses[mark] += int(counts[is_marked].sum())
    mark = max(uses, key=uses.__getitem__)

    thousands = rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}"
    marked = [text for column in columns for text in column.texts if number(text, mark) >= 0]
    if may_have_thousands and all(re.fullmatch(thousands, text) for text in marked if mark in text):
        for column in columns:
            column.refuse(
                column.matches(thousands),
                f"may have a decimal mark or a separator of thousands. Set decimal to {mark!r} if it is the former, "
                "or else remove the separators.",
            )
    return mark
