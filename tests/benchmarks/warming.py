"""Measure the scaling and attribution on simulated warming, and the scaling on real gauges.

python tests/benchmarks/warming.py
"""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from design_rain import dated
from skill import DATA, coverage, header, row

from xstablesums import simulate


def simulated(name, years, warming, model, series=600, **options):
    """Amounts rise by 7% a degree, and the event is the last year's 50-year level."""
    kelvin = warming * np.linspace(0, 1, years) ** 2
    rain = dated(model.sample(365 * years, series).values.T * 1.07 ** kelvin.repeat(365), "D")
    covariate = xr.DataArray(kelvin, {"year": 2001 + np.arange(years)})
    fit = rain.stablesums.fit(covariate=covariate, return_periods=50, **options)

    periods = np.geomspace(1, 1e5, 500)
    by_years = fit.attrs["counting"] == "years"  # for these, the models' steps are independent
    intervals = -1 / np.log1p(-1 / (periods + 1e-9)) if by_years else periods
    cold = model.return_level(intervals, 365).values
    event = np.interp(50, periods, cold) * 1.07**warming
    found = fit.stablesums.attribution(event, warming, 0)
    row(
        name,
        f"{float((fit.scaling_upper - fit.scaling_lower).median()) / 2:.1f}",
        coverage(fit, "scaling", 7),
        coverage(fit, "return_level", event),
        coverage(found, "probability_ratio", np.interp(event, cold, periods) / 50),
        coverage(found, "intensity_change", 100 * (1.07**warming - 1)),
    )


def shuffled(name, gmst, rng):
    rain = xr.load_dataset(DATA / f"{name}.nc").pr
    covariate = gmst.sel(year=np.unique(rain.time.dt.year))
    holds_zero, planted = [], []
    for _ in range(20):
        mixed = covariate.copy(data=rng.permutation(covariate.values))
        plain = rain.stablesums.fit(covariate=mixed)
        holds_zero.append(coverage(plain, "scaling", 0))
        warmed = rain * 1.07 ** mixed.sel(year=rain.time.dt.year)
        gain = warmed.stablesums.fit(covariate=mixed).log_scaling - plain.log_scaling
        planted.append(100 * np.expm1(gain))
    row(name, np.mean(holds_zero), f"{np.nanmedian(planted):.1f}")


def main():
    header(
        "7% a degree",
        "± on the scaling",
        "coverage of scaling",
        "level",
        "probability ratio",
        "intensity",
    )
    simulated("70 years, 1.2 K", 70, 1.2, simulate.Rain())
    simulated("150 years, 5 K", 150, 5, simulate.Rain(), 400)
    simulated("ARMAX, 70 years, 1.2 K", 70, 1.2, simulate.Armax())
    simulated("by years, 70 years, 1.2 K", 70, 1.2, simulate.Rain(memory=0), counting="years")
    simulated("`yearly_maxima`, likewise", 70, 1.2, simulate.Rain(memory=0), method="yearly_maxima")

    header("gauges, years shuffled", "intervals that hold zero", "scaling gained from a planted 7%")
    anomalies = pd.read_csv(DATA / "gmst.csv", index_col="year")["hadcrut5"]
    gmst = anomalies.rolling(11, center=True, min_periods=1).mean().to_xarray()
    for name in ("trentino_stations", "texas_daily", "california_daily", "florida_daily"):
        shuffled(name, gmst, np.random.default_rng(0))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
