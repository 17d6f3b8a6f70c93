"""`algconn relays`: where relays go, to join ground teams."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from algconn_ros.cli._radio import RADIO_HELP, RASTERS, print_rates, rasters, write_coverage_files
from algconn_ros.cli.arguments import add_place_arguments, add_text_arguments
from algconn_ros.cli.outputs import (
    MAPS,
    PICTURES,
    _destination,
    add_output_arguments,
    check_outputs,
    output_suffix,
)
from algconn_ros.cli.progress import progress_line
from algconn_ros.cli.terminal import counted, print_table, printable, say
from algconn_ros.cli.terrain_arguments import add_terrain_arguments
from algconn_ros.errors import InputError
from algconn_ros.words import abridged

if TYPE_CHECKING:
    from algconn_ros.files.maps.positions import Positions
    from algconn_ros.radio.curve import Curve

MOST_PEERS_SHOWN = 4
FLAT_WITHIN = 500e3
"""Within this distance (m) of their middle, a plane keeps places' distances to 0.3 %."""
_ZONE_ROOM = 10e3
"""Zones count this far (m) around the teams, or as far as the radio reaches: room for a detour."""
_MOST_ZONE_ROOM = 100e3
"""By its data sheet, a slow radio can reach thousands of kilometres. No detour is that long."""


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "relays",
        help="place relay UAVs between ground teams",
        description="Place relays so that λ2 of the graph of teams and relays is largest. Every "
        "pair has the gain that the curve gives for its distance, less what the terrain takes.",
        epilog="example:\n  algconn relays teams.csv --uavs 6 --curve radio.csv --plot plan.png\n\n"
        "The exit status is 1 if a team is left out, or a plan breaks the ceiling.",
    )
    add = parser.add_argument
    add("teams", metavar="TEAMS", help="a table of places; or KML, KMZ, GPX, GeoJSON or a mission")
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--curve", metavar="FILE", help="a table of metres and gain, or a range test")
    either("--radio", metavar="FILE", help=RADIO_HELP)
    add("--uavs", type=int, metavar="K", help="the number of relays (default: the fewest found)")
    add("--altitude", type=float, default=0.0, metavar="H", help="above the ground, m (default: 0)")
    words = "that a .plan stays under, m above the ground (default: 120, or --altitude plus 5)"
    add("--ceiling", type=float, metavar="H", help=words)
    add("--margin", type=float, metavar="DB", help="that needed links keep in hand (default: 0)")
    add("--keep-out", action="append", default=[], metavar="FILE", help="polygons to stay out of")
    add("--direct", action="store_true", help="teams also hear each other")
    add("--time-limit", type=float, default=60.0, metavar="S", help="seconds (default: 60)")
    add("--seed", type=int, default=0, help="seeds the starts (default: 0)")
    add = add_terrain_arguments(parser).add_argument
    add("--map-error", type=float, metavar="M", help="that --margin allows for (default: 5)")
    words = "turns dB into distance (default: as fitted to a range test, or else 2)"
    add("--path-loss-exponent", type=float, metavar="N", help=words)
    group = parser.add_argument_group("reading the files")
    add_place_arguments(group)
    add_text_arguments(group)
    group.add_argument("--sheet", metavar="NAME", help="the teams' sheet of a workbook")
    formats = (".json", ".csv", *MAPS, ".plan")
    add_output_arguments(parser, formats, "the teams, the relays and their links")
    formats = (*PICTURES, *RASTERS)
    parser.add_argument(
        "--coverage",
        type=partial(_destination, suffixes=formats),
        action="append",
        default=[],
        metavar="FILE",
        help=f"map where a team reaches the first one ({', '.join(formats)}); may be repeated",
    )


