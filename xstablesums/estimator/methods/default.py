"""The default: a generalised Pareto (GPD) tail with a prior on its shape, which stable sums check.

1. The GPD fit gives the levels, and each large value a return period.
2. Those periods are summed over blocks of a year.
3. If the fit is right, the sums follow the stable distribution of index 1. A site where they do not gets a caution.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from xstablesums._compile import Booleans, Floats, Integers
from xstablesums.estimator import constants
from xstablesums.estimator.base_durations import nearest
from xstablesums.estimator.constants import REFERENCE_PERIOD
from xstablesums.estimator.counting import Counting
from xstablesums.estimator.flags import Caution, Status
from xstablesums.estimator.groups import Groups, Tuning
from xstablesums.estimator.idf_model import TWO_YEARS, joined_curves
from xstablesums.estimator.methods.base import Method
from xstablesums.estimator.methods.pooling import Membership, SumsMethod, pooled_or_alone
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.series import Series, Window
from xstablesums.estimator.series.exceedances import Exceedances, exceedances_of
from xstablesums.estimator.tails.gpd_fit import AtSiteFits, GpdFit, fit_at_sites, regional_fit
from xstablesums.estimator.tails.pareto import ParetoTail, TailCurve
from xstablesums.estimator.tails.period_sums import PeriodSums
from xstablesums.estimator.tails.stable_sums import (
    BlockSums,
    StableSums,
    first_length,
    fit_by_rule,
    fit_sums,
)


class _AtSite(NamedTuple):
    """Each site by itself."""

    series: Series  # with the status of its tail
    exceedances: Exceedances
    fits: AtSiteFits
    gpd: GpdFit


def _at_site(series: Series) -> _AtSite:
    years = series.single_steps.years.round(1)  # eight years without a leap day count too
    series = series.flagged(years < constants.MIN_YEARS, Status.RECORD_TOO_SHORT)
    found = exceedances_of(series)
    fits = fit_at_sites(series, found)
    gpd = regional_fit(fits, Groups.singles(len(series)))
    capped = np.isfinite(fits.threshold) & (fits.k == 0)  # the largest values all tie
    few = (fits.k < constants.MIN_WET_STEPS) | (fits.exceedance_rate < 1)
    light = ~(gpd.tail.tail_index_between(1.0, REFERENCE_PERIOD) < constants.MAX_TAIL_INDEX)
    series = series.flagged(capped, Status.TAIL_NOT_HEAVY)
    series = series.flagged(few, Status.TOO_FEW_WET_STEPS)
    return _AtSite(series.flagged(light, Status.TAIL_NOT_HEAVY), found, fits, gpd)


def _typical_tail(tail: ParetoTail, groups: Groups) -> ParetoTail:
    """The mean tail of each group's members, in units of their thresholds."""
    return ParetoTail(
        threshold=np.ones(len(groups)),
        exceedance_rate=groups.mean(tail.exceedance_rate),
        pareto_scale=groups.mean(tail.pareto_scale / tail.threshold),
        pareto_shape=groups.mean(tail.pareto_shape),
    )


def _influence(tail: ParetoTail, groups: Groups, rescale: bool) -> Floats:
    """Each slot's relative weight in its group's sums, at most 1.

    Rescaled members are equals. Otherwise each counts by how often it reaches the highest one-year level among them.
    """
    if rescale:
        return np.ones(groups.members.size)
    return 1 / tail.period(groups.spread(groups.max(tail.level(1.0))))


