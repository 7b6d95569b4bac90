"""From the bytes of a text file to its text."""

import codecs
import re
import unicodedata
import warnings

import charset_normalizer

from xstablesums._messages import listing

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
    # An accent can be written in two ways, which would make two stations of one.
    text = unicodedata.normalize("NFC", text)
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
        if encoding != "utf-8":
            warnings.warn(
                f"The table is not UTF-8, and was read as {encoding}. If names look wrong, set encoding.",
                stacklevel=2,
            )
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    """The Western code page, if the text looks like it. A few names cannot tell the others apart."""
    worded = [line for line in data.splitlines() if not line.isascii()]
    is_utf8 = [line.decode("utf-8", "ignore").encode() == line for line in worded]
    if 2 * sum(is_utf8) > len(worded):
        return "utf-8"  # damaged in places, which decoding then reports by line
    # Western words have few accents in a row, and never the bytes that cp1252 leaves unused.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    likely = charset_normalizer.from_bytes(b"\n".join(worded[:200]))
    guesses = listing([match.encoding for match in likely][:4] or ["cp1250"])
    raise ValueError(
        f"The text is not UTF-8. Save it as UTF-8, or set encoding: perhaps {guesses}."
    )
