"""The commands that examine the user's own rain: one scores the methods on it, and one lists its suspect values."""

from functools import partial
from pathlib import Path
from typing import Any

import click
import pandas as pd
import xarray as xr

from xstablesums._checks import listing
from xstablesums.accessor import StableSumsAccessor
from xstablesums.cli import options, parsing, terminal
from xstablesums.cli.jobs import BadUsage, checked_job
from xstablesums.estimator.methods import NAMES
from xstablesums.files import writing
from xstablesums.results.variables import PERIOD
from xstablesums.tables import csv_text, notes


def _summary(scores: xr.Dataset) -> str:
    """Compare each method with the first where both answer, so that none gains by refusing the hard sites."""
    loss = scores["loss"]
    first = loss.isel({"method": 0}, drop=True)
    cases = [dim for dim in first.dims if dim != PERIOD]
    both = loss.notnull() & first.notnull()
    totals = scores.drop_vars("status").sum(cases, min_count=1)
    columns = {
        "loss / first": loss.where(both).sum(cases, min_count=1) / first.where(both).sum(cases),
        "seen / expected": totals["exceedances_seen"] / totals["exceedances_expected"],
        "share answered": loss.notnull().astype(float).mean(cases),
        "compared": both.astype(int).sum(cases),
    }
    table = pd.DataFrame(
        {name: each.transpose(PERIOD, "method").to_series() for name, each in columns.items()}
    )
    return (
        table.rename(index="{:g}".format, level=PERIOD)
        .reset_index()
        .to_string(index=False, float_format="{:.2f}".format, na_rep="-")
    )


def _deliver(scores: xr.Dataset, output: Path, overwrite: bool) -> str:
    if writing.is_csv(output):
        writing.write_text(csv_text.of_scores(scores), output, overwrite)
    else:
        writing.write(scores, output, overwrite)
    reasons = [f"{each.cases} {each.name}: {each.advice}" for each in notes.statuses(scores)]
    counting = f"return periods are counted by {scores.attrs['counting']}"
    return "\n".join([f"Wrote {output}: {counting}", _summary(scores), *reasons])


@click.command("cross-validate")
@terminal.quiet
@options.inputs
@options.output
@click.option(
    "--methods",
    multiple=True,
    metavar="NAME,...",
    help=f"Of {', '.join(NAMES)}. [default: all that can serve the options]",
)
@options.samples
@options.durations
@options.site_regions
@options.resources
def cross_validate(
    inputs: tuple[Path, ...], output: Path, methods: tuple[str, ...], **given: Any
) -> None:
    """Score the methods on one series: each is fitted to alternate years, and predicts the others."""
    names = list(dict.fromkeys(parsing.names(methods)))
    if unknown := [name for name in names if name not in NAMES]:
        raise BadUsage(f"Unknown method {listing(unknown)}. Choose from {', '.join(NAMES)}.")
    method = partial(StableSumsAccessor.cross_validate, methods=names or None)
    terminal.say(checked_job(given).run(inputs, output, method, deliver=_deliver))


@click.command()
@terminal.quiet
@options.inputs
@click.option("-o", "--output", type=options.PATH, help="A .csv table. [default: print it]")
@options.overwrite
@options.rain
@options.seasons
@options.resources
def suspects(inputs: tuple[Path, ...], output: Path | None, **given: Any) -> None:
    """List, as CSV, the values and spans of one series that the screening doubts."""
    job = checked_job(given)
    if output:
        if not writing.is_csv(output):
            raise BadUsage(f"Cannot write a table of suspects to {output}. Name a .csv file.")
        writing.check_output(output, inputs, job.overwrite)
    with job.resources.ready("suspects"), job.applied(StableSumsAccessor.suspects, inputs) as table:
        lines = csv_text.of_suspects(table)
    if output:
        writing.write_text(lines, output, job.overwrite)
        terminal.say(f"Wrote {output}: {len(table)} suspect values or spans")
    else:
        click.echo(terminal.printable("".join(lines)), nl=False)
