"""Where a command computes, and how it shows progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import xarray as xr
from tqdm import tqdm

from xstablesums.cli import terminal
from xstablesums.execution.chunks import bytes_in, memory_limit

_CONNECTION_SECONDS = 15  # how long to wait for a cluster's scheduler, by judgement


def _bar(label: str) -> dict[str, Any]:
    """Give the settings of the progress bar. It shows only on a terminal, since it would clutter a log file."""
    return {
        "desc": label,
        "unit": "task",
        "disable": terminal.is_quiet() or not sys.stderr.isatty(),
    }


@contextmanager
def on_threads(label: str) -> Iterator[None]:
    from tqdm.dask import TqdmCallback

    with TqdmCallback(tqdm_class=tqdm, **_bar(label)), dask.config.set(scheduler="threads"):
        yield


def compute_on_threads(result: xr.Dataset, label: str) -> xr.Dataset:
    with on_threads(label):
        return result.compute()


def _compute_on_cluster(result: xr.Dataset, label: str, client: Any) -> xr.Dataset:
    from distributed import as_completed, futures_of

    running = client.persist(result)
    futures = futures_of(running)
    for _ in tqdm(as_completed(futures), total=len(futures), **_bar(label)):
        pass
    return running.compute(scheduler=client)


@dataclass(frozen=True)
class Resources:
    """Threads and memory on this machine, or else the address of a cluster."""

    memory_limit: str | None = None
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.scheduler and (self.memory_limit or self.workers):
            raise ValueError(
                "--workers and --memory-limit apply to this machine, not to --scheduler. Set them on 'dask worker'."
            )
        if self.memory_limit:
            bytes_in(self.memory_limit)  # raises if it is not a size

    def _client(self) -> Any:
        try:
            from distributed import Client
        except ImportError as error:
            raise ImportError(
                "--scheduler needs the package distributed, which is not installed. Install xstablesums[distributed]."
            ) from error
        try:
            return Client(self.scheduler, timeout=_CONNECTION_SECONDS)
        except OSError as error:
            raise OSError(
                f"No Dask scheduler answers at {self.scheduler}. Check the address, and that it runs."
            ) from error

    @contextmanager
    def ready(self, label: str) -> Iterator[Callable[[xr.Dataset], xr.Dataset]]:
        """Build a lazy result inside this block, and pass it to the function that the block yields."""
        with ExitStack() as stack:
            if self.scheduler:
                yield partial(
                    _compute_on_cluster, label=label, client=stack.enter_context(self._client())
                )
                return
            if self.workers:
                stack.enter_context(dask.config.set(num_workers=self.workers))
            if self.memory_limit:
                stack.enter_context(memory_limit(self.memory_limit))
            yield partial(compute_on_threads, label=label)
