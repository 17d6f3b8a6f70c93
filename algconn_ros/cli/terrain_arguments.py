"""The flags on terrain that several commands share."""

import argparse


def add_terrain_arguments(
    parser: argparse.ArgumentParser, *, required: bool = False
) -> "argparse._ArgumentGroup":
    """Add --terrain, --frequency and the flags that go with them, and return their group."""
    group = parser.add_argument_group("terrain")
    add = group.add_argument
    add(
        "--terrain",
        nargs="+",
        action="extend",
        required=required,
        metavar="FILE",
        help="ground heights: GeoTIFF or SRTM .hgt, packed or not; or shipped:jacksboro",
    )
    add("--frequency", type=float, metavar="MHZ", help="of the radios")
    add("--antenna-height", type=float, metavar="M", help="above the ground (default: 2)")
    add("--clutter", type=float, default=0.0, metavar="M", help="of trees or roofs (default: 0)")
    words = "ground under this height, and voids, are water at this height"
    add("--sea-level", type=float, metavar="H", help=words)
    return group