def run(args: argparse.Namespace) -> int:
    """Place, print and write."""
    for source in (args.teams, *args.keep_out, *(args.terrain or ())):
        check_outputs(args, source)

    from algconn_ros.files.maps.zones import read_keep_out
    from algconn_ros.files.results._flight_path import checked_ceiling
    from algconn_ros.files.results._link_rates import rates_record
    from algconn_ros.files.results.network import json_text
    from algconn_ros.files.results.relays import _write_plans, relays_record, write_relays
    from algconn_ros.formation.relays.desk import place_relays
    from algconn_ros.radio._data_sheet import DataSheet

    teams = _teams(args)
    ceiling, too_high = checked_ceiling(args.ceiling, args.altitude), False
    curve, frequency, margin = _radio(args)
    room = max(min(curve.range, _MOST_ZONE_ROOM) if args.radio else curve.range, _ZONE_ROOM)
    around = teams.points.min(axis=0) - room, teams.points.max(axis=0) + room
    area = read_keep_out(args.keep_out, teams.origin, args.encoding, around)
    given = {name: getattr(args, name) for name in ("map_error", "path_loss_exponent")}
    with progress_line() as progress:
        found = place_relays(
            dict(zip(teams.names, teams.points, strict=True)),
            args.uavs,
            curve,
            altitude=args.altitude,
            direct=args.direct,
            time_limit=args.time_limit,
            seed=args.seed,
            terrain=args.terrain,
            origin=teams.origin,
            frequency_mhz=frequency,
            antenna_height=_antenna_heights(args, teams),
            clutter=args.clutter,
            margin_db=margin,
            keep_out=area.keep_out,
            box=area.box,
            sea_level=args.sea_level,
            progress=progress,
            **{name: value for name, value in given.items() if value is not None},
        )
    record = relays_record(teams, found, args.altitude, args.direct)
    if isinstance(curve, DataSheet) and found._network:
        names = [*teams.names, *record["names"]]
        record |= rates_record(found._network, names, len(teams.names), curve, margin)
    try:
        if args.json:
            print(json_text(record), end="")
        else:
            _print(record, fewest=args.uavs is None)
            if found.ground and len(found.positions):
                _print_margins(record, margin)
            if args.radio:
                print_rates(record, margin)
        if found.left_out:
            more = found.more_uavs
            cure = f"{counted(more, 'more UAV')} would join all" if more else "check the units"
            if not more and (args.terrain or args.keep_out):
                cure = "no number of relays does at this altitude, where they may fly"
            say(f"algconn: cannot join {', '.join(record['left_out'])}; {cure}")
        if not found.margin_kept:
            raised = f", and also hold over ground {found.rise:g} m higher (see --map-error)"
            say(
                f"algconn: warning: these relays cannot keep the margin of {margin:g} dB"
                + (raised if found.rise else "")
            )
    finally:
        if output_suffix(args) == ".plan":
            plans = _write_plans(args.output, teams, record, found.area, found.ground, ceiling)
            _explain_plans(args.output, list(plans))
            too_high = _state_heights(plans, ceiling, flat=found.ground is None)
        elif args.output:
            write_relays(args.output, teams, record, found.area, found.ground)
        if args.plot:
            from algconn_ros.report.relays_plot import plot_relays

            plot_relays(args.plot, teams.points, found)
        write_coverage_files(args, teams, found, record)
    return 1 if found.left_out or too_high else 0


def _radio(args: argparse.Namespace) -> tuple["Curve", float | None, float]:
    """Return the radio's curve, the frequency for the terrain, and the margin."""
    if args.curve is not None:
        from algconn_ros.files.maps.radio_curve import read_curve

        text = {"decimal": args.decimal, "encoding": args.encoding, "column": args.curve_column}
        return read_curve(args.curve, **text), args.frequency, args.margin or 0.0
    from algconn_ros.files._radio import read_data_sheet

    sheet = read_data_sheet(args.radio, args.frequency, args.path_loss_exponent)
    margin = sheet.radio.margin_db if args.margin is None else args.margin
    return sheet, sheet.radio.frequency_mhz if args.terrain else None, margin or 0.0


def _teams(args: argparse.Namespace) -> "Positions":
    """Read the teams, and refuse now an output that they cannot give."""
    from algconn_ros.files.maps.positions import read_positions
    from algconn_ros.formation.relays.desk import MAX_TEAMS
    from algconn_ros.geo.geodesy import within

    options = {
        name: getattr(args, name) for name in ("decimal", "encoding", "sheet", "name_column", "xy")
    }
    teams = read_positions(args.teams, most=MAX_TEAMS, **options)
    if teams.degrees is not None and not within(teams.degrees, teams.origin, FLAT_WITHIN):
        raise InputError(
            f"{args.teams}: the teams are over {FLAT_WITHIN / 1000:g} km from their middle, too "
            "far for a plane. Check for a wrong sign, or for latitude and longitude swapped"
        )
    maps = [args.output] if output_suffix(args) in (*MAPS, ".plan") else rasters(args)
    if maps and teams.origin is None:
        raise InputError(f"{maps[0]}: a map needs teams in degrees, UTM or MGRS, not metres")
    if output_suffix(args) == ".plan" and not args.altitude > 0:
        raise InputError(f"{args.output}: a plan needs the height to fly at: give --altitude")
    if teams.heights is not None:
        say(f"algconn: warning: {args.teams}: the heights are not used: teams stand on the ground")
    return teams


