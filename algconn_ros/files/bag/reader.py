"""Reads a flight log without ROS, up to its last whole record."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from mcap import records
from mcap_ros2.decoder import DecoderFactory
from pydantic import ValidationError

from algconn_ros._plugins import any_name
from algconn_ros.backbone.topics import TRUTH
from algconn_ros.errors import InputError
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
_NEEDED = {f"algconn_ros/msg/{name}" for name in ("Health", "Swarm", "Topology", "Event")}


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
    flight = source.name.rpartition("-")[0]
    parts = [p for p in source.parent.glob("*.mcap") if p.name.rpartition("-")[0] == flight]
    return sorted(parts, key=lambda part: (len(part.name), part.name)) or [source]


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
        self._swarms: list[tuple[float, Any, Any]] = []
        self._swarms_seen, self._stride = 0, 1
        # A restarted recorder hears plans and events again; the keys keep the first of each.
        self._plans: dict[int, tuple[float, Any]] = {}
        self._events: dict[tuple[int, int, str], tuple[float, Any]] = {}

    def read_parts(self, source: Path) -> tuple[Scenario, bool]:
        """Take in a flight's files. Return its scenario, and whether they were all whole."""
        parts = log_parts(source)
        complete = [self.read(path) for path in parts]
        if self.scenario is None:
            raise InputError(f"{parts[0]}: not a flight log of algconn_ros")
        return self.scenario, all(complete)

    def read(self, path: Path) -> bool:
        """Take in one file, and say whether it was whole."""
        schemas: dict[int, records.Schema] = {}
        channels: dict[int, tuple[str, Callable[[bytes], Any] | None]] = {}
        skipped: set[int] = set()
        decoders, whole = DecoderFactory(), True
        try:
            with path.open("rb") as file:
                found = Records(file, skipped)
                for record in found:
                    if isinstance(record, records.Message):
                        self._take(record, *channels[record.channel_id])
                    elif isinstance(record, records.Schema):
                        schemas[record.id] = record
                    elif isinstance(record, records.Channel):
                        schema = schemas[record.schema_id]
                        kind = _TRUTH if record.topic.endswith(f"/{_TRUTH}") else schema.name
                        if kind in self._needed:
                            channels[record.id] = kind, decoders.decoder_for("cdr", schema)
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

    def _take(self, record: records.Message, kind: str, decode: Any) -> None:
        time = record.log_time / 1e9
        if kind == "algconn_ros/msg/Health":
            self._last_health = health = decode(record.data)
            if health.revision:
                values = (getattr(health, name, np.nan) for name in _SERIES + _LATER_SERIES)
                self._health.append((time, *values))
        elif kind == "algconn_ros/msg/Swarm":
            if self._swarms_seen % self._stride == 0:
                self._swarms.append((time, decode(record.data), self._last_health))
            self._swarms_seen += 1
            if len(self._swarms) > MAX_FRAMES:
                self._swarms, self._stride = self._swarms[::2], 2 * self._stride
        elif kind == "algconn_ros/msg/Topology":
            plan = decode(record.data)
            self._plans.setdefault(plan.revision, (time, plan))
        elif kind == "algconn_ros/msg/Event":
            event = decode(record.data)
            stamp = event.header.stamp
            self._events.setdefault((stamp.sec, stamp.nanosec, event.text), (time, event))

    def first_told(self) -> float:
        """Return the time of the first event or plan."""
        told = [time for time, _ in [*self._events.values(), *self._plans.values()]]
        return min(told or [time for time, _, _ in self._swarms], default=0.0)

    def flight(self, scenario: Scenario, complete: bool) -> Flight:
        """Return what was read, timed from the first event or plan."""
        zero = self.first_told()
        names = ("time", *_SERIES, *_LATER_SERIES)
        series = np.array(self._health, dtype=np.float64).reshape(-1, len(names)).T
        series[0] -= zero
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
                if time >= zero
            ),
            plans=tuple(_plan(time - zero, plan) for time, plan in self._plans.values()),
            events=tuple(
                LoggedEvent(time - zero, event.kind, event.text)
                for time, event in self._events.values()
            ),
        )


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
