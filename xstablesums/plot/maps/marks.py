"""What a map draws over its colours: flags, clear changes and names."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xstablesums._checks import listing
from xstablesums.cf.names import as_text, flag_meanings
from xstablesums.estimator.questions.meta_analysis import Robustness
from xstablesums.plot import captions
from xstablesums.plot.canvas import label, pyplot
from xstablesums.plot.maps import ground, scales
from xstablesums.plot.maps.panels import MapData, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Keys = dict[str, Any]  # the legend's entries, by their words

_GREYS = (scales.MISSING, "0.55", "0.3", "rosybrown", "thistle", "lightsteelblue")
# Tuples are stars of so many points. Hexagons and octagons would pass for circles.
_SHAPES = (*"^sDv<>p", (4, 1, 0), *"*PX", (6, 1, 0), *"od", (8, 1, 0), (4, 1, 45))
_AGREEMENT = 0.8  # the share of models that must agree, as in the IPCC's maps
_DIAGONAL, _CROSSED = "///", "xxx"
_STROKES: dict[str, Any] = {_DIAGONAL: (2, 2, -45), _CROSSED: "x"}  # the same as markers
_HALO = {"edgecolor": (1, 1, 1, 0.4), "hatch_linewidth": 1.6}  # so that lines show on dark cells
_NOT_ROBUST = (
    (Robustness.NO_CHANGE_OR_NO_SIGNAL, "no change or no robust signal", _DIAGONAL),
    (Robustness.CONFLICTING_SIGNAL, "conflicting signals", _CROSSED),
)
_LINE_LENGTH = 26  # points, from a site to the middle of its name


def _mark(ax: "Axes", panel: Panel, chosen: np.ndarray, area: float, **style: Any) -> None:
    east, north = panel.where.longitude.values[chosen], panel.where.latitude.values[chosen]
    ax.scatter(east, north, s=area, rasterized=True, **style, **ground.in_degrees(ax))


def _cell_area(ax: "Axes", panel: Panel) -> float:
    """Estimate the area of a grid cell, in square points."""
    side = 72 * min(ax.bbox.size) / ax.figure.dpi / max(panel.where.latitude.shape)
    return min(side, 14) ** 2


def _key(marker: str | tuple[int, int, int], face: str, edge: str, size: float = 7) -> Any:
    return pyplot().Line2D([], [], linestyle="none", marker=marker, ms=size, mfc=face, mec=edge)


def _failures(panel: Panel, name: str) -> np.ndarray:
    """Give the status of the sites without a value, and 0 elsewhere."""
    status = np.nan_to_num(panel.values("status")) if panel.has("status") else 0
    return np.where(np.isnan(panel.values(name)), status, 0).astype(int)


def missing(ax: "Axes", mapped: MapData, panel: Panel) -> Keys:
    """Mark the sites without a value, in one shade for each reason."""
    in_any_panel = np.unique([_failures(each, mapped.name) for each in mapped.panels])
    failures = _failures(panel, mapped.name)
    marker = "s" if ground.is_grid(panel.where) else "o"
    keys = {}
    for i, code in enumerate(in_any_panel[in_any_panel > 0]):
        chosen, shade = failures == code, _GREYS[i % len(_GREYS)]
        if not chosen.any():
            continue
        if ground.is_grid(panel.where):
            plain = pyplot().matplotlib.colors.ListedColormap([shade])
            ground.paint(ax, panel.where, np.where(chosen, 1.0, np.nan), cmap=plain)
        else:
            area = ground.dot_area(panel.where)
            _mark(ax, panel, chosen, area, facecolors=shade, edgecolors="black", linewidths=0.3)
        reason = flag_meanings(panel.result["status"].attrs).get(code, f"status {code}")
        keys[f"no value: {reason.replace('_', ' ')}"] = _key(marker, shade, "0.3")
    return keys


def unplaced(panel: Panel) -> Keys:
    count = int((panel.where.latitude + panel.where.longitude).isnull().sum())
    sites = "1 site" if count == 1 else f"{count} sites"
    return {f"not shown: {sites} without a position": _key("", "none", "none")} if count else {}


def cautions(ax: "Axes", panel: Panel) -> Keys:
    """Draw an outline for each caution, of the same shape on every map."""
    if not panel.has("caution"):
        return {}
    codes = np.nan_to_num(panel.values("caution")).astype(int)
    on_grid = ground.is_grid(panel.where)
    area = 0.3 * _cell_area(ax, panel) if on_grid else 2.8 * ground.dot_area(panel.where)
    keys = {}
    for i, (bit, word) in enumerate(scales.bit_meanings(panel.result["caution"].attrs).items()):
        chosen, shape = (codes & bit) > 0, _SHAPES[i % len(_SHAPES)]
        if chosen.any():
            outline = {"facecolors": "none", "edgecolors": "red", "linewidths": min(0.7, area / 10)}
            _mark(ax, panel, chosen, area, marker=shape, **outline)
            keys[f"caution: {word}"] = _key(shape, "none", "red")
    return keys


def clear_changes(ax: "Axes", panel: Panel, name: str) -> Keys:
    """Draw a dot where the confidence interval excludes the value of no change."""
    centre = scales.no_change(name)
    if centre is None or not (panel.has(f"{name}_lower") and panel.has(f"{name}_upper")):
        return {}
    lower, upper = panel.values(f"{name}_lower"), panel.values(f"{name}_upper")
    on_grid = ground.is_grid(panel.where)
    area = 0.2 * (_cell_area(ax, panel) if on_grid else ground.dot_area(panel.where))
    dots = {"facecolors": "black", "edgecolors": "white", "linewidths": min(0.4, area / 15)}
    _mark(ax, panel, (lower > centre) | (upper < centre), area, **dots)
    interval = captions.confidence_interval(panel.result[f"{name}_lower"])
    return {f"{interval} excludes no change": _key("o", "black", "white", 5)}


def _hatch(ax: "Axes", panel: Panel, chosen: np.ndarray, pattern: str) -> Any:
    """Hatch the chosen cells, or strike through the chosen stations. Give the key for the legend."""
    if not ground.is_grid(panel.where):
        marker, area = _STROKES[pattern], ground.dot_area(panel.where)
        for colour, width in (("white", 1.8), ("black", 0.7)):
            _mark(ax, panel, chosen, 2 * area, marker=marker, color=colour, linewidths=width)
        return _key(marker, "black", "black")
    style: dict[str, Any] = {
        "hatch": pattern,
        "facecolor": "none",
        "edgecolor": "0.15",
        "linewidth": 0,
    }
    east, north, values, _ = ground.quadrilaterals(panel.where, chosen)
    shown = np.ma.masked_array(np.ones(values.shape), values != 1)
    for layer in (style | _HALO, style | {"hatch_linewidth": 0.7}):
        ax.pcolor(east, north, shown, shading="nearest", **ground.in_degrees(ax)).set(**layer)
    return pyplot().matplotlib.patches.Patch(**style)


def hatching(ax: "Axes", mapped: MapData, panel: Panel) -> Keys:
    """Hatch the change of a synthesis where it is not robust, as the IPCC's sixth report does."""
    if scales.no_change(mapped.name) is None and not mapped.name.startswith("future_return_period"):
        return {}
    # Models without confidence intervals give no classes.
    if panel.has("robustness") and any((x.values("robustness") > 0).any() for x in mapped.panels):
        classes = panel.values("robustness")
        return {"no lines: robust signal": _key("", "none", "none")} | {
            words: _hatch(ax, panel, classes == code, pattern)
            for code, words, pattern in _NOT_ROBUST
        }
    if not panel.has("agreement"):
        return {}
    # Four models of five agree enough, however that is rounded.
    low = panel.values("agreement") < _AGREEMENT - 1e-9
    words = f"under {_AGREEMENT:.0%} of the models agree on the sign"
    pattern = _DIAGONAL if ground.is_grid(panel.where) else _CROSSED
    return {words: _hatch(ax, panel, low, pattern)}


