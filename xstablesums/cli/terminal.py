"""Printing text and errors safely."""

from typing import Any

import click

_QUIET = "xstablesums.quiet"


def silence(ctx: click.Context, _: click.Parameter, wanted: bool) -> bool:
    """The callback of an option that stops ``say`` and the progress bars. Errors and warnings still show."""
    ctx.meta[_QUIET] = wanted or ctx.meta.get(_QUIET, False)
    return wanted


quiet = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=silence,
    help="Print only errors and warnings.",
)


def is_quiet() -> bool:
    ctx = click.get_current_context(silent=True)
    return ctx is not None and ctx.meta.get(_QUIET, False)


def complain(text: str) -> None:
    click.echo(printable(text), err=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """In place of Python's, which quotes a line of our source."""
    complain(f"Warning: {message}")


def say(text: str) -> None:
    """Print. Names in files and paths may hold control characters, which must not reach the terminal."""
    if not is_quiet():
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
