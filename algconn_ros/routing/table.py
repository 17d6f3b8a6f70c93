"""The routes that one host should have now. Time is an argument, and the kernel is elsewhere."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.errors import InputError
from algconn_ros.formation.parts import part_labels
from algconn_ros.routing.hosts import GROUND, Host, mesh_hosts
from algconn_ros.routing.link_state import LinkState
from algconn_ros.routing.paths import Paths
from algconn_ros.scenario.model import Scenario

SILENCE = 5.0
"""Seconds without a beacon, or a gateway's word, after which the way to its sender is in doubt."""
REPAIR_TIME = 0.5
"""Seconds in which a new plan should replace an alternate. One that lasts is checked for loops."""
LOOP_SECONDS = 3.0
"""A route that was found to loop is tried again after this: the others may have caught up."""
GROUND_ROW = -1
"""Stands for the ground station among the teams' rows."""


class Kind(StrEnum):
    """Where a route comes from."""

    PLANNED = "planned"
    ALTERNATE = "alternate"
    """Along planned links, round one that is down."""
    FALLBACK = "fallback"
    """Over links outside the plan, or straight to a team's UAV. A daemon's route wins over it."""


@dataclass(frozen=True)
class Route:
    """Packets for `destination` go to `next_hop`, which may be the destination itself."""

    destination: Host
    next_hop: Host
    kind: Kind = Kind.PLANNED


class UavTable:
    """A UAV's routes: along the plan less the links that are known to be down.

    Where that leaves no path, other links that are known to work fill in. So a UAV that is in no
    plan yet, or has none, still reaches the planner.
    """

    def __init__(self, scenario: Scenario, own: Host) -> None:
        self.plan: Plan | None = None
        self.down: frozenset[int] = frozenset()
        self.tables_wanted: set[Host] = set()
        """The UAVs whose published tables would show whether an alternate loops."""
        self._scenario, self._own, self._hosts = scenario, own, mesh_hosts(scenario)
        self._uavs = {host.row: host for host in self._hosts if host.kind == "uav"}
        self.serving: dict[int, int] = {}
        self._states = np.zeros((len(scenario.uavs),) * 2, dtype=np.uint8)
        self._choices: dict[int, list[tuple[int, Kind]]] = {}
        self._topology_revision = -1
        self._beacon_heard = math.inf
        self._changed = 0.0
        self._tables: dict[Host, tuple[int, Mapping[str, str]]] = {}
        self._looping: dict[tuple[Host, int], float] = {}

    def hear_topology(self, plan: Plan, now: float) -> None:
        """Take the planner's own message, unless a beacon has just brought a later one."""
        self._topology_revision = plan.revision
        overtaken = self.plan is not None and self.plan.revision > plan.revision
        if not (overtaken and 0 <= now - self._beacon_heard < SILENCE):
            self._adopt(plan, now)

    def hear_beacon(self, plan: Plan, serving: Mapping[int, int], now: float) -> None:
        """Take a repeat of the plan, with the UAV of each team, by rows."""
        self.serving, self._beacon_heard = dict(serving), now
        # Only a beacon that crossed a new topology on its way is older than it. After a while, an
        # older one means that the ground has started afresh.
        if plan.revision >= self._topology_revision or now - self._changed > REPAIR_TIME:
            self._adopt(plan, now)

    def hear_down(self, down: frozenset[int], now: float) -> bool:
        """Take the rows that the own radio cannot reach, and say whether that is news."""
        if down == self.down:
            return False
        self.down = down
        self._choose(now)
        return True

    def hear_links(self, states: np.ndarray, now: float) -> None:
        """Take the `LinkState` of every pair of UAVs."""
        if not np.array_equal(states, self._states):
            self._states = states
            self._choose(now)

    def serves(self, host: Host) -> bool:
        """Say whether this UAV is the gateway of a team or of the ground station."""
        return self._last_uav(host) == self._own.row

    def hear_table(self, uav: Host, revision: int, next_hops: Mapping[str, str]) -> None:
        """Take another router's next hop for each destination, both as addresses."""
        self._tables[uav] = revision, next_hops

    def routes(self, now: float) -> list[Route]:
        """Return the routes, in the scenario's order."""
        routes = (self._route(host, now) for host in self._hosts if host != self._own)
        return [route for route in routes if route]

    def _adopt(self, plan: Plan, now: float) -> None:
        before, self.plan = self.plan, plan
        if before and before.revision == plan.revision and (before.weights == plan.weights).all():
            return
        self._choose(now)

    def _choose(self, now: float) -> None:
        """Work out the next hops to every UAV, best first."""
        own, down = self._own.row, list(self.down)
        addressed = np.array([bool(uav.address) for uav in self._scenario.uavs])
        usable = np.outer(addressed, addressed)
        planned = usable * (self.plan.weights if self.plan else 0.0)
        usable &= self._states != LinkState.DOWN
        usable[own, down] = usable[down, own] = False
        alive = planned * usable
        spare = usable & (self._states == LinkState.UP) & (planned == 0)
        # One link outside the plan costs more than any path within it.
        weak = alive[alive > 0].min(initial=1.0) / len(alive)
        paths, by_plan, parts = Paths(alive + weak * spare), Paths(planned), part_labels(alive > 0)
        for row in self._uavs:
            hops, first = paths.next_hops(own, row), by_plan.next_hops(own, row)[:1]
            self._choices[row] = [(hop, Kind.FALLBACK) for hop in hops[:1]]
            if parts[row] == parts[own]:
                self._choices[row] = [
                    (hop, Kind.PLANNED if [hop] == first == hops[:1] else Kind.ALTERNATE)
                    for hop in hops
                    if alive[own, hop]
                ]
        self._changed = now
        self._looping.clear()

    def _route(self, host: Host, now: float) -> Route | None:
        target = self._last_uav(host)
        if target is None or target not in self._uavs:
            return None
        if target == self._own.row:
            return Route(host, host)
        # A plan that nobody confirms must not keep the next one from arriving.
        unconfirmed = now - self._beacon_heard > SILENCE and not self._states.any()
        in_doubt = host.kind == "ground" and unconfirmed
        for hop, kind in [] if in_doubt else self._choices.get(target, []):
            if kind is Kind.PLANNED or not self._loops(host, hop, now):
                return Route(host, self._uavs[hop], kind)
        if host.kind != "uav" and target not in self.down:
            return Route(host, self._uavs[target], Kind.FALLBACK)
        return None

    def _last_uav(self, host: Host) -> int | None:
        """Return the row of the UAV at which the backbone ends for packets to `host`."""
        if host.kind != "ground":
            return host.row if host.kind == "uav" else self.serving.get(host.row)
        name = self._scenario.routing.fixed_gateway
        return self._scenario.row(name) if name else self.serving.get(GROUND_ROW)

    def _loops(self, destination: Host, hop: int, now: float) -> bool:
        """Say whether packets sent to this alternate were found to come back.

        Routers that have not heard each other's reports can choose each other.
        """
        if now - self._looping.get((destination, hop), now) > LOOP_SECONDS:
            del self._looping[destination, hop]
        if self.plan and now - self._changed >= REPAIR_TIME:
            by_address = {uav.address: uav for uav in self._uavs.values()}
            uav: Host | None = self._uavs[hop]
            for _ in self._uavs:
                if uav == self._own:
                    self._looping.setdefault((destination, hop), now)
                if uav is None or uav in (self._own, destination):
                    break
                self.tables_wanted.add(uav)
                revision, next_hops = self._tables.get(uav, (-1, {}))
                current = next_hops if revision == self.plan.revision else {}
                uav = by_address.get(current.get(destination.address, ""))
        return (destination, hop) in self._looping


