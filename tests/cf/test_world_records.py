"""One envelope of the world's records, for series, maxima and levels."""

import numpy as np
import pytest
import xarray as xr
from support import cautions, no_computing, real

from xstablesums.cf import units
from xstablesums.cf.world_records import world_record

ABOVE = "above_world_record"


def above(result, name=ABOVE):
    return [name in each for each in cautions(result)]


@pytest.mark.parametrize(
    "text", ["mm", "0.01 inch", "m", "kg m-2", "cm/3hr", "kg m-2 s-1", "l/m2/day", "in/min"]
)
def test_sizes_agree_with_pint(text):
    size, is_rate = units.in_millimetres(text)
    assert size == pytest.approx(units.factor(text, "mm/s" if is_rate else "mm", None))
    assert world_record(86400.0, text) == pytest.approx(
        1825 * units.factor("mm", text, 86400), rel=1e-5
    )


def test_records_between_those_listed_lie_below_it():
    minutes, depths = np.transpose(
        [(20, 206), (42, 305), (130, 483), (165, 559), (270, 782), (18 * 60, 1416)]
    )
    assert (depths < 1.06 * world_record(60 * minutes, "mm")).all()
    assert np.isnan(world_record(86400.0, "K")) and np.isnan(world_record(86400.0, None))


@pytest.mark.parametrize(
    "options", [{}, {"durations": "2D", "units": "inch"}, {"method": "gumbel"}], ids=str
)
def test_depths_that_are_called_a_flux(stations, options):
    rain = stations.pr.assign_attrs(units="kg m-2 s-1")
    with no_computing():
        fit = rain.chunk(time=999).assign_coords(rain.coords).stablesums.fit(**options)
    assert all(above(fit)) and not any(
        above((rain / 86400).assign_attrs(rain.attrs).stablesums.fit(**options))
    )
    listed = rain.stablesums.suspects()
    assert listed.reason.tolist() == [ABOVE] * 6


def test_one_maximum_is_judged_by_its_duration(stations):
    day = 3 * stations.pr.resample(time="YS").max().clip(max=100)
    maxima = xr.concat([day, day / 2], xr.Variable("duration", ["24h", "1h"])).assign_attrs(
        units="mm"
    )
    maxima[:, 4, 1] = 420
    fit = maxima.stablesums.fit(method="yearly_maxima", return_periods=2)
    assert np.flatnonzero(above(fit)).tolist() == [7]
    listed = maxima.stablesums.suspects().query("reason == @ABOVE")
    assert listed.station.tolist() == ["B"] and listed.value.tolist() == [420]


def test_a_level_that_is_asked_later(stations):
    fit = (stations.pr * 4).assign_attrs(units="mm").stablesums.fit(return_periods=2)
    with pytest.warns(UserWarning, match="implausible_level"):
        asked = fit.stablesums.return_level([2, 1e6])
    assert not any(above(fit, "implausible_level"))
    assert above(asked, "implausible_level") == (asked.return_level[1] > 1825).values.tolist()


@pytest.mark.parametrize(
    "name", ["us_hourly.nc", "goerlitz_5min.nc", "texas_daily.nc", "cordex_iberia_djf.nc"]
)
def test_real_rain_is_within_it(name):
    season = "DJF" if "djf" in name else None
    assert not any(above(real(name).stablesums.fit(season=season, return_periods=1000)))


def test_maxima_without_a_duration(stations):
    maxima = (stations.pr.resample(time="YS").max() * 300).assign_attrs(units="mm/day")
    assert all(above(maxima.stablesums.fit(method="gumbel")))
