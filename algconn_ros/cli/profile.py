"""`algconn profile`: what the terrain does to one radio path."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from algconn_ros.cli._radio import RADIO_HELP
from algconn_ros.cli.outputs import add_output_arguments, check_outputs, deliver
from algconn_ros.cli.terminal import print_table, printable
from algconn_ros.cli.terrain_arguments import add_terrain_arguments
from algconn_ros.errors import InputError
from algconn_ros.words import abridged, amount

if TYPE_CHECKING:
    from algconn_ros.geo.terrain import Ground
    from algconn_ros.radio._data_sheet import DataSheet
    from algconn_ros.radio.profile import PathProfile

FORMAT, VERSION = "algconn-profile", 1
LONGEST = 300e3
MOST_STRETCHES_SHOWN = 4


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "profile",
        help="show what the terrain does to one radio path",
        description="Say what the terrain takes from the path between two places, where it is "
        "blocked, and what height would clear it.",
        epilog="example:\n  algconn profile 36.578,-84.22 36.605,-84.238 --terrain "
        "shipped:jacksboro --frequency 915",
    )
    # Or a southern place, such as -33.9,18.4, would be taken for a flag.
    parser._negative_number_matcher = re.compile(r"-\d")
    parser.add_argument("a", metavar="A", help="a place: latitude,longitude, UTM or MGRS")
    parser.add_argument("b", metavar="B", help="another")
    parser.add_argument("--radio", metavar="FILE", help=RADIO_HELP)
    group = add_terrain_arguments(parser, required=True)
    for end in "ab":
        words = f"the antenna height at {end.upper()} alone"
        group.add_argument(f"--height-{end}", type=float, metavar="M", help=words)
    add_output_arguments(parser, (".json",), "the path and its Fresnel zone")


def run(args: argparse.Namespace) -> int:
    """Work out the profile, print and write."""
    for source in args.terrain:
        check_outputs(args, source)

    import numpy as np

    from algconn_ros.files._radio import read_data_sheet
    from algconn_ros.geo.geodesy import middle, to_east_north, within
    from algconn_ros.radio.desk_paths import MAX_ANTENNA_HEIGHT, check_between, desk_paths
    from algconn_ros.radio.profile import path_profile

    sheet = read_data_sheet(args.radio, args.frequency) if args.radio else None
    if (frequency := sheet.radio.frequency_mhz if sheet else args.frequency) is None:
        raise InputError("give --frequency in MHz, or a --radio that has frequency_mhz")
    degrees = [_place("A", args.a), _place("B", args.b)]
    origin = middle(degrees)
    ends = to_east_north(degrees, origin)
    if not within(degrees, origin, LONGEST / 2) or math.dist(*ends) < 1:
        raise InputError(f"A and B must be from 1 m to {LONGEST / 1000:g} km apart")
    paths, common = desk_paths(
        args.terrain,
        origin,
        dict(zip("AB", ends, strict=True)),
        frequency_mhz=frequency,
        exponent=sheet.radio.path_loss_exponent if sheet else 2.0,
        antenna_height=args.antenna_height,
        clutter=args.clutter,
        sea_level=args.sea_level,
    )
    heights = [common if own is None else own for own in (args.height_a, args.height_b)]
    for end, height in zip("ab", heights, strict=True):
        check_between(f"--height-{end}", height, 0, MAX_ANTENNA_HEIGHT)
    assert paths.ground is not None
    antennas = paths.antennas(ends, np.array(heights))
    profile = path_profile(paths, *antennas)
    record = _record(profile, paths.ground, frequency)
    if sheet:
        record |= _link_budget(sheet, paths.lengths(*antennas))

    def plot(path: Path) -> None:
        from algconn_ros.report.profile_plot import plot_profile

        plot_profile(path, profile, _headline(record))

    deliver(args, record, lambda: _print(record), plot)
    return 0


def _place(name: str, text: str) -> tuple[float, float]:
    from algconn_ros.geo.coordinates import parse_place

    try:
        return parse_place(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _record(profile: "PathProfile", ground: "Ground", frequency_mhz: float) -> dict[str, Any]:
    from algconn_ros.geo.geodesy import to_latitude_longitude
    from algconn_ros.radio.profile import CLEAR_SHARE

    def point(row: int) -> dict[str, Any]:
        bare = ground.base + float(ground.height(profile.places[row]))
        return {
            "metres": float(profile.metres[row]),
            "latitude_longitude": to_latitude_longitude(
                profile.places[row], ground.origin
            ).tolist(),
            "ground": bare,
            "clearance": float(profile.ray[row] - profile.tops[row]),
        }

    inner = profile.intrusions(CLEAR_SHARE)[1:-1]
    return {
        "format": FORMAT,
        "version": VERSION,
        "metres": float(profile.metres[-1]),
        "frequency_mhz": frequency_mhz,
        "loss_db": profile.loss_db,
        "datum": ground.datum,
        "a": point(0),
        "b": point(-1),
        "worst": point(1 + int(inner.argmax()) if len(inner) else 0),
        "blocked": [list(map(float, stretch)) for stretch in profile.stretches()],
        "fresnel_clear": not profile.stretches(CLEAR_SHARE),
        "heights_for_sight": list(profile.heights_to_clear()),
        "heights_for_fresnel": list(profile.heights_to_clear(CLEAR_SHARE)),
    }


def _link_budget(sheet: "DataSheet", length: Any) -> dict[str, float]:
    return {
        "received_dbm": float(sheet.received_dbm(length)),
        "spare_db": 10 * sheet.radio.path_loss_exponent * math.log10(sheet.farthest / length),
        "kbps": float(sheet.kbps(length, sheet.radio.margin_db or 0.0)),
    }


def _headline(record: dict[str, Any]) -> str:
    state = "clear" if record["fresnel_clear"] else "in sight, but the Fresnel zone is obstructed"
    return (
        f"{record['metres'] / 1000:.2f} km at {record['frequency_mhz']:g} MHz: "
        f"{'blocked' if record['blocked'] else state}; the terrain takes {record['loss_db']:.1f} dB"
    )


def _print(record: dict[str, Any]) -> None:
    print(_headline(record))
    if "kbps" in record:
        spare, rate = record["spare_db"], amount(record["kbps"])
        link = (
            f"{spare:.1f} dB to spare, and {rate} kbit/s"
            if spare >= 0
            else f"{-spare:.1f} dB too little for a link"
        )
        print(f"The radio receives {record['received_dbm']:.1f} dBm: {link}.")
    if record["blocked"]:
        spans = [f"{a / 1000:.2f} to {b / 1000:.2f}" for a, b in record["blocked"]]
        print(f"It is blocked from {abridged(spans, MOST_STRETCHES_SHOWN)} km from A.")
    if not record["fresnel_clear"]:
        worst = record["worst"]
        side = "above" if worst["clearance"] < 0 else "below"
        print(
            f"The worst place is {worst['metres'] / 1000:.2f} km from A, at "
            f"{', '.join(f'{x:.5f}' for x in worst['latitude_longitude'])}, which is "
            f"{abs(worst['clearance']):.0f} m {side} the ray."
        )
    rows = [
        ["metres", "at A", "at B"],
        ["ground", *(f"{record[end]['ground']:.0f}" for end in "ab")],
        ["antenna above it", *(f"{record[end]['clearance']:g}" for end in "ab")],
    ]
    for words, key, needed in (
        ("for a line of sight", "heights_for_sight", record["blocked"]),
        ("to clear the Fresnel zone", "heights_for_fresnel", not record["fresnel_clear"]),
    ):
        if needed:
            rows.append([f"{words}, raise either to", *(math.ceil(x - 1e-6) for x in record[key])])
    print()
    print_table(rows, "<>>", indent="  ")
    print(f"\nHeights of the ground are above {printable(record['datum'])}.")
