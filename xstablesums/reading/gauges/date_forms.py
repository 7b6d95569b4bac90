"""The ways in which a date or a time of day is written."""

import re

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}

_CLOCK = (
    r"(?P<hour>\d\d?)[:h](?P<minute>\d\d)(:(?P<second>\d\d)([.,]\d+)?)? ?((?P<half>[ap])\.?m\.?)?"
    r" ?(z|utc|gmt)?((?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_NAME = rf"(?P<month_name>{'|'.join(_MONTHS)})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_COMPACT = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_DAYS = [
    r"(?P<year>\d{4})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
    rf"(?P<left>\d\d?)[-/.] ?(?P<right>\d\d?)[-/.] ?{_YEAR}",  # day and month, in either order
    rf"(?P<day>\d\d?)[-/. ]*{_NAME}[-/., ]*{_YEAR}",
    rf"{_NAME}[-/. ]+(?P<day>\d\d?)[-/, ]+{_YEAR}",
    _COMPACT,
]
_FLAGS = re.IGNORECASE | re.ASCII
_DATES = [re.compile(rf"{day}((t|,?\s+){_CLOCK})?", _FLAGS) for day in _DAYS]
_DATES.append(
    re.compile(rf"{_COMPACT}[t ]?(?P<hour>\d\d)(:?(?P<minute>\d\d)(?P<second>\d\d)?)?z?", _FLAGS)
)
_CLOCKS = [
    re.compile(form, _FLAGS)
    for form in (_CLOCK, r"(?P<hour>\d\d?)", r"(?P<hour>\d\d?)(?P<minute>\d\d)")
]


def match_date(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _DATES)), None)


def match_clock(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _CLOCKS)), None)


def month_number(name: str) -> int:
    """From 1 to 12, or 0 for a text that is not a month's English name."""
    return _MONTHS.get(name.lower(), 0)


def is_date(text: str) -> bool:
    """Whether a text looks like a date. Bare digits must be a likely one, unlike most station numbers."""
    found = match_date(text)
    if found and text.isdigit():
        year, month, day = (int(found[part]) for part in ("year", "month", "day"))
        return 1600 <= year <= 2500 and 1 <= month <= 12 and 1 <= day <= 31
    return bool(found)
