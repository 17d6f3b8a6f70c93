"""The ROS message and quality of service of each entry in backbone/topics.py."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import Empty, Header, String
from std_srvs.srv import SetBool, Trigger

from algconn_ros import msg, srv
from algconn_ros.autopilot._sphere import pose_scale
from algconn_ros.backbone.messages import Event, GainReport, Pose
from algconn_ros.backbone.topics import Delivery, Topic
from algconn_ros.errors import InputError
from algconn_ros.nodes.interfaces import (
    _convert_relief,
    cdr,
    convert,
    convert_mesh,
    convert_state,
    topics,
)
from algconn_ros.scenario.model import Scenario

Write = Callable[[Header, Any], Any]
Read = Callable[[bytes], Any]


@dataclass(frozen=True)
class Codec:
    """Makes, for one topic, the functions that write a value and that read one from raw bytes."""

    message: type
    writer: Callable[[Scenario, Topic], Write]
    reader: Callable[[Scenario], Read]


def _plain(
    message: type,
    write: Callable[[Header, Any, Scenario], Any],
    read: Callable[[Any, Scenario], Any] = lambda message, scenario: message,
) -> Codec:
    """Return a codec that goes through a whole message. Without `read`, subscribers get that."""
    return Codec(
        message,
        lambda scenario, topic: lambda header, value: write(header, value, scenario),
        lambda scenario: lambda data: read(cdr.decode(data, message), scenario),
    )


def _odometry_writer(child_frame: str) -> Write:
    odometry = Odometry(child_frame_id=child_frame)  # reused, since building one is slow

    def write(header: Header, pose: Pose) -> Odometry:
        odometry.header = _earlier(header, pose.age) if pose.age else header
        odometry.pose.pose.position = convert.point(pose.position)
        odometry.pose.covariance[[0, 7]] = pose.error**2
        linear = odometry.twist.twist.linear
        linear.x, linear.y, linear.z = map(float, pose.velocity or (0, 0, 0))
        return odometry

    return write


def _earlier(header: Header, seconds: float) -> Header:
    stamp = header.stamp.sec * 10**9 + header.stamp.nanosec - round(seconds * 1e9)
    earlier = Header(frame_id=header.frame_id)
    earlier.stamp.sec, earlier.stamp.nanosec = divmod(max(stamp, 0), 10**9)
    return earlier


def _pose_reader(message: type) -> Callable[[Scenario], Read]:
    return lambda scenario: lambda data: Pose(*cdr.read_pose(data, message))


def _in_vehicle_metres(codec: Codec) -> Codec:
    """Return a codec of poses whose messages count in an autopilot's own metres."""

    def scaled(pose: Pose, east: float, north: float) -> Pose:
        x, y, z = pose.position
        return pose._replace(position=(x * east, y * north, z))

    def writer(scenario: Scenario, topic: Topic) -> Write:
        write, (east, north) = codec.writer(scenario, topic), pose_scale(scenario)
        if east == north == 1:
            return write
        return lambda header, value: write(header, scaled(value, 1 / east, 1 / north))

    def reader(scenario: Scenario) -> Read:
        read, (east, north) = codec.reader(scenario), pose_scale(scenario)
        return read if east == north == 1 else lambda data: scaled(read(data), east, north)

    return Codec(codec.message, writer, reader)


def _gains_reader(scenario: Scenario) -> Read:
    reader = cdr.GainsReader()
    return lambda data: GainReport(*reader.read(data))


def _from_json(message: String, scenario: Scenario) -> dict[str, Any]:
    try:
        return dict(json.loads(message.data))
    except (ValueError, TypeError, RecursionError):
        raise InputError("it is no JSON object") from None


def _command_header(header: Header, scenario: Scenario) -> Header:
    return Header(stamp=header.stamp, frame_id=scenario.vehicles.command_frame)


