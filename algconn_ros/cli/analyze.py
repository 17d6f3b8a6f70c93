"""`algconn analyze`: the measures of a given network."""

import argparse
import math
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.arguments import add_table_arguments, read_table
from algconn_ros.cli.terminal import counted, print_table, say
from algconn_ros.errors import InputError
from algconn_ros.words import abridged

if TYPE_CHECKING:
    from algconn_ros.graph.measures import Analysis, Loss

FORMAT, VERSION = "algconn-analysis", 1
MOST_NAMES_SHOWN = 10

_EPILOG = """examples:
  algconn solve shipped:dissertation_n8_01 --links 10 --output network.json
  algconn analyze network.json

Every link in FILE counts as part of the network, unless --fixed is given."""


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "analyze",
        help="measure a given network, and find its weakest links and nodes",
        description="Measure a given network, and find the links and nodes whose loss hurts most.",
        usage="%(prog)s FILE [options]",
        epilog=_EPILOG,
    )
    parser.add_argument("--fixed", action="store_true", help="only the file's fixed links count")
    parser.add_argument(
        "--radius", type=float, default=1.0, metavar="R", help="the formation's spread (default: 1)"
    )
    parser.add_argument(
        "--worst", type=int, default=5, metavar="N", help="how many losses to list (default: 5)"
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=60.0,
        metavar="S",
        help="seconds, after which what is unfinished is marked as such (default: %(default)g)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Measure and print."""
    table = read_table(args)
    if args.fixed and not table.fixed_count:
        raise InputError(f"--fixed needs a file with fixed links; {args.file} has none")

    from algconn_ros.files.results.network import finite, json_text
    from algconn_ros.graph.measures import analyze

    network = table.graph.subset(table.graph.fixed) if args.fixed else table.graph
    result = analyze(
        network, table.names, args.radius, worst=args.worst, time_limit=args.time_limit
    )
    if args.json:
        record = {"format": FORMAT, "version": VERSION, **vars(result)}
        for key in ("critical_links", "critical_nodes"):
            record[key] = list(map(asdict, record[key]))
        record |= {key: finite(record[key]) for key in ("lambda3", "power")}
        record["connected"] = result.connected
        record["diameter"] = int(result.diameter) if result.connected else None
        record["compliance"] = finite(result.compliance)
        print(json_text(record), end="")
    else:
        _print_summary(result, args.radius)
    if 0 < table.fixed_count < result.links:
        say(f"algconn: note: --fixed measures the {counted(table.fixed_count, 'fixed link')} alone")
    return 0


def _print_summary(result: "Analysis", radius: float) -> None:
    state = "connected" if result.connected else f"split into {len(result.parts):,} parts"
    print(f"{counted(len(result.names), 'node')}, {counted(result.links, 'link')}, {state}")
    rate = f"{result.cheeger_lower:.6g}"
    if result.cheeger_upper > result.cheeger_lower:
        rate += f" to {result.cheeger_upper:.6g}"

    def shown(field: str, side: str = "at most") -> str:
        if math.isnan(value := getattr(result, field)):
            return "unknown"
        return f"{side} {value:.6g}" if field in result.estimates else f"{value:.6g}"

    facts = [
        ("λ2", shown("lambda2")),
        ("λ3", shown("lambda3")),
        ("diameter", shown("diameter", "at least")),
        ("power", f"{shown('power')} at radius {radius:g}"),
        ("compliance", f"{result.compliance:.6g} (1/λ2)"),
        ("data rate", f"{rate} guaranteed to each node (the Cheeger constant)"),
        ("bottleneck", _listed(result.bottleneck)),
        ("Fiedler split", " | ".join(map(_listed, result.fiedler_split))),
    ]
    print_table(facts, indent="  ")
    _print_losses("link lost", result.critical_links)
    _print_losses("node lost", result.critical_nodes)
    if result.estimates:
        print("  (there was no time to finish; see --time-limit)")
    if not result.critical_links_certain:
        print("  (the network is large, so only the likeliest links were tried)")
    if not result.critical_nodes_certain:
        print("  (the network is large, so only the likeliest nodes were tried)")


def _print_losses(title: str, losses: Sequence["Loss"]) -> None:
    if losses:
        rows = [(" - ".join(map(str, x.nodes)), f"{x.lambda2:.6g}", x.cut_off) for x in losses]
        print()
        print_table([(title, "λ2 left", "nodes cut off"), *rows], "<>>", indent="  ")


def _listed(names: Sequence[Hashable]) -> str:
    return abridged(names, MOST_NAMES_SHOWN) or "none"
