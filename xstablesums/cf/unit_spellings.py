"""The many ways in which people write the units of rain, as one that pint reads."""

import re
import unicodedata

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


def _tidied(text: str) -> str:
    """Without superscripts, signs for powers, or words for the water."""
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
    """The number that leads, as in "0.1 mm", "1e-3 m", "10-3 m" or "1/100 inch", and the rest."""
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


def for_pint(text: str) -> tuple[float, str]:
    """A scale, and the units that it multiplies. Units that are not the rain's keep their case."""
    scale, rest = _without_scale(_tidied(text))
    if rain := _as_rain(rest):
        return scale * rain[0], rain[1]
    rest = re.sub(r"(?i)(?<![a-z])mm(?![a-z])", "mm", rest)  # never megametres
    if period := re.fullmatch(r"(.+/)\s*\(?([1-9]\d*)\s*([a-z]+)\)?", rest):  # as in "um/3hr"
        amount_per, count, time_unit = period.groups()
        return scale / float(count), amount_per + time_unit
    return scale, rest
