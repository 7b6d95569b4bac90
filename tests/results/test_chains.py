"""Whatever xarray does to some fits, each curve answers as it did, or the fit refuses with a cure."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from xstablesums import Smooth, simulate

pytestmark = pytest.mark.filterwarnings("ignore")

NAMES = ["A", "Bern", "Córdoba", "Dar es Salaam", "E", "Faro"]
KINDS = [
    {},
    {"units": "inch"},
    {"season": ["JJA", "all"]},
    {"season": ["JJA", "all"], "method": "yearly_maxima", "n_boot": 1000},
    {"counting": "storms", "return_periods": [5, 50]},
    {"covariate": "year", "at": [1985, 1995]},
    {"regions": Smooth()},
]


@cache
def fitted(kind):
    rain = (
        simulate.rain_grid(15, (2, 3), seed=kind)
        .pr.stack(station=["lat", "lon"])
        .reset_index("station")
    )
    options = {"durations": ["1D", "3D"], "season": ["JJA", "DJF"]} | KINDS[kind]
    fit = rain.assign_coords(station=NAMES).stablesums.fit(**options)
    return fit.expand_dims(model=[f"kind {kind}"])


def in_mm(fit):
    answer = fit.stablesums.return_level(30, at=1990 if "log_scaling" in fit else None).compute()
    levels = answer[["return_level", "return_level_upper"]].to_dataarray()
    return levels.squeeze([dim for dim in ("covariate",) if dim in levels.dims], drop=True) * (
        25.4 if answer.return_level.units == "inch" else 1
    )


def selected(fit, rng, folder):
    if not (
        dims := [
            dim
            for dim, size in fit.sizes.items()
            if size > 1 and dim not in ("rung", "related_curve")
        ]
    ):
        return fit
    dim = rng.choice(dims)
    order = rng.permutation(fit.sizes[dim])
    return fit.isel({dim: order[: rng.integers(1, order.size + 1)]})


def ordered(fit, rng, folder):
    return fit.sortby("station", ascending=bool(rng.integers(2))).transpose(
        *rng.permutation(list(fit.dims))
    )


def joined(fit, rng, folder):
    other = fitted(int(rng.integers(len(KINDS))))
    if other.model.item() in fit.model:
        return fit
    return xr.concat(
        [fit, other][:: rng.choice([1, -1])],
        "model",
        data_vars="all",
        join="outer",
        coords="minimal",
        compat="override",
    )


def rejoined(fit, rng, folder):
    dim = rng.choice(["station", "duration", "season", "return_period"])
    parts = [fit.isel({dim: [i]}) for i in range(fit.sizes[dim])]
    return xr.concat(
        parts, dim, data_vars=rng.choice(["all", "minimal"]), coords="minimal", compat="override"
    )


def masked(fit, rng, folder):
    return fit.where(fit.station != rng.choice(NAMES))


def chunked(fit, rng, folder):
    return fit.chunk(station=3, model=1)


def stored(fit, rng, folder):
    path = Path(folder) / f"{rng.integers(10**9)}.{rng.choice(['nc', 'zarr'])}"
    fit = fit.compute().drop_encoding()
    fit.to_zarr(path) if path.suffix == ".zarr" else fit.to_netcdf(path)
    return xr.load_dataset(path, decode_timedelta=True)


@settings(max_examples=25, phases=[Phase.generate])  # shrinking would take minutes
@given(
    st.integers(0, len(KINDS) - 1),
    st.lists(
        st.sampled_from([selected, ordered, joined, joined, rejoined, masked, chunked, stored]),
        min_size=2,
        max_size=5,
    ),
    st.integers(0, 999),
)
def test_any_chain_keeps_the_answers(kind, chain, seed):
    fit, rng = fitted(kind), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        for step in chain:
            fit = step(fit, rng, folder)
    found = in_mm(fit)
    has_curve = (fit.status == 0).compute()
    # A join along the periods repeats the status along them.
    has_curve = has_curve.any(set(has_curve.dims) - (set(found.dims) - {"return_period"}))
    for model in fit.model.values:
        expected = (
            in_mm(fitted(int(model[-1])))
            .reindex_like(found.sel(model=[model]))
            .where(has_curve.sel(model=[model]))
        )
        np.testing.assert_allclose(
            found.sel(model=[model]), expected.transpose(*found.dims), rtol=1e-6
        )


def test_names_survive_zarr(tmp_path):
    fit = fitted(0)
    fit.isel(station=[0]).to_zarr(tmp_path / "fit.zarr")
    try:
        fit.isel(station=[1, 2]).to_zarr(tmp_path / "fit.zarr", append_dim="station")
    except ValueError as error:  # as plain xarray does for names of another length
        assert "Mismatched dtypes" in str(error)
    else:
        assert xr.open_zarr(tmp_path / "fit.zarr").station.values.tolist() == NAMES[:3]
