from scenarios import scenario

from algconn_ros.backbone.mission import Mission
from algconn_ros.backbone.picture import Mode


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
