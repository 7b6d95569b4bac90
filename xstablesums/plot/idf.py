"""Depth or intensity against duration."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xstablesums.analyses import levels
from xstablesums.cf import units
from xstablesums.plot import captions
from xstablesums.plot.canvas import label, pyplot, set_title
from xstablesums.plot.curves import by_climate, draw_periods, no_fit, period_legend
from xstablesums.plot.subjects import SiteFit
from xstablesums.reading.durations import UNITS_CURE, as_words
from xstablesums.results import meaning
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import DURATION

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _units(fit: StoredFit, intensity: bool | None) -> str | None:
    """The fit's own, unless the other kind is asked for."""
    if intensity is None or (fit.units and units.is_rate(fit.units) == intensity):
        return fit.units
    return "mm/h" if intensity else "mm"


def idf(sites: list[SiteFit], return_periods: Any, intensity: bool | None, ax: "Axes") -> "Axes":
    """One curve for each site, climate and period."""
    fit = sites[0].fit
    if DURATION in fit.dataset.dims and not fit.durations:
        raise ValueError(f"The labels of {DURATION!r} have no units. {UNITS_CURE}")
    if DURATION not in fit.dataset.dims:
        raise ValueError(
            "This figure needs a fit with durations, as in fit(durations=['1h', '6h', '24h'])."
        )
    shown_units = _units(fit, intensity)
    seconds = np.array(fit.durations, float)
    factors = [units.factor(fit.units, shown_units, each) if shown_units else 1 for each in seconds]
    rising = np.argsort(seconds)
    families = [
        family
        for site in sites
        for family in by_climate(site.caption, levels.return_level(site.fit, return_periods))
    ]
    title, names = captions.title_and_names([family.caption for family in families])
    set_title(ax, title)
    if len(sites) == 1 and no_fit(fit, ax, families[0].levels["return_level"]):
        return ax
    for i, (family, name) in enumerate(zip(families, names, strict=True)):
        curves, hours = family.levels.isel({DURATION: rising}), seconds[rising] / 3600
        draw_periods(ax, hours, curves, name, i, np.array(factors)[rising], marker="o")

    kind = "intensity" if shown_units and units.is_rate(shown_units) else "depth"
    ax.set(xscale="log", yscale="log", xlabel="duration", ylabel=label(kind, shown_units))
    step = min(meaning.time_steps(fit.dataset), default=None)
    ax.set_xticks(
        seconds / 3600, [as_words(each, step) for each in seconds], rotation=45, ha="right"
    )
    ax.set_xticks([], minor=True)
    ax.yaxis.set_major_locator(pyplot().matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    period_legend(ax, families[0].levels, names)
    return ax