CODECS: dict[str, Codec] = {
    "Plan": _plain(
        msg.Topology,
        lambda header, plan, s: convert.topology(header, plan, s.names, plan.reaction_seconds),
        convert.to_plan,
    ),
    "Reference": _plain(
        msg.Formation,
        lambda header, reference, s: convert.formation(header, reference, s.names),
        convert.to_reference,
    ),
    "Timetable": _plain(
        msg.RotationSchedule, lambda header, value, s: convert.rotation_schedule(header, *value)
    ),
    "Health": _plain(msg.Health, lambda header, value, s: convert.health(header, value, s.names)),
    "Estimates": _plain(
        msg.LinkEstimates,
        lambda header, estimates, s: convert_state.estimates(header, estimates, s.names),
        lambda message, s: convert_state.to_estimates(message, s.names),
    ),
    "FlightMode": _plain(msg.Mode, convert_state.flight_mode, convert_state.to_flight_mode),
    "Conditions by row": _plain(
        msg.Behaviours, convert_state._behaviours, convert_state._to_conditions
    ),
    "Charge by row": _plain(msg.Charges, _convert_relief.charges, _convert_relief.to_charges),
    "Rota": _plain(msg.Rota, _convert_relief.rota, _convert_relief.to_rota),
    "MissionState": _plain(msg.MissionState, _convert_relief.mission, _convert_relief.to_mission),
    "charge": _plain(BatteryState, _convert_relief.battery, lambda message, s: message.percentage),
    "Order": _plain(msg.Order, convert_state.order, convert_state.to_order),
    "PoseBatch": _plain(msg.Poses, convert_state.poses, convert_state.to_poses),
    "SwarmView": _plain(
        msg.Swarm,
        lambda header, view, s: convert.swarm_message(header, view),
        lambda message, s: convert.to_swarm_view(message),
    ),
    "VehicleStates": _plain(
        msg.VehicleStates,
        lambda header, value, s: convert_state.vehicle_states(header, value),
        convert_state.to_vehicle_states,
    ),
    "Event": _plain(
        msg.Event,
        lambda header, event, s: msg.Event(header=header, kind=event.kind, text=event.text),
        lambda message, s: Event(message.kind, message.text),
    ),
    "JSON": _plain(String, lambda header, value, s: String(data=json.dumps(value)), _from_json),
    "Beacon": _plain(msg.Beacon, convert_mesh.beacon, convert_mesh.to_beacon),
    "Gateway": _plain(msg.Gateway, convert_mesh.gateway, convert_mesh.to_gateway),
    "MeshState": _plain(msg.MeshState, convert_mesh.mesh_state, convert_mesh.to_mesh_state),
    "RouteTable": _plain(msg.Routes, convert_mesh.routes, convert_mesh.to_routes),
    "Lead": _plain(msg.Lead, convert_mesh.lead, convert_mesh.to_lead),
    "nothing": _plain(Empty, lambda header, value, s: Empty(), lambda message, s: None),
    "position": _plain(PoseStamped, lambda header, point, s: convert.pose(header, point)),
    "position command": _plain(
        PoseStamped,
        lambda header, point, s: convert.pose(
            _command_header(header, s), np.divide(point, (*pose_scale(s), 1))
        ),
    ),
    "velocity command": Codec(
        TwistStamped,
        lambda s, topic: cdr.velocity_writer(s.vehicles.command_frame),
        lambda s: lambda data: np.array(cdr.read_velocity(data)),
    ),
    "Pose": Codec(
        Odometry,
        lambda s, topic: _odometry_writer(f"{s.names[topic.row or 0]}/base_link"),
        _pose_reader(Odometry),
    ),
    "team Pose": Codec(Odometry, lambda s, topic: _odometry_writer(""), _pose_reader(Odometry)),
    "team fix": _plain(NavSatFix, convert_state.fix, convert_state.fix_to_pose),
    "bare Pose": Codec(
        PoseStamped,
        lambda s, topic: lambda header, pose: convert.pose(header, pose.position),
        _pose_reader(PoseStamped),
    ),
    "GainReport": Codec(msg.LinkGains, lambda s, topic: convert_state.gain_report, _gains_reader),
}
"""By what a topic `carries`."""
CODECS |= {name: _in_vehicle_metres(CODECS[name]) for name in ("Pose", "bare Pose")}

SERVICES: dict[str, type] = {
    "Trigger": Trigger,
    "SetBool": SetBool,
    "Command": srv.Command,
    "SetLink": srv.SetLink,
    "SetUav": srv.SetUav,
    "Send": srv.Send,
}

SUBSCRIBED = {
    Delivery.LOSSY: topics.INPUT,
    Delivery.RELIABLE: topics.STREAM,
    Delivery.LATCHED: topics.LATCHED,
    Delivery.HISTORY: topics.HISTORY,
}
PUBLISHED = SUBSCRIBED | {Delivery.LOSSY: topics.STREAM}
"""We publish reliably, since that matches every subscriber."""
