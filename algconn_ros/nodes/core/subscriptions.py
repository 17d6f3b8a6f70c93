"""Shorthands for programs that build their own node on `BackboneNode`."""

from collections.abc import Callable

from algconn_ros.autopilot.states import VehicleState
from algconn_ros.backbone import topics
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state import inputs
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import Tracks


def listen_to_estimates(node: Port, callback: Callable[[Estimates], object]) -> None:
    """Call back with the planner's present estimates and each new set."""
    node.subscribe(topics.ESTIMATES, callback)


def listen_to_states(node: Port, callback: Callable[[list[VehicleState], str], object]) -> None:
    """Call back with the states, in the scenario's order, and with why the take-off failed."""
    node.subscribe(topics.VEHICLES, lambda heard: callback(*heard))


def listen_to_duties(node: Port, tracks: Tracks) -> None:
    """Keep the duties in `tracks` up to date."""
    inputs.follow_duties(node, tracks)


def listen_to_teams(node: Port, teams: TeamTracks) -> None:
    """Feed the poses of every team that has a pose topic to `teams`."""
    inputs.follow_teams(node, teams)
