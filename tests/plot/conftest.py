import matplotlib.pyplot as plt
import pytest

from xstablesums.plot.maps import ground


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    """No test may download coastlines."""

    def refuse(scale):
        raise OSError("no network")

    monkeypatch.setattr(ground, "fetch_coastlines", refuse)
