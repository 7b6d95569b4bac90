"""The sites' latitudes and longitudes."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf.names import by_cf_role


class Positions(NamedTuple):
    """In degrees, and with the same dimensions."""

    latitude: xr.DataArray
    longitude: xr.DataArray


def positions(sites: xr.Dataset, purpose: str) -> Positions:
    """Where the sites are, or an error that says ``purpose`` needs to know."""
    latitudes = by_cf_role(sites, "latitude")
    longitudes = by_cf_role(sites, "longitude")
    if not latitudes or not longitudes:
        raise ValueError(
            f"{purpose} needs latitude and longitude, but the coordinates are {listing(sites.coords)}."
        )
    latitude = _in_degrees(sites[latitudes[0]])
    longitude = _in_degrees(sites[longitudes[0]])
    return Positions(*xr.broadcast(latitude, longitude))


def _in_degrees(coordinate: xr.DataArray) -> xr.DataArray:
    angles = coordinate.astype(float)
    in_radians = "rad" in str(angles.attrs.get("units"))
    return angles * (180 / np.pi) if in_radians else angles
