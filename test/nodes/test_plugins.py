"""Installed plug-ins in a flight of real processes."""

import installed_plugins
import numpy as np
from algconn_ros.msg import Event
from scenarios import scenario_file

from algconn_ros import read_flight
from algconn_ros.nodes.interfaces import topics
from benchmarks.flight.rig import flying
from benchmarks.flight.waiting import wait_for


def test_an_own_method_plans_and_a_law_that_hangs_is_named_once(tmp_path, monkeypatch):
    installed_plugins.install(tmp_path, monkeypatch)
    own = {"network": {"method": "star", "time_limit": 60}, "control": {"law": "hangs"}}
    path = scenario_file(tmp_path, 3, duration=0, **own)
    with flying(scenario=path, speed=3, record=tmp_path, warm_start="false") as flight:
        events = flight.probe.watch(Event, topics.EVENTS, topics.HISTORY)
        wait_for(lambda: flight.plan and flight.plan.found_by == "star", "the plug-in's plan")
        assert flight.plan.edges == ((0, 1), (0, 2))
        wait_for(lambda: any("the law 'hangs' hangs" in x.text for x in list(events)), "its name")
        flight.until(lambda health: 0 < health.consensus_error < 1, "the formation")
        assert sum("the law" in each.text for each in list(events)) == 1
    table = read_flight(tmp_path)
    assert table["found_by"][-1] == "star"
    assert np.nanmax(table["uav1.true_z"]) > 20
