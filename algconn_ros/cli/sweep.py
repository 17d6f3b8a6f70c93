"""`algconn sweep`: how λ2 trades against one limit."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.arguments import (
    add_limit_arguments,
    add_table_arguments,
    problem_from,
    read_table,
    suggest_largest_part,
)
from algconn_ros.cli.methods import add_method_arguments, methods_help, options_from
from algconn_ros.cli.outputs import add_output_arguments, check_outputs
from algconn_ros.cli.terminal import print_table, say
from algconn_ros.errors import InputError

if TYPE_CHECKING:
    from algconn_ros.cli.running import SolveRunner
    from algconn_ros.graph.problem import SparseProblem
    from algconn_ros.graph.solution import Solution
    from algconn_ros.synthesis.options import Options

FORMAT, VERSION = "algconn-sweep", 1
LIMITS = {"links": "links", "diameter": "max_diameter", "power": "max_power"}
POINTS = 8
"""The most values that are chosen where none are given."""

_COLUMNS = ("limit", "status", "lambda2", "upper_bound", "link_count", "diameter", "power")
_EXAMPLES = """
examples:
  algconn sweep shipped:dissertation_n8_01 --plot sweep.png
  algconn sweep shipped:dissertation_n8_01 --over power --links 8 --values 20 30 40"""


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "sweep",
        help="show how λ2 trades against links, diameter or power",
        description="Solve for a range of one limit, with the others held, to help choose it.",
        usage="%(prog)s FILE [--over LIMIT] [--values V ...] [options]",
        epilog=methods_help() + _EXAMPLES,
    )
    parser.add_argument(
        "--over", choices=LIMITS, default="links", help="the limit to vary (default: links)"
    )
    parser.add_argument(
        "--values",
        type=float,
        nargs="+",
        metavar="V",
        help=f"its values (default: up to {POINTS}, over the range in which it matters)",
    )
    add_limit_arguments(parser)
    add_method_arguments(parser, time_limit=3.0)
    add_output_arguments(parser, (".json", ".csv"), "λ2 against the limit")
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Solve for each value; return 1 if none gives a network."""
    options, limit = options_from(args), LIMITS[args.over]
    check_outputs(args, args.file)
    problem = problem_from(args, read_table(args))
    ceiling = problem.links if args.add is not None and limit == "links" else getattr(args, limit)
    values = _given(args.values or [], problem, limit)

    from algconn_ros.cli.running import watched
    from algconn_ros.files.atomic import write_atomic
    from algconn_ros.files.results.network import csv_text, json_text
    from algconn_ros.synthesis.sizes import in_suitable_form

    if limit != "links":  # decline a limit that this size cannot take, before the first solve
        in_suitable_form(_with(problem, limit, values[0] if values else 2), options)
    with watched() as watch:
        points = list(_points(watch, problem, options, limit, values, ceiling))
        record = {"format": FORMAT, "version": VERSION, "over": args.over, "points": points}
        if watch.stopped:
            say("algconn: stopped by Ctrl-C")
        try:
            if args.json:
                print(json_text(record), end="")
            else:
                _print_points(args.over, points)
        finally:
            if args.output:
                as_csv = args.output.suffix.lower() == ".csv"
                text = csv_text(_COLUMNS, points) if as_csv else json_text(record)
                write_atomic(args.output, text)
            if args.plot:
                from algconn_ros.report.sweep_plot import plot_sweep

                plot_sweep(args.plot, args.over, points)
        if not (found := any(point["lambda2"] is not None for point in points)):
            suggest_largest_part(problem)
        return watch.leave(0 if found else 1)


def _given(values: list[float], problem: "SparseProblem", limit: str) -> list[float]:
    """Return the values in rising order, having checked each before any is solved."""
    values = sorted({int(v) if limit != "max_power" and v.is_integer() else v for v in values})
    for value in values:
        try:
            _with(problem, limit, value)
        except InputError as error:
            raise InputError(f"--values: {error}") from None
    return values


def _points(
    watch: "SolveRunner",
    problem: "SparseProblem",
    options: "Options",
    limit: str,
    values: list[float],
    ceiling: float | None,
) -> Iterator[dict[str, Any]]:
    """Solve for rising values. Each starts from the network before, so λ2 never falls."""
    from algconn_ros.files.results.network import network_record

    loosest: Solution | None = None
    if not values and limit == "links":
        least = max(problem.n - 1 + problem.survivable, int(problem.graph.fixed.sum()))
        values = _spread(least, int(ceiling or min(problem.candidates, least + problem.n - 1)))
    elif not values:
        loosest = watch.solve(problem, options, title="finding the range:   ")
        if not loosest.found:
            say(f"algconn: there is no network to sweep from: {loosest.reason}")
            return
        used = network_record(problem, loosest)
        if limit == "max_diameter":
            hops = problem.n - 1 if used["diameter"] is None else used["diameter"]
            values = _spread(min(2, hops) or 1, hops)
        else:
            values = sorted({_rounded_up(used["power"] * (k + 1) / POINTS) for k in range(POINTS)})
            values = sorted({min(value, ceiling or math.inf) for value in values})
    start = None
    for value in values:
        if watch.stopped:
            return
        limited = _with(problem, limit, value)
        if loosest and value == values[-1] and loosest.lambda2 >= (start.lambda2 if start else 0):
            start = loosest
        title = f"{limit.replace('_', ' ')} {value:g}:   "
        solution = watch.solve(limited, options, start.edges if start else None, title)
        start = solution if solution.found else start
        result = network_record(limited, solution)
        result |= {"limit": value, "link_count": len(solution.edges) if solution.found else None}
        yield {key: result[key] for key in (*_COLUMNS, "reason", "links")}


def _with(problem: "SparseProblem", limit: str, value: Any) -> "SparseProblem":
    return replace(problem, **{limit: value})


def _spread(low: int, high: int) -> list[float]:
    high = max(low, high)
    return sorted({low + round(k * (high - low) / (POINTS - 1)) for k in range(POINTS)})


def _rounded_up(value: float) -> float:
    """Return the next number with three significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2) if value else 1.0
    return float(f"{math.ceil(value / unit) * unit:.3g}")


def _print_points(over: str, points: list[dict[str, Any]]) -> None:
    best = max((point["lambda2"] or 0 for point in points), default=0)
    rows = [[f"max {over}", "λ2", "bound", "status", "links", "diameter", "power", ""]]
    for point in points:
        text = {
            key: f"{value:.6g}" if isinstance(value, int | float) else "-"
            for key, value in point.items()
        }
        bar = "#" * round(16 * point["lambda2"] / best) if point["lambda2"] else ""
        results = [text[key] for key in ("link_count", "diameter", "power")]
        rows.append(
            [text["limit"], text["lambda2"], text["upper_bound"], point["status"], *results, bar]
        )
    if points:
        print_table(rows, ">>><>>>")
