"""Which sites a report shows in full, and what it says of them."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums.cf.names import as_text, by_cf_role
from xstablesums.estimator import methods
from xstablesums.plot import captions
from xstablesums.plot.site_choice import narrowed
from xstablesums.reading.dates.spacing import DAY
from xstablesums.reading.durations import as_words
from xstablesums.results import descriptors
from xstablesums.results.coordinates import are_durations, duration_seconds
from xstablesums.results.restating import restated
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.space.positions import positions
from xstablesums.tables import contents, notes, words

MOST_SITES = 6  # of more than these, a few stand for all
_QUANTILES = {
    "low": 0.1,
    "median": 0.5,
    "high": 0.9,
}  # of the sites that stand for all; by judgement
_LONGEST_NAME = 120
_AT_GAUGE_KM = 0.05  # a shorter distance would be written as 0.0 km
# What joined fits may differ in, and each of its values in words.
_DIFFERENCES: dict[str, Callable[[float], str]] = {
    "season_code": lambda code: captions.season(*descriptors.season_of(code)),
    "window_length": lambda seconds: f"rain in {as_words(seconds, seconds)}",
    "algorithm": lambda number: f"method {methods.MEANINGS[int(number)].replace('_', ' ')}",
}


class Site(NamedTuple):
    result: xr.Dataset  # at this site alone, in memory
    where: dict[Hashable, int]
    name: str
    role: str  # why it stands for others; empty if it does not


def site_sizes(result: xr.Dataset) -> dict[Hashable, int]:
    sizes = result["status"].sizes
    return {dim: size for dim, size in sizes.items() if dim not in contents.QUESTIONS}


def site_count(result: xr.Dataset) -> int:
    return math.prod(site_sizes(result).values())


def noun(result: xr.Dataset) -> str:
    return "region" if "region" in result["status"].dims else "site"


def position_dims(result: xr.Dataset) -> tuple[Hashable, ...]:
    """Give the dimensions along which the sites lie on a map. Without positions there are none."""
    try:
        where = positions(xr.Dataset(coords=result["status"].coords), "A map")
    except ValueError:
        return ()
    return where.latitude.dims if np.isfinite(where.latitude + where.longitude).any() else ()


def main_estimate(result: xr.Dataset) -> str:
    return contents.estimates(result)[0]


def usual_durations(result: xr.Dataset) -> list[int]:
    """Give the positions of those that engineers use most: the nearest to a day, and then an hour if it is there."""
    if DURATION not in result.dims or not are_durations(result[DURATION]):
        return [0]
    seconds = duration_seconds(result[DURATION])
    day = int(np.abs(np.log(seconds / DAY)).argmin())
    return list(dict.fromkeys([day, *np.flatnonzero(seconds == DAY / 24).tolist()]))


def usual_question(result: xr.Dataset) -> dict[str, int]:
    """Give the positions of the duration nearest to a day, the last climate and the first event."""
    return {DURATION: usual_durations(result)[0], COVARIATE: -1, "level": 0, "level_period": 0}


def headline(result: xr.Dataset) -> xr.Dataset:
    """Select what the sites are compared by: the usual question, at about 50 years."""
    chosen = usual_question(result)
    if PERIOD in result.dims:
        chosen[PERIOD] = int(np.abs(np.log(result[PERIOD].values / contents.USUAL_PERIOD)).argmin())
    return result.isel(chosen, missing_dims="ignore")


def _indices(result: xr.Dataset, flat: int) -> dict[Hashable, int]:
    """Turn a site's flat index into one for each dimension."""
    sizes = site_sizes(result)
    return dict(zip(sizes, map(int, np.unravel_index(flat, tuple(sizes.values()))), strict=True))


def shown(result: xr.Dataset, wanted: Sequence[str]) -> list[Site]:
    count = site_count(result)
    if wanted:
        roles = dict.fromkeys((flat for text in wanted for flat in _chosen(result, text)), "")
    else:
        roles = dict.fromkeys(range(count), "") if count <= MOST_SITES else _representatives(result)
    found = []
    for (flat, role), name in zip(roles.items(), names(result, list(roles)), strict=True):
        where = _indices(result, flat)
        found.append(Site(restated(result.isel(where).compute()), where, name, role))
    return found


