"""Routers and the beacon on the in-memory bus, with DDS as the transport."""

from functools import partial

import numpy as np
import pytest
from meshes import plan, swarm

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import SwarmView
from algconn_ros.backbone.planning.candidates import GATHER, GATHER_WITHIN_RANGE, Candidates
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._ether import NoKernel
from algconn_ros.routing.beacon_logic import BeaconLogic
from algconn_ros.routing.hosts import mesh_hosts
from algconn_ros.routing.router_logic import router_for


def test_without_the_ground_teams_keep_their_uav_and_a_restarted_router_gets_the_plan():
    bus = Bus(swarm())
    hosts = {host.name: host for host in mesh_hosts(bus.scenario)}

    def start(name):
        return router_for(ModelPort(bus, name, name), hosts[name], NoKernel)

    def run(seconds):
        for _ in range(10 * seconds):
            bus.time += 0.1
            bus.run()

    def hop(name, destination):
        routes = routers[name].latest.routes
        return next((r.next_hop.name for r in routes if r.destination.name == destination), None)

    routers, ground = (
        {name: start(name) for name in hosts},
        partial(ModelPort, bus, "station", "ground"),
    )
    BeaconLogic(ground())
    ground().publisher(topics.TOPOLOGY)(plan([(0, 1), (1, 2), (2, 3)]))
    ground().publisher(topics.SWARM)(SwarmView(["u3"], np.zeros((1, 3)), [], np.zeros((0, 2))))
    run(1)
    bus.cut_off.add("ground")
    run(20)
    assert hop("red team", "u0") == "u3"
    routers["u3"].port.kill()
    routers["u3"] = start("u3")
    assert hop("u3", "u0") is None
    run(10)
    assert (hop("u3", "u0"), hop("u3", "red team"), hop("red team", "u0")) == (
        "u2",
        "red team",
        "u3",
    )


@pytest.mark.parametrize(("gain", "waits"), [(5.0, GATHER_WITHIN_RANGE), (0.0, GATHER)])
def test_a_ground_that_is_back_waits_longer_for_a_uav_that_the_others_hear(gain, waits):
    candidates, now = Candidates(swarm(3), np.ones(3, dtype=bool)), 0.0
    while candidates.view(~np.eye(3, dtype=bool), now) is None:
        now += 0.5
        for row in (0, 1):
            candidates.tracks.hear(row, (10.0 * row, 0, 0), now)
            candidates.links.hear(row, "", [f"u{1 - row}", "u2"], [5.0, gain], now)
    assert now - 0.5 == waits
