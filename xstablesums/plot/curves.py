"""What the figures of fitted curves share."""

import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums.estimator.flags import ADVICE, Status
from xstablesums.plot import captions
from xstablesums.plot.canvas import entry, legend, pyplot
from xstablesums.plot.captions import Caption
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import COVARIATE, LEVELS, PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 4)), (0, (1, 4)))


class Family(NamedTuple):
    """The levels of one site in one climate."""

    caption: Caption
    levels: xr.Dataset


def by_climate(caption: Caption, levels: xr.Dataset) -> list[Family]:
    if COVARIATE not in levels.coords:
        return [Family(caption, levels)]
    climates = [levels]
    if COVARIATE in levels.dims:
        climates = [levels.isel({COVARIATE: i}) for i in range(levels.sizes[COVARIATE])]
    return [
        Family(caption._replace(climate=captions.climate(each[COVARIATE])), each)
        for each in climates
    ]


def no_fit(fit: StoredFit, ax: "Axes", needed: xr.DataArray) -> bool:
    """Say why, where there is nothing to draw."""
    if needed.notnull().any():
        return False
    status = Status(int(fit.dataset["status"].fillna(Status.NO_DATA.value).max()))
    reason = ADVICE.get(status, "the sums have no spread")
    text = textwrap.fill(f"No fit: {reason}", 45)
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    return True


def interval_name(levels: xr.Dataset) -> str | None:
    if "return_level_lower" not in levels:
        return None
    return f"{100 * levels['return_level_lower'].attrs['confidence_level']:g}% interval"


def draw_periods(
    ax: "Axes",
    x: np.ndarray,
    levels: xr.Dataset,
    name: str,
    rank: int,
    factors: np.ndarray | float = 1.0,
    marker: str = "",
) -> None:
    """A curve for each period. Colour tells the periods apart, unless it must tell a ``name`` from others."""
    levels = levels.sortby(PERIOD)
    count = levels.sizes[PERIOD]
    shades = pyplot().get_cmap("viridis")(np.linspace(0, 0.85, count))
    for i in range(count):
        curve = levels.isel({PERIOD: i})
        level, *bounds = (curve[each].values.ravel() * factors for each in LEVELS if each in curve)
        colour = f"C{rank % 10}" if name else shades[i]
        dashes: Any = _DASHES[i % len(_DASHES)] if name else "-"
        meaning = ", ".join(filter(None, [name, f"{float(curve[PERIOD]):g} years"]))
        ax.plot(
            x,
            level,
            color=colour,
            linestyle=dashes,
            marker=marker,
            markersize=3,
            label=entry(meaning),
        )
        if bounds and (not name or count == 1):  # more bands would hide each other
            ax.fill_between(x, bounds[0], bounds[1], color=colour, alpha=0.15, linewidth=0)


def period_legend(ax: "Axes", levels: xr.Dataset, names: list[str]) -> None:
    """The key to ``draw_periods``."""
    periods = np.sort(levels[PERIOD].values)
    if len(names) == 1 or periods.size == 1:
        interval = interval_name(levels)
        legend(ax, reverse=True, title=interval and f"shaded: {interval}", title_fontsize="small")
        return
    line = pyplot().Line2D
    keys = [line([], [], color=f"C{i % 10}", label=entry(name)) for i, name in enumerate(names)]
    for i, years in enumerate(periods):
        dashes = _DASHES[i % len(_DASHES)]
        keys.append(line([], [], color="black", linestyle=dashes, label=f"{years:g} years"))
    ax.legend(handles=keys, fontsize="small")
