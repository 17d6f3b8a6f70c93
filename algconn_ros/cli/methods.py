"""The flags that choose and tune a method."""

import argparse
from dataclasses import fields

from algconn_ros.synthesis.options import DESK_THREADS, METHODS, RANKINGS, Options


def methods_help() -> str:
    """Return the list of methods for an epilog."""
    width = max(map(len, METHODS))
    return "methods:\n" + "".join(f"  {name:<{width}}  {line}\n" for name, line in METHODS.items())


def add_method_arguments(parser: argparse.ArgumentParser, time_limit: float) -> None:
    """Add the flags that every solve takes, for `options_from`."""
    group = parser.add_argument_group("solving")
    group.add_argument(
        "--method",
        type=str.lower,
        choices=METHODS,
        metavar="M",
        help=f"one of the methods below (default: {Options.method})",
    )
    group.add_argument(
        "--time-limit",
        type=float,
        default=time_limit,
        metavar="S",
        help="seconds for a solve, after which the best so far stands (default: %(default)g)",
    )
    group.add_argument(
        "--gap",
        type=float,
        metavar="G",
        help=f"the relative gap that counts as optimal (default: {Options.gap:g})",
    )
    group.add_argument("--seed", type=int, metavar="N", help="seeds random choices (default: 0)")
    group.add_argument(
        "--threads",
        type=int,
        default=DESK_THREADS,
        metavar="N",
        help="the most cores that local search uses (default: %(default)s)",
    )


def add_tuning_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the settings of the dissertation's methods, for `options_from`."""
    group = parser.add_argument_group("the dissertation's methods")
    counts = {
        "vectors": "Fiedler vectors to start with (default: 20 for ea1, 1000 for ea1-improved)",
        "trees": f"heaviest spanning trees that ea1-improved ranks (default: {Options.trees})",
        "starts": f"stars that 2opt and the improved k-opts start from (default: {Options.starts})",
        "additions": "sets that improved k-opt tries for each way to join the parts (default: 5^k)",
    }
    for name, words in counts.items():
        group.add_argument(f"--{name}", type=int, metavar="N", help=words)
    group.add_argument(
        "--deletion-factor",
        type=float,
        metavar="F",
        help="the part of all sets of k links that it tries to delete "
        f"(default: {Options.deletion_factor:g})",
    )
    group.add_argument(
        "--ranking",
        choices=RANKINGS,
        help=f"the eigenvector by which it ranks links (default: {Options.ranking})",
    )


def options_from(args: argparse.Namespace) -> Options:
    """Return the options that the flags ask for."""
    given = {field.name: vars(args).get(field.name) for field in fields(Options)}
    return Options(**{name: value for name, value in given.items() if value is not None})
