"""From the bytes of a text file to its text."""

import codecs
import re
import warnings

import charset_normalizer

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode(data: bytes, encoding: str | None) -> str:
    """The text, without byte-order marks or the end-of-file mark of DOS."""
    if encoding is None and b"\0" in data and not _unicode_form(data):
        raise ValueError(
            "It is not NetCDF, text or an .xlsx workbook. Unpack or convert it, or set encoding."
        )
    encoding = encoding or _unicode_form(data) or _byte_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"The text on line {line} is not {encoding}. Set encoding, such as 'cp1252'."
        ) from None
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every digit has a zero byte on the same side.
    start = data[:4000]
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > 0.4 * len(start) > 2 * start[1 - offset :: 2].count(0):
            return encoding
    return None


def _byte_encoding(data: bytes) -> str:
    """UTF-8 if it fits. Code pages agree on digits, so a wrong one can only garble names."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        encoding = _code_page(data)
        warnings.warn(
            f"The table is not UTF-8, and was read as {encoding}. If names look wrong, set encoding.",
            stacklevel=2,
        )
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    # Western words have few accents in a row, and are too short for statistics to tell more.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    worded = [line for line in data.splitlines() if not line.isascii()]
    best = charset_normalizer.from_bytes(b"\n".join(worded[:200])).best()
    return best.encoding if best else "latin-1"
