"""Levels and their replicates from a stable sums fit. Every array has one entry for each question asked."""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.groups import Table, batches, rows_of
from xstablesums.estimator.settings import Settings
from xstablesums.estimator.tails import bootstrap, pilot
from xstablesums.stable.table import unit_quantile

# A record that missed its largest clusters has both a low level and too little measured clustering.
_CLUSTER_ALLOWANCE = 1 / 3


def _log_probability(fit: Table, years: Floats | float) -> Floats:
    """Of a block's sum staying below the level's power."""
    return fit["block_length"] * np.log1p(
        -1 / (years * fit["steps_per_year"] * fit["spatial_weight"])
    )


def _from_quantile(fit: Table, standard: Floats) -> Floats:
    power = fit["stable_location"] + fit["stable_scale"] * standard
    return fit["normaliser"] * np.maximum(power, 0) ** (1 / fit["tail_index"])


def _anchored(fit: Table, years: Floats | float, standard: Floats) -> Floats:
    """A sum exceeds its largest term by the bulk of its block. Taking the rise above the anchor cancels that."""
    anchor = fit["anchor_period"]
    rise = fit["stable_scale"] * (standard - unit_quantile(_log_probability(fit, anchor)))
    power = (pilot.level(fit, anchor) / fit["normaliser"]) ** fit["tail_index"] + rise
    return np.where(
        years > anchor,
        fit["normaliser"] * power ** (1 / fit["tail_index"]),
        pilot.level(fit, years),
    )


def level(fit: Table, years: Floats | float) -> Floats:
    standard = unit_quantile(_log_probability(fit, years))
    return np.where(
        np.isnan(fit["anchor_period"]),
        _from_quantile(fit, standard),
        _anchored(fit, years, standard),
    )


def _perturbed(fit: Table, years: Floats, errors: Floats) -> Floats:
    """Anchored levels moved by standard errors. As with Hill's estimator, the log rise errs by a factor."""
    centre = level(fit, years)
    stable_share = np.maximum(
        1 - (pilot.level(fit, fit["anchor_period"]) / centre) ** fit["tail_index"], 0
    )
    variance = (
        pilot.log_level_variance(fit, years)
        + (stable_share / fit["tail_index"]) ** 2 / fit["n_blocks"]
    )
    deviation = np.sqrt(variance * (fit["k"] / fit["effective_k"]) ** _CLUSTER_ALLOWANCE)[:, None]
    rise = np.maximum(np.log(centre / fit["threshold"])[:, None], 3 * deviation)
    return centre[:, None] * np.exp(rise * np.expm1(errors * deviation / rise))


def replicates(
    fit: Table, years: Floats, settings: Settings, shares: Floats | None = None
) -> Floats:
    """The replicates of each level on a new last axis, or just their percentiles at ``shares``."""

    def summary(draws: Floats) -> Floats:
        return draws if shares is None else np.quantile(draws, shares, axis=-1).T

    errors = summary(bootstrap.normal_errors(settings.n_boot, settings.seed))
    result = _perturbed(fit, years, errors)
    log_p = _log_probability(fit, years)
    rows = np.flatnonzero(np.isnan(fit["anchor_period"]) & np.isfinite(log_p))
    if rows.size:
        cases, case_of = np.unique(log_p[rows] + 1j * fit["n_blocks"][rows], return_inverse=True)
        standard = [
            summary(
                bootstrap.stable_quantiles(
                    cases[some].real, cases[some].imag, settings.n_boot, settings.seed
                )
            )
            for some in batches(np.arange(cases.size), settings.n_boot)
        ]
        result[rows] = _from_quantile(rows_of(fit, rows), np.concatenate(standard)[case_of].T).T
    return result
