"""Limits on the size and rate of incoming messages, applied before they are decoded."""

from algconn_ros.errors import InputError

MAX_BYTES = 32_768
"""For a vehicle's message; the report of a radio with 200 peers fits."""
MAX_PLAN_BYTES = 4 << 20
MAX_RATE = 250.0
"""Messages a second of wall time on one topic, after a burst of `BURST`."""
BURST = 100.0


class RateLimiter:
    """A size limit and a token bucket for one topic."""

    def __init__(self, now: float, max_bytes: int = MAX_BYTES) -> None:
        self._max_bytes = max_bytes
        self._tokens, self._last = BURST, now

    def admit(self, size: int, now: float) -> None:
        """Raise `InputError` if a message of `size` bytes must be dropped."""
        if size > self._max_bytes:
            raise InputError(f"larger than {self._max_bytes} bytes")
        self._tokens = min(BURST, self._tokens + MAX_RATE * (now - self._last))
        self._last = now
        if self._tokens < 1:
            raise InputError(f"more than {MAX_RATE:g} messages a second")
        self._tokens -= 1
