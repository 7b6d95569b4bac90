"""The methods, all behind ``protocol.Method``. A new one is a file here and a line in ``ALGORITHMS``."""

from xstablesums.estimator.methods.anchored import AnchoredSums
from xstablesums.estimator.methods.block_maxima import BlockMaxima
from xstablesums.estimator.methods.paper import PaperSums
from xstablesums.estimator.methods.peaks import PeaksOverThreshold
from xstablesums.estimator.methods.protocol import Method
from xstablesums.estimator.tuning import Tuning

# The numbers tell the rows of a fit apart: add to them, never renumber.
ALGORITHMS: dict[int, type[Method]] = {
    1: PaperSums,
    2: AnchoredSums,
    3: BlockMaxima,
    4: PeaksOverThreshold,
}

NAMES = tuple(dict.fromkeys(method.name for method in ALGORITHMS.values()))
NUMBER_OF = {method: number for number, method in ALGORITHMS.items()}


def named(name: str) -> list[type[Method]]:
    """The methods that ``method=name`` can lead to."""
    return [method for method in ALGORITHMS.values() if method.name == name]


def choose(name: str, tuning: Tuning) -> type[Method] | None:
    """The method for a region with this tuning, or None if none of that name takes it."""
    return next((method for method in named(name) if method.takes(tuning)), None)
