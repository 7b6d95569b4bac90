"""Which sites a report shows in full, and what it calls them."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums.cf.names import as_text, by_cf_role
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.tables import contents, words

MOST_SITES = 6  # of more than these, a few stand for all
_RANKS = {"a low level": 0.1, "the median level": 0.5, "a high level": 0.9}
_LONGEST_NAME = 120


class Site(NamedTuple):
    fit: xr.Dataset  # at this site alone, in memory
    name: str
    role: str  # why it stands for others; empty if all are shown


def site_sizes(fit: xr.Dataset) -> dict[Hashable, int]:
    return {dim: size for dim, size in fit["status"].sizes.items() if dim not in contents.QUESTIONS}


def site_count(fit: xr.Dataset) -> int:
    return math.prod(site_sizes(fit).values())


def headline(fit: xr.Dataset) -> xr.Dataset:
    """The one question by which sites are compared: the shortest duration, the last climate, near 50 years."""
    distance = np.abs(np.log(np.atleast_1d(fit[PERIOD].values) / 50))
    chosen = {DURATION: 0, COVARIATE: -1, PERIOD: int(distance.argmin())}
    return fit.isel(chosen, missing_dims="ignore")


def shown(fit: xr.Dataset) -> list[Site]:
    sizes = site_sizes(fit)
    count = site_count(fit)
    roles = dict.fromkeys(range(count), "") if count <= MOST_SITES else _representatives(fit)
    sites = []
    for flat, role in roles.items():
        where = dict(zip(sizes, np.unravel_index(flat, tuple(sizes.values())), strict=True))
        sites.append(Site(fit.isel(where).compute(), name_at(fit, where), role))
    return sites


def _representatives(fit: xr.Dataset) -> dict[int, str]:
    """Sites low, middling and high among those that have a level, by their flat position."""
    levels = headline(fit)["return_level"]
    if "season" in levels.dims:
        levels = levels.max("season")
    values = levels.transpose(*site_sizes(fit)).values.ravel()
    fitted = np.flatnonzero(np.isfinite(values))
    if not fitted.size:
        return {0: "the first site"}
    rising = fitted[np.argsort(values[fitted], kind="stable")]
    if rising.size < len(_RANKS):
        return dict.fromkeys(rising.tolist(), "one of the few with a level")
    return {int(rising[round(rank * (rising.size - 1))]): role for role, rank in _RANKS.items()}


def name_at(fit: xr.Dataset, where: Mapping[Hashable, Any]) -> str:
    """A site's names and its place along each dimension."""
    labels = xr.Dataset({name: fit.variables[name] for name in _naming(fit)})
    parts = []
    for name, variable in labels.variables.items():
        value = as_text(variable.isel(where, missing_dims="ignore").values).item()
        if isinstance(value, float):
            parts.append(f"{name} {words.plain_number(round(value, 4))}")
        else:
            parts.append(value if isinstance(value, str) else f"{name} {value}")
    covered = {dim for variable in labels.variables.values() for dim in variable.dims}
    parts += [f"{dim} {position}" for dim, position in where.items() if dim not in covered]
    name = ", ".join(dict.fromkeys(filter(None, parts))) or "The series"
    return name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"


def _naming(fit: xr.Dataset) -> list[Hashable]:
    dims = set(site_sizes(fit))
    labels = [name for name in contents.site_labels(fit) if set(fit[name].dims) <= dims]

    def is_name(name: Hashable) -> bool:
        variable = fit.variables[name]
        is_text = variable.dtype.kind in "SUOT"
        says_so = "cf_role" in variable.attrs or "name" in str(name).lower()
        return name in dims or says_so or (is_text and not dims)

    names = [name for name in labels if is_name(name)]
    if any(fit[name].dtype.kind in "SUOT" for name in names):
        return names
    positions = [*by_cf_role(fit, "latitude"), *by_cf_role(fit, "longitude")]
    return list(dict.fromkeys([*names, *(name for name in positions if name in labels)]))
