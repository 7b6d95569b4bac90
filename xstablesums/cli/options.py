"""The options that several commands share, as decorators. ``parsing`` reads their text."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from xstablesums.estimator import methods
from xstablesums.estimator.counting import WORDS

PATH = click.Path(path_type=Path)


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Combine several options into one decorator, in the order that the help lists them."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


inputs = click.argument("inputs", nargs=-1, required=True, type=PATH)
periods = click.option(
    "--return-periods", multiple=True, metavar="YEARS,...", help="Such as 20,50,100, the default."
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing result.")
output = _together(
    click.option(
        "-o",
        "--output",
        type=PATH,
        required=True,
        help="A .nc file, a .zarr store or a .csv table.",
    ),
    overwrite,
)
reading = _together(
    click.option("--input-units", help="Units of an input that states none, such as mm."),
    click.option(
        "--time",
        metavar="COLUMN,...",
        help="A table's dates: one column, DATE,TIME or YEAR,MONTH,DAY[,HOUR]. Found if omitted.",
    ),
    click.option("--station", metavar="COLUMN", help="A table's stations. Found if omitted."),
    click.option(
        "--dayfirst/--monthfirst", default=None, help="How a table means 01/02/2001, if unclear."
    ),
    click.option("--decimal", metavar="MARK", help="A table's decimal mark, if unclear."),
    click.option(
        "--missing",
        multiple=True,
        metavar="CODE",
        help="A table's code for no reading. Repeatable.",
    ),
    click.option(
        "--trace", multiple=True, metavar="CODE", help="A table's code for a trace. Repeatable."
    ),
    click.option("--timezone", help="The zone of a table in clock time, such as Europe/Paris."),
    click.option(
        "--unlisted",
        type=click.Choice(["dry", "missing"]),
        help="What the steps are that a list of wet steps leaves out.",
    ),
    click.option(
        "--step", metavar="LENGTH", help="Total a log of bucket tips over steps, such as 5min."
    ),
    click.option("--encoding", help="A table's encoding, such as cp1250. Found if omitted."),
    click.option(
        "--sheet", help="The sheet of a workbook, or the file in an archive, if there are several."
    ),
)
rain = _together(
    click.option("--dim", help="The time dimension. Found if omitted."),
    click.option(
        "--variable", help="The rain's variable, GROUP/NAME, or a table's column. Found if omitted."
    ),
    reading,
)
seasons = _together(
    click.option(
        "--season",
        multiple=True,
        help="Such as SON, 9,10,11 or 06-15/07-15. Repeat it for a season dimension.",
    ),
    click.option("--steps-per-year", type=float, help="For a time axis without dates."),
)
samples = _together(
    rain,
    seasons,
    periods,
    click.option("--units", help="Units of the result, such as mm/day."),
    click.option(
        "--pool",
        multiple=True,
        metavar="DIM,...",
        help="Dimensions whose series sample one climate.",
    ),
    click.option(
        "--counting",
        type=click.Choice(WORDS),
        help="What happens once in a return period. [default: steps, or years with --durations]",
    ),
)
series = _together(
    samples,
    click.option(
        "--k", help="Large values for the tail index: auto, a number, or REGION=NUMBER,..."
    ),
    click.option("--tail-index", help="auto, a number, or REGION=NUMBER,..."),
    click.option("--block-length", help="auto, search, a number of steps, or REGION=NUMBER,..."),
    click.option(
        "--significance", type=float, help="Level of the test of the stable index. [default: 0.05]"
    ),
    click.option(
        "--confidence", help="Level of the confidence intervals, or none. [default: 0.95]"
    ),
    click.option(
        "--n-boot", type=int, help="Bootstrap replicates for the intervals. [default: 1000]"
    ),
    click.option("--seed", type=int, help="Seed of the bootstrap. [default: 0]"),
    click.option(
        "--method",
        type=click.Choice(methods.NAMES),
        help="stable_sums, the default, is a generalised Pareto fit with a prior on its shape, "
        "which stable sums check. "
        "buritica_naveau is the published stable sums algorithm.",
    ),
)
durations = _together(
    click.option(
        "--durations",
        multiple=True,
        metavar="LENGTH,...",
        help="Lengths of a window, such as 1h,24h,5D.",
    ),
    click.option(
        "--sliding",
        is_flag=True,
        default=None,
        help="Raise fixed readings to the depths of a sliding window.",
    ),
    click.option(
        "--read-every",
        metavar="LENGTH",
        help="The same for maxima, whose gauges were read this often: 1D.",
    ),
)
covariate = _together(
    click.option(
        "--covariate", help="year, a variable of the input, FILE.nc:VARIABLE or FILE.csv:COLUMN."
    ),
    click.option(
        "--at",
        multiple=True,
        metavar="VALUE,...",
        help="Its values to give levels at. [default: the last]",
    ),
    click.option(
        "--scaling-prior",
        metavar="MEAN,SD|FILE",
        help="What is known of the scaling: percent for each unit, such as 7,3, or a stored fit or synthesis.",
    ),
)
site_regions = _together(
    click.option(
        "--regions",
        help="'Smooth()', 'Smooth(predictors=elevation)', a label variable, MASK.nc[:VARIABLE], "
        "polygons in FILE.gpkg[:COLUMN], .shp or .geojson, "
        "'Tiles(lat=3,lon=3)', 'Neighbours(count=9)', 'Neighbours(radius_km=50)', "
        "or a JSON mapping from names to sites.",
    ),
    click.option(
        "--rescale/--no-rescale",
        default=None,
        help="Bring a region's members to one scale. [default: on]",
    ),
)
regions = _together(
    site_regions,
    click.option(
        "--per-region",
        is_flag=True,
        default=None,
        help="Give one curve for each region: that of its typical site.",
    ),
)
resources = _together(
    click.option(
        "--memory-limit",
        metavar="SIZE",
        help="Beyond it, rechunks through files in TMPDIR. [default: 2GB, or a quarter of the memory]",
    ),
    click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        help="Threads on this machine. [default: every core]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)
