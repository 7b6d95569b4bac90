"""A report's maps and curves, as images that the page holds itself."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums.report import design, sites
from xstablesums.results import meaning
from xstablesums.results.coordinates import are_durations, duration_seconds
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.space.positions import positions
from xstablesums.tables import words

_MOST_MAPPED_SEASONS = 4
_MOST_CURVES = 24  # figures over all sites, which keeps the page under a megabyte
_MOST_LINES = 6
_MAP_INCHES = (6.4, 4.6)
_CURVE_INCHES = (4.8, 3.6)


class Image(NamedTuple):
    png: str  # in base 64
    caption: str


def need_matplotlib() -> None:
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "A report needs matplotlib, in the extra 'plot': install xstablesums[plot]."
        ) from error


def _image(draw: Callable[..., Any], inches: tuple[float, float], caption: str) -> Image:
    import PIL.Image  # which comes with matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    drawn, packed = io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's text has the name whole
        draw(ax=figure.subplots())
        figure.savefig(drawn, format="png", dpi=130, bbox_inches="tight", facecolor="white")
    # A palette makes the image a third of its size.
    PIL.Image.open(drawn).convert("RGB").quantize(255).save(packed, format="png")
    return Image(base64.b64encode(packed.getvalue()).decode(), caption)


def question(fit: xr.Dataset) -> str:
    """The season, duration and climate to which a fit has been narrowed, each after a comma."""
    single = {name: fit[name] for name in fit.coords if fit[name].size == 1}
    parts = []
    if "season" in single:
        parts.append(f"season {single['season'].item()}")
    if DURATION in single and not are_durations(single[DURATION]):
        parts.append(f"duration {_short(single[DURATION].item())}")
    elif DURATION in single:
        (duration,) = words.duration_words(
            duration_seconds(single[DURATION]).tolist(), meaning.time_steps(fit)
        )
        parts.append(f"duration {duration}")
    if COVARIATE in single:
        parts.append(f"covariate at {_short(single[COVARIATE].item())}")
    return "".join(f", {part}" for part in parts)


def _short(value: Any) -> str:
    return words.plain_number(value, 6) if isinstance(value, float) else str(value)


def _seasons(fit: xr.Dataset, most: int) -> list[xr.Dataset]:
    if "season" not in fit.dims:
        return [fit]
    return [fit.isel(season=i) for i in design.evenly(fit.sizes["season"], most)]


def maps(fit: xr.Dataset) -> list[Image]:
    """None if the sites have no positions."""
    try:
        where = positions(xr.Dataset(coords=fit["status"].coords), "A map")
    except ValueError:
        return []
    if not np.isfinite(where.latitude + where.longitude).any():
        return []
    # Members or models lie on top of each other, so the first is drawn.
    layers = {dim: 0 for dim in sites.site_sizes(fit) if dim not in where.latitude.dims}
    layer = "".join(f", first {dim}" for dim in layers)
    images = []
    for part in _seasons(sites.headline(fit).isel(layers), _MOST_MAPPED_SEASONS):
        for name, about in _mapped(part).items():
            draw = partial(part.stablesums.plot.map, name)
            said = part if name == "return_level" else part.drop_vars(COVARIATE, errors="ignore")
            images.append(_image(draw, _MAP_INCHES, f"{about}{question(said)}{layer}."))
    return images


def _mapped(fit: xr.Dataset) -> dict[str, str]:
    if not fit["return_level"].notnull().any():
        return {"status": "Why there are no levels"}
    mapped = {"return_level": f"The {float(fit[PERIOD]):.7g}-year level"}
    if "scaling" in fit.data_vars:
        mapped["scaling"] = "Percent for each unit of the covariate"
    return mapped


def curves(fit: xr.Dataset, site_count: int) -> list[Image]:
    """``fit`` is of one site, which shares the page's figures with ``site_count`` in all."""
    kinds = 1 + (fit.sizes.get(DURATION, 1) > 1) + ("scaling" in fit.data_vars)
    most_seasons = max(1, _MOST_CURVES // (site_count * kinds))
    return [image for part in _seasons(fit, most_seasons) for image in _curves_of_season(part)]


def _curves_of_season(fit: xr.Dataset) -> list[Image]:
    others = [dim for dim in fit["return_level"].dims if dim != DURATION]
    has_level = np.atleast_1d(fit["return_level"].notnull().any(others).values)
    if not has_level.any():
        return []
    few = {
        dim: design.evenly(fit.sizes[dim], _MOST_LINES)
        for dim in (PERIOD, COVARIATE)
        if dim in fit.dims
    }
    fit = fit.isel(few)
    shortest = fit.isel({DURATION: int(has_level.argmax())}, missing_dims="ignore")

    caption = f"Level against return period{question(shortest)}."
    images = [_image(shortest.stablesums.plot.return_level, _CURVE_INCHES, caption)]
    if fit.sizes.get(DURATION, 1) > 1 and are_durations(fit[DURATION]):
        last_climate = fit.isel({COVARIATE: [-1]}, missing_dims="ignore")
        caption = f"Level against duration{question(last_climate)}."
        images.append(_image(last_climate.stablesums.plot.idf, _CURVE_INCHES, caption))
    if "scaling" in fit.data_vars:
        said = shortest.drop_vars(COVARIATE, errors="ignore")
        caption = f"Level against the covariate{question(said)}."
        images.append(_image(shortest.stablesums.plot.covariate, _CURVE_INCHES, caption))
    return images
