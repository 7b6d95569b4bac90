"""The GEV of one duration at some places, from the kriged L-moments of a network's sites."""

from typing import NamedTuple

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator import constants
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.smooth.kriged_scaling import AtSiteScalings, kriged_scaling
from xstablesums.estimator.smooth.network import Kriging, Reference, Sites, coinciding_gauges
from xstablesums.estimator.smooth.summaries import Summary
from xstablesums.estimator.tails.gev_errors import curve_of, log_level, log_level_variance
from xstablesums.estimator.tails.pareto import TailCurve
from xstablesums.kriging import assumptions, sphere
from xstablesums.kriging.assumptions import Correlogram
from xstablesums.kriging.model import fit_error_correlation


class Kriged(NamedTuple):
    """One entry for each place."""

    curve: TailCurve
    scaling: Scaling | None
    borrowed: Floats  # the share of the at-site variance that the other sites take away
    leave_one_out_error: Floats  # in the log of the level
    is_outlier: Booleans


def _informative(summary: Summary, gauges: Sites) -> Integers:
    """The gauges that tell something, shuffled."""
    rows = np.flatnonzero(np.isfinite(summary.own_level) & gauges.known)
    return rows[sphere.shuffled(gauges.points[rows], summary.own_level[rows])]


def _spans(summary: Summary) -> Floats:
    return np.column_stack([summary.own_start, summary.own_end])


def storm_correlation(summary: Summary, maxima: Floats, gauges: Sites) -> Correlogram:
    """Of two gauges' annual maxima against their distance."""
    if not (rows := _informative(summary, gauges)).size:
        return Correlogram(np.nan, np.nan, np.nan)
    rows = rows[sphere.multiscale_sample(gauges.points[rows], assumptions.SAMPLE_SITES)]
    return fit_error_correlation(gauges.points[rows], _spans(summary)[rows], maxima[rows])


def error_variances(summary: Summary) -> Floats:
    """Of the log level, in units of the squared L-CV; of the log L-CV; and of the L-skewness."""
    blended = np.minimum(summary.own_sums_weight / (1 - constants.MAXIMA_WEIGHT), 1)
    quantities = constants.LOG_LEVEL, constants.LOG_L_CV, constants.L_SKEWNESS
    variances = [
        each.variance_of_maxima + blended * (each.variance_of_blend - each.variance_of_maxima)
        for each in quantities
    ]
    return np.array(variances) / summary.own_years


def kriged(
    summary: Summary,
    scalings: AtSiteScalings | None,
    storms: Correlogram,
    gauges: Sites,
    places: Sites,
    site: Integers | None,
    reference: Reference | None,
) -> Kriged:
    """At places whose position is known. ``site`` gives the gauge that each place is, if the places are the gauges."""
    rows = _informative(summary, gauges)
    row_of = np.full(len(gauges.points), -1)
    row_of[rows] = np.arange(rows.size)
    summary, gauges = summary.rows(rows), gauges.rows(rows)
    gauge = coinciding_gauges(gauges, places) if site is None else row_of[site]
    base = (
        Reference(np.zeros(row_of.size), *np.zeros((2, gauge.size)))
        if reference is None
        else reference
    )
    base_level = base.at_gauges[rows]
    if fits_slope := rows.size >= constants.MIN_GAUGES_FOR_SLOPE and np.ptp(base_level) > 0:
        gauges, places = gauges.with_predictor(base_level), places.with_predictor(base.at_places)
    kriging = Kriging.between(gauges, places, gauge, _spans(summary), storms)

    observed = np.array([np.log(summary.own_level), np.log(summary.own_spread), summary.own_skew])
    observed[0] -= base_level  # so that the ratio to it is kriged
    scaling = None
    if scalings:
        scaling, shift = kriged_scaling(kriging, scalings, rows, summary.own_years)
        observed[0] += shift
    level, l_cv, l_skewness = constants.LOG_LEVEL, constants.LOG_L_CV, constants.L_SKEWNESS
    level = level._replace(prior=level.prior._replace(mean=np.nanmedian(observed[0])))
    errors = error_variances(summary)

    # A record's own L-CV is too noisy to give the error of its level, and would favour the records that are low.
    l_cv_field = kriging.field(l_cv, observed[1], errors[1])
    kriged_l_cv, l_cv_at_gauges = kriging.predict(l_cv_field)
    errors[0] *= np.exp(2 * l_cv_at_gauges)
    fields = [
        kriging.field(level, observed[0], errors[0]),
        l_cv_field,
        kriging.field(l_skewness, observed[2], errors[2]),
    ]
    found = [fields[0].predict(kriging.places), kriged_l_cv, fields[2].predict(kriging.places)]
    values, variances, leave_one_out = (np.array([each[i] for each in found]) for i in range(3))
    slope = 1 + (fields[0].model.coefficients[-1] / base_level.std() if fits_slope else 0)
    values[0] += base.at_places
    variances[0] += slope**2 * base.variance
    variances[2] += constants.L_SKEWNESS_DRIFT_SD**2

    is_gauge = (gauge >= 0) & np.isfinite(observed[:, gauge]).all(axis=0)
    at_site = log_level_variance(values, errors[:, gauge])
    borrowed = np.clip(1 - log_level_variance(values, variances) / at_site, 0, 1)
    error = np.where(is_gauge, log_level(leave_one_out) - log_level(observed[:, gauge]), np.nan)
    # A place beside an outlier may be like that site, or like the others.
    nearest = np.where(gauge >= 0, gauge, sphere.tree_of(gauges.points).query(places.points)[1])
    residual = np.where(is_gauge, error, leave_one_out[0] - observed[0, nearest])
    is_outlier = np.any([field.is_outlier[nearest] for field in fields], axis=0)
    is_outlier &= np.abs(residual) > constants.UNLIKE_LOG_LEVEL
    if site is not None:
        is_outlier &= gauge >= 0
    # At one site the default's curve takes noise away. What all its neighbours share of that shift may be bias.
    shifts = summary.own_sums_pull[kriging.places.neighbours]
    bias = np.nansum(shifts, axis=1) / np.maximum(np.isfinite(shifts).sum(axis=1), 1)
    curve = curve_of(values, variances, bias)
    return Kriged(curve, scaling, np.where(is_gauge, borrowed, 1.0), error, is_outlier)
