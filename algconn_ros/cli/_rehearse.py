"""`algconn rehearse`: fly a scenario many times in memory, and judge each run."""

import argparse
import shlex
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from algconn_ros import __version__
from algconn_ros.cli.outputs import _destination, add_output_arguments, check_outputs
from algconn_ros.cli.progress import progress_line
from algconn_ros.cli.scenario_arguments import add_scenario_arguments, scenario_from
from algconn_ros.cli.terminal import counted, print_table, printable, say
from algconn_ros.errors import InputError
from algconn_ros.files.atomic import check_writable

if TYPE_CHECKING:
    from algconn_ros.rehearsal._run import Tap

BROKEN_PROMISE, RUNS_LOST, INTERRUPTED = 1, 3, 130
MOST_REPLAYS = 10
"""Runs whose broken promises are printed. The rows have them all."""
MOST_GAPS = 20


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "rehearse",
        help="fly a scenario in seconds, the same every time, and judge it",
        description="Fly a scenario in memory, as fast as it will go, and judge each run by the "
        "truth. A seed gives the same run every time. ROS is not needed. The exit status is 1 if a "
        "run broke a promise.",
        epilog="example:\n  algconn rehearse default method:=auto --runs 20 --faults links",
    )
    add_scenario_arguments(parser)
    parser.add_argument("--runs", type=int, default=1, metavar="N", help="how many (default: 1)")
    parser.add_argument(
        "--seed", type=int, metavar="S", help="of the first run (default: the scenario's)"
    )
    parser.add_argument(
        "--faults",
        choices=("none", "links", "all"),
        default="none",
        help="random faults beside the scenario's own script (default: none)",
    )
    parser.add_argument(
        "--jobs", type=int, metavar="J", help="runs at a time (default: one for each core)"
    )
    parser.add_argument(
        "--record",
        type=lambda text: Path(text).expanduser(),
        metavar="DIR",
        help="write each run's flight log and report there; this needs the built ROS messages",
    )
    parser.add_argument(
        "--fleet",
        action="store_true",
        help="with a base: find the fewest aircraft and packs that are enough for the day",
    )
    parser.add_argument(
        "--sheet",
        type=partial(_destination, suffixes=(".csv", ".html")),
        metavar="FILE",
        help="with a base: write the first run's sorties (.csv), or a page to print (.html)",
    )
    add_output_arguments(parser, (".csv", ".json"), "each run's figures")


def run(args: argparse.Namespace) -> int:
    """Fly the runs, and print their summary."""
    check_outputs(args, args.scenario)
    if args.jobs is not None and args.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {args.jobs}")

    from algconn_ros.files.results._rehearsal import rehearsal_record
    from algconn_ros.rehearsal._api import Job, Outcome, fly_all, prepared, seeds_of
    from algconn_ros.rehearsal._fleet import fewest
    from algconn_ros.rehearsal._workers import usable_cores, workers

    scenario = prepared(scenario_from(args))
    seeds = seeds_of(scenario, args.runs, args.seed)
    if (args.fleet or args.sheet) and scenario.base is None:
        raise InputError("--fleet and --sheet need a scenario with a 'base', such as `search`")
    if args.fleet and args.record:
        raise InputError("--fleet flies many fleets: find one first, and then --record it")
    if args.sheet:
        check_writable(args.sheet)
    job = Job(scenario, args.faults, tap=_recorder(args))
    with progress_line() as show, workers(min(args.jobs or usable_cores(), args.runs)) as pool:

        def fly(trial: Job, fleet: str = "") -> Outcome:
            def progress(done: float) -> None:
                show(fleet or f"{int(done)} of {args.runs} runs", done / args.runs)

            return fly_all(trial, seeds, pool, progress)

        outcome = fewest(job, fly) if args.fleet else fly(job)
    record = rehearsal_record(scenario.name, args.faults, outcome.rows, __version__)
    days = [outcome.days[seed] for seed in sorted(outcome.days)]
    record |= {"days": days} if scenario.base else {}
    record |= {"fleet": _fleet(days)} if args.fleet and days else {}
    _deliver(args, record)
    for words in outcome.warnings():
        say(f"algconn: warning: {words}")
    if outcome.trouble:
        say(f"algconn: {outcome.trouble}")
        return INTERRUPTED if outcome.interrupted else RUNS_LOST
    no_fleet = args.fleet and not record["fleet"]["enough"]
    return BROKEN_PROMISE if no_fleet or any(row["violations"] for row in outcome.rows) else 0


