"""Seeded random faults, for any flight that can suffer them: a rehearsal, or real processes."""

import heapq
import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.graph.spectrum import Array, Edge
from algconn_ros.rehearsal._judge import PLANNER_AWAY, Judge
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.model import Scenario

NEVER_MENDED = 0.1
"""The share of lost links, weakened links, lost UAVs and disobedient ones that stay so."""
LINK_STRIKES = ("link", "link", "link", "links", "flap", "partition", "weakening")
STRIKES = (*LINK_STRIKES, "uav", "hub", "limits", "hold", "process")
"""Kinds of fault, each with a method of its name. One that is listed twice is twice as likely."""


class Target(Protocol):
    """A flight that faults can be injected into."""

    scenario: Scenario

    @property
    def plan(self) -> Plan | None: ...
    def set_link(self, a: str, b: str, up: bool, loss_db: float = 0.0) -> None: ...
    def set_uav(self, name: str, up: bool) -> None: ...
    def set_limits(self, limits: Mapping[str, Any]) -> None: ...
    def hold(self, holding: bool) -> None: ...
    def kill(self, name: str) -> None: ...


class Faults:
    """Strikes every 0.2 to 3 s and mends most faults 2 to 15 s later, so that faults overlap."""

    def __init__(
        self, target: Target, judge: Judge, seed: int, strikes: Sequence[str] = STRIKES
    ) -> None:
        n = len(target.scenario.uavs)
        self.counts: Counter[str] = Counter()
        self.speaking = np.ones(n, dtype=bool)
        self._strikes, self._nodes = strikes, ["planner", "solver", "placement", "agent"]
        self._cut = np.eye(n, dtype=bool)
        self._loss_db = np.zeros((n, n))
        self._target, self._judge, self._names = target, judge, target.scenario.names
        self._table = target.scenario.gain_table()
        self._random = np.random.default_rng(seed)
        self._later: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._now = self._next = self._limits_free = 0.0

    @property
    def up(self) -> np.ndarray:
        """The links that no fault has taken down."""
        return ~self._cut & np.outer(self.speaking, self.speaking)

    @property
    def constants(self) -> Array:
        """The true mean gain of each pair, whether or not its link is up."""
        return self._table * 10 ** (-self._loss_db / 10)

    @property
    def mended(self) -> bool:
        """Whether every fault that will be mended has been."""
        return not self._later

    def advance(self, now: float, *, strike: bool = True) -> None:
        """Mend what is due, and `strike` if it is time."""
        self._now = now
        while self._later and self._later[0][0] <= now:
            heapq.heappop(self._later)[2]()
            self._judge.disturbed(now)
        plan = self._target.plan
        if not (strike and now >= self._next and plan and plan.edges):
            return
        kind = self._strikes[int(self._random.integers(len(self._strikes)))]
        if getattr(self, f"_{kind}")(plan):
            self.counts[kind] += 1
            self._judge.disturbed(now)
            self._next = now + self._random.uniform(0.2, 3.0)

    def _after(self, seconds: float | None, action: Callable[[], None]) -> float:
        due = self._now + (self._random.uniform(2, 15) if seconds is None else seconds)
        heapq.heappush(self._later, (due, next(self._order), action))
        return due

    def _mend_or_leave(self, mend: Callable[[], None], *, may_last: bool = True) -> None:
        if not (may_last and self._random.random() < NEVER_MENDED):
            self._after(None, mend)

    def _set_links(self, edges: list[Edge], up: bool) -> None:
        for i, j in edges:
            self._cut[i, j] = self._cut[j, i] = not up
            self._target.set_link(self._names[i], self._names[j], up, float(self._loss_db[i, j]))

    def _cut_for_a_while(self, edges: list[Edge]) -> bool:
        self._set_links(edges, False)
        self._after(None, partial(self._set_links, edges, True))
        return True

    def _planned(self, plan: Plan, count: int) -> list[Edge]:
        edges = plan.edges
        return [edges[index] for index in self._random.permutation(len(edges))[:count]]

    def _link(self, plan: Plan) -> bool:
        edges = self._planned(plan, 1)
        self._set_links(edges, False)
        self._mend_or_leave(partial(self._set_links, edges, True))
        return True

    def _links(self, plan: Plan) -> bool:
        return self._cut_for_a_while(self._planned(plan, int(self._random.integers(2, 6))))

    def _weakening(self, plan: Plan) -> bool:
        [edge] = self._planned(plan, 1)

        def weaken(loss_db: float) -> None:
            self._loss_db[edge] = self._loss_db[edge[::-1]] = loss_db
            self._set_links([edge], not self._cut[edge])

        weaken(self._random.uniform(6, 20))
        self._mend_or_leave(partial(weaken, 0.0))
        return True

    def _flap(self, plan: Plan) -> bool:
        edges = self._planned(plan, 1)
        for number in range(20):
            self._after(0.2 * number, partial(self._set_links, edges, bool(number % 2)))
        return True

    def _partition(self, plan: Plan) -> bool:
        order = self._random.permutation(len(self._names)).tolist()
        size = self._random.integers(1, 4)
        return self._cut_for_a_while([(i, j) for i in order[:size] for j in order[size:]])

    def _uav(self, plan: Plan) -> bool:
        return self._silence(int(self._random.choice(plan.members)))

    def _hub(self, plan: Plan) -> bool:
        return self._silence(int(np.count_nonzero(plan.weights, axis=1).argmax()))

    def _silence(self, row: int) -> bool:
        def switch(up: bool) -> None:
            self.speaking[row] = up
            self._target.set_uav(self._names[row], up)

        if not self.speaking[row] or self.speaking.sum() <= 3:
            return False
        switch(False)
        self._mend_or_leave(partial(switch, True), may_last=self.speaking.sum() > 3)
        return True

    def _limits(self, plan: Plan) -> bool:
        if self._now < self._limits_free:
            return False
        network, n = self._target.scenario.network, len(self._names)
        harsh: dict[str, Any] = {
            "links": n - 1,
            "max_diameter": int(self._random.integers(1, 4)),
            "max_degree": int(self._random.integers(2, 4)),
            "max_power": float(10 ** self._random.uniform(3, 6)),
            "survivable": True,
        }
        name = list(harsh)[self._random.integers(len(harsh))]
        usual = network.budget(n) if name == "links" else getattr(network, name)

        def set_limit(value: Any) -> None:
            self._target.set_limits({name: value})
            self._judge.new_limits(self._now, with_limits(self._target.scenario, {name: value}))

        set_limit(harsh[name])
        self._limits_free = self._after(None, partial(set_limit, 0 if usual is None else usual))
        return True

    def _hold(self, plan: Plan) -> bool:
        self._target.hold(True)
        self._after(None, partial(self._target.hold, False))
        return True

    def _process(self, plan: Plan) -> bool:
        name = self._nodes[self._random.integers(len(self._nodes))]
        self._target.kill(name)
        if name == "planner":
            self._judge.excuse(self._now + PLANNER_AWAY)
        return True
