"""`algconn mesh`: fly on an emulated radio mesh, and send real packets across it."""

import argparse
import os
import shutil
import sys
from itertools import takewhile
from typing import Any

from algconn_ros.cli.terminal import say
from algconn_ros.errors import InputError
from algconn_ros.run.arguments import parse_assignments


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "mesh",
        help="fly on an emulated radio mesh, and run your own programs across it",
        usage="%(prog)s [--rate MBIT] [--channel MBIT] [name:=value ...] [-- COMMAND ...]",
        description="Give each UAV, each team and the ground station a network namespace, and fly. "
        "Once there are routes, run COMMAND, or on a terminal a shell. All is removed when it "
        "ends, and no packet leaves this computer.",
        epilog="example:\n  algconn mesh links:=9 -- ip netns exec north-team ping -c 5 east-team",
    )
    parser.add_argument(
        "--rate", type=float, default=20.0, metavar="MBIT", help="Mbit/s of the best link (20)"
    )
    parser.add_argument(
        "--channel", type=float, metavar="MBIT", help="Mbit/s of one channel that all hosts share"
    )
    parser.add_argument(
        "words",
        nargs=argparse.REMAINDER,
        metavar="name:=value",
        help="as for `algconn up`; the scenario is `mesh` unless one is given",
    )


def run(args: argparse.Namespace) -> int:
    """Start again in new namespaces, and there fly. Return the command's exit status."""
    from algconn_ros.routing.emulation.isolation import is_isolated, run_isolated
    from algconn_ros.run.supervisor import require_ros

    assignments = list(takewhile(lambda word: word != "--", args.words))
    arguments, command = parse_assignments(assignments), args.words[len(assignments) + 1 :]
    rates = {"--rate": args.rate} | ({} if args.channel is None else {"--channel": args.channel})
    for flag, mbit in rates.items():
        if not 0.1 <= mbit <= 10_000:
            raise InputError(f"{flag} must be from 0.1 to 10000 Mbit/s, not {mbit:g}")
    if command and not shutil.which(command[0]):
        raise InputError(f"there is no program {command[0]!r}")
    require_ros()
    if not is_isolated():
        again = [sys.executable, "-P", "-m", "algconn_ros", "mesh"]
        flags = [f"{flag}={mbit}" for flag, mbit in rates.items()]
        return run_isolated([*again, *flags, *args.words])

    from algconn_ros.run.emulation.command import fly_with
    from algconn_ros.run.emulation.mesh_run import MeshRun, mesh_settings

    if not command and sys.stdin.isatty():
        command = [os.environ.get("SHELL", "sh")]
    flight = MeshRun(mesh_settings(arguments), args.rate, say, args.channel)
    say(f"starting {len(flight.processes)} processes on {len(flight.names)} hosts")
    status = fly_with(flight, command, say)
    if trouble := flight.finish():
        say(f"algconn: {trouble}")
    return status or int(bool(trouble))
