"""The course of a run: start, holds, the landing and the end."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from algconn_ros.backbone.behaviour._conditions import Told
from algconn_ros.backbone.behaviour._orders import HOLDS, LANDINGS
from algconn_ros.backbone.messages import DESCENT, LANDED, Command, FlightMode, Mode
from algconn_ros.backbone.state.touchdown import extra_landing_seconds
from algconn_ros.errors import InputError
from algconn_ros.scenario._fingerprint import fingerprint
from algconn_ros.scenario.model import Scenario

LONGEST_WAIT = 300.0
"""Scenario time starts when the planner is ready, or after this many seconds without it."""
_LONGEST_WAY_HOME = 1800.0
"""Seconds that the run waits for flights home. Each UAV has a closer deadline of its own."""


class Mission:
    """Keeps the scenario time and the swarm's mode.

    With a base, UAVs that are not needed *rest*: they are told to land, but not by the operator.
    """

    def __init__(self, scenario: Scenario, *, land: bool) -> None:
        self.mode = Mode.FLY
        self.highest = math.inf
        self._duration = scenario.duration or math.inf
        self._landing_time = scenario.formation.centre[2] / DESCENT[1] + 20 if land else 0.0
        self._landing_time += land * extra_landing_seconds(scenario)
        self._landing_time += land * _LONGEST_WAY_HOME * scenario._returns_home
        self._started = LONGEST_WAIT
        self._has_base, self._resting = scenario.base is not None, set[int]()
        self._ground = {uav.name: uav.origin[2] for uav in scenario.uavs}
        self._heights = dict.fromkeys(scenario.names, math.inf)
        self._heard: set[str] = set()
        self._holding: set[int] = set()
        self._landing: set[int] = set()
        self._resumes_to = Mode.FLY
        self._everybody = set(range(len(scenario.uavs)))
        # The UAVs that may have a hold, or a landing, of an earlier run.
        self._hold_unknown, self._landing_unknown = set(self._everybody), set(self._everybody)
        self._settings = fingerprint(scenario)

    @property
    def in_service(self) -> bool:
        """Whether the UAVs are meant to form a backbone now."""
        return Mode.LAND not in (self.mode, self._resumes_to)

    @property
    def _anyone_serves(self) -> bool:
        """Whether some UAV that is heard is not told to land. That is assumed until one is."""
        names = list(self._ground)
        return not self._heard or bool(self._heard - {names[row] for row in self._grounded})

    @property
    def landing_requested(self) -> bool:
        """Whether the operator has told the whole swarm to land."""
        return self._resumes_to is Mode.LAND

    def flight_mode(self, now: float) -> FlightMode:
        """Return what the agents are told. When time is up, nobody is held back from landing."""
        holds, landings = (
            tuple(sorted(self._everybody - unknown)) if unknown else None
            for unknown in (self._hold_unknown, self._landing_unknown)
        )
        over = self._time_is_up(now)
        return FlightMode(
            self.mode,
            holding=() if over else tuple(sorted(self._holding)),
            landing=tuple(sorted(self._grounded)),
            resumes_landing=self.mode is Mode.HOLD and self.landing_requested,
            holds_known=holds,
            landings_known=() if over and self.mode is Mode.LAND else landings,
            settings=self._settings,
        )

    def command(self, command: Command, row: int | None, now: float) -> None:
        """Change the mode of one UAV's `row`, or else of all, or raise `InputError`.

        A hold interrupts whatever goes on, and resuming carries on with it. Only a take-off undoes
        a landing, and a take-off of all ends no hold but that of a landing.
        """
        if command in (Command.REPLAN, Command.TRUST):
            return
        if self._time_is_up(now) and command is not Command.LAND:
            raise InputError("the run's time is up: landing")
        rows = self._everybody if row is None else {row}
        landing = self._everybody if self._resumes_to is Mode.LAND else self._landing
        if self.mode is Mode.HOLD:
            # The swarm's hold ends for all or for none, but one UAV's landing can go on under it.
            takes_off = command is Command.TAKEOFF and (row is not None or landing != rows)
            if takes_off or (command is Command.RESUME and row not in (None, *self._grounded)):
                raise InputError("the whole swarm holds: resume it first")
        if row is None:
            self._command_all(command)
        elif command is Command.HOLD:
            self._holding.add(row)
        else:
            self._holding.discard(row)
            if command is Command.LAND:
                self._landing.add(row)
            elif command is Command.TAKEOFF:
                self._landing = landing - rows
                self._resting -= rows
                self.mode = self._resumes_to = Mode.FLY
        if command is Command.TAKEOFF and row is None and self._has_base:
            self._resting |= landing  # they are free to fly, and go when they are needed
            self._landing_unknown -= landing
        elif command in (Command.LAND, Command.TAKEOFF):
            self._landing_unknown -= rows
        if command is not Command.TAKEOFF or row is not None:
            self._hold_unknown -= rows

    @property
    def _grounded(self) -> set[int]:
        return self._landing | self._resting

    def _kept_down(self, now: float) -> tuple[int, ...]:
        """Return the UAVs that only the operator may send up."""
        free = self.mode is Mode.FLY and not self._time_is_up(now)
        own = self._landing | self._holding | self._landing_unknown
        return tuple(sorted(own if free else self._everybody))

    def _rest(self, row: int, now: float) -> bool:
        """Send a UAV to the base, unless an order stands for it. Say whether that is new."""
        if row in self._resting or row in self._kept_down(now):
            return False
        self._resting.add(row)
        return True

    def _launch(self, row: int, now: float) -> bool:
        """Call up a UAV that rests, unless an order stands for it. Say whether that is new."""
        if row not in self._resting or row in self._kept_down(now):
            return False
        self._resting.remove(row)
        return True

    def _adopt(self, told: Mapping[int, Told], now: float) -> list[int]:
        """Take over the UAVs' holds and landings from an earlier run, and return their rows."""
        held = {row for row in self._hold_unknown if told.get(row) in HOLDS}
        landing = {row for row in self._landing_unknown if told.get(row) in LANDINGS}
        if self._has_base:  # there, to be down is the rule
            self._landing_unknown -= told.keys()
            self._resting, landing = self._resting | landing, set()
        if not (held or landing) or self._time_is_up(now):
            return []
        self._hold_unknown -= held
        self._landing_unknown -= landing
        self._landing |= landing
        self._holding |= held | (landing if self.mode is Mode.HOLD else set())
        if self._landing == self._everybody:
            self._resumes_to, self._landing = Mode.LAND, set()
            self.mode = Mode.LAND if self.mode is Mode.FLY else self.mode
        if self._holding == self._everybody:
            self.mode, self._holding = Mode.HOLD, self._grounded
        return sorted(held | landing)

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
        self._hold_unknown.clear()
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
            self._holding |= self._grounded
            return
        still_held: set[int] = set()
        if command is Command.LAND:
            self._resumes_to = Mode.LAND
        elif command is Command.TAKEOFF:
            if self._resumes_to is not Mode.LAND:
                still_held = self._holding - self._grounded
            self._resumes_to, self._landing = Mode.FLY, set()
        self.mode, self._holding = self._resumes_to, still_held
