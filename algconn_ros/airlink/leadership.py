"""Decides which computer plans, and carries its plan and its formation to the others."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from algconn_ros.airlink import values
from algconn_ros.airlink.election import CLAIM_TIMEOUT, GROUND_STRENGTH, LISTEN_SECONDS, Election
from algconn_ros.airlink.gossip import Kind, Record
from algconn_ros.airlink.neighbourhood import Neighbourhood
from algconn_ros.airlink.packing import Reader
from algconn_ros.airlink.schedule import HORIZON, advanced, has_drifted
from algconn_ros.airlink.topics import LEAD, PULSE, Lead, own
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.reference import COAST, Reference
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.sections import Network

PULSE_TIMEOUT = 8.0
"""This computer's planner is gone after this many silent seconds. A restart is quicker."""
INHERIT_TIMEOUT = 5.0
"""The ground station waits this long at most for an acting planner's plan and formation."""
OUT_OF_TOUCH = CLAIM_TIMEOUT - 1.0
"""A ground station that hears no UAV for this long stands by, before a UAV takes over."""
SIZE_SECONDS = 5.0
"""A claim is as strong as the part was at its smallest in this time. So when two parts meet, the
planner of the larger remains, and its formation with it."""
KEYFRAME_GAP = 0.15
"""The least seconds between records of the formation."""
ESTIMATES_SECONDS = 3.0
"""Between records of the estimates. They are large, change slowly, and steer no follower."""
_TOPICS = {
    Kind.PLAN: topics.TOPOLOGY,
    Kind.FORMATION: topics.FORMATION,
    Kind.ESTIMATES: topics.ESTIMATES,
    Kind.SILENT: topics.SILENT,
}


