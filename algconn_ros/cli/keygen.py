"""`algconn keygen`: make the key with which a swarm signs its broadcasts."""

import argparse
from pathlib import Path
from typing import Any

from algconn_ros.airlink.keys import write_key
from algconn_ros.cli.terminal import say


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "keygen",
        help="make the key with which a swarm signs its broadcasts",
        description="Write a new random key to a file that only you can read. Copy the file to "
        "every computer of the swarm, and name it in the scenario as routing.key_file.",
        epilog="example:\n  algconn keygen swarm.key",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="must not exist yet")


def run(args: argparse.Namespace) -> int:
    """Write the key."""
    write_key(args.file.expanduser())
    say(f"wrote {args.file}; whoever has this file can command the swarm")
    return 0
