"""`algconn status`, `takeoff`, `land`, `hold`, `resume`, `replan` and `trust`."""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.terminal import print_table, printable, say
from algconn_ros.errors import InputError

if TYPE_CHECKING:
    from algconn_ros.nodes.core.console import Console

ORDERS = {
    "takeoff": ("take off", 120.0),
    "land": ("land", 180.0),
    "hold": ("stop and hover, also in a climb or a return", 15.0),
    "resume": ("carry on with what a hold interrupted", 15.0),
    "replan": ("choose the links and the formation afresh", 30.0),
    "trust": ("believe a position that was in doubt", 10.0),
}
"""Each command's help, and the seconds for which its outcome is awaited."""
STALE_SECONDS = 3.0


def add_parser(subparsers: Any) -> None:
    """Add the commands."""
    status = subparsers.add_parser(
        "status",
        help="show the running swarm; exit with 1 if it is in trouble or not heard",
        epilog="example:\n  algconn status --watch",
    )
    status.add_argument("--json", action="store_true", help="print one line of JSON")
    status.add_argument("--watch", action="store_true", help="show it every second, until Ctrl-C")
    parsers = [status]
    for name, (words, seconds) in ORDERS.items():
        parser = subparsers.add_parser(
            name, help=f"tell the running swarm to {words}", epilog=f"example:\n  algconn {name}"
        )
        parser.add_argument("--uav", default="", metavar="NAME", help="only this one")
        parser.add_argument(
            "--timeout",
            type=float,
            default=seconds,
            metavar="SECONDS",
            help=f"how long to wait for the vehicles to do it (default: {seconds:g})",
        )
        parsers.append(parser)
    for parser in parsers:
        parser.add_argument("--namespace", default="/", help="as the launch argument")
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Return 0 only if the swarm is well, or every vehicle did as it was told."""
    from algconn_ros.run.settings import checked_namespace
    from algconn_ros.run.supervisor import require_ros

    if not 0 <= getattr(args, "timeout", 0) < math.inf:
        raise InputError(f"--timeout must be a number of seconds, not {args.timeout}")
    namespace = checked_namespace(args.namespace) or "/"
    require_ros()
    from algconn_ros.nodes.core.console import Console

    with Console(namespace) as console:
        return _show(console, args) if args.command == "status" else _order(console, args)


def _show(console: "Console", args: argparse.Namespace) -> int:
    status = console.next_status()
    while True:
        if args.watch and sys.stdout.isatty() and not args.json:
            print("\x1b[H\x1b[J", end="")  # clears the terminal
        if status is None:
            say(f"algconn: {_nothing_heard(args.namespace)}")
        elif args.json:
            print(json.dumps(status))
        else:
            _print_status(status)
        if not args.watch:
            errors = status is None or any(each["level"] == "error" for each in status["trouble"])
            return int(errors)
        sys.stdout.flush()
        until = time.monotonic() + 1
        while (status := console.next_status(STALE_SECONDS)) and time.monotonic() < until:
            pass


def _order(console: "Console", args: argparse.Namespace) -> int:
    from algconn_ros.backbone.commanding._following import VERDICTS, Following
    from algconn_ros.backbone.messages import Command

    before = console.next_status(STALE_SECONDS)  # no longer: a hold or a landing may be urgent
    accepted, words = console.command(args.command, args.uav)
    if not accepted:
        say(f"algconn: {words}" + ("" if before else f"; {_nothing_heard(args.namespace)}"))
        return 1
    print(printable(words), flush=True)
    deadline = time.monotonic() + args.timeout
    order = Following(Command(args.command), args.uav, before)
    while not order.settled and (not order.found or time.monotonic() < deadline):
        if (after := console.next_status()) is None:
            say(
                "algconn: the command was taken, but the swarm is not heard: its outcome is unknown"
            )
            return 1
        order.hear(after)
    rows = [(name, VERDICTS[done], words) for name, (done, words) in order.found.items()]
    print_table(rows, "", "  ")
    return 0 if all(each.done for each in order.found.values()) else 1


def _nothing_heard(namespace: str) -> str:
    return (
        f"no swarm is heard in the namespace {namespace}, with ROS_DOMAIN_ID "
        f"{os.environ.get('ROS_DOMAIN_ID', '0')}. Is it running, and not paused?"
    )


def _print_status(status: Mapping[str, Any]) -> None:
    plan = f"plan {status['plan']['revision']}" if status["plan"] else "no plan yet"
    backbone = f"backbone λ2 = {status['lambda2']:.4g}"
    backbone = f"connected, {backbone}" if status["connected"] else "not connected"
    print(printable(f"{status['scenario']}: mode {status['mode']}, {plan}, {backbone}"))
    rows: list[list[str]] = [["UAV", "state", "height", "speed", "battery", "warnings"]]
    for uav in status["uavs"]:
        battery = None if uav["battery"] is None else 100 * uav["battery"]
        figures = (uav["height"], "{:.1f} m"), (uav["speed"], "{:.1f} m/s"), (battery, "{:.0f} %")
        cells = ["-" if value is None else form.format(value) for value, form in figures]
        rows.append([uav["name"], uav["state"], *cells, "; ".join(uav["warnings"])])
    print_table(rows, "<<>>>", "  ")
    print_table([(team["name"], _team_in_words(team)) for team in status["teams"]], "", "  ")
    for each in status["trouble"]:
        print(printable(f"{each['level']}: {each['text']}"))


def _team_in_words(team: Mapping[str, Any]) -> str:
    if team.get("cut_off_for") is not None:
        return f"cut off for {team['cut_off_for']:.0f} s: {team['cause']}"
    return f"served by {team['served_by'] or 'no UAV'}"
