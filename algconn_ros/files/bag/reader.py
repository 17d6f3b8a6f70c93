"""Reads a flight log without ROS, up to its last whole record."""

import re
import struct
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from mcap import records
from mcap_ros2.decoder import DecoderFactory
from pydantic import ValidationError

from algconn_ros._plugins import any_name
from algconn_ros.backbone.messages import Event
from algconn_ros.backbone.monitoring import _account_feed as feed
from algconn_ros.backbone.monitoring._account import BAD_END, GOOD_END, STARTS
from algconn_ros.backbone.topics import TRUTH
from algconn_ros.errors import InputError
from algconn_ros.files.bag._details import Details, FleetLog
from algconn_ros.files.bag.mcap_scan import MAX_RECORD_BYTES, Records
from algconn_ros.files.bag.model import Flight, Frame, LoggedEvent, LoggedPlan, NamedLink
from algconn_ros.files.bag.writer import METADATA, VERSION
from algconn_ros.scenario.model import Scenario

__all__ = ["CUT_SHORT", "MAX_FRAMES", "MAX_RECORD_BYTES", "log_parts", "read_flight"]

CUT_SHORT = "cut_short"
"""The key in the metadata of a part that a repair has given its ending."""
MAX_FRAMES = 4000
"""A longer flight's positions are thinned evenly to between half of this many and this many."""
_SERIES = ("lambda2", "consensus_error", "connected", "power", "closest_pair")
_LATER_SERIES = ("reported_lambda2", "reported_power", "noise_db", "teams_lambda2", "teams_joined")
_TRUTH = TRUTH.name
_PACKAGE = "algconn_ros/msg/"
_KEPT_FOR_LATECOMERS = {"Topology", "Event", "Mode"}
_NEEDED = _KEPT_FOR_LATECOMERS | {"Health", "Swarm", "Behaviours", "Charges", "Rota"}
_NEEDED |= {"VehicleStates"}
_STAMP = slice(4, 12)
"""Where each of these messages has the stamp of its header."""
_YEAR_2001 = 978_307_200
"""Seconds. A clock that reads less is a simulator's, and tells no date."""


def log_parts(source: Path) -> list[Path]:
    """Return the files of the flight that `source` is part of, or of the latest in that folder."""
    if source.is_dir():
        logs = sorted(source.glob("flight-*.mcap")) or sorted(source.glob("*.mcap"))
        if not logs:
            raise InputError(f"{source}: no flight log (*.mcap) in this folder")
        source = logs[-1]
    elif not source.exists():
        raise InputError(f"{source}: no such file or folder")
    if not source.name.startswith("flight-2"):
        return [source]
    parts = [p for p in source.parent.glob("*.mcap") if _flight_name(p) == _flight_name(source)]
    return sorted(parts, key=lambda part: (len(part.name), part.name)) or [source]


def _flight_name(part: Path) -> str:
    """Return what the files of one flight have in common."""
    return part.name.rpartition("-")[0] if part.name.startswith("flight-2") else part.stem


def read_flight(source: Path | str) -> Flight:
    """Read the latest flight in a folder, or the flight that a log file is part of."""
    reader = _Reader()
    return reader.flight(*reader.read_parts(Path(source)))


