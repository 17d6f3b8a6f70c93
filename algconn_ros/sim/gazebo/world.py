"""The Gazebo world of a scenario, as SDF that needs no download."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.vehicles import parking


def world_sdf(scenario: Scenario) -> str:
    """Return a world with a parked quadrotor for each UAV and a disc for each cluster."""
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    parked = zip(scenario.names, parking(scenario).tolist(), strict=True)
    return templates.get_template("world.sdf.jinja").render(scenario=scenario, parked=parked)
