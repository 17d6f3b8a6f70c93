"""The arguments that several commands share, and what they turn into."""

import argparse
from typing import TYPE_CHECKING, Any, NoReturn

from algconn_ros.cli.terminal import say
from algconn_ros.cli.terrain_arguments import add_terrain_arguments
from algconn_ros.errors import InputError

if TYPE_CHECKING:
    from algconn_ros.files.gains import LinkTable
    from algconn_ros.graph.problem import SparseProblem


class Parser(argparse.ArgumentParser):
    """Keeps the layout of examples, and reports a mistake in one line.

    Flags cannot be shortened, so that a new flag never breaks a script.
    """

    def __init__(self, **settings: Any) -> None:
        settings.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the flags on how to read it, for `read_table`."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="link gains: a matrix or an edge list (text or .xlsx), GraphML, GML, JSON, g2o, "
        "Matrix Market or .npy, gzipped or not; - for standard input; shipped:NAME for "
        "an example",
    )
    group = parser.add_argument_group("reading the file")
    for name in ("gain", "source", "target"):
        words = f"the {name}'s heading, attribute or column number from 1"
        group.add_argument(f"--{name}-column", metavar="NAME", help=words)
    for flag, words in {
        "--db": "the gains are in decibels",
        "--invert": "smaller is better, as with distance, ETX or loss",
        "--as-is": "take the values as these flags say, whatever a title or heading says",
        "--both-ways": "a link counts only if each end reports it",
        "--largest-part": "keep the largest connected part only",
    }.items():
        group.add_argument(flag, action="store_true", help=words)
    group.add_argument("--no-reading", type=float, metavar="V", help="V marks a missed reading")
    group.add_argument(
        "--combine",
        choices=["min", "mean", "median", "max", "sum"],
        help="how to merge the gains of one pair, in a matrix that is not symmetric or a list "
        "that repeats the pair",
    )
    group.add_argument(
        "--curve",
        metavar="FILE",
        help="metres and gain, or the log of a range test, for a FILE of positions (a table, KML, "
        "GPX, GeoJSON or a mission) or a network whose nodes have them",
    )
    group.add_argument("--positions", metavar="FILE", help="with --curve: where FILE's nodes are")
    add_place_arguments(group)
    group.add_argument("--form", choices=["matrix", "edges"], help="for a table that fits both")
    add_text_arguments(group)
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    add_terrain_arguments(parser)


def add_text_arguments(group: Any) -> None:
    """Add the flags on how to read any text."""
    group.add_argument("--decimal", choices=["point", "comma"], help="for numbers such as 1,234")
    group.add_argument("--encoding", metavar="NAME", help="a legacy code page, such as cp1251")


def add_place_arguments(group: Any) -> None:
    """Add the flags on how to read places and a curve."""
    group.add_argument("--name-column", metavar="NAME", help="the heading of the places' names")
    group.add_argument(
        "--xy", choices=["metres", "lon-lat", "lat-lon"], help="what the columns x and y hold"
    )
    group.add_argument("--curve-column", metavar="NAME", help="the heading of the curve's gain")


def read_table(args: argparse.Namespace) -> "LinkTable":
    """Read FILE, and print the reader's warnings."""
    from algconn_ros.files.gains import OPTIONS, read_links

    table = read_links(args.file, **{name: getattr(args, name) for name in OPTIONS})
    for warning in table.warnings:
        say(f"algconn: warning: {warning}")
    return table


def add_limit_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the limits on a network, for `problem_from`."""
    group = parser.add_argument_group("limits")
    count = group.add_mutually_exclusive_group()
    count.add_argument(
        "--links",
        type=int,
        metavar="Q",
        help="the most links, fixed ones included (default: the file's own budget, else n - 1)",
    )
    count.add_argument("--add", type=int, metavar="K", help="add K links to the file's fixed ones")
    group.add_argument("--max-diameter", type=int, metavar="D", help="the most hops between nodes")
    group.add_argument("--max-degree", type=int, metavar="K", help="the most links at one node")
    group.add_argument("--max-power", type=float, metavar="P", help="keep R²(λ2 + λ3) within P")
    group.add_argument(
        "--radius", type=float, default=1.0, metavar="R", help="the formation's spread (default: 1)"
    )
    group.add_argument(
        "--budget", type=float, metavar="B", help="the most that new links may cost together"
    )
    group.add_argument(
        "--survivable", action="store_true", help="stay connected when any one link fails"
    )


def problem_from(args: argparse.Namespace, table: "LinkTable") -> "SparseProblem":
    """Return the problem that the table and the limits pose."""
    from algconn_ros.graph.problem import SparseProblem

    if args.budget is not None and table.graph.costs is None:
        raise InputError(f"--budget needs an edge list with a cost column; {args.file} has none")
    return SparseProblem(
        graph=table.graph,
        links=_links(args, table),
        max_diameter=args.max_diameter,
        max_power=args.max_power,
        radius=args.radius,
        max_degree=args.max_degree,
        survivable=args.survivable,
        budget=args.budget,
        names=table.names,
    )


def suggest_largest_part(problem: "SparseProblem") -> None:
    """Name the flag that helps, if the candidates are in pieces."""
    if problem.graph.parts()[0] > 1:
        say("algconn: note: the candidates are in pieces; --largest-part keeps the largest")


def _links(args: argparse.Namespace, table: "LinkTable") -> int:
    if args.links is not None:
        return int(args.links)
    if args.add is None:
        return table.links
    if args.add < 0:
        raise InputError(f"--add must be 0 or more, not {args.add}")
    return table.fixed_count + int(args.add)
