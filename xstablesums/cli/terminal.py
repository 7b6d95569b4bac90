"""Printing text and errors safely."""

import click


def say(text: str) -> None:
    """Print. Names in files and paths may hold control characters, which must not reach the terminal."""
    click.echo(printable(text))


def printable(text: str) -> str:
    """The text with its control characters escaped, apart from line breaks."""
    return "".join(map(_escaped, text))


def _escaped(char: str) -> str:
    return char if char.isprintable() or char == "\n" else repr(char)[1:-1]


def error_line(error: Exception) -> str:
    """An error as one line. Errors that we did not word keep their type."""
    ours = isinstance(error, ValueError | OSError | ImportError)
    text = " ".join(str(error).split())
    if text.startswith("NetCDF:") or "NetCDF: HDF error" in text:
        return f"A file is damaged or truncated ({text}). Copy or download it again."
    return text if ours else f"{type(error).__name__}: {text}"
