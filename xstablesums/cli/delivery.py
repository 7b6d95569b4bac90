"""Writing a computed result, and the few lines that describe it when a command ends."""

from pathlib import Path

import xarray as xr

from xstablesums.estimator.flags import OF_THE_QUESTION, Pooling, Status
from xstablesums.files import opening, writing
from xstablesums.results import cautions
from xstablesums.tables import csv_text, notes


def _reasons(result: xr.Dataset) -> list[str]:
    """Give a line for each reason why sites have no levels, with their count and the advice."""
    return [f"{each.cases} {each.name}: {each.advice}" for each in notes.statuses(result)]


def require_answers(result: xr.Dataset) -> None:
    if not result["status"].isin([Status.GOOD, *OF_THE_QUESTION]).any():
        raise ValueError(
            f"No site could be fitted, so nothing was written. {'. '.join(_reasons(result))}."
        )


def _summary(result: xr.Dataset) -> str:
    """Say how many sites were fitted, and why the others were not."""
    total = result["status"].size
    fitted = int((result["status"] == Status.GOOD).sum())
    place = "region" if "region" in result.dims else "site"
    noun = "-".join([place, *(dim for dim in ("season", "duration") if dim in result.dims)]) + "s"
    lines = [f"{fitted} of {total} {noun} fitted, {total - fitted} flagged", *_reasons(result)]
    if counting := result.attrs.get("counting"):
        lines.append(f"return periods are counted by {counting}")
    lines += [f"caution, {line}" for line in cautions.counted(result)]
    for pooling, why in [
        (Pooling.ALONE_FOR_GAPS, "gaps in the records"),
        (Pooling.ALONE_FOR_MISFIT, "a poor regional fit"),
    ]:
        if "pooling" in result and (count := int((result["pooling"] == pooling).sum())):
            lines.append(f"{count} fitted without their region because of {why}")
    return "\n  ".join(lines)


def deliver(result: xr.Dataset, output: Path, overwrite: bool) -> str:
    """Write a result and describe it. One with no fitted site is refused."""
    if result["status"].chunks:  # it is written chunk by chunk, so only the file knows its flags
        writing.write(result, output, overwrite, require_answers)
        with opening.open_file(output) as written:
            return f"Wrote {output}: {_summary(written)}"
    require_answers(result)
    if writing.is_csv(output):
        writing.write_text(csv_text.lines(result), output, overwrite)
    else:
        writing.write(result, output, overwrite)
    return f"Wrote {output}: {_summary(result)}"
