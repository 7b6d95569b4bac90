"""One curve for each region: that of its typical site, from area-weighted means of the at-site summaries.

Sites share their storms, but years are independent. So each site's error is split into one term for each year, those
terms are averaged over the sites, and their squares add up to the region's variance. That needs no model of spatial
correlation. The scaling comes from the unshrunk evidence, so no prior but the user's acts on it.
"""

from dataclasses import replace

import numpy as np

from xstablesums._compile import Floats, Integers
from xstablesums.estimator import constants, joint_maxima
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.scaling import LOG_PERIOD_LIMITS, Scaling, Unshrunk, line_moments
from xstablesums.estimator.scaling.evidence import (
    Evidence,
    ScalingPrior,
    Slopes,
    student_widening,
    updated,
)
from xstablesums.estimator.series.annual import YEARS, first_and_last_year
from xstablesums.estimator.smooth.kriged_gev import error_variances
from xstablesums.estimator.smooth.summaries import Summarised
from xstablesums.estimator.tails.gev_errors import curve_of, influences
from xstablesums.estimator.tails.pareto import TailCurve

_CAUTIONS = np.array(list(Caution))
_CLIMATE = ("covariate_mean", "covariate_min", "covariate_max")
_NOT_OF_A_REGION = Caution.IMPLAUSIBLE_SHAPE | Caution.SUMS_REJECTED  # the mean of many mends these


def parameter_names(has_covariate: bool) -> list[str]:
    return [
        "status",
        "caution",
        "fitted_share",
        *YEARS,
        *TailCurve.names(),
        *Scaling.names() * has_covariate,
    ]


def widths(years: int, has_covariate: bool) -> dict[str, int]:
    """How many numbers each part of a site's terms has, for one window."""
    parts = {
        "status": len(Status),
        "caution": _CAUTIONS.size,
        "moments": 5,
        "errors": 3 * (years + 1),
    }
    of_scaling = {"climate": len(_CLIMATE), "prior": 3, "slopes": 3, "residuals": 2 * years}
    return parts | (of_scaling if has_covariate else {})


def site_terms(found: Summarised) -> Floats:
    """Sites by the numbers of ``widths``, whose weighted sums over a region give its curve."""
    summary, evidence, prior, maxima, slopes = found
    errors = np.sqrt(error_variances(summary))
    errors[0] *= summary.own_spread
    parts = [
        summary.own_caution.astype(int)[:, None] & _CAUTIONS > 0,
        np.column_stack(
            [
                np.log(summary.own_level),
                summary.own_spread,
                summary.own_skew * summary.own_spread,
                summary.own_sums_pull,
                summary.own_years,
            ]
        ),
        *(errors[..., None] * influences(maxima)),
    ]
    if evidence and prior and slopes:
        # A short record says little of a slope. Weights from its own scatter would favour those without great storms.
        information = (summary.own_years * (evidence.covariate_max - evidence.covariate_min) ** 2)[
            :, None
        ]
        information = information * np.isfinite(slopes.values.sum(axis=0))[:, None]
        parts += [
            np.column_stack([getattr(evidence, name) for name in _CLIMATE]),
            np.column_stack([np.isfinite(prior.mean), prior.mean, np.sqrt(prior.variance)]),
            information * np.column_stack([np.ones(len(maxima)), *slopes.values]),
            *(information * slopes.residuals),
        ]
    is_good = (summary.own_status == Status.GOOD) & np.isfinite(
        summary.own_spread + summary.own_skew
    )
    status = np.where(
        is_good | (summary.own_status != Status.GOOD), summary.own_status, Status.FIT_FAILED
    )
    terms = np.hstack([status[:, None] == np.arange(len(Status)), *parts])
    terms[~is_good, len(Status) :] = 0
    return np.nan_to_num(terms, copy=False)


