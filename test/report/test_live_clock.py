"""The live page tells the mission's time."""

import pytest
from scenarios import scenario

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Event
from algconn_ros.backbone.relief._messages import MissionState
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.report.live.feed import LiveFeed


def test_a_message_that_came_before_the_nodes_clock_ran_does_not_shift_the_time_for_good():
    bus = Bus(scenario(3))
    feed, mission = LiveFeed(ModelPort(bus, "live")), ModelPort(bus, "mission")
    tell = mission.publisher(topics._MISSION)
    for clock, time in [(0.0, 3.0), (4.0, 4.0)]:
        bus.advance(clock)
        tell(MissionState(time, (), False))
        bus.deliver()
    mission.publisher(topics.EVENTS)(Event("info", "something"))
    bus.deliver()
    assert [each["time"] for each in feed.since(0)["records"]] == [pytest.approx(4.0)]
