"""The skill of ``Smooth`` and ``interpolate`` on simulated countries.

python tests/benchmarks/atlas.py
"""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from networks import Country

from xstablesums import Smooth

GEV = {"method": "yearly_maxima"}
# The country, its gauges or the side of its grid, and the options of the fit.
CASES = {
    "60 gauges": (Country(), 60, {}),
    "15 gauges": (Country(), 15, {}),
    "300 gauges, uneven records": (Country(years=50, uneven=True), 300, {}),
    "one climate": (Country(relief=0, shape_relief=0), 60, {}),
    "one shape": (Country(shape_relief=0), 60, {}),
    "wide storms": (Country(storm_km=1500), 60, {}),
    "heavy tail": (Country(shape=0.25), 60, {}),
    "light tail": (Country(shape=0.02), 60, {}),
    "sharp coast": (Country(relief=0.1, coast=1.8), 100, {}),
    "narrow ridge": (Country(relief=0.1, ridge=2), 100, {}),
    "elevation as predictor": (Country(by_elevation=0.6), 60, {}),
    "by years": (Country(), 60, {"durations": "1D"}),
    "annual maxima": (Country(), 60, GEV),
    "grid": (Country(), (24,), {}),
    "grid, one shape": (Country(shape_relief=0), (24,), {}),
    "grid, sharp coast": (Country(relief=0.1, coast=1.8), (24,), {}),
    "grid, narrow ridge": (Country(relief=0.1, ridge=2), (24,), {}),
}


def _scores(fit, truth):
    level = fit.squeeze()
    covered = (level.return_level_lower <= truth) & (truth <= level.return_level_upper)
    return np.array([np.log(level.return_level / truth), covered])


def _one_draw(country, size, options, seed):
    """At the sites, between them, and of each site alone."""
    if isinstance(size, tuple):  # a tenth of the cells is withheld
        rain = country.cells(*size, seed)
        is_site = np.random.default_rng(seed).random(rain.station.size) > 0.1
    else:
        rain = country.gauges(size + 40, seed)
        is_site = np.arange(rain.station.size) < size
    sites, places = rain[:, is_site], rain[0, ~is_site]
    # A year's maximum exceeds the level of a mean interval of 50 years with this chance.
    options = options | {"return_periods": 1 / -np.expm1(-1 / 50) if options else 50}
    rule = Smooth(["elevation"] * bool(country.by_elevation))
    fit = sites.stablesums.fit(regions=rule, **options)
    return (
        _scores(fit, sites.truth),
        _scores(fit.stablesums.interpolate(places), places.truth),
        _scores(sites.stablesums.fit(**options), sites.truth),
    )


def simulated(draws=20):
    print(
        "| country | bias | RMSE/alone at sites, between | coverage at sites, between |\n|---|---|---|---|"
    )
    for name, case in CASES.items():
        found = zip(*(_one_draw(*case, seed) for seed in range(draws)), strict=True)
        at, between, alone = map(np.hstack, found)
        rmse = [
            np.sqrt(np.nanmean(each[0] ** 2) / np.nanmean(alone[0] ** 2)) for each in (at, between)
        ]
        print(
            f"| {name} | {np.nanmedian(at[0]):+.0%} | {rmse[0]:.2f}, {rmse[1]:.2f} "
            f"| {at[1].mean():.2f}, {between[1].mean():.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    simulated()
