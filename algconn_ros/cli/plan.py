"""`algconn plan`: what a scenario will fly, without flying."""

import argparse
import math
from typing import Any

from algconn_ros.cli.outputs import MAPS, add_output_arguments, check_outputs, output_suffix
from algconn_ros.cli.scenario_arguments import add_scenario_arguments, scenario_from
from algconn_ros.cli.terminal import counted, percent, print_table, printable, say
from algconn_ros.errors import InputError
from algconn_ros.words import abridged, amount

MOST_WINDOWS_SHOWN = 4


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "plan",
        help="show a scenario's topology, formation, rotation and coverage without flying",
        description="Work out a scenario's links, formation, rotation schedule and coverage from "
        "its gain table.",
        epilog="example:\n  algconn plan default links:=9 --plot plan.png\n\n"
        "The exit status is 1 if the plan breaks a limit, leaves the swarm in parts, or "
        "leaves a team without a relay.",
    )
    add_scenario_arguments(parser)
    add_output_arguments(
        parser, (".json", *MAPS), "the formation, its coverage and the contact windows"
    )


def run(args: argparse.Namespace) -> int:
    """Plan, print and write."""
    check_outputs(args, args.scenario)
    scenario = scenario_from(args)
    if output_suffix(args) in MAPS and scenario.origin is None:
        raise InputError(f"{args.output}: a map needs 'origin' or formation.centre in degrees")
    if scenario.gains.table is None and scenario.placement_mode.shaped_by_links:
        say("algconn: note: there is no gains.table, so this plan is for seeded random gains")
    if walking := [team.name for team in scenario.clusters if team.walk]:
        say(
            f"algconn: note: this plan shows the start only, and leaves out the walk of "
            f"{abridged(walking, 4)}. `algconn rehearse` flies the whole scenario"
        )

    from algconn_ros.backbone.preview import preview
    from algconn_ros.files.atomic import write_atomic
    from algconn_ros.files.results.maps import write_map
    from algconn_ros.files.results.network import json_text
    from algconn_ros.files.results.plan import plan_map, plan_record

    layout = preview(scenario)
    record = plan_record(scenario, layout)
    try:
        if args.json:
            print(json_text(record), end="")
        else:
            _print_plan(record, sweeping=scenario.placement_mode.shaped_by_links)
    finally:
        if output_suffix(args) in MAPS:
            write_map(args.output, plan_map(scenario, layout))
        elif args.output:
            write_atomic(args.output, json_text(record))
        if args.plot:
            from algconn_ros.report.plan_plot import plot_plan

            plot_plan(args.plot, scenario, layout)
    left_out = scenario.placement_mode.joins_teams and layout.coverage.unserved
    return 1 if layout.plan.relaxed or layout.plan.parts > 1 or left_out else 0


def _print_plan(record: dict[str, Any], *, sweeping: bool) -> None:
    topology, formation = record["topology"], record["formation"]
    print(f"Plan for {printable(record['scenario'])}: {counted(len(formation['offsets']), 'UAV')}")
    facts = [row for row in _facts(record) if sweeping or row[0] not in ("rotation", "coverage")]
    print_table(facts, indent="  ")

    peers: dict[str, list[str]] = {name: [] for name in formation["offsets"]}
    for a, b in topology["links"]:
        peers[a].append(b)
        peers[b].append(a)
    rows = [["UAV", "east", "north", "linked to"]]
    for name, (east, north) in formation["offsets"].items():
        rows.append([name, f"{east:z.1f}", f"{north:z.1f}", abridged(peers[name], 7)])
    print()
    print_table(rows, "<>>", indent="  ")

    rows = [["team", "in contact", "windows (s into the cycle)"]]
    for name, windows in record["coverage"]["windows"].items():
        share = sum(end - start for start, end in windows) / record["rotation"]["period_seconds"]
        spans = [f"{start:.0f}-{end:.0f}" for start, end in windows[:MOST_WINDOWS_SHOWN]]
        spans += ["..."] * (len(windows) > MOST_WINDOWS_SHOWN)
        rows.append([name, f"{100 * share:.0f} %", ", ".join(spans) or "never served"])
    if len(rows) > 1 and sweeping:
        print()
        print_table(rows, "<>", indent="  ")


def _facts(record: dict[str, Any]) -> list[tuple[str, str]]:
    topology, formation, rotation = record["topology"], record["formation"], record["rotation"]
    quality = topology["status"]
    if quality == "optimal":
        quality += f", proved by {topology['proved_by']}"
    elif topology["upper_bound"] is not None:
        quality = f"at most {topology['upper_bound']:.4g} is possible"
    limit = f" (limit {amount(formation['max_power'])})" if formation["max_power"] else ""
    turning = (
        f"{rotation['steps']} steps of {math.degrees(rotation['step_angle']):.3g}°: dwell "
        f"{rotation['dwell_seconds']:g} s, turn {rotation['turn_seconds']:.1f} s; "
        f"{rotation['period_seconds']:.0f} s a cycle"
    )
    facts = {
        "topology": f"{counted(len(topology['links']), 'link')}, λ2 = {topology['lambda2']:.6g} "
        f"(found by {topology['found_by']}; {quality})",
        "split": f"in {topology['parts']} parts" if topology["parts"] > 1 else "",
        "cannot keep": ", ".join(topology["relaxed"]),
        "formation": f"reach {formation['reach']:.1f} m, area {formation['hull_area']:,.0f} m², "
        f"power {amount(formation['power'])}{limit}",
        "shortfall": formation["shortfall"],
        "rotation": turning if rotation["step_angle"] else "none",
        "coverage": f"{percent(record['coverage']['share'])} of the ground within "
        f"{record['coverage']['radius']:.0f} m of the centre",
    }
    return [(name, text) for name, text in facts.items() if text]
