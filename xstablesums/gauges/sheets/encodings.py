"""Converting the bytes of a text file to UTF-8, with one kind of line end."""

import codecs
import re
import unicodedata
import warnings

import charset_normalizer

from xstablesums._checks import listing

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The sizes of the samples and the number of guesses are by judgement.
_SAMPLE_BYTES = 4000  # in which to look for UTF-16
_SAMPLE_LINES = 200  # from which to guess a code page
_MAX_GUESSES = 4  # that a message offers
_UTF16_ZERO_SHARE = 0.4  # of the bytes: half of them are zero in UTF-16 text of digits alone


def check_guess(guessed_bytes: bytes | None) -> None:
    """Warn of text that was taken for cp1252 and looks Western, and refuse it if it does not.

    Code pages agree on digits, so only names can be garbled. But a few names cannot tell the other pages apart.
    """
    if guessed_bytes is None:
        return
    # Western words have few accents in a row, and never the bytes that cp1252 leaves unused.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", guessed_bytes):
        likely = charset_normalizer.from_bytes(
            b"\n".join(_non_ascii_lines(guessed_bytes)[:_SAMPLE_LINES])
        )
        guesses = listing([match.encoding for match in likely][:_MAX_GUESSES] or ["cp1250"])
        raise ValueError(
            f"The text is not UTF-8. Save it as UTF-8, or set encoding: perhaps {guesses}."
        )
    warnings.warn(
        "The table is not UTF-8, and was read as cp1252. If names look wrong, set encoding.",
        stacklevel=2,
    )


def is_text(data: bytes) -> bool:
    return b"\0" not in data or _unicode_form(data) is not None


def to_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, bytes | None]:
    """The text as UTF-8 without byte-order marks, and the original bytes if its encoding is only a guess."""
    encoding = encoding or _unicode_form(data)
    if encoding is None and data.isascii():
        return _with_plain_line_ends(data), None
    is_guessed = encoding is None and not _is_mostly_utf8(data)
    text = data.decode("cp1252", "replace") if is_guessed else _decoded(data, encoding or "utf-8")
    # An accent can be written in two ways, which would make two stations of one.
    text = unicodedata.normalize("NFC", text)
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
    return _with_plain_line_ends(text.encode()), data if is_guessed else None


def _with_plain_line_ends(data: bytes) -> bytes:
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise ValueError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"The text on line {line} is not {encoding}. Set encoding, such as 'cp1252'."
        ) from None


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every digit has a zero byte on the same side.
    start = data[:_SAMPLE_BYTES]
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        zeros, other_zeros = start[offset::2].count(0), start[1 - offset :: 2].count(0)
        if zeros > _UTF16_ZERO_SHARE * len(start) > 2 * other_zeros:
            return encoding
    return None


def _non_ascii_lines(data: bytes) -> list[bytes]:
    return [line for line in data.splitlines() if not line.isascii()]


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether the text is UTF-8, perhaps with a few damaged lines, which decoding then reports."""
    if _is_utf8(data):
        return True
    lines = _non_ascii_lines(data)
    return 2 * sum(map(_is_utf8, lines)) > len(lines)
