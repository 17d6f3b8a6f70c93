"""Subscriptions that keep a node's state up to date. Every node that needs one uses the same."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Battery, Conditions, Control, Home
from algconn_ros.backbone.behaviour._orders import follow_mode, follow_orders
from algconn_ros.backbone.messages import (
    Command,
    FlightMode,
    GainReport,
    Order,
    Pose,
    VehicleStates,
)
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.team_reports import TeamReports
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import ServiceState, Tracks

GROUND_POSES = 10
"""The planner and placement take this many of a UAV's poses in one pose timeout, and no more."""


def follow_poses(port: Port, tracks: Tracks, *, every: float = 0.0, tracker: bool = False) -> None:
    """Feed `tracks` with each UAV's own poses, or with the `tracker`'s of all, and their duties."""
    follow_duties(port, tracks)

    def on_pose(row: int, pose: Pose) -> None:
        tracks.hear(row, pose.position, port.now(), pose.frame, pose.error, age=pose.age)
        if pose.reset:
            tracks.trust(row)

    def on_order(order: Order) -> None:
        if order.command is Command.TRUST:
            tracks.trust(order.row, port.now())

    follow_orders(port, on_order)
    if tracker:
        port.subscribe(topics.POSES, lambda poses: tracks._hear_batch(poses, port.now()))
        return
    for row in range(len(port.scenario.uavs)):
        port.subscribe(topics.pose(port.scenario, row), partial(on_pose, row), every=every)


def follow_duties(port: Port, tracks: Tracks) -> None:
    """Note which UAVs serve. A vehicle on an autopilot does so only once that is announced."""
    landing: set[int] = set()
    low: set[int] = set()

    def on_states(vehicles: VehicleStates) -> None:
        for row, state in enumerate(vehicles.states):
            tracks.hear_state(row, state)

    def set_duties(rows: Iterable[int]) -> None:
        for row in rows:
            why = "its battery is low" if row in low else "told to land" if row in landing else ""
            tracks.set_duty(row, ServiceState.LEAVING if why else ServiceState.SERVING, why)

    def on_mode(mode: FlightMode) -> None:
        changed = landing.symmetric_difference(mode.landing)
        landing.symmetric_difference_update(changed)
        set_duties(changed | landing)

    def on_agents(reports: Mapping[int, Conditions]) -> None:
        for row, report in reports.items():
            (low.add if report.battery is Battery.LOW else low.discard)(row)
            tracks._set_parked(row, report.home is Home.DOWN)
            if report.home is Home.DOWN and tracks.alive(port.now())[row]:
                tracks.spots[row] = tracks.positions[row, 2]
                tracks.jumps.clear(row)  # people carry vehicles about
        set_duties(reports)

    if not port.scenario.vehicles.has_autopilot:
        follow_mode(port, on_mode)
        if port.scenario._returns_home:
            port.subscribe(topics._BEHAVIOURS, on_agents)
        return
    for row in range(len(port.scenario.uavs)):
        tracks.set_duty(row, ServiceState.OFF, f"no word of it on /{topics.VEHICLES.name}")
        tracks.controls[row] = Control.UNKNOWN
    port.subscribe(topics.VEHICLES, on_states)


def follow_gains(
    port: Port,
    table: LinkReports,
    rows: Iterable[int],
    on_switch: Callable[[], None] = lambda: None,
) -> None:
    """Feed these UAVs' reports to `table`, and call `on_switch` when a link goes down or up."""

    def on_report(row: int, report: GainReport) -> None:
        if table.hear(row, report.sender, report.peers, report.gains, port.now()):
            on_switch()

    for row in rows if port.scenario.gains.reported != "never" else ():
        port.subscribe(topics.gains(port.scenario, row), partial(on_report, row))


def follow_teams(port: Port, teams: TeamTracks) -> None:
    """Feed `teams` with the poses of every team that sends them."""

    def on_pose(row: int, pose: Pose) -> None:
        teams.hear(row, pose.position, port.now())

    for row, topic in topics.team_poses(port.scenario).items():
        port.subscribe(topic, partial(on_pose, row))


def follow_team_reports(port: Port, reports: TeamReports) -> None:
    """Feed `reports` with those of every team whose radio sends them."""

    def on_report(row: int, report: GainReport) -> None:
        reports.hear(row, report, port.now())

    for row, topic in topics.team_gains(port.scenario).items():
        port.subscribe(topic, partial(on_report, row))


def follow_estimates(port: Port, state: SwarmState) -> None:
    """Feed `state` with the planner's estimates of the links."""
    port.subscribe(topics.ESTIMATES, lambda heard: state.hear_estimates(heard, port.now()))


def follow_swarm(port: Port, rows: Iterable[int], *, tracker: bool = False) -> SwarmState:
    """Return a state with all poses, the plan, the formation, the mode and the gains of `rows`."""
    state = SwarmState(port.scenario)
    follow_poses(port, state.tracks, tracker=tracker)
    follow_gains(port, state.links, rows)
    port.subscribe(topics.TOPOLOGY, state.hear_plan)
    follow_mode(port, state.hear_mode)
    port.subscribe(topics.FORMATION, lambda heard: state.hear_reference(heard, port.now()))
    return state
