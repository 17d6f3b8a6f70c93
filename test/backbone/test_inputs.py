"""Clocks, gates, poses and gain reports."""

import math

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.steady_time import LONGEST_STEP, SteadyTime
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.errors import InputError
from algconn_ros.nodes.core.rate_limit import BURST, MAX_BYTES, MAX_RATE, RateLimiter


def test_steady_time_survives_a_reset_a_pause_and_a_leap():
    clock = SteadyTime()
    times = [clock.at(reading) for reading in (100.0, 100.25, 0.0, 0.25, 0.25, 5000.0)]
    assert times == [0, 0.25, 0.25, 0.5, 0.5, 0.5 + LONGEST_STEP]


def test_the_gate_drops_what_is_too_large_or_too_frequent():
    gate, admitted = RateLimiter(0.0), 0
    with pytest.raises(InputError, match="larger"):
        gate.admit(MAX_BYTES + 1, 0.0)
    for now in np.linspace(0, 2, 10_000):
        try:
            gate.admit(100, now)
            admitted += 1
        except InputError:
            pass
    assert admitted == pytest.approx(BURST + 2 * MAX_RATE, abs=2)


def test_a_gain_is_the_lower_of_the_fresh_reports():
    table = LinkReports(scenario(3))
    table.hear(0, "uav1", ["uav2", "uav3"], [5.0, 7.0], 0.0)
    table.hear(1, "uav2", ["uav1"], [9.0], 2.0)
    np.testing.assert_array_equal(table.gains(2.0), [[0, 5, 7], [5, 0, 0], [7, 0, 0]])
    np.testing.assert_array_equal(table.gains(4.0), [[0, 9, 0], [9, 0, 0], [0, 0, 0]])


def test_one_odd_report_is_ignored_but_down_counts_at_once():
    table = LinkReports(scenario(2))
    seen = []
    for gain in (10.0, 90.0, 10.0, 10.0, 20.0, 20.0, 0.0, 7.0):
        switched = table.hear(0, "", ["uav2"], [gain], 0.0)
        seen.append((table.gains(0.0)[0, 1], switched))
    assert [gain for gain, _ in seen] == [10, 10, 10, 10, 10, 20, 0, 7]
    assert [switched for _, switched in seen] == [1, 0, 0, 0, 0, 0, 1, 1]


def test_decibels_are_converted_and_the_floor_means_down():
    table = LinkReports(scenario(4, gains={"reported": "dB", "floor_db": -100}))
    table.hear(0, "", ["uav2", "uav3", "uav4"], [-30.0, -100.0, -math.inf], 0.0)
    np.testing.assert_allclose(table.gains(0.0)[0], [0, 1e-3, 0, 0])


@pytest.mark.parametrize(
    ("sender", "peers", "gains", "words"),
    [
        ("uav1", ["uav2", "uav3"], [1.0, math.nan], "NaN"),
        ("uav1", ["uav2"], [math.inf], "infinite"),
        ("uav1", ["uav2", "ghost"], [1.0, 1.0], "unknown peer 'ghost'"),
        ("uav1", ["uav2", "uav3"], [1.0], "differ in length"),
        ("uav1", ["uav2", "uav2"], [1.0, 2.0], "twice"),
        ("uav1", ["uav2"], [-70.0], "dB"),
        ("uav3", ["uav2"], [1.0], "not from uav1"),
    ],
)
def test_a_bad_report_is_refused_whole(sender, peers, gains, words):
    table = LinkReports(scenario(3))
    with pytest.raises(InputError, match=words):
        table.hear(0, sender, peers, gains, 0.0)
    assert not table.gains(0.0).any()


def test_poses_are_shifted_by_the_origin_and_give_a_velocity():
    tracks = Tracks(scenario([{"name": "a", "origin": [10, 0, 0]}]))
    for step in range(20):
        tracks.hear(0, (0.0, 0.2 * step, 5.0), 0.1 * step)
    traffic = tracks.traffic(2.0)
    np.testing.assert_allclose(traffic.positions, [[10, 4, 5]], atol=1e-3)
    np.testing.assert_allclose(traffic.velocities, [[0, 2, 0]], atol=1e-3)


def test_a_bad_pose_is_refused_and_an_empty_frame_is_not():
    tracks = Tracks(scenario(1, vehicles={"pose_frame": "odom"}))
    with pytest.raises(InputError, match="NaN"):
        tracks.hear(0, (0.0, math.nan, 0.0), 0.0)
    with pytest.raises(InputError, match="frame"):
        tracks.hear(0, (0.0, 0.0, 0.0), 0.0, "base_link")
    assert not tracks.alive(0.0)[0]
    tracks.hear(0, (0.0, 0.0, 0.0), 0.0, "")
    assert tracks.alive(0.0)[0]
