"""Time for decisions: it never steps back and never leaps."""

LONGEST_STEP = 0.5
LONGEST_STEP_OF_SCENARIO = 30.0
"""For the length of a run and its script, which must not slip when a process is kept waiting."""


class SteadyTime:
    """Seconds that have passed, given readings of a clock that may pause, reset or jump.

    A leap counts as `longest_step`: whoever slept through it has not heard what happened meanwhile,
    and must not declare everything lost.
    """

    def __init__(self, longest_step: float = LONGEST_STEP) -> None:
        self._longest_step = longest_step
        self._reading: float | None = None
        self._elapsed = 0.0

    def at(self, reading: float) -> float:
        """Return the steady time for the clock's latest reading."""
        if self._reading is not None:
            self._elapsed += min(max(reading - self._reading, 0.0), self._longest_step)
        self._reading = reading
        return self._elapsed
