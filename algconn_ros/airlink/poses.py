"""Carries the poses of UAVs and teams."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from algconn_ros.airlink.gossip import Kind, Record
from algconn_ros.airlink.packing import Reader, pack
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Pose, PoseBatch
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.tracks import LARGEST_ERROR, MAX_COORDINATE, Tracks
from algconn_ros.backbone.topics import Topic
from algconn_ros.errors import InputError

FASTEST = 1000.0
"""A velocity (m/s) beyond this is nonsense, and is left out."""


class PoseCarrier:
    """Sends the poses that arise on this computer, and publishes all that it hears.

    The UAVs' poses go out together on backbone/poses, each with its age. A UAV's own topic gets
    them too if that is `wanted`, as by the recorder.

    Attributes:
        positions: Of every host, in the common frame; NaN for a UAV that was never heard.
    """

    def __init__(self, port: Port, air: Transceiver, wanted: Callable[[Topic], bool]) -> None:
        scenario, roster = port.scenario, air.roster
        self._port, self._air, self._wanted = port, air, wanted
        self._origins = np.zeros((roster.hosts, 3))
        self._origins[: roster.uavs] = [uav.origin for uav in scenario.uavs]
        # 32 bits give a millimetre within 10 km of this place, wherever the origin is.
        self._anchors = (np.array(scenario.formation.centre) - self._origins).tolist()
        ground = scenario.routing.ground.position if scenario.routing.ground else (0.0, 0.0)
        places = [*(team.position for team in scenario.clusters), ground]
        self.positions = np.vstack(
            [np.full((roster.uavs, 3), np.nan), np.pad(places, [(0, 0), (0, 1)])]
        )
        self._check = Tracks(scenario).check
        self._to_send: dict[int, tuple[Pose, float]] = {}
        self._news: dict[int, tuple[Pose, float]] = {}
        self._topics = {row: topics.pose(scenario, row) for row in range(roster.uavs)}
        self._topics |= {
            roster.uavs + row: topic for row, topic in topics.team_poses(scenario).items()
        }
        # A team without a computer on the mesh reports to the ground station by other means.
        unaddressed = [
            roster.uavs + row for row, team in enumerate(scenario.clusters) if not team.address
        ]
        for host in [air.own, *unaddressed * (air.own == roster.ground)]:
            if topic := self._topics.pop(host, None):
                port.subscribe(topic, partial(self._on_own, host))
        self._publishers = {host: port.publisher(topic) for host, topic in self._topics.items()}
        self._batch = port.publisher(topics.POSES)
        air.on(Kind.POSE, _read_pose, self._on_record)

    def put(self) -> None:
        """Make records of the own poses, for the next frame."""
        for host, (pose, heard) in self._to_send.items():
            data = _pack_pose(
                pose._replace(position=np.subtract(pose.position, self._anchors[host]))
            )
            self._air.gossip.put(Kind.POSE, host, data, heard)
        self._to_send.clear()

    def publish(self, now: float) -> None:
        """Publish the poses that have come since the last call."""
        news, self._news = self._news, {}
        for host, (pose, _) in news.items():
            self.positions[host] = self._origins[host] + pose.position
            if host in self._topics and self._wanted(self._topics[host]):
                self._publishers[host](pose)
        rows = [host for host in news if host < self._air.roster.uavs]
        if rows and self._wanted(topics.POSES):
            self._batch(
                PoseBatch(
                    rows=np.array(rows),
                    positions=np.array([news[row][0].position for row in rows]),
                    errors=np.array([news[row][0].error for row in rows]),
                    ages=np.array([max(now - news[row][1], 0.0) for row in rows]),
                )
            )

    def _on_own(self, host: int, pose: Pose) -> None:
        self._check(pose.position, pose.frame if host < self._air.roster.uavs else "")
        # The MAVLink bridge tells of its delay in the vehicle's state, which must not count twice.
        age = pose.age * (self._port.scenario.vehicles.profile != "mavlink")
        self._to_send[host] = self._news[host] = pose, self._port.now() - age

    def _on_record(self, record: Record, pose: Pose) -> None:
        position = [a + b for a, b in zip(pose.position, self._anchors[record.origin], strict=True)]
        self._check(position)
        self._news[record.origin] = pose._replace(position=position), record.born


def _pack_pose(pose: Pose) -> bytes:
    error = 0.0 if math.isnan(pose.error) else min(max(pose.error, 0.0), 2 * LARGEST_ERROR)
    data, velocity = pack("3fe", *pose.position, error), pose.velocity
    sound = velocity is not None and all(abs(value) < FASTEST for value in velocity)
    return data + pack("3e", *velocity or ()) if sound else data


def _read_pose(reader: Reader) -> Pose:
    *position, error = reader.fields("3fe")
    velocity = reader.fields("3e") if reader else None
    if not (0 <= error < MAX_COORDINATE and all(abs(value) <= FASTEST for value in velocity or ())):
        raise InputError("a pose's error or velocity is out of range")
    return Pose(position, "", error, velocity)