class _Reader:
    def __init__(self, *, with_truth: bool = False) -> None:
        self._needed = _NEEDED | {_TRUTH} if with_truth else _NEEDED
        self.scenario: Scenario | None = None
        self._health: list[tuple[float, ...]] = []
        self._last_health: Any = None
        self._name, self._part_began, self._end = "", 0, 0.0
        self._entries: list[tuple[float, feed.Entry]] = []
        self._heard: tuple[float, feed.Heard] | None = None
        self._parked: dict[str, bool] = {}
        self._fleet = FleetLog()
        self._swarms: list[tuple[float, Any, Any]] = []
        self._swarms_seen, self._stride = 0, 1
        # A restarted recorder hears plans and events again; the keys keep the first of each.
        self._plans: dict[int, tuple[float, Any]] = {}
        self._events: dict[tuple[bytes, str], tuple[float, Any]] = {}

    def read_parts(self, source: Path) -> tuple[Scenario, bool]:
        """Take in a flight's files. Return its scenario, and whether they were all whole."""
        parts = log_parts(source)
        self._name = _flight_name(parts[0])
        complete = [self.read(path) for path in parts]
        if self.scenario is None:
            raise InputError(f"{parts[0]}: not a flight log of algconn_ros")
        return self.scenario, all(complete)

    def read(self, path: Path) -> bool:
        """Take in one file, and say whether it was whole."""
        schemas: dict[int, records.Schema] = {}
        channels: dict[int, tuple[str, Callable[[bytes], Any]]] = {}
        skipped: set[int] = set()
        decoders, whole, self._part_began = DecoderFactory(), True, 0
        try:
            with path.open("rb") as file:
                found = Records(file, skipped)
                for record in found:
                    if isinstance(record, records.Message):
                        kind, read = channels[record.channel_id]
                        self._take(self._date(record, kind), kind, record.data, read)
                    elif isinstance(record, records.Schema):
                        schemas[record.id] = record
                    elif isinstance(record, records.Channel):
                        schema = schemas[record.schema_id]
                        kind = schema.name.removeprefix(_PACKAGE)
                        kind = _TRUTH if record.topic.endswith(f"/{_TRUTH}") else kind
                        if kind in self._needed:
                            decode = decoders.decoder_for("cdr", schema)
                            channels[record.id] = kind, _unstamped(decode)
                        else:
                            skipped.add(record.id)
                    elif record.name == METADATA:
                        self.scenario = _scenario(record.metadata, path)
                        whole = CUT_SHORT not in record.metadata
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except InputError:
            raise
        except Exception:  # the decoders raise many kinds on damaged bytes, with no common base
            return False
        return whole and found.whole

    def _date(self, record: records.Message, kind: str) -> float:
        """Return when a message was sent, on the log's clock. The terminal dates it alike."""
        order = "<" if record.data[1] else ">"
        seconds, nanoseconds = struct.unpack(f"{order}iI", record.data[_STAMP])
        stamp, received = seconds * 10**9 + nanoseconds, record.publish_time
        self._part_began = self._part_began or received  # 0 until a simulator's clock is heard
        waited = kind in _KEPT_FOR_LATECOMERS and stamp < self._part_began
        timely = abs(received - stamp) <= feed.LONGEST_DELAY * 1e9
        age = received - stamp if stamp and (timely or waited or not received) else 0
        self._end = max(self._end, time := (record.log_time - age) / 1e9)
        return float(time)

    def _take(self, time: float, kind: str, data: bytes, decode: Callable[[bytes], Any]) -> None:
        message = decode(data)
        if kind == "Health":
            self._last_health = message
            self._entries.append((time, feed.reading_of(message)))
            if message.revision:
                values = (getattr(message, name, np.nan) for name in _SERIES + _LATER_SERIES)
                self._health.append((time, *values))
        elif kind == "Swarm":
            self._take_swarm(time, message)
        elif kind == "Topology":
            self._plans.setdefault(message.revision, (time, message))
        elif kind == "Event":
            self._events.setdefault((data[_STAMP], message.text), (time, message))
        elif kind == "Mode":
            self._entries.append((time, feed.orders_of(message)))
        elif kind == "Behaviours":
            self._fleet.hear_behaviours(time, message)
            parked = {each.uav: getattr(each, "home", "") == "down" for each in message.uavs}
            if not parked.items() <= self._parked.items():
                self._parked |= parked
                self._entries.append((time, feed.Parked(parked)))
        elif kind == "Charges":
            self._fleet.hear_charges(time, message)
        elif kind == "VehicleStates":
            self._fleet.hear_vehicles(time, message)
        elif kind == "Rota":
            self._fleet.hear_rota(time, message)

    def _take_swarm(self, time: float, swarm: Any) -> None:
        altitudes = {name: at.z for name, at in zip(swarm.uavs, swarm.positions, strict=False)}
        before, self._heard = self._heard, (time, feed.Heard(altitudes))
        # The account needs only each change in who is heard, and where they were just before it.
        if before is None or before[1].altitudes.keys() != altitudes.keys():
            self._entries += filter(None, (before, self._heard))
        if self._swarms_seen % self._stride == 0:
            self._swarms.append((time, swarm, self._last_health))
        self._swarms_seen += 1
        if len(self._swarms) > MAX_FRAMES:
            self._swarms, self._stride = self._swarms[::2], 2 * self._stride

    def first_told(self) -> float:
        """Return the time of the first event or plan."""
        told = [time for time, _ in [*self._events.values(), *self._plans.values()]]
        return min(told or [time for time, _, _ in self._swarms], default=0.0)

    def zero(self) -> float:
        """Return when the scenario time began. If the log does not tell, `first_told` stands in."""
        starts = [time for time, event in self._events.values() if event.text.startswith(STARTS)]
        return min(starts) if starts else self.first_told()

    def details(self, scenario: Scenario) -> Details:
        """Return the account, by the very code that gave the terminal its summary, and the rest."""
        zero, events, follower = self.zero(), self._events.values(), feed.Feed(scenario)
        ends = [time for time, event in events if event.kind in (GOOD_END, BAD_END)]
        end = max(ends, default=self._end)
        entries = self._entries + [(time, Event(each.kind, each.text)) for time, each in events]
        entries += [
            (time, feed.Planned(each.revision, feed.pairs(_links(each.links)), each.max_power))
            for time, each in self._plans.values()
        ]
        for time, entry in sorted(entries, key=lambda entry: entry[0]):
            if time <= end:
                follower.hear(time - zero, entry)
        account = follower.account(end - zero)
        finders = {k: getattr(x, "found_by", "") or x.method for k, (_, x) in self._plans.items()}
        fleet = self._fleet.timed(zero, self._end)
        return Details(self._name, self._began(), account, finders, **fleet)

    def _began(self) -> datetime | None:
        try:
            if named := re.fullmatch(r"flight-(\d{8}T\d{6})[.\d]*", self._name):
                return datetime.fromisoformat(named[1]).replace(tzinfo=UTC)
            return datetime.fromtimestamp(self.zero(), UTC) if self.zero() > _YEAR_2001 else None
        except (ValueError, OverflowError, OSError):  # no such date
            return None

    def flight(self, scenario: Scenario, complete: bool) -> Flight:
        """Return what was read, on scenario time, from the first event or plan on."""
        zero, first = self.zero(), self.first_told()
        names = ("time", *_SERIES, *_LATER_SERIES)
        series = np.array(self._health, dtype=np.float64).reshape(-1, len(names)).T
        series[0] -= zero
        plans = sorted(self._plans.values(), key=lambda each: each[0])
        return Flight(
            scenario=scenario,
            complete=complete,
            health={
                name: values
                for name, values in zip(names, series, strict=True)
                if name not in _LATER_SERIES or not np.isnan(values).all()
            },
            frames=tuple(
                _frame(time - zero, swarm, health, scenario)
                for time, swarm, health in self._swarms
                if time >= first
            ),
            plans=tuple(_plan(time - zero, plan) for time, plan in plans),
            events=tuple(
                LoggedEvent(time - zero, event.kind, event.text)
                for time, event in sorted(self._events.values(), key=lambda each: each[0])
            ),
            _details=self.details(scenario),
        )


