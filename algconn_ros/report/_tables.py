"""The report's tables. Each is shown on the page, and offered there as CSV with more digits."""

import base64
import csv
import io
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from algconn_ros.backbone.behaviour._table import Behaviour
from algconn_ros.backbone.commanding.logic import printable
from algconn_ros.backbone.monitoring._account import Account, Lack
from algconn_ros.backbone.monitoring._account_words import amiss, cause, duration, percent
from algconn_ros.files.bag._details import Details, Doing
from algconn_ros.files.bag.model import Flight
from algconn_ros.files.link_table import escaped
from algconn_ros.report.teams import pair_table

_CALLED_AS = {True: "one of the first", False: "a relief, or one more relay", None: "an order"}


class Column(NamedTuple):
    """`style` is "words", "word", "kind", "number", or "moment" for a time that can be clicked."""

    title: str
    style: str = "words"
    show: Callable[[Any], str] = str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """A cell of None is empty. `note` says what the rows leave out."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    @property
    def csv_address(self) -> str:
        """The table as a data URL. No text in it is taken for a formula."""
        text = io.StringIO()
        titles = [
            f"{each.title} ({each.unit})" if each.unit else each.title for each in self.columns
        ]
        csv.writer(text, lineterminator="\n").writerows(
            map(_csv_cell, row) for row in (titles, *self.rows)
        )
        # Without the mark at its start, Excel would not read "λ2" or a team's name as UTF-8.
        return (
            "data:text/csv;base64," + base64.b64encode(text.getvalue().encode("utf-8-sig")).decode()
        )


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        return escaped(printable(value))
    return "" if value is None else f"{value:.9g}"


def _moment(title: str = "Time") -> Column:
    return Column(title, "moment", lambda time: f"{round(time, 3):z.1f} s", "s")


def _seconds(title: str, show: Callable[[float], str] = "{:,.1f} s".format) -> Column:
    return Column(title, "number", show, "s")


def _share(title: str) -> Column:
    return Column(title, "number", lambda value: percent(value, 100), "%")


def _charge(title: str) -> Column:
    return Column(title, "number", "{:.0f} %".format, "%")


def tables(flight: Flight, account: Account, most: int) -> dict[str, Table]:
    """Return the tables by name, each with at most so many rows."""
    return {
        "failures": _failures(account, most),
        "gaps": _gaps(account, most),
        "teams": _teams(account),
        "pairs": _pairs(flight),
        "uavs": _uavs(flight, account),
        "sorties": _sorties(flight),
        "events": _events(flight, most),
        "plans": _plans(flight, most),
    }


def _some(shown: int, count: int, which: str) -> str:
    return f"{shown:,} of {count:,}: {which}" if shown < count else ""


def _failures(account: Account, most: int) -> Table:
    columns = (
        _moment(),
        Column("What failed"),
        _seconds("Time to repair", duration),
        Column("Repaired", "word"),
    )
    rows = [
        (each.time, str(each), None, "not by the end")
        if each.repaired_at is None
        else (each.time, str(each), account.time_to_repair(each), "yes")
        for each in account.failures[:most]
    ]
    return Table(columns, rows, _some(most, len(account.failures), "the first"))


def _gaps(account: Account, most: int) -> Table:
    columns = _moment("From"), _seconds("For", duration), Column("What was amiss"), Column("Cause")
    longest = sorted(account.gaps, key=lambda gap: -gap.seconds)[:most]
    rows = [
        (gap.start, gap.seconds, amiss(gap) + ("" if gap.mended else ", up to the end"), cause(gap))
        for gap in sorted(longest, key=lambda gap: gap.start)
    ]
    return Table(columns, rows, _some(most, len(account.gaps), "the longest"))


def _teams(account: Account) -> Table:
    columns = [Column("Team"), _seconds("Served"), _share("Share served")]
    joins = account.scenario.placement_mode.joins_teams and account.teams._seconds
    if joins:
        columns += [_seconds("Cut off"), _seconds("Longest gap")]
    rows = []
    for name, served in account.served.items() if account.seconds else ():
        gaps = [gap.seconds for gap in account.gaps_of(Lack.CUT_OFF, name)]
        row = name, served, 100 * served / account.seconds, sum(gaps), max(gaps, default=None)
        rows.append(row[: len(columns)])
    return Table(columns, rows, f"of {account.seconds:,.1f} s")


def _pairs(flight: Flight) -> Table:
    pairs = pair_table(flight)
    columns = [Column("Share of the time joined"), *(_share(name) for name, _ in pairs[1:])]
    rows = [
        (name, *(100 * share if column > row else None for column, share in enumerate(shares)))
        for row, (name, shares) in enumerate(pairs[:-1])
    ]
    return Table(columns, [(name, *shares) for name, _, *shares in rows])


def _uavs(flight: Flight, account: Account) -> Table:
    details = flight._details
    columns = [Column("UAV"), _seconds("Serving"), _seconds("Silent"), Column("Last behaviour")]
    columns += [_charge("Lowest charge")] if details.charges else []
    rows = []
    for name in flight.scenario.names if details.behaviours else ():
        course = details.behaviours.get(name, [])
        ends = [each.time for each in course[1:]] + [math.inf]
        serving = sum(
            max(0.0, min(until, end) - max(each.time, start))
            for each, until in zip(course, ends, strict=False)
            for start, end in account.spans
            if each.behaviour == Behaviour.SERVE
        )
        last = course[-1] if course else None
        words = last and last.behaviour
        if last and last.behaviour != Behaviour.SERVE:
            words = f"{last.behaviour}: {last.cause}"
        silent = sum(gap.seconds for gap in account.gaps_of(Lack.SILENT, name))
        lowest = min((100 * left for _, left in details.charges.get(name, ())), default=None)
        rows.append((name, serving, silent, words, lowest)[: len(columns)])
    return Table(columns, rows, f"of {account.seconds:,.1f} s")


def _sorties(flight: Flight) -> Table:
    columns = [_moment("Take-off"), Column("UAV"), Column("Called as"), _moment("Turned home")]
    columns += [Column("Because"), _moment("Landed"), _charge("Charge left")]
    details, rows = flight._details, []
    for name, course in details.behaviours.items() if flight.scenario.base else ():
        parked_at = -math.inf
        for sortie in _between_landings(course):
            calls = [
                c for c in details.calls if c.uav == name and parked_at < c.time <= sortie[0].time
            ]
            called = _CALLED_AS[calls[-1].first if calls else None]
            home = next(
                (x for x in sortie if x.behaviour in (Behaviour.RETURN, Behaviour.LAND)), None
            )
            landed = sortie[-1].time if sortie[-1].behaviour == Behaviour.PARKED else None
            turned = (home.time, home.cause) if home else (None, None)
            rows.append(
                (sortie[0].time, name, called, *turned, landed, _left(details, name, landed))
            )
            parked_at = sortie[0].time
    rows.sort(key=lambda row: row[0])
    return Table(columns, rows)


def _between_landings(course: Sequence[Doing]) -> Iterator[Sequence[Doing]]:
    """Yield each part in which a UAV served, from its take-off up to its being parked again."""
    starts = [k + 1 for k, each in enumerate(course) if each.behaviour == Behaviour.PARKED]
    for start, end in pairwise([0, *starts, len(course)]):
        part = course[start:end]
        if any(each.behaviour in (Behaviour.SERVE, Behaviour.RETURN) for each in part):
            # An autopilot is not steered while it waits on the ground and while it takes off.
            yield part[
                next(k for k, x in enumerate(part) if x.behaviour != Behaviour.NOT_STEERED) :
            ]


def _left(details: Details, name: str, time: float | None) -> float | None:
    charges = details.charges.get(name, [])
    known = 0 if time is None else bisect_right(charges, (time, math.inf))
    return 100 * charges[known - 1][1] if known else None


def _events(flight: Flight, most: int) -> Table:
    kept = sorted(flight.events, key=lambda event: event.kind in ("info", "replan"))[:most]
    rows = [(each.time, each.kind, each.text) for each in sorted(kept, key=lambda each: each.time)]
    note = _some(most, len(flight.events), "failures and warnings first")
    return Table((_moment(), Column("Kind", "kind"), Column("What happened")), rows, note)


def _plans(flight: Flight, most: int) -> Table:
    figure = "{:.4g}".format
    columns = [_moment(), Column("Plan", "number"), Column("Reason"), Column("Links", "number")]
    columns += [Column("Planned λ2", "number", figure), Column("Bound", "number", figure)]
    columns += [Column("Status", "word"), Column("Found by", "word")]
    columns += [Column("Answered after", "number", "{:,.1f} ms".format, "ms")]
    rows = [
        (
            *(plan.time, plan.revision, plan.reason, len(plan.links), plan.lambda2),
            *(plan.upper_bound, plan.status, flight._details.finders.get(plan.revision)),
            1000 * plan.reaction_seconds,
        )
        for plan in flight.plans[-most:]
    ]
    return Table(columns, rows, _some(most, len(flight.plans), "the last"))
