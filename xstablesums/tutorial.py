"""The data of the paper's case study."""

import io
import warnings
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import pandas as pd
import xarray as xr

__all__ = ["france_stations"]

_COMMIT = "76eda01febfca7cc5c7b6f398edb672667a3b7b7"
_URL = f"https://raw.githubusercontent.com/GBuritica/tsExtremes/{_COMMIT}/data-raw/tototiti.txt"
_SHA256 = "0261a0705cf36d078328cde2bfdc23032bde1f332b43cc66382b04295600aba9"
_AREAS = {
    "northwest": ("BREST", "LANVEOC", "QUIMPER"),
    "south": ("BORMES", "LE LUC", "HYERES"),
    "northeast": ("NANCY", "METZ", "ROVILLE"),
}


def _download(url: str, cache: str | Path | None) -> bytes:
    """Take the table from the cache, or else download it into memory, so that a full disk cannot stop it."""
    import pooch

    file = Path(cache or pooch.os_cache("xstablesums")).expanduser() / "france_stations.txt"
    with suppress(OSError):
        if sha256(data := file.read_bytes()).hexdigest() == _SHA256:
            return data
    try:
        pooch.downloaders.choose_downloader(url)(url, received := io.BytesIO(), None)
    except OSError as error:
        raise OSError(
            f"Cannot download {url}. Fetch it another way and give its path. ({error})"
        ) from error
    if sha256(data := received.getvalue()).hexdigest() != _SHA256:
        raise ValueError(
            f"The file from {url} has the wrong hash, so it is damaged or is another file. "
            f"Fetch {_URL} and give its path."
        )
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)
    except OSError as error:
        warnings.warn(
            f"The cache {file.parent} cannot be written ({error}), so the data will be downloaded again "
            "next time. Set cache to another folder.",
            stacklevel=3,
        )
    return data


def france_stations(
    path: str | Path | None = None, *, url: str = _URL, cache: str | Path | None = None
) -> xr.Dataset:
    """Load the paper's daily rain at nine French stations, 1976 to 2015.

    The data are Météo-France's, published by Gloria Buriticá in ``GBuritica/tsExtremes``.

    Parameters
    ----------
    path
        A copy of the table. By default it is downloaded once, and checked against its hash.
    url
        Where to download it from.
    cache
        The folder that keeps the download. By default the user's cache folder.

    Returns
    -------
    xarray.Dataset
        ``pr`` in mm a day on ``time`` and ``station``, with the paper's regions in ``area``.

    See Also
    --------
    xstablesums.simulate.rain_grid : Rain that needs no download.

    References
    ----------
    Buriticá, G. and Naveau, P.: Stable sums to infer high return levels of multivariate rainfall
    time series.

    Examples
    --------
    >>> from xstablesums import tutorial
    >>> rain = tutorial.france_stations()  # doctest: +SKIP
    >>> fit = rain.stablesums.fit(season="SON", regions="area")  # doctest: +SKIP
    """
    source = io.BytesIO(_download(url, cache)) if path is None else Path(path)
    area_of = {station: area for area, stations in _AREAS.items() for station in stations}
    try:
        table = pd.read_csv(source, sep=r"\s+")
        rain = table[list(area_of)].to_numpy(float)
        time = pd.to_datetime(table["y.date"].astype(str), format="%Y%m%d")
    except (KeyError, ValueError) as error:
        raise ValueError(
            f"{path} is not the table of French stations. Give the file at {_URL}."
        ) from error
    attrs = {
        "standard_name": "lwe_precipitation_rate",
        "long_name": "daily precipitation",
        "units": "mm day-1",
    }
    coords = {
        "time": time.to_numpy(),
        "station": ("station", list(area_of), {"cf_role": "timeseries_id"}),
        "area": ("station", list(area_of.values())),
    }
    source_credit = "Météo-France; published by Gloria Buriticá in GBuritica/tsExtremes"
    return xr.Dataset({"pr": (("time", "station"), rain, attrs)}, coords, {"source": source_credit})
