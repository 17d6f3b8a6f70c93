"""A node's scenario, from its parameters."""

import json
from pathlib import Path

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario, scenario_text, shipped_scenarios
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.model import Scenario


def read_scenario(node: Node, source: str) -> Scenario:
    """Read the scenario with this name or path, and keep a copy among the parameters.

    A run's scenario file is temporary. With the copy, what `ros2 param dump` wrote during the run
    can start the node after it.
    """
    words = "the scenario itself, for when its file is gone"
    copy = node.declare_parameter("scenario_copy", "").value
    node.undeclare_parameter("scenario_copy")
    if copy and source not in shipped_scenarios() and not Path(source).expanduser().exists():
        node.get_logger().info(f"{source} is gone; using the parameter scenario_copy")
        try:
            scenario = validate(json.loads(copy))
        except ValueError as error:
            raise InputError(f"the parameter scenario_copy is damaged: {error}") from None
    else:
        scenario = load_scenario(source)
    descriptor = ParameterDescriptor(description=words, read_only=True)
    node.declare_parameter(
        "scenario_copy", scenario_text(scenario), descriptor, ignore_override=True
    )
    return scenario
