"""What the planner and its solver say to each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.graph.spectrum import Array, Edges
from algconn_ros.scenario.sections import Network

PAYBACK = 100.0
"""Seconds within which a new formation must make up for the time spent flying to it. After one
failure the next may not be far off."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanRequest:
    """One question to the solver: the best links for this snapshot.

    Attributes:
        parts: The UAVs of each connected part of the candidates.
        start: The links in use, dead ones included.
        margin: The relative gain in λ2 that is worth giving up working links for.
        urgent: Whether the plan in use no longer fits the UAVs and links that are there.
        surroundings: Where the UAVs are. Without it, the links are chosen for a new formation.
        within_reach: The links that may be used there.
        reform: Whether the UAVs are to re-form even if it does not pay.
        horizon: The seconds within which re-forming must pay.
        hurried: Whether each better plan is wanted as it is found, and not only the last.
        start_found_by: Who found the links in use. That stands for as long as they are kept.
    """

    number: int
    parts: tuple[tuple[int, ...], ...]
    gains: Array
    network: Network
    start: Edges
    reason: str
    margin: float
    urgent: bool
    surroundings: SwarmSnapshot | None = None
    within_reach: np.ndarray | None = None
    reform: bool = False
    horizon: float = PAYBACK
    hurried: bool = True
    start_found_by: str = ""

    @property
    def members(self) -> tuple[int, ...]:
        """All UAVs to plan for."""
        return tuple(sorted(uav for part in self.parts for uav in part))


@dataclass(frozen=True)
class PlanResult:
    """A plan for a request. Better ones may follow unless it is `final`.

    With `meanwhile`, the plan needs a new formation, and those links hold until it fits.
    `warning` tells what a plug-in did wrong: the kind of fault, a colon, and the details.
    """

    job: int
    plan: Plan
    final: bool
    meanwhile: Plan | None = None
    warning: str = ""


class Solver(Protocol):
    """Works on one request at a time. No method blocks.

    Attributes:
        start_failure: Why it could not start at the last attempt; "" if it could.
    """

    start_failure: str

    @property
    def ready(self) -> bool:
        """Whether it has started."""

    @property
    def pid(self) -> int:
        """The process that it runs in."""

    def submit(self, job: PlanRequest) -> None:
        """Replace the present request. It waits if the solver is still starting."""

    def poll(self) -> Iterator[PlanResult | str]:
        """Yield the results so far, or in words why a request was given up."""

    def close(self) -> None:
        """Stop for good."""


def overrun_seconds(job: PlanRequest) -> float:
    """Return how long a request may take: it may need several solves, each with the time limit."""
    return 6 * job.network.time_limit + 10
