"""The Gazebo world of a scenario, as SDF that needs no download."""

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.gazebo import _camera
from algconn_ros.sim.vehicles import parking

SLOPE_DROP = 0.25
"""On terrain a vehicle starts this far (m) up, so that no corner of it starts inside a slope."""
ROOM = 200.0
"""A UAV may land this far (m) beyond the teams, their ways and the formation."""


def world_sdf(scenario: Scenario, ground_mesh: str = "") -> str:
    """Return a world with a parked quadrotor for each UAV and a disc for each team.

    `ground_mesh` is the file that holds the scenario's terrain, if it has any.
    """
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    ground = ground_of(scenario, true=True)

    def on_ground(places: Array, above: float = 0.0) -> list[list[float]]:
        level = np.reshape(places, (-1, 2))
        return (ground.above(level, above) if ground else np.pad(level, ((0, 0), (0, 1)))).tolist()

    teams = np.array([team.position for team in scenario.clusters])
    return templates.get_template("world.sdf.jinja").render(
        scenario=scenario,
        ground_mesh=ground_mesh,
        camera=_camera.first_pose(scenario),
        field_of_view=_camera.FIELD_OF_VIEW,
        centre=on_ground(np.array(scenario.formation.centre[:2]))[0],
        teams=zip(scenario.clusters, on_ground(teams), strict=True),
        parked=zip(scenario.names, on_ground(parking(scenario)[:, :2], SLOPE_DROP), strict=True),
    )


def _drift_speed(scenario: Scenario) -> float:
    """Return the speed (m/s) at which the wind carries off our quadrotor when told to stand.

    Its rotors' drag, 0.2 N for each m/s, pulls against a velocity loop of mass / lag. A tenth
    is added, for the faster rotors of one that leans.
    """
    loop = 1.24 / max(scenario.vehicles.lag, 0.4)
    wind = float(np.linalg.norm(scenario.simulation.wind))
    return max(scenario.drift_speed, 1.1 * wind * 0.2 / (0.2 + loop))


def flown_area(scenario: Scenario) -> Array:
    """Return the south-western and the north-eastern corner of where UAVs may come to land."""
    places = [scenario.formation.centre[:2], *(team.position for team in scenario.clusters)]
    places += [at for team in scenario.clusters if team.walk for at in team.walk.waypoints]
    room = ROOM + scenario.formation.radius
    return np.array([np.min(places, axis=0) - room, np.max(places, axis=0) + room])
