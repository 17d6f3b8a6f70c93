"""Waiting for other processes."""

import time
from collections.abc import Callable
from typing import TypeVar

PATIENCE = 90.0
"""Wall seconds after which a wait fails. Nothing should need them; the machine may be busy."""
Result = TypeVar("Result")


def wait_for(condition: Callable[[], Result], what: str, seconds: float = PATIENCE) -> Result:
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(0.01)
    return result
