"""The flight report: one HTML page that needs no other file and no network."""

from pathlib import Path

from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.bag.model import Flight
from algconn_ros.files.bag.reader import read_flight
from algconn_ros.report.html import filled
from algconn_ros.report.page_data import page_data
from algconn_ros.report.summary import headlines
from algconn_ros.report.teams import pair_table

MOST_ROWS = 3000
"""Of events and of plans. The charts still mark every one."""

_SCRIPTS = ("common.js", "flight.js", "map.js", "charts.js", "player.js")


def write_report(directory: Path, output: Path | None = None) -> Path:
    """Write the page of the latest flight in a folder, or of the flight of one log file.

    Returns:
        `output`, by default report.html beside the log.
    """
    page = render(read_flight(directory))
    path = output or (directory if directory.is_dir() else directory.parent) / "report.html"
    write_atomic(path, page)
    return path


def render(flight: Flight) -> str:
    """Return the page."""
    data = page_data(flight)
    # Where not all events fit, those that tell of trouble go first.
    kept = sorted(flight.events, key=lambda event: event.kind in ("info", "replan"))[:MOST_ROWS]
    return filled(
        "page.jinja",
        _SCRIPTS,
        flight=flight,
        data=data,
        headlines=headlines(flight),
        pairs=pair_table(flight),
        events=sorted(kept, key=lambda event: event.time),
        plans=flight.plans[-MOST_ROWS:],
    )
