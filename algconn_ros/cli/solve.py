"""`algconn solve`: choose the links."""

import argparse
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.arguments import (
    add_limit_arguments,
    add_table_arguments,
    problem_from,
    read_table,
    suggest_largest_part,
)
from algconn_ros.cli.methods import (
    add_method_arguments,
    add_tuning_arguments,
    methods_help,
    options_from,
)
from algconn_ros.cli.outputs import MAPS, add_output_arguments, check_outputs, output_suffix
from algconn_ros.cli.terminal import counted, percent, print_table, printable, say
from algconn_ros.errors import InputError
from algconn_ros.synthesis.options import Options

if TYPE_CHECKING:
    from algconn_ros.files.link_table import LinkTable

MOST_LINKS_SHOWN = 30
MOST_NODES_DRAWN = 5_000

_EXAMPLES = """
examples:
  algconn solve shipped:dissertation_n8_01 --links 10 --max-diameter 3
  algconn solve shipped:air_routes --add 4 --budget 20 --output routes.csv --plot routes.png

The exit status is 0 with a network, 1 with none, and 2 for bad input."""


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "solve",
        help="choose the links that maximise λ2 within limits",
        description="Choose the links that maximise algebraic connectivity (λ2) within limits.",
        usage="%(prog)s FILE [options]",
        epilog=methods_help() + _EXAMPLES,
    )
    add_limit_arguments(parser)
    add_method_arguments(parser, Options.time_limit)
    formats = (".json", ".csv", ".graphml", *MAPS, ".g2o")
    add_output_arguments(parser, formats, "the network at its placement")
    add_table_arguments(parser)
    add_tuning_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Solve, print and write the result."""
    options = options_from(args)
    check_outputs(args, args.file)
    poses = _pose_graph(args) if output_suffix(args) == ".g2o" else ""
    table = read_table(args)
    if output_suffix(args) in MAPS and not (table.places and table.places.in_degrees):
        raise InputError(
            f"{args.output}: a map needs --curve, and positions in degrees, UTM or MGRS"
        )
    problem = problem_from(args, table)
    if args.plot and problem.n > MOST_NODES_DRAWN:
        raise InputError(f"--plot draws up to {MOST_NODES_DRAWN:,} nodes, not {problem.n:,}")

    from algconn_ros.cli.running import watched
    from algconn_ros.files.results.network import json_text, network_record

    with watched() as watch:
        solution = watch.solve(problem, options)
        record = network_record(problem, solution)
        try:
            if args.json:
                print(json_text(record), end="")
            else:
                _print_summary(record)
        finally:  # a closed pipe must not cost the files
            if args.output and (solution.found or output_suffix(args) == ".json"):
                _write(args, record, table, poses)
            elif args.output:
                say(f"algconn: there is no network, so {args.output} was not written")
            if args.plot and solution.found:
                from algconn_ros.report.network_plot import plot_network

                plot_network(args.plot, problem.as_dense(), solution)
            elif args.plot:
                say(f"algconn: there is no network, so {args.plot} was not drawn")
        if args.links is None and args.add is None and table.add is None:
            _explain_default(problem.links, table.fixed_count, args)
        if not solution.found:
            suggest_largest_part(problem)
        return watch.leave(0 if solution.found else 1)


def _pose_graph(args: argparse.Namespace) -> str:
    """Return the text of FILE, which must be a pose graph."""
    from algconn_ros.files.formats.registry import POSE_GRAPH, detect
    from algconn_ros.files.link_table import MAX_BYTES, ReadOptions
    from algconn_ros.files.text import label, load

    if not args.file.startswith("shipped:"):
        args.file = load(args.file, max_bytes=MAX_BYTES)  # standard input is there only once
        opened = detect(args.file.data, args.encoding, ReadOptions(source=label(args.file)))
        if opened.format is POSE_GRAPH:
            return str(opened.content)
    raise InputError(f"{args.output}: only a g2o pose graph can be written as one")


def _write(
    args: argparse.Namespace, record: dict[str, Any], table: "LinkTable", poses: str
) -> None:
    from algconn_ros.files.atomic import write_atomic
    from algconn_ros.files.formats.g2o import kept_lines
    from algconn_ros.files.results.maps import write_map
    from algconn_ros.files.results.network import network_map, write_network

    if poses:
        write_atomic(args.output, kept_lines(poses, record["nodes"], record["links"]))
    elif output_suffix(args) in MAPS and table.places:
        drawn = network_map(record, table.places.points)
        write_map(args.output, drawn)
        if lost := len(record["nodes"]) - len(drawn.nodes):
            say(f"algconn: warning: the map lacks {counted(lost, 'node')} without a position")
    else:
        write_network(args.output, record)


def _explain_default(links: int, fixed: int, args: argparse.Namespace) -> None:
    """Say so where the default of n − 1 links is unlikely to be what was meant."""
    if fixed and fixed >= links:
        say(f"algconn: note: {counted(fixed, 'fixed link')} leave no room for more; use --add K")
    elif args.survivable or args.budget is not None:
        say(f"algconn: note: the default is a tree, of {links} links; --links Q allows more")


def _print_summary(record: dict[str, Any]) -> None:
    seconds = record["solve_seconds"]
    took = f"{1000 * seconds:.1f} ms" if seconds < 1 else f"{seconds:.1f} s"
    how = f"{record['method']}, {took}"
    if record["lambda2"] is None:
        print(
            f"{record['status']}: {printable(record['reason'] or 'no network was found')} ({how})"
        )
        return
    print(f"{record['status']}: λ2 = {record['lambda2']:.6g} ({how})")
    print_table(_facts(record), indent="  ")
    new = [link for link in record["network"] if not link["fixed"]]
    if not new:
        return
    costs = ["cost"] if record["cost"] is not None else []
    rows = [["new from" if len(new) < len(record["network"]) else "from", "to", "gain", *costs]]
    for link in new[:MOST_LINKS_SHOWN]:
        values = (f"{link[key]:.6g}" for key in ("gain", *costs))
        rows.append([link["source"], link["target"], *values])
    print()
    print_table(rows, "<<>>", indent="  ")
    if len(new) > MOST_LINKS_SHOWN:
        print(f"  and {len(new) - MOST_LINKS_SHOWN} more; --json and --output give them all")


def _facts(record: dict[str, Any]) -> list[tuple[str, str]]:
    def within(key: str, limit: str) -> str:
        most = record["limits"][limit]
        if record[key] is None:
            return ""
        return f"{record[key]:.6g}" + ("" if most is None else f" (limit {most:g})")

    fixed = sum(link["fixed"] for link in record["network"])
    size = f"{counted(len(record['nodes']), 'node')}, {counted(len(record['links']), 'link')}"
    facts = [("no proof", record["reason"])] if record["status"] != "optimal" else []
    if record["upper_bound"] is not None:
        facts.append(("upper bound", f"{record['upper_bound']:.6g} (gap {percent(record['gap'])})"))
    facts += [
        ("network", size + (f" ({fixed:,} fixed)" if fixed else "")),
        ("diameter", within("diameter", "max_diameter")),
        ("largest degree", within("degree", "max_degree")),
        ("power", f"{within('power', 'max_power')} at radius {record['limits']['radius']:g}"),
    ]
    if record["cost"] is not None:
        facts.append(("cost", within("cost", "budget")))
    if (worst := record["worst_lambda2_after_failure"]) is not None:
        facts.append(("after a failure", f"λ2 is at least {worst:.6g}"))
    return [fact for fact in facts if fact[1]]
