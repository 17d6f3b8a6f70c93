"""The quick readers of poses and gains, against rclpy's own serialisation."""

import math
import struct

import numpy as np
import pytest
from algconn_ros.msg import LinkGains
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from algconn_ros.errors import InputError
from algconn_ros.nodes.interfaces.cdr import (
    GainsReader,
    read_pose,
    read_velocity,
    velocity_commands,
)
from algconn_ros.nodes.interfaces.convert import point, twist

NAMES = ["", "m", "ma", "map", "odom", "carte_é", "x" * 9]  # every alignment


def test_poses_are_read_whatever_the_length_of_their_frames():
    for frame in NAMES:
        stamped = PoseStamped()
        stamped.header.frame_id, stamped.pose.position = frame, point([1, -2, 3.5])
        assert read_pose(serialize_message(stamped), PoseStamped) == ((1, -2, 3.5), frame, 0)
        for child in NAMES:
            odometry = Odometry(header=stamped.header, child_frame_id=child)
            odometry.pose.pose = stamped.pose
            odometry.pose.covariance[:] = 99
            odometry.pose.covariance[[0, 1, 6, 7]] = 5, 4, 4, 5  # its eigenvalues are 9 and 1
            assert read_pose(serialize_message(odometry), Odometry) == ((1, -2, 3.5), frame, 3)


@pytest.mark.parametrize(("variance", "error"), [(-1, 0), (math.nan, 0), (math.inf, math.inf)])
def test_an_unknown_covariance_is_no_nan(variance, error):
    odometry = Odometry()
    odometry.pose.covariance[[0, 7]] = variance
    assert read_pose(serialize_message(odometry), Odometry)[2] == error


def test_velocities_are_written_and_read_as_rclpy_would():
    velocity = np.array([1.0, -2.0, 0.5])
    for frame in NAMES:
        message = twist(Header(frame_id=frame), velocity)
        (written,) = velocity_commands(message.header, velocity[None])
        assert deserialize_message(written, TwistStamped) == message
        assert read_velocity(serialize_message(message)) == tuple(velocity)


def test_a_big_endian_pose_is_read_too():
    data = b"\0\0\0\0" + struct.pack(">iII4s7d", 0, 0, 4, b"map", 1, 2, 3, 0, 0, 0, 1)
    assert read_pose(data, PoseStamped) == ((1, 2, 3), "map", 0)


def test_one_reader_follows_a_list_of_peers_that_changes():
    reader, random = GainsReader(), np.random.default_rng(0)
    for _ in range(100):
        peers = [NAMES[each] for each in random.integers(len(NAMES), size=random.integers(4))]
        for sender in NAMES[:5]:
            gains = random.random(random.integers(4)).tolist()
            read = reader.read(serialize_message(LinkGains(uav=sender, peers=peers, gains=gains)))
            assert (read[0], list(read[1]), list(read[2])) == (sender, peers, gains)


def test_a_message_that_is_cut_short_is_refused():
    gains = serialize_message(LinkGains(uav="uav1", peers=["uav2", "uav3"], gains=[1.0, 2.0]))
    for size in range(4, len(gains.rstrip(b"\0"))):
        with pytest.raises(InputError):
            GainsReader().read(gains[:size])
    for size in range(4, 140):
        with pytest.raises(InputError):
            read_pose(serialize_message(Odometry())[:size], Odometry)
