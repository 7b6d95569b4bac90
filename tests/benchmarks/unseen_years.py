"""Fit real rain on alternate years, and score the levels on the others, beside the peers.

python tests/benchmarks/unseen_years.py [networks] [regions]
"""

import sys
import warnings

import numpy as np
import peers
import xarray as xr
from scipy import stats
from skill import DATA, header, row

from xstablesums import Neighbours, Smooth, Tiles

PERIODS = np.array([10.0, 50.0, 200.0])
SEASONS = ("DJF", "MAM", "JJA", "SON")
NETWORKS = (
    "france_stations",
    "trentino_stations",
    "ahccd_1950-2013",
    "texas_daily",
    "california_daily",
    "florida_daily",
    "ghcn_long_daily",
    "cordex_iberia_djf",
)


def complete_years(rain, season):
    """The season's steps, NaN in a site's years that are under 90% complete."""
    if season != "all":
        rain = rain.sel(time=rain.time.dt.season == season)
    rain = rain.assign_coords(
        year=rain.time.dt.year + ((rain.time.dt.month == 12) & (season == "DJF"))
    )
    counts = rain.groupby("year").count()
    return rain.where((counts >= 0.9 * counts.max()).sel(year=rain.year).drop_vars("year"))


def by_year(values, years):
    valid = np.isfinite(values)
    return [values[valid & (years == year)] for year in np.unique(years[valid])]


def tally(levels, unseen, unit):
    """By method and period: the quantile loss, the exceedances seen, and those expected."""
    values, expected = np.concatenate(unseen), len(unseen) / PERIODS + 0 * levels
    excess = np.maximum(values[values > np.nanmin(levels)][:, None, None] - levels, 0)
    loss = (excess.sum(axis=0) / expected + levels - values.mean()) / unit
    return np.array([loss, np.count_nonzero(excess, axis=0), expected])


def score(name, seasons, regions=None):
    """Totals over the fits. The methods are ours, the GEV, the shrunk GEV and SMEV."""
    whole, tallies = xr.load_dataset(DATA / f"{name}.nc").pr.transpose(..., "time"), []
    for season in ["DJF"] if "djf" in name else seasons:
        rain = complete_years(whole, season)
        years, rows = rain.year.values, rain.values.reshape(-1, rain.sizes["time"]).astype(float)
        for fitted in (years % 2 == 0, years % 2 == 1):
            fit = rain.isel(time=fitted).stablesums.fit(return_periods=PERIODS, regions=regions)
            for ours, series in zip(fit.return_level.values.reshape(3, -1).T, rows, strict=True):
                train, unseen = (by_year(series[part], years[part]) for part in (fitted, ~fitted))
                if min(len(train), len(unseen)) < 9 or np.isnan(ours).any():
                    continue
                maxima = np.array([year.max() for year in train])
                others = [peers.gev(maxima, PERIODS, shrunk) for shrunk in (False, True)]
                others.append(peers.smev(np.concatenate(train), len(train), PERIODS))
                tallies.append(
                    tally(np.array([ours, *others]), unseen, np.nanquantile(series, 0.995))
                )
    return sum(each for each in tallies if np.isfinite(each).all())


def three(numbers, digits):
    return ", ".join(f"{number:.{digits}f}" for number in numbers)


def report(label, totals):
    """Over networks: the geometric mean of the loss against the GEV's, and the median of seen over expected."""
    loss = stats.gmean([loss / loss[1] for loss, _, _ in totals])
    seen = np.median([seen / expected for _, seen, expected in totals], axis=0)
    for i, method in enumerate(("xstablesums", "GEV", "shrunk GEV", "SMEV")):
        row(label * (i == 0), method, three(loss[i], 3), three(seen[i], 2))


def networks():
    header("fitted", "method", "loss/GEV at 10, 50, 200 years", "seen/expected")
    report("by season", [score(name, SEASONS) for name in NETWORKS])
    report("whole year", [score(name, ["all"]) for name in NETWORKS if "djf" not in name])


def regions():
    header("data", "regions", "loss/alone at 10, 50, 200 years")
    both = [Smooth(), Neighbours(count=9)]
    for name, rules in {
        "france_stations": ["area"],
        "trentino_stations": both,
        "texas_daily": both,
        "california_daily": both,
        "florida_daily": both,
        "cordex_iberia_djf": [*both, Tiles(rlat=7, rlon=7)],
    }.items():
        alone = score(name, SEASONS)[0, 0]
        for rule in rules:
            row(name, str(rule), three(score(name, SEASONS, rule)[0, 0] / alone, 3))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (networks, regions)}
    for name in sys.argv[1:] or parts:
        parts[name]()
