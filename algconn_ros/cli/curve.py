"""`algconn curve`: what a radio's curve or a range test says."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from algconn_ros.cli.arguments import add_text_arguments
from algconn_ros.cli.outputs import add_output_arguments, check_outputs, deliver
from algconn_ros.cli.terminal import counted, print_table, printable

if TYPE_CHECKING:
    from algconn_ros.files.maps.radio_curve import RangeTest

FORMAT, VERSION = "algconn-curve", 1


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "curve",
        help="fit path loss to a range test, and show the curve that the other commands use",
        description="Show the curve that --curve makes of a table or of a range test's raw log.",
        epilog="example:\n  algconn curve range_test.csv --plot fit.png",
    )
    parser.add_argument("file", metavar="FILE", help="a table of distance and gain, or RSSI")
    parser.add_argument("--curve-column", metavar="NAME", help="the heading of the gain")
    add_text_arguments(parser)
    add_output_arguments(parser, (".json",), "the readings and the curve")


def run(args: argparse.Namespace) -> int:
    """Read, print and draw."""
    check_outputs(args, args.file)

    from dataclasses import asdict

    from algconn_ros.files.maps.radio_curve import read_range_test

    test = read_range_test(
        args.file, decimal=args.decimal, encoding=args.encoding, column=args.curve_column
    )
    record = {
        "format": FORMAT,
        "version": VERSION,
        "rows": test.curve.rows,
        "in_db": test.curve.in_db,
        "range": test.curve.range,
        "fit": test.fit and asdict(test.fit),
    }

    def plot(path: Path) -> None:
        from algconn_ros.report.curve_plot import plot_curve

        plot_curve(path, test)

    deliver(args, record, lambda: _print(test), plot)
    return 0


def _print(test: "RangeTest") -> None:
    curve, fit, name = test.curve, test.fit, printable(test.heading or "gain")
    if fit is None:
        joined = "in dB against the logarithm of distance" if curve.in_db else "by straight lines"
        print(f"{name}: {counted(len(curve.rows), 'row')}, joined {joined}")
        print_table([("range", f"{curve.range:,.0f} m")], indent="  ")
        return
    print(f"{name} = {fit.reference_db:.1f} − {10 * fit.exponent:.1f} log10(metres), in dB")
    facts = [
        ("exponent", f"{fit.exponent:.2f}"),
        ("fitted to", f"{counted(fit.readings, 'reading')} at {counted(fit.stops, 'distance')}"),
        ("scatter", f"{fit.spread_db:.1f} dB (R² {fit.explained:.2f})"),
        ("range", f"{curve.range:,.0f} m, the farthest reading"),
    ]
    print_table(facts, indent="  ")
