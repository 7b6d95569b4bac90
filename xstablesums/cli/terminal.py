"""Printing text and errors safely."""

from typing import Any

import click

_QUIET = "xstablesums.quiet"


def silence(ctx: click.Context, _: click.Parameter, wanted: bool) -> bool:
    """As the callback of an option, silence ``say`` and the progress bars. Errors and warnings still show."""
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
    return click.get_current_context().meta.get(_QUIET, False)


def complain(text: str) -> None:
    click.echo(printable(text), err=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Print a warning without the line of source code that Python would quote."""
    complain(f"Warning: {message}")


def say(text: str) -> None:
    """Print, unless the command was told to be quiet."""
    if not is_quiet():
        click.echo(printable(text))


def printable(text: str) -> str:
    """Escape control characters other than line breaks, which names in files and paths may hold."""
    return "".join(
        char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text
    )


def error_line(error: Exception) -> str:
    """Write an error as one line. An unexpected error keeps the name of its type."""
    ours = isinstance(error, ValueError | OSError | ImportError)
    text = " ".join(str(error).split())
    if text.startswith("NetCDF:") or ("NetCDF: HDF error" in text and "Cannot write" not in text):
        return f"A file is damaged or truncated ({text}). Copy or download it again."
    return text if ours else f"{type(error).__name__}: {text}"