def _naming_coordinate(panel: Panel) -> Any:
    dim = panel.where.latitude.dims[0]
    along = {name: item for name, item in panel.result.coords.items() if item.dims == (dim,)}
    found = [name for name in along if str(name).lower() in ("name", "station_name")]
    found += [name for name, item in along.items() if "cf_role" in item.attrs]
    return found[0] if found else dim


def _clearest_direction(east: np.ndarray, north: np.ndarray, site: int) -> np.ndarray:
    """Give the unit vector from a station to the spot nearby that is farthest from all stations."""
    # Not level with the station, where a long name would cover it.
    angles = np.radians([90, 270, 45, 135, 225, 315])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    stations = np.column_stack([east * np.cos(np.radians(north[site])), north])
    low, high = np.nanmin(stations, axis=0), np.nanmax(stations, axis=0)
    # A name's line is about a tenth of the map long.
    spots = stations[site] + 0.1 * np.max(high - low) * directions
    distances = np.linalg.norm(spots[:, None] - stations, axis=-1)
    room = np.nan_to_num(distances, nan=np.inf).min(axis=1)
    beyond_the_edge = np.linalg.norm(spots - spots.clip(low, high), axis=1)
    return directions[np.argmax(room - 2 * beyond_the_edge)]


def _placement(
    east: np.ndarray, north: np.ndarray, site: int, has_line: bool, is_grid: bool
) -> tuple[tuple[float, ...], str]:
    """Give a name's offset from its site, in points, and its vertical alignment."""
    if not has_line:  # on the side away from the nearest station
        distances = np.nan_to_num(np.hypot(east - east[site], north - north[site]), nan=np.inf)
        distances[site] = np.inf
        is_above = north[site] >= north[distances.argmin()]
        return ((0, 5), "bottom") if is_above else ((0, -5), "top")
    if is_grid:  # towards the map's middle
        return (0, _LINE_LENGTH if north[site] < np.nanmean(north) else -_LINE_LENGTH), "center"
    return tuple(_LINE_LENGTH * _clearest_direction(east, north, site)), "center"


