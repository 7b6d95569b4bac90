"""From the text of cells to amounts of rain."""

import re
from collections.abc import Sequence

import numpy as np

from xstablesums.reading.gauges.table import Column

_MISSING_WORDS = re.compile(
    r"|na|n/a|n\.a\.|#n/a|#nv|<na>|nan|null|none|m|missing|nd|[-–—]+|\?|\.|\*+|/+", re.IGNORECASE
)
_MISSING_NUMBERS = re.compile(r"-9+(\.9+)?|9{4,}(\.9+)?|999\.9+|-?3276[78]")
# Some services use these for a missing value, but they can also be rain.
_DOUBTFUL_NUMBERS = (99.9, 99.99, 999.0)
_TRACE = re.compile(r"t|tr\.?|trace|< ?0[.,]\d+", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", re.IGNORECASE | re.ASCII)
_MISSING_CURE = "Correct it, or add it to missing (--missing) if it means no reading."


def is_blank(text: str) -> bool:
    return bool(_MISSING_WORDS.fullmatch(text))


def is_reading(text: str) -> bool:
    """Whether a cell is meant as an amount, even a mistyped one."""
    return bool(re.match(r"[-+−.,']?\d", text) or _TRACE.fullmatch(text))


def number(text: str, decimal: str) -> float:
    """NaN unless the text is a number with this decimal mark."""
    other_mark = "," if decimal == "." else "."
    plain = text.replace(decimal, ".").replace("−", "-")
    return float(plain) if other_mark not in text and _NUMBER.fullmatch(plain) else np.nan


def decimal_mark(columns: list[Column]) -> str:
    """The mark that most cells use. The cells that use the other are then reported."""
    uses = dict.fromkeys(".,", 0)
    for mark in uses:
        for column in columns:
            is_marked = [mark in text and number(text, mark) >= 0 for text in column.texts]
            uses[mark] += int(np.sum(np.array(is_marked)[column.codes]))
    mark = max(uses, key=uses.__getitem__)

    thousands = re.compile(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}")
    marked = [text for column in columns for text in column.texts if number(text, mark) >= 0]
    if all(thousands.fullmatch(text) for text in marked if mark in text):
        for column in columns:
            column.refuse(
                np.array([bool(thousands.fullmatch(text)) for text in column.texts]),
                "may have decimals or thousands. Set decimal to '.' or ','.",
            )
    return mark


def rain(column: Column, decimal: str, missing: Sequence[str]) -> np.ndarray:
    """Each row's amount: NaN for a missing code, and 0 for a trace."""
    values = np.array([number(text, decimal) for text in column.texts])
    is_trace = np.array([bool(_TRACE.fullmatch(text)) for text in column.texts])
    is_missing = np.array([is_missing_code(text, missing) for text in column.texts])
    values[is_trace] = 0.0
    values[is_missing] = np.nan

    column.refuse(
        np.isnan(values) & ~is_missing,
        f"is not a number with the decimal mark {decimal!r}. {_MISSING_CURE}",
    )
    column.refuse(values < 0, f"is negative, which rain cannot be. {_MISSING_CURE}")
    if not missing:
        _refuse_doubtful_codes(column, values)
    return values[column.codes]


def is_missing_code(text: str, missing: Sequence[str]) -> bool:
    value = _either_number(text)
    is_usual = is_blank(text) or bool(_MISSING_NUMBERS.fullmatch(f"{value:.12g}"))
    return is_usual or any(text == code or value == _either_number(code) for code in missing)


def _either_number(text: str) -> float:
    """A code may keep its point in a table of decimal commas."""
    return number(text, "," if "," in text else ".")


def _refuse_doubtful_codes(column: Column, values: np.ndarray) -> None:
    is_doubtful = np.isin(values, _DOUBTFUL_NUMBERS)
    largest_other = np.nanmax(values[~is_doubtful], initial=0)
    column.refuse(
        is_doubtful & (values > 2 * largest_other),
        "is far above the rest, and may be a code for no reading. "
        "If so, add it to missing (--missing). If it is rain, set missing to 'NA'.",
    )
    if largest_other > 0 and not np.any(values == 0):
        column.refuse(
            np.isin(column.texts, ["-", "–", "—", "."]),
            "may mean dry, as the column has no zeros. Write 0, or add it to missing (--missing).",
        )