class Leadership:
    """The planner and placement of every computer work on request; see deputy.py.

    Attributes:
        claim: The strength of this host's claim to plan; 0 if it does not.
        able: Whether it could.
        plan: The plan in force.
        placed: The silent UAVs whose last place the leader has told.
    """

    def __init__(self, port: Port, air: Transceiver, around: Neighbourhood) -> None:
        self.claim, self.able = 0, False
        self.plan: Plan | None = None
        self.placed = np.zeros(air.roster.uavs, dtype=bool)
        self.election = Election(air.own)
        self._port, self._air, self._around = port, air, around
        self._on_ground = air.own == air.roster.ground
        self._active = self._on_ground  # a flight starts with the ground's planner
        self._limits: Network | None = None
        self._unreached: tuple[int, ...] = ()
        self._pulse = self._contact_until = -math.inf
        self._contact_since = math.inf
        self._sizes: deque[tuple[float, int]] = deque()
        self._own: dict[Kind, Any] = {}
        self._sent_at = dict.fromkeys(_TOPICS, -math.inf)
        self._heard: dict[tuple[Kind, int], tuple[Record, Any]] = {}
        self._published: dict[Kind, bytes] = {}
        self._schedule: tuple[Reference, float, float] | None = None  # made when, and its horizon
        self._keyframe: Reference | None = None
        self._lead = port.publisher(LEAD)
        self._publishers: dict[Kind, Callable[[Any], None]] = {
            kind: port.publisher(topic) for kind, topic in _TOPICS.items() if kind != Kind.FORMATION
        }
        uavs = air.roster.uavs
        air.on(Kind.PLAN, self._read_plan, self._on_record)
        air.on(Kind.FORMATION, partial(values.read_reference, uavs=uavs), self._on_record)
        air.on(Kind.ESTIMATES, partial(values.read_estimates, uavs=uavs), self._on_record)
        air.on(Kind.SILENT, partial(values.read_batch, uavs=uavs), self._on_record)
        for kind, topic in _TOPICS.items():
            port.subscribe(own(topic), partial(self._on_own, kind))
        port.subscribe(PULSE, self._on_pulse)
        self._lead(Lead(self._active))
        if saved := port.load("plan"):  # without one, this UAV could not take over
            self.plan, self._limits = self._read_plan(Reader(saved.arrays["record"].tobytes()))
            self._publishers[Kind.PLAN](self.plan)

    def formation(self, now: float) -> Reference | None:
        """Return where the UAVs belong now."""
        if self._schedule is None:
            return None
        reference, made, horizon = self._schedule
        return advanced(reference, now - made, horizon)

    def update(self, teams: Array, now: float) -> None:
        """Hold the election, and send what is due if this host leads. `teams` is where they are."""
        others = self._around.others(now)
        claims = {host: status.claim for host, status in others.items() if status.claim}
        before, strength = self.election.leader, self._strength(claims, now)
        self.election.update(strength, claims, [h for h, each in others.items() if each.able], now)
        leader, leading = self.election.leader, self.election.leading
        self.able, self.claim = bool(strength) and not self._on_ground, strength * leading
        # Before the first plan, the ground's planner works while the ground is still listening.
        starting = self._on_ground and self._active and not claims and self.plan is None
        unreached = tuple(np.flatnonzero(~self._around.part[: self._air.roster.uavs]).tolist())
        new_term = (leading or starting) != self._active
        if new_term:
            self._active, self._own = not self._active, {}
        if new_term or (leading and unreached != self._unreached):
            self._unreached = unreached
            self._lead(Lead(self._active, self._limits, teams.copy(), unreached))
        if leader != before:
            self._follow(leader, now)
        if leading:
            self._send_due(now)

    def _strength(self, claims: dict[int, int], now: float) -> int:
        """Return the strength of the claim that this host could make now."""
        reached, scenario = self._around.uavs_reached, self._port.scenario
        while self._sizes and (self._sizes[-1][1] >= reached):
            self._sizes.pop()
        self._sizes.append((now, reached))
        while now - self._sizes[0][0] > SIZE_SECONDS:
            self._sizes.popleft()
        size = self._sizes[0][1]
        if now - self._pulse > PULSE_TIMEOUT:
            return 0
        if self._on_ground:
            return GROUND_STRENGTH * self._ground_may_lead(claims, size, now)
        # A UAV on its own has no links to plan, but a relay can still follow its teams.
        alone = reached == 1 < len(scenario.uavs)
        useful = not alone or (scenario.placement_mode.joins_teams and self._around.part.sum() > 1)
        return size if self.plan and useful else 0

    def _ground_may_lead(self, claims: dict[int, int], size: int, now: float) -> bool:
        if self._around.uavs_reached:
            self._contact_since, self._contact_until = min(self._contact_since, now), now
        # A larger part that comes back has flown on under its own planner: carry on from that.
        outgrown = self.election.leading and max(claims.values(), default=0) > max(size, 1)
        if now - self._contact_until > OUT_OF_TOUCH or outgrown:
            self._contact_since = math.inf
        if self.election.leading:
            return self._contact_since <= now
        self._sizes.clear()
        informed = not claims or {Kind.PLAN, Kind.FORMATION} <= self._published.keys()
        return now - self._contact_since >= (LISTEN_SECONDS if informed else INHERIT_TIMEOUT)

    def _follow(self, leader: int | None, now: float) -> None:
        """Take up what the new leader has said so far."""
        self._published.pop(Kind.FORMATION, None)
        if leader == self._air.own:
            self._sent_at, self._keyframe = dict.fromkeys(_TOPICS, -math.inf), None
            for kind, value in self._own.items():
                self._on_own(kind, value)
            if not self._on_ground:
                name = self._air.roster.names[leader]
                self._port.log_event("warning", f"the ground's planner is not heard: {name} plans")
            elif self.plan and Kind.PLAN not in self._own:
                self._port.log_event("info", "the ground station plans again")
        for (_, origin), (record, value) in list(self._heard.items()):
            if origin == leader and now - record.born < HORIZON:
                self._on_record(record, value)

    def _on_pulse(self, pulse: Lead) -> None:
        self._pulse = self._port.now()
        if self._on_ground:
            self._limits = pulse.limits

    def _on_own(self, kind: Kind, value: Any) -> None:
        if not self._active:
            return
        self._own[kind] = value
        if self.election.leading:
            self._publish(kind, value, self._port.now(), COAST)
            self._published.pop(kind, None)
            if kind is Kind.PLAN:
                self._put(kind, self._port.now(), news=True)

    def _on_record(self, record: Record, value: Any) -> None:
        self._heard[record.kind, record.origin] = record, value
        if record.origin != self.election.leader:
            return
        if record.kind is Kind.PLAN:
            value, limits = value
            self._limits = self._limits if self._on_ground else limits
        if record.kind is Kind.FORMATION or self._published.get(record.kind) != record.data:
            self._published[record.kind] = record.data
            self._publish(record.kind, value, record.born, HORIZON)

    def _publish(self, kind: Kind, value: Any, made: float, horizon: float) -> None:
        if kind is Kind.FORMATION:
            self._schedule = value, made, horizon
            return
        self._publishers[kind](value)
        if kind is Kind.PLAN:
            self.plan = value
            if not self._on_ground:
                self._port.save("plan", {"record": np.frombuffer(self._pack_plan(value), np.uint8)})
        elif kind is Kind.SILENT:
            self.placed[value.rows] = True

    def _send_due(self, now: float) -> None:
        waited = now - self._sent_at[Kind.FORMATION]
        real = self.formation(now) if waited >= KEYFRAME_GAP else None
        expected = self._keyframe and real and advanced(self._keyframe, waited)
        if real and expected and has_drifted(expected, real, self._port.scenario):
            self._put(Kind.FORMATION, now, news=True)
        for kind in self._own:
            period = ESTIMATES_SECONDS if kind is Kind.ESTIMATES else topics.TOPOLOGY.radio_period
            if now - self._sent_at[kind] >= period:
                self._put(kind, now)

    def _put(self, kind: Kind, now: float, *, news: bool = False) -> None:
        value = self._own[kind]
        if kind is Kind.PLAN:
            data = self._pack_plan(value)
        elif kind is Kind.FORMATION:
            self._keyframe = self.formation(now)
            data = values.pack_fields(self._keyframe)
        else:
            data = (values.pack_estimates if kind is Kind.ESTIMATES else values.pack_batch)(value)
        self._sent_at[kind] = now
        self._air.gossip.put(kind, self._air.own, data, now, news=news)

    def _pack_plan(self, plan: Plan) -> bytes:
        changed = self._limits.model_dump_json(exclude_defaults=True) if self._limits else ""
        return values.pack_fields(plan) + changed.encode()

    def _read_plan(self, reader: Reader) -> tuple[Plan, Network | None]:
        plan = values.read_plan(reader, self._air.roster.uavs)
        try:
            limits = Network.model_validate_json(reader.rest()) if reader else None
        except ValidationError:
            raise InputError("the limits are out of range") from None
        if limits and not {name for pair in limits.fixed for name in pair} <= {
            *self._port.scenario.names
        }:
            raise InputError("a fixed link names no UAV of this scenario")
        return plan, limits
