"""The planner, the teams, the routers and the air link take and refuse the same reports."""

from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.airlink.gains import GainCarrier
from algconn_ros.backbone.messages import GainReport
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.team_reports import TeamReports
from algconn_ros.errors import InputError
from algconn_ros.routing.own_radio import OwnRadio

PEERS = ["uav2", "uav3"]


def swarm(**gains):
    return scenario(
        3,
        gains={"reported": "rssi", "floor_db": -92, **gains},
        radio={"reference_dbm": -45},
        clusters=[{"name": "red", "position": [5, 0]}],
    )


def planner(flight, peers, gains):
    reports = LinkReports(flight)
    reports.hear(0, "uav1", peers, gains, 1.0)
    return (reports.latest(1.0)[0, 1:] > 0).tolist()


def team(flight, peers, gains):
    reports = TeamReports(flight)
    reports.hear(0, GainReport("red", peers, gains), 1.0)
    return reports.up(1.0)[0, 1:].tolist()


def router(flight, peers, gains):
    down = OwnRadio(flight, "uav1").hear("uav1", peers, gains, 1.0)
    return [row not in down for row in (1, 2)]


@pytest.mark.parametrize("links_up", [planner, team, router])
@pytest.mark.parametrize(
    ("peers", "gains", "words"),
    [
        (PEERS, [127.0, -100.0], "above 100 dBm"),
        (PEERS, [np.nan, -60.0], "NaN"),
        (PEERS, [-60.0], "differ in length"),
        (["uav2", "uav2"], [-60.0, -60.0], "twice"),
        (["uav9"], [-60.0], "unknown peer"),
    ],
)
def test_everybody_refuses_a_bad_report(links_up, peers, gains, words):
    with pytest.raises(InputError, match=words):
        links_up(swarm(), peers, gains)


@pytest.mark.parametrize("links_up", [planner, team, router])
def test_everybody_finds_the_same_links_up(links_up):
    assert links_up(swarm(), PEERS, [-60.0, -92.0]) == [True, False]
    assert links_up(swarm(accept_linear=True), PEERS, [150.0, 0.0]) == [True, False]


def test_the_air_link_does_not_repeat_an_old_reading_while_the_radio_has_none():
    flight = swarm()
    port = Mock(scenario=flight)
    air = SimpleNamespace(own=0, roster=SimpleNamespace(uavs=3, names=flight.names))
    carrier = GainCarrier(port, air, lambda topic: True)
    _, on_report = port.subscribe.call_args.args
    port.now.return_value = 2.0
    on_report(GainReport("uav1", PEERS, [-60.0, -70.0]))
    assert carrier.own_levels(np.ones(3), 2.0)[1:].tolist() == [-60, -70]
    port.now.return_value = later = 2.0 + flight.planning.gain_timeout
    with pytest.raises(InputError):
        on_report(GainReport("uav1", PEERS, [127.0, -70.0]))
    assert carrier.own_levels(np.ones(3), later) is None
