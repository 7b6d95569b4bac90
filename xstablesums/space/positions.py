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
    mappings = [sites[name].attrs for name in grid_mappings(sites)]
    plain = [each for each in mappings if each.get("grid_mapping_name") == "latitude_longitude"]
    latitudes, longitudes = by_cf_role(sites, "latitude"), by_cf_role(sites, "longitude")
    if latitudes and longitudes:
        shifted = (each for each in plain if each.get("longitude_of_prime_meridian"))
        return Axes(sites[latitudes[0]], sites[longitudes[0]], next(shifted, None))
    mappings = [each for each in mappings if all(each is not other for other in plain)] or plain
    names = projection_axes(sites)
    if len(mappings) != 1 or len(names) != 2:
        raise ValueError(
            f"{purpose} needs latitude and longitude, but the coordinates are {listing(sites.coords)}. "
            "Add them as coordinates named 'lat' and 'lon'."
        )
    return Axes(sites[names[0]], sites[names[1]], mappings[0])


def check_count(axes: Axes, what: str) -> None:
    """``what`` is "sites" or "places", for messages."""
    count = math.prod(axes.sizes.values())
    if not count:
        raise ValueError(f"There are no {what}. Check the selection and its direction.")
    if count > MOST_SITES:
        raise ValueError(
            f"There are {count:,} {what}, and the limit is {MOST_SITES:,}. Split the domain."
        )


def in_degrees(angles: xr.DataArray, unit: float = 1.0) -> xr.DataArray:
    """With NaN for fill codes. ``unit`` is their unit in degrees, unless they state radians or grads."""
    text = str(angles.attrs.get("units")).lower()
    unit = 0.9 if re.fullmatch("grad(e|ian)?s?|gons?", text) else unit
    unit = 180 / np.pi if text.startswith("rad") else unit
    degrees = angles.astype(float) * unit
    return degrees.where(abs(degrees) <= _LARGEST_ANGLE)


def _unit_in_metres(axis: xr.DataArray, mapping: dict[Any, Any], default: float) -> float:
    """Of x or y. A satellite's scan angle is projected by multiplying it by the satellite's height."""
    text = re.sub(
        r"us.survey.f\w+|us.ft|ft.?us", "survey_foot", axis.attrs.get("units", "").lower()
    )
    height = mapping.get("perspective_point_height")
    if text in ("", "1"):
        return height if height and abs(axis).max() < 1 else default
    length = units.factor_or_nan(text, "m")
    if np.isnan(length) and height:
        length = height * units.factor_or_nan(text, "rad")
    if np.isnan(length):
        raise ValueError(
            f"The projected coordinate {axis.name!r} has the units {text!r}. Set a length, such as 'm' or 'km'."
        )
    return length


def _unprojected(axes: Axes, mapping: dict[Any, Any]) -> tuple[xr.DataArray, xr.DataArray]:
    """Latitude and longitude, from the axes of any CRS."""
    import pyproj

    try:
        crs = pyproj.CRS.from_cf(mapping)
        own = crs.axis_info[0].unit_conversion_factor  # in radians or metres
        if crs.is_geographic:
            y, x = (in_degrees(each, np.degrees(own)) / np.degrees(own) for each in axes[:2])
        else:
            y_unit, x_unit = (_unit_in_metres(each, mapping, own) for each in axes[:2])
            y, x = axes.y.astype(float) * y_unit / own, axes.x.astype(float) * x_unit / own
            # CF gives the false origin in the units of x and y, and pyproj reads it as metres.
            origin = {
                key: float(mapping.get(key, 0)) * unit
                for key, unit in (("false_northing", y_unit), ("false_easting", x_unit))
            }
            crs = pyproj.CRS.from_cf(mapping | origin)
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError) as error:
        raise ValueError(
            f"The grid mapping gives no positions ({error}). Add them as coordinates named 'lat' and 'lon'."
        ) from error
    y, x = xr.broadcast(y, x)
    east, north = to_degrees.transform(x.values, y.values)
    return xr.DataArray(north, y.coords, y.dims), xr.DataArray(east, y.coords, y.dims)


def positions(sites: xr.Dataset, purpose: str) -> Positions:
    """Where the sites are, or an error that says ``purpose`` needs to know."""
    return positions_from(axes_of(sites, purpose), purpose)


def positions_from(axes: Axes, purpose: str) -> Positions:
    angles = _unprojected(axes, axes.mapping) if axes.mapping else axes[:2]
    latitude, longitude = (in_degrees(each.compute()) for each in angles)
    latitude = latitude.where(~np.isin(abs(latitude).round(2), _LATITUDE_CODES))
    if (abs(latitude) > 90.001).any():
        raise ValueError(
            f"{purpose} needs latitudes from -90 to 90 degrees. Check the latitude coordinate."
        )
    return Positions(*xr.broadcast(latitude, longitude))
