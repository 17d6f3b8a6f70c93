"""On board: the detectors of a UAV's battery and of its way home. They need no ground station."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from algconn_ros._since import Since
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Battery, Conditions, Control, Home, Position
from algconn_ros.backbone.behaviour._orders import LANDINGS, follow_orders
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.messages import Command, Order
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.relief._base import AT_THE_BASE, CHARGED, lanes, pads
from algconn_ros.backbone.relief._energy import Trips, power
from algconn_ros.backbone.relief._gauge import CHARGE_LASTS, NEW_PACK, Gauge, needed_charge
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.touchdown import Touchdown
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

PERIOD = 1.0
"""Seconds between looks at the battery, and between reports of it."""
HANDOVER_SECONDS = 3.0
"""A UAV waits this long before it sets off for home, so that routes move to other links first."""
SPARE_SHARE, SPARE_SECONDS = 0.01, 10.0
"""It turns home this much before it must: a step of an autopilot's gauge, and time to give way."""
LAST_CHARGE = 0.03
"""One that would have less than this left after a landing where it is lands there."""
OVERHEAD, NEARBY_SECONDS = 2.0, 20.0
"""A return ends this near (m) to the pad, or after so long near it, if a UAV is in the way."""
OVERDUE_SECONDS = 60.0
"""A UAV that is not home after twice the flying time, and this long, lands where it is."""
STRANDED_SECONDS = 60.0
"""So does one whose position is in doubt for this long. A jump is accepted sooner, by default."""
STANDING = 10.0
"""At a base, a UAV that is first heard under this height (m) stands, on a slope or by a bad GPS.
If it did fly, it sinks where it is."""
CARRIED = 4.0
"""A parked UAV that is this far (m) from its pad has been put there. A landing misses by less."""


def turning_charge(scenario: Scenario, way_home: float, drain: float) -> float:
    """Return the charge at which a UAV must turn, given the share that its `way_home` takes."""
    spare = SPARE_SHARE + (SPARE_SECONDS + HANDOVER_SECONDS) * drain
    return scenario.vehicles.reserve + way_home + spare


class _Sortie:
    """What is known of one UAV.

    Attributes:
        pad: The place where it lands; NaN until it has been heard.
        goal: The level place that it makes for, from the start of a landing to its end.
        turned_with: Its charge when it had to turn home, or the least since; NaN if it has not.
    """

    def __init__(self, endurance: float | None) -> None:
        self.gauge = Gauge(endurance) if endurance else None
        self.pad, self.goal, self.home = np.full(3, np.nan), np.full(2, np.nan), Home.HERE
        self.turned_with = math.nan
        self.sets_off = self.deadline = math.inf
        self.nearby, self.down, self.stranded = Since(), Since(), Since()
        self.doubt = ""


