"""Keeps the linear algebra libraries to one thread."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import scipy.linalg  # noqa: F401 (SciPy's own BLAS must be loaded to be limited)
from threadpoolctl import ThreadpoolController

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
