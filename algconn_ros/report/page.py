"""The flight report: one HTML page that needs no other file and no network."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from algconn_ros.backbone.monitoring import _account_words
from algconn_ros.errors import InputError
from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.bag.model import Flight
from algconn_ros.files.bag.reader import _flight_name, log_parts, read_flight
from algconn_ros.report._flight_account import account_of
from algconn_ros.report._tables import Column, Table, tables
from algconn_ros.report.html import filled
from algconn_ros.report.page_data import page_data

MOST_ROWS = 3000
"""Of each table. The charts still mark every failure and plan."""

_SCRIPTS = ("common.js", "flight.js", "map.js", "charts.js", "timelines.js", "svg.js", "player.js")
_LOG_TAG = re.compile(rb'<meta name="flight-log" content="([\w.~%-]{1,200})">')
_HEAD_BYTES = 4096
"""The tag lies within so many of the page's start."""


def write_report(directory: Path, output: Path | None = None) -> Path:
    """Write the page of the latest flight in a folder, or of the flight of one log file.

    Returns:
        `output`. By default the page lies beside the log: report.html for the folder's latest
        flight, and report-NAME.html for another. No other log's report is overwritten.
    """
    flight = read_flight(directory)
    page = render(flight)
    path = output or _place(directory if directory.is_dir() else directory.parent, flight)
    write_atomic(path, page)
    return path


def _place(folder: Path, flight: Flight) -> Path:
    """Return the page's path. Another flight's report.html first gets a name of its own."""
    name, path = flight._details.name, folder / "report.html"
    if any(folder.glob("*.mcap")) and name != _flight_name(log_parts(folder)[0]):
        return folder / f"report-{quote(name)}.html"
    try:
        with path.open("rb") as file:
            tag = _LOG_TAG.search(file.read(_HEAD_BYTES))
        # The pages of earlier releases do not say which log they are of.
        written = datetime.fromtimestamp(path.stat().st_mtime, UTC)
        owner = tag[1].decode() if tag else f"written-{written:%Y%m%dT%H%M%S}"
        if owner != quote(name):
            path.replace(folder / f"report-{owner}.html")
    except FileNotFoundError:
        pass
    except OSError as error:
        raise InputError(f"{path}: cannot keep the earlier report: {error.strerror}") from None
    return path


def render(flight: Flight) -> str:
    """Return the page."""
    account = account_of(flight)
    flight = replace(flight, _details=replace(flight._details, account=account))
    figures = _account_words.figures(account)
    columns = [Column(title) for title in ("Figure", "Value", "Note")]
    return filled(
        "page.jinja",
        _SCRIPTS,
        flight=flight,
        log=quote(flight._details.name),
        details=flight._details,
        data=page_data(flight),
        extent=_account_words.extent(account),
        outcome=_account_words.outcome(account),
        headlines=figures,
        tables=tables(flight, account, MOST_ROWS)
        | {"figures": Table(columns, [(each.title, each.value, each.note) for each in figures])},
    )
