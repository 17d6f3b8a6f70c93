"""`algconn send`: in a simulation, have a team walk somewhere else."""

import argparse
import re
from typing import Any

from algconn_ros.cli.terminal import printable, say


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "send",
        help="in a running simulation, have a team walk to a place",
        epilog='examples:\n  algconn send "ridge team" -200,350\n'
        '  algconn send "ridge team" "36.59 N 84.23 W"',
    )
    parser.add_argument("team", metavar="TEAM", help="its name in the scenario")
    parser.add_argument(
        "place", metavar="PLACE", nargs="+", help="metres east and north; or degrees, UTM or MGRS"
    )
    parser.add_argument("--namespace", default="/", help="as the launch argument")
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # or -200,350 would pass for a flag


def run(args: argparse.Namespace) -> int:
    """Return 0 if the team sets off."""
    from algconn_ros.run.settings import checked_namespace
    from algconn_ros.run.supervisor import require_ros

    namespace = checked_namespace(args.namespace) or "/"
    require_ros()
    from algconn_ros.nodes.core.console import Console

    with Console(namespace) as console:
        sets_off, words = console._send(args.team, " ".join(args.place))
    if sets_off:
        print(printable(words))
    else:
        say(f"algconn: {words}. Only a team of a running simulation can be sent")
    return int(not sets_off)
