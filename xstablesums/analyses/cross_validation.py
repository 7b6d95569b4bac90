"""Which method suits some rain: fit alternate years, and score the levels on the others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums._compile import Floats
from xstablesums.analyses import fitting
from xstablesums.analyses.keywords import prepared
from xstablesums.estimator import methods
from xstablesums.estimator.flags import Status, is_fitted
from xstablesums.estimator.pipeline import Request
from xstablesums.estimator.questions import validation
from xstablesums.estimator.settings import Settings
from xstablesums.execution import graph
from xstablesums.reading.dates.sampling import Sample
from xstablesums.reading.record import Record
from xstablesums.results import coordinates, metadata
from xstablesums.results.stored import open_fit
from xstablesums.results.variables import DURATION, PERIOD, declared, described
from xstablesums.space.smooth import Smooth

# Judgement: of the largest values; no level that is worth a score is exceeded more often.
_KEPT_A_YEAR = 12
_NOT_SCORED = {
    "covariate": "levels that change from year to year",
    "per_region": "the curve of a region, which is no site's",
}


class _Candidate(NamedTuple):
    record: Record
    settings: Settings


def _candidates(
    data: xr.Dataset | xr.DataArray,
    names: Sequence[str] | None,
    regions: Any,
    options: Mapping[str, Any],
) -> dict[str, _Candidate]:
    """The methods named, or else all that can serve the options. They must count the same thing to be compared."""
    usual = ["years", "steps"] if options.get("durations") is not None else ["steps", "years"]
    refusals, untuned = [], dict.fromkeys(["k", "tail_index"], "auto")
    if any(options.get(name, "auto") != "auto" for name in untuned):
        names = names or [methods.DefaultSums.name, methods.PUBLISHED]
        if methods.PUBLISHED not in names:
            raise ValueError(
                f"k and tail_index tune the paper's algorithm. Add {methods.PUBLISHED!r} to methods, or leave them out."
            )
    for counting in [options["counting"]] if options.get("counting") else usual:
        found = {}
        for name in names or methods.NAMES:
            try:
                given = {**options, "method": name, "counting": counting, "confidence": None}
                # Else the default would turn into the paper's algorithm.
                if name != methods.PUBLISHED:
                    given |= untuned
                record, settings = prepared(data, given, regions)
                settings.method_for(settings.tuning())
                if (
                    regions is not None
                    and not isinstance(regions, Smooth)
                    and not settings.takes("regions")
                ):
                    raise ValueError("It fits each site alone, so leave out regions or the method.")
                found[name] = _Candidate(record, settings)
            except ValueError as error:
                refusals.append(
                    f"Cannot cross-validate method={name!r}, counting {counting}. {error}"
                )
        if found and (not names or len(found) == len(names)):
            return found
    raise ValueError(refusals[0])


def _has_both_halves(sample: Sample) -> bool:
    return np.unique(sample.timeline.years % 2).size == 2


def _half(sample: Sample, parity: int) -> Sample:
    """The even or the odd years. A record that lacks either is its own half, and is flagged later."""
    timeline, kept = sample.timeline, sample.timeline.year % 2 == parity
    if not _has_both_halves(sample):
        return sample
    return replace(sample, index=sample.index[kept], timeline=timeline.only(kept))


def _halved(record: Record, parity: int) -> Record:
    return replace(record, samples=tuple(_half(sample, parity) for sample in record.samples))


def _held_out(request: Request, kept: int, rows: Floats, *_: object) -> Floats:
    return validation.held_out(rows, request, kept).reshape(len(rows), -1)


def _unseen(record: Record, settings: Settings) -> xr.Variable:
    """What ``validation.held_out`` gives, in the units of the levels."""
    windows = record.request(record.samples[0], settings).windows
    years = max(sample.timeline.year_starts.size for sample in record.samples)
    kept = years * (1 if settings.counting == "years" else _KEPT_A_YEAR) + 1
    by_sample = [
        graph.map_series(
            record,
            each,
            partial(_held_out, record.request(each, settings), kept),
            len(windows) * (kept + 2),
        )
        for each in record.samples
    ]
    packed, _ = coordinates.by_season(record, by_sample)
    found = xr.Variable(
        (*packed.dims[:-1], "window", graph.OUTPUT),
        packed.data.reshape(*packed.shape[:-1], len(windows), -1),
    )
    if record.forms_durations:
        found = xr.Variable(
            [DURATION if dim == "window" else dim for dim in found.dims], found.data
        )
    factors = [each.factor for each in record.durations]
    factor = xr.Variable(DURATION, factors) if record.by_duration else factors[0]
    is_rain = xr.Variable(graph.OUTPUT, np.arange(kept + 2) > 0)
    return found.isel(window=0, missing_dims="ignore") * factor**is_rain


def _scored(
    fits: list[xr.Dataset], unseen: list[xr.Variable], is_halved: xr.Variable
) -> dict[str, xr.Variable]:
    """Of one method, over both halves."""
    halves = [
        xr.apply_ufunc(
            validation.scores,
            fit.variables["return_level"],
            fit.variables[PERIOD].to_base_variable(),
            others,
            input_core_dims=[[], [], [graph.OUTPUT]],
            output_core_dims=[[]] * 3,
            dask="parallelized",
            dask_gufunc_kwargs={"allow_rechunk": True},
            output_dtypes=[float] * 3,
        )
        for fit, others in zip(fits, unseen, strict=True)
    ]
    loss, seen, expected = (
        (first + second).where(is_halved) for first, second in zip(*halves, strict=True)
    )
    even, odd = (fit.variables["status"] for fit in fits)
    status = even.where(~is_fitted(even), odd.where(odd != Status.GOOD, even))
    is_one_sided = (even == Status.NO_DATA) != (odd == Status.NO_DATA)
    status = status.where(~is_one_sided & is_halved, Status.RECORD_TOO_SHORT.value)
    status = status.where(
        (status != Status.GOOD) | loss.notnull().all(PERIOD), Status.FIT_FAILED.value
    )
    return {
        "loss": loss / 2,
        "exceedances_seen": seen,
        "exceedances_expected": expected,
        "status": status,
    }


def cross_validate(
    data: xr.Dataset | xr.DataArray, names: str | Sequence[str] | None, options: Mapping[str, Any]
) -> xr.Dataset:
    options = dict(options)
    regions, names = options.pop("regions", None), [names] if isinstance(names, str) else names
    if "method" in options or (names is not None and not 0 < len(names) == len(set(names))):
        raise ValueError(
            f"Give methods as a list of different names, from {listing(methods.NAMES)}."
        )
    for name, what in _NOT_SCORED.items():
        if options.get(name) is not None and options[name] is not False:
            raise ValueError(f"cross_validate cannot score {what}. Leave {name} out.")
    candidates = _candidates(data, names, regions, options)

    record, settings = next(iter(candidates.values()))
    unseen = [_unseen(_halved(record, parity), settings) for parity in (1, 0)]
    has_both = [xr.Variable((), _has_both_halves(each)) for each in record.samples]
    is_halved, _ = coordinates.by_season(record, has_both)
    by_method = []
    for each in candidates.values():
        fits = [
            fitting.fit(_halved(each.record, parity), regions, each.settings) for parity in (0, 1)
        ]
        by_method.append(_scored(fits, unseen, is_halved))

    stacked = {
        name: xr.Variable.concat([each[name] for each in by_method], "method")
        for name in by_method[0]
    }
    stacked["loss"].attrs = described("quantile loss on unseen years", record.units)
    for word in ("seen", "expected"):
        stacked[f"exceedances_{word}"].attrs = described(
            f"exceedances of the level {word} in unseen years", "1"
        )
    stacked["status"] = declared("status", stacked["status"])
    coords = open_fit(fits[0]).coords | {
        PERIOD: fits[0].variables[PERIOD],
        "method": xr.Variable("method", list(candidates), {"long_name": "method"}),
    }
    attrs = metadata.global_attrs(
        "Cross-validation on alternate years", "cross-validation", record.dataset.attrs
    )
    return metadata.labelled(stacked, coords, record.array, attrs | {"counting": settings.counting})
