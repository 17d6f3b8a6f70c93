"""How late the link to one autopilot is, and whether our messages still reach it."""

import math
import statistics
from collections import deque

PING_SECONDS = 0.2
UNANSWERED_SECONDS = 1.5
"""With no echo for this long, commands do not arrive. Seven pings in a row must be lost, and the
operator still hears of it within 2 s."""
_SAMPLES = 3
"""The round trip is the median of this many, so that one slow echo changes nothing."""
_LONGEST_ROUND_TRIP = 60.0


class LinkTiming:
    """Follows the echoes of our pings.

    Attributes:
        confirmed_at: When we sent the newest ping that has come back. All that we sent before
            then has had its chance to arrive.
    """

    def __init__(self) -> None:
        self.confirmed_at = self._echo_at = self._heard_at = -math.inf
        self._round_trips: deque[float] = deque(maxlen=_SAMPLES)
        self._clock_offsets: deque[float] = deque(maxlen=_SAMPLES)

    def hear(self, now: float) -> None:
        """Note that some message has come from the vehicle."""
        self._heard_at = now

    def hear_echo(self, sent: float, vehicle_time: float, now: float) -> None:
        """Take the echo of the ping `sent` then, which the vehicle heard at its own time."""
        if self.confirmed_at < sent <= now < sent + _LONGEST_ROUND_TRIP:
            self.confirmed_at, self._echo_at = sent, now
            self._round_trips.append(now - sent)
            self._clock_offsets.append((sent + now) / 2 - vehicle_time)

    def restart(self, now: float) -> None:
        """Begin again after a silence or a reboot. The vehicle gets the usual time to answer."""
        self._clock_offsets.clear()
        if self._round_trips:
            self._echo_at = now

    @property
    def round_trip(self) -> float:
        """The seconds there and back; NaN until a ping has been answered."""
        return statistics.median_high(self._round_trips) if self._round_trips else math.nan

    def age(self, vehicle_time: float, now: float) -> float:
        """Return how long ago the vehicle's clock read this; 0 if that is not known.

        The delay is taken to be the same both ways. Avoidance allows for the whole round trip,
        so it does not rest on that.
        """
        if not self._clock_offsets or self.unanswered:  # two clocks soon drift apart
            return 0.0
        return max(0.0, now - vehicle_time - statistics.median(self._clock_offsets))

    @property
    def unanswered(self) -> bool:
        """Whether a vehicle that used to echo our pings has stopped, although it is still heard."""
        return bool(self._round_trips) and self._heard_at - self._echo_at > UNANSWERED_SECONDS
