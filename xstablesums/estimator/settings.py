"""The estimator's settings, checked once."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

Method = Literal["stable_sums", "block_maxima", "peaks_over_threshold"]
ByRegion = float | str | Mapping[Any, float | str]

MAX_N_BOOT = 100_000
MAX_PERIODS = 1_000
MAX_REGION_SIZE = 10_000
PERIOD_RANGE = (1.0, 1e6)

AUTO, SEARCH = 0, -1  # how a Tuning writes the words


class Tuning(NamedTuple):
    """One region's tuning."""

    k: int
    tail_index: float
    block_length: int

    @property
    def automatic(self) -> bool:
        """Whether the tail index is ours to choose, which brings the other departures from the paper with it."""
        return self.k == AUTO and self.tail_index == AUTO


def number(
    name: str, value: Any, lowest: float, highest: float, *, whole: bool = False, words: str = ""
) -> Any:
    """The value as a Python number, or an error that says what is allowed."""
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    numeric = isinstance(plain, Real) and not isinstance(plain, bool)
    if not (
        numeric
        and lowest <= plain <= highest
        and math.isfinite(plain)
        and not (whole and plain % 1)
    ):
        kind, low, high = (
            "a whole number" if whole else "a number",
            f"{lowest:.10g}",
            f"{highest:.10g}",
        )
        span = f"of at least {low}" if highest == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be {words}{kind} {span}, not {value!r}.")
    return int(plain) if whole else float(plain)


def check_periods(periods: Any) -> tuple[float, ...]:
    """Return periods in years, in the order given."""
    listed = np.atleast_1d(
        periods if np.ndim(periods) or np.isscalar(periods) else np.array(periods, dtype=object)
    )
    if listed.ndim != 1 or not 1 <= listed.size <= MAX_PERIODS:
        raise ValueError(
            f"return_periods must be a flat list of 1 to {MAX_PERIODS} periods; got {listed.size}."
        )
    years = tuple(
        number("Each of return_periods, in years,", period, *PERIOD_RANGE)
        for period in listed.tolist()
    )
    if len(set(years)) < len(years):
        raise ValueError(f"return_periods has duplicates: {list(years)}. Give each period once.")
    return years


def _tuning_value(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {region: _tuning_value(name, entry) for region, entry in value.items()}
    words = ("auto", "search") if name == "block_length" else ("auto",)
    if isinstance(value, str) and value in words:
        return value
    allowed = ", ".join(map(repr, words)) + " or "
    if name == "tail_index":
        return number(name, value, 0.1, 50, words=allowed)
    return number(name, value, 2, math.inf, whole=True, words=allowed)


@dataclass(frozen=True)
class Settings:
    """The arguments of a fit that do not depend on how the data are labelled."""

    method: Method = "stable_sums"
    return_periods: tuple[float, ...] = (20.0, 50.0, 100.0)
    rescale: bool = True
    k: ByRegion = "auto"
    tail_index: ByRegion = "auto"
    block_length: ByRegion = "auto"
    significance: float = 0.05
    confidence: float | None = 0.95
    n_boot: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ValueError(
                f"Unknown method {self.method!r}. Choose from {', '.join(get_args(Method))}."
            )
        if not isinstance(self.rescale, bool | np.bool_):
            raise ValueError(f"rescale must be True or False, not {self.rescale!r}.")
        checked = {name: _tuning_value(name, getattr(self, name)) for name in Tuning._fields} | {
            "return_periods": check_periods(self.return_periods),
            "rescale": bool(self.rescale),
            "significance": number("significance", self.significance, 0, 0.9999),
            "n_boot": number("n_boot", self.n_boot, 10, MAX_N_BOOT, whole=True),
            "seed": number("seed", self.seed, 0, 2**63 - 1, whole=True),
        }
        if self.confidence is not None:
            checked["confidence"] = number(
                "confidence", self.confidence, 0.01, 0.9999, words="None or "
            )
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._refuse_what_does_not_apply()

    def _refuse_what_does_not_apply(self) -> None:
        if self.method == "stable_sums":
            return
        applies = {"method", "return_periods", "confidence"}
        if self.method == "block_maxima" and isinstance(self.block_length, int):
            applies.add("block_length")
        for entry in fields(self):
            if entry.name not in applies and (value := getattr(self, entry.name)) != entry.default:
                raise ValueError(
                    f"{entry.name}={value!r} does not apply to method={self.method!r}. Leave it out."
                )

    @property
    def named_regions(self) -> list[Hashable]:
        """The regions that the tuning mentions."""
        values = (getattr(self, name) for name in Tuning._fields)
        return [region for value in values if isinstance(value, Mapping) for region in value]

    def tuning(self, *aliases: Hashable) -> Tuning:
        """The tuning of the region known by these names. What a mapping omits is automatic."""

        def pick(value: ByRegion) -> Any:
            if isinstance(value, Mapping):
                value = next((value[alias] for alias in aliases if alias in value), "auto")
            return {"auto": AUTO, "search": SEARCH}[value] if isinstance(value, str) else value

        tuning = Tuning(pick(self.k), float(pick(self.tail_index)), pick(self.block_length))
        if tuning.k and tuning.tail_index:
            raise ValueError(
                "Give k or tail_index, not both: k serves only to estimate the tail index."
            )
        return tuning