def only(result: xr.Dataset, chosen: list[Site]) -> xr.Dataset:
    """Select some sites, along one dimension."""
    dims = site_sizes(result)
    picks = {dim: xr.Variable("chosen", [site.where[dim] for site in chosen]) for dim in dims}
    return restated(result.isel(picks))


def _flat(result: xr.Dataset, variable: xr.Variable) -> np.ndarray:
    return as_text(variable.set_dims(site_sizes(result)).values.ravel())


def _chosen(result: xr.Dataset, text: str) -> list[int]:
    """Find the flat indices for one ``--sites``. Commas separate names, unless all is one name or position."""
    labels = [_flat(result, result.variables[name]).astype(str) for name in _naming(result, False)]

    def called(name: str) -> list[int]:
        exact = [each == name.strip() for each in labels]
        folded = [np.char.lower(each) == name.strip().lower() for each in labels]
        return np.flatnonzero(np.any(exact if np.any(exact) else folded, axis=0)).tolist()

    if found := called(text):
        return found
    if "=" in text:
        return _nearest(result, text)
    if unknown := [name.strip() for name in text.split(",") if not called(name)]:
        choices = "Give a position, as in --sites lat=46.1,lon=11.2."
        if labels and len(site_sizes(result)) <= 1:
            choices = f"Choose from {listing(dict.fromkeys(map(' / '.join, zip(*labels, strict=True))), 200)}."
        raise ValueError(f"Unknown site {listing(unknown)}. {choices}")
    return [flat for name in text.split(",") for flat in called(name)]


def _nearest(result: xr.Dataset, text: str) -> list[int]:
    sizes = site_sizes(result)
    coords = {name: item for name, item in result.coords.items() if set(item.dims) <= set(sizes)}
    flat = np.arange(site_count(result)).reshape(tuple(sizes.values()))
    position: dict[str, Any] = {}
    for name, _, value in (pair.partition("=") for pair in text.split(",")):
        name = name.strip()
        numeric = [key for key, item in coords.items() if item.ndim and item.dtype.kind == "f"]
        try:
            position[name] = float(value)
        except ValueError:
            position[name] = math.nan
        if name not in numeric or not math.isfinite(position[name]):
            raise ValueError(
                f"Cannot read the position {text!r}. Write one for each --sites, as in lat=46.1,lon=11.2, "
                f"with coordinates among {listing(numeric)}."
            )
    sites = xr.DataArray(flat, {name: item.variable for name, item in coords.items()}, list(sizes))
    found = narrowed(sites, position, list(sizes)).values.ravel().tolist()
    if len(found) > 2 * MOST_SITES:
        raise ValueError(
            f"The position {text!r} matches {len(found)} sites. Give both coordinates."
        )
    return found


def _representatives(result: xr.Dataset) -> dict[int, str]:
    """Choose sites with a low, a median and a high estimate. Give their roles by flat index."""
    answers = headline(result)[main_estimate(result)]
    if "season" in answers.dims:
        answers = answers.max("season")
    values = _flat(result, answers.variable)
    fitted = np.flatnonzero(~np.isnan(values))
    if not fitted.size:
        return {0: "the first site"}
    rising = fitted[np.argsort(values[fitted], kind="stable")]
    if rising.size < len(_QUANTILES):
        return dict.fromkeys(rising.tolist(), "one of the few with an estimate")
    return {int(rising[round(rank * (rising.size - 1))]): role for role, rank in _QUANTILES.items()}


def _differing(result: xr.Dataset) -> list[str]:
    """Name the variables in which joined fits differ."""
    dims, found = list(site_sizes(result)), []
    for name in _DIFFERENCES:
        if len(descriptors.values_of(result, name)) > 1:
            known = result.variables[name].where(result.variables["status"] == 0)
            if dims and (known.max(dims) > known.min(dims)).any():
                found.append(name)
    return found


def _differences(part: xr.Dataset, differing: list[str]) -> list[str]:
    values = {name: [x for x in descriptors.values_of(part, name) if x] for name in differing}
    return [_DIFFERENCES[name](held[0]) for name, held in values.items() if len(held) == 1]


