"""Models whose true return levels are known: the paper's four, and one that looks like rain."""

from xstablesums.simulate.models import Armax, Burr, Frechet, Marmax, Model
from xstablesums.simulate.rain import Rain, rain_grid

__all__ = ["Armax", "Burr", "Frechet", "Marmax", "Model", "Rain", "rain_grid"]
