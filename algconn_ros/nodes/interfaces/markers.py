"""The backbone as RViz markers. All are in the common frame, so they need no TF tree."""

import colorsys
import math
from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from algconn_ros.backbone.monitoring.health import Health
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV
from algconn_ros.backbone.plan import edges_of
from algconn_ros.graph.spectrum import Array
from algconn_ros.nodes.interfaces.convert import point
from algconn_ros.scenario.model import Scenario

WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
RED = ColorRGBA(r=1.0, g=0.15, b=0.15, a=1.0)
GREEN = ColorRGBA(r=0.2, g=0.9, b=0.4, a=1.0)
GREY = ColorRGBA(r=0.7, g=0.7, b=0.7, a=0.6)
BLUE = ColorRGBA(r=0.3, g=0.6, b=1.0, a=0.5)
_ANGLES = np.linspace(0, math.tau, 17).repeat(2)[1:-1]
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros_like(_ANGLES)])


def markers(header: Header, state: Health, scenario: Scenario) -> MarkerArray:
    """Return the whole scene; it replaces the one before."""

    def group(
        name: str, kind: int, size: float, colour: ColorRGBA, points: Iterable[Array]
    ) -> Marker:
        scale = Vector3(x=size, y=size, z=size)
        listed = [point(each) for each in points]
        return Marker(header=header, ns=name, type=kind, scale=scale, color=colour, points=listed)

    def ends(weights: Array) -> list[Array]:
        return [state.positions[row] for edge in edges_of(weights) for row in edge]

    heard = state.positions[state.heard]
    spots = np.pad(state.team_positions, ((0, 0), (0, 1)))
    served = [(team, uav) for team, uav in enumerate(state.teams.serving) if uav != NO_UAV]
    contacts = [end for team, uav in served for end in (spots[team], state.positions[uav])]
    rings = (heard[:, None] * [1, 1, 0] + scenario.rotation.footprint * _RING).reshape(-1, 3)
    placed = state.setpoints[~np.isnan(state.setpoints[:, 0])]
    links = group("links", Marker.LINE_LIST, 0.3, WHITE, ends(state.live))
    shares = [state.live[edge] / state.live.max() for edge in edges_of(state.live)]
    links.colors = [_gain_colour(share) for share in shares for _ in range(2)]
    clusters = group("clusters", Marker.CUBE_LIST, 2.5, WHITE, spots)
    clusters.colors = [
        GREEN if c.name in state.clusters_served else GREY for c in scenario.clusters
    ]
    groups = [
        group("uavs", Marker.SPHERE_LIST, 1.5, WHITE, heard),
        links,
        group("failed_links", Marker.LINE_LIST, 0.15, RED, ends(state.failed)),
        group("setpoints", Marker.CUBE_LIST, 0.8, GREY, placed),
        group(
            "footprints",
            Marker.LINE_LIST,
            0.15,
            BLUE,
            rings if not scenario.placement_mode.joins_teams else (),
        ),
        group("team_links", Marker.LINE_LIST, 0.15, GREEN, contacts),
        clusters,
    ]
    texts = [scenario.names[row] for row in state.heard] + [c.name for c in scenario.clusters]
    labels = []
    for number, (text, position) in enumerate(zip(texts, [*heard, *spots], strict=True)):
        label = Marker(header=header, ns="names", id=number, type=Marker.TEXT_VIEW_FACING)
        label.text, label.color, label.scale.z = text, WHITE, 1.8
        label.pose.position = point(position + np.array([0, 0, 3]))
        labels.append(label)
    clear = Marker(header=header, action=Marker.DELETEALL)
    return MarkerArray(markers=[clear, *(each for each in groups if each.points), *labels])


def _gain_colour(share: float) -> ColorRGBA:
    """Run from blue for the weakest link to yellow for the strongest; red is kept for failures."""
    red, green, blue = colorsys.hsv_to_rgb(0.62 - 0.47 * float(share), 0.85, 1.0)
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)
