"""Each site has its own first and last year."""

import warnings

import numpy as np
import pytest
import xarray as xr

from xstablesums import Smooth
from xstablesums.results.restating import restated
from xstablesums.tables import notes

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution")
FIRST = [1981, 1988, 1981, 1986, 1985, 1985]
LAST = [2000, 2000, 1994, 1997, 1998, 1999]


@pytest.fixture
def uneven(stations):
    year = stations.time.dt.year
    first, last = (xr.DataArray(each, dims="station") for each in (FIRST, LAST))
    return stations.pr.where((year >= first) & (year <= last))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"durations": ["1D", "5D"], "season": "JJA"},
        {"regions": "basin"},
        {"method": "yearly_maxima"},
        {"method": "peaks_over_threshold"},
        {"regions": Smooth(), "durations": ["1D", "2D"]},
    ],
)
def test_years_of_each_gauge(uneven, options):
    fit = uneven.chunk(station=2).stablesums.fit(**options)
    assert fit.first_year.chunks
    fit = fit.compute()
    assert (fit.first_year == FIRST).all() and (fit.last_year == LAST).all()
    rows = fit.stablesums.table().drop_duplicates("station")
    assert rows.first_year.tolist() == FIRST and rows.last_year.tolist() == LAST


@pytest.mark.parametrize("regions", [None, Smooth()])
def test_years_of_maxima_differ_by_duration(uneven, regions):
    days = uneven.resample(time="YS").max().drop_attrs(deep=False)
    hours = 0.4 * days.where((days.time.dt.year > 1989) & (days.station != "F"))
    maxima = xr.concat([hours, days], "duration").assign_coords(duration=["1h", "1D"])
    fit = maxima.assign_attrs(units="mm").stablesums.fit(method="yearly_maxima", regions=regions)
    np.testing.assert_array_equal(fit.first_year, [[1990] * 5 + [np.nan], FIRST])


def test_regions_and_places_have_the_years_of_their_gauges(uneven):
    regional = uneven.stablesums.fit(regions="basin", per_region=True).sel(region=["west", "east"])
    assert regional.first_year.values.tolist() == [1981, 1985]
    assert regional.last_year.values.tolist() == [2000, 1999]
    atlas = uneven.stablesums.fit(regions=Smooth())
    place = atlas.stablesums.interpolate(xr.Dataset(coords={"lat": 43.1, "lon": 2.6}))
    assert (place.first_year, place.last_year) == (1981, 2000)


def test_a_selected_gauge_states_its_years(uneven):
    fit = uneven.stablesums.fit().sel(station="B")
    assert notes.about_record(restated(fit))["years"] == "1988 to 2000"
    assert "first_year" not in fit.stablesums.table()


def test_change_counts_only_the_years_with_data(stations):
    rain, year = stations.pr, stations.time.dt.year
    early, late = (rain.where(kept).stablesums.fit() for kept in (year <= 1990, year > 1990))
    skipping = rain.sel(time=(year < 1986) | (year > 1995)).where(year > 1981).stablesums.fit()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The fits share")
        late.stablesums.change(early)
    with pytest.warns(UserWarning, match="share 4 years, from 1982 to 1985"):
        skipping.stablesums.change(early)
