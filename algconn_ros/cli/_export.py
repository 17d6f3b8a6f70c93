"""`algconn export`: turn a flight log into a table."""

import argparse
import csv
import io
import math
from functools import partial
from pathlib import Path
from typing import Any

from algconn_ros.cli.outputs import _destination
from algconn_ros.cli.terminal import printable
from algconn_ros.files.atomic import check_writable, write_atomic
from algconn_ros.words import counted


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "export",
        help="write a recorded flight as a time series",
        description="Write a recorded flight as CSV, with a row for each reading of the monitor: "
        "λ2, the links, the events, and where everybody was. ROS is not needed.",
        epilog="example:\n  algconn export flights/valley --output valley.csv",
    )
    parser.add_argument(
        "log",
        type=Path,
        metavar="LOG",
        help="the folder given to record:=, for its latest flight; or one .mcap file of a flight",
    )
    parser.add_argument(
        "--output",
        type=partial(_destination, suffixes=(".csv",)),
        required=True,
        metavar="FILE",
        help="the table (.csv)",
    )


def run(args: argparse.Namespace) -> int:
    """Write the table, and print where it is."""
    from algconn_ros.files.bag._series import read_flight
    from algconn_ros.files.link_table import escaped

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return escaped(printable(value))
        return "" if math.isnan(value) else f"{value:.12g}"

    check_writable(args.output)
    table, text = read_flight(args.log), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table)
    writer.writerows(map(cell, row) for row in zip(*table.values(), strict=True))
    write_atomic(args.output, text.getvalue())
    print(f"{printable(args.output)}: {counted(len(table['time']), 'row')}")
    return 0
