"""The flight report: one HTML page that needs no other file and no network."""

import base64
import hashlib
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from algconn_ros import __version__
from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.bag.model import Flight
from algconn_ros.files.bag.reader import read_flight
from algconn_ros.report.page_data import page_data
from algconn_ros.report.summary import headlines
from algconn_ros.report.teams import pair_table

MOST_ROWS = 3000
"""Of events and of plans. The charts still mark every one."""

_SCRIPTS = ("flight.js", "map.js", "charts.js", "player.js")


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
    """Return the page. Users' text is escaped, and its policy lets only its own script run."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    data = page_data(flight)
    # Where not all events fit, those that tell of trouble go first.
    kept = sorted(flight.events, key=lambda event: event.kind in ("info", "replan"))[:MOST_ROWS]
    return environment.from_string(_asset("page.jinja")).render(
        flight=flight,
        data=data,
        headlines=headlines(flight),
        pairs=pair_table(flight),
        events=sorted(kept, key=lambda event: event.time),
        plans=flight.plans[-MOST_ROWS:],
        version=__version__,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")
