"""A fit as its questions see it, whether fresh or reopened."""

import json
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xstablesums._messages import listing
from xstablesums.cf import units
from xstablesums.estimator.settings import Settings, check_periods
from xstablesums.reading.covariates import check_at
from xstablesums.reading.dates import seasons
from xstablesums.results import climates, coordinates, formats, integrity, metadata, relatives
from xstablesums.results.variables import COVARIATE, DURATION, PARAMETERS, PERIOD, parameters_of


@dataclass(frozen=True)
class StoredFit:
    """A dataset checked to be a whole fit in a format that this release reads."""

    dataset: xr.Dataset
    arguments: dict[str, Any]  # all those of ``fit``, as they were stored
    settings: Settings  # those that questions need
    factor: xr.Variable | None = None  # from its units to those in which it is to answer
    at: xr.Variable | None = None  # the values of the covariate at which it is to answer

    @property
    def names(self) -> list[str]:
        """The variables from which its curves are drawn."""
        return parameters_of(self.settings.method, self.has_covariate)

    @property
    def has_covariate(self) -> bool:
        return bool(self.arguments.get("covariate"))

    def in_climate(self, at: Any) -> "StoredFit":
        """Ready to answer at some values of the covariate, or else at those that it holds."""
        if not self.has_covariate:
            if at is not None:
                raise ValueError(
                    "at gives values of a covariate, but this fit has none. Fit with covariate=, or leave at out."
                )
            return self
        if at is None and (own := self._labels(COVARIATE, self.arguments["at"])) is not None:
            return replace(self, at=own.variable.to_base_variable())
        values = check_at(self.arguments["at"] if at is None else at)
        about = self.arguments["covariate"], self.arguments["covariate_units"]
        return replace(self, at=climates.coordinate(values, *about))

    @property
    def has_relatives(self) -> bool:
        return bool(self.arguments.get("related_curves")) or "relation" in self.dataset

    @property
    def related_names(self) -> list[str]:
        return relatives.names_for(self.names) if self.has_relatives else []

    @property
    def flags(self) -> dict[str, xr.Variable]:
        """To go with its levels. Format 1 gave none."""
        names = ("status", "caution") if self.dataset.attrs["xstablesums_format"] > 1 else ()
        flags = {name: self.dataset.variables[name] for name in names}
        if self.at is not None:
            flags["caution"] = climates.caution_at(self.dataset.variables, self.at)
        return flags

    @property
    def rain_names(self) -> list[str]:
        return [name for name in parameters_of(self.settings.method) if PARAMETERS[name].is_rain]

    @property
    def units(self) -> str | None:
        return self.dataset[self.rain_names[0]].attrs.get("units")

    @property
    def step(self) -> float | None:
        steps = integrity.time_steps(self.dataset)
        if len(steps) > 1:
            raise ValueError(
                f"The fit joins time steps of {listing(steps)} seconds. Select those of one step first."
            )
        return steps[0] if steps else None

    def _labels(self, dim: str, stored: Any) -> xr.DataArray | None:
        """A coordinate that may have been dropped on selecting. Then it must have had one value only."""
        if dim in self.dataset.coords:
            return self.dataset[dim]
        if len(stored) > 1:
            raise ValueError(
                f"The fit has lost its {dim!r} coordinate. Select a {dim} without dropping its label."
            )
        return None

    @property
    def season_names(self) -> list[str]:
        stored = json.loads(self.dataset.attrs["season_months"])
        labels = self._labels("season", stored)
        return list(stored) if labels is None else np.atleast_1d(labels.values).tolist()

    @property
    def seasons(self) -> list[str]:
        """What each season that the fit still holds covers, in words that are equal for equal seasons."""
        stored = json.loads(self.dataset.attrs["season_months"])
        # Fits joined by hand keep the attributes of the first alone.
        return [
            name
            if "/" in name
            else f"months {stored[name] if name in stored else _months_of(name)}"
            for name in self.season_names
        ]

    @property
    def durations(self) -> list[float | None]:
        """In seconds, of the rain behind each of its curves. Without ``durations=`` that is the time step."""
        if not (stored := self.arguments.get("durations")):
            return [self.step]
        labels = self._labels(DURATION, stored)
        return stored if labels is None else coordinates.duration_seconds(labels).tolist()

    def factor_from(self, other_units: str) -> xr.Variable:
        """From levels in other units to the fit's own. A depth becomes an intensity over its duration."""
        assert self.units is not None
        by_duration = self.arguments.get("durations") and DURATION in self.dataset.dims
        try:
            return xr.Variable((), units.factor(other_units, self.units, None))
        except ValueError:  # it takes the duration, or the next call says what else is wrong
            factors = [units.factor(other_units, self.units, each) for each in self.durations]
        return xr.Variable(DURATION, factors) if by_duration else xr.Variable((), factors[0])

    @property
    def level_attrs(self) -> dict[str, Any]:
        own = self.dataset["return_level"].attrs if "return_level" in self.dataset else {}
        return {
            key: own[key] for key in ("counting", "cell_methods", "standard_name") if key in own
        }

    @property
    def coords(self) -> dict[Hashable, xr.Variable]:
        """All that describes the sites."""
        of_climate = (COVARIATE, *climates.SCALINGS) if self.has_covariate else ()
        return {
            name: variable
            for name, variable in self.dataset.variables.items()
            if name
            not in (
                *PARAMETERS,
                *self.related_names,
                *integrity.MARKS,
                *integrity.WITNESSES,
                PERIOD,
                *of_climate,
            )
            and PERIOD not in variable.dims
            and not str(name).startswith("return_level")
        }

    @property
    def sites(self) -> xr.Dataset:
        return self.dataset[["status"]].drop_vars(
            [PERIOD, *[COVARIATE] * self.has_covariate], errors="ignore"
        )

    def periods(self, return_periods: Any) -> xr.Variable:
        """Those given, or else the fit's own."""
        if return_periods is None and PERIOD in self.dataset.coords:
            return_periods = self.dataset[PERIOD].values
        elif return_periods is None:
            return_periods = self.settings.return_periods
        return coordinates.period_coordinate(
            check_periods(return_periods, self.settings.counting), self.settings.counted_by
        )

    def derived(
        self, variables: dict[str, xr.Variable], title: str, extra_coords: dict[Hashable, Any]
    ) -> xr.Dataset:
        """An answer, labelled like the fit."""
        attrs = metadata.global_attrs(title, title.lower(), self.dataset.attrs)
        if "counting" in self.dataset.attrs:
            attrs["counting"] = self.settings.counting
            attrs["season_months"] = self.dataset.attrs["season_months"]
            steps = integrity.time_steps(self.dataset)
            if len(steps) == 1 and not self.arguments.get("durations"):
                attrs["time_step_seconds"] = steps[0]
        coords = self.coords | extra_coords | ({} if self.at is None else {COVARIATE: self.at})
        return metadata.labelled(variables, coords, self.dataset["status"], attrs)


