"""One run from input files to a result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xstablesums.analyses.keywords import check_without_data
from xstablesums.cli import parsing, side_files, terminal
from xstablesums.cli.delivery import deliver, require_answers
from xstablesums.cli.inputs import joining
from xstablesums.cli.resources import Resources
from xstablesums.files import opening, writing
from xstablesums.tables import frame

MARK = "xstablesums_job"  # the attribute by which a later run recognises a result


@dataclass(frozen=True)
class Job:
    """What the options ask for, apart from the input and output files."""

    arguments: dict[str, Any]  # for the accessor's method
    side_files: dict[str, Path]  # by argument: the files behind --regions, --covariate and a prior
    resources: Resources
    overwrite: bool
    reading: dict[str, Any]  # how inputs are read, besides --variable

    @contextmanager
    def applied(self, method: Callable[..., Any], inputs: Sequence[Path]) -> Iterator[Any]:
        """Yield the lazy result of a method of the accessor, while the inputs are open."""
        dim = self.arguments.get("dim")
        variable = self.arguments.get("variable")
        with (
            joining.open_series(inputs, dim, variable, self.reading) as data,
            opening.naming(inputs),
        ):
            # Opening has replaced a ragged array's sample dimension, so its name no longer applies.
            arguments = self.arguments | {"dim": dim if dim in data.dims else None}
            if opening.is_table(inputs[0]):  # opening has also renamed a table's column to "pr"
                arguments["variable"] = "pr"
            elif variable:  # and it has entered the group of GROUP/NAME
                arguments["variable"] = variable.rpartition("/")[2]
            yield method(data.stablesums, **arguments)

    def run(
        self,
        inputs: Sequence[Path],
        output: Path,
        method: Callable[..., xr.Dataset],
        mark: str = "",
        deliver: Callable[[xr.Dataset, Path, bool], str] = deliver,
    ) -> str:
        """Apply a method of the accessor to the inputs, write its result, and describe it."""
        writing.check_output(output, [*inputs, *self.side_files.values()], self.overwrite)
        with (
            self.resources.ready(terminal.printable(output.name)) as compute,
            self.applied(method, inputs) as lazy,
        ):
            if writing.is_csv(output):
                frame.checked_sizes(lazy)
            result = compute(lazy)
            require_answers(result)
        marked = result.assign_attrs({MARK: mark}) if mark else result
        return deliver(marked, output, self.overwrite)


class BadUsage(click.ClickException):
    exit_code = 2  # as for the options that click itself refuses


def checked_job(given: dict[str, Any]) -> Job:
    """Read and check the options before any input, so that a mistake in them is told from a fault in a file."""
    rest = dict(given)
    overwrite = rest.pop("overwrite")
    if "sliding" in rest:
        rest["sliding"] = rest.pop("read_every") or rest["sliding"] or None
    reading = parsing.reading({name: rest.pop(name) for name in parsing.READING})
    try:
        resources = Resources(rest.pop("memory_limit"), rest.pop("workers"), rest.pop("scheduler"))
        arguments = parsing.arguments(rest)
        check_without_data(arguments)
    except ValueError as error:
        raise BadUsage(terminal.printable(terminal.error_line(error))) from error
    return Job(arguments, side_files.paths(given), resources, overwrite, reading)
