"""How kernels are compiled, cached and kept off the solve's clock.

A kernel holds no state, releases the GIL and returns after a few milliseconds of work, so that
solves can overlap and the Python loop around it sees a cancellation or Ctrl-C in time.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.synthesis.stopwatch import STOPWATCH

__all__ = ["SLICE", "Ints", "allocating_kernel", "is_compiled", "kernel", "one_blas_thread"]

Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

SLICE = 3e6
"""The effort of one kernel call. Effort counts operations, weighted to be about nanoseconds."""

_digests: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that allocates no array.

    Without reference counts it compiles and runs about twice as fast.
    """
    return _compile(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """Compile, on first use, a function that creates arrays but returns none."""
    return _compile(function, allocates=True)


def is_compiled(function: Any) -> bool:
    """Return whether a kernel can run without being compiled first."""
    if not isinstance(function, _Kernel) or function.signatures:
        return True
    index = getattr(function.from_python._cache, "_cache_file", None)
    return index is not None and bool(index._load_index())


class _Kernel:
    """One function, compiled in two ways.

    Unpacking Python's arguments takes more code than most kernels do. So a kernel that another one
    calls is compiled without that, and becomes part of the caller's entry in the cache.
    """

    def __init__(self, function: Any, settings: dict[str, Any]) -> None:
        njit = cast(Any, numba.njit)
        self.from_python = njit(**settings)(function)
        # Numba tries NUMBA_CACHE_DIR, the package's folder, then the user's cache folder.
        with suppress(RuntimeError):
            self.from_python.enable_caching()
        self._from_kernels = inner = njit(no_cpython_wrapper=True, **settings)(function)
        # Each constant argument in a calling kernel would compile the function once more.
        template = inner.get_call_template
        inner.get_call_template = lambda arguments, keywords: template(
            tuple(map(numba.types.unliteral, arguments)), keywords
        )
        self._numba_type_ = inner._numba_type_
        self.__module__, self.__doc__ = function.__module__, function.__doc__

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.from_python(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.from_python, name)


def _compile(function: Any, *, allocates: bool) -> Any:
    if cast(Any, numba.config).DISABLE_JIT:  # for debuggers and coverage
        return function
    # Numba's cache sees edits to the kernel's own file only. It names its entries after the
    # function, so the name is made to change with every file that the kernel draws on.
    function.__qualname__ += "_" + _digest(function.__globals__)
    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return _Kernel(function, settings | {"fastmath": {"reassoc", "contract"}, "_nrt": allocates})


def _digest(namespace: dict[str, Any]) -> str:
    """Return a digest of a module's source and of the kernel modules that it imports from."""
    name = namespace["__name__"]
    if name not in _digests:
        homes = {getattr(value, "__module__", "") for value in namespace.values()}
        imported = "".join(_digests[home] for home in sorted(homes & _digests.keys()))
        sources = b"".join(Path(path).read_bytes() for path in (__file__, namespace["__file__"]))
        _digests[name] = hashlib.sha256(sources + imported.encode()).hexdigest()[:8]
    return _digests[name]


class _PauseWhileCompiling(event.Listener):
    def on_start(self, _: event.Event) -> None:
        STOPWATCH.pause()

    def on_end(self, _: event.Event) -> None:
        STOPWATCH.resume()


class _SayOnce(event.Listener):
    """Explains the wait. A kernel that comes from the cache raises no such event."""

    said = False

    def on_start(self, compiling: event.Event) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__ in _digests:
            self.said = True
            logging.getLogger("algconn_ros").warning(
                "algconn: compiling the solver, which takes some seconds; later runs reuse it"
            )

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compiler_lock", _PauseWhileCompiling())
event.register("numba:compile", _SayOnce())
