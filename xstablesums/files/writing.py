"""Writing a result whole or not at all, and never over an input."""

import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from xstablesums.files.opening import is_zarr, require_zarr
from xstablesums.results.attributes import with_storable_attrs

_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5")
_OTHER_FORMATS = re.compile(
    r"\.(tsv|txt|asc|xlsx?|xlsm|ods|parquet|feather|json|geojson|xml|ya?ml|html?|md|pdf|png|jpe?g|svg|tiff?"
    r"|gri?b[12]?|shp|gpkg|kml|np[yz]|pkl|pickle|mat|rds|rdata|sqlite|db|zip|gz|bz2|xz|tar|7z)"
)
# NetCDF forbids punctuation at the start of a name, a space at its end, slashes and control characters.
_ILLEGAL_NAME = re.compile(r"^[^\w\x80-\U0010ffff]|\s$|[/\x00-\x1f\x7f]")


def _check_format(output: Path) -> None:
    """Refuse the suffix of another format. An unknown one, as in "fit.v2" or "fit.out", is written as NetCDF."""
    suffix = output.suffix.lower()
    if _OTHER_FORMATS.fullmatch(suffix):
        raise ValueError(
            f"Cannot write {output}: the format {suffix} is not supported. "
            f"Name a NetCDF file ({', '.join(_NETCDF_SUFFIXES)}), a Zarr store (.zarr) or a table (.csv)."
        )


def is_csv(output: Path) -> bool:
    return output.suffix.lower() == ".csv"


def check_output(output: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    """Refuse, before any work is done, an output that cannot take a result."""
    _check_apart(output, inputs)
    _check_format(output)
    _check_free(output, overwrite)
    if output.suffix.lower() == ".zarr":
        require_zarr()


def check_page(output: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    """Refuse, before any work is done, an output that cannot take a report."""
    _check_apart(output, inputs)
    if output.is_dir() or output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"Cannot write a report to {output}, as a report is a web page. Name an .html file."
        )
    _check_free(output, overwrite)


def _check_apart(output: Path, inputs: Sequence[Path]) -> None:
    """Refuse an output that is an input, is linked to one, lies within one, or holds one."""
    for given in inputs:
        ours, theirs = output.resolve(), given.resolve()
        is_linked = output.exists() and given.exists() and output.samefile(given)
        if is_linked or ours.is_relative_to(theirs) or theirs.is_relative_to(ours):
            raise ValueError(
                f"The output {output} would overwrite the input {given}. Choose another output."
            )


def _check_free(output: Path, overwrite: bool) -> None:
    if output.is_dir() and not is_zarr(output):
        raise ValueError(f"The output {output} is a folder. Name a .nc file or a .zarr store.")
    if output.exists() and not overwrite:
        raise FileExistsError(
            f"{output} exists. Pass --overwrite to replace it, or choose another output."
        )
    if not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
        raise ValueError(
            f"The folder {output.parent} does not exist or is not writable. Create it, or choose another."
        )


def _with_legal_names(result: xr.Dataset) -> xr.Dataset:
    """Rename what NetCDF cannot hold, such as a user's column "% paved"."""
    for name in filter(_ILLEGAL_NAME.search, map(str, list(result.variables))):
        legal = "_".join(re.findall(r"\w+", name)) or "unnamed"
        while legal in result.variables or legal in result.dims:
            legal += "_"
        result = result.rename({name: legal})
        warnings.warn(
            f"The file cannot hold the name {name!r}, so it is written as {legal!r}.", stacklevel=3
        )
    return result


def write(
    result: xr.Dataset,
    output: Path,
    overwrite: bool,
    check: Callable[[xr.Dataset], None] | None = None,
) -> None:
    """Write a result as Zarr if the name ends in .zarr, or else as NetCDF. ``check`` sees it before it is kept."""
    _check_format(output)
    result = _with_legal_names(with_storable_attrs(result))
    with _drafted(output, overwrite) as draft:
        if output.suffix.lower() == ".zarr":
            with warnings.catch_warnings(action="ignore"):
                # Format 3 has no standard type for the names of sites.
                result.to_zarr(draft, zarr_format=2)
        else:
            # CF allows no strings in a coordinate variable, but arrays of characters pass.
            names = [
                name for name, index in result.indexes.items() if index.inferred_type == "string"
            ]
            result.to_netcdf(
                draft, engine="netcdf4", encoding={name: {"dtype": "S1"} for name in names}
            )
        if check:
            with xr.open_dataset(
                draft, engine="zarr" if draft.is_dir() else "netcdf4", decode_timedelta=False
            ) as written:
                check(written)


def write_text(pieces: Iterable[str], output: Path, overwrite: bool) -> None:
    """Write text in UTF-8, with its line breaks as they are given."""
    with (
        _drafted(output, overwrite) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        file.writelines(pieces)


@contextmanager
def _drafted(output: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path beside the output, which replaces the output once it is written."""
    folder = Path(tempfile.mkdtemp(prefix=".xstablesums-", dir=output.parent))
    draft, former = folder / "draft", folder / "former"
    try:
        yield draft
        if draft.is_file():
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        _check_free(output, overwrite)
        # Only a file replaces a file in one step.
        if output.is_dir() or (output.exists() and draft.is_dir()):
            output.rename(former)
        draft.replace(output)
    except FileExistsError:
        raise
    except (RuntimeError, OSError) as error:
        # NetCDF reports a full disk as an HDF error, or as a lack of permission.
        if (
            re.search("HDF error|space left|quota", str(error))
            or not shutil.disk_usage(folder).free
        ):
            raise OSError(
                f"Cannot write {output} ({error}). Check the space left on the disk."
            ) from error
        raise OSError(f"Cannot write {output} ({error}). Choose another output.") from error
    finally:
        if former.exists() and not output.exists():
            former.rename(output)
        shutil.rmtree(folder, ignore_errors=True)
