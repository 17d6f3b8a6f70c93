"""The air link node: one computer's bridge between its own topics and the radio."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from algconn_ros.airlink._commands import CommandSender
from algconn_ros.airlink._onboard_mode import OnboardMode
from algconn_ros.airlink.clearance import Clearance
from algconn_ros.airlink.frames import Drop
from algconn_ros.airlink.gains import GainCarrier
from algconn_ros.airlink.gossip import Kind
from algconn_ros.airlink.leadership import Leadership
from algconn_ros.airlink.neighbourhood import Neighbourhood
from algconn_ros.airlink.news import EventSender, VehicleCarrier, log_events
from algconn_ros.airlink.poses import PoseCarrier
from algconn_ros.airlink.status import Status
from algconn_ros.airlink.transceiver import FRAME_SECONDS, Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Conditions
from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.relief._messages import Charge
from algconn_ros.backbone.topics import Topic
from algconn_ros.formation.geometry import distances
from algconn_ros.graph.spectrum import Array
from algconn_ros.routing.hosts import Host
from algconn_ros.routing.topics import MESH, Gateway, MeshState, gateway_topic
from algconn_ros.words import listed

TICK = FRAME_SECONDS / 2
"""Frames are read twice in each period, and news goes out at the next tick."""
STATUS_SECONDS = (0.4, 0.5)
"""A status follows the last after this long: the first if the radio has a new report."""
FEW_NEIGHBOURS = 4
"""With more, only a change of a planned link is news. The others wait for the next status."""
OLDEST = {
    Kind.POSE: 0.38,
    Kind.STATUS: 0.8,
    Kind.PLAN: 1.8,
    Kind.FORMATION: 0.8,
    Kind.ESTIMATES: 3.8,
    Kind.VEHICLE: 1.8,
    Kind.EVENTS: 0.8,
    Kind.SILENT: 1.8,
}
"""Seconds between the copies that are passed on over a clean link; well within each timeout."""
OLDEST_TEAM_POSE, OLDEST_NEAR_POSE = 0.8, 0.08
NEAR_SECONDS = 2.0
"""Two UAVs that could come too close in this time get every pose of each other, by any way."""
WARN_SECONDS = 10.0
"""Trouble is told of once it has lasted this long, and dropped frames at most this often."""
HOLD_WARNING_SECONDS = 5.0
"""A shorter wait for clearance is no news: computers never start at the same moment."""
_AGENT_SILENCE = 1.5
"""The agent reports once a second. After this long (s), what its UAV does is not known."""
_SUSPICIOUS = (Drop.UNSIGNED, Drop.ALTERED, Drop.REPLAYED, Drop.FOREIGN, Drop.MALFORMED)


class AirLinkLogic(NodeLogic):
    """Runs on every UAV, with every team and on the ground station.

    `wanted` says whether a topic has a subscriber on this computer, which spares the processor.
    """

    def __init__(
        self, port: Port, host: Host, air: Transceiver, wanted: Callable[[Topic], bool]
    ) -> None:
        super().__init__(port)
        self.host, self.air, self.around = host, air, Neighbourhood(air)
        self.poses, self.gains = PoseCarrier(port, air, wanted), GainCarrier(port, air, wanted)
        self.leadership = Leadership(port, air, self.around) if host.kind != "team" else None
        self.obstacle = ""
        self._vehicles: VehicleCarrier | None = None
        if self.leadership and self.scenario.vehicles.has_autopilot:
            self._vehicles = VehicleCarrier(port, air)
        self._formation = port.publisher(topics.FORMATION)
        if host.kind == "uav":
            self._clearance, self._events = Clearance(port), EventSender(port, air)
            self.obedience = OnboardMode(port, air, self._clearance)
            self._mesh = port.publisher(MESH)
            port.subscribe(topics._BEHAVIOURS, self._on_agent)
            port.subscribe(topics._CHARGES, lambda own: setattr(self, "_charge", own.get(air.own)))
        else:
            self._gateway = port.publisher(gateway_topic(host))
        if host.kind == "ground":
            self._sender = CommandSender(port, air)
            self._charges = port.publisher(topics._CHARGES)
            log_events(port, air)
        # A UAV needs the others' reports only to know who has left for its battery, or is parked.
        self._tells_of_agents = host.kind == "ground" or self.scenario._returns_home
        self._behaviours = port.publisher(topics._BEHAVIOURS)
        self._charge: Charge | None = None
        self._sent_formation: Reference | None = None
        self._change_key: object = None
        self._mesh_change_key: object = None
        self._chosen: int | None = None
        self._agents_report: tuple[Conditions | None, float] = None, 0.0
        self._strangers_told: set[str] = set()
        self._status_at = self._frame_due = self._mesh_at = self._heard_anybody = 0.0
        self._was_alone, self._drops_told, self._warn_at = False, 0, math.inf
        self._set_needs()
        port.repeat(TICK, self._tick, wall=True)
        port.repeat(WARN_SECONDS, self._warn, wall=True)
        port.repeat(1.0, self._warn_of_strangers, wall=True)

    def diagnostics(self) -> list[Diagnostic]:
        heard = int(np.count_nonzero(self.around.both_ways()))
        source = self.gains.source
        trouble = self.air.medium.trouble or (source.trouble if source else "")
        trouble = trouble or listed(self.air._strangers_in_words(), "; ")
        level = Level.ERROR if trouble else Level.OK if heard and not self.obstacle else Level.WARN
        words = trouble or self.obstacle or f"{heard} hosts in range"
        values: dict[str, object] = {str(why): count for why, count in self.air.dropped.items()}
        leader = self.leadership.election.leader if self.leadership else None
        values["planner"] = "" if leader is None else self.air.roster.names[leader]
        values |= {"uavs_reached": self.around.uavs_reached, "bytes_sent": self.air.bytes_sent}
        return [Diagnostic("air link", level, words, values)]

    def close(self) -> None:
        self.air.medium.close()
        if self.gains.source:
            self.gains.source.close()

    def _tick(self) -> None:
        now, air = self.port.now(), self.air
        air.receive(now)
        shares = air.shares(now)
        renewed = self.around.update(shares, now)
        self._heard_anybody = now if shares.any() else self._heard_anybody
        self.poses.publish(now)
        for host in renewed:
            self.gains.publish(host, self.around.statuses[host].levels_db)
        if self.leadership:
            self.leadership.update(self.poses.positions[air.roster.uavs : -1, :2], now)
        if self._vehicles:
            self._vehicles.update(now)
        has_news = self._put_status(shares, now)
        on_time = now >= self._frame_due - TICK / 2
        if renewed and self._tells_of_agents:
            self._tell_of_agents(sorted(renewed))
        if self.host.kind == "uav":
            self._tell_router(now)
            self._fly(now, on_time)
        elif self.host.kind == "ground":
            self._sender.update(now)
            if on_time and self.leadership:
                self._show(self.leadership.formation(now))
        if on_time:
            self._frame_due = max(self._frame_due + FRAME_SECONDS, now + TICK)
            self._set_near()
        if on_time or has_news:
            self.poses.put()
            air.send(now)

    def _tell_of_agents(self, hosts: list[int]) -> None:
        """Publish what the agents on these hosts have reported."""
        statuses = {row: self.around.statuses[row] for row in hosts if row < self.air.roster.uavs}
        if reports := {row: each.conditions for row, each in statuses.items() if each.conditions}:
            self._behaviours(reports)
        charges = {row: each.charge for row, each in statuses.items() if each.charge}
        if charges and self.host.kind == "ground":
            self._charges(charges)

    def _put_status(self, shares: Array, now: float) -> bool:
        """Make a status if one is due, and say whether it holds news."""
        own, uavs, leadership = self.air.own, self.air.roster.uavs, self.leadership
        if self.host.kind != "uav":
            apart = np.linalg.norm(self.poses.positions[:uavs] - self.poses.positions[own], axis=1)
            self._chosen = self.around.best_gateway(np.nan_to_num(apart, nan=1e7), self._chosen)
        both_ways, down = self.around.both_ways(), self.gains.is_down()
        claim, able = (leadership.claim, leadership.able) if leadership else (0, False)
        links = np.array([shares[:uavs] > 0, both_ways[:uavs] > 0, np.zeros(uavs, dtype=bool)])
        links[2] = False if down is None else down
        # In a large swarm some link is always coming or going, and most carry no traffic.
        plan = leadership.plan if leadership and own < uavs else None
        if plan and own in plan.members and links[1].sum() > FEW_NEIGHBOURS:
            links &= plan.weights[own] > 0
        change_key = links.tobytes(), (both_ways[uavs:] > 0).tobytes(), bool(claim), self._chosen
        is_news, self._change_key = change_key != self._change_key, change_key
        if (
            not is_news
            and now - self._status_at < STATUS_SECONDS[not self.gains.has_news] - TICK / 2
        ):
            return False
        status = Status(
            shares=shares,
            levels_db=self.gains.own_levels(both_ways, now),
            claim=claim,
            able=able,
            part_size=self.around.uavs_reached,
            gateway=self._chosen,
            conditions=(conditions := self._conditions(now)),
            charge=self._charge if conditions else None,
        )
        self._status_at = now
        self.around.note(own, status, now)
        self.air.gossip.put(Kind.STATUS, own, status.pack(), now, news=is_news)
        self.gains.publish(own, status.levels_db)
        if self.host.kind != "uav":
            name = "" if self._chosen is None else self.scenario.names[self._chosen]
            self._gateway(Gateway(name))
        return is_news

    def _on_agent(self, conditions: Mapping[int, Conditions]) -> None:
        if self.air.own in conditions:
            self._agents_report = conditions[self.air.own], self.port.now()

    def _conditions(self, now: float) -> Conditions | None:
        """Return the agent's conditions with ours. It has been told only what those lead to."""
        agents, heard = self._agents_report
        if agents is None or now - heard > _AGENT_SILENCE:
            return None
        ours = self.obedience.conditions
        return agents._replace(told=ours.told, ground=ours.ground, others=ours.others)

    def _tell_router(self, now: float) -> None:
        links, names = self.around.links.matrix(now), self.air.roster.names
        gateways = {names[host]: names[row] for host, row in self.around.gateways().items()}
        change_key = links.tobytes(), gateways
        if change_key != self._mesh_change_key or now - self._mesh_at >= 1.0:
            self._mesh_change_key, self._mesh_at = change_key, now
            self._mesh(MeshState(links, gateways))

    def _fly(self, now: float, on_time: bool) -> None:
        """Publish the mode and the formation that this UAV's agent is to follow."""
        assert self.leadership
        uavs, part = self.air.roster.uavs, self.around.part
        located, flying = ~np.isnan(self.poses.positions[:uavs, 0]), np.ones(uavs, dtype=bool)
        if self._vehicles:
            flying = np.array([state.airborne or state._unknown for state in self._vehicles.states])
        obstacle = self._clearance.obstacle(located | self.leadership.placed, part, flying)
        if obstacle != self.obstacle or not self.leadership.plan:
            self.obstacle, self._warn_at = obstacle, now + HOLD_WARNING_SECONDS
        if obstacle and now >= self._warn_at and part.argmax() == self.air.own:  # one for all
            self._warn_at = math.inf
            cure = "`algconn trust` says that the way is clear"
            self.port.log_event("warning", f"holding: {obstacle}. {cure}")
        here = self.poses.positions[self.air.own] if located[self.air.own] else None
        blind = bool(self._clearance.unheard(part).any())
        self.obedience.update(here, now, cleared=not obstacle, blind=blind)
        self._events.update(now, ground_reached=bool(part[self.air.roster.ground]))
        if on_time and self.obedience.homing and here is not None:
            self._show(self.obedience.homing.reference(here, now))
        elif on_time:
            self._show(self.leadership.formation(now))

    def _show(self, reference: Reference | None) -> None:
        if reference and not (self._sent_formation and reference.same_as(self._sent_formation)):
            self._sent_formation = reference
            self._formation(reference)

    def _set_needs(self) -> None:
        """Say which records this host sends to whom. Teams need none, and pass none on."""
        roster, oldest, own = self.air.roster, self.air.gossip.oldest, self.air.own
        origins = [own] if self.host.kind == "team" else slice(None)
        for kind, seconds in OLDEST.items():
            oldest[kind, origins] = seconds
        oldest[Kind.COMMAND, own] = OLDEST[Kind.STATUS]  # each UAV repeats it in its own words
        oldest[Kind.POSE, roster.uavs :] *= OLDEST_TEAM_POSE / OLDEST[Kind.POSE]
        oldest[..., roster.uavs : roster.ground] = np.inf

    def _set_near(self) -> None:
        if self.host.kind != "team":
            uavs, vehicles = self.air.roster.uavs, self.scenario.vehicles
            reach = self.scenario.formation.safe_distance + 2 * vehicles.max_speed * NEAR_SECONDS
            near = distances(self.poses.positions[:uavs]) < reach
            oldest = np.where(near, OLDEST_NEAR_POSE, OLDEST[Kind.POSE])
            self.air.gossip.oldest[Kind.POSE, :uavs, :uavs] = oldest

    def _warn_of_strangers(self) -> None:
        """Name each computer that is not like ours."""
        words = self.air._strangers_in_words()
        for line in words:
            if line not in self._strangers_told:
                self.port.log_event("warning", line)
        self._strangers_told = set(words)

    def _warn(self) -> None:
        """Tell of a radio that hears nobody, and of frames that were dropped."""
        air, name = self.air, self.air.roster.names[self.air.own]
        alone = self.port.now() - self._heard_anybody >= WARN_SECONDS - TICK
        if alone and not self._was_alone:
            why = air.medium.trouble or "check the radios, the scenario and the key"
            self.port.log_event("warning", f"{name} hears nobody on the air link: {why}")
        dropped = {why: air.dropped[why] for why in _SUSPICIOUS if air.dropped[why]}
        # A steady stream of them is told of whenever its count has doubled.
        if sum(dropped.values()) > 2 * self._drops_told:
            self._drops_told = sum(dropped.values())
            counts = ", ".join(f"{count} {why}" for why, count in dropped.items())
            self.port.log_event("warning", f"{name} has dropped frames: {counts}")
        self._was_alone = alone
