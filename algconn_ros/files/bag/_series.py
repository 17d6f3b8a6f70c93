"""A flight log as one table, with a row for each reading of the monitor."""

import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.backbone.monitoring._account import Account, Lack
from algconn_ros.errors import InputError
from algconn_ros.files.bag._details import Details
from algconn_ros.files.bag.reader import _LATER_SERIES, _SERIES, _TRUTH, _Reader
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

Table = dict[str, np.ndarray]

_NEAR_SECONDS = 0.5
"""A position counts for a row if it is this near in time. They come several times as often."""
_SWARM = "Swarm"


def read_flight(log: str | PathLike[str]) -> Table:
    """Return a flight log of any release as a time series. It needs no ROS.

    Args:
        log: A folder given to `record:=`, for its latest flight; or one file of a flight.

    Returns:
        An array for each column, all of one length, as `pandas.DataFrame` takes them. `time` is
        scenario time, and what is not known is NaN or "". docs/report.md lists the columns.

    Raises:
        InputError: If it is no flight log. One that is cut short or damaged only gives a warning.
    """
    if not isinstance(log, str | PathLike):
        raise InputError(f"log must be the path of a flight log or its folder, not {log!r:.60}")
    reader = _SeriesReader()
    scenario, complete = reader.read_parts(Path(log).expanduser())
    table = reader.table(scenario)
    if not complete or reader.damaged:
        warnings.warn(f"{log}: the log is cut short or damaged; this is the rest", stacklevel=2)
    elif not len(table["time"]):
        warnings.warn(f"{log}: the log ends before the first plan, so it has no rows", stacklevel=2)
    return table


class _SeriesReader(_Reader):
    """Keeps all positions, where the report thins them, and decodes those that a row needs."""

    def __init__(self) -> None:
        super().__init__(with_truth=True)
        self.damaged = False
        self._views: dict[str, list[tuple[float, bytes, Any]]] = {_SWARM: [], _TRUTH: []}
        self._readings: list[tuple[Any, ...]] = []

    def _take(self, time: float, kind: str, data: bytes, decode: Any) -> None:
        if kind in self._views:
            self._views[kind].append((time, data, decode))
        if kind != _TRUTH:
            super()._take(time, kind, data, decode)
        if len(self._readings) < len(self._health):
            health = self._last_health
            served = "; ".join(health.clusters_served)
            self._readings.append((health.revision, _pairs(health.failed_links), served))

    def table(self, scenario: Scenario) -> Table:
        """Return what was read."""
        names = (*_SERIES, *_LATER_SERIES)
        times, *series = np.array(self._health, dtype=float).reshape(-1, 1 + len(names)).T
        revisions, failed, served = ([row[k] for row in self._readings] for k in range(3))
        plans = [self._plans.get(revision, (0.0, None))[1] for revision in revisions]
        table = {"time": np.round(times - self.zero(), 6), **dict(zip(names, series, strict=True))}
        table["closest_pair"][np.isinf(table["closest_pair"])] = np.nan  # of a single UAV
        table["revision"] = np.array(revisions, dtype=int)
        for name, field in (("planned_lambda2", "lambda2"), ("upper_bound", "upper_bound")):
            table[name] = np.array([getattr(plan, field, np.nan) for plan in plans], dtype=float)
        words = {
            name: [getattr(plan, name, "") for plan in plans]
            for name in ("status", "method", "found_by", "proved_by")
        }
        links = {revision: _pairs(plan.links) for revision, (_, plan) in self._plans.items()}
        words["links"] = [links.get(revision, "") for revision in revisions]
        words |= {"failed_links": failed, "teams_served": served, "events": self._told(times)}
        table |= {name: np.array(cells, dtype=object) for name, cells in words.items()}
        for kind, prefix in ((_SWARM, ""), (_TRUTH, "true_")):
            if kind == _SWARM or self._views[kind]:
                table |= _places(self._nearest(kind, times), len(times), scenario, prefix)
        details = self.details(scenario)
        assert details.account
        return table | _judged(details.account, table["time"]) | _fleet(details, table["time"])

    def _told(self, times: Array) -> list[str]:
        """Return for each row the events since the row before. The last also has all later ones."""
        told: list[list[str]] = [[] for _ in times]
        for time, event in self._events.values() if told else ():
            told[min(int(np.searchsorted(times, time)), len(told) - 1)].append(event.text)
        return [" | ".join(texts) for texts in told]

    def _nearest(self, kind: str, times: Array) -> Iterator[tuple[int, Any]]:
        """Yield each row that has a message of this kind near its time, with the nearest."""
        views = self._views[kind]
        at = np.array([view[0] for view in views])
        for row, index in enumerate(np.searchsorted((at[1:] + at[:-1]) / 2, times)):
            if views and abs(at[index] - times[row]) <= _NEAR_SECONDS:
                _, data, decode = views[index]
                try:
                    message = decode(data)
                except Exception:  # the decoders raise many kinds, with no common base
                    self.damaged = True
                else:
                    yield row, message


def _judged(account: Account, times: Array) -> Table:
    """Return what the flight's account says of each row."""
    times = times.round(3)  # as the account's own are

    def during(start: float, end: float) -> slice:
        return slice(*np.searchsorted(times, (start, end)))

    table = {name: np.zeros(len(times), dtype=int) for name in ("counted", "repairing")}
    for start, end in account.spans:
        table["counted"][during(start, end)] = 1
    for failure in account.failures:
        table["repairing"][during(failure.time, failure.time + account.time_to_repair(failure))] = 1
    for column, lack in (("teams_cut_off", Lack.CUT_OFF), ("silent", Lack.SILENT)):
        names: list[list[str]] = [[] for _ in times]
        for gap in account.gaps_of(lack):
            for row in names[during(gap.start, gap.end)]:
                row.append(gap.who)
        table[column] = np.array(["; ".join(row) for row in names], dtype=object)
    return table


def _fleet(details: Details, times: Array) -> Table:
    """Return each UAV's behaviour and charge, as last heard, if the log has them."""
    table = {}
    for column, courses, unknown, kind in (
        ("behaviour", details.behaviours, "", object),
        ("battery", details.charges, np.nan, float),
    ):
        for name, course in courses.items():
            values = np.array([unknown, *(each[1] for each in course)], dtype=kind)
            changes = [round(each[0], 6) for each in course]
            table[f"{name}.{column}"] = values[np.searchsorted(changes, times, "right")]
    return table


def _pairs(links: list[Any]) -> str:
    return " ".join(f"{link.a}-{link.b}" for link in links)


def _places(views: Iterator[tuple[int, Any]], rows: int, scenario: Scenario, prefix: str) -> Table:
    """Return a column for each coordinate of each UAV and team."""
    uavs = {name: np.full((3, rows), np.nan) for name in scenario.names}
    teams = {team.name: np.full((2, rows), np.nan) for team in scenario.clusters}
    for row, view in views:
        of_teams = getattr(view, "teams", ()), getattr(view, "team_positions", ())
        for places, (names, points) in ((uavs, (view.uavs, view.positions)), (teams, of_teams)):
            for name, point in zip(names, points, strict=False):
                if name in places:
                    places[name][:, row] = (point.x, point.y, point.z)[: len(places[name])]
    return {
        f"{group}{name}.{prefix}{axis}": values
        for group, places in (("", uavs), ("team.", teams))
        for name, place in places.items()
        for axis, values in zip("xyz", place, strict=False)
    }
