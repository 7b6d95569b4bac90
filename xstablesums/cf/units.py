"""Conversion between the units that rain comes in."""

import itertools
import math
import re
import unicodedata
import warnings
from typing import Any

_WATER_DENSITY = 1000  # kg m-3, by the convention that 1 kg m-2 of rain is 1 mm

_AMOUNTS = {
    "millimeter": r"millimet(?:er|re)s?|mm",
    "centimeter": r"centimet(?:er|re)s?|cm",
    "meter": r"met(?:er|re)s?|m",
    "inch": r"inch(?:es)?|ins?",
    "kilogram": r"kilograms?|kg",
    "liter": r"lit(?:er|re)s?|l",
}
_TIMES = {
    "minute": r"minutes?|mins?",
    "second": r"seconds?|secs?|s",
    "hour": r"hours?|hrs?|h",
    "day": r"days?|dy|d",
}
_SIZES = {
    "centimeter": 10,
    "meter": 1000,
    "inch": 25.4,
    "minute": 60,
    "hour": 3600,
    "day": 86400,
}  # in mm and s
_WORDS = _TIMES | _AMOUNTS  # in this order, so that "min" is not a metre and an inch
_TERM = re.compile(
    r"[\s.*]*(?P<per>/)?\s*(?P<count>\d+(?:\.\d+)?)?[\s-]*(?:"
    + "|".join(f"(?P<{name}>{spellings})" for name, spellings in _WORDS.items())
    + r")(?P<power>\s?-\d|\d)?"
)
_WATER = (
    r"(?i)[\s_]*\(?(?:of[\s_]+)?(?:h2o|(?:liquid[\s_]+)?water(?:[\s_]+equivalent)?|lwe|w\.e\.)\)?"
)
_FRACTIONS = {r"tenths?(?: of)?(?: an?)? ": "0.1 ", r"hundredths?(?: of)?(?: an?)? ": "0.01 "}
# The powers of each amount that make a depth of water.
_DEPTHS = [
    *({length: 1} for length in ("millimeter", "centimeter", "meter", "inch")),
    {"kilogram": 1, "meter": -2},
    {"liter": 1, "meter": -2},
]


def _parse(text: str) -> Any:
    """The units as a pint quantity, also in spellings that pint does not know."""
    # Imported on use: building the registry takes longer than a small fit.
    with warnings.catch_warnings(action="ignore"):
        from cf_xarray.units import units as registry

    scale, plain = _for_pint(text)
    try:
        return registry.Quantity(scale, plain)
    except Exception as error:  # pint's parser raises many kinds
        raise ValueError(
            f"Cannot read the units {text!r}. Write them as 'mm/day' or 'kg m-2 s-1'."
        ) from error


def in_millimetres(text: str | None) -> tuple[float, bool]:
    """The size of a usual unit of rain in mm, or in mm a second if it is a rate, and whether it is. NaN for others.

    It needs no registry of units, and so is quick enough for every fit.
    """
    scale, plain = _for_pint(str(text))
    if not _as_rain(plain):
        return math.nan, False
    powers = {name: int(power) for name, power in re.findall(r"([a-z]+)(-?\d)", plain)}
    sizes = (_SIZES.get(name, 1) ** power for name, power in powers.items() if power != -2)
    return scale * math.prod(sizes), any(name in _TIMES for name in powers)


def is_rate(text: str) -> bool:
    size, is_so = in_millimetres(text)
    return is_so if size > 0 else "[time]" in _parse(text).dimensionality


def standard_name(text: str) -> str:
    """CF's name for precipitation in these units."""
    if "[mass]" in _parse(text).dimensionality:
        return "precipitation_flux" if is_rate(text) else "precipitation_amount"
    return "lwe_precipitation_rate" if is_rate(text) else "lwe_thickness_of_precipitation_amount"


