"""The flags that name files to write."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from algconn_ros.errors import InputError
from algconn_ros.files.atomic import check_writable, write_atomic

PICTURES = (".png", ".svg", ".pdf")
MAPS = (".geojson", ".kml", ".gpx")


def add_output_arguments(
    parser: argparse.ArgumentParser, formats: Sequence[str], picture: str
) -> None:
    """Add --json, --output in one of `formats`, and --plot, which draws `picture`."""
    group = parser.add_argument_group("results")
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    for flag, suffixes, words in (
        ("--output", formats, "write the result"),
        ("--plot", PICTURES, f"draw {picture}"),
    ):
        group.add_argument(
            flag,
            type=partial(_destination, suffixes=suffixes),
            metavar="FILE",
            help=f"{words} ({', '.join(suffixes)})",
        )


def _destination(text: str, suffixes: Sequence[str]) -> Path:
    path = Path(text).expanduser()
    if path.suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"{text}: the name must end in {' or '.join(suffixes)}")
    return path


def output_suffix(args: argparse.Namespace) -> str:
    """Return the format that --output names, such as ".kml"; "" without that flag."""
    return str(args.output.suffix.lower()) if args.output else ""


def deliver(
    args: argparse.Namespace,
    record: dict[str, Any],
    in_words: Callable[[], None],
    plot: Callable[[Path], None],
) -> None:
    """Print a result, and write it as JSON and as a picture even if the printing fails."""
    from algconn_ros.files.results.network import json_text

    try:
        if args.json:
            print(json_text(record), end="")
        else:
            in_words()
    finally:
        if args.output:
            write_atomic(args.output, json_text(record))
        if args.plot:
            plot(args.plot)


def check_outputs(args: argparse.Namespace, source: str) -> None:
    """Refuse, before any work, a file that cannot be written or that is the input."""
    for path in filter(None, (args.output, args.plot, *vars(args).get("coverage", ()))):
        check_writable(path)
        named = (vars(args).get(flag) for flag in ("curve", "radio", "positions", "keep_out"))
        lists = (each if isinstance(each, list) else [each] for each in (source, *named))
        inputs = filter(None, chain.from_iterable(lists))
        if path.exists() and any(Path(each).exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path}: this is the input; choose another name for the result")
