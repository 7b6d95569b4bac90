"""Figures, under ``.stablesums.plot``. matplotlib is imported on use."""

from xstablesums.plot.plots import Plots, TreePlots

__all__ = ["Plots", "TreePlots"]
