"""The ``.stablesums`` accessor of Datasets and DataArrays."""

import xarray as xr

from xstablesums.accessor.changes import ChangeMethods
from xstablesums.accessor.diagnostics import DiagnosticMethods
from xstablesums.accessor.questions import QuestionMethods
from xstablesums.accessor.rain import RainMethods
from xstablesums.plot import Plots


@xr.register_dataset_accessor("stablesums")
@xr.register_dataarray_accessor("stablesums")
class StableSumsAccessor(RainMethods, QuestionMethods, ChangeMethods, DiagnosticMethods):
    """Return levels of heavy rain, as ``.stablesums`` on every Dataset and DataArray.

    Call :meth:`fit` on rain. Its result is a Dataset, of which :meth:`return_level`,
    :meth:`rarity`, :meth:`change` and :meth:`table` ask further questions. Lazy input gives lazy
    results.

    Parameters
    ----------
    data
        The rain, fit or answer. xarray passes it.

    See Also
    --------
    xstablesums.tree_accessor.StableSumsTreeAccessor : The same on a DataTree.

    Examples
    --------
    >>> from xstablesums import simulate
    >>> rain = simulate.rain_grid(30, (1, 1)).pr.squeeze()
    >>> fit = rain.stablesums.fit()
    >>> fit.return_period.values.tolist()
    [20.0, 50.0, 100.0]
    """

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    @property
    def plot(self) -> Plots:
        """Figures of rain and of results: see :class:`~xstablesums.plot.Plots`."""
        return Plots(self._data)
