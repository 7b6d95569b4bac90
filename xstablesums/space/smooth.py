"""The rule that lets all sites borrow from one another, and what it must know of them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums.estimator.smooth.network import Sites
from xstablesums.kriging.sphere import as_points
from xstablesums.space.positions import axes_of, check_count, positions

FEWEST_SITES = 5  # judgement, and three more for each predictor
MOST_PREDICTORS = 8
_FILL_CODES = (-99999, -32768, -32767, -9999, -9999.9, -999.99, -999.9, -999, 99999)


@dataclass(frozen=True, init=False)
class Smooth:
    """For ``regions``: each site borrows from the others, as far as the data show them to be alike.

    There must be 5 to 2 million sites with latitude and longitude, and three more for each
    predictor.

    Parameters
    ----------
    predictors
        The names of up to eight coordinates of the sites, such as ``"elevation"``, that act
        linearly on the log of the level.

    See Also
    --------
    Neighbours, Tiles : Regions whose sites share their extremes.
    xstablesums.accessor.StableSumsAccessor.interpolate : The fit at other places.

    Examples
    --------
    >>> import xstablesums
    >>> rain = xstablesums.simulate.rain_grid(30, (2, 3))
    >>> fit = rain.stablesums.fit(regions=xstablesums.Smooth())
    >>> bool(fit.return_level.notnull().all())
    True
    """

    predictors: tuple[str, ...]

    def __init__(self, predictors: str | Sequence[str] = ()) -> None:
        is_list = isinstance(predictors, list | tuple)
        names = tuple(predictors) if is_list else (predictors,)
        if not all(isinstance(name, str) for name in names):
            raise TypeError(
                "predictors must be names of coordinates, as in Smooth(predictors=['elevation']). "
                "Attach the values to the data with assign_coords."
            )
        if len(set(names)) < len(names) or len(names) > MOST_PREDICTORS:
            raise ValueError(
                f"predictors lists {listing(names)}. Give up to {MOST_PREDICTORS}, each once."
            )
        object.__setattr__(self, "predictors", names)

    def __repr__(self) -> str:
        return f"Smooth(predictors={list(self.predictors)})" if self.predictors else "Smooth()"


class Located(NamedTuple):
    """Sites along some dimensions, in C order."""

    sizes: dict[Hashable, int]
    sites: Sites


def _predictor(described: xr.Dataset, name: str, like: xr.DataArray, what: str) -> np.ndarray:
    usable = [
        each
        for each, item in described.variables.items()
        if item.dtype.kind in "fiub" and set(item.dims) <= set(like.dims) and each != "sites"
    ]
    if name not in usable:
        raise ValueError(
            f"The {what} lack the predictor {name!r}, as one number each. "
            f"Add it as a coordinate or a column, or choose from {listing(usable)}."
        )
    values = described.variables[name].set_dims(like.sizes).values.ravel().astype(float)
    values[np.isin(values.round(2), _FILL_CODES) | (np.abs(values) > 1e19)] = np.nan
    if not np.isfinite(values).any():
        raise ValueError(f"The predictor {name!r} is missing at all the {what}. Fill it in.")
    return values


def located(described: xr.Dataset, predictors: Sequence[str], what: str) -> Located:
    """``what`` is "sites" or "places", for messages."""
    check_count(axes_of(described, "Smooth"), what)
    latitude, longitude = positions(described, "Smooth")
    north, east = latitude.values.ravel(), longitude.values.ravel()
    if not np.isfinite(north + east).any() or np.nanmax(np.abs(north)) > 90.001:
        raise ValueError(
            f"The {what} need latitudes from -90 to 90 degrees. Check that coordinate."
        )
    columns = [_predictor(described, name, latitude, what) for name in predictors]
    values = np.reshape(columns, (len(predictors), north.size)).T
    return Located(dict(latitude.sizes), Sites(as_points(north, east), values))


def network_of(described: xr.Dataset, predictors: Sequence[str]) -> Located:
    """The same for the sites that are to borrow from one another, if they can."""
    found = located(described, predictors, "sites")
    sites, fewest = found.sites.rows(found.sites.known), FEWEST_SITES + 3 * len(predictors)
    if len(sites.points) < fewest:
        raise ValueError(
            f"Smooth needs {fewest} sites with a position and any predictors, but there are {len(sites.points)}. "
            "Give more sites or fewer predictors, or fit each site alone."
        )
    if constant := [
        name for name, x in zip(predictors, sites.predictors.T, strict=True) if not np.ptp(x)
    ]:
        raise ValueError(
            f"The predictor {listing(constant)} is the same at all sites. Leave it out."
        )
    return found
