"""When to plan again, and which answers to publish."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.backbone.candidates import Candidates, View
from algconn_ros.backbone.parts import assemble, split
from algconn_ros.backbone.patch import patch
from algconn_ros.backbone.plan import TIE, Answer, Job, Plan, edges_of
from algconn_ros.graph.spectrum import Edge, Edges, adjacency
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network

PATIENCE = 0.3
"""Seconds that a broken plan may wait for the solver before it is patched."""
FIRST_PATIENCE = 5.0
"""The same while no link is in use yet."""
QUIET = 3.0
"""The least seconds between jobs that nothing forces."""
RETRY = "the solver failed"
LASTING = 0.7
"""Seconds that a change of gains must last to count."""


@dataclass(frozen=True)
class Decision:
    """A job to hand to the solver, a plan to publish, and failures to tell of."""

    job: Job | None = None
    plan: Plan | None = None
    failures: str = ""


class Planner:
    """Feed `candidates`, call `tick` often and after a link switches, and pass answers to `accept`.

    `revision` and `start` carry on from an earlier planner.
    """

    def __init__(self, scenario: Scenario, revision: int = 0, start: Edges = ()) -> None:
        n = len(scenario.uavs)
        self._planned = adjacency(np.ones((n, n)), start) > 0
        self.candidates = Candidates(scenario, expected=self._planned.sum(axis=1) > 0)
        self.network = scenario.network
        self.plan: Plan | None = None
        self._scenario = scenario
        self._revision = revision
        self._job: Job | None = None
        self._asked_at = 0.0
        self._solving = False
        self._broken_since: float | None = None
        self._changed_since: float | None = None
        self._request = ""

    def request(self, reason: str, network: Network | None = None) -> None:
        """Plan again at the next tick, under new limits if given."""
        self._request, self.network = reason, network or self.network

    def solver_failed(self) -> None:
        """Note that the present job will get no more answers. It is asked again, but only once."""
        if self._solving and self._job and self._job.reason != RETRY:
            self._request = self._request or RETRY
        self._solving = False

    def tick(self, now: float) -> Decision:
        """Decide what to do now."""
        view = self.candidates.view(self._planned, now)
        if view is None:
            return Decision()
        valid = self.plan is not None and _fits(self.plan, view)
        if valid or self._broken_since is None:
            self._broken_since = None if valid else now
        failures, news = self._failures(view), self._news(view)
        reason = "; ".join(filter(None, [failures, news, self._request])) or self._drift(view, now)
        job = self._ask(view, reason, valid, now) if reason else None
        plan = None
        patience = PATIENCE if self.plan or self._planned.any() else FIRST_PATIENCE
        if self._job and self._broken_since is not None and now - self._broken_since >= patience:
            latest = replace(self._job, gains=view.gains, parts=view.parts, start=self._edges)
            plan = self._adopt(assemble(latest, [patch(p) for p in split(latest, self._scenario)]))
        return Decision(job, plan, failures)

    def accept(self, answer: Answer, now: float) -> Plan | None:
        """Return the answer's plan to publish, unless its job or its links are outdated."""
        if self._job is None or answer.job != self._job.number:
            return None
        view = self.candidates.view(self._planned, now)
        if view is None or not _fits(answer.plan, view):
            self._request = self._request or self._job.reason
            return None
        self._solving = not answer.final
        return self._adopt(answer.plan)

    @property
    def _edges(self) -> Edges:
        return edges_of(self._planned)

    def _adopt(self, plan: Plan) -> Plan:
        self._revision += 1
        self.plan = replace(plan, revision=self._revision)
        self._planned, self._broken_since = plan.weights > 0, None
        return self.plan

    def _ask(self, view: View, reason: str, valid: bool, now: float) -> Job:
        # Links that were never confirmed as the best have no claim to stay.
        settled = not (self._solving or self._request)
        self._job = Job(
            number=self._job.number + 1 if self._job else 1,
            parts=view.parts,
            gains=view.gains,
            network=self.network,
            start=self._edges,
            reason=reason,
            margin=self._scenario.planning.keep_within if settled else TIE,
            urgent=not valid,
        )
        self._asked_at, self._solving, self._request, self._changed_since = now, True, "", None
        return self._job

    def _failures(self, view: View) -> str:
        """Return, in words, the planned UAVs and links that were lost since the last job."""
        if self._job is None:
            return ""
        lost = set(self._job.members) - view.members
        dead = edges_of(self._planned & (view.gains == 0) & (self._job.gains > 0))
        links = self._links([edge for edge in dead if lost.isdisjoint(edge)], "down")
        return "; ".join(filter(None, [self._uavs(lost, "lost"), links]))

    def _news(self, view: View) -> str:
        if self._job is None:
            return "start" if self._revision == 0 else "planner restarted"
        if joined := view.members - set(self._job.members):
            return self._uavs(joined, "joined")
        if view.members == set(self._job.members) and set(view.parts) != set(self._job.parts):
            return "parts met again" if len(view.parts) < len(self._job.parts) else "swarm split"
        return ""

    def _drift(self, view: View, now: float) -> str:
        """Return a reason to look for better links when the plan in use still works."""
        if self._job is None or self._solving:
            return ""
        before = self._job.gains
        back = (view.gains > 0) & (before == 0)
        change = np.abs(view.gains - before) > self._scenario.planning.gain_change * before
        if not (change & (view.gains > 0)).any():
            self._changed_since = None
        elif self._changed_since is None:
            self._changed_since = now
        elif now - self._changed_since >= LASTING and now - self._asked_at >= QUIET:
            return self._links(edges_of(back), "up") or "gains changed"
        return ""

    def _uavs(self, uavs: set[int], what: str) -> str:
        return f"{_listed([self._scenario.names[u] for u in sorted(uavs)])} {what}" if uavs else ""

    def _links(self, edges: Sequence[Edge], what: str) -> str:
        pairs = ["-".join(self._scenario.names[uav] for uav in edge) for edge in edges]
        return f"link{'s' * (len(pairs) > 1)} {_listed(pairs)} {what}" if pairs else ""


def _fits(plan: Plan, view: View) -> bool:
    return (
        set(plan.members) == view.members
        and plan.parts == len(view.parts)
        and bool(view.gains[plan.weights > 0].all())
    )


def _listed(words: Sequence[str]) -> str:
    return ", ".join(words[:3]) + (f" and {len(words) - 3} more" if len(words) > 3 else "")
