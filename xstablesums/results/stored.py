"""Questions that a fit answers by itself, fresh or reopened."""

import json
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._compile import Floats
from xstablesums._messages import listing
from xstablesums.cf.site_identity import on_grid_of
from xstablesums.cf.units import factor
from xstablesums.estimator.curves import Curves
from xstablesums.estimator.groups import batches
from xstablesums.estimator.settings import Settings, check_periods
from xstablesums.reading import seasons
from xstablesums.results import metadata
from xstablesums.results.variables import FORMAT, PARAMETERS, PERIOD, described, parameters_of


@dataclass(frozen=True)
class StoredFit:
    """A dataset checked to be a whole fit in a format that this release reads."""

    dataset: xr.Dataset
    arguments: dict[str, Any]
    settings: Settings

    @property
    def names(self) -> list[str]:
        return parameters_of(self.settings.method)

    @property
    def units(self) -> str | None:
        return next(
            self.dataset[name].attrs.get("units") for name in self.names if PARAMETERS[name].is_rain
        )

    @property
    def months(self) -> list[list[int]]:
        """Of each season that the fit still holds; empty without dates."""
        months = json.loads(self.dataset.attrs["season_months"])
        if "season" not in self.dataset.coords and len(months) > 1:
            raise ValueError(
                "The fit has lost its 'season' coordinate. Select a season without dropping its label."
            )
        names = (
            np.atleast_1d(self.dataset["season"].values).tolist()
            if "season" in self.dataset.coords
            else months
        )
        # Fits joined by hand keep the attributes of the first alone.
        return [
            months[name]
            if name in months
            else sorted(seasons.parse(name)[0][0].months or range(1, 13))
            for name in names
        ]

    @property
    def coords(self) -> dict[Hashable, xr.Variable]:
        """All that describes the sites."""
        taken = {*PARAMETERS, PERIOD}
        kept = {
            n: v
            for n, v in self.dataset.variables.items()
            if n not in taken and PERIOD not in v.dims
        }
        return {
            name: variable
            for name, variable in kept.items()
            if not str(name).startswith("return_level")
        }

    @property
    def sites(self) -> xr.Dataset:
        return self.dataset[["status"]].drop_vars(PERIOD, errors="ignore")

    def periods(self, return_periods: Any) -> xr.Variable:
        if return_periods is None:
            return_periods = (
                self.dataset[PERIOD].values
                if PERIOD in self.dataset.coords
                else self.settings.return_periods
            )
        return metadata.period_coordinate(check_periods(return_periods))

    def derived(
        self, variables: dict[str, xr.Variable], title: str, extra: dict[Hashable, Any]
    ) -> xr.Dataset:
        attrs = metadata.global_attrs(title, title.lower(), self.dataset.attrs)
        return metadata.labelled(variables, self.coords | extra, self.dataset["status"], attrs)


def open_fit(dataset: xr.Dataset | xr.DataArray) -> StoredFit:
    if (
        not isinstance(dataset, xr.Dataset)
        or not {"xstablesums_format", "xstablesums_settings"} <= dataset.attrs.keys()
    ):
        raise ValueError(
            "This is not a fit: it lacks the attribute 'xstablesums_format'. Use the whole Dataset that "
            ".stablesums.fit() returned, with its attributes."
        )
    if (version := dataset.attrs["xstablesums_format"]) != FORMAT:
        raise ValueError(
            f"This fit is in format {version}, and this release reads format {FORMAT}. Upgrade xstablesums."
        )
    arguments = json.loads(dataset.attrs["xstablesums_settings"])
    needed = ("method", "return_periods", "confidence", "n_boot", "seed")
    stored = StoredFit(dataset, arguments, Settings(**{name: arguments[name] for name in needed}))
    if missing := [name for name in stored.names if name not in dataset.variables]:
        raise ValueError(
            f"The fit lacks {listing(missing)}. Keep all of its variables to ask it for more."
        )
    return stored


def _answer(
    question: Callable[..., Sequence[Floats]], settings: list[Settings], width: int, *arrays: Any
) -> Any:
    *columns, asked = np.broadcast_arrays(*arrays)
    results = np.empty((width, asked.size))
    with np.errstate(all="ignore"):
        for rows in batches(np.arange(asked.size), len(columns)):
            flat = (column.flat[rows[0] : rows[-1] + 1].astype(float) for column in columns)
            curves = [
                Curves({name: next(flat) for name in parameters_of(each.method)}, each)
                for each in settings
            ]
            results[:, rows] = question(*curves, asked.flat[rows[0] : rows[-1] + 1].astype(float))
    return (
        tuple(results.reshape(width, *asked.shape)) if width > 1 else results.reshape(asked.shape)
    )


def ask(
    question: Callable[..., Any], fits: Sequence[StoredFit], asked: xr.Variable, width: int
) -> list[xr.Variable]:
    """Call question(curves, ..., asked) on every site, lazily if any input is lazy."""
    inputs = [fit.dataset.variables[name] for fit in fits for name in fit.names]
    if any(variable.chunks is not None for variable in [*inputs, asked]):
        *inputs, asked = (
            array.variable for array in xr.unify_chunks(*map(xr.DataArray, [*inputs, asked]))
        )
    results = xr.apply_ufunc(
        partial(_answer, question, [fit.settings for fit in fits], width),
        *(variable.to_base_variable() for variable in [*inputs, asked]),
        output_core_dims=[[]] * width,
        dask="parallelized",
        output_dtypes=[float] * width,
        keep_attrs=False,
    )
    leading = [dim for dim in asked.dims if dim not in fits[0].sites.dims]
    return [result.transpose(*leading, ...) for result in (results if width > 1 else [results])]


def return_level(fit: StoredFit, return_periods: Any) -> xr.Dataset:
    years = fit.periods(return_periods)
    levels = ask(Curves.interval, [fit], years, 3)
    variables = metadata.with_bounds(
        "return_level", levels, "return level", fit.units, fit.settings.confidence
    )
    return fit.derived(variables, "Return levels from a stored fit", {PERIOD: years})


def return_period(fit: StoredFit, level: Any) -> xr.DataArray:
    if not isinstance(level, xr.DataArray):
        values = np.asarray(level)
        if (
            values.ndim > 1
            or values.dtype.kind not in "fiu"
            or hasattr(level, "magnitude")
            or (values <= 0).any()
        ):
            raise ValueError(
                f"level must be a positive number in {fit.units}, a list of them, or a DataArray; not {level!r}."
            )
        level = xr.DataArray(
            values, coords={"level": values} if values.ndim else None, dims=["level"] * values.ndim
        )
    own = [dim for dim in level.dims if dim not in fit.sites.dims]
    asked = on_grid_of(level.to_dataset(name="level asked"), fit.sites, "The level", own).variables[
        "level asked"
    ]
    if level.attrs.get("units") and fit.units:
        asked = asked * factor(
            level.attrs["units"], fit.units, fit.dataset.attrs.get("time_step_seconds")
        )
    (years,) = ask(Curves.period, [fit], asked, 1)
    coords = {n: c.variable for n, c in level.coords.items() if c.ndim and set(c.dims) <= set(own)}
    result = xr.DataArray(years, coords | dict(fit.sites.coords.variables), name="period")
    return result.assign_attrs(described("return period", "year"))
