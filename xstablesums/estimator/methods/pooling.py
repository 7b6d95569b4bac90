"""Decides for each site whether it is fitted with its region or alone, and by which rule."""

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.flags import Pooling, Status
from xstablesums.estimator.groups import Groups, Steps, Table
from xstablesums.estimator.methods import anchored as automatic
from xstablesums.estimator.methods import paper
from xstablesums.estimator.series.gaps import without_gappy_members
from xstablesums.estimator.series.screening import screen
from xstablesums.estimator.settings import Settings


def fit_sites(
    values: Floats, groups: Groups, steps: Steps, settings: Settings, result: Table
) -> None:
    """Fill in the rows of ``result`` that the groups serve."""
    is_automatic = np.array([tuning.automatic for tuning in groups.tunings])
    tuning = np.zeros(len(values), np.int64)
    tuning[groups.members] = groups.spread(groups.tuning)

    status, n_obs = screen(values, steps, strict=bool(is_automatic.all()))
    sound = np.flatnonzero(status == Status.GOOD)
    surveyed = sound[is_automatic[tuning[sound]]]
    own = automatic.survey(values, surveyed, n_obs, steps)
    status[surveyed] = own["status"][surveyed]
    high = paper.high_levels(values, sound[~is_automatic[tuning[sound]]], n_obs)
    result["status"][:], result["n_obs"][:], result["region_size"][:] = status, n_obs, 1

    def fit(chosen: Groups) -> None:
        for batch, rule in chosen.batches(values.shape[1]):
            sizes, kept = batch.spread(batch.sizes), batch.served
            if rule.automatic:
                found = automatic.fit_groups(values, batch, own, steps, rule, settings)
                misfit = (found.pop("misfit") | (found["status"] != Status.GOOD)) & (sizes > 1)
                result["pooling"][batch.members[kept & misfit]] = Pooling.ALONE_FOR_MISFIT
                kept &= ~misfit
            else:
                found = paper.fit_groups(values, batch, high, steps, rule, settings)
            result["pooling"][batch.members[kept & (sizes > 1)]] = Pooling.POOLED
            for name, column in (found | {"region_size": sizes}).items():
                result[name][batch.members[kept]] = column[kept]

    result["pooling"][:] = Pooling.ALONE
    regions = groups.keep(status[groups.members] == Status.GOOD)
    if len(regions):
        result["pooling"][regions.members[regions.served]] = Pooling.ALONE_FOR_GAPS
        fit(without_gappy_members(values, regions, n_obs))
    served = groups.members[groups.served]
    rest = served[(status[served] == Status.GOOD) & (result["pooling"][served] != Pooling.POOLED)]
    fit(Groups.singles(rest, tuning[rest], groups.tunings))
