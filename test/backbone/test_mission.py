from types import SimpleNamespace

import pytest
from scenarios import scenario

from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.messages import Mode
from algconn_ros.backbone.monitoring.event_log import EventLog

HEALTH = {
    "lambda2": 1.0,
    "connected": True,
    "revision": 1,
    "power": 1.0,
    "closest_pair": 9.0,
    "clusters_served": (),
}


def test_scenario_time_starts_once_and_ends_the_run():
    mission = Mission(scenario(duration=10), land=False)
    assert not mission.over(50)
    assert mission.start(50)
    assert not mission.start(55)
    assert [mission.over(now) for now in (59.9, 60)] == [False, True]


def test_a_run_without_a_duration_goes_on():
    mission = Mission(scenario(duration=0), land=True)
    mission.start(0)
    assert not mission.over(1e9)


def test_a_landing_cannot_be_held_and_ends_on_the_ground_or_in_time():
    mission = Mission(scenario(duration=10), land=True)
    mission.start(0)
    assert mission.hold(True)
    assert not mission.over(11)
    assert not mission.hold(True)
    assert mission.mode is Mode.LAND
    assert mission.over(100)
    mission.highest = 0.1
    assert mission.over(12)


def test_a_uav_that_falls_silent_in_the_air_has_not_landed():
    uavs = ["down", {"name": "roof", "origin": [0, 0, 9]}, "silent", "stuck", "unknown"]
    mission = Mission(scenario(uavs, duration=10), land=True)
    mission.start(0)
    mission.hear_heights({"down": 25, "roof": 25, "silent": 22, "stuck": 25})
    assert not mission.not_landed()  # nobody was told to
    mission.hear_heights({"down": 0.1, "roof": 9.1, "stuck": 4})
    assert not mission.over(11)
    assert mission.over(100)
    assert mission.not_landed() == (
        "did not land: silent (silent, last heard 22.0 m up), stuck (4.0 m up), "
        "unknown (never heard)"
    )


@pytest.mark.parametrize(
    ("flight", "errors", "complaint"),
    [
        (scenario(4), [], "the swarm never reached its formation"),
        (
            scenario(4),
            [0, 79, 80],
            "79.00 m at best, and 0.50 m would do; is the duration too short?",
        ),
        (scenario(4), [20, 0.4, 30], ""),
        (scenario(4, vehicles={"position_error": 0.5}), [20, 1.7], ""),
        (scenario(1), [0], ""),
    ],
)
def test_the_account_knows_whether_the_swarm_ever_formed(flight, errors, complaint):
    account = EventLog(flight)
    for error in errors:
        account.hear(SimpleNamespace(**HEALTH, consensus_error=error))
    assert account.never_formed().endswith(complaint)
    assert bool(account.never_formed()) == bool(complaint)
