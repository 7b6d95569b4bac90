"""Figures of one series and its fit."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xstablesums._checks import number
from xstablesums._compile import Floats
from xstablesums.analyses import diagnostics, levels
from xstablesums.estimator.flags import ADVICE, Status
from xstablesums.estimator.inspection import quantile_pairs
from xstablesums.estimator.methods import ALGORITHMS
from xstablesums.estimator.methods.pooling import ShowsSums
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.settings import Settings
from xstablesums.plot.canvas import BAND, LINE, POINTS, at_site, label
from xstablesums.reading.record import Reading, Record, read
from xstablesums.results.stored import StoredFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def one_series(record: Record, site: Any) -> Record:
    """The record at one site, in memory."""
    if len(record.samples) > 1 or record.pool:
        raise ValueError("This figure shows one series. Give one season, and leave pool out.")
    dims = list(record.site_dims)
    dataset = at_site(
        record.dataset.set_coords(
            [n for n, v in record.dataset.data_vars.items() if "cf_role" in v.attrs]
        ),
        site,
        dims,
    )
    return replace(
        record, dataset=dataset, array=dataset[record.array.name].compute(), by_season=False
    )


def values(record: Record) -> Floats:
    return record.select(record.samples[0]).values.astype(float) * record.duration.factor


def observed_for(fit: StoredFit, data: xr.Dataset | xr.DataArray, site: Any) -> Floats:
    """The values behind one site's fit, read as the fit read them."""
    months, given = fit.months[0] or None, fit.arguments
    variable = (
        given["variable"] if isinstance(data, xr.Dataset) and given["variable"] in data else None
    )
    dim = given["dim"] if given["dim"] in data.dims else None
    record = read(
        data, Reading(dim, variable, months, float(fit.dataset["steps_per_year"]), fit.units)
    )
    if site is None:  # the fit may have been narrowed to one site beforehand
        site = {
            dim: fit.dataset[dim].item() for dim in record.site_dims if dim in fit.dataset.coords
        }
    members = [dim for dim in given["pool"] if dim in record.site_dims]
    narrowed = at_site(record.array, site, [dim for dim in record.site_dims if dim not in members])
    return values(replace(record, array=narrowed)).ravel()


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
        series = screen(values(record)[None], record.samples[0].timeline)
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


def return_level(fit: StoredFit, observed: Floats | None, longest: float, ax: "Axes") -> "Axes":
    ax.set(xscale="log", xlabel="return period [years]", ylabel=label("return level", fit.units))
    ax.xaxis.set_major_formatter("{x:g}")
    curve = levels.return_level(fit, np.geomspace(1, number("longest", longest, 2, 1e6), 80))
    if not _no_fit(fit, ax, curve["return_level"]):
        ax.plot(curve["return_period"], curve["return_level"], label="fit", **LINE)
        if fit.settings.confidence:
            bounds = curve["return_level_lower"], curve["return_level_upper"]
            ax.fill_between(
                curve["return_period"],
                *bounds,
                label=f"{100 * fit.settings.confidence:g}% interval",
                **BAND,
            )
    if observed is not None:
        years = np.isfinite(observed).sum() / float(fit.dataset["steps_per_year"])
        records = np.sort(observed[np.isfinite(observed)])[::-1][: int(years)]
        ax.plot(years / np.arange(1, records.size + 1), records, label="observed", **POINTS)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left")
    return ax
