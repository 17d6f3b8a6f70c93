"""Shows that long work is going on."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 1.0
"""Work that ends sooner shows nothing."""
LOG_SECONDS = 5.0
"""In a file or a pipe, a line is added this often."""


@contextmanager
def progress_line() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that takes what is being done and its share, for standard error."""
    terminal, began = sys.stderr.isatty(), time.monotonic()
    due, shown = began + (QUIET_SECONDS if terminal else LOG_SECONDS), False

    def show(stage: str, share: float) -> None:
        nonlocal due, shown
        if (now := time.monotonic()) >= due:
            due, shown = now + (0.2 if terminal else LOG_SECONDS), True
            line = f"algconn: {now - began:.0f} s, {stage}" + f", {100 * share:.0f} %" * (share > 0)
            print(
                f"\r\x1b[K{line}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True
            )

    try:
        yield show
    finally:
        if terminal and shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
