"""The level against the covariate."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xstablesums.analyses import levels, observed
from xstablesums.plot.canvas import POINTS, label, pyplot
from xstablesums.reading.covariates import YEAR
from xstablesums.reading.record import Record
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import COVARIATE, LEVELS, PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _maxima_by_covariate(record: Record) -> tuple[np.ndarray, np.ndarray]:
    assert record.covariate is not None
    by_year = record.covariate.for_sample(record.samples[0])
    sizes = {dim: record.array.sizes[dim] for dim in record.pool} | {YEAR: by_year.sizes[YEAR]}
    maxima = observed.maxima(record)
    return by_year.set_dims(sizes).values.ravel()[maxima.complete], maxima.level


def against_covariate(
    fit: StoredFit, return_periods: Any, record: Record | None, ax: "Axes"
) -> "Axes":
    """``fit`` is of one site, season and duration. The lines span the record, and the fit's own ``at``."""
    if not fit.has_covariate:
        raise ValueError("This figure needs a fit with a covariate. Fit again with covariate=.")
    ends = [
        *fit.arguments["at"],
        float(fit.dataset["covariate_min"]),
        float(fit.dataset["covariate_max"]),
    ]
    at = np.unique(np.linspace(np.nanmin(ends), np.nanmax(ends), 30))
    curves: xr.Dataset = levels.return_level(fit, return_periods, at).sortby(
        PERIOD, ascending=False
    )
    colours = pyplot().get_cmap("viridis")(np.linspace(0, 0.85, curves.sizes[PERIOD]))
    for colour, (years, curve) in zip(colours, curves.groupby(PERIOD), strict=True):
        level, *bounds = (curve[name].values.ravel() for name in LEVELS if name in curve)
        ax.plot(at, level, color=colour, label=f"{years:g} years")
        if bounds:
            ax.fill_between(at, bounds[0], bounds[1], color=colour, alpha=0.15, linewidth=0)
    if record is not None:
        ax.plot(*_maxima_by_covariate(record), label="yearly maxima", **POINTS)
    about = curves[COVARIATE].attrs
    ax.set(
        xlabel=label(about["long_name"], about.get("units")),
        ylabel=label("return level", fit.units),
    )
    ax.legend(title=f"counted by {fit.settings.counting}")
    return ax
