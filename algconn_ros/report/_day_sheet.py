"""The plan for a day in words and tables, for the terminal and for the page that pilots print."""

from pathlib import Path
from typing import Any, NamedTuple

from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.results.network import csv_text
from algconn_ros.words import _clock_time, counted

Record = dict[str, Any]

PLACE = ("east", "north", "latitude", "longitude")
COLUMNS = ("uav", "pack", "takeoff", "landing", "charge_left", "relieves", *PLACE)
SHORT_GAP = 2.0
"""Gaps of up to so many seconds are only counted. A fade or a change of links lasts that long."""


class Table(NamedTuple):
    """A heading, and rows under their column's names."""

    title: str
    columns: tuple[str, ...]
    rows: list[tuple[object, ...]]


def headlines(day: Record) -> list[str]:
    """Return the outcome in a few sentences."""
    fleet = f"{day['aircraft']} aircraft and {counted(day['packs'], 'pack')}"
    least = f"{day['least_aircraft']} aircraft and {counted(day['least_packs'], 'pack')}"
    flown = f"{fleet} fly {counted(len(day['sorties']), 'sortie')}."
    if day["arrival"] is None:
        return [f"{flown} The teams are never all connected."]
    verdict = "is enough" if day["enough"] else "is not enough: stations go empty"
    lines = [f"{flown} That {verdict}. The lower bound for these stations is {least}."]
    short = sum(gap["seconds"] <= SHORT_GAP for gap in day["gaps"])
    long = counted(len(day["gaps"]) - short, "gap")
    lines.append(
        f"All teams are first connected at {_clock_time(day['arrival'])}. After that: "
        + (f"{long} of over {SHORT_GAP:g} s, and {short} shorter." if day["gaps"] else "no gaps.")
    )
    if (loss := day["worst_loss"]) is None:
        return [*lines, "The loss of one aircraft would at no time part the teams."]
    uav, at, seconds = loss["uav"], loss["at"], loss["seconds"]
    lines.append(
        f"The worst loss of one aircraft would be that of {uav} at {_clock_time(at)}. Unless the "
        f"others can close up, the teams are then parted for about {_clock_time(seconds)}. "
        f"To rehearse it, add {{at: {at}, uav: {uav}}} to simulation.events."
    )
    return lines


def teams(day: Record) -> Table:
    """Return each team's service."""
    rows: list[tuple[object, ...]] = [
        (
            each["team"],
            _percent(each["connected"]),
            *("" if x is None else f"{x:,.0f}" for x in (each["median_kbps"], each["needs_kbps"])),
            _percent(each["need_met"]),
        )
        for each in day["teams"]
    ]
    columns = "team", "connected", "median kbit/s", "needs kbit/s", "need met"
    return Table("Each team's link to the first team", columns, rows)


def gaps(day: Record) -> Table:
    """Return the gaps that are not short."""
    rows: list[tuple[object, ...]] = [
        (
            _clock_time(each["start"]),
            f"{each['seconds']:.0f} s",
            each["team"],
            _place(each),
            each["cause"],
        )
        for each in day["gaps"]
        if each["seconds"] > SHORT_GAP
    ]
    return Table("Gaps", ("from", "for", "team", "where it was", "cause"), rows)


def sorties(day: Record) -> Table:
    """Return who launches when, with which pack, to where, and when it is back."""
    rows: list[tuple[object, ...]] = [
        (
            _clock_time(each["takeoff"]),
            each["uav"],
            each["pack"],
            each["relieves"],
            _place(each),
            "not back" if each["landing"] is None else _clock_time(each["landing"]),
            _percent(each["charge_left"]),
            "",
        )
        for each in day["sorties"]
    ]
    columns = "take-off", "aircraft", "pack", "relieves", "station", "back", "left", "pilot's notes"
    return Table("Sorties", columns, rows)


def write_sheet(path: Path, name: str, day: Record) -> None:
    """Write the sorties as CSV, or the whole day as a page, by the path's suffix."""
    if path.suffix.lower() == ".csv":
        write_atomic(path, csv_text(COLUMNS, day["sorties"]))
        return
    from algconn_ros.report.html import filled

    tables = [table for table in (sorties(day), teams(day), gaps(day)) if table.rows]
    values = {"name": name, "seed": day["seed"], "headlines": headlines(day), "tables": tables}
    write_atomic(path, filled("sheet.jinja", (), **values))


def _percent(share: float | None) -> str:
    # Rounded down, so that only a whole is shown as one.
    return "" if share is None else f"{int(1000 * share + 1e-9) / 10:.1f} %"


def _place(record: Record) -> str:
    if record["latitude"] is not None:
        return f"{record['latitude']:.5f}, {record['longitude']:.5f}"
    return "" if record["east"] is None else f"{record['east']} m east, {record['north']} m north"
