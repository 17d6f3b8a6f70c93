"""What `relays` does with --radio and --coverage."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.outputs import PICTURES
from algconn_ros.cli.terminal import print_table, printable
from algconn_ros.words import amount

if TYPE_CHECKING:
    from algconn_ros.files.maps.positions import Positions
    from algconn_ros.formation.relays.desk import RelayPlacement

RADIO_HELP = "a data sheet in YAML: tx_power_dbm, antenna_gain_dbi, frequency_mhz and rates"
RASTERS = (".tif", ".tiff", ".kmz")
_MOST_LINKS_SHOWN = 20
"""Many relays have hundreds of links. The JSON has them all."""


def print_rates(record: dict[str, Any], margin_db: float) -> None:
    """Print the dB and kbit/s of each link, and of each team's way to the base."""
    links = sorted(record["link_rates"], key=lambda link: -link[2])
    rows = [[f"{a} - {b}", f"{spare:.1f}", amount(kbps)] for a, b, spare, kbps in links]
    if rows:
        print()
        print_table([["link", "dB to spare", "kbit/s"], *rows[:_MOST_LINKS_SHOWN]], "<>>", "  ")
    if len(rows) > _MOST_LINKS_SHOWN:
        print(f"  and {len(rows) - _MOST_LINKS_SHOWN:,} weaker ones; --json lists them")
    rows = [[f"to {next(iter(record['teams']))} from", "dB to spare", "kbit/s"]]
    for name, way in record["to_base"].items():
        spare = "cut off" if way["spare_db"] is None else f"{way['spare_db']:.1f}"
        rows.append([printable(name), spare, amount(way["kbps"])])
    print()
    print_table(rows, "<>>", indent="  ")
    kept = f" Rates keep {margin_db:g} dB in hand where they can." if margin_db else ""
    print(f"\nA team's rate is its share of one channel when all send at once.{kept}")


def rasters(args: argparse.Namespace) -> list[Path]:
    """Return the files of --coverage that lie on the Earth, and so need teams in degrees."""
    return [path for path in args.coverage if path.suffix.lower() in RASTERS]


def write_coverage_files(
    args: argparse.Namespace, teams: "Positions", found: "RelayPlacement", record: dict[str, Any]
) -> None:
    """Write each file that --coverage names."""
    if pictures := [path for path in args.coverage if path.suffix.lower() in PICTURES]:
        from algconn_ros.report._coverage_plot import plot_coverage

        plot_coverage(pictures, found)
    if rasters(args):
        from algconn_ros.files.results._coverage import write_coverage
        from algconn_ros.files.results.relays import _relays_map

        assert teams.origin and found._network
        marks = _relays_map(teams, record, found.area)
        write_coverage(rasters(args), found._network, teams.origin, marks)