def _months_of(name: str) -> list[int]:
    (season,), _ = seasons.parse(name)
    return sorted(season.months or range(1, 13))


def open_fit(dataset: xr.Dataset | xr.DataArray) -> StoredFit:
    marks = {"xstablesums_format", "xstablesums_settings"}
    if not isinstance(dataset, xr.Dataset) or not marks <= dataset.attrs.keys():
        raise ValueError(
            "This is not a fit: it lacks the attribute 'xstablesums_format'. Use the whole Dataset that "
            ".stablesums.fit() returned, with its attributes."
        )
    formats.check_version(dataset)
    arguments = json.loads(dataset.attrs["xstablesums_settings"])
    needed = ("method", "return_periods", "confidence", "n_boot", "seed")
    given = {name: arguments[name] for name in needed}
    settings = Settings(**given, counting=arguments.get("counting", "steps"))
    fit = StoredFit(formats.migrated(dataset, settings.method), arguments, settings)
    if missing := [
        name for name in fit.names + fit.related_names if name not in fit.dataset.variables
    ]:
        raise ValueError(
            f"The fit lacks {listing(missing)}. Keep all of its variables to ask it for more."
        )
    witnesses = integrity.witnesses(dataset, fit.units, fit.has_covariate)
    return replace(fit, dataset=fit.dataset.assign(witnesses))
