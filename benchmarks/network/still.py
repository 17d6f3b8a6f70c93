"""A mesh without a flight or ROS: eight hosts whose links follow a gain table."""

from algconn_ros.files.scenario import load_scenario
from algconn_ros.routing.emulation import air
from algconn_ros.routing.emulation.layout import INTERFACE, host_names
from algconn_ros.scenario.model import Scenario


def build() -> Scenario:
    """Make the UAVs' hosts of the shipped scenario `mesh`, and return it."""
    scenario = load_scenario("mesh")
    air.build({h: name for h, name in host_names(scenario).items() if h.kind == "uav"}, INTERFACE)
    return scenario
