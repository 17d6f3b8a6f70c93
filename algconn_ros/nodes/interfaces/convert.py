"""Between ROS messages and the package's values. A message that makes no sense is refused."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PoseStamped, TwistStamped, Vector3
from rclpy.time import Time
from std_msgs.msg import Header

from algconn_ros import msg
from algconn_ros.backbone.messages import Diagnostic, Mode, SwarmView
from algconn_ros.backbone.monitoring.health import Health
from algconn_ros.backbone.monitoring.logic import swarm_view
from algconn_ros.backbone.placement.base import Layout
from algconn_ros.backbone.plan import Plan, edges_of
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.link_reports import GAIN_RANGE
from algconn_ros.backbone.state.tracks import MAX_COORDINATE
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario


def point(xyz: Iterable[float]) -> Point:
    """Return a point message."""
    x, y, z = map(float, xyz)
    return Point(x=x, y=y, z=z)


def vector(xyz: Iterable[float]) -> Vector3:
    """Return a vector message."""
    x, y, z = map(float, xyz)
    return Vector3(x=x, y=y, z=z)


def pose(header: Header, position: Array) -> PoseStamped:
    """Return a level pose that faces east."""
    message = PoseStamped(header=header)
    message.pose.position = point(position)
    return message


def twist(header: Header, velocity: Array) -> TwistStamped:
    """Return a linear velocity."""
    message = TwistStamped(header=header)
    linear = message.twist.linear
    linear.x, linear.y, linear.z = velocity.tolist()
    return message


def links(weights: Array, names: Sequence[str]) -> list[msg.Link]:
    """Return a link for each entry that is not zero."""
    return [
        msg.Link(a=names[i], b=names[j], gain=float(weights[i, j])) for i, j in edges_of(weights)
    ]


def topology(header: Header, plan: Plan, names: Sequence[str], reaction: float) -> msg.Topology:
    """Return a plan's message."""
    return msg.Topology(
        header=header,
        revision=plan.revision,
        uavs=[names[row] for row in plan.members],
        links=links(plan.weights, names),
        lambda2=float(plan.lambda2),
        upper_bound=float(plan.upper_bound),
        lambda2_after_failure=float(plan.lambda2_after_failure),
        status="optimal" if plan.optimal else "feasible",
        method=plan.method,
        reason=plan.reason,
        relaxed=list(plan.relaxed),
        parts=plan.parts,
        max_power=float(plan.max_power or 0),
        network_power_limit=float(plan.network_power_limit or 0),
        reaction_seconds=reaction,
        limits=plan.limits,
        layout=plan.layout,
        next_links=[] if plan.next_weights is None else links(plan.next_weights, names),
        forced_power=float(plan.forced_power),
        found_by=plan.found_by,
        proved_by=plan.proved_by,
    )


def to_plan(message: msg.Topology, scenario: Scenario) -> Plan:
    """Return the plan in a message."""
    n, members = len(scenario.uavs), _rows(message.uavs, scenario)
    row = dict(zip(message.uavs, members, strict=True))
    return Plan(
        members=members,
        weights=_weights(message.links, row, n),
        lambda2=message.lambda2,
        upper_bound=message.upper_bound,
        optimal=message.status == "optimal",
        method=message.method,
        reason=message.reason,
        relaxed=tuple(message.relaxed),
        parts=message.parts,
        lambda2_after_failure=message.lambda2_after_failure,
        max_power=message.max_power if message.max_power > 0 else None,
        network_power_limit=message.network_power_limit or None,
        revision=message.revision,
        limits=message.limits,
        layout=message.layout,
        next_weights=_weights(message.next_links, row, n) if message.next_links else None,
        forced_power=message.forced_power,
        reaction_seconds=message.reaction_seconds,
        found_by=message.found_by,
        proved_by=message.proved_by,
    )


def formation(header: Header, reference: Reference, names: Sequence[str]) -> msg.Formation:
    """Return a reference's message."""
    waypoints, velocities = reference.waypoints, reference.velocities
    return msg.Formation(
        header=header,
        revision=reference.revision,
        uavs=[names[row] for row in reference.members],
        offsets=[point(offset) for offset in reference.offsets],
        centre=point(reference.centre),
        turn_rate=reference.turn_rate,
        turn_acceleration=reference.turn_acceleration,
        power=reference.power,
        hull_area=reference.hull_area,
        shortfall=reference.shortfall,
        waypoints=[] if waypoints is None else [point(each) for each in waypoints],
        velocities=[] if velocities is None else [vector(each) for each in velocities],
        centre_velocity=vector(reference.centre_velocity),
        shrinkage=float(reference.shrinkage),
        teams_left_out=list(reference.teams_left_out),
        more_uavs=reference.more_uavs,
        cautious=reference.cautious,
        stuck=[names[row] for row in reference.stuck],
    )


