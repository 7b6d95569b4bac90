"""Checking the numbers that users give."""

import math
from numbers import Real
from typing import Any


def number(
    name: str, value: Any, lowest: float, highest: float, *, whole: bool = False, words: str = ""
) -> Any:
    """The value as a Python number, or an error that says what is allowed. ``words`` names the other choices."""
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    numeric = isinstance(plain, Real) and not isinstance(plain, bool)
    in_range = numeric and lowest <= plain <= highest and math.isfinite(plain)
    if in_range and not (whole and plain % 1):
        return int(plain) if whole else float(plain)
    kind = "a whole number" if whole else "a number"
    span = f"from {lowest:.10g} to {highest:.10g}"
    if highest == math.inf:
        span = f"of at least {lowest:.10g}"
    raise ValueError(f"{name} must be {words}{kind} {span}, not {value!r}.")
