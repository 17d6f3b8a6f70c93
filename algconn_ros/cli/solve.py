"""`algconn solve`: choose the links."""

import argparse
from typing import Any

from algconn_ros.cli.arguments import (
    add_limit_arguments,
    add_table_arguments,
    problem_from,
    read_table,
)


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "solve",
        help="choose the links that maximise λ2",
        epilog="example:\n  algconn solve gains.csv --links 10",
    )
    add_table_arguments(parser)
    add_limit_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Solve and print the result."""
    from algconn_ros.synthesis.api import solve_problem

    solution = solve_problem(problem_from(args, read_table(args)))
    print(solution.status, solution.lambda2, solution.links)
    return 0 if solution.found else 1
