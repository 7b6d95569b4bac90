"""CF timeSeries layouts in which stations do not share one time axis."""

import numpy as np
import xarray as xr

from xstablesums.cf.names import pointer
from xstablesums.reading.time_axis import holds_dates


def _marked(dataset: xr.Dataset, attribute: str) -> xr.DataArray | None:
    return next(
        (dataset[name] for name, item in dataset.variables.items() if attribute in item.attrs), None
    )


def _times(dataset: xr.Dataset, dims: set) -> xr.DataArray | None:
    dated = [
        name
        for name, item in dataset.variables.items()
        if set(item.dims) == dims and holds_dates(item)
    ]
    return dataset[dated[0]] if dated else None


def on_shared_time(dataset: xr.Dataset) -> xr.Dataset:
    """Contiguous ragged, indexed ragged and incomplete arrays as stations by time, NaN where a station has no value."""
    if (count := _marked(dataset, "sample_dimension")) is not None:
        station, sample, layout = count.dims[0], count.attrs["sample_dimension"], [count.name]
        owner = np.repeat(np.arange(count.size), np.nan_to_num(count.values).astype(int))
    elif (index := _marked(dataset, "instance_dimension")) is not None:
        station, sample, layout = index.attrs["instance_dimension"], index.dims[0], [index.name]
        owner = np.nan_to_num(index.values, nan=-1).astype(int)
    else:
        return _complete(dataset)
    times = _times(dataset, {sample})
    if times is None or owner.size > times.size:
        raise ValueError(
            f"The ragged array along {sample!r} lacks dates, or its counts add up to more than its length."
        )
    return _spread(dataset.drop_vars(layout), times, owner, station)


def _complete(dataset: xr.Dataset) -> xr.Dataset:
    identifier = _marked(dataset, "cf_role")
    is_series = (
        str(dataset.attrs.get("featureType", "")).lower() == "timeseries" or identifier is not None
    )
    if not is_series or any(
        item.ndim == 1 and holds_dates(item) for item in dataset.coords.variables.values()
    ):
        return dataset
    times = next(
        (
            dataset[name]
            for name, item in dataset.variables.items()
            if item.ndim == 2 and holds_dates(item)
        ),
        None,
    )
    if times is None:
        return dataset
    station = identifier.dims[0] if identifier is not None and identifier.ndim else times.dims[0]
    element = next(dim for dim in times.dims if dim != station)
    both = [
        name for name, item in dataset.variables.items() if {station, element} <= set(item.dims)
    ]
    flat = xr.Dataset(
        {name: dataset.variables[name].stack(sample=(station, element)) for name in both}
    )
    owner = np.repeat(np.arange(dataset.sizes[station]), dataset.sizes[element])
    return _spread(dataset.drop_dims([element]).merge(flat), flat[times.name], owner, station)


def _spread(
    dataset: xr.Dataset, times: xr.DataArray, owner: np.ndarray, station: object
) -> xr.Dataset:
    sample = times.dims[0]
    used = np.flatnonzero((owner >= 0) & times.notnull().values[: owner.size])
    axis, first, column = np.unique(times.values[used], return_index=True, return_inverse=True)
    source = np.full((dataset.sizes.get(station, owner.max() + 1), axis.size), -1)
    source[owner[used], column] = used
    if (lost := np.flatnonzero(source[owner[used], column] != used)).size:
        raise ValueError(
            f"Station number {owner[used][lost[0]]} has a duplicate time stamp, {axis[column[lost[0]]]}. "
            "Remove the repeated observation."
        )
    result = dataset.drop_dims([sample]).assign_coords(
        {times.name: (times.name, axis, times.attrs)}
    )
    bounds = pointer(times, "bounds")
    for name, item in dataset.variables.items():
        if name in bounds:
            others = [dim for dim in item.dims if dim != sample]
            result[name] = ((times.name, *others), item.transpose(sample, ...).values[used[first]])
        elif item.dims == (sample,) and item.dtype.kind in "fiu" and name != sample:
            values = np.where(source >= 0, item.data[source.ravel()].reshape(source.shape), np.nan)
            result[name] = ((station, times.name), values, item.attrs)
    return result
