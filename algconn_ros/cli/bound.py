"""`algconn bound`: upper bounds on λ2 from relaxations."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.arguments import (
    add_limit_arguments,
    add_table_arguments,
    problem_from,
    read_table,
)
from algconn_ros.cli.terminal import percent, print_table, printable
from algconn_ros.synthesis.options import Options

if TYPE_CHECKING:
    from algconn_ros.synthesis.relaxations import Bounds

FORMAT, VERSION = "algconn-bound", 1

_EPILOG = """relaxations:
  F1       fractional links, with the semidefinite constraint
  F2       F1, and a whole link across every split (the multicommodity flow)
  F3       fractional links, with the Fiedler vectors of spanning trees
  fiedler  whole links, with the Fiedler vectors of the best heavy trees

example:
  algconn bound shipped:dissertation_n8_01 --vectors 10 100 500

The exit status is 0 with bounds, 1 if no network keeps the limits, and 2 for bad input."""


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "bound",
        help="bound λ2 from above by the dissertation's relaxations",
        description="Bound from above the λ2 of any network within the limits.",
        usage="%(prog)s FILE [options]",
        epilog=_EPILOG,
    )
    add_limit_arguments(parser)
    group = parser.add_argument_group("bounding")
    group.add_argument(
        "--vectors",
        type=int,
        nargs="*",
        metavar="N",
        help="a Fiedler-vector bound for each of these numbers of vectors (default: 10 100 1000)",
    )
    group.add_argument(
        "--trees",
        type=int,
        default=Options.trees,
        metavar="N",
        help="heaviest spanning trees to rank for those vectors (default: %(default)s)",
    )
    group.add_argument(
        "--time-limit",
        type=float,
        default=Options.time_limit,
        metavar="S",
        help="seconds for all the bounds, which hold also when cut short (default: %(default)g)",
    )
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Work out the bounds and print them. Ctrl-C prints them as they stand."""
    problem = problem_from(args, read_table(args)).as_dense()

    from algconn_ros.files.results.network import json_text
    from algconn_ros.synthesis.relaxations import relaxation_bounds

    counts = {} if args.vectors is None else {"vectors": args.vectors}
    result = relaxation_bounds(problem, trees=args.trees, time_limit=args.time_limit, **counts)
    if args.json:
        print(json_text(_record(result)), end="")
    else:
        _print_summary(result)
    return 1 if result.best.status == "infeasible" else 0


def _record(result: "Bounds") -> dict[str, Any]:
    best = result.best
    return {
        "format": FORMAT,
        "version": VERSION,
        "status": str(best.status),
        "reason": best.reason,
        "lambda2": best.lambda2 if best.found else None,
        "bounds": [{**asdict(bound), "gap": result.gap(bound)} for bound in result.bounds],
    }


def _print_summary(result: "Bounds") -> None:
    best = result.best
    if best.found:
        print(f"best network found: λ2 = {best.lambda2:.6g} ({best.status})")
    else:
        print(f"{best.status}: {printable(best.reason)}")
    rows = [["relaxation", "vectors", "bound", "gap", "seconds", ""]]
    for bound in result.bounds:
        gap = result.gap(bound)
        rows.append(
            [
                bound.relaxation,
                "all" if bound.vectors is None else f"{bound.vectors:,}",
                f"{bound.value:.6g}",
                "" if gap is None else percent(gap),
                f"{bound.seconds:.2f}",
                "" if bound.solved else "not solved to the end",
            ]
        )
    if result.bounds:
        print_table(rows, "<>>>>", indent="  ")
