"""The few lines that describe a result when a command ends."""

import numpy as np
import xarray as xr

from xstablesums.estimator.flags import ADVICE, OF_THE_QUESTION, Pooling, Status
from xstablesums.results import cautions


def _reasons(result: xr.Dataset) -> list[str]:
    """A line for each reason why sites have no levels, with their count and advice."""
    codes, counts = np.unique(result["status"].values, return_counts=True)
    flagged = [(Status(code), count) for code, count in zip(codes, counts, strict=True) if code]
    return [f"{count} {status.name.lower()}: {ADVICE[status]}" for status, count in flagged]


def require_answers(result: xr.Dataset) -> None:
    if not result["status"].isin([Status.GOOD, *OF_THE_QUESTION]).any():
        raise ValueError(
            f"No site could be fitted, so nothing was written. {'. '.join(_reasons(result))}."
        )


def summary(result: xr.Dataset) -> str:
    """How many sites were fitted, and why the others were not."""
    total = result["status"].size
    fitted = int((result["status"] == Status.GOOD).sum())
    noun = "-".join(["site", *(dim for dim in ("season", "duration") if dim in result.dims)]) + "s"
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


def flag_counts(result: xr.Dataset) -> dict[str, dict[str, int]]:
    codes, counts = np.unique(result["status"].values, return_counts=True)
    statuses = {
        Status(code).name.lower(): int(count) for code, count in zip(codes, counts, strict=True)
    }
    return {"status": statuses, "caution": cautions.by_name(result)}


def beside_truth(result: xr.Dataset, truth: xr.DataArray) -> str:
    """For the demo: some cells' 50-year levels, and the skill over the grid."""
    fit = result.sel(return_period=50)
    true_level = truth.sel(return_period=50)
    lines = [
        "50-year daily rain, mm",
        f"{'lat':>7} {'lon':>6} {'estimate':>9} {'95% interval':>14} {'truth':>7}",
    ]
    rows = np.linspace(0, fit.sizes["lat"] - 1, 6)
    columns = np.linspace(fit.sizes["lon"] - 1, 0, 6)
    for row, column in zip(rows, columns, strict=True):  # along a diagonal of the grid
        where = {"lat": int(row), "lon": int(column)}
        cell = fit.isel(where)
        interval = f"{cell.return_level_lower:.0f} to {cell.return_level_upper:.0f}"
        lines.append(
            f"{cell.lat:7.2f} {cell.lon:6.2f} {cell.return_level:9.0f} {interval:>14} {true_level.isel(where):7.0f}"
        )
    covered = (fit.return_level_lower <= true_level) & (true_level <= fit.return_level_upper)
    error = abs(fit.return_level / true_level - 1).median()
    lines.append(
        f"Over the grid the median error is {error:.0%}, and {covered.mean():.0%} of intervals hold the truth."
    )
    return "\n".join(lines)
