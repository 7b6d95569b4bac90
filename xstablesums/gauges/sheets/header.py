"""Finding the row of column names, below any title or preamble, and the rows that go with it."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from xstablesums.gauges.sheets import vocabulary
from xstablesums.gauges.sheets.text_table import Row, Table
from xstablesums.gauges.sheets.times.date_forms import is_date

# The numbers of rows and words below are by judgement.
SEARCHED_ROWS = 1000  # room for a long preamble, such as a list of stations
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
_MAX_NOTES = 8  # rows of units, positions and the like
_MAX_HEADING_WORDS = 6  # a longer cell is a sentence
_ROWS_FOR_WIDTH = 3  # rows of data that show how many columns there are
_ROWS_FOR_DATES = 5  # rows of data that must have dates, if no heading names them


@dataclass(frozen=True)
class Header:
    names: list[str]
    last_line: int = 0
    preamble: str = ""
    first_row: list[str] = field(default_factory=list)  # of the data
    notes: dict[int, dict[str, str]] = field(default_factory=dict)  # ``Column.notes`` by position
    rows: list[list[str]] = field(default_factory=list)  # as written, in case they recur

    @property
    def first_cells(self) -> list[str]:
        """The first row of data, cut or padded to one cell for each name."""
        return (self.first_row + [""] * len(self.names))[: len(self.names)]


HeaderAndReader = tuple[Header, Callable[[], Table]]  # the function reads the rows below


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def find(rows: list[Row], time_names: list[str], lines: list[str]) -> Header | None:
    """Find the header among the first rows, by the name of its column of dates or else by the dates below it.

    ``lines`` are the first lines of the file, as they are written.
    """
    found = _by_name_of_dates(rows, time_names) or _by_dates_below(rows)
    return _header_at(rows, *found, lines) if found else None


def _cell(row: Row, place: int) -> str:
    return row[1][place] if place < len(row[1]) else ""


def _width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _is_time_name(name: str, time_names: list[str]) -> bool:
    if name and name in time_names:
        return True
    # A legend explains a column in a sentence, which may speak of time.
    is_sentence = "=" in name or len(vocabulary.normalised(name).split()) > _MAX_HEADING_WORDS
    return not is_sentence and vocabulary.is_called(
        name, vocabulary.DATE, vocabulary.YEAR, vocabulary.YEAR_AND_MONTH
    )


def _may_be_time(cell: str) -> bool:
    return is_date(cell) or bool(re.fullmatch(r"\d[\d\W]*|[a-zA-Z]{3,9}[-/ ]\d{2,4}", cell))


def _first_dated_row(rows: list[Row], index: int, time_names: list[str]) -> int | None:
    """Where the data start, if the row at ``index`` names their dates."""
    cells = rows[index][1]
    if any(is_date(cell) and not cell.isdigit() for cell in cells):
        return None  # a line of a preamble, such as "Date: 2020-01-31"
    for place, name in enumerate(cells):
        if not _is_time_name(name, time_names):
            continue
        for below in range(index + 1, min(index + 2 + _MAX_NOTES, len(rows))):
            # A lone number may stand anywhere in a preamble.
            first, *others = (_cell(row, place) for row in rows[below : below + 2])
            if (is_date(first) and not first.isdigit()) or all(map(_may_be_time, [first, *others])):
                return below
    return None


def _by_name_of_dates(rows: list[Row], time_names: list[str]) -> tuple[int, int] | None:
    """The positions of the row of names and of the first row of data, by a heading that names the dates."""
    for index in range(len(rows) - 1):
        start = _first_dated_row(rows, index, time_names) if len(rows[index][1]) > 1 else None
        if start is None:
            continue
        # A title or a legend may speak of dates too, but only the header spans the data.
        needed = max(_width(cells) for _, cells in rows[start : start + _ROWS_FOR_WIDTH])
        for candidate in range(index, start):
            cells = rows[candidate][1]
            if _first_dated_row(rows, candidate, time_names) != start:
                continue
            if not any(cells[1:]):  # pandas writes the dates' name in a row of its own
                if candidate and len(cells) == len(rows[candidate - 1][1]) >= needed > 1:
                    return _top_of_names(rows, candidate), start
            elif not _is_title(rows, candidate, start, time_names):
                return candidate, start
    return None


def _is_title(rows: list[Row], index: int, start: int, time_names: list[str]) -> bool:
    """Whether a later row names the dates too, and suits the data as well. "YYYYMMDD" below "date" is only a note."""

    def mismatch(candidate: int) -> int:
        return abs(_width(rows[candidate][1]) - len(rows[start][1]))

    for later in range(index + 1, start):
        if _first_dated_row(rows, later, time_names) == start:
            describes = any("yyyy" in cell.lower() for cell in rows[later][1])
            if mismatch(later) < mismatch(index) or (
                mismatch(later) == mismatch(index) and not describes
            ):
                return True
    return False


def _top_of_names(rows: list[Row], index: int) -> int:
    """The position of the names: the first of the full rows just above in which all cells differ."""
    width = len(rows[index][1])
    above = range(index - 1, max(index - 1 - _MAX_NOTES, -1), -1)
    full = [each for each in above if all(_cell(rows[each], place) for place in range(1, width))]
    distinct = [each for each in full if len(set(rows[each][1][1:])) == width - 1]
    return min(distinct or full or [index])


def _by_dates_below(rows: list[Row]) -> tuple[int, int] | None:
    """The same positions, by a row of words that stands above a column of dates."""
    for index, (_, cells) in enumerate(rows[:-1]):
        is_inside_data = len(cells) < 2 or (index > 0 and is_date(rows[index - 1][1][0]))
        if not is_inside_data and _stands_above_dates(
            cells, rows[index + 1 : index + 1 + _ROWS_FOR_DATES]
        ):
            return index, index + 1
    return None


def _stands_above_dates(cells: list[str], below: list[Row]) -> bool:
    return any(
        not has_digit(name) and all(is_date(_cell(row, place)) for row in below)
        for place, name in enumerate(cells)
    ) and not any(is_date(cell) or re.fullmatch(r"\d+[.,]\d+|0", cell) for cell in cells)


def _is_position(cells: list[str]) -> bool:
    return vocabulary.is_called(
        cells[0], vocabulary.LATITUDE, vocabulary.LONGITUDE, vocabulary.ELEVATION
    )


def _is_note(cells: list[str]) -> bool:
    """Whether a row between the names and the first date describes the columns, and is not mistyped data."""
    is_labelled = vocabulary.is_called(cells[0], vocabulary.NOTE) or _is_position(cells)
    return is_labelled or not any(_NUMBER.fullmatch(cell) or is_date(cell) for cell in cells)


def _header_at(rows: list[Row], index: int, start: int, lines: list[str]) -> Header:
    """Build the header whose names are in the row at ``index``, above data that begin at ``start``."""
    start = next((each for each in range(index + 1, start) if not _is_note(rows[each][1])), start)
    names = [" ".join(cell.split()) for cell in rows[index][1]]
    names[0] = names[0].lstrip("# ")
    if rows[index][1][0] == "#" and len(names) > len(rows[start][1]):
        names = names[1:]  # a comment's mark, separated from the names by a space
    above = rows[max(index - _MAX_NOTES, 0) : index]
    below = rows[index + 1 : start]
    if below and not any(below[-1][1][1:]) and _is_time_name(below[-1][1][0], []):
        names[0] = below[-1][1][0]
    note_rows = [
        row for row in above if _is_position(row[1]) and _width(row[1]) == len(names)
    ] + below
    notes = {
        place: {row[1][0] or str(row[0]): _cell(row, place) for row in note_rows}
        for place in range(len(names))
    }
    nearest_above = [row for row in above if not _is_position(row[1])][-1:]
    _make_names_unique(names, notes, nearest_above + below)
    preamble = "\n".join(lines[: rows[index][0] - 1])
    written = [cells for _, cells in rows[index:start] if any(cells[1:])]
    return Header(names, rows[start][0] - 1, preamble, rows[start][1], notes, written)


def _make_names_unique(
    names: list[str], notes: dict[int, dict[str, str]], others: list[Row]
) -> None:
    """Where names repeat, as "Rain" does under each station, rename the columns by another row of the header."""
    uses = Counter(names)
    repeated = [place for place, name in enumerate(names) if name and uses[name] > 1]
    for _, cells in others if repeated else []:
        # A cell that spans several columns is written in the first.
        spread = cells + [""] * len(names)
        for place in range(1, len(spread)):
            spread[place] = spread[place] or spread[place - 1]
        if len({(spread[place], names[place]) for place in repeated}) < len(repeated):
            continue
        is_one_quantity = len({names[place] for place in repeated}) == 1
        for place in repeated:
            notes[place]["heading"] = names[place]
            names[place] = spread[place] if is_one_quantity else f"{spread[place]} {names[place]}"
        return
