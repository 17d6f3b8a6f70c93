"""Carries the radios' reports of their links, as part of each UAV's and team's status."""

import math
from collections.abc import Callable

import numpy as np

from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import GainReport
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.topics import Topic
from algconn_ros.graph.spectrum import Array
from algconn_ros.routing.own_radio import OwnRadio
from algconn_ros.routing.sources import GainSource, open_source

WARM_UP = 1.0
"""Seconds before the first report. Until the first frames have crossed, every link looks down."""


class GainCarrier:
    """A UAV's own report comes from `routing.gains`, or else from its topic, as a team's does.

    Either way, a link that no frame crosses is down.

    Attributes:
        has_news: Whether a report has come on the topic that is in no status yet.
    """

    def __init__(self, port: Port, air: Transceiver, wanted: Callable[[Topic], bool]) -> None:
        scenario, own = port.scenario, air.own
        self.has_news = False
        self.source: GainSource | None = None
        self._port, self._own, self._wanted = port, own, wanted
        self._linear = scenario.gains.reported == "linear"
        self._levels_db: Array | None = None
        self._heard = -math.inf
        rows = range(air.roster.uavs if scenario.gains.reported != "never" else 0)
        self._names = air.roster.names
        self._topics = {row: topics.gains(scenario, row) for row in rows}
        self._topics |= {
            air.roster.uavs + row: topic for row, topic in topics.team_gains(scenario).items()
        }
        if own in rows and scenario.routing.gains:
            self.source = open_source(scenario, own)
        elif own in self._topics:
            self._radio = OwnRadio(scenario, self._names[own])
            port.subscribe(self._topics.pop(own), self._on_report)
        self._publishers = {row: port.publisher(topic) for row, topic in self._topics.items()}

    def own_levels(self, both_ways: Array, now: float) -> Array | None:
        """Return this host's report for its status, given how well frames cross to each host."""
        scenario, self.has_news = self._port.scenario, False
        if now < WARM_UP:
            return None
        if self.source:
            peers = {row: both_ways[row] for row in range(len(scenario.uavs)) if row != self._own}
            gains = self.source.gains(peers)
            return self._in_db([scenario.row(name) for name in gains], list(gains.values()))
        # A report is repeated for a while, so that one lost status does not lose it.
        return self._levels_db if now - self._heard <= scenario.planning.gain_timeout / 2 else None

    def is_down(self) -> np.ndarray | None:
        """Return which peers the last report on the topic calls down."""
        return None if self._levels_db is None else self._levels_db == -np.inf

    def publish(self, row: int, levels_db: Array | None) -> None:
        """Publish a host's report, unless it is already on this computer's topic."""
        if levels_db is None or row not in self._topics or not self._wanted(self._topics[row]):
            return
        names = self._names
        peers = [peer for peer in np.flatnonzero(~np.isnan(levels_db)).tolist() if peer != row]
        gains = 10 ** (levels_db[peers] / 10) if self._linear else levels_db[peers]
        self._publishers[row](
            GainReport(names[row], [names[peer] for peer in peers], gains.tolist())
        )

    def _on_report(self, report: GainReport) -> None:
        down = self._radio.hear(*report, self._port.now())
        # Only now, or a radio whose reports are refused would keep its last good one fresh.
        self._heard, self.has_news = self._port.now(), True
        levels = self._in_db([self._port.scenario.row(peer) for peer in report.peers], report.gains)
        levels[list(down)] = -np.inf
        self._levels_db = levels

    def _in_db(self, rows: list[int], gains: object) -> Array:
        levels, values = (
            np.full(len(self._port.scenario.uavs), np.nan),
            np.asarray(gains, dtype=float),
        )
        with np.errstate(divide="ignore"):
            levels[rows] = 10 * np.log10(values) if self._linear else values
        return levels