def to_reference(message: msg.Formation, scenario: Scenario) -> Reference:
    """Return the reference in a message."""
    listed = [*message.offsets, *message.waypoints, *message.velocities]
    points = np.array([(p.x, p.y, p.z) for p in [message.centre, message.centre_velocity, *listed]])
    numbers, count = (
        np.append(points, [message.turn_rate, message.turn_acceleration]),
        len(message.uavs),
    )
    if len(message.offsets) != count or not (np.abs(numbers) < MAX_COORDINATE).all():
        raise InputError("a formation needs one finite offset for each UAV")
    if {len(message.waypoints), len(message.velocities)} not in ({0}, {count}):
        raise InputError("a move needs one waypoint and one velocity for each UAV")
    if not 0 <= message.shrinkage < 1:
        raise InputError("a formation's shrinkage must be a share below 1")
    offsets, waypoints, velocities = np.split(points[2:], [count, 2 * count])
    return Reference(
        revision=message.revision,
        members=_rows(message.uavs, scenario),
        offsets=offsets,
        centre=points[0],
        turn_rate=message.turn_rate,
        turn_acceleration=message.turn_acceleration,
        power=message.power,
        hull_area=message.hull_area,
        shortfall=message.shortfall,
        waypoints=waypoints if len(waypoints) else None,
        velocities=velocities if len(velocities) else None,
        centre_velocity=points[1],
        shrinkage=message.shrinkage,
        teams_left_out=tuple(message.teams_left_out),
        more_uavs=message.more_uavs,
        cautious=message.cautious,
        stuck=tuple(map(scenario.row, message.stuck)),
    )


def rotation_schedule(header: Header, layout: Layout, elapsed: float) -> msg.RotationSchedule:
    """Return the schedule of a layout whose first cycle began `elapsed` seconds ago."""
    start = Time.from_msg(header.stamp).nanoseconds - round(elapsed * 1e9)
    return msg.RotationSchedule(
        header=header,
        revision=layout.plan.revision,
        start=Time(nanoseconds=max(start, 0)).to_msg(),
        steps=layout.schedule.steps,
        step_angle=layout.schedule.step_angle,
        dwell_seconds=layout.schedule.dwell_seconds,
        turn_seconds=layout.schedule.turn_seconds,
        windows=[
            msg.ContactWindow(cluster=each.cluster, start=float(each.start), end=float(each.end))
            for each in layout.coverage.windows
        ],
        unserved=list(layout.coverage.unserved),
        covered_share=layout.coverage.share,
    )


def health(header: Header, state: Health, names: Sequence[str]) -> msg.Health:
    """Return the health's message."""
    return msg.Health(
        header=header,
        lambda2=state.lambda2,
        consensus_error=state.consensus_error,
        connected=state.connected,
        revision=state.revision,
        decay_rate=state.decay_rate,
        power=state.power,
        closest_pair=state.closest_pair,
        clusters_served=list(state.clusters_served),
        failed_links=links(state.failed, names),
        reported_lambda2=state.reported_lambda2,
        reported_power=state.reported_power,
        noise_db=state.noise_db,
        teams_lambda2=state.teams.lambda2,
        team_groups=list(state.teams.groups),
        teams_joined=state.teams.joined,
        teams_joined_share=state.teams_joined_share,
    )


def swarm(
    header: Header, state: Health, names: Sequence[str], teams: Sequence[str] = ()
) -> msg.Swarm:
    """Return the positions of the UAVs that are heard, and of the teams if they are named."""
    return swarm_message(header, swarm_view(state, names, teams))


def swarm_message(header: Header, view: SwarmView) -> msg.Swarm:
    """Return a view's message."""
    return msg.Swarm(
        header=header,
        uavs=list(view.uavs),
        positions=[point(position) for position in view.positions],
        teams=list(view.teams),
        team_positions=[point((*place, 0.0)) for place in view.team_positions],
        serving=list(view.serving),
    )


def to_swarm_view(message: msg.Swarm) -> SwarmView:
    """Return the view in a message."""
    positions = np.reshape([(p.x, p.y, p.z) for p in message.positions], (-1, 3))
    places = np.reshape([(p.x, p.y) for p in message.team_positions], (-1, 2))
    return SwarmView(message.uavs, positions, message.teams, places, message.serving)


def to_mode(message: msg.Mode) -> Mode:
    """Return the mode in a message."""
    if message.mode not in list(Mode):
        raise InputError(f"unknown mode {message.mode}")
    return Mode(message.mode)


def status(finding: Diagnostic, source: str) -> DiagnosticStatus:
    """Return a finding of the node `source` as a diagnostic status."""
    return DiagnosticStatus(
        level=bytes([finding.level]),
        name=f"{source}: {finding.name}",
        message=finding.message,
        hardware_id="backbone",
        values=[KeyValue(key=key, value=str(value)) for key, value in finding.values.items()],
    )


def _weights(listed: Iterable[msg.Link], row: Mapping[str, int], n: int) -> Array:
    weights = np.zeros((n, n))
    for link in listed:
        if link.a == link.b or link.a not in row or link.b not in row:
            raise InputError("a link does not join two of the listed UAVs")
        if not GAIN_RANGE[0] <= link.gain <= GAIN_RANGE[1]:
            raise InputError("a link's gain is not a positive number")
        weights[row[link.a], row[link.b]] = weights[row[link.b], row[link.a]] = link.gain
    return weights


def _rows(uavs: Sequence[str], scenario: Scenario) -> tuple[int, ...]:
    index = {name: row for row, name in enumerate(scenario.names)}
    if not uavs or len(set(uavs)) < len(uavs) or not set(uavs) <= set(index):
        raise InputError("the UAVs are not this scenario's, each listed once")
    return tuple(index[name] for name in uavs)
