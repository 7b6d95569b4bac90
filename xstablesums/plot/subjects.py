"""The series that a figure shows: each a record or a fit at one site, in memory, with its caption."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from xstablesums.analyses import observed
from xstablesums.plot import captions
from xstablesums.plot.captions import Caption
from xstablesums.plot.sites import MOST_CURVES, Choice, choices, narrowed
from xstablesums.reading.covariates import CovariateLike
from xstablesums.reading.record import Record
from xstablesums.results.stored import StoredFit, open_fit

_COVARIATE_BY_YEAR = "covariate by year"


class SiteRecord(NamedTuple):
    record: Record
    caption: Caption


class SiteFit(NamedTuple):
    fit: StoredFit
    caption: Caption
    record: Record | None  # the rain to draw beside it


def _selectable(record: Record) -> xr.Dataset:
    """The record's data, with all that must be narrowed to a site along with the rain."""
    if len(record.samples) > 1 or len(record.durations) > 1:
        raise ValueError("This figure shows one series. Give one season and one duration.")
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


def as_single_steps(site: SiteRecord) -> SiteRecord:
    """For a figure of the steps themselves, whatever duration is fitted."""
    return site._replace(
        caption=site.caption._replace(
            duration=captions.duration(site.record.step, site.record.step)
        )
    )


def _record_behind(fit: StoredFit, record: Record, choice: Choice) -> Record:
    """The part of a record that belongs to a fit of one site."""
    dims = record.site_dims
    dataset = narrowed(_selectable(record), choice.site, dims)
    # The rain may hold more sites than the fit, or hold them in another order.
    labelled = [dim for dim in dims if dim in fit.dataset.coords and dim in dataset.dims]
    dataset = narrowed(dataset, {dim: fit.dataset[dim].values[()] for dim in labelled}, dims)
    dataset = dataset.isel(choice.positions, missing_dims="ignore")
    (only,) = choices(dataset, None, dims, most=1)
    return _record_of(record, only.of(dataset, dims))


def fits(
    fit: StoredFit,
    site: Any,
    along: Hashable | None = None,
    rain: xr.Dataset | xr.DataArray | None = None,
    covariate: CovariateLike | None = None,
) -> list[SiteFit]:
    """One for each site, season and duration that is left. The dimension ``along`` stays whole."""
    dims = [dim for dim in fit.sites.dims if dim != along]
    found = []
    for choice in choices(fit.dataset, site, dims, MOST_CURVES):
        one = replace(open_fit(choice.of(fit.dataset, dims).compute()), units=fit.units)
        caption = captions.of_result(one.dataset, choice.name(one.dataset))
        record = None
        if rain is not None:
            record = _record_behind(one, observed.read_like(one, rain, covariate), choice)
        found.append(SiteFit(one, caption._replace(climate=""), record))
    return found