class GroundTable:
    """The routes of a team or the ground station: everything goes to one UAV, its gateway."""

    def __init__(self, scenario: Scenario, own: Host) -> None:
        self._others = [host for host in mesh_hosts(scenario) if host != own]
        self._uavs = {host.name: host for host in self._others if host.kind == "uav"}
        self._gateway: Host | None = None
        self._heard, self._stamp = -math.inf, -math.inf
        if own.kind == "ground" and (name := scenario.routing.fixed_gateway):
            self._gateway, self._heard = self._uavs[name], math.inf

    def hear_gateway(self, name: str, stamp: float, now: float) -> None:
        """Take a UAV's word that it serves this team, by a decision at `stamp`; "" for none."""
        if name and name not in self._uavs:
            raise InputError(f"{name!r:.70} is no UAV with an address")
        if stamp >= self._stamp or now - self._heard > SILENCE:
            self._gateway, self._heard, self._stamp = self._uavs.get(name), now, stamp

    def routes(self, now: float) -> list[Route]:
        """Return the routes. Without a gateway there are none, so that the next can be heard."""
        if self._gateway is None or now - self._heard > SILENCE:
            return []
        return [Route(host, self._gateway) for host in self._others]


def serving_rows(scenario: Scenario, teams: Sequence[str], uavs: Sequence[str]) -> dict[int, int]:
    """Return the row of each served team's UAV, by the team's row, or raise `InputError`."""
    rows = {team.name: row for row, team in enumerate(scenario.clusters)}
    if scenario.routing.ground or GROUND not in rows:
        rows[GROUND] = GROUND_ROW
    if len(teams) != len(uavs) or not set(teams) <= set(rows):
        raise InputError("the teams are not the scenario's, each with one UAV")
    return {rows[team]: scenario.row(uav) for team, uav in zip(teams, uavs, strict=True) if uav}
