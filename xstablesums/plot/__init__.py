"""Figures, under ``.stablesums.plot``. matplotlib is imported on use."""

from xstablesums.plot.plots import Plots

__all__ = ["Plots"]