def _label(result: xr.Dataset, name: Hashable, where: dict[Hashable, int]) -> str:
    value = as_text(result.variables[name].isel(where, missing_dims="ignore").values).item()
    return words.coordinate(name, value, lambda number: words.plain_number(round(number, 4)))


def names(result: xr.Dataset, flats: list[int] | None = None) -> list[str]:
    """Name all sites, or those at some flat indices, adding what sets each apart among joined fits."""
    naming, differing = _naming(result), _differing(result)
    covered = {dim for name in naming for dim in result[name].dims}
    found = []
    for flat in range(site_count(result)) if flats is None else flats:
        where = _indices(result, flat)
        parts = [_label(result, name, where) for name in naming]
        parts += [f"{dim} {position}" for dim, position in where.items() if dim not in covered]
        text = words.shortened(", ".join(dict.fromkeys(filter(None, parts))), _LONGEST_NAME)
        apart = _differences(result.isel(where), differing) if differing else []
        found.append(", ".join(filter(None, [text, *apart])))
    return found


def short_name(site: Site, dims: tuple[Hashable, ...], result: xr.Dataset) -> str:
    """Name a site on a map of the stations or cells along those dimensions."""
    if len(dims) > 1:
        return site.role or site.name[:30]
    along = [name for name in _naming(result, False) if result[name].dims == dims]
    return str(as_text(site.result[along[0]].values).item())[:30] if along else ""


def _naming(result: xr.Dataset, or_positions: bool = True) -> list[Hashable]:
    """List the coordinates that name the sites, with the most readable first."""
    dims = set(site_sizes(result))
    labels = [name for name in contents.site_labels(result) if set(result[name].dims) <= dims]

    def is_name(name: Hashable) -> bool:
        variable = result.variables[name]
        is_text = variable.dtype.kind in "SUOT"
        says_so = "cf_role" in variable.attrs or "name" in str(name).lower()
        return name in dims or says_so or (is_text and not dims and name != "time")

    found = sorted(filter(is_name, labels), key=lambda name: "name" not in str(name).lower())
    if not or_positions:
        return [name for name in found if result[name].dtype.kind != "f"]
    if any(result[name].dtype.kind in "SUOT" for name in found):
        return found
    degrees = [*by_cf_role(result, "latitude"), *by_cf_role(result, "longitude")]
    return list(dict.fromkeys([*found, *(name for name in degrees if name in labels)]))


def facts(site: Site) -> str:
    """Say where a site lies, and what its numbers rest on."""
    result, parts = site.result, []

    def number(name: Hashable) -> float:
        is_known = name in result.variables and result[name].dtype.kind in "fiu"
        return (
            float(result[name].median()) if is_known and result[name].notnull().any() else math.nan
        )

    north, east = (number(next(iter(by_cf_role(result, x)), "")) for x in ("latitude", "longitude"))
    if math.isfinite(north + east):
        parts.append(", ".join(words.position(north, east, decimals=3)))
    if math.isfinite(height := number("elevation")):
        parts.append(f"elevation {height:.0f} {result['elevation'].attrs.get('units', '')}".strip())
    about = notes.about_record(result)
    if years := about.get("years of data"):
        span = f", from {about['years']}" if descriptors.values_of(result, "first_year") else ""
        parts.append(f"{years} years of data{span}")
    if (share := number("fitted_share")) >= 0:
        parts.append(f"{share:.0%} of the region has a fit")
    if (distance := number("gauge_distance")) >= _AT_GAUGE_KM:
        parts.append(
            f"{distance:.{int(distance < 10)}f} km from the nearest site with a fit of its own"
        )
    if "own_level" in result and math.isfinite(number("left_out_error")):
        errors = result["left_out_error"]
        ends = dict.fromkeys(
            f"{round(float(x)):+d}%".replace("-", "−") for x in (errors.min(), errors.max())
        )
        parts.append(
            f"at 50 years, the leave-one-out prediction from the other sites differs from the at-site fit "
            f"by {' to '.join(ends)}"
        )
    return "; ".join(parts)
