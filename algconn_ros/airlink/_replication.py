"""Carries the leader's plan, formation and estimates to the other computers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from algconn_ros.airlink import values
from algconn_ros.airlink._keyframes import KeyFrames
from algconn_ros.airlink.election import Election
from algconn_ros.airlink.gossip import Kind, Record
from algconn_ros.airlink.packing import Reader
from algconn_ros.airlink.schedule import HORIZON
from algconn_ros.airlink.topics import own
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.reference import COAST
from algconn_ros.errors import InputError
from algconn_ros.scenario.sections import Network

ESTIMATES_SECONDS = 3.0
"""Between records of the estimates. They are large, change slowly, and steer no follower."""
_TOPICS = {
    Kind.PLAN: topics.TOPOLOGY,
    Kind.FORMATION: topics.FORMATION,
    Kind.ESTIMATES: topics.ESTIMATES,
    Kind.SILENT: topics.SILENT,
}


class Replication:
    """Publishes what the elected leader says, and sends what this computer says while it leads.

    Attributes:
        active: Whether this computer's planner and placement are at work.
        plan: The plan in force, and `limits` those that were changed in flight.
        placed: The silent UAVs whose last place the leader has told.
    """

    def __init__(self, port: Port, air: Transceiver, election: Election) -> None:
        self._port, self._air, self._election = port, air, election
        self._on_ground = air.own == air.roster.ground
        self.active = self._on_ground  # a flight starts with the ground's planner
        self.plan: Plan | None = None
        self.limits: Network | None = None
        self.placed = np.zeros(air.roster.uavs, dtype=bool)
        self.keyframes = KeyFrames(port.scenario)
        self._own: dict[Kind, Any] = {}
        self._sent_at = dict.fromkeys(_TOPICS, -math.inf)
        self._heard: dict[tuple[Kind, int], tuple[Record, Any]] = {}
        self._published: dict[Kind, bytes] = {}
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

    @property
    def informed(self) -> bool:
        """Whether the leader's plan and formation have both arrived."""
        return {Kind.PLAN, Kind.FORMATION} <= self._published.keys()

    @property
    def has_planned(self) -> bool:
        """Whether this computer has made a plan in this term."""
        return Kind.PLAN in self._own

    def restore(self) -> None:
        """Publish the plan from before a restart. Without one, this UAV could not take over."""
        if saved := self._port.load("plan"):
            self.plan, self.limits = self._read_plan(Reader(saved.arrays["record"].tobytes()))
            self._publishers[Kind.PLAN](self.plan)

    def change_term(self, *, active: bool) -> None:
        """Forget what this computer's planner and placement have said so far."""
        self.active, self._own = active, {}

    def follow_new_leader(self, now: float) -> None:
        """Take up what the new leader has said so far."""
        self._published.pop(Kind.FORMATION, None)
        if self._election.leading:
            self._sent_at = dict.fromkeys(_TOPICS, -math.inf)
            self.keyframes.forget_sent()
            for kind, value in self._own.items():
                self._on_own(kind, value)
        for (_, origin), (record, value) in list(self._heard.items()):
            if origin == self._election.leader and now - record.born < HORIZON:
                self._on_record(record, value)

    def send_due(self, now: float) -> None:
        """As the leader, send what has changed or has not been repeated for a while."""
        if self.keyframes.due(now):
            self._put(Kind.FORMATION, now, news=True)
        for kind in self._own:
            period = ESTIMATES_SECONDS if kind is Kind.ESTIMATES else topics.TOPOLOGY.radio_period
            if now - self._sent_at[kind] >= period:
                self._put(kind, now)

    def _on_own(self, kind: Kind, value: Any) -> None:
        if not self.active:
            return
        self._own[kind] = value
        if self._election.leading:
            self._publish(kind, value, self._port.now(), COAST)
            self._published.pop(kind, None)
            if kind is Kind.PLAN:
                self._put(kind, self._port.now(), news=True)

    def _on_record(self, record: Record, value: Any) -> None:
        self._heard[record.kind, record.origin] = record, value
        if record.origin != self._election.leader:
            return
        if record.kind is Kind.PLAN:
            value, limits = value
            self.limits = self.limits if self._on_ground else limits
        if record.kind is Kind.FORMATION or self._published.get(record.kind) != record.data:
            self._published[record.kind] = record.data
            self._publish(record.kind, value, record.born, HORIZON)

    def _publish(self, kind: Kind, value: Any, made: float, horizon: float) -> None:
        if kind is Kind.FORMATION:
            self.keyframes.take(value, made, horizon)
            return
        self._publishers[kind](value)
        if kind is Kind.PLAN:
            self.plan = value
            if not self._on_ground:
                self._port.save("plan", {"record": np.frombuffer(self._pack_plan(value), np.uint8)})
        elif kind is Kind.SILENT:
            self.placed[value.rows] = True

    def _put(self, kind: Kind, now: float, *, news: bool = False) -> None:
        value = self._own[kind]
        if kind is Kind.PLAN:
            data = self._pack_plan(value)
        elif kind is Kind.FORMATION:
            data = values.pack_fields(self.keyframes.make(now))
        else:
            data = (values.pack_estimates if kind is Kind.ESTIMATES else values.pack_batch)(value)
        self._sent_at[kind] = now
        self._air.gossip.put(kind, self._air.own, data, now, news=news)

    def _pack_plan(self, plan: Plan) -> bytes:
        changed = self.limits.model_dump_json(exclude_defaults=True) if self.limits else ""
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
