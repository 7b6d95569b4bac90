"""How a weather service's file is described. Every pattern must match a whole heading or cell."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xstablesums.gauges import stated_units
from xstablesums.gauges.readings import Readings
from xstablesums.gauges.sheets.header import Header
from xstablesums.gauges.sheets.text_table import Column, Table

ANY = ".*"


class Flag(NamedTuple):
    """The rows in which a column holds certain cells, such as a quality flag."""

    column: str  # where {rain} stands for the rain's heading without its units
    cells: str
    meaning: str = ""

    def find(self, table: Table, rain: Column) -> Column | None:
        """Find the column. A heading that recurs for each quantity is looked for after the rain's column first."""
        stem = re.escape(stated_units.without_units(rain.name))
        place = table.columns.index(rain)
        from_rain = Table(table.columns[place:] + table.columns[:place])
        return from_rain.find(self.column.replace("{rain}", stem))

    def rows(self, table: Table, rain: Column) -> np.ndarray:
        column = self.find(table, rain)
        # pandas writes the flag 2 as 2.0 in a column with blanks.
        return (
            column.matches(rf"({self.cells})([.,]0+)?")
            if column
            else np.zeros(len(rain.lines), dtype=bool)
        )


@dataclass(frozen=True)
class Service:
    """One format of a weather service. With the defaults, it describes a table from no known service."""

    name: str = ""
    # How to recognise the file: headings that it has, each with its first cell.
    signature: Mapping[str, str] = field(default_factory=dict)
    # Other signatures, of its rain and flags alone, for a file from which columns were deleted.
    reduced: tuple[Mapping[str, str], ...] = ()
    # The rain's headings, the default first; and its code, where quantities share a column.
    rain: tuple[str, ...] = ()
    element: str | None = None
    # None takes the units from the heading. A function infers them, where the service offers a choice.
    units: str | Callable[[Table, Column], str | None] | None = None
    # Unusual headings, by their role: a field of ``TimeColumns``, "station", "element", or a coordinate.
    columns: Mapping[str, str] = field(default_factory=dict)
    # Patterns that find a station, station_name, lat, lon or elevation in the preamble or in the sidecar files.
    station_patterns: tuple[str, ...] = ()
    sidecar: str | None = None  # a glob for the files that describe the stations
    trace: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    only: Flag | None = None  # the rows of the series, among rows of other kinds
    rejected: tuple[Flag, ...] = ()  # readings to set missing
    days_accumulated: str | None = None  # the heading or element that counts the days of a total
    # Headings that choose among rows for one station and time: the highest version counts, then the commonest gauge.
    version: str | None = None
    gauge: str | None = None
    # Any further step that puts the readings on fixed time steps.
    to_fixed_steps: Callable[[Readings, Table, Column], Readings] | None = None

    def matches_header(self, header: Header) -> bool:
        cells = list(zip(header.names, header.first_cells, strict=True))
        return any(
            all(
                any(
                    re.fullmatch(heading, name) and re.fullmatch(first, cell)
                    for name, cell in cells
                )
                for heading, first in signature.items()
            )
            for signature in (self.signature, *self.reduced)
        )

    def is_rain(self, name: str) -> bool:
        return any(re.fullmatch(pattern, name, re.IGNORECASE) for pattern in self.rain)

    def for_other_quantity(self) -> "Service":
        """The part of the description that still holds when the user asks for another quantity than rain."""
        return Service(
            self.name,
            columns=self.columns,
            station_patterns=self.station_patterns,
            sidecar=self.sidecar,
        )