def _unstamped(decode: Any) -> Callable[[bytes], Any]:
    """Return a decoder that drops the stamp, so that a message which is repeated is read once."""
    cached = lru_cache(maxsize=128)(decode)  # the agents of up to 100 UAVs share a topic
    return lambda data: cached(data[: _STAMP.start] + bytes(8) + data[_STAMP.stop :])


def _scenario(metadata: dict[str, str], path: Path) -> Scenario:
    if (version := metadata.get("version", "")) not in map(str, range(1, VERSION + 1)):
        raise InputError(
            f"{path}: this release reads log versions up to {VERSION}, not {version!r:.20}"
        )
    try:
        with any_name():
            return Scenario.model_validate_json(metadata.get("scenario", ""))
    except ValidationError:
        raise InputError(f"{path}: the scenario in the log is damaged") from None


def _links(links: list[Any]) -> tuple[NamedLink, ...]:
    return tuple((link.a, link.b, link.gain) for link in links)


def _frame(time: float, swarm: Any, health: Any, scenario: Scenario) -> Frame:
    heard = {name: (p.x, p.y, p.z) for name, p in zip(swarm.uavs, swarm.positions, strict=False)}
    return Frame(
        time=time,
        positions=np.array([heard.get(name, (np.nan,) * 3) for name in scenario.names]),
        failed_links=_links(health.failed_links) if health else (),
        clusters_served=tuple(health.clusters_served) if health else (),
        team_positions=tuple((p.x, p.y) for p in getattr(swarm, "team_positions", ())),
        serving=tuple(getattr(swarm, "serving", ())),
        team_groups=tuple(getattr(health, "team_groups", ())),
    )


def _plan(time: float, message: Any) -> LoggedPlan:
    return LoggedPlan(
        time=time,
        revision=message.revision,
        links=_links(message.links),
        lambda2=message.lambda2,
        upper_bound=message.upper_bound,
        status=message.status,
        reason=message.reason,
        max_power=message.max_power or None,
        reaction_seconds=message.reaction_seconds,
    )
