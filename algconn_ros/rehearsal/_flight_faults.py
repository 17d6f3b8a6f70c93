"""The faults that only a rehearsal can strike, beside those of `_faults.py`."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from algconn_ros.backbone.messages import Command
from algconn_ros.backbone.plan import Plan
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.rehearsal._air import AirFlight
from algconn_ros.rehearsal._faults import STRIKES, Faults
from algconn_ros.rehearsal._flight import Flight
from algconn_ros.rehearsal._judge import Judge

JUMP = (8.0, 30.0)
"""The metres by which a pose jumps."""
JUMPS_EVERY = 5
"""Poses jump in one flight of so many. The power cannot be judged while a pose is false, so jumps
in every flight would leave that promise nearly untested."""
DELAY = (0.2, 1.8)
"""The seconds by which a link is late, each way."""
STRAYING = (2.0, 10.0)
"""A vehicle that is taken over may fly off at this speed (m/s), for this many seconds."""
HANDOVER = 2.0
"""Seconds from a pilot's handing a vehicle back until the operator takes it."""
LONG_FAULT = (2.0, 40.0)
"""The seconds for which the ground is lost, or a UAV is told to stay down."""
LANDINGS_OF_ALL = 0.2
"""The share of the orders to land that are for the whole swarm. Little else is tested meanwhile."""


class FlightFaults(Faults):
    """Also misleads vehicles, gives orders to single UAVs, and loses the ground or the leader."""

    _target: Flight

    def __init__(self, flight: Flight, judge: Judge, seed: int) -> None:
        strikes = [*STRIKES, "disobedience", "delay", "one_way", "hold_one", "landing"]
        if seed % JUMPS_EVERY == 0:
            strikes += ["jump"] * 3
        on_air = isinstance(flight, AirFlight)
        # Over DDS nothing is planned while the ground is away, so that fault is kept rare there.
        strikes = [*strikes, *["ground", "leader"] * 2, "air_link"] if on_air else strikes * 3
        super().__init__(flight, judge, seed, [*strikes, *([] if on_air else ["ground"])])
        self._nodes += ["monitor", "bridge"] if flight.on_autopilots else ["monitor"]
        self._obeying = np.ones(len(self._names), dtype=bool)
        self._misled: set[int] = set()

    def _disobedience(self, plan: Plan) -> bool:
        """A pilot takes a vehicle over and hovers. The outermost one may first fly further out."""
        target = self._target
        if not self._obeying.all():
            return False
        arms = (target.fleet.positions - target.fleet.positions.mean(axis=0)) * [1, 1, 0]
        row, speed = int(self._random.choice(plan.members)), 0.0
        if self._random.random() < 0.5:
            row, speed = int(np.linalg.norm(arms, axis=1).argmax()), STRAYING[0]

        def fly(velocity: Array | None) -> None:
            if velocity is None or not self._obeying[row]:
                self._obeying[row] = velocity is None
                target.take_over(self._names[row], velocity)
            if velocity is None and target.on_autopilots:  # the operator must take it back in
                self._after(HANDOVER, partial(self._order_now, Command.TAKEOFF, self._names[row]))

        self._obeying[row] = False
        fly(speed * arms[row] / max(float(np.linalg.norm(arms[row])), 1e-9))
        self._after(STRAYING[1], partial(fly, np.zeros(3)))
        self._mend_or_leave(partial(fly, None))
        return True

    def _jump(self, plan: Plan) -> bool:
        """A pose is off by some metres, mostly on the level, and later jumps back."""
        target, direction = self._target, self._random.normal(size=3) * [1, 1, 0.3]
        offset = self._random.uniform(*JUMP) * direction / np.linalg.norm(direction)
        return self._mislead(plan, lambda name, on: target.set_jump(name, offset * on))

    def _delay(self, plan: Plan) -> bool:
        """A link is late both ways, at times by more than is safe to steer by."""
        target, seconds = self._target, self._random.uniform(*DELAY)
        return self._mislead(
            plan, lambda name, on: target.set_delay(name, seconds * on, seconds * on)
        )

    def _one_way(self, plan: Plan) -> bool:
        """A vehicle is heard, but no command reaches it."""
        target = self._target
        return self._mislead(
            plan, lambda name, on: target.set_delay(name, 0.0, np.inf if on else 0.0)
        )

    def _mislead(self, plan: Plan, switch: Callable[[str, bool], None]) -> bool:
        """Switch a fault on for a UAV that has none such, and off again later."""
        if (row := int(self._random.choice(plan.members))) in self._misled:
            return False

        def mend() -> None:
            self._misled.remove(row)
            switch(self._names[row], False)

        self._misled.add(row)
        switch(self._names[row], True)
        self._after(None, mend)
        return True

    def _hold_one(self, plan: Plan) -> bool:
        name = self._names[self._random.choice(plan.members)]
        self._order_now(Command.HOLD, name)
        self._after(None, partial(self._order_now, Command.RESUME, name))
        return True

    def _landing(self, plan: Plan) -> bool:
        """One UAV or all are told to land, and later to take off, perhaps before they are down."""
        everybody = self._random.random() < LANDINGS_OF_ALL
        name = "" if everybody else self._names[self._random.choice(plan.members)]
        self._order_now(Command.LAND, name)
        seconds = self._random.uniform(*LONG_FAULT)
        self._after(seconds, partial(self._order_now, Command.TAKEOFF, name))
        return True

    def _order_now(self, command: Command, name: str) -> None:
        try:
            self._target.command(command, name)
        except InputError:  # as while all hold: the operator tries again
            self._after(None, partial(self._order_again, command, name))

    def _order_again(self, command: Command, name: str) -> None:
        with suppress(InputError):
            self._target.command(Command.RESUME)
            self._target.command(command, name)

    def _ground(self, plan: Plan) -> bool:
        radios, seconds = self._target.radios, self._random.uniform(*LONG_FAULT)
        if not radios.ground_on:
            return False
        radios.ground_on = False
        self._after(seconds, partial(setattr, radios, "ground_on", True))
        if seconds > (self._target.scenario.planning.without_ground or np.inf):
            self._after(seconds + HANDOVER, partial(self._order_now, Command.TAKEOFF, ""))
        return True

    def _leader(self, plan: Plan) -> bool:
        assert isinstance(self._target, AirFlight)
        acting = [each for each in self._target.planners() if each.host.kind == "uav"]
        return bool(acting) and self._silence(acting[0].number)

    def _air_link(self, plan: Plan) -> bool:
        self._target.kill("air_link")
        return True
