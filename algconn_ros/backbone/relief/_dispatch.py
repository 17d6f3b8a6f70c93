"""On the ground: who takes off, who relieves whom, and who goes home.

It only asks. The mission gives the orders, so the operator's own orders always stand above these.
"""

import math
from typing import Protocol

import numpy as np

from algconn_ros._since import Since, SinceEach
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Battery, Conditions, Ground, Home
from algconn_ros.backbone.behaviour._orders import follow_mode, landing_stands, told
from algconn_ros.backbone.messages import FlightMode
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.relief._base import AT_THE_BASE, pads
from algconn_ros.backbone.relief._messages import MissionState, Rota
from algconn_ros.backbone.relief._need import Need
from algconn_ros.backbone.relief._outlook import Outlook
from algconn_ros.backbone.relief._schedule import next_relief
from algconn_ros.backbone.relief._spares import Spares
from algconn_ros.backbone.state.tracks import ServiceState, Tracks
from algconn_ros.graph.spectrum import Array

PERIOD = 1.0
LOST_SECONDS = 10.0
"""A UAV that is silent for this long is replaced. Most that come back do so sooner."""
CLEAR_SECONDS = 4.0
"""The next take-off waits until the last UAV has been off the ground for this long."""
LIFT_OFF_SECONDS, CLIMB_SECONDS = 30.0, 180.0
"""A take-off has failed if the UAV is still down after the first, or not serving after both."""
BESIDE_SECONDS = 3.0
"""A relief takes over after this long beside the tired UAV, in which its links are measured."""
SURPLUS_SECONDS, CLOSING_SECONDS = 30.0, 300.0
"""A relay too many is picked after the first. The others then have the second to close its gap."""
NOBODY = -1


class Stations(Protocol):
    """What the dispatcher needs of the placer.

    Attributes:
        errands: The members that hold no station. Each flies to the UAV in its value, or waits.
    """

    errands: dict[int, int | None]
    stuck: tuple[int, ...]

    @property
    def members(self) -> tuple[int, ...]: ...
    def fewest(self, now: float) -> Array | None: ...
    def place_of(self, row: int) -> Array: ...
    def is_beside(self, fresh: int, tired: int) -> bool: ...
    def hand_over(self, tired: int, fresh: int) -> None: ...
    def strain(self, rows: list[int]) -> float: ...


