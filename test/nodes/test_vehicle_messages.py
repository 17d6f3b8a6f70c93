"""The vehicles' states, the stamps of poses and the teams' GPS fixes, through real messages."""

import numpy as np
import pytest
from rclpy.clock import Clock
from rclpy.serialization import serialize_message
from scenarios import scenario
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header

from algconn_ros.autopilot.states import Answer, Phase, VehicleState
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Pose, VehicleStates
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.errors import InputError
from algconn_ros.formation.zones import Zone
from algconn_ros.nodes.core.pose_age import dated
from algconn_ros.nodes.interfaces.codecs import CODECS

CAMP = {"name": "camp", "position": [0, 0], "pose_topic": "camp/fix", "pose_type": "NavSatFix"}


def written(flight, topic, value, header=None):
    write = CODECS[topic.carries].writer(flight, topic)
    return serialize_message(write(header or Header(), value))


def test_a_state_crosses_with_its_zones_and_its_answer():
    flight, zones = scenario(1), (Zone.column(np.array([1.0, 2.0, 3.0]), 30, 4),)
    state = VehicleState(
        "uav1", ServiceState.OFF, Phase.SERVING, "lost", True, 0.5, ("a",), 12.5, 1.25, 2.0, 30.0,
        zones, Answer(3, True, "holding"),
    )  # fmt: skip
    data = written(flight, topics.VEHICLES, VehicleStates([state]))
    assert CODECS["VehicleStates"].reader(flight)(data).states == [state]


def test_a_stamp_gives_a_poses_age_unless_it_is_zero_or_on_another_clock():
    flight, clock = scenario(1), Clock()
    read = dated(CODECS["Pose"].reader(flight), clock, simulated=True)

    def heard(age, header):
        return read(written(flight, topics.pose(flight, 0), Pose((1, 2, 3), age=age), header))

    sent = clock.now()
    age = heard(0.7, Header(stamp=sent.to_msg())).age
    assert 0.7 <= age <= 0.701 + (clock.now() - sent).nanoseconds / 1e9
    gone_back = heard(3600, Header(stamp=clock.now().to_msg()))
    assert (gone_back.age, gone_back.reset) == (0, True)
    assert heard(0, Header()).age == 0


def test_a_team_reports_in_degrees():
    flight = scenario(2, origin={"latitude": 47, "longitude": 8}, clusters=[CAMP])
    topic = topics.team_poses(flight)[0]
    read, fixed = CODECS[topic.carries].reader(flight), NavSatStatus(status=NavSatStatus.STATUS_FIX)
    fix = NavSatFix(status=fixed, latitude=47.001, longitude=7.999, altitude=np.nan)
    assert read(serialize_message(fix)).position == pytest.approx((-76.06, 111.17, 0), abs=0.01)
    simulated = written(flight, topic, Pose((30.0, -40.0, 0.0)))
    assert read(simulated).position == pytest.approx((30, -40, 0), abs=0.01)
    no_fix = NavSatStatus(status=NavSatStatus.STATUS_NO_FIX)
    for bad in (
        NavSatFix(status=no_fix, latitude=47.0, longitude=8.0),
        NavSatFix(status=fixed),
        NavSatFix(status=fixed, latitude=np.nan, longitude=8.0),
    ):
        with pytest.raises(InputError):
            read(serialize_message(bad))
    with pytest.raises(InputError, match="need 'origin'"):
        scenario(2, clusters=[CAMP])


def test_a_mavros_pose_is_read_and_written_in_the_autopilots_metres():
    origin = {"latitude": 0, "longitude": 8}
    flight = scenario(2, origin=origin, vehicles={"profile": "mavros"})
    topic, hundredth = topics.pose(flight, 0), Pose((0.0, 1105.743, 5.0))  # of a degree
    codec = CODECS[topic.carries]
    message = codec.writer(flight, topic)(Header(), hundredth)
    assert message.pose.position.y == pytest.approx(1113.188, abs=0.01)
    read = codec.reader(flight)(serialize_message(message))
    assert read.position == pytest.approx(hundredth.position)
