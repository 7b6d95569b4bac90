"""The names of a result's variables and labels, as a client reads them."""

from typing import Any

import xarray as xr

from xstablesums.plot import captions
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.tables import words


def label(name: str, value: Any) -> str:
    if name == "season":
        return captions.season(str(value))
    if value is None:
        return ""
    return words.short_number(value) if isinstance(value, float) else str(value)


def head(result: xr.Dataset, name: str) -> str:
    if name not in (COVARIATE, "level") or name not in result.coords:
        return name.replace("_", " ")
    attrs = result[name].attrs
    return words.with_units(attrs.get("long_name", name), attrs.get("units"))


def estimate(result: xr.Dataset, name: str) -> str:
    """Name an estimate with its units, without the words that a synthesis adds."""
    attrs = result[name].attrs
    text = str(attrs.get("long_name", name))
    text = text.removesuffix(", synthesis").removesuffix(", mean of the models")
    units = {"year": "years"}.get(attrs.get("units", "1"), attrs.get("units", "1"))
    return text[:1].upper() + text[1:] + ("" if units == "1" else f", in {units}")


def question(result: xr.Dataset) -> str:
    """List the season, duration and climate to which a result has been narrowed, each after a comma."""
    single = [dim for dim in ("season", DURATION, COVARIATE) if result.sizes.get(dim) == 1]
    result = result.squeeze(single)
    caption = captions.of_result(result)._replace(counting="")
    if not caption.duration and DURATION in result.coords and not result[DURATION].ndim:
        caption = caption._replace(duration=f"duration {label(DURATION, result[DURATION].item())}")
    return "".join(f", {part}" for part in caption if part)


def headline(result: xr.Dataset, name: str) -> str:
    """Say what a map or a ranking shows. The result must hold one return period."""
    if name == "scaling":
        return estimate(result, name) + question(result.drop_vars(COVARIATE, errors="ignore"))
    if PERIOD not in result.coords:
        return estimate(result, name) + question(result)
    period = float(result[PERIOD])
    if name == "return_level":
        return f"The {words.period(period)}-year level{question(result)}"
    return f"{estimate(result, name)}, at {words.years(period)}{question(result)}"
