"""What each record says by itself, as three L-moments whose errors average out over many sites.

The default's curve is precise, but its prior leaves a bias that differs by climate. The L-moments of the annual maxima
are noisy, but have almost none. So a summary is the mean of both, as the L-moments of a GEV.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator import constants
from xstablesums.estimator.base_durations import nearest
from xstablesums.estimator.columns import Columns
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups
from xstablesums.estimator.joint_maxima import Durations, are_contradicted, extension
from xstablesums.estimator.methods import Method
from xstablesums.estimator.pipeline import Covariates, Request, fit_windows, readings_of, windowed
from xstablesums.estimator.scaling.evidence import Evidence, ScalingPrior, Slopes
from xstablesums.estimator.series import Series
from xstablesums.estimator.series.annual import annual_maxima
from xstablesums.estimator.tails.gev import Gev, LMoments
from xstablesums.estimator.tails.pareto import TailCurve

_MOST_YEARS_KEPT = 64  # for the correlation of neighbours' maxima; more would only take memory


@dataclass(frozen=True)
class Summary(Columns):
    """The at-site estimates. NaN in what a record cannot tell."""

    own_status: Floats
    own_caution: Floats
    own_level: Floats  # about the median of the annual maxima
    own_spread: Floats  # their L-scale over that level, which is near the L-CV
    own_skew: Floats  # their L-skewness
    own_years: Floats
    own_sums_weight: Floats  # of the default's curve in the three numbers; the maxima have the rest
    own_sums_pull: Floats  # what that curve adds to the log of the 50-year level
    own_start: Floats  # year
    own_end: Floats

    def with_moments(self, moments: LMoments) -> Self:
        level = moments.mean - constants.MEDIAN_OFFSET * moments.l_scale
        return replace(
            self, own_level=level, own_spread=moments.l_scale / level, own_skew=moments.l_skewness
        )


class Summarised(NamedTuple):
    """Of one window."""

    summary: Summary
    evidence: Evidence | None
    prior: ScalingPrior | None
    maxima: Floats  # sites by years, which show how far neighbours see the same storms
    slopes: Slopes | None


def years_kept(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_YEARS_KEPT)).round().astype(int))


def _blended(
    of_curve: LMoments, maxima: LMoments, weight: Floats, by_steps: bool, steps: int
) -> LMoments:
    """Counted by steps, clusters lift the curve above that of the maxima. With long windows they steepen it too."""
    weights = [weight * (not by_steps), weight * (not by_steps or steps == 1), weight]
    return LMoments(
        *(
            np.where(share > 0, ours + share * (theirs - ours), ours)
            for ours, theirs, share in zip(of_curve, maxima, weights, strict=True)
        )
    )


def _log_level(moments: LMoments) -> Floats:
    return np.log(Gev.with_moments(moments).level(np.array(1 / constants.REFERENCE_PERIOD)))


def _summary(fit: Method, series: Series, maxima: Floats, by_steps: bool) -> Summary:
    counts, timeline = np.isfinite(maxima).sum(axis=1), series.timeline
    years = np.where(np.isfinite(maxima) | (counts[:, None] == 0), timeline.row_years, np.nan)
    is_lone = (fit.status == Status.CONSTANT) & (fit.n_obs < constants.MIN_MAXIMA_FOR_LEVEL)
    status = np.where(is_lone, Status.RECORD_TOO_SHORT, fit.status)
    is_good, is_short = status == Status.GOOD, status == Status.RECORD_TOO_SHORT
    moments, length = LMoments.of_samples(maxima), counts.astype(float)
    weight, shift = np.ones(len(series)), np.zeros(len(series))
    if isinstance(curve := getattr(fit, "curve", None), TailCurve):  # else it is of the maxima too
        length = np.where(is_good, np.maximum(series.years, counts), counts)
        weight = np.where(
            is_good, constants.MAXIMA_WEIGHT * counts / length * np.isfinite(moments.l_skewness), 1
        )
        both, of_maxima = (
            _blended(curve.gev.moments, moments, share, by_steps, series.window.steps)
            for share in (weight, np.ones(len(series)))
        )
        shift = np.where(is_good, _log_level(both) - _log_level(of_maxima), np.nan)
        moments = LMoments(*np.where(is_good, both, moments))
    summary = Summary.blank(
        len(series),
        own_status=status,
        own_caution=fit.caution,
        own_years=length,
        own_sums_weight=1 - weight,
        own_sums_pull=shift,
        own_start=np.fmin.reduce(years, axis=1),
        own_end=np.fmax.reduce(years, axis=1) + 1,
    ).with_moments(moments)
    tells_level = is_good | (is_short & (counts >= constants.MIN_MAXIMA_FOR_LEVEL) & (not by_steps))
    return replace(
        summary,
        own_level=np.where(tells_level & (summary.own_level > 0), summary.own_level, np.nan),
        own_spread=np.where(is_good & (summary.own_level > 0), summary.own_spread, np.nan),
        own_skew=np.where(is_good, summary.own_skew, np.nan),
    )


def _extended(found: list[Summarised], durations: Durations) -> list[Summarised]:
    """With what a site's longer records tell of the years that its shorter ones lack, and without contradictions."""
    maxima = np.stack([each.maxima for each in found], axis=1)
    is_wrong = are_contradicted(durations.split(maxima), durations).T.reshape(maxima.shape[:2])
    maxima[is_wrong] = np.nan
    shifts = (
        extension(durations.split(maxima), durations)[0].swapaxes(1, 2).reshape(3, *is_wrong.shape)
    )
    shifts[:, is_wrong] = np.nan
    for window, (summary, *_) in enumerate(found):
        summary.own_status[is_wrong[:, window]] = Status.CONTRADICTS_DURATIONS
        summary.own_level[:] *= np.exp(shifts[0, :, window])
        summary.own_spread[:] *= np.exp(shifts[1, :, window])
        summary.own_skew[:] += shifts[2, :, window]
    return found


def summarise(rows: Floats, request: Request, covariates: Covariates | None) -> list[Summarised]:
    """For each window of the request."""
    request = replace(request, rare_storms=constants.RARE_STORMS_IF_COMBINED)
    settings, windows = request.settings, request.windows
    method = settings.method_for(settings.tuning())
    groups = Groups.singles(len(rows), settings.tuning())
    found: list[Summarised] = []
    with np.errstate(all="ignore"):
        rain = readings_of(rows, request, method, covariates is not None, covariates)
        fits = fit_windows(rain, groups, method, request, covariates)
        totals = windowed(rain, windows, request.sliding)
        for (fit, _, evidence, slopes, _), series in zip(fits, totals, strict=True):
            maxima, prior = np.where(series.usable[:, None], annual_maxima(series), np.nan), None
            if covariates and evidence:
                offsets = covariates.values - evidence.covariate_mean[:, None]
                maxima /= np.exp(np.nan_to_num(evidence.slope[:, None] * offsets))
                prior = covariates.prior(
                    nearest(request.base_windows or windows, windows)[len(found)]
                )
            summary = _summary(fit, series, maxima, settings.counted_by == Counting.STEPS)
            found.append(Summarised(summary, evidence, prior, maxima, slopes))
        return _extended(found, request.together) if request.together else found
