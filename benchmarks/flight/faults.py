"""Seeded random faults, for any flight that can suffer them."""

import heapq
import itertools
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.graph.spectrum import Array, Edge
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.vehicles import SimulatedFleet
from benchmarks.flight.judge import Judge

PLANNER_AWAY = 7.0
"""Seconds allowed for a killed planner to start again and hear the swarm."""
NEVER_MENDED = 0.1
"""The share of lost links, weakened links, lost UAVs and disobedient ones that stay so."""
JUMP = (8.0, 30.0)
"""The metres by which a pose jumps."""
JUMPS_EVERY = 5
"""Poses jump in one flight of so many. The power cannot be judged while a pose is false, so jumps
in every flight would leave that promise nearly untested."""
DELAY = (0.2, 1.8)
"""The seconds by which a link is late, each way."""
STRAYING = (2.0, 10.0)
"""A vehicle that is taken over may fly off at this speed (m/s), for this many seconds."""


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


@runtime_checkable
class Pilotable(Protocol):
    """A flight in which a vehicle can stop obeying."""

    fleet: SimulatedFleet

    def take_over(self, name: str, velocity: Array | None) -> None: ...


@runtime_checkable
class Misleadable(Protocol):
    """A flight in which a vehicle's pose can jump, and its link can be late or one-way."""

    def set_jump(self, name: str, offset: Array) -> None: ...
    def set_delay(self, name: str, down: float, up: float) -> None: ...


class Faults:
    """Strikes every 0.2 to 3 s and mends most faults 2 to 15 s later, so that faults overlap."""

    def __init__(self, target: Target, judge: Judge, seed: int) -> None:
        n = len(target.scenario.uavs)
        self.counts: Counter[str] = Counter()
        self.speaking = np.ones(n, dtype=bool)
        self.obeying = np.ones(n, dtype=bool)
        self.never_mended = 0
        self._misled: set[int] = set()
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
    def solid(self) -> np.ndarray:
        """The links that are up and have not been weakened."""
        return self.up & (self._loss_db == 0)

    @property
    def gains(self) -> Array:
        """The true mean gains."""
        return self._table * self.up * 10 ** (-self._loss_db / 10)

    @property
    def mended(self) -> bool:
        """Whether every fault that will be mended has been."""
        return not self._later

    def advance(self, now: float, total: int) -> None:
        """Mend what is due, and strike if it is time and there are fewer than `total` faults."""
        self._now = now
        while self._later and self._later[0][0] <= now:
            heapq.heappop(self._later)[2]()
            self._judge.disturbed(now)
        plan = self._target.plan
        if now < self._next or self.counts.total() >= total or not (plan and plan.edges):
            return
        strikes = self.strikes()
        strike = strikes[self._random.integers(len(strikes))]
        if strike(plan):
            self.counts[strike.__name__.strip("_")] += 1
            self._judge.disturbed(now)
            self._next = now + self._random.uniform(0.2, 3.0)

    def strikes(self) -> list[Callable[[Plan], bool]]:
        """Return the kinds of fault. One that is listed twice is twice as likely."""
        strikes: list[Callable[[Plan], bool]] = [self._link] * 3
        strikes += [self._links, self._flap, self._partition, self._uav]
        strikes += [self._hub, self._limits, self._hold, self._process, self._weakening]
        strikes += [self._disobedience] * isinstance(self._target, Pilotable)
        if isinstance(self._target, Misleadable):
            jumps = 3 * (self._target.scenario.seed % JUMPS_EVERY == 0)
            strikes += [self._delay, self._one_way, *[self._jump] * jumps]
        return strikes

    def _after(self, seconds: float | None, action: Callable[[], None]) -> float:
        due = self._now + (self._random.uniform(2, 15) if seconds is None else seconds)
        heapq.heappush(self._later, (due, next(self._order), action))
        return due

    def _mend_or_leave(self, mend: Callable[[], None], *, may_last: bool = True) -> None:
        if may_last and self._random.random() < NEVER_MENDED:
            self.never_mended += 1
        else:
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
            if loss_db < self._loss_db[edge]:
                self._judge.strengthened(self._now)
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

    def _disobedience(self, plan: Plan) -> bool:
        """A pilot takes a vehicle over and hovers. The outermost one may first fly further out."""
        target = self._target
        assert isinstance(target, Pilotable)
        if not self.obeying.all():
            return False
        arms = (target.fleet.positions - target.fleet.positions.mean(axis=0)) * [1, 1, 0]
        row, speed = int(self._random.choice(plan.members)), 0.0
        if self._random.random() < 0.5:
            row, speed = int(np.linalg.norm(arms, axis=1).argmax()), STRAYING[0]

        def fly(velocity: Array | None) -> None:
            if velocity is None or not self.obeying[row]:
                self.obeying[row] = velocity is None
                target.take_over(self._names[row], velocity)

        self.obeying[row] = False
        fly(speed * arms[row] / max(float(np.linalg.norm(arms[row])), 1e-9))
        self._after(STRAYING[1], partial(fly, np.zeros(3)))
        self._mend_or_leave(partial(fly, None))
        return True

    def _jump(self, plan: Plan) -> bool:
        """A pose is off by some metres, mostly on the level, and later jumps back."""
        target, direction = self._target, self._random.normal(size=3) * [1, 1, 0.3]
        assert isinstance(target, Misleadable)
        offset = self._random.uniform(*JUMP) * direction / np.linalg.norm(direction)
        until = self._mislead(plan, lambda name, on: target.set_jump(name, offset * on))
        if until:
            self._judge.misled(until)
        return bool(until)

    def _delay(self, plan: Plan) -> bool:
        """A link is late both ways, at times by more than is safe to steer by."""
        target, seconds = self._target, self._random.uniform(*DELAY)
        assert isinstance(target, Misleadable)
        return bool(
            self._mislead(plan, lambda name, on: target.set_delay(name, seconds * on, seconds * on))
        )

    def _one_way(self, plan: Plan) -> bool:
        """A vehicle is heard, but no command reaches it."""
        target = self._target
        assert isinstance(target, Misleadable)
        return bool(
            self._mislead(plan, lambda name, on: target.set_delay(name, 0.0, np.inf if on else 0.0))
        )

    def _mislead(self, plan: Plan, switch: Callable[[str, bool], None]) -> float | None:
        """Switch a fault on for a UAV that has none such, and return when it will be mended."""
        if (row := int(self._random.choice(plan.members))) in self._misled:
            return None

        def mend() -> None:
            self._misled.remove(row)
            switch(self._names[row], False)

        self._misled.add(row)
        switch(self._names[row], True)
        return self._after(None, mend)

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
        name = ["planner", "solver", "placement", "agent"][self._random.integers(4)]
        self._target.kill(name)
        if name == "planner":
            self._judge.excuse(self._now + PLANNER_AWAY)
        return True
