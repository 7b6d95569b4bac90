"""A report's maps and curves, as images that the page holds itself."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums.cf.names import as_text
from xstablesums.plot.return_level import LONGEST_PERIOD
from xstablesums.reading.dates.time_axis import DAY
from xstablesums.report import design, records, shown_sites, wording
from xstablesums.report.shown_sites import Site
from xstablesums.results import descriptors
from xstablesums.results.coordinates import are_durations
from xstablesums.results.stored import open_fit
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.tables import contents

_MOST_MAPS = 4  # of each estimate and duration
_BEYOND_SCALE = 0.02  # the share of the sites at each end of a map's colours; by judgement
_MOST_CURVES = 24  # figures over all sites, which keeps the page under a megabyte
_MOST_DURATIONS = 6  # that have a figure of their own
_MOST_LINES = 6
_MOST_NAMED = 12
_MAP_INCHES = (6.4, 5.2)
_CURVE_INCHES = (4.8, 3.7)
_MAPPED = ("return_level", "scaling", "ratio", "probability_ratio", PERIOD)
_NAMES = "names on the map"
_DOTS = {
    "years": "the observed annual maxima, of the years that are at least 90% complete",
    "storms": "the largest storms observed",
    "steps": "the largest values observed",
}


class Image(NamedTuple):
    png: str  # in base 64
    caption: str


def need_matplotlib() -> None:
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "A report needs matplotlib, which is not installed. Install xstablesums[plot]."
        ) from error


def _image(draw: Callable[..., Any], inches: tuple[float, float], caption: str) -> Image:
    import PIL.Image  # which comes with matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="compressed" if inches == _MAP_INCHES else "constrained")
    drawn, packed = io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's text has the name whole
        draw(ax=figure.subplots())
        figure.savefig(drawn, format="png", dpi=130, bbox_inches="tight", facecolor="white")
    # A palette makes the image a third of its size. This kind keeps rare colours, such as one cell's.
    image = PIL.Image.open(drawn).convert("RGB")
    image.quantize(255, PIL.Image.Quantize.MAXCOVERAGE).save(packed, format="png")
    return Image(base64.b64encode(packed.getvalue()).decode(), caption)


def _parts(result: xr.Dataset, dims: list[Hashable], most: int) -> list[dict[Hashable, int]]:
    """Choose at most ``most`` combinations of positions along some dimensions."""
    places = list(np.ndindex(*(result.sizes[dim] for dim in dims)))
    return [dict(zip(dims, places[i], strict=True)) for i in design.evenly(len(places), most)]


def maps(result: xr.Dataset, shown: list[Site]) -> list[Image]:
    """Draw the maps, unless there is only one place. The sites that are shown in full are named."""
    return [
        image
        for i in shown_sites.usual_durations(result)
        for image in _maps_of_duration(result.isel({DURATION: i}, missing_dims="ignore"), shown)
    ]


def _colour_limits(values: xr.DataArray) -> dict[str, float]:
    """Leave a few outlying levels beyond the scale. Changes and periods have such scales already."""
    finite = values.values[np.isfinite(values.values)]
    if values.name != "return_level" or finite.size < 1 / _BEYOND_SCALE:
        return {}
    low, high = np.quantile(finite, [_BEYOND_SCALE, 1 - _BEYOND_SCALE])
    return {"vmin": low, "vmax": high}


def _maps_of_duration(result: xr.Dataset, shown: list[Site]) -> list[Image]:
    dims = shown_sites.position_dims(result)
    if math.prod(result.sizes[dim] for dim in dims) < 2:
        return []
    result, names = shown_sites.headline(result), False
    if len(shown) <= _MOST_NAMED:
        texts = np.full([result.sizes[dim] for dim in dims], "", object)
        for site in shown:
            texts[tuple(site.where[dim] for dim in dims)] = shown_sites.short_name(
                site, dims, result
            )
        result, names = result.assign_coords({_NAMES: (dims, texts)}), True
    layers = [dim for dim in result["status"].dims if dim not in dims]
    images = []
    for where in _parts(result, layers, _MOST_MAPS):
        part = result.isel(where)
        layer = "".join(
            f", {dim} {as_text(result[dim].values)[i]}"
            for dim, i in where.items()
            if dim != "season"
        )
        mapped = {x: wording.headline(part, x) for x in contents.estimates(part) if x in _MAPPED}
        if not part[shown_sites.main_estimate(part)].notnull().any():
            mapped = {"status": f"Why there are no estimates{wording.question(part)}"}
        for name, about in mapped.items():
            draw = partial(
                part.stablesums.plot.map, name, names=names and _NAMES, **_colour_limits(part[name])
            )
            images.append(_image(draw, _MAP_INCHES, f"{about}{layer}."))
    return images


def curves(site: Site, rain: xr.Dataset | None, site_count: int) -> list[Image]:
    """Draw a site's share of the figures, on a page of ``site_count`` sites. ``rain`` is its record."""
    result = site.result
    if "return_level" not in result:
        return _bars(result) if "n_models" in result else []
    seasons: list[Hashable] = ["season"] * ("season" in result.dims)
    share = max(_MOST_CURVES // site_count, 4)
    parts = _parts(result, seasons, share // min(result.sizes.get(DURATION, 1), 2))
    return [
        image
        for where in parts
        for image in _of_season(result.isel(where), rain, site.name, share // len(parts))
    ]


def _bars(synthesis: xr.Dataset) -> list[Image]:
    """Draw the models beside the observations. Without observations, the table says it all."""
    part, name = shown_sites.headline(synthesis), shown_sites.main_estimate(synthesis)
    part = part.isel(season=0, missing_dims="ignore")
    if f"{name}_observed" not in part or part[name].isnull():
        return []
    draw = partial(part.stablesums.plot.synthesis, name)
    return [_image(draw, _CURVE_INCHES, f"{wording.headline(part, name)}.")]


def _few(result: xr.Dataset, dim: str) -> xr.Dataset:
    if dim not in result.dims:
        return result
    return result.isel({dim: design.evenly(result.sizes[dim], _MOST_LINES)})


def _of_season(result: xr.Dataset, rain: xr.Dataset | None, name: str, most: int) -> list[Image]:
    others = [dim for dim in result["return_level"].dims if dim != DURATION]
    fitted = np.flatnonzero(result["return_level"].notnull().any(others).values)
    if not fitted.size:
        return []
    result = _few(result, COVARIATE)
    extras = _by_duration(result) if fitted.size > 1 else []
    room = np.clip(most - len(extras) - (COVARIATE in result.dims), 1, _MOST_DURATIONS)
    each = [
        result.isel({DURATION: fitted[i]}, missing_dims="ignore")
        for i in design.evenly(fitted.size, int(room))
    ]
    if rain is not None:
        for curve in each:
            records.check(curve, rain, name)
    return [*(_by_period(curve, rain) for curve in each), *extras, *_by_covariate(each[0], rain)]


def about_dots(result: xr.Dataset) -> str:
    text = f"Dots are {_DOTS[str(contents.counting(result))]}, at the periods that their ranks suggest."
    return text + " They fell in the climates of their own years." * ("log_scaling" in result)


def _by_period(curve: xr.Dataset, rain: xr.Dataset | None) -> Image:
    caption = f"Level against return period{wording.question(curve)}."
    # Not far beyond the tables, but past every dot.
    reach = [100, *np.atleast_1d(curve[PERIOD].values)]
    if "n_obs" in curve:
        reach.append(1.1 * float(curve["n_obs"] / curve["steps_per_year"]))
    longest = min(max(reach), LONGEST_PERIOD)
    draw = partial(curve.stablesums.plot.return_level, observed=rain, longest=longest)
    return _image(draw, _CURVE_INCHES, caption)


def _by_duration(result: xr.Dataset) -> list[Image]:
    if not are_durations(result[DURATION]):
        return []
    result = _few(result, PERIOD).isel({COVARIATE: [-1]}, missing_dims="ignore")
    kinds: dict[str, bool | None] = {"Level": None}
    if design.is_rain(result["return_level"].attrs.get("units")):
        # Intensities are for designs that last hours.
        is_short = min(descriptors.values_of(result, "window_length"), default=DAY) < DAY
        kinds = {"Depth": False, "Mean intensity": True} if is_short else {"Depth": False}
    return [
        _image(
            partial(result.stablesums.plot.idf, intensity=intensity),
            _CURVE_INCHES,
            f"{kind} against duration{wording.question(result)}.",
        )
        for kind, intensity in kinds.items()
    ]


def _by_covariate(curve: xr.Dataset, rain: xr.Dataset | None) -> list[Image]:
    if "log_scaling" not in curve and curve.sizes.get(COVARIATE, 1) < 2:
        return []
    text = wording.question(curve.drop_vars(COVARIATE, errors="ignore"))
    if rain is not None and open_fit(curve).covariate_series is None:
        rain = None
    draw = partial(_few(curve, PERIOD).stablesums.plot.covariate, observed=rain)
    return [_image(draw, _CURVE_INCHES, f"Level against the covariate{text}.")]
