"""A fit as its questions see it, whether fresh or reopened."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums.cf import units
from xstablesums.estimator import methods
from xstablesums.estimator.constants import EXTRAPOLATION_SHARE
from xstablesums.estimator.curves import COMMON
from xstablesums.estimator.flags import Caution, Status, is_fitted
from xstablesums.estimator.scaling import Scaling
from xstablesums.estimator.settings import Settings, check_periods
from xstablesums.reading.covariates import check_at
from xstablesums.results import coordinates, descriptors, formats, metadata, statement
from xstablesums.results.legacy.old_defaults import OLD_CURVES
from xstablesums.results.legacy.upgrade import algorithms_then, is_reproducible, upgraded
from xstablesums.results.legacy.upgrade import was_screened as was_screened
from xstablesums.results.restating import restated
from xstablesums.results.variables import (
    BASE_DURATION,
    COVARIATE,
    DURATION,
    OPTIONAL_DESCRIPTORS,
    PARAMETERS,
    PERIOD,
    RELATED,
    SCALINGS,
    declared,
    is_internal,
)

CURVE_TYPES = {**methods.CURVES, **OLD_CURVES}


def is_extrapolated(variables: Mapping[Any, xr.Variable], at: xr.Variable | float) -> xr.Variable:
    """Whether values of the covariate lie far outside its range over the record."""
    lowest, highest = variables["covariate_min"], variables["covariate_max"]
    room = (highest - lowest) * EXTRAPOLATION_SHARE
    return (highest + room < at) | (lowest - room > at)


@dataclass(frozen=True)
class StoredFit:
    """A dataset checked to be a whole fit in a format that this release reads."""

    dataset: xr.Dataset
    arguments: dict[str, Any]  # all those of ``fit``, as they were stored
    settings: Settings  # those that questions need
    units: str | None  # in which it is to answer
    at: xr.Variable | None = None  # the values of the covariate at which it is to answer
    converts: bool = True  # whether curves in other units may be brought to those of the answers
    labelled_units: str | None = None  # of its stored levels; after a join, those of the first part

    @property
    def is_smooth(self) -> bool:
        """Whether it keeps its at-site summaries, and so can be kriged to other places."""
        return "own_level" in self.dataset and "predictors" in self.arguments

    @property
    def is_reproducible(self) -> bool:
        return is_reproducible(self.dataset)

    @property
    def has_covariate(self) -> bool:
        return "log_scaling" in self.dataset

    @property
    def covariate_series(self) -> xr.DataArray | None:
        """By year, if all the sites share it. That of a join's first part is not the others'."""
        if "covariate_series" not in self.arguments:
            return None
        years, values = self.arguments["covariate_series"]
        is_others = set(descriptors.values_of(self.dataset, "series_checksum")) - {
            descriptors.series_code(values)
        }
        return None if is_others else xr.DataArray(values, {"year": years})

    def in_climate(self, at: Any) -> "StoredFit":
        """Ready to answer at some values of the covariate, or else at those that it holds."""
        if not self.has_covariate:
            if at is not None:
                raise ValueError(
                    "at gives values of a covariate, but this fit has none. Fit with covariate=, or leave at out."
                )
            return self
        if at is None and COVARIATE in self.dataset.coords:
            return replace(self, at=self.dataset.variables[COVARIATE].to_base_variable())
        if at is None and len(at := self.arguments.get("at", ())) != 1:
            raise ValueError(
                f"The fit has lost its {COVARIATE!r} coordinate. Give at, or select without dropping the label."
            )
        about = self.arguments["covariate"] or COVARIATE, self.arguments.get("covariate_units")
        return replace(self, at=coordinates.covariate_coordinate(check_at(at), *about))

    def caution_at(self, at: xr.Variable | None) -> xr.Variable:
        """For answers at these values of the covariate.

        Those far outside the record's range are extrapolated.
        """
        variables = self.dataset.variables
        if at is None:
            return variables["caution"]
        far = is_extrapolated(variables, xr.Variable("at", at.values.ravel())).any("at")
        others = variables["caution"] & ~int(Caution.EXTRAPOLATED)
        return declared("caution", others | far.astype("int32") * int(Caution.EXTRAPOLATED))

    def flags_for(
        self, answer: xr.Variable, event: xr.Variable | None = None
    ) -> dict[str, xr.Variable]:
        """Status and caution, with a reason wherever a sound curve gives no answer.

        ``event`` is the level asked about.
        """
        status = self.dataset.variables["status"]

        def anywhere(is_so: xr.Variable) -> xr.Variable:
            return is_so.any([dim for dim in is_so.dims if dim not in status.dims])

        reason: Any = Status.PERIOD_TOO_SHORT.value
        if event is not None:
            reason = xr.where(
                anywhere(event.isnull()), Status.NO_READING.value, Status.BELOW_CURVE.value
            )
        found = status.where(~is_fitted(status), anywhere(answer.isnull()) * reason)
        return {
            "status": status.copy(data=found.transpose(*status.dims).data.astype(status.dtype)),
            "caution": self.caution_at(self.at),
        }

    @property
    def durations(self) -> list[float]:
        """In seconds: the labels of its durations. Empty if it has none, or they lack units."""
        labels = self.dataset.coords.get(DURATION)
        if labels is None or not coordinates.are_durations(labels):
            return []
        return coordinates.duration_seconds(labels).tolist()

    def factor_from(self, other_units: str) -> xr.Variable | float:
        """From levels in other units to those of its answers. A depth becomes an intensity over its duration."""
        assert self.units is not None
        factor, power = units.factor_by_duration(other_units, self.units)
        if not power:
            return factor
        seconds = self.dataset.variables["window_length"]
        if seconds.chunks is None and seconds.isnull().all():
            units.factor(other_units, self.units, None)  # says that the duration is needed
        return factor * seconds**power

    @property
    def level_attrs(self) -> dict[str, Any]:
        own = self.dataset["return_level"].attrs if "return_level" in self.dataset else {}
        return {
            key: own[key] for key in ("counting", "cell_methods", "standard_name") if key in own
        }

    @property
    def coords(self) -> dict[Hashable, xr.Variable]:
        """All that describes the sites."""
        of_climate = (COVARIATE, *SCALINGS) if self.has_covariate else ()
        return {
            name: variable
            for name, variable in self.dataset.variables.items()
            if name not in (PERIOD, RELATED, BASE_DURATION, *of_climate)
            and not is_internal(name)
            and PERIOD not in variable.dims
            and not str(name).startswith("return_level")
        }

    @property
    def sites(self) -> xr.Dataset:
        return self.dataset[["status"]].drop_vars(
            [PERIOD, *[COVARIATE] * self.has_covariate], errors="ignore"
        )

    @property
    def counting_attrs(self) -> dict[str, str]:
        """Empty if its curves count different things."""
        if len(descriptors.values_of(self.dataset, "counted_by")) > 1:
            return {}
        return coordinates.counting_attrs(self.settings.counted_by)

    def periods(self, return_periods: Any) -> xr.Variable:
        """Those given, or else the fit's own."""
        if return_periods is None and PERIOD in self.dataset.coords:
            return_periods = self.dataset[PERIOD].values
        elif return_periods is None:
            return_periods = self.arguments["return_periods"]
        years = check_periods(return_periods, self.settings.counting)
        return coordinates.period_coordinate(years, self.counting_attrs)

    def derived(
        self,
        variables: dict[str, xr.Variable],
        title: str,
        extra_coords: dict[Hashable, Any],
        asked: str = "",
        other: xr.Dataset | None = None,
    ) -> xr.Dataset:
        """An answer, labelled like the fit. ``asked`` sets it apart from others with the same variables.

        ``other`` is a second result that it rests on.
        """
        dataset = self.dataset
        attrs = metadata.global_attrs(title, title.lower(), dataset.attrs)
        attrs |= statement.of_parts(*(each.attrs for each in (dataset, other) if each is not None))
        attrs |= {
            key: dataset.attrs[key] for key in ("counting", "season_months") if key in dataset.attrs
        }
        if len(steps := descriptors.time_steps(dataset)) == 1 and not self.arguments.get(
            "durations"
        ):
            attrs["time_step_seconds"] = steps[0]
        if self.has_covariate and (its_units := self.arguments.get("covariate_units")):
            attrs["covariate_units"] = its_units
        like = dataset.variables["status"]
        names = [
            *descriptors.CARRIED,
            *descriptors.COVARIATE_RANGE * self.has_covariate,
            *(name for name in OPTIONAL_DESCRIPTORS if name in dataset),
        ]
        carried = {name: dataset.variables[name] for name in names}
        carried |= descriptors.of_answers(like, self.units, self.settings.confidence)
        if asked:
            carried["question_checksum"] = declared(
                "question_checksum", xr.full_like(like, descriptors.checksum(asked), float)
            )
        # A joint answer is one for several sites.
        dims = {dim for variable in variables.values() for dim in variable.dims}
        spare = {dim: 0 for dim in like.dims if dim not in dims}
        carried = {name: each.isel(spare, missing_dims="ignore") for name, each in carried.items()}
        coords = self.coords | extra_coords | ({} if self.at is None else {COVARIATE: self.at})
        return metadata.labelled(
            variables | carried | descriptors.of_bounds(variables), coords, dataset["status"], attrs
        )


