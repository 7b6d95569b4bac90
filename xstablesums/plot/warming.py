"""The level against the covariate."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xstablesums.analyses import levels, observed
from xstablesums.plot import captions
from xstablesums.plot.canvas import POINTS, label, set_title
from xstablesums.plot.curves import draw_periods, no_fit, period_legend
from xstablesums.plot.subjects import SiteFit
from xstablesums.reading.covariates import YEAR
from xstablesums.reading.record import Record
from xstablesums.results.variables import COVARIATE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _maxima_by_covariate(record: Record) -> tuple[np.ndarray, np.ndarray]:
    assert record.covariate is not None
    by_year = record.covariate.for_sample(record.samples[0])
    sizes = {dim: record.array.sizes[dim] for dim in record.pool} | {YEAR: by_year.sizes[YEAR]}
    maxima = observed.maxima(record)
    return by_year.set_dims(sizes).values.ravel()[maxima.complete], maxima.level


def against_covariate(sites: list[SiteFit], return_periods: Any, ax: "Axes") -> "Axes":
    """The lines span the record, and the fit's own ``at``."""
    if not sites[0].fit.has_covariate:
        raise ValueError("This figure needs a fit with a covariate. Fit again with covariate=.")
    title, names = captions.title_and_names([site.caption for site in sites])
    for i, (site, name) in enumerate(zip(sites, names, strict=True)):
        fit = site.fit
        on_record = [float(fit.dataset[end]) for end in ("covariate_min", "covariate_max")]
        ends = [*fit.arguments.get("at", ()), *on_record]
        at = np.unique(np.linspace(np.nanmin(ends), np.nanmax(ends), 30))
        curves = levels.return_level(fit, return_periods, at)
        if len(sites) == 1:
            no_fit(fit, ax, curves["return_level"])
        draw_periods(ax, at, curves, name, i)
        if site.record is not None:
            style: dict[str, Any] = POINTS | (
                {"color": f"C{i}"} if name else {"label": "yearly maxima"}
            )
            ax.plot(*_maxima_by_covariate(site.record), alpha=0.6, **style)
    about = curves[COVARIATE].attrs
    ax.set(
        xlabel=label(about["long_name"], about.get("units")),
        ylabel=label("return level", fit.units),
    )
    set_title(ax, title)
    period_legend(ax, curves, names)
    return ax
