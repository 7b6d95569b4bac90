"""Reading ``--covariate`` from a file."""

import re
from pathlib import Path

import pandas as pd
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cli.variables import named_or_only
from xstablesums.reading.files.opening import naming, open_file

_IN_FILE = re.compile(r"(?P<path>.+\.(?:nc4?|zarr|csv))(?::(?P<name>[^:]+))?", re.IGNORECASE)


def file_of(text: str | None) -> Path | None:
    found = _IN_FILE.fullmatch(text or "")
    return Path(found["path"]) if found else None


def _table(path: Path) -> xr.Dataset:
    """The columns of a CSV file, along its years or its dates."""
    table = pd.read_csv(path, sep=None, engine="python", comment="#", encoding="utf-8-sig")
    table.columns = table.columns.str.strip()
    times = [name for name in table if name.lower() in ("year", "date", "time")]
    if not times:
        raise ValueError(
            f"{path} has no column 'year' or 'date'. Its columns are {listing(table)}."
        )
    when = table.pop(times[0])
    if when.dtype.kind in "fi":
        return table.set_index(when.rename("year")).to_xarray()
    return table.set_index(pd.to_datetime(when, format="ISO8601").rename("time")).to_xarray()


def _pick(dataset: xr.Dataset, name: str | None, path: Path) -> xr.DataArray:
    names = [
        each for each, item in dataset.data_vars.items() if item.ndim and item.dtype.kind in "fiu"
    ]
    return named_or_only(dataset, name, names, f"Name a numeric covariate, as in {path}:NAME.")


def parse(text: str) -> xr.DataArray | str:
    """A file's variable or column; or else the text, which is "year" or a variable of the input."""
    found = _IN_FILE.fullmatch(text)
    if not found:
        return text
    path = Path(found["path"])
    if path.suffix.lower() == ".csv":
        with naming([path]):
            return _pick(_table(path), found["name"], path)
    with open_file(path) as dataset:
        return _pick(dataset, found["name"], path)