def _same_along(values: np.ndarray) -> np.ndarray:
    """A parameter that ``where`` or ``concat`` has repeated along the last axis, with NaN where it was masked."""
    highest = np.fmax.reduce(values, axis=-1)
    if (np.fmin.reduce(values, axis=-1) < highest).any():
        raise ValueError(
            f"Different fits were joined along {PERIOD!r} or {COVARIATE!r}. Join them along a new dimension."
        )
    return highest


def _one_for_each_curve(dataset: xr.Dataset) -> xr.Dataset:
    """Masking by the levels, or joining along the periods, repeats the parameters along the questions."""
    repeated = {}
    for name, variable in dataset.data_vars.variables.items():
        of_questions = (PERIOD, *[COVARIATE] * ("log_scaling" in dataset))
        for dim in [dim for dim in of_questions if dim in variable.dims and is_internal(name)]:
            is_flag = name in ("status", "caution")  # these may differ with the question
            variable = repeated[name] = xr.apply_ufunc(
                partial(np.fmin.reduce, axis=-1) if is_flag else _same_along,
                variable,
                input_core_dims=[[dim]],
                dask="parallelized",
                dask_gufunc_kwargs={"allow_rechunk": True},
                output_dtypes=[variable.dtype],
                keep_attrs=True,
            )
    return dataset.assign(repeated) if repeated else dataset


