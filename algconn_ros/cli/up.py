"""`algconn up`: fly a scenario where `ros2 launch` is not installed."""

import argparse
from typing import Any

from algconn_ros.cli.terminal import printable, say
from algconn_ros.run.arguments import ARGUMENTS, parse_assignments


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    listed = [f"  {name}:={default}\n      {words}" for name, (default, words) in ARGUMENTS.items()]
    parser = subparsers.add_parser(
        "up",
        help="fly a scenario, with the same processes and arguments as the launch file",
        epilog="\n".join(["arguments, with their defaults:", *listed])
        + "\n\nexample:\n  algconn up sim:=builtin links:=9 duration:=60",
    )
    parser.add_argument("assignments", nargs="*", metavar="name:=value")


def run(args: argparse.Namespace) -> int:
    """Fly, and return 1 if a node died or the flight did not end as planned."""
    from algconn_ros.run.flight_run import Run
    from algconn_ros.run.supervisor import require_ros, supervise

    arguments = {"live": ARGUMENTS["live"][0]} | parse_assignments(args.assignments)
    require_ros()
    flight = Run(arguments, lambda line: print(printable(line), flush=True))
    supervise(flight)
    if trouble := flight.finish():
        say(f"algconn: {trouble}")
    return 1 if trouble else 0
