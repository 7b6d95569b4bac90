"""Reading a published table of a covariate, such as global temperature."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xstablesums.reading.gauges import amounts, dates, delimited, vocabulary
from xstablesums.reading.gauges.table import Column, names_of


def _numbers(column: Column, decimal: str) -> np.ndarray | None:
    """None for a column of words. Stars and the like are missing values."""
    values = np.array([amounts.number(text, decimal) for text in column.texts])
    if not np.isfinite(values).any():
        return None
    is_missing = np.array(
        [
            amounts.is_missing_code(text, ()) and not -10 < x < 0
            for text, x in zip(column.texts, values, strict=True)
        ]
    )
    return (
        None
        if (np.isnan(values) & ~is_missing).any()
        else np.where(is_missing, np.nan, values)[column.codes]
    )


def _labels(when: Column, month: Column | None) -> tuple[str, np.ndarray]:
    if all(len(text) <= 4 and text.isdigit() for text in when.texts):
        years = when.texts.astype(int)[when.codes]
        if month is None:
            return "year", years
        return "time", (12 * (years - 1970) + dates.whole_numbers(month) - 1).astype(
            "M8[M]"
        ).astype("M8[s]")
    if all(re.fullmatch(r"\d{4}\.\d+", text) for text in when.texts):  # years with fractions
        months = np.floor(12 * (when.texts.astype(float) - 1970) + 0.01).astype(int)
        return "time", months.astype("M8[M]").astype("M8[s]")[when.codes] + np.timedelta64(14, "D")
    try:
        return "time", pd.to_datetime(when.texts, format="ISO8601").to_numpy()[when.codes]
    except ValueError:
        return "time", dates.moments([when], None)


def read(path: Path) -> xr.Dataset:
    """The columns of numbers, along their years or dates."""
    columns = delimited.read(path, None, []).columns
    times = [
        column
        for pattern in (vocabulary.YEAR, vocabulary.DATE)
        for column in columns
        if vocabulary.is_called(pattern, column.name)
    ]
    if not times:
        raise ValueError(
            f"There is no column 'year' or 'date'. The columns are {names_of(columns)}."
        )
    month = next(
        (each for each in columns if vocabulary.is_called(vocabulary.MONTH, each.name)), None
    )
    dim, labels = _labels(times[0], month)
    rest = [column for column in columns if column not in (times[0], month) and column.name != dim]
    decimal = (
        ","
        if any("," in text for column in rest for text in column.texts if amounts.is_reading(text))
        else "."
    )
    found = {column.name: _numbers(column, decimal) for column in rest}
    return xr.Dataset(
        {name: (dim, values) for name, values in found.items() if values is not None}, {dim: labels}
    )
