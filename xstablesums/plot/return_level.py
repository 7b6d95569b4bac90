"""The level against the return period."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xstablesums._checks import number
from xstablesums.analyses import levels, observed
from xstablesums.estimator.counting import Counting
from xstablesums.plot import captions
from xstablesums.plot.canvas import BAND, POINTS, entry, label, legend, set_title
from xstablesums.plot.curves import Family, by_climate, interval_name, no_fit
from xstablesums.plot.subjects import SiteFit
from xstablesums.results.variables import LEVELS, PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw_curve(ax: "Axes", family: Family, name: str, colour: str) -> None:
    curve = family.levels
    years = curve[PERIOD].values
    level, *bounds = (curve[each].values.ravel() for each in LEVELS if each in curve)
    meaning = name if np.isfinite(level).any() else f"{name}: no fit"
    ax.plot(years, level, label=entry(meaning or "fit"), color=colour)
    if bounds:
        band = BAND | {"color": colour, "alpha": 0.12} if name else BAND
        meaning_of_band = None if name else interval_name(curve)
        ax.fill_between(years, bounds[0], bounds[1], label=meaning_of_band, **band)


def return_level(sites: list[SiteFit], longest: float, at: Any, ax: "Axes") -> "Axes":
    """One curve for each site and climate."""
    fit = sites[0].fit
    counting = fit.settings.counted_by
    shortest = 1.05 if counting == Counting.YEARS else 1
    years = np.geomspace(shortest, number("longest", longest, 2, 1e6), 80)
    by_site = [by_climate(site.caption, levels.return_level(site.fit, years, at)) for site in sites]
    families = [family for of_site in by_site for family in of_site]
    title, names = captions.title_and_names([family.caption for family in families])

    ax.set(xscale="log", xlabel="return period [years]", ylabel=label("return level", fit.units))
    ax.xaxis.set_major_formatter("{x:g}")
    set_title(ax, title)
    if len(sites) > 1 or not no_fit(fit, ax, families[0].levels["return_level"]):
        for i, (family, name) in enumerate(zip(families, names, strict=True)):
            _draw_curve(ax, family, name, f"C{i % 10}")

    for i, site in enumerate(sites):
        if site.record is not None:
            colour = f"C{i * len(by_site[0]) % 10}" if len(sites) > 1 else "black"
            points = observed.points(site.record, counting)
            style: dict[str, Any] = POINTS | {"color": colour}
            ax.plot(*points, label=None if i else "observed", **style)
    interval = interval_name(families[0].levels) if len(families) > 1 else None
    legend(ax, loc="upper left", title=interval and f"shaded: {interval}", title_fontsize="small")
    return ax