@dataclass(frozen=True)
class DefaultSums(SumsMethod):
    label = "default"
    algorithm = 5
    smooth_algorithm = 7
    regional_algorithm = 9
    countings = tuple(Counting)
    reads_storms = True
    strict_screening = True
    joins_durations = True
    capped_by_longer_seasons = True

    gpd: GpdFit
    sums_weight: (
        Floats  # of the stable fit in the curve's rate: 0, but in results of earlier releases
    )
    anchor_period: Floats  # the return period of the threshold
    curve: TailCurve

    @classmethod
    def takes(cls, tuning: Tuning) -> bool:
        return not tuning.sets_tail

    @classmethod
    def curve_type(cls) -> type[TailCurve]:
        return TailCurve

    @classmethod
    def fit(cls, series: Series, groups: Groups) -> Self:
        at_site = _at_site(series)
        row_length = 1 + 4 * at_site.exceedances.ratio.shape[1] * int(groups.sizes.max())
        fit_groups = partial(cls._fit_groups, at_site)
        return pooled_or_alone(cls, at_site.series, groups, fit_groups, row_length)

    @classmethod
    def _fit_groups(cls, at_site: _AtSite, groups: Groups, tuning: Tuning) -> tuple[Self, Booleans]:
        series, per_year = at_site.series, at_site.series.timeline.per_year
        gpd = regional_fit(at_site.fits.rows(groups.members), groups)
        typical = _typical_tail(gpd.tail, groups)
        influence = _influence(gpd.tail, groups, tuning.rescale)
        weights = influence / groups.spread(groups.sum(influence))
        periods = PeriodSums(series, at_site.exceedances, groups, gpd.tail, weights)

        def fit_at(rows: Integers, lengths: Integers) -> StableSums:
            return fit_sums(periods.at(rows, lengths), corrected=True)

        shortest = constants.EXCEEDANCES_A_BLOCK * per_year / typical.exceedance_rate
        sums, outcome = fit_by_rule(fit_at, first_length(periods.ends, per_year, shortest), tuning)
        accepted = groups.spread(outcome == Status.GOOD)
        fit = cls(
            status=np.full(weights.size, Status.GOOD),
            caution=series.caution[groups.members] | np.where(accepted, 0, Caution.SUMS_REJECTED),
            n_obs=groups.spread(periods.ends[:, -1]),
            steps_per_year=np.full(weights.size, per_year),
            tail_index=groups.spread(typical.tail_index_between(1.0, REFERENCE_PERIOD)),
            sums=sums.rows(groups.group_of),
            membership=Membership.of(groups, weights),
            normaliser=gpd.tail.level(1.0),
            gpd=gpd,
            sums_weight=np.zeros(weights.size),
            anchor_period=1 / gpd.tail.exceedance_rate,
            curve=gpd.curve(),
        )
        leads_a_year = influence * series.years[groups.members] >= 1
        return fit, ~(leads_a_year & fit._agrees_with(at_site.gpd.rows(groups.members)))

    def _agrees_with(self, at_site: GpdFit) -> Booleans:
        """Whether each site's regional level is within the error of its at-site level."""
        residual = np.log(self.curve.level(REFERENCE_PERIOD) / at_site.tail.level(REFERENCE_PERIOD))
        error = np.sqrt(at_site.log_level_variance(REFERENCE_PERIOD))
        return np.abs(residual) < constants.MAX_REGIONAL_Z * error

    def at_durations(
        self,
        scaling: Scaling | None,
        base: Sequence[Window],
        wanted: Sequence[Window],
        counting: Counting,
    ) -> list[tuple[Method, Scaling | None]]:
        # The peaks of long windows cannot come close together, so a season is surer to hold one
        # than the Poisson distribution says.
        season_share = np.array([[window.steps - 1] for window in base]) / self.steps_per_year
        longer = TWO_YEARS * (1 + constants.PEAK_REGULARITY * season_share)
        correction = np.log(self.curve.level(longer) / self.curve.level(TWO_YEARS))
        curves, scaling = joined_curves(
            self.curve,
            scaling,
            days=np.array([window.days for window in base]),
            wanted=np.array([window.days for window in wanted]),
            smoothing=constants.STEP_SMOOTHING
            if counting == Counting.STEPS
            else constants.STORM_SMOOTHING,
            correction=correction * (counting == Counting.YEARS),
        )
        return [
            (self.rows(row)._with_curve(curves.rows(i), wanted[i]), scaling and scaling.rows(i))
            for i, row in enumerate(nearest(base, wanted))
        ]

    def _with_curve(self, curve: TailCurve, window: Window) -> Self:
        """With the curve of a near duration, and the other parameters brought to its depth."""
        ratio, tail = curve.level(TWO_YEARS) / self.curve.level(TWO_YEARS), self.gpd.tail
        tail = replace(
            tail, threshold=tail.threshold * ratio, pareto_scale=tail.pareto_scale * ratio
        )
        caution = self.caution.astype(int) & ~Caution.LONG_DURATION.value
        is_good = self.status == Status.GOOD
        return replace(
            self,
            status=np.where(is_good & np.isnan(ratio), Status.FIT_FAILED, self.status),
            caution=caution
            | np.where(window.crowds(self.steps_per_year), Caution.LONG_DURATION, 0),
            normaliser=self.normaliser * ratio,
            gpd=replace(self.gpd, tail=tail),
            curve=curve.where(is_good),
        )

    def block_sums(self, series: Series) -> BlockSums:
        site = Groups.singles(1)
        periods = PeriodSums(series, exceedances_of(series), site, self.gpd.tail, np.ones(1))
        return periods.at(np.arange(1), self.sums.block_length.astype(np.int64))

    def as_level(self, sums: Floats) -> Floats:
        return self.gpd.tail.level(np.maximum(sums, self.anchor_period))
