"""Figures by which to judge a record and the tuning of its fit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from scipy.special import logit

from xstablesums.analyses import diagnostics, fitting, levels, observed
from xstablesums.cf.site_lookup import as_list, locate
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.methods import ALGORITHMS, OF_MAXIMA
from xstablesums.estimator.methods.pooling import HasBlockSums
from xstablesums.estimator.questions.inspection import (
    QuantilePairs,
    plotting_positions,
    quantile_pairs,
)
from xstablesums.estimator.settings import Settings
from xstablesums.plot import captions
from xstablesums.plot.canvas import BAND, LINE, POINTS, label, set_title
from xstablesums.plot.legends import entry, legend
from xstablesums.plot.period_curves import explain_missing_fit
from xstablesums.plot.site_choice import choices
from xstablesums.plot.subjects import SiteRecord
from xstablesums.reading.record import Record
from xstablesums.results import coordinates
from xstablesums.results.stored import StoredFit
from xstablesums.tables import words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND_CONFIDENCE = 0.95  # of the quantile plot, for a fit without intervals; the default of ``fit``
# Of an annual maximum below the level. A curve is read at these, since pooled years may be too many to ask for each.
_LOG_ODDS = np.linspace(-13, 13, 800)
_ABOUT_SUMS = "α = {tail_index:.2f}, b = {block_length:.0f}, p = {p_value:.2f}"


def pair(record: Record, names: Sequence[Any], quantile: float, ax: "Axes") -> "Axes":
    """Draw one site's rain against another's, marking the steps on which both are extreme."""
    names = as_list(names)
    if len(names) < 2 or len(record.samples) > 1:
        raise ValueError(
            "This figure compares two sites in one season. Give one season and at least two sites: "
            "the pair, followed by any others of their region."
        )
    dim, found = locate(coordinates.sites_of(record), record.site_dims, names)
    chosen = xr.DataArray(record.select(record.samples[0]).isel({dim: found}))
    other_dims = [other for other in chosen.dims if other not in (dim, record.dim)]
    rain = choices(chosen, None, other_dims, most=1)[0].of(chosen, other_dims)
    rows = rain.transpose(dim, record.dim).values * record.durations[0].factor
    threshold = np.nanquantile(rows.max(axis=0), quantile)
    first, second = rows[:2]
    both = (first > threshold) & (second > threshold)
    ax.plot(first[~both], second[~both], ".", color="0.7", markersize=3)
    text = f"both above {threshold:.3g}"
    ax.plot(first[both], second[both], ".", color="black", markersize=5, label=text)
    ax.set(xlabel=label(names[0], record.units), ylabel=label(names[1], record.units))
    set_title(ax, str(captions.of_record(record)))
    legend(ax)
    return ax


def extremogram(sites: list[SiteRecord], max_lag: int, quantile: float, ax: "Axes") -> "Axes":
    """Draw bars for one site, and a line for each of several."""
    title, names = captions.title_and_names([site.caption for site in sites])
    for i, (site, name) in enumerate(zip(sites, names, strict=True)):
        found = diagnostics.extremogram(site.record, max_lag, quantile)
        lags, chances = found["lag"], found["extremogram"]
        if len(sites) == 1:
            ax.vlines(lags, 0, chances, linewidth=3, **LINE)
        else:
            ax.plot(lags, chances, "o-", markersize=3, color=f"C{i}", label=entry(name))
        text = "independent steps" if i == len(sites) - 1 else None
        ax.axhline(float(found["baseline"]), color="black", linestyle=":", label=text)
    seconds = sites[0].record.step
    ax.set(
        xlabel=label(
            "lag", f"steps of {words.short_number(seconds / 3600)} h" if seconds else "steps"
        ),
        ylabel=f"extremogram, {100 * quantile:g}% quantile",
        ylim=(0, 1.02),
    )
    set_title(ax, title)
    legend(ax)
    return ax


def level_by_k(
    sites: list[SiteRecord], ks: Iterable[int] | None, settings: Settings, ax: "Axes"
) -> "Axes":
    """Draw the paper's level for each k, and the default method's, which needs no k."""
    title, names = captions.title_and_names([site.caption for site in sites])
    ks = list(ks) if isinstance(ks, Iterable) else ks  # each site runs through them
    usual = Settings(
        return_periods=settings.return_periods, counting=settings.counting, confidence=None
    )
    typical_levels = []
    for i, (site, name) in enumerate(zip(sites, names, strict=True)):
        colour, is_last = f"C{i}", i == len(sites) - 1
        found = diagnostics.level_by_k(site.record, ks, settings).isel(return_period=0)
        k, level = found["k"].values, found["return_level"].values
        ax.plot(k, level, "o-", color=colour, label=entry(name or "paper's algorithm"))
        if settings.confidence:
            bounds = found["return_level_lower"], found["return_level_upper"]
            ax.vlines(k, *bounds, color=colour, alpha=0.5)
        if (missing := k[np.isnan(level)]).size:
            heights = np.full(missing.size, 0.03 * (i + 1))
            along_foot = ax.get_xaxis_transform()
            text = entry(f"{name}: no fit" if name else "no fit")
            ax.plot(missing, heights, "x", color=colour, transform=along_foot, label=text)
        if np.isfinite(level).any():
            typical_levels.append(np.nanmedian(level))

        default = fitting.fit(site.record, None, usual)["return_level"].item()
        if np.isfinite(default):
            typical_levels.append(default)
            ax.axhline(
                default,
                color=colour if name else "black",
                linestyle="--",
                label="default method" if is_last else None,
            )
    if typical_levels:  # one wild interval would flatten all the rest
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, 0.4 * min(typical_levels)), min(top, 2 * max(typical_levels)))
    ax.set(
        xlabel="k [large values]",
        ylabel=label(
            f"{words.period(settings.return_periods[0])}-year level", sites[0].record.units
        ),
    )
    set_title(ax, title)
    legend(ax)
    return ax


def annual_maxima(series: SiteRecord, ax: "Axes") -> "Axes":
    maxima = observed.maxima(series.record)
    ax.plot(maxima.year, maxima.level, **POINTS)
    ax.set(xlabel="year", ylabel=label("annual maximum", series.record.units))
    set_title(ax, str(series.caption))
    return ax


def _pairs_of_sums(record: Record, fit: StoredFit, confidence: float) -> QuantilePairs:
    method = ALGORITHMS[int(fit.dataset["algorithm"])]
    parameters = method.from_named(
        {name: fit.dataset[name].values[None] for name in method.names()}
    )
    assert isinstance(parameters, HasBlockSums)
    rain = observed.windowed(record, as_storms=fit.settings.counted_by != Counting.STEPS)
    return quantile_pairs(rain, parameters, confidence)


def _pairs_of_maxima(record: Record, fit: StoredFit, confidence: float) -> QuantilePairs:
    seen = np.sort(observed.maxima(record, fit).level)
    without_bounds = replace(fit, settings=replace(fit.settings, confidence=None))
    curve = levels.return_level(without_bounds, 1 + np.exp(_LOG_ODDS))["return_level"].values
    log_odds = logit(plotting_positions(seen.size, confidence))
    return QuantilePairs(seen, *np.interp(log_odds, _LOG_ODDS, curve))


def qq(series: SiteRecord, fit: StoredFit, ax: "Axes") -> "Axes":
    """Draw the annual maxima or the block sums against the quantiles of their fit."""
    result = fit.dataset
    if int(result["algorithm"]) in OF_MAXIMA:
        pairs_of, needed, note = _pairs_of_maxima, "return_level", ""
        fitted, seen = "fitted quantile", "annual maximum"
    elif "stable_scale" in result:
        pairs_of, needed, note = _pairs_of_sums, "stable_scale", _ABOUT_SUMS
        fitted, seen = "stable quantile, as a level", "block sum, as a level"
    else:
        raise ValueError(
            "The quantile plot shows block sums or annual maxima, and this method fits neither. "
            "Use the default, method='buritica_naveau' or method='yearly_maxima'."
        )
    set_title(ax, str(series.caption))
    ax.set(xlabel=label(fitted, fit.units), ylabel=label(seen, fit.units))
    if not explain_missing_fit(result, ax, result[needed]):
        confidence = fit.settings.confidence or _BAND_CONFIDENCE
        empirical, expected, lower, upper = pairs_of(series.record, fit, confidence)
        ax.fill_between(expected, lower, upper, label=f"{100 * confidence:g}% band", **BAND)
        ax.plot(expected, expected, **LINE)
        ax.plot(expected, empirical, **POINTS)
        ax.set_ylim(top=1.25 * max(empirical[-1], expected[-1]))
        ax.text(0.03, 0.97, note.format_map(result), va="top", transform=ax.transAxes)
        legend(ax)
    return ax
