"""Reading a table from delimited text."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from xstablesums.gauges.sheets import body, header
from xstablesums.gauges.sheets.header import Header, HeaderAndReader
from xstablesums.gauges.sheets.text_table import MAX_CELL_BYTES, Row, Table, threads

# Commas and spaces come last, because they also occur inside numbers and dates.
_SEPARATORS = "\t;|, "
# These sizes are by judgement. The last four change only the speed.
_SEARCHED_BYTES = 2_000_000  # in which to look for the header
_BLOCK_BYTES = 2_000_000  # of text that one thread parses at a time
_BLOCK_COLUMNS = 500  # each column of a block has a cost, so a wider table has longer blocks
_WORD = 8  # bytes: cells are compared as whole numbers of this size
_GROWTH = 4  # the factor by which a column is widened when a cell was cut


def find(text: bytes, time_names: list[str]) -> HeaderAndReader | None:
    """Find the header by the first separator that shows one above dates."""
    lines = text[:_SEARCHED_BYTES].decode(errors="ignore").split("\n", 2 * header.SEARCHED_ROWS)
    start = "\n".join(lines[: 2 * header.SEARCHED_ROWS])
    for separator in (each for each in _SEPARATORS if each in start):
        top = list(islice(_rows(start, separator, strict=False), header.SEARCHED_ROWS))
        if found := header.find(top, time_names, lines):
            return found, partial(read, text, found, separator)
    return None


def read(text: bytes, head: Header, separator: str) -> Table:
    """Read the rows below the header, in blocks and on several threads."""

    def read_block(block: tuple[slice, range]) -> body.RowBlock:
        content, lines = text[block[0]], block[1]
        if plain := _by_pandas(content, lines, head, separator, widths):
            return plain
        rows = _rows(content.decode(), separator, strict=True, first_line=lines.start)
        # Between spaces an empty cell leaves no mark, so a short row could mean any column.
        return body.from_rows(head, rows, may_end_early=separator != " ")

    widths = [min(_WORD * (1 + len(cell) // _WORD), MAX_CELL_BYTES) for cell in head.first_cells]
    with threads() as pool:
        return body.as_table(head, list(pool.map(read_block, _blocks(text, head))))


def _blocks(text: bytes, head: Header) -> Iterator[tuple[slice, range]]:
    """Split the text into spans of whole lines, each with the numbers of its lines. None ends inside quotes."""

    def line_end(position: int) -> int:
        return text.find(b"\n", position) + 1 or len(text)

    start, line = 0, head.last_line + 1
    for _ in range(head.last_line):
        start = line_end(start)
    while start < len(text):
        end = line_end(start + _BLOCK_BYTES * (1 + len(head.names) // _BLOCK_COLUMNS))
        if text.find(b'"', start, end) >= 0 and text.count(b'"', start, end) % 2:
            closing = text.find(b'"', end)
            while closing >= 0 and text.count(b'"', end, line_end(closing)) % 2 == 0:
                closing = text.find(b'"', line_end(closing))
            end = line_end(closing) if closing >= 0 else len(text)
        characters = np.frombuffer(text, np.uint8, end - start - 1, start)
        count = int(np.count_nonzero(characters == ord("\n"))) + 1
        yield slice(start, end), range(line, line + count)
        start, line = end, line + count


def _by_pandas(
    block: bytes, lines: range, head: Header, separator: str, widths: list[int]
) -> body.RowBlock | None:
    """Parse a block of plain rows quickly, or return None if some row needs the ``csv`` module.

    ``widths`` holds the bytes allowed to each column's cells, and is raised in place where they need more.
    """
    sizes = list(widths)
    try:
        frame = pd.read_csv(
            io.BytesIO(block),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype={place: f"S{size}" for place, size in enumerate(sizes)},
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        return None
    width = len(sizes)
    has_more_cells = frame.shape[1] > width and (frame.iloc[:, width:] != "").any(axis=None)
    if len(frame) != len(lines) or frame.shape[1] < width or has_more_cells:
        return None
    columns = [body.trimmed(np.asarray(frame[place], dtype="S")) for place in range(width)]
    cut = [
        place for place in range(width) if MAX_CELL_BYTES > sizes[place] == columns[place].itemsize
    ]
    if cut:
        for place in cut:
            widths[place] = max(widths[place], min(_GROWTH * sizes[place], MAX_CELL_BYTES))
        return _by_pandas(block, lines, head, separator, widths)
    if b" " in block or (separator != "\t" and b"\t" in block):
        columns = [np.strings.strip(cells) for cells in columns]
    return _plain_rows(columns, np.arange(lines.start, lines.stop, dtype=np.int32), head, separator)


def _plain_rows(
    columns: list[np.ndarray], lines: np.ndarray, head: Header, separator: str
) -> body.RowBlock | None:
    """Drop the empty rows. Return None if there may be a comment, a repeat of the header, or a lost cell."""
    if (columns[0] == b"").any():
        is_filled = np.any([cells != b"" for cells in columns], axis=0)
        columns, lines = [cells[is_filled] for cells in columns], lines[is_filled]
    if (
        (columns[0].astype("S1") == b"#").any()
        or any((columns[0] == row[0].encode()).any() for row in head.rows)
        or (separator == " " and (columns[-1] == b"").any())
    ):
        return None
    return body.RowBlock(columns, lines, {})


def _rows(text: str, separator: str, strict: bool, first_line: int = 1) -> Iterator[Row]:
    """The rows that are not empty. If ``strict``, an unclosed quote is an error."""
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for written in reader:
            cells = list(map(str.strip, written))
            next_line = first_line + reader.line_num
            if strict and next_line > line + 1 and _swallows_rows(cells, separator):
                raise csv.Error  # reported below, like the module's own
            if any(cells):
                yield line, cells
            line = next_line
    except csv.Error:
        if strict:
            raise ValueError(
                f"On line {line}, a quote opens a cell that runs over other rows. Close it."
            ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of data, as after a stray quote, and is not just a long note."""
    continuations = [part for cell in cells for part in cell.split("\n")[1:]]
    return any(separator in part and header.has_digit(part) for part in continuations)
