"""Long searches as generators, which yield wherever they may be put off until a later tick.

The pace is set by a count of work and not by a clock, so that the same flight always decides alike.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Generic, TypeVar

Result = TypeVar("Result")
Steps = Generator[None, None, Result]

WORK_AT_ONCE = 300_000
"""In radio paths, which take 0.3 to 0.9 µs each. A whole search for a few relays takes less."""
WORK_PER_PAIR = 4
"""Besides its paths, a step takes about so much for each two nodes, mostly in eigenvalues."""


@dataclass
class Tally:
    """The radio paths that have been worked out so far."""

    paths: int = 0


@dataclass(frozen=True)
class Paced(Generic[Result]):
    """A search among so many `nodes`, whose paths are counted in `tally`."""

    steps: Steps[Result]
    nodes: int
    tally: Tally

    def advance(self) -> Result | None:
        """Do one share of the work. Return the result if that was the last."""
        limit = self.tally.paths + WORK_AT_ONCE
        try:
            while self.tally.paths < limit:
                next(self.steps)
                limit -= WORK_PER_PAIR * self.nodes**2
        except StopIteration as end:
            result: Result = end.value
            return result
        return None


def finished(steps: Steps[Result]) -> Result:
    """Return the result of a search, without a pause."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: Result = end.value
        return result
