"""The data of the paper's case study."""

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


def _download(url: str, cache: str | Path | None) -> Path:
    import pooch

    try:
        folder = cache or pooch.os_cache("xstablesums")
        return Path(
            pooch.retrieve(url, f"sha256:{_SHA256}", fname="france_stations.txt", path=folder)
        )
    except OSError as error:
        raise OSError(
            f"Cannot download {url}. Fetch it another way and give its path. ({error})"
        ) from error


def france_stations(
    path: str | Path | None = None, *, url: str = _URL, cache: str | Path | None = None
) -> xr.Dataset:
    """Daily rain at nine French stations, 1976 to 2015, with the paper's regions in ``area``.

    The data are Météo-France's, published by Gloria Buriticá in ``GBuritica/tsExtremes``. They are read from ``path``,
    or else downloaded once from ``url`` into ``cache`` and checked against their hash.
    """
    source = _download(url, cache) if path is None else Path(path)
    area_of = {station: area for area, stations in _AREAS.items() for station in stations}
    try:
        table = pd.read_csv(source, sep=r"\s+")
        rain = table[list(area_of)].to_numpy(float)
        time = pd.to_datetime(table["y.date"].astype(str), format="%Y%m%d")
    except (KeyError, ValueError) as error:
        raise ValueError(
            f"{source} is not the table of French stations. Give the file at {_URL}."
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
