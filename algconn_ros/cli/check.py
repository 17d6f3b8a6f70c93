"""`algconn check`: validate a scenario."""

import argparse
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.scenario_arguments import add_scenario_arguments, scenario_from
from algconn_ros.cli.terminal import counted, print_table, printable, say
from algconn_ros.words import amount

if TYPE_CHECKING:
    from algconn_ros.scenario.model import Scenario


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "check",
        help="validate a scenario",
        description="Validate a scenario and its gain table. `algconn plan` shows whether its "
        "limits can be met.",
        epilog="example:\n  algconn check default links:=9",
    )
    add_scenario_arguments(parser)
    parser.add_argument(
        "--json", action="store_true", help="print every setting, with the defaults filled in"
    )


def run(args: argparse.Namespace) -> int:
    """Read the scenario, and say what it holds."""
    from algconn_ros.files.results.network import json_text
    from algconn_ros.routing.hosts import check_gain_source, mesh_hosts

    scenario = scenario_from(args)
    addresses = len(mesh_hosts(scenario))  # refuses addresses that clash
    check_gain_source(scenario)
    for doubt in _doubts(scenario):
        say(f"algconn: warning: {doubt}")
    if args.json:
        print(json_text(scenario.model_dump(mode="json")), end="")
    else:
        print(f"{printable(args.scenario)} is valid")
        mesh = [("addresses", f"{addresses}, on {scenario.routing.interface or 'no interface'}")]
        print_table(_facts(scenario) + mesh * bool(addresses), indent="  ")
    return 0


def _facts(scenario: "Scenario") -> list[tuple[str, str]]:
    network, names = scenario.network, scenario.names
    limits = [counted(network.budget(len(names)), "link")]
    for name in ("diameter", "degree", "power"):
        if (value := getattr(network, f"max_{name}")) is not None:
            limits.append(f"{name} {value:g}")
    table = "no table (a simulator draws them)" if scenario.gains.table is None else "a table"
    return [
        ("UAVs", _listed(names)),
        ("gains", f"{table}; reported: {scenario.gains.reported}"),
        ("limits", ", ".join(limits + ["survivable"] * network.survivable)),
        ("method", f"{network.method}, at most {network.time_limit:g} s"),
        ("teams", _listed(tuple(cluster.name for cluster in scenario.clusters))),
        *_data_sheet(scenario),
        ("fence", _fence(scenario)),
        *_terrain(scenario),
        *_batteries(scenario),
        ("duration", f"{scenario.duration:g} s" if scenario.duration else "until Ctrl-C"),
        ("script", counted(len(scenario.simulation.events), "event")),
    ]


def _data_sheet(scenario: "Scenario") -> list[tuple[str, str]]:
    from algconn_ros.radio._data_sheet import data_sheet

    if (sheet := data_sheet(scenario)) is None:
        return []
    reach = f"reaches {sheet.farthest:,.0f} m in the open, at up to {amount(sheet.fastest)} kbit/s"
    return [("radio", f"{sheet.radio.reference_dbm:.1f} dBm over 1 m; {reach}")]


def _batteries(scenario: "Scenario") -> list[tuple[str, str]]:
    vehicles, rows = scenario.vehicles, []
    if vehicles.endurance:
        hover = f"{vehicles.endurance / 60:.3g} minutes of hover"
        rows.append(("battery", f"{hover}, of which {vehicles.reserve:.0%} is the reserve"))
    if base := scenario.base:
        packs = counted(base.packs, "pack") if base.packs else "any number of packs"
        charge = f"{base.charge_time / 60:.3g} minutes" if base.charge_time else "never"
        rows.append(("base", f"{packs}; swap: {base.swap_time / 60:.3g} minutes; charge: {charge}"))
    return rows


def _fence(scenario: "Scenario") -> str:
    fence = scenario.fence
    parts = [f"a polygon of {len(fence.polygon)} corners"] if fence.polygon else []
    parts += [counted(len(fence.keep_out), "keep-out zone")] if fence.keep_out else []
    return ", ".join([*parts, "{:g} to {:g} m high".format(*fence.altitude)])


def _terrain(scenario: "Scenario") -> list[tuple[str, str]]:
    from algconn_ros.scenario.terrain import ground_of

    if (ground := ground_of(scenario)) is None:
        return []
    east, north = (ground.box[1] - ground.box[0]) / 1000
    at_origin = ground.base + float(ground.height([0, 0]))
    return [
        ("terrain", f"{east:.1f} by {north:.1f} km, in cells of {ground.cell:.0f} m"),
        ("ground", f"at the origin, {at_origin:.0f} m above {ground.datum}"),
    ]


def _listed(names: tuple[str, ...]) -> str:
    shown = names if len(names) <= 8 else (*names[:3], "...", names[-1])
    return f"{len(names)}: {', '.join(shown)}" if names else "none"


def _doubts(scenario: "Scenario") -> list[str]:
    """Return what is allowed but probably not meant."""
    from algconn_ros.graph.limits import components

    doubts = [
        f"the event at {event.at:g} s comes after the end, at {scenario.duration:g} s"
        for event in scenario.simulation.events
        if 0 < scenario.duration <= event.at
    ]
    if not scenario.radio.rates and any(team.rate_kbps for team in scenario.clusters):
        doubts.append("a team's rate_kbps counts only with radio.rates")
    if endurance := scenario.vehicles.endurance:
        up_and_down = 2 * scenario.formation.centre[2] / scenario.vehicles.max_climb_rate
        if endurance < 2 * up_and_down + 60:  # little would be left for the way and the station
            doubts.append(f"vehicles.endurance is in seconds, and {endurance:g} s is very short")
    parts = components(scenario.gain_table())
    if len(parts) > 1:
        apart = ", ".join(scenario.names[uav] for uav in parts[-1][:5])
        doubts.append(f"the gain table is in {len(parts)} parts; nothing joins {apart} to the rest")
    return doubts[-5:] + _zone_doubts(scenario) + _mesh_doubts(scenario)


def _zone_doubts(scenario: "Scenario") -> list[str]:
    fence = scenario.fence
    parts = len(fence.area.routes(scenario.zone_margin).parts) if fence.has_polygons else 1
    words = f"the fence and its zones leave {parts} separate areas; no UAV can fly between them"
    return [words] * (parts > 1)


def _mesh_doubts(scenario: "Scenario") -> list[str]:
    if not any([*(uav.address for uav in scenario.uavs), *(t.address for t in scenario.clusters)]):
        return []
    doubts = []
    if bare := [uav.name for uav in scenario.uavs if not uav.address]:
        doubts.append(f"no traffic can cross the UAVs without an address ({_listed(tuple(bare))})")
    if not scenario.routing.interface:
        doubts.append("there are addresses, but routers also need routing.interface")
    return doubts