def factor(source: str | None, target: str, step: float | None) -> float:
    """The factor that converts values from the source units to the target.

    A mass counts as liquid water, and a depth as the amount of one ``step``, which is in seconds.
    """
    if source == target:
        return 1.0
    if not source:
        raise ValueError(
            f"Cannot convert to {target!r}: the data have no units. Set their 'units' attribute."
        )
    have, want = _parse(source), _parse(target)
    water_density = _parse("kg m-3") * _WATER_DENSITY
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


def factor_or_nan(source: str | None, target: str, step: float | None = None) -> float:
    """Like ``factor``, but NaN where the units cannot be converted."""
    try:
        return factor(source, target, step)
    except ValueError:
        return math.nan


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
    """Whether two texts name the same units, however they are spelt."""
    return math.isclose(factor_or_nan(text, other), 1)


def _tidied(text: str) -> str:
    """Remove superscripts, signs for powers, and words such as "of water"."""
    tidy = unicodedata.normalize("NFKC", text).strip(" []")
    tidy = re.sub("[\u2212\u2013]", "-", tidy)
    tidy = re.sub("[\u00b7\u22c5]", " ", tidy)
    tidy = re.sub(r"(?:\*\*|\^)[({](-?\d)[)}]", r"\1", tidy)
    tidy = re.sub(r"(?:\*\*|\^)(?=-?\d)", "", tidy)
    tidy = re.sub(_WATER, " ", tidy)
    for words, number in _FRACTIONS.items():
        tidy = re.sub(f"(?i)^{words}", number, tidy)
    return tidy.strip()


def _without_scale(text: str) -> tuple[float, str]:
    """Split off a leading number, as in "0.1 mm", "1e-3 m", "10-3 m" or "1/100 inch"."""
    if ten := re.match(r"10(-\d+)[\s*]*(?=[a-zA-Z])", text):
        return 10.0 ** int(ten[1]), text[ten.end() :]
    if leading := re.match(r"(\d*\.?\d+\.?(?:[eE]-?\d+)?)(?:/([1-9]\d*))?[\s*]*(?=[a-zA-Z])", text):
        return float(leading[1]) / float(leading[2] or 1), text[leading.end() :]
    return 1.0, text


def _as_rain(text: str) -> tuple[float, str] | None:
    """The scale and units, if the text is a depth of water, or a depth in some time."""
    text = re.sub(r"[\s_]+per[\s_]+", "/", text.lower())
    text = re.sub(r"square (met(?:er|re))s?", r"\g<1>2", text)
    text = re.sub(r"\(([^()]+)\)-1", r"/\1", text)
    text = re.sub(r"[()_]", " ", text).strip()

    scale, position, divides = 1.0, 0, False
    powers: dict[str, int] = {}
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None:
            return None
        name = next(name for name in _WORDS if term[name])
        count = float(term["count"] or 1)
        if name in powers or not count or (term["count"] and name not in _TIMES):
            return None
        divides = divides or bool(term["per"])  # all that follows a slash does, as in "kg/m2s"
        power = int(term["power"] or 1)
        powers[name] = -abs(power) if divides else power
        scale *= count ** powers[name]
        position = term.end()

    amounts = {name: power for name, power in powers.items() if name in _AMOUNTS}
    times = [power for name, power in powers.items() if name in _TIMES]
    if amounts not in _DEPTHS or times not in ([], [-1]):
        return None
    return scale, " ".join(f"{name}{power}" for name, power in powers.items())


def _for_pint(text: str) -> tuple[float, str]:
    """A scale, and the units that it multiplies. Units that are not the rain's keep their case."""
    scale, rest = _without_scale(_tidied(text))
    if rain := _as_rain(rest):
        return scale * rain[0], rain[1]
    rest = re.sub(r"(?i)(?<![a-z])mm(?![a-z])", "mm", rest)  # never megametres
    if period := re.fullmatch(r"(.+/)\s*\(?([1-9]\d*)\s*([a-z]+)\)?", rest):  # as in "um/3hr"
        amount_per, count, time_unit = period.groups()
        return scale / float(count), amount_per + time_unit
    return scale, rest
