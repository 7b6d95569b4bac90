"""Refusing a classic NetCDF file that was cut short.

The NetCDF library reads the lost end of such a file as zeros, which would pass for dry days.
"""

import warnings
from pathlib import Path

import xarray as xr
from scipy.io import netcdf_file


def check_complete(path: Path) -> None:
    """Raise if the file is classic NetCDF and shorter than its header says."""
    with path.open("rb") as file:
        signature = file.read(4)
    if signature.startswith(b"CDF") and not _is_complete(path, signature):
        raise ValueError(
            f"{path} is truncated: it is shorter than its header says. Copy or download it again."
        )


def _is_complete(path: Path, signature: bytes) -> bool:
    try:
        if signature == b"CDF\x05":
            # SciPy cannot read this version, so only check that the data fit in the file.
            with xr.open_dataset(path, decode_cf=False) as raw:
                return raw.nbytes < path.stat().st_size
        # SciPy maps every variable on opening, which fails if one runs past the end.
        with warnings.catch_warnings(action="ignore"), netcdf_file(path, mmap=True):
            return True
    except (ValueError, TypeError, IndexError, KeyError):
        return False
