"""The ``xstablesums`` command."""

from xstablesums.cli.commands import main

__all__ = ["main"]
