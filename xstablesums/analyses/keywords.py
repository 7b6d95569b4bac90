"""The arguments of ``fit`` that other methods accept as keywords."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypedDict

import xarray as xr

from xstablesums._messages import listing
from xstablesums.estimator.settings import Settings
from xstablesums.reading.record import Reading, Record, read
from xstablesums.reading.seasons import SeasonLike


class ReadOptions(TypedDict, total=False):
    dim: Hashable
    variable: Hashable
    season: SeasonLike | None
    steps_per_year: float | None
    units: str | None


class SeriesOptions(ReadOptions, total=False):
    pool: str | Sequence[Hashable] | None
    return_periods: float | Sequence[float]
    k: int | str
    tail_index: float | str
    block_length: int | str
    significance: float
    confidence: float | None
    n_boot: int
    seed: int
    method: str


def _check(options: Mapping[str, Any], allowed: frozenset[str]) -> None:
    if unknown := options.keys() - allowed:
        raise TypeError(
            f"{listing(unknown)} does not apply here. The options are {listing(sorted(allowed))}."
        )


def read_only(data: xr.Dataset | xr.DataArray, options: Mapping[str, Any]) -> Record:
    _check(options, ReadOptions.__optional_keys__)
    return read(data, Reading(**options))


def read_with_settings(
    data: xr.Dataset | xr.DataArray, options: Mapping[str, Any], swept: str = ""
) -> tuple[Record, Settings]:
    """``swept`` is a setting that the caller varies itself."""
    _check(options, SeriesOptions.__optional_keys__ - {swept})
    reading = {
        name: value for name, value in options.items() if name in Reading.__dataclass_fields__
    }
    settings = Settings(**{name: value for name, value in options.items() if name not in reading})
    return read(data, Reading(**reading)), settings
