"""The methods, all behind ``protocol.Method``. A new one is a file here and a line in the register."""

from xstablesums.estimator.methods.block_maxima import BlockMaxima
from xstablesums.estimator.methods.default import DefaultSums
from xstablesums.estimator.methods.paper import PaperSums
from xstablesums.estimator.methods.peaks import PeaksOverThreshold
from xstablesums.estimator.methods.protocol import Method
from xstablesums.estimator.methods.yearly_maxima import YearlyMaxima
from xstablesums.estimator.tails.curve import Curve
from xstablesums.estimator.tails.tail_curve import TailCurve
from xstablesums.estimator.tuning import Tuning

# A result stores these numbers and words in ``algorithm``: add to them, never renumber. 2 is taken by format 1.
_REGISTER: list[tuple[int, str, type[Method], type[Curve]]] = [
    (1, "paper", PaperSums, PaperSums),
    (3, "block_maxima", BlockMaxima, BlockMaxima),
    (4, "peaks_over_threshold", PeaksOverThreshold, PeaksOverThreshold),
    (5, "default", DefaultSums, TailCurve),
    (6, "yearly_maxima", YearlyMaxima, YearlyMaxima),
]

# Smooth fits, by the method that sums up each site.
SMOOTH = {DefaultSums.name: 7, YearlyMaxima.name: 8}

ALGORITHMS = {number: method for number, _, method, _ in _REGISTER}
CURVES = {number: curve for number, _, _, curve in _REGISTER} | dict.fromkeys(
    SMOOTH.values(), TailCurve
)
MEANINGS = {0: "none", 2: "default_of_format_1"} | {row[0]: row[1] for row in _REGISTER}
MEANINGS |= {number: f"smooth_{name}" for name, number in SMOOTH.items()}
NAMES = tuple(dict.fromkeys(method.name for method in ALGORITHMS.values()))
NUMBER_OF = {method: number for number, method in ALGORITHMS.items()}


def name_of(number: float) -> str:
    """The ``method=`` behind an algorithm. Those that are no longer registered were defaults."""
    names = {each: kind.name for each, kind in ALGORITHMS.items()} | {
        each: name for name, each in SMOOTH.items()
    }
    return names.get(int(number), DefaultSums.name)


def named(name: str) -> list[type[Method]]:
    """The methods that ``method=name`` can lead to."""
    return [method for method in ALGORITHMS.values() if method.name == name]


def choose(name: str, tuning: Tuning) -> type[Method] | None:
    """The method for a region with this tuning, or None if none of that name takes it."""
    return next((method for method in named(name) if method.takes(tuning)), None)
