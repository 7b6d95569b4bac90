"""The commands that fit rain, and the group that holds all commands."""

import signal
import sys
import threading
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import click

from xstablesums._version import __version__
from xstablesums.accessor import StableSumsAccessor
from xstablesums.cli import batches, options, parsing, questions, terminal
from xstablesums.cli.areal import areal
from xstablesums.cli.cross_validate_and_suspects import cross_validate, suspects
from xstablesums.cli.demo import demo
from xstablesums.cli.jobs import BadUsage, checked_job
from xstablesums.cli.report import report


def _exit_cleanly_when_terminated(ctx: click.Context) -> None:
    """Turn SIGTERM into an ordinary exit, which removes scratch files and half-written results."""
    if threading.current_thread() is not threading.main_thread():
        return  # only the main thread may handle signals
    former = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    ctx.call_on_close(partial(signal.signal, signal.SIGTERM, former))


class _Commands(click.Group):
    """A group whose commands fail with a message of one line instead of a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        _exit_cleanly_when_terminated(ctx)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = terminal.show_warning
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            raise click.ClickException(terminal.printable(terminal.error_line(error))) from error


@click.group(
    cls=_Commands,
    commands=[
        areal,
        cross_validate,
        demo,
        questions.adjust,
        questions.change,
        questions.attribution,
        questions.interpolate,
        questions.synthesis,
        report,
        suspects,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Return levels of heavy rain, with confidence intervals."""


@main.command()
@terminal.quiet
@options.inputs
@options.output
@options.series
@options.durations
@options.covariate
@options.regions
@options.resources
def fit(inputs: tuple[Path, ...], output: Path, **given: Any) -> None:
    """Fit one series, which INPUTS may split in time."""
    terminal.say(checked_job(given).run(inputs, output, StableSumsAccessor.fit))


@main.command()
@terminal.quiet
@options.inputs
@click.option("--out-dir", type=options.PATH, required=True, help="The folder of the results.")
@click.option("--zarr", is_flag=True, help="Write Zarr stores instead of NetCDF files.")
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    callback=terminal.silence,
    help="Print only a summary, as JSON.",
)
@options.overwrite
@options.series
@options.durations
@options.covariate
@options.regions
@options.resources
def batch(inputs: tuple[Path, ...], out_dir: Path, zarr: bool, as_json: bool, **given: Any) -> None:
    """Fit each of INPUTS by itself. A rerun skips what is finished."""
    outcomes = batches.fit_each(checked_job(given), inputs, out_dir, ".zarr" if zarr else ".nc")
    tally = batches.tally(outcomes)
    terminal.say(", ".join(f"{count} {state}" for state, count in tally.items()))
    if as_json:
        click.echo(batches.as_json(outcomes))
    sys.exit(1 if tally["failed"] else 0)


@main.command()
@terminal.quiet
@options.inputs
@click.option(
    "--site", "sites", multiple=True, help="Repeat it for each site: gives their joint levels."
)
@click.option(
    "--level",
    "levels",
    multiple=True,
    metavar="SITE=LEVEL",
    help="Or repeat this: gives the joint period.",
)
@options.output
@options.series
@options.resources
def joint(
    inputs: tuple[Path, ...],
    output: Path,
    sites: tuple[str, ...],
    levels: tuple[str, ...],
    **given: Any,
) -> None:
    """Extremes that several sites meet on the same step."""
    if bool(sites) == bool(levels):
        raise BadUsage("Give either --site or --level, two or more times.")
    if sites:
        method = partial(StableSumsAccessor.joint_return_level, sites=sites)
    else:
        by_site = parsing.pairs(",".join(levels))
        method = partial(StableSumsAccessor.joint_return_period, levels=by_site)
    terminal.say(checked_job(given).run(inputs, output, method))
