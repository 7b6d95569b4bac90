"""Unpacking the files inside a compressed file or an archive."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from xstablesums.gauges.sheets import text_table

_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
DAMAGE = (EOFError, OSError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)
# Of nested archives. A gzipped tar of gzipped files has three.
_MAX_LAYERS = 4


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def members(path: Path) -> dict[str, bytes]:
    """The content of each file by its name. A plain file or a workbook is its own only member."""
    text_table.check_byte_count(path.stat().st_size)
    data = path.read_bytes()
    found, size = {}, 0
    try:
        for name, content in _unpacked(path.name, data, _MAX_LAYERS):
            size += len(content)
            text_table.check_byte_count(size)
            found[name] = content
    except DAMAGE:
        raise ValueError(
            "It is a truncated or damaged archive or workbook. Copy it again."
        ) from None
    except (RuntimeError, NotImplementedError):
        raise ValueError(
            "The archive has a password or a rare kind of compression, or is damaged. Unpack it first."
        ) from None
    return found


def _unpacked(name: str, data: bytes, layers: int) -> Iterator[tuple[str, bytes]]:
    inside = _inside(name, data) if layers else None
    if inside is None:
        yield name, data
        return
    for inner_name, stream in inside:
        # Hidden files are what an operating system adds.
        if not PurePosixPath(inner_name).name.startswith(".") or inner_name == name:
            content = stream.read(text_table.MAX_BYTES + 1)
            text_table.check_byte_count(len(content))
            yield from _unpacked(inner_name, content, layers - 1)


def _inside(name: str, data: bytes) -> Iterator[tuple[str, Any]] | None:
    """Each member's name and open stream, or None if the data are not packed."""
    for signature, opener in _STREAMS.items():
        if data.startswith(signature):
            return iter([(name, opener(io.BytesIO(data)))])
    if data[257:262] == b"ustar":
        tar = tarfile.TarFile(fileobj=io.BytesIO(data))
        return ((each.name, tar.extractfile(each)) for each in tar if each.isfile())
    if not is_zip(data):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" in archive.namelist():
        text_table.check_byte_count(sum(each.file_size for each in archive.infolist()))
        return None
    return ((each.filename, archive.open(each)) for each in archive.infolist() if not each.is_dir())
