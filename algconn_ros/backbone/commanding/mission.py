"""The course of a run: start, holds, the landing and the end."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from algconn_ros.backbone.messages import DESCENT, LANDED, Command, FlightMode, Mode
from algconn_ros.backbone.state.touchdown import extra_landing_seconds
from algconn_ros.errors import InputError
from algconn_ros.scenario.model import Scenario

LONGEST_WAIT = 300.0
"""Scenario time starts when the planner is ready, or after this many seconds without it."""


class Mission:
    """Keeps the scenario time and the swarm's mode."""

    def __init__(self, scenario: Scenario, *, land: bool) -> None:
        self.mode = Mode.FLY
        self.highest = math.inf
        self._duration = scenario.duration or math.inf
        self._landing_time = scenario.formation.centre[2] / DESCENT[1] + 20 if land else 0.0
        self._landing_time += land * extra_landing_seconds(scenario)
        self._started = LONGEST_WAIT
        self._ground = {uav.name: uav.origin[2] for uav in scenario.uavs}
        self._heights = dict.fromkeys(scenario.names, math.inf)
        self._heard: set[str] = set()
        self._holding: set[int] = set()
        self._landing: set[int] = set()
        self._resumes_to = Mode.FLY

    @property
    def in_service(self) -> bool:
        """Whether the UAVs are meant to form a backbone now."""
        return Mode.LAND not in (self.mode, self._resumes_to)

    @property
    def landing_requested(self) -> bool:
        """Whether the operator has told the whole swarm to land."""
        return self._resumes_to is Mode.LAND

    def flight_mode(self, now: float) -> FlightMode:
        """Return what the agents are told. When time is up, nobody is held back from landing."""
        holding = () if self._time_is_up(now) else tuple(sorted(self._holding))
        return FlightMode(self.mode, holding, tuple(sorted(self._landing)))

    def command(self, command: Command, row: int | None, now: float) -> None:
        """Change the mode of one UAV's `row`, or else of all, or raise `InputError`.

        A hold interrupts whatever goes on, and resuming carries on with it. Only a take-off undoes
        a landing.
        """
        if command in (Command.REPLAN, Command.TRUST):
            return
        if self._time_is_up(now) and command is not Command.LAND:
            raise InputError("the run's time is up: landing")
        if row is None:
            self._command_all(command)
        elif command is Command.HOLD:
            self._holding.add(row)
        elif command is Command.LAND:
            self._holding.discard(row)
            self._landing.add(row)
        elif self.mode is Mode.HOLD and (command is Command.TAKEOFF or row not in self._landing):
            raise InputError("the whole swarm holds: resume it first")
        else:
            self._holding.discard(row)
            if command is Command.TAKEOFF:
                if self.mode is Mode.LAND:
                    self._landing = set(range(len(self._ground)))
                    self.mode = self._resumes_to = Mode.FLY
                self._landing.discard(row)

    def hear_states(self, states: Sequence[Any], now: float) -> bool:
        """Take the autopilots' states, and say whether that has started the scenario time."""
        return False

    def hear_heights(self, heights: Mapping[str, float]) -> None:
        """Take the altitudes of the UAVs that are heard. The others stay where they were."""
        self._heard = heights.keys() & self._ground.keys()
        self._heights |= {name: heights[name] - self._ground[name] for name in self._heard}
        self.highest = max(self._heights.values())

    def not_landed(self) -> str:
        """Return, in words, who was told to land and is not known to be down; "" if nobody."""
        up = [
            f"{name} (never heard)"
            if math.isinf(height)
            else f"{name} ({'' if name in self._heard else 'silent, last heard '}{height:.1f} m up)"
            for name, height in self._heights.items()
            if not height < LANDED
        ]
        return f"did not land: {', '.join(up)}" if up and self.mode is Mode.LAND else ""

    def start(self, now: float) -> bool:
        """Start the scenario time, and say whether it had not started yet."""
        waiting = now < self._started
        self._started = min(self._started, now)
        return waiting

    def time(self, now: float) -> float:
        """Return the scenario time."""
        return max(0.0, now - self._started)

    def hold(self, holding: bool) -> bool:
        """Hold or resume, and say whether that is possible."""
        if self.mode is Mode.LAND and not self.landing_requested:  # the run's time is up
            return False
        self._command_all(Command.HOLD if holding else Command.RESUME)
        return True

    def over(self, now: float) -> bool:
        """Say whether the run has ended. When time is up, a swarm that lands is told to first."""
        overtime = self.time(now) - self._duration
        if 0 <= overtime < self._landing_time:
            self.mode = Mode.LAND
            return self.highest < LANDED
        return overtime >= 0

    def _time_is_up(self, now: float) -> bool:
        return self.time(now) >= self._duration

    def _command_all(self, command: Command) -> None:
        if command is Command.HOLD:
            self.mode = Mode.HOLD
            self._holding |= self._landing
            return
        if command is Command.LAND:
            self._resumes_to = Mode.LAND
        elif command is Command.TAKEOFF:
            self._resumes_to, self._landing = Mode.FLY, set()
        self.mode, self._holding = self._resumes_to, set()
