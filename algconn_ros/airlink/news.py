"""Carries what the operator reads: the vehicles' states to everyone, and warnings to the ground."""

import math
from collections import deque
from dataclasses import replace

from algconn_ros.airlink.gossip import Kind, Record
from algconn_ros.airlink.packing import Reader, pack, pack_text
from algconn_ros.airlink.topics import own
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.airlink.values import pack_fields, read_fields
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Event, VehicleStates
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.tracks import ServiceState

EVENT_SECONDS = 1.0
"""Between a UAV's records of events."""
EVENT_REPEATS = 4
"""Each event is in this many records, since only the newest record is passed on."""
NEW_EVENTS, WAITING_EVENTS = 2, 10
"""The most that a record adds, and that wait for their turn or for the ground to be back."""
OLD_NEWS = 3.0
"""An event that has waited for this many seconds says so."""
_LONGEST = 180
_CARRIED = ("warning", "failure", "replan")


class VehicleCarrier:
    """Puts the states that each UAV's own computer gives together on backbone/vehicles."""

    def __init__(self, port: Port, air: Transceiver) -> None:
        self._port, self._air = port, air
        unheard = ServiceState.OFF, Phase.UNKNOWN, "its computer has not been heard"
        self.states = [VehicleState(name, *unheard) for name in port.scenario.names]
        self._refusals: dict[int, str] = {}
        self._changed, self._published_at = False, -math.inf
        self._publish = port.publisher(topics.VEHICLES)
        air.on(Kind.VEHICLE, self._read, lambda record, value: self._take(record.origin, *value))
        if air.own < air.roster.uavs:
            port.subscribe(own(topics.VEHICLES), self._on_own)

    def update(self, now: float) -> None:
        """Publish on a change, and regularly for the batteries."""
        if self._changed or now - self._published_at >= topics.VEHICLES.radio_period:
            self._changed, self._published_at = False, now
            refusal = "; ".join(filter(None, self._refusals.values()))
            self._publish(VehicleStates(tuple(self.states), refusal))

    def _on_own(self, vehicles: VehicleStates) -> None:
        row = self._air.own
        state = vehicles.states[row]
        data = pack_fields(replace(state, uav="")) + pack_text(vehicles.refusal)
        news = self._take(row, state, vehicles.refusal)
        self._air.gossip.put(Kind.VEHICLE, row, data, self._port.now(), news=news)

    def _read(self, reader: Reader) -> tuple[VehicleState, str]:
        return read_fields(VehicleState, reader, len(self.states)), reader.text()

    def _take(self, row: int, state: VehicleState, refusal: str) -> bool:
        """Note a state, and say whether it is news that the others need at once."""
        if row >= len(self.states):
            return False
        old, self.states[row] = self.states[row], replace(state, uav=self.states[row].uav)
        self._refusals[row] = refusal
        self._changed |= (news := old._change_key != state._change_key)
        return news


class EventSender:
    """On a UAV: sends its warnings, and the plans that it makes, down at a low rate."""

    def __init__(self, port: Port, air: Transceiver) -> None:
        self._air, self._number = air, air.random.getrandbits(16)
        self._now, self._ground_reached = port.now, False
        self._waiting: deque[tuple[Event, float]] = deque(maxlen=WAITING_EVENTS)
        self._repeating: deque[bytes] = deque([b""] * EVENT_REPEATS, maxlen=EVENT_REPEATS)
        self._left_out, self._sent_at = 0, -math.inf
        port.subscribe(topics.EVENTS, self._on_event)

    def update(self, now: float, *, ground_reached: bool) -> None:
        """Send a record, if one is due."""
        self._ground_reached = ground_reached
        idle = not (self._waiting or any(self._repeating))
        if idle or not ground_reached or now - self._sent_at < EVENT_SECONDS:
            return
        due = [self._waiting.popleft() for _ in range(min(len(self._waiting), NEW_EVENTS))]
        events = [
            Event(
                kind, text[:_LONGEST] + (f" ({now - at:.0f} s ago)" if now - at > OLD_NEWS else "")
            )
            for (kind, text), at in due
        ]
        if self._left_out:
            events.append(Event("warning", f"{self._left_out} earlier events were not sent down"))
        self._left_out, self._sent_at = 0, now
        self._repeating.append(b"".join(map(self._packed, events)))
        if data := b"".join(self._repeating):
            self._air.gossip.put(Kind.EVENTS, self._air.own, data, now, news=bool(events))

    def _on_event(self, event: Event) -> None:
        # Of the plans that were made while the ground was away, only the last matters.
        if event.kind in _CARRIED and (self._ground_reached or event.kind != "replan"):
            self._left_out += len(self._waiting) == WAITING_EVENTS
            self._waiting.append((event, self._now()))

    def _packed(self, event: Event) -> bytes:
        self._number = (self._number + 1) % (1 << 16)
        return pack("H", self._number) + pack_text(event.kind) + pack_text(event.text)


def log_events(port: Port, air: Transceiver) -> None:
    """On the ground station: add each event that a UAV sends to the event log, once."""
    logged: dict[int, set[int]] = {}

    def read(reader: Reader) -> dict[int, Event]:
        events = {}
        while reader:
            (number,), kind, text = reader.fields("H"), reader.text(), reader.text()
            events[number] = Event(kind if kind in _CARRIED else "warning", text)
        return events

    def take(record: Record, events: dict[int, Event]) -> None:
        name = air.roster.names[record.origin]
        for number, (kind, text) in events.items():
            # Of a computer that the ground hears itself, it need not be told by every UAV.
            known = text in air._strangers_in_words()
            if not (known or number in logged.get(record.origin, ())):
                port.log_event(kind, text if text.startswith(name) else f"{name}: {text}")
        logged[record.origin] = set(events)

    air.on(Kind.EVENTS, read, take)
