"""The ``xstablesums`` command."""

import signal
import sys
import threading
from functools import partial
from pathlib import Path
from typing import Any

import click

from xstablesums import simulate
from xstablesums._version import __version__
from xstablesums.accessor import StableSumsAccessor
from xstablesums.cli import options, reports
from xstablesums.cli.execution import Resources
from xstablesums.cli.jobs import Job, deliver, outputs_for
from xstablesums.reading import files
from xstablesums.results import writing
from xstablesums.space.geometry import Neighbours

__all__ = ["main"]

_inputs = click.argument("inputs", nargs=-1, required=True, type=options.PATH)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if (
            threading.current_thread() is threading.main_thread()
        ):  # leave through the clean-up when told to stop
            former = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            ctx.call_on_close(partial(signal.signal, signal.SIGTERM, former))
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            raise click.ClickException(reports.printable(reports.message(error))) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Return levels of heavy rain by the stable sums method."""


@main.command()
@_inputs
@options.output
@options.series
@options.regions
@options.resources
def fit(inputs: tuple[Path, ...], output: Path, **given: Any) -> None:
    """Fit one series, which INPUTS may split in time."""
    reports.say(Job.from_options(given).run(inputs, output, StableSumsAccessor.fit))


@main.command()
@_inputs
@click.option("--out-dir", type=options.PATH, required=True, help="The folder of the results.")
@click.option("--zarr", is_flag=True, help="Write Zarr stores instead of NetCDF files.")
@options.overwrite
@options.series
@options.regions
@options.resources
def batch(inputs: tuple[Path, ...], out_dir: Path, zarr: bool, **given: Any) -> None:
    """Fit each of INPUTS by itself. A rerun skips what is finished."""
    job, skipped, failed = Job.from_options(given), 0, 0
    out_dir.mkdir(parents=True, exist_ok=True)
    outputs = outputs_for(inputs, out_dir, ".zarr" if zarr else ".nc")
    for path, output in outputs.items():
        try:
            report = job.run_unless_finished(path, output, StableSumsAccessor.fit)
            skipped += report is None
        except Exception as error:
            report, failed = f"FAILED. {reports.message(error)}", failed + 1
        reports.say(f"{path}: {report or f'skipped, {output} is finished'}")
    reports.say(f"{len(outputs) - skipped - failed} written, {skipped} skipped, {failed} failed")
    sys.exit(1 if failed else 0)


@main.command()
@click.argument("future", type=options.PATH)
@click.argument("reference", type=options.PATH)
@options.output
@options.periods
def change(future: Path, reference: Path, output: Path, overwrite: bool, **given: Any) -> None:
    """Compare two stored fits: FUTURE over REFERENCE."""
    writing.check_output(output, [future, reference], overwrite)
    with (
        files.open_file(future) as new,
        files.open_file(reference) as old,
        Resources().ready("change") as compute,
    ):
        result = compute(
            new.chunk("auto").stablesums.change(old.load(), **options.arguments(given))
        )
    reports.say(deliver(result, output, overwrite))


@main.command()
@_inputs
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
        raise ValueError("Give either --site or --level, two or more times.")
    if sites:
        method = partial(StableSumsAccessor.joint_return_level, sites=sites)
    else:
        method = partial(StableSumsAccessor.joint_return_period, levels=options.levels(levels))
    reports.say(Job.from_options(given).run(inputs, output, method))


@main.command()
@click.option("-o", "--output", type=options.PATH, default="xstablesums_demo.nc", show_default=True)
@options.overwrite
def demo(output: Path, overwrite: bool) -> None:
    """Fit a simulated grid, and compare with its known truth."""
    rain = simulate.rain_grid()
    if output.is_file() and not overwrite:  # an earlier demo's result holds nothing to lose
        with files.open_file(output) as former:
            overwrite = former.attrs.get("xstablesums_job") == "demo"
    writing.check_output(output, [], overwrite)
    reports.say(
        "Fitting 40 simulated years of daily rain on {lat} x {lon} cells.".format_map(rain.sizes)
    )
    with Resources().ready("demo") as compute:
        result = compute(rain.chunk(lat=4).stablesums.fit(regions=Neighbours(count=9)))
    reports.say(reports.beside_truth(result, rain["true_return_level"]))
    reports.say(deliver(result.assign_attrs(xstablesums_job="demo"), output, overwrite))
