"""The arguments of the commands that take a scenario."""

import argparse
from typing import TYPE_CHECKING

from algconn_ros.run.arguments import FROM_SCENARIO, parse_assignments

if TYPE_CHECKING:
    from algconn_ros.scenario.model import Scenario


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Add SCENARIO and its overrides, for `scenario_from`."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a YAML file or a shipped name")
    parser.add_argument(
        "assignments",
        nargs="*",
        metavar="name:=value",
        help="launch arguments that replace a setting, such as links:=9 or uavs:=12",
    )


def scenario_from(args: argparse.Namespace) -> "Scenario":
    """Read the scenario, with its overrides."""
    from algconn_ros.files.scenario import load_scenario

    given = parse_assignments(args.assignments)
    return load_scenario(args.scenario, {k: v for k, v in given.items() if v != FROM_SCENARIO})
