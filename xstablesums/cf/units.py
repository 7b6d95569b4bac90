"""Conversion between the units that rain comes in."""

import itertools
import math
import warnings
from typing import Any

from xstablesums.cf.unit_spellings import for_pint


def _parse(text: str) -> Any:
    """The units as a pint quantity, also in spellings that pint does not know."""
    # Imported on use: building the registry takes longer than a small fit.
    with warnings.catch_warnings(action="ignore"):
        from cf_xarray.units import units as registry

    scale, plain = for_pint(text)
    try:
        return registry.Quantity(scale, plain)
    except Exception as error:  # pint's parser raises many kinds
        raise ValueError(
            f"Cannot read the units {text!r}. Write them as 'mm/day' or 'kg m-2 s-1'."
        ) from error


def is_rate(text: str) -> bool:
    return "[time]" in _parse(text).dimensionality


def standard_name(text: str) -> str:
    """CF's name for precipitation in these units."""
    if "[mass]" in _parse(text).dimensionality:
        return "precipitation_flux" if is_rate(text) else "precipitation_amount"
    return "lwe_precipitation_rate" if is_rate(text) else "lwe_thickness_of_precipitation_amount"


def factor(source: str | None, target: str, step: float | None) -> float:
    """What values are multiplied by. A mass counts as liquid water, and a depth as the amount of one step."""
    if source == target:
        return 1.0
    if not source:
        raise ValueError(
            f"Cannot convert to {target!r}: the data have no units. Set their 'units' attribute."
        )
    have, want = _parse(source), _parse(target)
    water_density = _parse("kg m-3") * 1000
    step_length = _parse("s") * (step or 1.0)
    # A rate that lost its minus sign, as in "kg m-2 s", must not be divided by the step.
    is_amount_or_rate = dict(have.dimensionality).get("[time]", 0) in (0, -1)
    if is_amount_or_rate and "[temperature]" not in have.dimensionality:
        # Density turns a mass into a depth, and the step a rate into an amount. Try each both ways.
        for density_power, step_power in itertools.product((0, -1, 1), repeat=2):
            candidate = have * water_density**density_power * step_length**step_power
            if candidate.dimensionality != want.dimensionality:
                continue
            if step_power and step is None:
                raise ValueError(
                    f"Converting {source!r} to {target!r} needs the time over which the rain fell. "
                    "Give every step with its date, or leave units out."
                )
            return float(candidate.to(want.units).magnitude / want.magnitude)
    raise ValueError(
        f"Cannot convert the units {source!r} to {target!r}. Check the variable, or leave units out."
    )


def factor_by_duration(source: str, target: str) -> tuple[float, int]:
    """A factor and a power: values are multiplied by the factor, and by their duration in seconds to that power."""
    try:
        return factor(source, target, None), 0
    except ValueError:  # it takes the duration, or the next call says what else is wrong
        return factor(source, target, 1.0), 1 if is_rate(source) else -1


def is_intensity(text: str | None) -> bool:
    """Like ``is_rate``, but units that are missing or cannot be read count as a depth."""
    try:
        return bool(text) and is_rate(str(text))
    except ValueError:
        return False


def are_equal(text: str, other: str) -> bool:
    """However they are spelt."""
    try:
        return math.isclose(factor(text, other, None), 1)
    except ValueError:
        return False
