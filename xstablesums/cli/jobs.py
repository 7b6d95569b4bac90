"""One run from input files to a result, and the book-keeping that lets a batch resume."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from xstablesums._version import __version__
from xstablesums.cli import options, reports
from xstablesums.cli.execution import Resources
from xstablesums.reading import files, joining
from xstablesums.results import writing

_MARK = "xstablesums_job"


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _state(path: Path) -> list[tuple[int, int]]:
    """Changes when a file, or any file of a store, is rewritten."""
    parts = sorted(part for part in path.rglob("*") if part.is_file()) if path.is_dir() else [path]
    return [(part.stat().st_size, part.stat().st_mtime_ns) for part in parts if part.exists()]


def _mark_in(output: Path) -> list[str]:
    try:
        with files.open_file(output) as result:
            return str(result.attrs.get(_MARK, "")).split()
    except (OSError, ValueError):
        return []


def deliver(result: xr.Dataset, output: Path, overwrite: bool) -> str:
    """Write a computed result that answers something, and describe it."""
    reports.require_answers(result)
    writing.write(result, output, overwrite)
    return f"Wrote {output}: {reports.summary(result)}"


@dataclass(frozen=True)
class Job:
    arguments: dict[str, Any]
    masks: list[Path]
    resources: Resources
    overwrite: bool

    @classmethod
    def from_options(cls, given: dict[str, Any]) -> "Job":
        given = dict(given)
        resources = Resources(
            *(given.pop(name) for name in ("memory_limit", "workers", "scheduler"))
        )
        overwrite, mask = given.pop("overwrite"), options.mask_file(given.get("regions"))
        return cls(options.arguments(given), [mask] if mask else [], resources, overwrite)

    def run(
        self,
        inputs: Sequence[Path],
        output: Path,
        method: Callable[..., xr.Dataset],
        mark: str = "",
    ) -> str:
        """Apply a method of the accessor to the inputs."""
        writing.check_output(output, [*inputs, *self.masks], self.overwrite)
        dim, variable = self.arguments.get("dim"), self.arguments.get("variable")
        with (
            self.resources.ready(reports.printable(output.name)) as compute,
            joining.open_series(inputs, dim, variable) as data,
        ):
            known = self.arguments | {
                "dim": dim if dim in data.dims else None
            }  # a ragged sample dimension is gone
            result = compute(method(data.stablesums, **known))
        return deliver(result.assign_attrs({_MARK: mark} if mark else {}), output, self.overwrite)

    def run_unless_finished(
        self, given: Path, output: Path, method: Callable[..., xr.Dataset]
    ) -> str | None:
        arguments = {
            name: value
            for name, value in sorted(self.arguments.items())
            if name != "regions" or not self.masks
        }
        mask = [(self.arguments["regions"].name, _state(path)) for path in self.masks]
        mark = [_digest(given.resolve()), _digest(__version__, arguments, mask, _state(given))]
        if not self.overwrite and output.exists():
            if _mark_in(output) == mark:
                return None
            raise FileExistsError(
                f"{output} exists, from other settings or data. Pass --overwrite to replace it."
            )
        return self.run([given], output, method, " ".join(mark))


def outputs_for(inputs: Sequence[Path], folder: Path, suffix: str) -> dict[Path, Path]:
    """Each input's base name, with a tag from its path wherever that name is, or could be, another's."""
    unique = {path.resolve(): path for path in inputs}
    counts, outputs = Counter(path.stem.lower() for path in unique.values()), {}
    for resolved, path in unique.items():
        owner = _digest(resolved)
        plain, tagged = folder / f"{path.stem}{suffix}", folder / f"{path.stem}-{owner[:8]}{suffix}"
        holder = _mark_in(plain)[:1]
        free = not holder and counts[path.stem.lower()] == 1 and not tagged.exists()
        outputs[path] = (
            plain if plain.resolve() not in unique and (free or holder == [owner]) else tagged
        )
    return outputs