def names(ax: Any, panel: Panel, coordinate: bool | str) -> None:
    if panel.where.latitude.ndim != 1 and coordinate is True:
        raise ValueError(
            "A grid has no station names. Leave names out, or set it to a coordinate that holds names."
        )
    name = _naming_coordinate(panel) if coordinate is True else coordinate
    if not panel.has(name):
        raise ValueError(
            f"No coordinate {name!r} names the stations. Give names= one of {listing(panel.result.coords)}."
        )
    from matplotlib.patheffects import withStroke

    degrees = ground.in_degrees(ax)
    system = degrees["transform"]._as_mpl_transform(ax) if degrees else "data"
    east, north = panel.where.longitude.values.ravel(), panel.where.latitude.values.ravel()
    texts = as_text(panel.values(name)).ravel()
    named = np.flatnonzero(texts != "")
    # Among many sites without names, an arrow shows which one is meant.
    line = (
        {"arrowstyle": "-|>", "color": "black", "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
        if 2 * named.size < texts.size
        else None
    )
    is_grid = ground.is_grid(panel.where)
    has_position = np.isfinite(east + north)
    for i in named[has_position[named]]:
        offset, anchor = _placement(east, north, i, bool(line), is_grid)
        ax.annotate(
            label(texts[i]),
            (east[i], north[i]),
            xycoords=system,
            xytext=offset,
            va=anchor,
            textcoords="offset points",
            ha="center",
            arrowprops=line,
            bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 1} if line else None,
            path_effects=[withStroke(linewidth=2, foreground="white")],
            fontsize="x-small" if named.size <= 30 else "xx-small",
        )
    if not is_grid:
        ax.margins(0.12)
