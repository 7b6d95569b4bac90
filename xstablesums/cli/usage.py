"""Telling a mistake in the options from a fault in a file, before any file is fitted."""

from typing import Any

import click

from xstablesums.analyses.keywords import check_without_data
from xstablesums.cli import terminal
from xstablesums.cli.jobs import Job


class BadUsage(click.ClickException):
    exit_code = 2  # as for the options that click itself refuses


def checked_job(given: dict[str, Any]) -> Job:
    try:
        job = Job.from_options(given)
        check_without_data(job.arguments)
        job.resources.check()
    except ValueError as error:
        raise BadUsage(terminal.printable(terminal.error_line(error))) from error
    return job
