"""Fitting many files, each by itself, so that a rerun skips what is finished.

Each result is marked with two digests: one of its input's path, and one of all that the fit depended on.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xstablesums._version import __version__
from xstablesums.accessor import StableSumsAccessor
from xstablesums.cli import terminal
from xstablesums.cli.jobs import MARK, Job
from xstablesums.reading import files


@dataclass
class Tally:
    written: int = 0
    skipped: int = 0
    failed: int = 0


def fit_each(job: Job, inputs: Sequence[Path], folder: Path, suffix: str) -> Tally:
    """Fit each input into the folder and say how it went. A failure does not stop the rest."""
    folder.mkdir(parents=True, exist_ok=True)
    tally = Tally()
    settings = _settings(job)
    for path, output in _outputs(inputs, folder, suffix).items():
        try:
            mark = _mark(settings, path)
            if _is_finished(job, output, mark):
                outcome = f"skipped, {output} is finished"
                tally.skipped += 1
            else:
                outcome = job.run([path], output, StableSumsAccessor.fit, mark)
                tally.written += 1
        except Exception as error:
            outcome = f"FAILED. {terminal.error_line(error)}"
            tally.failed += 1
        terminal.say(f"{path}: {outcome}")
    return tally


def _outputs(inputs: Sequence[Path], folder: Path, suffix: str) -> dict[Path, Path]:
    """Each input's result file. It has the input's base name, with a tag if that could be another's."""
    unique = {path.resolve(): path for path in inputs}
    uses_of_stem = Counter(path.stem.lower() for path in unique.values())
    outputs = {}
    for resolved, path in unique.items():
        owner = _digest(resolved)
        plain = folder / f"{path.stem}{suffix}"
        tagged = folder / f"{path.stem}-{owner[:8]}{suffix}"
        present_owner, _, _ = _mark_in(plain).partition(" ")
        is_input = plain.resolve() in unique
        is_ours = present_owner == owner
        is_free = not present_owner and uses_of_stem[path.stem.lower()] == 1 and not tagged.exists()
        outputs[path] = plain if (is_ours or is_free) and not is_input else tagged
    return outputs


def _is_finished(job: Job, output: Path, mark: str) -> bool:
    """Whether the result is there already. One from other settings or data is an error."""
    if job.overwrite or not output.exists():
        return False
    if _mark_in(output) != mark:
        raise FileExistsError(
            f"{output} exists, from other settings or data. Pass --overwrite to replace it."
        )
    return True


def _settings(job: Job) -> dict[str, Any]:
    """All that the fits depend on besides their inputs."""
    arguments = dict(sorted(job.arguments.items()))
    for name, side_file in job.side_files.items():
        # An array's repr leaves values out, so its file stands for it.
        arguments[name] = (arguments[name].name, side_file.resolve(), _contents(side_file))
    return arguments


def _mark(settings: dict[str, Any], path: Path) -> str:
    owner = _digest(path.resolve())
    return f"{owner} {_digest(__version__, settings, _contents(path))}"


def _mark_in(output: Path) -> str:
    """The mark of a result, or "" if there is none to read."""
    try:
        with files.open_file(output) as result:
            return str(result.attrs.get(MARK, ""))
    except (OSError, ValueError):
        return ""


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _contents(path: Path) -> list[tuple[str, str]]:
    """A digest of a file, or of each file of a store. Size and time can stay when the bytes change."""
    parts = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [(str(part.relative_to(path)), _file_digest(part)) for part in parts if part.is_file()]


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
