"""The arguments of ``fit`` that other methods accept as keywords."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypedDict

import xarray as xr

from xstablesums._checks import listing
from xstablesums.cf import units
from xstablesums.estimator import methods
from xstablesums.estimator.settings import Settings, usual_counting
from xstablesums.reading import covariates, durations, scaling_priors
from xstablesums.reading.dates import seasons
from xstablesums.reading.dates.seasons import SeasonLike
from xstablesums.reading.durations import DurationsLike
from xstablesums.reading.one_step import NoExtremes
from xstablesums.reading.record import Reading, Record, read
from xstablesums.reading.sliding import SlidingLike
from xstablesums.results.variables import PERIOD
from xstablesums.space.neighbours import Neighbours
from xstablesums.space.smooth import Smooth

_GIVE_STEPS = (
    "This diagnostic needs daily or sub-daily rain, so give that. "
    "To judge a fit of maxima, use plot.qq(method='yearly_maxima')."
)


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
    counting: str | None


class WindowOptions(SeriesOptions, total=False):
    durations: DurationsLike | None
    sliding: SlidingLike


def _check(options: Mapping[str, Any], allowed: frozenset[str]) -> None:
    if unknown := options.keys() - allowed:
        raise TypeError(
            f"{listing(unknown)} does not apply here. The options are {listing(sorted(allowed))}."
        )


def _read(data: xr.Dataset | xr.DataArray, reading: Reading, needs_steps: bool = False) -> Record:
    """With errors whose cure suits the caller. ``needs_steps`` says that no method would let it take maxima."""
    try:
        return read(data, reading)
    except ValueError as error:
        if "xstablesums_format" in data.attrs or PERIOD in data.coords:
            raise ValueError(
                "This is a fit or its answer, which holds no rain. Call this on the rain that was fitted."
            ) from None
        if needs_steps and isinstance(error, NoExtremes):
            raise ValueError(f"These values are monthly or annual. {_GIVE_STEPS}") from None
        raise


def read_only(data: xr.Dataset | xr.DataArray, options: Mapping[str, Any]) -> Record:
    _check(options, ReadOptions.__optional_keys__)
    return _read(data, Reading(**options), needs_steps=True)


def _check_summarised(what: str, settings: Settings, method: type[methods.Method] | None) -> None:
    """For the fits that combine at-site summaries."""
    if method is None or not method.smooth_algorithm or settings.named_regions:
        raise ValueError(
            f"{what} serves the default method and method='yearly_maxima'. "
            "Leave out k, tail_index, tunings by region and other methods."
        )
    if not settings.rescale:
        raise ValueError(f"rescale does not apply to {what}. Leave it out.")
    settings.method_for(settings.tuning())


def _split(options: Mapping[str, Any], regions: Any = None) -> tuple[Reading, Settings]:
    """The arguments of ``fit``, as how to read and how to estimate."""
    reading = {
        name: value for name, value in options.items() if name in Reading.__dataclass_fields__
    }
    estimating = {name: value for name, value in options.items() if name not in reading}
    _check(estimating, frozenset({*Settings.__dataclass_fields__, *Reading.__dataclass_fields__}))
    if estimating.get("counting") is None:
        method = estimating.get("method", Settings.method)
        estimating["counting"] = usual_counting(method, reading.get("durations") is not None)
    settings = Settings(**estimating)
    may_be_maxima = any(method.takes_maxima for method in methods.named(settings.method))
    method = methods.choose(settings.method, settings.tuning())
    if settings.per_region and (regions is None or isinstance(regions, Smooth | Neighbours)):
        raise ValueError(
            "per_region needs regions with names: polygons, a mask, a mapping, a label variable or Tiles. "
            "Give one of those as regions, or leave per_region out."
        )
    if settings.per_region and "region" in getattr(reading.get("scaling_prior"), "dims", ()):
        raise ValueError(
            "With per_region, scaling_prior cannot differ by region. Select one region of it and fit that region, "
            "or carry the levels forward with adjust."
        )
    if settings.per_region or isinstance(regions, Smooth):
        _check_summarised("per_region" if settings.per_region else "Smooth", settings, method)
    needs_base_durations = bool(method and method.joins_durations) or isinstance(regions, Smooth)
    return Reading(
        **reading, may_be_maxima=may_be_maxima, needs_base_durations=needs_base_durations
    ), settings


def prepared(
    data: xr.Dataset | xr.DataArray, options: Mapping[str, Any], regions: Any = None
) -> tuple[Record, Settings]:
    reading, settings = _split(options, regions)
    return _read(data, reading), settings


def check_without_data(options: Mapping[str, Any]) -> None:
    """Refuse the arguments of ``fit`` that no input could make right."""
    reading, settings = _split(
        {name: value for name, value in options.items() if name != "regions"},
        options.get("regions"),
    )
    seasons.parse(reading.season)
    if not settings.named_regions:
        settings.method_for(settings.tuning())
    if reading.units is not None:
        units.is_rate(reading.units)
    if reading.durations is not None:
        durations.check_readable(reading.durations)
    if reading.at is not None:
        covariates.check_at(reading.at)
    if reading.scaling_prior is not None and not isinstance(reading.scaling_prior, xr.Dataset):
        scaling_priors.of_pair(reading.scaling_prior)
    reading.check_has_covariate()


def read_with_settings(
    data: xr.Dataset | xr.DataArray,
    options: Mapping[str, Any],
    swept: str = "",
    allowed: Any = SeriesOptions,
) -> tuple[Record, Settings]:
    """``swept`` is a setting that the caller varies itself, and ``allowed`` the type of its options."""
    _check(options, allowed.__optional_keys__ - {swept})
    reading, settings = _split(options)
    if swept and not settings.takes(swept):
        raise ValueError(
            f"This diagnostic varies {swept}, which method={settings.method!r} does not have. "
            "Call it on daily or sub-daily rain, with the default method."
        )
    return _read(data, reading, needs_steps=bool(swept)), settings
