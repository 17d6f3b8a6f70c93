"""`algconn init`: write a commented scenario to start from."""

import argparse
import re
import shlex
from pathlib import Path
from typing import Any

from algconn_ros.cli.terminal import printable
from algconn_ros.errors import InputError


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "init",
        help="write a commented scenario to start from",
        description="Write a copy of a shipped scenario, with its comments, for you to edit.",
        epilog="example:\n  algconn init valley.yaml",
    )
    parser.add_argument(
        "file",
        nargs="?",
        default="scenario.yaml",
        metavar="FILE",
        help="where to write it, or - to print it (default: %(default)s)",
    )
    parser.add_argument(
        "--from",
        dest="template",
        default="default",
        metavar="NAME",
        help="the shipped scenario to copy (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    """Write the file."""
    from algconn_ros.files.atomic import check_writable, write_atomic
    from algconn_ros.files.scenario import shipped_scenarios

    shipped = shipped_scenarios()
    if args.template not in shipped:
        raise InputError(f"no shipped scenario {args.template!r}; there are {', '.join(shipped)}")
    # Without a name, a scenario is called after its file.
    text = re.sub(r"(?m)^name:.*\n", "", shipped[args.template].read_text(encoding="utf-8"))
    if args.file == "-":
        print(text, end="")
        return 0
    path = Path(args.file).expanduser()
    check_writable(path)
    if path.exists() and not args.force:
        raise InputError(f"{path} exists; choose another name, or replace it with --force")
    write_atomic(path, text)
    # A bare word could be a shipped name, and a leading dash a flag.
    bare = str(path) in shipped or str(path).startswith("-")
    name = printable(shlex.quote(f"./{path}" if bare else str(path)))
    print(f"wrote {name}. Edit it, then:")
    print(f"  algconn check {name}\n  algconn plan {name} --plot plan.png")
    return 0
