"""Depth or intensity against duration."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xstablesums.analyses import levels
from xstablesums.cf import units
from xstablesums.plot.canvas import label, pyplot
from xstablesums.reading.durations import as_words
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import COVARIATE, DURATION, LEVELS, PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _units(fit: StoredFit, intensity: bool | None) -> str | None:
    """The fit's own, unless the other kind is asked for."""
    if intensity is None or (fit.units and units.is_rate(fit.units) == intensity):
        return fit.units
    return "mm/h" if intensity else "mm"


def idf(fit: StoredFit, return_periods: Any, intensity: bool | None, ax: "Axes") -> "Axes":
    """``fit`` is of one site and season."""
    if not fit.arguments.get("durations") or DURATION not in fit.dataset.dims:
        raise ValueError(
            "This figure needs a fit with durations, as in fit(durations=['1h', '6h', '24h'])."
        )
    shown_units = _units(fit, intensity)
    seconds = np.array(fit.durations, float)
    factors = [units.factor(fit.units, shown_units, each) if shown_units else 1 for each in seconds]
    curves = levels.return_level(fit, return_periods).sortby(PERIOD, ascending=False)
    if curves.sizes.get(COVARIATE, 1) > 1:
        raise ValueError("This figure shows one climate. Select one value of 'covariate' first.")
    colours = pyplot().get_cmap("viridis")(np.linspace(0, 0.85, curves.sizes[PERIOD]))
    for colour, (years, curve) in zip(colours, curves.groupby(PERIOD), strict=True):
        level, *bounds = (curve[name].values.ravel() * factors for name in LEVELS if name in curve)
        ax.plot(seconds / 3600, level, "o-", markersize=3, color=colour, label=f"{years:g} years")
        if bounds:
            ax.fill_between(seconds / 3600, *bounds, color=colour, alpha=0.15, linewidth=0)

    kind = "intensity" if shown_units and units.is_rate(shown_units) else "depth"
    ax.set(xscale="log", yscale="log", xlabel="duration", ylabel=label(kind, shown_units))
    ax.set_xticks(seconds / 3600, [as_words(each) for each in seconds], rotation=45, ha="right")
    ax.set_xticks([], minor=True)
    ax.yaxis.set_major_locator(pyplot().matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    ax.legend(title=f"counted by {fit.settings.counting}", reverse=True)
    return ax
