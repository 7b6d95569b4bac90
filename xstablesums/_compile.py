"""How every kernel is compiled: cached on disk, without the GIL, and with notice given."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


def fingerprint(package: Path) -> str:
    """Digest of all that is compiled, in sub-packages of any depth."""
    digest = hashlib.sha256((package / "_compile.py").read_bytes())
    for folder in ("stable", "kriging", "estimator"):
        for path in sorted((package / folder).rglob("*")):
            if path.suffix in (".py", ".npz"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


_FINGERPRINT = fingerprint(Path(__file__).parent)


class _OptionalCache(caching.FunctionCache):
    """Numba's own cache stops the program if the disk is full or a file is damaged. This one goes on without it."""

    def _guard_against_spurious_io_errors(self) -> Any:
        return suppress(OSError, EOFError, pickle.UnpicklingError)


def _compiled(function: Function, **options: Any) -> Function:
    # Numba notices edits to a kernel's own file only, not to its callees or tables. The name keys its cache.
    function.__qualname__ += f"_{_FINGERPRINT}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        compiled._cache = _OptionalCache(function)  # as cache=True does with numba's own
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """Compile for calls from other kernels alone, which takes less time. Python must never call it."""
    return _compiled(function, no_cpython_wrapper=True)


def vector_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered, so that it runs on SIMD lanes."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"})


def fused_kernel(function: Function) -> Function:
    """Compile a small formula for use inside such loops. Its operations keep their order."""
    return _compiled(function, fastmath={"contract"}, forceinline=True)


def template(function: Function) -> Function:
    """Paste into each calling kernel, so that it can take another kernel as an argument and still be cached."""
    return _compiled(function, inline="always")


class _CompileNotice(event.Listener):
    """Says once why the first call is slow. Loading from the cache raises no such event."""

    given = False

    def on_start(self, happening: event.Event) -> None:
        if not self.given and happening.data["dispatcher"].py_func.__module__.startswith(
            "xstablesums."
        ):
            self.given = True
            logging.getLogger("xstablesums").warning(
                "xstablesums: compiling kernels; later runs reuse them."
            )

    def on_end(self, happening: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
