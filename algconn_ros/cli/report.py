"""`algconn report`: turn a flight log into a page."""

import argparse
from pathlib import Path
from typing import Any

from algconn_ros.cli.terminal import printable, say
from algconn_ros.errors import InputError


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "report",
        help="make one HTML page of a recorded flight",
        description="Make one self-contained HTML page of a recorded flight. ROS is not needed.",
        epilog="example:\n  algconn report flights/valley --output valley.html",
    )
    parser.add_argument(
        "source",
        type=Path,
        metavar="DIR",
        help="the folder given to record:=, for its latest flight; or one .mcap file of a flight",
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="the page (default: report.html beside the log; report-*.html for an earlier flight)",
    )
    parser.add_argument(
        "--repair",
        action="store_true",
        help="first index a log that a crash has cut short, so that other programs open it too",
    )


def run(args: argparse.Namespace) -> int:
    """Write the page, and print where it is."""
    if args.output and args.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{args.output}: the page's name must end in .html")

    from algconn_ros.files.bag.repair import repair_log
    from algconn_ros.report.page import write_report

    for path in repair_log(args.source) if args.repair else ():
        say(f"algconn: repaired {path}")
    print(printable(write_report(args.source, args.output)))
    return 0
