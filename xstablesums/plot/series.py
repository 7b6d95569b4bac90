"""Figures of one series and its fit."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xstablesums._checks import number
from xstablesums.analyses import diagnostics, levels, observed
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import ADVICE, Status
from xstablesums.estimator.inspection import quantile_pairs
from xstablesums.estimator.methods import ALGORITHMS
from xstablesums.estimator.methods.pooling import ShowsSums
from xstablesums.estimator.settings import Settings
from xstablesums.plot.canvas import BAND, LINE, POINTS, at_site, label
from xstablesums.reading.record import Record
from xstablesums.results.stored import StoredFit
from xstablesums.results.variables import COVARIATE, LEVELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def one_series(record: Record, site: Any) -> Record:
    """The record at one site, in memory."""
    if len(record.samples) > 1 or len(record.durations) > 1:
        raise ValueError("This figure shows one series. Give one season and one duration.")
    identifiers = [
        name for name, item in record.dataset.data_vars.items() if "cf_role" in item.attrs
    ]
    dataset, covariate = record.dataset.set_coords(identifiers), record.covariate
    if covariate:  # it rides along, to be narrowed to the site too
        dataset = dataset.assign({"covariate by year": covariate.values})
    dataset = at_site(dataset, site, list(record.site_dims))
    if covariate:
        covariate = replace(covariate, values=dataset.variables["covariate by year"])
    array = dataset[record.array.name].compute()
    return replace(
        record,
        dataset=dataset,
        array=array,
        covariate=covariate,
        by_season=False,
        by_duration=False,
    )


def record_behind(
    fit: StoredFit, data: xr.Dataset | xr.DataArray, site: Any, covariate: Any = None
) -> Record:
    """The record of the one site, season and duration that is left in a fit."""
    record = observed.read_like(fit, data, covariate)
    if site is None:  # the fit may have been narrowed to one site beforehand
        site = {
            dim: fit.dataset[dim].item() for dim in record.site_dims if dim in fit.dataset.coords
        }
    return one_series(record, site)


def _no_fit(fit: StoredFit, ax: "Axes", needed: xr.DataArray) -> bool:
    """Say why, where there is nothing to draw."""
    missing = bool(needed.isnull().all())
    if missing:
        status = Status(int(fit.dataset["status"]))
        ax.text(
            0.5,
            0.5,
            f"No fit: {ADVICE.get(status, 'the sums have no spread')}".replace("; ", ";\n"),
            ha="center",
            transform=ax.transAxes,
        )
    return missing


def extremogram(record: Record, max_lag: int, quantile: float, ax: "Axes") -> "Axes":
    found = diagnostics.extremogram(record, max_lag, quantile)
    ax.vlines(found["lag"], 0, found["extremogram"], linewidth=3, **LINE)
    ax.axhline(float(found["baseline"]), color="black", linestyle=":", label="independent steps")
    step = f"steps of {record.step / 3600:g} h" if record.step else "steps"
    ax.set(
        xlabel=label("lag", step),
        ylabel=f"extremogram, {100 * quantile:g}% quantile",
        ylim=(0, 1.02),
    )
    ax.legend()
    return ax


def level_by_k(record: Record, ks: Iterable[int] | None, settings: Settings, ax: "Axes") -> "Axes":
    found = diagnostics.level_by_k(record, ks, settings).isel(return_period=0)
    ax.plot(found["k"], found["return_level"], marker="o", **LINE)
    if settings.confidence:
        ax.vlines(
            found["k"], found["return_level_lower"], found["return_level_upper"], alpha=0.5, **LINE
        )
    if (missing := found["k"][found["return_level"].isnull()]).size:
        ax.plot(
            missing,
            0 * missing + 0.03,
            "x",
            color="C3",
            transform=ax.get_xaxis_transform(),
            label="no fit",
        )
        ax.legend()
    ax.set(
        xlabel="k [large values]",
        ylabel=label(f"{settings.return_periods[0]:g}-year level", record.units),
    )
    return ax


def yearly_maxima(record: Record, ax: "Axes") -> "Axes":
    maxima = observed.maxima(record)
    ax.plot(maxima.year, maxima.level, **POINTS)
    ax.set(xlabel="year", ylabel=label("maximum of the year", record.units))
    return ax


def qq(record: Record, fit: StoredFit, ax: "Axes") -> "Axes":
    if "stable_scale" not in fit.names:
        raise ValueError("The quantile plot shows stable sums. Leave method out.")
    ax.set(
        xlabel=label("stable quantile, as a level", fit.units),
        ylabel=label("block sum, as a level", fit.units),
    )
    if not _no_fit(fit, ax, fit.dataset["stable_scale"]):
        method = ALGORITHMS[int(fit.dataset["algorithm"])]
        own = method.from_named({name: fit.dataset[name].values[None] for name in fit.names})
        assert isinstance(own, ShowsSums)
        confidence = fit.settings.confidence or 0.95
        series = observed.windowed(record, as_storms=fit.settings.counted_by != Counting.STEPS)
        seen, expected, lower, upper = quantile_pairs(series, own, confidence)
        ax.fill_between(expected, lower, upper, **BAND)
        ax.plot(expected, expected, **LINE)
        ax.plot(expected, seen, **POINTS)
        ax.set_ylim(top=1.25 * max(seen[-1], expected[-1]))
        text = "α = {tail_index:.2f}, b = {block_length:.0f}, p = {p_value:.2f}".format_map(
            fit.dataset
        )
        ax.text(0.03, 0.97, text, va="top", transform=ax.transAxes)
    return ax


def return_level(
    fit: StoredFit, record: Record | None, longest: float, at: Any, ax: "Axes"
) -> "Axes":
    ax.set(
        xscale="log",
        xlabel=f"return period [years], counted by {fit.settings.counting}",
        ylabel=label("return level", fit.units),
    )
    ax.xaxis.set_major_formatter("{x:g}")
    shortest = 1.05 if fit.settings.counted_by == Counting.YEARS else 1
    years = np.geomspace(shortest, number("longest", longest, 2, 1e6), 80)
    curves = levels.return_level(fit, years, at)
    if not _no_fit(fit, ax, curves["return_level"]):
        by_name = {"fit": curves}
        if COVARIATE in curves.dims:
            name = label(fit.arguments["covariate"])
            by_name = {f"{name} = {value:g}": each for value, each in curves.groupby(COVARIATE)}
        for i, (name, curve) in enumerate(by_name.items()):
            level, *bounds = (curve[each].values.ravel() for each in LEVELS if each in curve)
            ax.plot(years, level, label=name, color=f"C{i}")
            if fit.settings.confidence:
                band = f"{100 * fit.settings.confidence:g}% interval" if len(by_name) == 1 else None
                ax.fill_between(
                    years, bounds[0], bounds[1], label=band, color=f"C{i}", alpha=0.2, linewidth=0
                )
    if record is not None:
        ax.plot(*observed.points(record, fit.settings.counted_by), label="observed", **POINTS)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left")
    return ax
