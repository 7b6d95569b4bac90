"""The command that turns a stored fit into a page."""

from pathlib import Path

import click

from xstablesums.cli import options, terminal
from xstablesums.reading.files import opening
from xstablesums.report.page import page
from xstablesums.results import writing


@click.command()
@terminal.quiet
@click.argument("stored", metavar="FIT", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, required=True, help="An .html file.")
@options.overwrite
def report(stored: Path, output: Path, overwrite: bool) -> None:
    """One page on a stored FIT: map, design table, curves, flags and settings."""
    writing.check_page(output, [stored], overwrite)
    if writing.is_table(stored):
        raise ValueError(
            f"{stored} is a table, and a report needs the whole fit. Fit with -o fit.nc."
        )
    with opening.open_file(stored) as fit, opening.naming([stored]):
        html = page(fit, stored.name)
    writing.write_text([html], output, overwrite)
    terminal.say(f"Wrote {output}")
