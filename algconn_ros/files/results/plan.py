"""A plan with its formation, schedule and coverage, as plain values for JSON and as a map."""

import numpy as np

from algconn_ros.backbone.placement.base import Layout
from algconn_ros.files.results.maps import Link, Map, Node, zones_of
from algconn_ros.files.results.network import Record, finite
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.scenario.model import Scenario

FORMAT, VERSION = "algconn-plan", 1


def plan_record(scenario: Scenario, layout: Layout) -> Record:
    """Return the record that docs/files.md describes."""
    plan, placement, schedule, names = (
        layout.plan,
        layout.placement,
        layout.schedule,
        scenario.names,
    )
    windows: dict[str, list[list[float]]] = {cluster.name: [] for cluster in scenario.clusters}
    for window in layout.coverage.windows:
        windows[window.cluster].append([float(window.start), float(window.end)])
    members = [names[uav] for uav in plan.members]
    return {
        "format": FORMAT,
        "version": VERSION,
        "scenario": scenario.name,
        "topology": {
            "status": "optimal" if plan.optimal else "feasible",
            "lambda2": plan.lambda2,
            "upper_bound": finite(plan.upper_bound),
            "method": plan.method,
            "found_by": plan.found_by,
            "proved_by": plan.proved_by or None,
            "relaxed": list(plan.relaxed),
            "parts": plan.parts,
            "links": [[names[i], names[j]] for i, j in plan.edges],
        },
        "formation": {
            "centre": list(scenario.formation.centre),
            "offsets": dict(zip(members, placement.offsets.tolist(), strict=True)),
            "reach": placement.reach,
            "hull_area": placement.hull_area,
            "power": placement.power,
            "max_power": plan.max_power,
            "shortfall": placement.shortfall,
        },
        "rotation": {
            "steps": schedule.steps,
            "step_angle": schedule.step_angle,
            "dwell_seconds": schedule.dwell_seconds,
            "turn_seconds": schedule.turn_seconds,
            "period_seconds": schedule.period,
        },
        "coverage": {
            "share": layout.coverage.share,
            "radius": placement.reach + scenario.rotation.footprint,
            "windows": windows,
        },
    }


def plan_map(scenario: Scenario, layout: Layout) -> Map:
    """Return the formation before it turns, with the teams and the fence. It needs an origin."""
    assert scenario.origin
    origin, centre = (
        (scenario.origin.latitude, scenario.origin.longitude),
        scenario.formation.centre,
    )
    places = to_latitude_longitude(centre[:2] + layout.placement.offsets[:, :2], origin).tolist()
    uavs = {
        row: Node(scenario.names[row], "uav", at, centre[2])
        for row, at in zip(layout.plan.members, places, strict=True)
    }
    teams = [
        Node(team.name, "team", to_latitude_longitude(np.array(team.position), origin).tolist())
        for team in scenario.clusters
    ]
    links = [Link(uavs[i], uavs[j], float(layout.plan.weights[i, j])) for i, j in layout.plan.edges]
    return Map(
        scenario.name, [*teams, *uavs.values()], links, zones_of(scenario.fence.area, origin)
    )
