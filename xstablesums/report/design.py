"""Design tables as a page lays them out: questions down, periods across."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.report import sites
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.tables import frame, words

MOST_PERIODS = 8  # what fits across a printed page
MOST_ROWS = 120
_ROW_LABELS = ("season", COVARIATE, DURATION)


class Cell(NamedTuple):
    estimate: str
    interval: str


class Row(NamedTuple):
    labels: list[str]
    cells: list[Cell]
    flags: str


class Design(NamedTuple):
    label_heads: list[str]
    heads: list[str]
    rows: list[Row]
    left_out: int  # rows beyond MOST_ROWS


def evenly(count: int, most: int) -> list[int]:
    """At most so many positions, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def of_site(fit: xr.Dataset) -> Design:
    table = _table(fit)
    labels = [name for name in _ROW_LABELS if name in table]
    groups = _groups(table)
    rows = [
        _row([_label(group[name].iloc[0]) for name in labels], group)
        for group in groups[:MOST_ROWS]
    ]
    return Design(labels, _heads(groups[0]), rows, len(groups) - len(rows))


def of_network(fit: xr.Dataset) -> Design | None:
    """Every station at the shortest duration and the last climate, if they are few enough."""
    sizes = sites.site_sizes(fit)
    seasons = fit.sizes.get("season", 1)
    count = sites.site_count(fit)
    if len(sizes) != 1 or count <= sites.MOST_SITES or count * seasons > MOST_ROWS:
        return None
    (dim,) = sizes
    names = [sites.name_at(fit, {dim: position}) for position in range(count)]
    groups = _groups(_table(fit.isel({DURATION: 0, COVARIATE: -1}, missing_dims="ignore")))
    labels = [name for name in _ROW_LABELS if name in groups[0]]
    rows = [
        _row([names[i // seasons], *(_label(group[name].iloc[0]) for name in labels)], group)
        for i, group in enumerate(groups)
    ]
    return Design(["site", *labels], _heads(groups[0]), rows, 0)


def _table(fit: xr.Dataset) -> pd.DataFrame:
    if PERIOD in fit.dims:
        fit = fit.isel({PERIOD: evenly(fit.sizes[PERIOD], MOST_PERIODS)})
    return frame.table(fit)


def _groups(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows that differ only in their period, which varies fastest."""
    width = table[PERIOD].nunique()
    return [table.iloc[start : start + width] for start in range(0, len(table), width)]


def _heads(group: pd.DataFrame) -> list[str]:
    periods = [_years(years) for years in group[PERIOD]]
    return [*periods, "scaling, %"] if "scaling" in group else periods


def _years(years: float) -> str:
    return "1 year" if years == 1 else f"{words.plain_number(years, 7)} years"


def _label(value: Any) -> str:
    return words.plain_number(value, 6) if isinstance(value, float) else str(value)


def _row(labels: list[str], group: pd.DataFrame) -> Row:
    records = group.to_dict("records")
    first = records[0]
    cells = [_cell(record, "return_level") for record in records]
    if "scaling" in first:
        cells.append(_cell(first, "scaling"))
    raised = [first["status"], *first.get("caution", "").split()]
    flags = [flag for flag in raised if flag not in ("good", words.NO_CAUTION)]
    return Row(labels, cells, ", ".join(flags))


def _cell(record: dict[Any, Any], name: str) -> Cell:
    estimate = record[name]
    if math.isnan(estimate):
        return Cell("–", "")
    lower, upper = (record.get(f"{name}_{side}", math.nan) for side in ("lower", "upper"))
    if math.isnan(lower) and math.isnan(upper):
        return Cell(_number(estimate), "")
    return Cell(_number(estimate), f"{_number(lower)} to {_number(upper)}")


def _number(value: float) -> str:
    """The table's own digits: rounding them again could move the last one."""
    if not math.isfinite(value):
        return "?" if math.isnan(value) else f"{value}".replace("inf", "∞")
    magnitude = math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{max(words.DIGITS - 1 - magnitude, 0)}f}"
