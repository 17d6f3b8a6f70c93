"""Ends the process with a chosen status, even if a library spins with the interpreter's lock held.

No Python code could run then, and `faulthandler` can only exit with 1. So a POSIX timer calls the
C library's `_exit` on a thread of its own: see timer_create(2) and sigevent(3type).
"""

import contextlib
import ctypes
import time
from collections.abc import Iterator

_SIGEV_THREAD = 2


class _SigEvent(ctypes.Structure):
    """Linux's `struct sigevent`, padded with zeros to at least its 64 bytes."""

    _fields_ = (
        ("argument", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_char * 48),
    )


@contextlib.contextmanager
def exit_after(seconds: int, status: int) -> Iterator[None]:
    """Exit with `status`, and without cleaning up, if the block takes longer than `seconds`."""
    with contextlib.suppress(OSError):  # whoever read it may be gone
        print(end="", flush=True)
    libc, timer = ctypes.CDLL("librt.so.1"), ctypes.c_void_p()
    event = _SigEvent(status, 0, _SIGEV_THREAD, ctypes.cast(libc["_exit"], ctypes.c_void_p))
    if libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)):
        yield  # the system has no timer left, so the launcher must end a process that hangs
        return
    # A `struct itimerspec`: seconds and nanoseconds between repeats, and until the first time.
    libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)
    try:
        yield
    finally:
        libc.timer_delete(timer)