def _antenna_heights(args: argparse.Namespace, teams: "Positions") -> Any:
    """Return the one height of all teams' antennas, or each team's if its table has them."""
    from algconn_ros.radio.desk_paths import _own_heights
    from algconn_ros.scenario.sections import ANTENNA_HEIGHT

    if teams.antenna_heights is None:
        return args.antenna_height
    if not args.terrain:
        say(f"algconn: warning: {args.teams}: the antenna heights count only with --terrain")
        return args.antenna_height
    common = ANTENNA_HEIGHT if args.antenna_height is None else args.antenna_height
    return _own_heights(teams.names, teams.antenna_heights, common)


def _state_heights(plans: dict[Path, float], ceiling: float, *, flat: bool) -> bool:
    """Say how high the plans go, and return whether one breaks the ceiling."""
    if not plans:
        return False
    greatest = f"algconn: note: the greatest height is {max(plans.values()):.0f} m above"
    if flat:
        say(f"{greatest} home. Without --terrain, the height above the ground is not known")
    else:
        say(f"{greatest} the ground, and the ceiling {ceiling:g} m")
    # Plans are written to the centimetre.
    over = {path: height for path, height in plans.items() if round(height - ceiling, 2) > 0}
    for path, height in over.items():
        say(
            f"algconn: warning: {path} breaks the ceiling of {ceiling:g} m, at {height:.1f} m "
            "above the ground, which is too uneven to follow. Lower --altitude, or raise --ceiling"
        )
    return bool(over)


def _explain_plans(output: Path, written: list[Path]) -> None:
    if not written:
        say("algconn: note: there is no relay, so no plan was written")
    else:
        say(f"algconn: note: wrote {abridged(written, 4)}. Take off at each plan's home position")
    others = sorted(set(output.parent.glob("*-relay*.plan")) - set(written))
    if stale := [path for path in others if path.stem.rpartition("-")[0] == output.stem]:
        say(f"algconn: warning: from an earlier run, and not for this one: {abridged(stale, 4)}")


def _print(record: dict[str, Any], *, fewest: bool) -> None:
    teams, left_out = len(record["teams"]), len(record["left_out"])
    joined = f"{teams - left_out} of {teams}" if left_out else str(teams)
    print(
        f"{counted(record['uavs'], 'relay')}{' (the fewest found)' * fewest} for {joined} teams: "
        f"λ2 = {record['lambda2_joined']:.6g}{' among those' * bool(left_out)}, "
        f"in {record['solve_seconds']:.2g} s"
    )
    in_degrees = "latitude_longitude" in record
    rows = [["relay", *(("latitude", "longitude") if in_degrees else ("east", "north")), "hears"]]
    places = record["latitude_longitude" if in_degrees else "positions"]
    strongest_first = sorted(record["links"], key=lambda link: -link[2])
    for name, place in zip(record["names"], places, strict=True):
        peers = [b if a == name else a for a, b, _ in strongest_first if name in (a, b)]
        heard = abridged(peers, MOST_PEERS_SHOWN)
        rows.append([name, *(f"{x:z.{7 if in_degrees else 1}f}" for x in place), printable(heard)])
    if len(rows) == 1:
        return
    if "datum" in record:
        cells = ["elevation", *(f"{height:.0f}" for height in record["elevations"])]
        rows = [[*row[:3], cell, row[3]] for row, cell in zip(rows, cells, strict=True)]
    print()
    print_table(rows, "<" + ">" * (len(rows[0]) - 2), indent="  ")
    if "datum" in record:
        print(f"\nElevations are metres above {printable(record['datum'])}.")


def _print_margins(record: dict[str, Any], asked_db: float) -> None:
    """Print both of the things that --margin tests."""
    print(f"The links that join the teams have {record['margin_db']:.1f} dB in hand.")
    if not record["rise"]:
        return
    raised = record["raised_margin_db"]
    outcome = f"have {raised:.1f} dB" if raised >= 0 else f"lack {-raised:.1f} dB, and fail"
    print(
        f"If the ground between their ends is {record['rise']:g} m higher, as the map's error "
        f"allows (--map-error), they {outcome}."
    )
    if asked_db or raised < 0:
        print("With any --margin they must hold there too, which can take more relays.")
