"""The sites' latitudes and longitudes. pyproj is imported on use."""

import math
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums.cf import units
from xstablesums.cf.names import by_cf_role, grid_mappings, projection_axes

MOST_SITES = 2_000_000
# Grids may run half a turn past 360 degrees. Codes such as -999, 9999 and 1e20 lie beyond that.
_LARGEST_ANGLE = 540
_ANGLE_UNITS = {  # in degrees
    **dict.fromkeys(("rad", "radian", "radians_north", "radians_east"), 180 / np.pi),
    **dict.fromkeys(("grad", "grade", "gradian", "gon"), 0.9),
}
_LATITUDE_CODES = (99, 99.9, 99.99, 100)  # of either sign, to two decimals


class Positions(NamedTuple):
    """In degrees from Greenwich, and with the same dimensions. A fill code is NaN."""

    latitude: xr.DataArray
    longitude: xr.DataArray


class Axes(NamedTuple):
    """The variables that say where the sites are, as they are stored."""

    y: xr.DataArray
    x: xr.DataArray
    mapping: dict[Any, Any] | None  # None for latitude and longitude from Greenwich

    @property
    def sizes(self) -> dict[Hashable, int]:
        return {**self.y.sizes, **self.x.sizes}

    @property
    def are_regular(self) -> bool:
        """Whether they are rows of latitude and columns of longitude."""
        return not self.mapping and self.y.ndim == self.x.ndim == 1 and len(self.sizes) == 2


def axes_of(sites: xr.Dataset, purpose: str) -> Axes:
    """It reads no values. The error says that ``purpose`` needs to know where the sites are."""
    mappings = {name: sites[name].attrs for name in grid_mappings(sites)}
    latitudes, longitudes = by_cf_role(sites, "latitude"), by_cf_role(sites, "longitude")
    plain = [
        name
        for name, attrs in mappings.items()
        if attrs.get("grid_mapping_name") == "latitude_longitude"
    ]
    if latitudes and longitudes:
        shifted = (mappings[x] for x in plain if mappings[x].get("longitude_of_prime_meridian"))
        return Axes(sites[latitudes[0]], sites[longitudes[0]], next(shifted, None))
    names, usable = projection_axes(sites), [x for x in mappings if x not in plain] or plain
    if len(usable) != 1 or len(names) != 2:
        raise ValueError(
            f"{purpose} needs latitude and longitude, but the coordinates are {listing(sites.coords)}. "
            "Add them as coordinates named 'lat' and 'lon'."
        )
    return Axes(sites[names[0]], sites[names[1]], mappings[usable[0]])


def check_count(axes: Axes, what: str) -> None:
    """``what`` is "sites" or "places", for messages."""
    if not (count := math.prod(axes.sizes.values())):
        raise ValueError(f"There are no {what}. Check the selection and its direction.")
    if count > MOST_SITES:
        raise ValueError(
            f"There are {count:,} {what}, and the limit is {MOST_SITES:,}. Split the domain."
        )


def in_degrees(angles: xr.DataArray, unit: float = 1.0) -> xr.DataArray:
    """With NaN for fill codes. ``unit`` is their unit in degrees, unless they state radians or grads."""
    stated = str(angles.attrs.get("units")).lower().removesuffix("s")
    degrees = angles.astype(float).compute() * _ANGLE_UNITS.get(stated, unit)
    return degrees.where(abs(degrees) <= _LARGEST_ANGLE)


def _unit_in_metres(axis: xr.DataArray, mapping: dict[Any, Any], default: float) -> float:
    """Of x or y. A satellite's scan angle is projected by multiplying it by the satellite's height."""
    text = re.sub(
        r"us.survey.f\w+|us.ft|ft.?us", "survey_foot", axis.attrs.get("units", "").lower()
    )
    height = mapping.get("perspective_point_height")
    if height and ("rad" in text or abs(axis).max() < 1):
        return height * units.factor(text or "rad", "rad", None)
    return default if text in ("", "1") else units.factor(text, "m", None)


def _unprojected(axes: Axes, mapping: dict[Any, Any]) -> list[xr.DataArray]:
    """Latitude and longitude, from the axes of any CRS."""
    import pyproj

    crs = pyproj.CRS.from_cf(mapping)
    own = crs.axis_info[0].unit_conversion_factor  # in radians or metres
    if crs.is_geographic:
        y, x = (in_degrees(each, np.degrees(own)) / np.degrees(own) for each in axes[:2])
    else:
        y_unit, x_unit = (_unit_in_metres(each, mapping, own) for each in axes[:2])
        y, x = axes.y.astype(float) * y_unit / own, axes.x.astype(float) * x_unit / own
        # CF gives the false origin in the units of x and y, and pyproj reads it as metres.
        origin = {
            "false_northing": mapping.get("false_northing", 0) * y_unit,
            "false_easting": mapping.get("false_easting", 0) * x_unit,
        }
        crs = pyproj.CRS.from_cf(mapping | origin)
    y, x = xr.broadcast(y, x)
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    east, north = to_degrees.transform(x.values, y.values)
    return [xr.DataArray(each, y.coords, y.dims) for each in (north, east)]


def positions_from(axes: Axes) -> Positions:
    try:
        angles = _unprojected(axes, axes.mapping) if axes.mapping else axes[:2]
    except (RuntimeError, KeyError, ValueError) as error:  # pyproj raises all three
        raise ValueError(
            f"The grid mapping and the units of {axes.x.name!r} and {axes.y.name!r} give no positions. "
            "Correct them, or add coordinates named 'lat' and 'lon'."
        ) from error
    latitude, longitude = (in_degrees(each) for each in angles)
    is_code = np.isin(abs(latitude).round(2), _LATITUDE_CODES)
    return Positions(*xr.broadcast(latitude.where(~is_code), longitude))


def positions(sites: xr.Dataset, purpose: str) -> Positions:
    """Where the sites are, or an error that says ``purpose`` needs to know."""
    return positions_from(axes_of(sites, purpose))
