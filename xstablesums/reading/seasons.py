"""Seasons, however they are written, as names and months."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

SeasonLike = str | int | Sequence[int] | Sequence[str | Sequence[int]]

_INITIALS = "JFMAMJJASOND"
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]


class Season(NamedTuple):
    name: str
    months: tuple[int, ...] | None  # None takes every step


def _is_month(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 1 <= int(value) <= 12


def _from_months(months: Iterable[Any]) -> Season:
    listed = list(months)
    if not listed or not all(map(_is_month, listed)) or len(set(listed)) < len(listed):
        raise ValueError(
            f"Unknown season {listed}. Months are whole numbers from 1 to 12, each given once."
        )
    numbers = tuple(map(int, listed))
    return Season(",".join(map(str, numbers)), numbers)


def _one(season: Any) -> Season:
    if not isinstance(season, str):
        return _from_months(season if isinstance(season, Iterable) else [season])
    word = season.strip().upper()
    if word in ("ALL", "ANNUAL"):
        return Season(word.lower(), None)
    if word.replace(",", "").isdecimal():
        return _from_months(int(month) for month in word.split(",") if month)
    first = (2 * _INITIALS).find(word)  # twice over, for seasons that cross the new year
    if 2 <= len(word) <= 12 and first >= 0:
        return Season(word, tuple((first + offset) % 12 + 1 for offset in range(len(word))))
    for month, name in enumerate(_MONTHS, 1):
        if word.lower() in (name, name[:3]):
            return Season(name[:3].title(), (month,))
    raise ValueError(
        f"Unknown season {season!r}. Use the initials of consecutive months ('DJF', 'MAM', 'JJA', 'SON', 'JJAS', "
        "'ONDJFM'), a month's name, month numbers such as [9, 10, 11], or 'all'."
    )


def parse(season: SeasonLike | None) -> tuple[list[Season], bool]:
    """The seasons, and whether they were asked for as a list, which adds a dimension."""
    if season is None:
        return [_one("all")], False
    if isinstance(season, str) or not isinstance(season, Iterable):
        return [_one(season)], False
    only_month_numbers = not any(isinstance(entry, Iterable) for entry in season)
    if only_month_numbers:
        return [_one(season)], False
    seasons = [_one(entry) for entry in season]
    if len({entry.name for entry in seasons}) < len(seasons):
        raise ValueError(f"season lists a duplicate: {list(season)}. Give each season once.")
    return seasons, True