def _needed(dataset: xr.Dataset, arguments: dict[str, Any]) -> list[str]:
    """The variables without which it is no whole fit."""
    numbers = algorithms_then(
        dataset, [each.algorithm for each in methods.named(arguments["method"])]
    )
    if "predictors" in arguments or arguments.get("per_region"):  # both have one type of curve
        numbers = list(methods.SMOOTH)
    names = [name for number in numbers for name in CURVE_TYPES[number].names()]
    names += Scaling.names() * bool(arguments.get("covariate"))
    if any(str(name).startswith("related_") for name in dataset.data_vars):
        names += ["relation", "related_algorithm"]
    return list(dict.fromkeys([*COMMON, "caution", *names, *descriptors.CARRIED]))


def open_fit(dataset: xr.Dataset | xr.DataArray) -> StoredFit:
    marks = {"xstablesums_format", "xstablesums_settings"}
    if isinstance(dataset, xr.Dataset) and "n_models" in dataset:
        raise ValueError(
            "A synthesis answers no further question. "
            "Call this method on the fits, and then call synthesis on their answers."
        )
    if not isinstance(dataset, xr.Dataset) or not marks <= dataset.attrs.keys():
        raise ValueError(
            "This is not a fit: it lacks the attribute 'xstablesums_format' or 'xstablesums_settings'. "
            "Use the whole Dataset that "
            ".stablesums.fit() returned, with its attributes."
        )
    formats.check_version(dataset)
    arguments = json.loads(dataset.attrs["xstablesums_settings"])
    dataset = upgraded(_one_for_each_curve(dataset), arguments)
    if missing := [name for name in _needed(dataset, arguments) if name not in dataset.variables]:
        raise ValueError(
            f"The fit lacks {listing(missing)}. Keep all the variables of a fit that you want to use again."
        )
    labelled_units, dataset = arguments.get("units"), restated(dataset)
    arguments = json.loads(dataset.attrs["xstablesums_settings"])
    in_rain = [dataset[name] for name, row in PARAMETERS.items() if row.is_rain and name in dataset]
    if in_rain[0].attrs.get("units") != arguments["units"]:
        raise ValueError(
            f"The fit's parameters have lost or changed their units. {descriptors.CURE}"
        )
    # The method is left at its default, which takes every setting: each curve names its own algorithm.
    given = {name: arguments[name] for name in ("confidence", "n_boot", "seed")}
    settings = Settings(**given, counting=arguments.get("counting", "steps"))
    return StoredFit(
        dataset, arguments, settings, arguments["units"], labelled_units=labelled_units
    )
