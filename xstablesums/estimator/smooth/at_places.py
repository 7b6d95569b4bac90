"""The curves of all durations at some places, with their flags, from a network's summaries."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator import base_durations, constants
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.idf_model import TWO_YEARS, are_longest, joined_curves
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.smooth.kriged_gev import kriged
from xstablesums.estimator.smooth.kriged_scaling import AtSiteScalings
from xstablesums.estimator.smooth.network import Reference, Sites, with_credible_predictors
from xstablesums.estimator.smooth.summaries import Summary
from xstablesums.estimator.tails.pareto import TailCurve
from xstablesums.kriging import sphere
from xstablesums.kriging.assumptions import SAME_PLACE, Correlogram

STORMS = ("storm_correlation", "storm_range", "storm_decay")  # the fields of a ``Correlogram``
_DIAGNOSTICS = ("borrowed", "left_out_error", "gauge_distance")


class Network(NamedTuple):
    # Base durations by gauges: the summaries, ``STORMS``, and any scaling.
    columns: Mapping[str, Floats]
    days: Floats  # the base durations, rising
    gauges: Sites
    shared_covariate: bool


def output_names(has_covariate: bool) -> list[str]:
    return [
        "status",
        "caution",
        *TailCurve.names(),
        *Scaling.names() * has_covariate,
        *_DIAGNOSTICS,
    ]


def _cautions_of_places(gauges: Sites, places: Sites) -> tuple[Integers, Floats]:
    """And the distance to the nearest gauge."""
    distinct = np.unique((gauges.points / SAME_PLACE).round(), axis=0) * SAME_PLACE
    tree = sphere.tree_of(distinct)
    km, spacing = tree.query(places.points)[0], tree.query(distinct, [2])[0]
    far = km > constants.FAR_SPACINGS * (
        np.quantile(spacing, constants.SPACING_QUANTILE) if len(distinct) > 1 else SAME_PLACE
    )
    lowest, highest = gauges.predictors.min(axis=0), gauges.predictors.max(axis=0)
    wanted, tolerance = places.predictors, 1e-3 * (highest - lowest)
    outside = ((wanted < lowest - tolerance) | (wanted > highest + tolerance)).any(axis=1)
    return far * Caution.FAR_FROM_GAUGES.value | outside * Caution.PREDICTOR_OUT_OF_RANGE.value, km


def _beside_dry_sites(
    at_site_status: Floats, gauges: Sites, places: Sites
) -> tuple[Floats, Booleans]:
    """Sites that are too dry for a fit are evidence, which kriging the others would ignore.

    A place at one, or between two, gets their status. One that is only nearest to such a site gets a caution.
    """
    reported = gauges.known & (at_site_status != Status.NO_DATA)
    is_dry = np.isin(at_site_status[reported], (Status.ALL_DRY, Status.TOO_FEW_WET_STEPS))
    if not is_dry.any():
        return np.zeros(len(places.points)), np.zeros(len(places.points), bool)
    km, nearest = sphere.tree_of(gauges.points[reported]).query(places.points, 2)
    first, second = is_dry[nearest].T
    return at_site_status[reported][nearest[:, 0]] * (
        first & (second | (km[:, 0] < SAME_PLACE))
    ), first


def _one_duration(
    network: Network,
    base: int,
    places: Sites,
    site: Integers | None,
    reference: Reference | None = None,
) -> dict[str, np.ndarray]:
    """Every column of the output, for places whose position is known."""
    columns = {name: each[base] for name, each in network.columns.items()}
    summary, size = Summary.from_named(columns), len(places.points)
    scaling = (
        AtSiteScalings.from_named(columns, network.gauges.points, network.shared_covariate)
        if "own_slope" in columns
        else None
    )
    found: dict[str, np.ndarray] = {
        name: np.full(size, np.nan) for name in output_names(scaling is not None)
    }
    # Masking a fit leaves NaN.
    at_site_status = np.nan_to_num(summary.own_status, nan=Status.NO_DATA)
    usable = (
        (at_site_status == Status.GOOD) & np.isfinite(summary.own_spread) & network.gauges.known
    )
    if not usable.any():
        reason = np.bincount(at_site_status.astype(int), minlength=2)[1:].argmax() + 1
        status = np.full(size, reason) if site is None else at_site_status[site]
        return found | {
            "status": np.where(status == Status.GOOD, Status.FIT_FAILED, status),
            "caution": np.zeros(size),
        }

    storms = Correlogram(*(np.median(columns[name][usable]) for name in STORMS))
    result = kriged(summary, scaling, storms, network.gauges, places, site, reference)
    found |= dict(result.curve.named()) | dict(result.scaling.named() if result.scaling else ())
    found |= {
        "borrowed": result.borrowed,
        "left_out_error": 100 * np.expm1(result.leave_one_out_error),
    }
    caution, found["gauge_distance"] = _cautions_of_places(network.gauges.rows(usable), places)
    caution |= result.is_outlier * Caution.UNLIKE_NEIGHBOURS.value
    # The shape is no longer the site's own.
    at_site_caution = (
        np.nan_to_num(summary.own_caution).astype(int) & ~Caution.IMPLAUSIBLE_SHAPE.value
    )
    if site is None:
        status, doubtful = _beside_dry_sites(at_site_status, network.gauges, places)
        caution |= doubtful * Caution.UNLIKE_NEIGHBOURS.value
        # What all the gauges have, such as a long duration, holds between them too.
        caution |= np.bitwise_and.reduce(at_site_caution[usable])
    else:
        has_others = np.isfinite(
            network.columns["own_level"][: base_durations.up_to_a_day(network.days)]
        ).any(axis=0)
        # As a gauge that reads only long durations does.
        lacks_this = (
            np.isin(
                at_site_status,
                (Status.NO_DATA, Status.COARSER_TIME_STEP, Status.CONTRADICTS_DURATIONS),
            )
            & has_others
        )
        is_short = ((at_site_status == Status.RECORD_TOO_SHORT) | lacks_this)[site]
        caution |= at_site_caution[site] | is_short * Caution.SHORT_RECORD.value
        caution |= (
            at_site_status[site] == Status.CONTRADICTS_DURATIONS
        ) * Caution.UNLIKE_NEIGHBOURS.value
        status = np.where(is_short, Status.GOOD, at_site_status[site])
    return found | {"status": status, "caution": caution.astype(float)}


def _each_duration(
    network: Network, is_longest: Booleans, places: Sites, site: Integers | None
) -> list[dict[str, np.ndarray]]:
    """Durations with shorter or fewer records lean on the nearest of those with the longest."""
    longest, gauges = np.flatnonzero(is_longest).tolist(), network.gauges
    found = {base: _one_duration(network, base, places, site) for base in longest}

    @cache
    def reference(base: int) -> Reference:
        known, years = np.flatnonzero(gauges.known), np.full(len(places.points), TWO_YEARS)
        at_places = TailCurve.from_named(found[base])
        own = (
            _one_duration(network, base, gauges.rows(known), known) if site is None else found[base]
        )
        at_gauges = np.full(len(gauges.points), np.nan)
        at_gauges[known] = np.log(TailCurve.from_named(own).level(TWO_YEARS))
        return Reference(
            at_gauges, np.log(at_places.level(years)), at_places.log_covariance(years, years)
        )

    for base in np.flatnonzero(~is_longest).tolist():
        near = base_durations.nearest_days(network.days[longest], network.days[[base]])[0]
        found[base] = _one_duration(network, base, places, site, reference(longest[near]))
    return [found[base] for base in sorted(found)]


def curves_at(network: Network, wanted: Floats, places: Sites | None) -> dict[str, Floats]:
    """Each of ``output_names``, as wanted durations by places. Without places, at the gauges themselves."""
    given, has_covariate = network.gauges, "own_slope" in network.columns
    with np.errstate(all="ignore"):
        is_fitted = (network.columns["own_status"] == Status.GOOD) & given.known
        years = np.where(is_fitted, network.columns["own_years"], 0).sum(axis=1)
        log_levels = np.log(network.columns["own_level"][years.argmax()])
        network = network._replace(gauges=with_credible_predictors(given, log_levels))
        where = network.gauges if places is None else places
        known = where.known
        site = np.flatnonzero(known) if places is None else None
        by_base = _each_duration(network, are_longest(years), where.rows(known), site)
        found = {name: np.array([each[name] for each in by_base]) for name in by_base[0]}
        if places is None:
            is_replaced = (network.gauges.predictors != given.predictors).any(axis=1)[known]
            found["caution"] = (
                found["caution"].astype(int) | is_replaced * Caution.PREDICTOR_OUT_OF_RANGE.value
            )
        if network.days.size > 1:
            # A base duration moves all those up to a day, or else all longer ones.
            unlike = np.bitwise_or.accumulate(
                found["caution"].astype(int) & Caution.UNLIKE_NEIGHBOURS
            )
            reached = np.maximum(
                np.arange(network.days.size), base_durations.up_to_a_day(network.days) - 1
            )
            found["caution"] = found["caution"].astype(int) | unlike[reached]
            scalings = Scaling.from_named(found) if has_covariate else None
            curve, scaling = joined_curves(
                TailCurve.from_named(found),
                scalings,
                network.days,
                wanted,
                constants.KRIGED_SMOOTHING,
                years=years[:, None],
            )
            found = {
                name: each[base_durations.nearest_days(network.days, wanted)]
                for name, each in found.items()
            }
            found |= dict(curve.named()) | dict(scaling.named() if scaling else ())
    failed = (found["status"] == Status.GOOD) & np.isnan(found["curve_threshold"])
    found["status"] = np.where(failed, Status.FIT_FAILED, found["status"])
    is_good = found["status"] == Status.GOOD
    whole = {name: np.full((wanted.size, known.size), np.nan) for name in found}
    for name, values in found.items():
        whole[name][:, known] = values if name == "status" else np.where(is_good, values, np.nan)
    whole["status"][:, ~known], whole["caution"] = (
        Status.NO_POSITION,
        np.nan_to_num(whole["caution"]),
    )
    return whole
