"""How kernels are compiled, cached and kept off the solve's clock.

A kernel holds no state, releases the GIL and returns after a few milliseconds of work, so that
solves can overlap and the Python loop around it sees a cancellation or Ctrl-C in time.
"""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import scipy.linalg  # noqa: F401 (the LAPACK that kernels call must be loaded to be limited)
from numba.core import event
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from algconn_ros.synthesis.stopwatch import STOPWATCH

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


def _compile(function: Any, *, allocates: bool) -> Any:
    # Numba's cache sees edits to the kernel's own file only. It names its entries after the
    # function, so the name is made to change with every file that the kernel draws on.
    function.__qualname__ += "_" + _digest(function.__globals__)
    dispatcher = cast(Any, numba.njit)(
        nogil=True,
        error_model="numpy",
        fastmath={"reassoc", "contract"},
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT, for debuggers and coverage
        return function
    # Numba tries NUMBA_CACHE_DIR, the package's folder, then the user's cache folder.
    with suppress(RuntimeError):
        dispatcher.enable_caching()
    # Each constant argument in a calling kernel would compile the function once more.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(
        tuple(map(numba.types.unliteral, arguments)), keywords
    )
    return dispatcher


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


event.register("numba:compiler_lock", _PauseWhileCompiling())

_blas = ThreadpoolController().select(user_api="blas")
_blas_lock = threading.Lock()
_blas_users: list[None] = []
_blas_limit = ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread while any solve runs: on a busy computer its threads stall."""
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(_blas.limit(limits=1))
        _blas_users.append(None)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users.pop()
            if not _blas_users:
                _blas_limit.close()
