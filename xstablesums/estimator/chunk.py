"""The one call that fits a chunk of sites."""

from collections.abc import Sequence

import numpy as np

from xstablesums._compile import Floats
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.flags import Status
from xstablesums.estimator.groups import Groups, Steps, batches
from xstablesums.estimator.methods import block_maxima as baselines
from xstablesums.estimator.methods import pooling as stable_sums
from xstablesums.estimator.series.transposing import as_rows
from xstablesums.estimator.settings import Settings


def fit_chunk(
    values: np.ndarray, groups: Groups, steps: Steps, settings: Settings, names: Sequence[str]
) -> Floats:
    """A row for each served site: the named parameters, then levels, lower bounds and upper bounds by period."""
    years = np.array(settings.return_periods)
    table = {name: np.full(len(values), np.nan) for name in names}
    table["steps_per_year"][:] = steps.per_year
    served = groups.members[groups.served]
    result = np.empty((served.size, len(names) + 3 * years.size))
    with np.errstate(all="ignore"):  # NaN is how a site without a fit passes through the formulas
        method = stable_sums if settings.method == "stable_sums" else baselines
        method.fit_sites(as_rows(values), groups, steps, settings, table)
        for rows in batches(np.arange(served.size), years.size * len(names)):
            curves = Curves(table, settings).rows(np.repeat(served[rows], years.size))
            found = curves.interval(np.tile(years, rows.size))
            result[rows, len(names) :] = np.hstack(
                [column.reshape(rows.size, -1) for column in found]
            )
    unanswered = np.isnan(result[:, len(names) : len(names) + years.size]).any(axis=1)
    table["status"][served[unanswered & (table["status"][served] == Status.GOOD)]] = (
        Status.PERIOD_TOO_SHORT
    )
    result[:, : len(names)] = np.column_stack([table[name][served] for name in names])
    return result