class Dispatcher:
    """Keeps as many stations held as the teams need.

    Attributes:
        needed, holders: How many that is, and the UAVs that hold one or fly to an empty one.
        lacking: How many relays are yet to come, of those that the base can still send.
        waiting: Whether a station is empty, and no aircraft is ready for it.
        unrelieved: How many UAVs have had to leave a station before their relief had come.
    """

    def __init__(self, port: Port, tracks: Tracks, placer: Stations) -> None:
        n = len(port.scenario.uavs)
        self.holders: list[int] = []
        self.needed = self.lacking = self.unrelieved = 0
        self.waiting = False
        self._port, self._tracks, self._placer, self._names = port, tracks, placer, tracks.names
        self._spares, self._need = Spares(port), Need(port)
        self._outlook, self._pads = Outlook(port, self._spares), pads(port.scenario)
        self._mission: MissionState | None = None
        self._mode = FlightMode()
        self._relieves = np.full(n, NOBODY)  # for each relief on its way, the tired UAV
        self._asked, self._leaving, self._deployed = NOBODY, set[int](), False
        self._coming: dict[int, float] = {}  # since when each has been told to take off
        self._failed_at = np.full(n, -np.inf)
        self._surplus, self._retiring, self._retiring_since = Since(), NOBODY, 0.0
        self._beside, self._airborne = SinceEach(n), SinceEach(n)
        if saved := port.load("reliefs"):
            self._relieves, self._deployed = (
                saved.arrays["relieves"],
                bool(saved.arrays["deployed"]),
            )
        self._publish = port.publisher(topics._ROTA)
        port.subscribe(topics._MISSION, lambda state: setattr(self, "_mission", state))
        follow_mode(port, self._on_mode)
        port.repeat(PERIOD, self._step)

    def _on_mode(self, mode: FlightMode) -> None:
        for row in range(len(self._names)):  # at our request, or by the operator's own order
            if _lands(self._mode, row) and not _lands(mode, row):
                self._coming[row] = self._port.now()
        self._mode, self._asked = mode, NOBODY if self._asked in self._coming else self._asked
        self._leaving = {row for row in self._leaving if not _lands(mode, row)}

    def _step(self) -> None:
        now, mission = self._port.now(), self._mission
        # After a restart, nobody is lost or relieved before all have had the time to be heard.
        if mission is None or now < self._port.scenario.planning.pose_timeout:
            return
        self._spares.update(now)
        self._follow_take_offs(now)
        on_duty = self._on_duty(now)
        self._relieve(on_duty, now)
        on_duty = [row for row in on_duty if row not in self._leaving]
        holders = [row for row in on_duty if self._relieves[row] == NOBODY]
        needed = self._need.update(self._placer.fewest(now), now)
        holders = self._retire(holders, needed, now)
        spares = self._spare_rows(on_duty, now)
        self.lacking = min(max(needed - len(holders), 0), len(spares))
        # The first round ends with the aircraft that stand ready, and begins anew after a landing.
        standing_by = any(self._can_send(row, NOBODY, now) for row in spares)
        self._deployed |= bool(holders) and not (self.lacking and standing_by)
        self._deployed &= bool(on_duty) or len(mission.kept_down) < len(self._names)
        self._outlook.look(
            mission,
            {row: self._placer.place_of(row) for row in holders},
            {
                int(self._relieves[row]): (row, self._tracks.positions[row])
                for row in on_duty
                if row not in holders
            },
            self._need.places[: max(needed - len(holders), 0)],
            {row: self._tracks.positions[row] for row in spares},
        )
        self._choose_take_off(spares, len(holders) < needed, now)
        self.holders, self.needed = holders, needed
        self.waiting = len(holders) < needed and self._asked == NOBODY and not self._coming
        self._placer.errands = {
            row: None if row not in on_duty or self._relieves[row] == NOBODY else int(tired)
            for row, tired in enumerate(self._relieves)
            if row not in holders
        }
        self._port.save(
            "reliefs", {"relieves": self._relieves, "deployed": np.array(self._deployed)}
        )
        launch = None if self._asked == NOBODY else self._asked
        shortage = self._outlook.shortage
        self._publish(Rota(launch, not self._deployed, tuple(sorted(self._leaving)), shortage))

    def _follow_take_offs(self, now: float) -> None:
        down = np.array([self._spares.is_down(row) for row in range(len(self._names))])
        airborne = self._airborne.update(~down, now)
        for row, since in list(self._coming.items()):
            if row in self._placer.members and airborne[row] >= CLEAR_SECONDS:
                del self._coming[row]
            elif now - since > LIFT_OFF_SECONDS + CLIMB_SECONDS * (not down[row]):
                del self._coming[row]
                self._failed_at[row] = now
                self._leaving.add(row)
                words = f"{self._names[row]} has not taken off. The next aircraft is tried"
                self._port.log_event("warning", words)

    def _on_duty(self, now: float) -> list[int]:
        """Return the UAVs that hold a station or are on their way to one."""
        rows, ages = [], self._tracks.ages(now)
        serving = (ages <= LOST_SECONDS) & (self._tracks.duties == ServiceState.SERVING)
        for row in range(len(self._names)):
            report = self._spares.reports.get(row)
            if _lands(self._mode, row) or row in self._leaving:
                self._coming.pop(row, None)
            elif row in self._coming:
                rows.append(row)
            elif report and _has_given_up(report):
                self._leaving.add(row)
            elif serving[row] and row not in self._placer.stuck:
                rows.append(row)
            if report and not self._spares.is_down(row) and not _lands(self._mode, row):
                self._spares.takes_off(row)
        self._relieves[[row not in (*rows, self._asked) for row in range(len(ages))]] = NOBODY
        return rows

    def _relieve(self, on_duty: list[int], now: float) -> None:
        """Let reliefs take over, and send home whoever must leave."""
        placer, beside = self._placer, np.zeros(len(self._names), dtype=bool)
        for fresh in on_duty:
            if (tired := self._relieves.item(fresh)) != NOBODY:
                beside[fresh] = placer.is_beside(fresh, tired)
        arrived = self._beside.update(beside, now) >= BESIDE_SECONDS
        for row in on_duty:
            if row in self._coming:
                continue
            fresh = next((each for each in on_duty if self._relieves[each] == row), NOBODY)
            charge = self._spares.charge(row, now)
            left = f", with {charge.left:.0%} left" if charge else ""
            if fresh != NOBODY and arrived[fresh]:
                words = (
                    f"{self._names[fresh]} has taken over from {self._names[row]}, which returns"
                )
                self._port.log_event("info", words + left)
            elif self._outlook.must_leave(row, self._tracks.positions[row]):
                words = f"{self._names[row]} must return before its relief has come{left}"
                self._port.log_event("warning", words)
                self.unrelieved += 1
            else:
                continue
            self._leaving.add(row)
        for fresh, tired in enumerate(self._relieves.tolist()):
            if tired != NOBODY and (tired in self._leaving or tired not in on_duty):
                placer.hand_over(tired, fresh)
                self._relieves[fresh] = NOBODY

    def _retire(self, holders: list[int], needed: int, now: float) -> list[int]:
        """Return the `holders` without one too many. It waits while the others close its gap."""
        placer, surplus = self._placer, len(holders) > needed and not self._coming
        waited = self._surplus.update(surplus, now)
        if not surplus or self._retiring not in holders:
            self._retiring = NOBODY

        def others(row: int) -> list[int]:
            return [each for each in holders if each != row]

        def rank(row: int) -> tuple[float, float]:
            charge = self._spares.charge(row, now)
            return max(placer.strain(others(row)), 1.0), charge.left if charge else 1.0

        if self._retiring == NOBODY and waited >= SURPLUS_SECONDS:
            free = [row for row in holders if row not in self._relieves]
            self._retiring, self._retiring_since = min(free, key=rank, default=NOBODY), now
        if (row := self._retiring) == NOBODY:
            return holders
        if placer.strain(others(row)) <= 1:
            self._leaving.add(row)
            words = f"{self._names[row]} returns, since the teams need only {needed} in the air"
            self._port.log_event("info", words)
        elif now - self._retiring_since > CLOSING_SECONDS:
            self._need.at_least(len(holders), now)
        return others(row)

    def _spare_rows(self, on_duty: list[int], now: float) -> list[int]:
        """Return the aircraft that wait at the base or fly there, and that may be sent again."""
        assert self._mission
        alive = self._tracks.ages(now) <= LOST_SECONDS
        return [
            row
            for row in range(len(self._names))
            if row not in (*on_duty, *self._mission.kept_down)
            and (row in self._leaving or _lands(self._mode, row))
            and (alive[row] or self._spares.is_down(row))  # it is switched off for a swap
        ]

    def _can_send(self, spare: int, tired: int, now: float) -> bool:
        return (
            self._spares.is_ready(spare, now)
            and spare not in self._leaving
            and math.dist(self._tracks.positions[spare, :2], self._pads[spare]) < AT_THE_BASE
            and self._outlook.is_worth_sending(spare, tired)
        )

    def _choose_take_off(self, spares: list[int], lacking: bool, now: float) -> None:
        """Ask for one take-off at a time: to fill a gap, or else for the next relief."""
        assert self._mission and self._port.scenario.base
        outlook, tired = self._outlook, NOBODY
        if not lacking:
            swap_time = self._port.scenario.base.swap_time
            due = next_relief(outlook.stations, outlook.ready, swap_time, outlook.end)
            tired = outlook.holders[due[0]] if due and due[1] <= PERIOD else NOBODY
            if any(
                self._relieves[row] == tired
                for row in range(len(self._names))
                if row != self._asked
            ):
                tired = NOBODY  # its relief is on the way
        ready = [row for row in spares if self._can_send(row, tired, now)]
        clear = all(now - self._airborne.start[row] >= CLEAR_SECONDS for row in self._coming)
        before = self._asked
        if before != NOBODY:
            self._asked, self._relieves[before] = NOBODY, NOBODY
        if ready and clear and (lacking or tired != NOBODY):
            self._asked = before if before in ready else min(ready, key=self._failed_at.item)
            self._relieves[self._asked] = tired


def _lands(mode: FlightMode, row: int) -> bool:
    return landing_stands(told(mode, row))


def _has_given_up(report: Conditions) -> bool:
    """Say whether a UAV has turned home or come down without being told."""
    lost = report.ground is Ground.LOST_AND_HOME
    return lost or report.battery is Battery.LOW or report.home is Home.DOWN
