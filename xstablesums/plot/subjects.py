"""The series that a figure shows: each a record or a fit at one site, in memory, with its caption."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums.analyses import levels, observed
from xstablesums.plot import captions
from xstablesums.plot.captions import Caption
from xstablesums.plot.site_choice import MOST_CURVES, Choice, choices, narrowed
from xstablesums.reading.covariates import CovariateLike
from xstablesums.reading.record import Record
from xstablesums.results import descriptors
from xstablesums.results.coordinates import are_durations, duration_seconds
from xstablesums.results.restating import restated
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import COVARIATE, DURATION, PERIOD
from xstablesums.tables import contents

_COVARIATE_BY_YEAR = "covariate by year"


class SiteRecord(NamedTuple):
    record: Record
    caption: Caption


class SiteFit(NamedTuple):
    dataset: xr.Dataset
    fit: StoredFit | None  # None for levels without their parameters
    caption: Caption
    record: Record | None = None  # the rain to draw beside it

    @property
    def units(self) -> str | None:
        return self.fit.units if self.fit else self.dataset["return_level"].attrs.get("units")

    @property
    def seconds(self) -> float | None:
        """Its duration, if it has just one and that is known."""
        labels = self.dataset.coords.get(DURATION)
        lengths = descriptors.values_of(self.dataset, "window_length")
        if not lengths and labels is not None and are_durations(labels):
            lengths = duration_seconds(labels).tolist()
        lengths = lengths or descriptors.time_steps(self.dataset)
        return lengths[0] if len(lengths) == 1 else None

    def levels(self, return_periods: Any, at: Any = None) -> xr.Dataset:
        if self.fit:
            return levels.return_level(self.fit, return_periods, at)
        return _among(_among(self.dataset, PERIOD, return_periods), COVARIATE, at)


def _among(result: xr.Dataset, dim: str, wanted: Any) -> xr.Dataset:
    """Select from stored levels, which cannot give any others."""
    if wanted is None:
        return result
    stored = np.atleast_1d(result[dim].values) if dim in result.coords else np.zeros(0)
    if not np.isin(wanted, stored).all():
        raise ValueError(
            f"These levels exist only for the {dim} {listing(stored)}. Draw the whole fit to get others."
        )
    return result.sel({dim: np.atleast_1d(wanted)}) if dim in result.dims else result


def _selectable(record: Record) -> xr.Dataset:
    """Gather the rain, the sites' identifiers and the covariate, so that a site is selected from all at once."""
    if len(record.samples) > 1 or len(record.durations) > 1:
        raise ValueError(
            "This figure shows one series. Give one season and one duration, with season= and durations=."
        )
    variables = record.dataset.data_vars
    identifiers = [name for name, item in variables.items() if "cf_role" in item.attrs]
    dataset = record.dataset.set_coords(identifiers)
    if record.covariate:
        return dataset.assign({_COVARIATE_BY_YEAR: record.covariate.values})
    return dataset


def _record_of(record: Record, at_site: xr.Dataset) -> Record:
    covariate = record.covariate
    if covariate:
        covariate = replace(covariate, values=at_site.variables[_COVARIATE_BY_YEAR])
    return replace(
        record,
        dataset=at_site,
        array=at_site[record.array.name].compute(),
        covariate=covariate,
        by_season=False,
        by_duration=False,
    )


def records(
    record: Record, site: Any, counting: str | None = None, most: int = MOST_CURVES
) -> list[SiteRecord]:
    dataset = _selectable(record)
    found = []
    for choice in choices(dataset, site, record.site_dims, most):
        at_site = choice.of(dataset, record.site_dims)
        caption = captions.of_record(record, choice.name(at_site), counting)
        found.append(SiteRecord(_record_of(record, at_site), caption))
    return found


def _record_behind(fit: StoredFit, record: Record, choice: Choice) -> Record:
    """Select the part of a record that belongs to a fit of one site."""
    dims = record.site_dims
    dataset = narrowed(_selectable(record), choice.site, dims)
    # The rain may hold more sites than the fit, or hold them in another order.
    labelled = [dim for dim in dims if dim in fit.dataset.coords and dim in dataset.dims]
    dataset = narrowed(dataset, {dim: fit.dataset[dim].values[()] for dim in labelled}, dims)
    dataset = dataset.isel(choice.positions, missing_dims="ignore")
    (only,) = choices(dataset, None, dims, most=1)
    return _record_of(record, only.of(dataset, dims))


def _bare_levels(
    data: xr.Dataset | xr.DataArray, site: Any, along: Hashable | None
) -> list[SiteFit]:
    result = data.to_dataset() if isinstance(data, xr.DataArray) else data
    if PERIOD not in result.coords:
        raise ValueError(
            f"The levels have no coordinate {PERIOD!r}. Keep it when you select from the fit."
        )
    if PERIOD not in result.dims:
        result = result.expand_dims(PERIOD)
    dims = [dim for dim in result["return_level"].dims if dim not in (along, PERIOD, COVARIATE)]
    found = []
    for choice in choices(result, site, dims, MOST_CURVES):
        one = restated(choice.of(result, dims).compute())
        caption = captions.of_result(one, choice.name(one))
        found.append(SiteFit(one, None, caption._replace(climate="")))
    return found


def _are_bare_levels(data: xr.Dataset | xr.DataArray) -> bool:
    if isinstance(data, xr.DataArray):
        return data.name == "return_level"
    return "return_level" in data and "algorithm" not in data


def refuse_regional(fit: xr.Dataset, option: str) -> None:
    if contents.is_regional(fit):
        raise ValueError(
            "A region's curve is that of its typical site, so neither one site's rain nor the areal mean belongs "
            f"on it. Leave {option} out, or fit the sites, or fit their mean from areal."
        )


def fits(
    data: xr.Dataset | xr.DataArray,
    site: Any,
    along: Hashable | None = None,
    rain: xr.Dataset | xr.DataArray | None = None,
    covariate: CovariateLike | None = None,
    needs_covariate: bool = False,
) -> list[SiteFit]:
    """Give a fit for each site, season and duration that is left. The dimension ``along`` stays whole."""
    if _are_bare_levels(data):
        if rain is not None:
            raise ValueError(
                "Levels without their fit do not say how to read the observed rain. "
                "Draw the whole fit, or leave observed out."
            )
        return _bare_levels(data, site, along)
    fit = open_fit(data)
    if rain is not None:
        refuse_regional(fit.dataset, "observed")
    dims = [dim for dim in fit.sites.dims if dim != along]
    found = []
    for choice in choices(fit.dataset, site, dims, MOST_CURVES):
        one = open_fit(choice.of(fit.dataset, dims).compute())
        caption = captions.of_result(one.dataset, choice.name(one.dataset))
        record = None
        if rain is not None:
            own = (
                observed.covariate_of(one, rain)
                if needs_covariate and covariate is None
                else covariate
            )
            record = _record_behind(one, observed.read_like(one, rain, own), choice)
        found.append(SiteFit(one.dataset, one, caption._replace(climate=""), record))
    return found