def _fleet(days: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the fleet that all these days need."""
    keys = "aircraft", "packs", "least_aircraft", "least_packs"
    fleet = {key: max(day[key] for day in days) for key in keys}
    return fleet | {"enough": all(day["enough"] for day in days)}


def _recorder(args: argparse.Namespace) -> "Tap":
    if not args.record:
        return nullcontext
    try:
        from algconn_ros.nodes.interfaces._rehearsal_log import Recorder
    except ImportError as error:
        raise InputError(
            f"--record writes a ROS bag, which needs the built messages ({error}). In a checkout, "
            "run `scripts/env algconn rehearse ...`"
        ) from None
    return Recorder(args.record, by_seed=args.runs > 1)


def _deliver(args: argparse.Namespace, record: dict[str, Any]) -> None:
    from algconn_ros.files.results._rehearsal import write_rehearsal
    from algconn_ros.files.results.network import json_text

    try:
        if args.json:
            print(json_text(record), end="")
        elif record["runs"]:
            _summarise(args, record)
    finally:  # the files are written even if the printing fails
        if args.output and record["runs"]:
            write_rehearsal(args.output, record)
        if args.sheet and record.get("days"):
            from algconn_ros.report._day_sheet import write_sheet

            write_sheet(args.sheet, record["scenario"], record["days"][0])
        if args.plot and record["runs"]:
            from algconn_ros.report._rehearsal_plot import plot_rehearsal

            plot_rehearsal(args.plot, record)


def _summarise(args: argparse.Namespace, record: dict[str, Any]) -> None:
    from algconn_ros.files.results._rehearsal import FIGURES, values_of

    rows = record["runs"]
    several, broken = len(rows) > 1, [row for row in rows if row["violations"]]
    seeds = (
        f"seeds {rows[0]['seed']} to {rows[-1]['seed']}" if several else f"seed {rows[0]['seed']}"
    )
    length = f"{counted(len(rows), 'run')} of {max(row['seconds'] for row in rows):g} s"
    print(printable(f"{record['scenario']}: {length}, {seeds}, random faults: {record['faults']}"))
    table: list[list[object]] = [["", "mean", "least", "most", "worst seed"]] if several else []
    for column, (words, unit, worst) in FIGURES.items():
        if values := values_of(rows, column):
            spread = fmean(values.values()), min(values.values()), max(values.values())
            cells = [*map(_figure, spread), worst(values, key=values.__getitem__)]
            table.append(
                [f"{words}, {unit}" if unit else words, *(cells if several else cells[:1])]
            )
    print_table(table, "<>>>>", "  ")
    if record.get("days"):
        _print_day(record)
    if args.record:
        print(
            printable(f"reports: {args.record / ('seed-*' if args.runs > 1 else '')}/report.html")
        )
    if not broken:
        print("Every promise was kept.")
        return
    print(f"{len(broken)} of {counted(len(rows), 'run')} broke a promise.")
    for row in broken[:MOST_REPLAYS]:
        print(f"seed {row['seed']}:", *map(printable, row["violations"]), sep="\n  ")
        print(f"  To replay it: {printable(_replay(args, row['seed']))}")
    if len(broken) > MOST_REPLAYS:
        print(f"and {len(broken) - MOST_REPLAYS} more; --output lists them all")


def _print_day(record: dict[str, Any]) -> None:
    from algconn_ros.report import _day_sheet

    days = record["days"]
    if fleet := record.get("fleet"):
        found = f"{fleet['aircraft']} aircraft and {counted(fleet['packs'], 'pack')}"
        print(
            f"The smallest fleet found is {found}. The lower bound is {fleet['least_aircraft']} "
            f"and {fleet['least_packs']}."
            if fleet["enough"]
            else f"No fleet was found: even {found} are not enough."
        )
    if len(days) > 1:
        short = sum(not day["enough"] for day in days)
        print(f"Aircraft or packs ran short in {short} of the runs. With seed {days[0]['seed']}:")
    print(*map(printable, _day_sheet.headlines(days[0])), sep="\n")
    for table in (_day_sheet.teams(days[0]), _day_sheet.gaps(days[0])):
        if table.rows:
            print(f"{table.title}:")
            print_table([table.columns, *table.rows[:MOST_GAPS]], "", "  ")
        if len(table.rows) > MOST_GAPS:
            print(f"  and {len(table.rows) - MOST_GAPS} more; --sheet FILE.html lists them all")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _replay(args: argparse.Namespace, seed: int) -> str:
    settings = [word for word in args.assignments if not word.startswith("seed:=")]
    faults = ["--faults", args.faults] if args.faults != "none" else []
    return shlex.join(
        ["algconn", "rehearse", args.scenario, *settings, "--seed", str(seed), *faults]
    )
