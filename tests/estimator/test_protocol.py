import pytest

from xstablesums.estimator.methods import ALGORITHMS
from xstablesums.results.variables import PARAMETERS


@pytest.mark.parametrize("method", ALGORITHMS.values())
def test_each_parameter_is_declared_and_stored_once(method):
    names = method.names()
    assert len(set(names)) == len(names) and set(names) <= PARAMETERS.keys()
