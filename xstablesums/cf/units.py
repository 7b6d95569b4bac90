"""Conversion between the units that rain comes in."""

import re
import warnings
from typing import Any


def _parse(text: str) -> Any:
    # Imported on use: building the registry takes longer than a small fit.
    with warnings.catch_warnings(action="ignore"):
        from cf_xarray.units import units as registry

    plain = re.sub(r"\s+of water( equivalent)?", "", text)
    plain = re.sub(r"(\*\*|\^)(?=-?\d)", "", plain)
    scale = 1.0
    if leading := re.match(r"\s*(\d[\d.]*(?:e-?\d+)?)[\s*]*(?=[a-zA-Z])", plain):  # as in "0.1 mm"
        scale, plain = float(leading[1]), plain[leading.end() :]
    if period := re.fullmatch(r"(.+/)\s*\(?(\d+)\s*([a-z]+)\)?", plain):  # as in "mm/3hr"
        scale, plain = scale / float(period[2]), period[1] + period[3]
    try:
        return registry.Quantity(scale, plain)
    except Exception as error:  # pint's parser raises many kinds
        raise ValueError(
            f"Cannot read the units {text!r}. Write them as 'mm/day' or 'kg m-2 s-1'."
        ) from error


def factor(source: str | None, target: str, step: float | None) -> float:
    """What values are multiplied by. A mass counts as liquid water, and a depth as the amount of one step."""
    if source == target:
        return 1.0
    if not source:
        raise ValueError(
            f"Cannot convert to {target!r}: the data have no units. Set their 'units' attribute."
        )
    have, want = _parse(source), _parse(target)
    density, second = _parse("kg m-3") * 1000, _parse("s")
    if "[temperature]" not in have.dimensionality:
        for mass_power in (0, -1, 1):
            for time_power in (0, -1, 1):
                candidate = have * density**mass_power * (second * (step or 1.0)) ** time_power
                if candidate.dimensionality != want.dimensionality:
                    continue
                if time_power and step is None:
                    raise ValueError(
                        f"Converting {source!r} to {target!r} needs the time step. Give the axis dates."
                    )
                return float(candidate.to(want.units).magnitude / want.magnitude)
    raise ValueError(
        f"Cannot convert the units {source!r} to {target!r}. Check the variable, or leave units out."
    )
