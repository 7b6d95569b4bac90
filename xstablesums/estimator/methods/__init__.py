"""The methods, all behind ``base.Method``. A new one is a class in this folder and an entry in ``ALGORITHMS``."""

from xstablesums.estimator.groups import Tuning
from xstablesums.estimator.methods.annual_maxima import AnnualMaxima, Gumbel
from xstablesums.estimator.methods.base import Method
from xstablesums.estimator.methods.baselines import BlockMaxima, PeaksOverThreshold
from xstablesums.estimator.methods.default import DefaultSums
from xstablesums.estimator.methods.paper import PaperSums
from xstablesums.estimator.tails.pareto import TailCurve

# By the numbers that a result stores in ``algorithm``.
ALGORITHMS: dict[int, type[Method]] = {
    method.algorithm: method
    for method in (PaperSums, BlockMaxima, PeaksOverThreshold, DefaultSums, AnnualMaxima, Gumbel)
}
# Likewise for smooth, regional and joint fits: the method that first fits each site and duration.
SMOOTH = {each.smooth_algorithm: each for each in ALGORITHMS.values() if each.smooth_algorithm}
REGIONAL = {each.regional_algorithm: each for each in SMOOTH.values()}
JOINT = {each.joint_algorithm: each for each in ALGORITHMS.values() if each.joint_algorithm}
_BY_NUMBER = ALGORITHMS | SMOOTH | REGIONAL | JOINT
CURVES = {number: each.curve_type() for number, each in (ALGORITHMS | JOINT).items()}
CURVES |= dict.fromkeys(SMOOTH | REGIONAL, TailCurve)
OF_MAXIMA = [number for number, each in _BY_NUMBER.items() if each.takes_maxima]
MEANINGS = (
    {0: "none", 2: "default_of_format_1"}  # see ``results.legacy``
    | {number: each.label or each.name for number, each in ALGORITHMS.items()}
    | {number: f"smooth_{each.name}" for number, each in SMOOTH.items()}
    | {number: f"regional_{each.name}" for number, each in REGIONAL.items()}
    | {number: f"joint_{each.name}" for number, each in JOINT.items()}
)
# The name that leads to the paper's algorithm alone, with k by a rule.
PUBLISHED = "buritica_naveau"
NAMES = (*dict.fromkeys(method.name for method in ALGORITHMS.values()), PUBLISHED)


def name_of(number: float) -> str:
    """The ``method=`` behind an algorithm. Those that are no longer registered were defaults."""
    return _BY_NUMBER.get(int(number), DefaultSums).name


def named(name: str) -> list[type[Method]]:
    """The methods that ``method=name`` can lead to."""
    if name == PUBLISHED:
        return [PaperSums]
    return [method for method in ALGORITHMS.values() if method.name == name]


def choose(name: str, tuning: Tuning) -> type[Method] | None:
    """The method for a region with this tuning, or None if none of that name takes it."""
    return next((method for method in named(name) if method.takes(tuning)), None)