class Homeward:
    """Fills in `battery` and `home` for the UAVs in `rows`, and says where each makes for."""

    def __init__(self, port: Port, state: SwarmState, rows: Sequence[int]) -> None:
        scenario = self._scenario = port.scenario
        self._port, self._state, self._ground = port, state, state.links.paths.ground
        self._sorties = {row: _Sortie(scenario.vehicles.endurance) for row in rows}
        self._trips = Trips(scenario, self._ground)
        self._touchdown = Touchdown(scenario, ground=self._ground)
        self._publish, self._looked_at = port.publisher(topics._CHARGES), 0.0
        self.lane = lanes(scenario)[1]
        self._restore()
        for row, sortie in self._sorties.items():
            if sortie.gauge:
                port.subscribe(topics._battery(scenario, row), partial(self._hear, sortie.gauge))
        follow_orders(port, self._on_order)
        port.repeat(PERIOD, self._look)

    def conditions(self, row: int, known: Conditions, now: float) -> Conditions:
        """Return a UAV's conditions with its battery and its way home."""
        sortie, tracks = self._sorties[row], self._state.tracks
        if sortie.gauge:
            low = not math.isnan(sortie.turned_with)
            known = known._replace(battery=Battery.LOW if low else Battery.ENOUGH)
        if known.position is Position.UNKNOWN:
            return known._replace(home=sortie.home)
        here, steerable = tracks.positions[row], known._replace(position=Position.SOUND)
        lands = decide(steerable._replace(control=Control.OURS)).behaviour is Behaviour.LAND
        if new := np.isnan(sortie.pad[0]):
            stands = self._scenario.base and self._height(row, here) < STANDING
            sortie.home = Home.DOWN if stands else Home.HERE
        if self._scenario.vehicles.has_autopilot:
            down = tracks._parked(row)
        else:
            down = sortie.home is Home.DOWN and (lands or known.told in LANDINGS)
            stopped = self._touchdown._has_stopped(tracks.names[row], here, lands, now)
            down = down or (stopped and self._is_low(row, here))
        if new or (down and math.dist(here, sortie.pad) > CARRIED):
            self._note_pad(row, here)
        if sortie.down.update(down, now) >= 0:
            sortie.home = Home.DOWN
        elif not lands or sortie.home is Home.DOWN:
            sortie.home, sortie.goal = Home.HERE, np.full(2, np.nan)
        elif np.isnan(sortie.goal[0]):
            self._set_off(row, here, now)
        elif sortie.home is Home.AWAY:
            self._go_on(row, here, known, now)
        return known._replace(home=sortie.home)

    def goals(self, now: float) -> Array:
        """Return the level place that each UAV makes for; NaN for one that does not land."""
        positions = self._state.tracks.positions
        return np.array(
            [
                positions[row, :2] if each.home is Home.AWAY and now < each.sets_off else each.goal
                for row, each in self._sorties.items()
            ]
        )

    def _note_pad(self, row: int, here: Array) -> None:
        sortie = self._sorties[row]
        if not self._scenario.base or (sortie.home is Home.DOWN and self._at_the_base(row, here)):
            sortie.pad = here.copy()
        elif np.isnan(sortie.pad[0]):
            sortie.pad = np.append(pads(self._scenario)[row], -math.inf)

    def _at_the_base(self, row: int, here: Array) -> bool:
        return math.dist(here[:2], pads(self._scenario)[row]) < AT_THE_BASE

    def _height(self, row: int, here: Array) -> float:
        below = self._ground.height(here) if self._ground else self._scenario.uavs[row].origin[2]
        return max(float(here[2] - below), 0.0)

    def _is_low(self, row: int, here: Array) -> bool:
        """Say whether a UAV may stand: by the map, or by its height when it was parked."""
        pad = self._sorties[row].pad
        on_pad = self._scenario.base and math.dist(here, pad) < CARRIED
        return bool(on_pad) or self._touchdown._is_low(self._scenario.names[row], here)

    def _set_off(self, row: int, here: Array, now: float) -> None:
        sortie = self._sorties[row]
        returns = self._scenario.base or not math.isnan(sortie.turned_with)
        if returns and not self._is_low(row, here):
            sortie.home, sortie.goal, sortie.nearby = Home.AWAY, sortie.pad[:2], Since()
            sortie.stranded = Since()
            sortie.sets_off = now + HANDOVER_SECONDS
            sortie.deadline = now + 2 * self._trips.home(here, sortie.pad).seconds + OVERDUE_SECONDS
        else:
            sortie.goal = here[:2].copy()

    def _go_on(self, row: int, here: Array, known: Conditions, now: float) -> None:
        sortie, away = self._sorties[row], math.dist(here[:2], self._sorties[row].goal)
        nearby = sortie.nearby.update(away < 3 * self._scenario.shape().spacing, now)
        lands_in_place = not self._scenario.base and self._scenario.vehicles.land_at != "home"
        # One that passes over its pad at speed has not arrived.
        rest = here + self._state.tracks._motion(now)[1][row] * self._scenario.vehicles.lags
        if max(away, math.dist(rest[:2], sortie.goal)) < OVERHEAD or nearby > NEARBY_SECONDS:
            sortie.home = Home.HERE
        elif now > sortie.deadline:
            self._land_here(row, "it could not get home in time")
        elif sortie.stranded.update(known.position is not Position.SOUND, now) > STRANDED_SECONDS:
            self._land_here(row, "its position is too much in doubt to fly home")
        elif known.told in LANDINGS and lands_in_place:
            sortie.home, sortie.goal = Home.HERE, here[:2].copy()

    def _land_here(self, row: int, why: str) -> None:
        here = self._state.tracks.positions[row]
        self._sorties[row].home, self._sorties[row].goal = Home.HERE, here[:2].copy()
        where = f"{here[0]:.0f} m east and {here[1]:.0f} m north of the origin"
        self._port.log_event("warning", f"{self._scenario.names[row]} lands at {where}: {why}")

    def _hear(self, gauge: Gauge, charge: float) -> None:
        gauge.hear(charge, self._port.now())

    def _on_order(self, order: Order) -> None:
        for row, sortie in self._sorties.items():
            if order.command is Command.TAKEOFF and order.row in (None, row):
                self._take_new_pack(sortie)

    def _assume_swap(self, row: int, now: float) -> None:
        """Count a pack that does not report as changed, if there has been the time for that."""
        sortie, base, here = self._sorties[row], self._scenario.base, self._state.tracks.positions
        if not (base and (gauge := sortie.gauge) and gauge.is_blind(now)):
            return
        if gauge.charge >= CHARGED or not gauge.has_flown:  # nobody has a cause to change it
            return
        if now - sortie.down.start > base.swap_time and self._at_the_base(row, here[row]):
            gauge.replace(1.0)

    def _take_new_pack(self, sortie: _Sortie) -> None:
        """End a return for the battery, if the pack has been changed. Nothing else ends it."""
        if sortie.gauge and sortie.gauge.charge > sortie.turned_with + NEW_PACK:
            sortie.turned_with = math.nan

    def _look(self) -> None:
        now, tracks, base = self._port.now(), self._state.tracks, self._scenario.base
        seconds, self._looked_at = now - self._looked_at, now
        (positions, velocities), told = tracks._motion(now), self._state.told
        readings = {}
        for row, sortie in self._sorties.items():
            if (gauge := sortie.gauge) is None or np.isnan(sortie.pad[0]):
                continue
            if sortie.home is not Home.DOWN:
                used = float(power(math.hypot(*velocities[row, :2]), velocities[row, 2]))
                if gauge.is_blind(now):
                    used = max(used, 1.0)  # nothing would show that wind has taken any saving
                elif self._is_low(row, positions[row]):
                    used = 0.0  # it may stand, and its pack would then seem a strong one
                gauge.fly(seconds * used)
                self._check(row, gauge, positions[row], now)
            elif base and not base.auto_launch:  # the operator, who is asked, vouches for the pack
                self._assume_swap(row, now)
            if told[row] in LANDINGS:  # so it cannot take off unasked
                self._take_new_pack(sortie)
            readings[row] = gauge.reading()
        if readings:
            self._publish(readings)
        self._save(now)

    def _check(self, row: int, gauge: Gauge, here: Array, now: float) -> None:
        """Turn a UAV home, or bring it down where it is, if its battery calls for that."""
        scenario, sortie, name = self._scenario, self._sorties[row], self._scenario.names[row]
        needs = partial(needed_charge, gauge.reading(), endurance=scenario.vehicles.endurance or 1)
        if (doubt := gauge.doubt(now) if now > CHARGE_LASTS else "") not in ("", sortie.doubt):
            self._port.log_event("warning", f"{name}: {doubt}")
        sortie.doubt = doubt
        if math.isnan(sortie.turned_with) and not self._is_landing(sortie):
            way_home = needs(self._trips.home(here, sortie.pad).energy)
            if gauge.charge <= turning_charge(scenario, way_home, gauge.drain):
                sortie.turned_with = gauge.charge
                words = f"{name} turns home by itself, with {gauge.charge:.0%} of its battery left"
                self._port.log_event("warning", words)
        sortie.turned_with = min(sortie.turned_with, gauge.charge)
        if sortie.home is Home.AWAY and (
            gauge.charge < needs(self._trips.landing(self._height(row, here)).energy) + LAST_CHARGE
        ):
            sortie.turned_with = gauge.charge
            self._land_here(row, "its battery would not last the way home")

    @staticmethod
    def _is_landing(sortie: _Sortie) -> bool:
        return not np.isnan(sortie.goal[0])

    def _save(self, now: float) -> None:
        rows = [
            [*x.pad, x.turned_with, x.home is Home.DOWN, *(x.gauge.saved(now) if x.gauge else ())]
            for x in self._sorties.values()
        ]
        self._port.save("sorties", {"rows": np.array(rows)})

    def _restore(self) -> None:
        if (saved := self._port.load("sorties")) is None:
            return
        for sortie, row in zip(self._sorties.values(), saved.arrays["rows"].tolist(), strict=True):
            sortie.turned_with, down, *numbers = row[3:]
            sortie.pad, sortie.home = np.array(row[:3]), Home.DOWN if down else Home.HERE
            if sortie.gauge:
                sortie.gauge.restore(numbers, self._port.now() - saved.age)
                sortie.gauge.fly(0.0 if down else saved.age)