def _scaling(means: dict[str, Floats], curve: TailCurve) -> Scaling:
    information, size = means["slopes"][:, :1], len(means["slopes"])
    residuals = (means["residuals"] / information).reshape(size, 2, -1).swapaxes(0, 1)
    slopes = Slopes((means["slopes"][:, 1:] / information).T, residuals)
    unshrunk = Unshrunk(*slopes.at_pivot(0.0, np.count_nonzero(residuals[0], axis=1)))
    evidence = Evidence.blank(
        size,
        **dict(zip(_CLIMATE, means["climate"].T, strict=True)),
        **dict(unshrunk.named()),
    )
    mean, sd = (means["prior"][:, 1:] / means["prior"][:, :1]).T
    # As at a site, the user's prior limits the gradient too.
    slope, error, pivot, gradient, gradient_error = (column for _, column in unshrunk.named())
    kept = np.nan_to_num(1 / (1 + (constants.PRIOR_LOG_PERIODS * gradient_error / sd) ** 2), nan=1)
    moments = line_moments(slope, error, pivot, kept * gradient, np.sqrt(kept) * gradient_error)
    longest = constants.REFERENCE_PERIOD * np.exp(LOG_PERIOD_LIMITS[1])
    least_steepness = np.log(curve.level(np.e * longest) / curve.level(longest))
    return replace(
        updated(*moments, ScalingPrior(mean, sd**2), evidence), least_steepness=least_steepness
    )


def curves_of(sums: Floats, parts: dict[str, int], years: Integers) -> dict[str, Floats]:
    """Each of ``parameter_names``, from rows of summed ``site_terms``."""
    summed = dict(
        zip(parts, np.split(sums, np.cumsum(list(parts.values()))[:-1], axis=1), strict=True)
    )
    by_status = summed["status"]
    fitted, area = by_status[:, Status.GOOD], by_status.sum(axis=1)
    means = {name: each / fitted[:, None] for name, each in summed.items()}

    # The third L-moment is averaged before it is divided: a short record's own ratio is too low.
    log_level, l_cv, third, bias, length = means["moments"].T
    errors = means["errors"].reshape(len(sums), 3, -1)
    freedom = np.maximum(np.count_nonzero(errors[:, 0], axis=1), constants.MIN_YEARS) - 1
    variances = (errors**2).sum(axis=2).T * student_widening(freedom) ** 2
    variances[2] += constants.L_SKEWNESS_DRIFT_SD**2
    curve = curve_of(np.array([log_level, np.log(l_cv), third / l_cv]), variances, bias)
    found = dict(curve.named()) | dict(_scaling(means, curve).named() if "slopes" in parts else ())
    # A year adds to the errors if any of the region's sites has its maximum.
    found |= dict(zip(YEARS, first_and_last_year(errors[:, 0, :-1], years), strict=True))

    reasons = by_status.copy()
    reasons[:, Status.NO_DATA] *= 1e-9  # only if no site has data
    is_good = (fitted > 0) & np.isfinite(curve.curve_threshold)
    status = np.select(
        [is_good, fitted > 0, area > 0],
        [Status.GOOD, Status.FIT_FAILED, reasons.argmax(axis=1)],
        Status.EMPTY_REGION,
    )
    caution = (means["caution"] >= 0.5) @ _CAUTIONS & ~_NOT_OF_A_REGION.value
    is_incomplete = fitted < (1 - constants.MAX_UNFITTED_SHARE) * reasons.sum(axis=1)
    return {name: np.where(is_good, each, np.nan) for name, each in found.items()} | {
        "status": status.astype(float),
        "caution": 1.0 * (caution | is_incomplete * Caution.INCOMPLETE_REGION.value),
        "fitted_share": np.nan_to_num(fitted / area),
        "record_length": np.nan_to_num(length * fitted),
    }


def joined_durations(
    found: dict[str, Floats], durations: joint_maxima.Durations
) -> dict[str, Floats]:
    """Those of annual maxima, whose gauges and years may differ with the duration."""
    apart = {name: durations.split(each[:, None]) for name, each in found.items()}
    joined = joint_maxima.joined(apart, apart["record_length"], durations)
    return found | {name: each.T.ravel() for name, each in joined.items()}
