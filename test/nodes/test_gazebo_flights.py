"""Whole flights in Gazebo, each in a network namespace of its own and judged by Gazebo's poses."""

import functools
import itertools
import math
import os
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from algconn_ros.msg import Swarm
from nav_msgs.msg import Odometry
from ros_tools import LAUNCHERS
from scenarios import scenario_file
from transforms3d.euler import euler2mat

from algconn_ros.backbone.plan import edges_of
from algconn_ros.errors import InputError
from algconn_ros.files.bag.reader import read_flight
from algconn_ros.files.scenario import load_scenario
from algconn_ros.nodes.interfaces import topics
from algconn_ros.run import installed
from algconn_ros.sim.gazebo._camera import FIELD_OF_VIEW, first_pose
from benchmarks.flight import rig
from benchmarks.flight.rig import coordinates, flying
from benchmarks.flight.waiting import PATIENCE, wait_for
from benchmarks.gazebo import fly
from benchmarks.gazebo_picture import SCREEN, link_pixels, screenshot, virtual_screen

LOW = {"centre": [0, 0, 6], "radius": 8}
TOOLBAR = 48
"""Pixels above the scene in Gazebo's window."""
DECK = """<sdf version="1.9"><world name="yard">
  <model name="deck"><static>true</static><pose>0 0 -0.35 0 0 0</pose><link name="deck">
    <collision name="top"><geometry><box><size>90 90 0.6</size></box></geometry></collision>
  </link></model></world></sdf>"""
"""A vehicle rests on it at the height 0, and on our own ground at 0.05."""


def need(lacking):
    if lacking:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(lacking)


def in_gazebo(test):
    """Run the test in a pytest of its own, since its probe must be in the namespace too."""

    @functools.wraps(test)
    def run(**fixtures):
        if rig.in_own_network():
            return test(**fixtures)
        try:
            installed._gazebo()
        except InputError as error:
            need(str(error))
        need(rig.why_no_own_network())
        name = os.environ["PYTEST_CURRENT_TEST"].removesuffix(" (call)").partition("::")[2]
        command = [*rig.OWN_NETWORK, sys.executable, "-m", "pytest", "-q", f"{__file__}::{name}"]
        command += ["-p", "no:cacheprovider", f"--basetemp={fixtures['tmp_path'] / 'inner'}"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            pytest.fail(done.stdout + done.stderr, pytrace=False)
        assert "1 passed" in done.stdout
        return None

    return run


def heights(truths):
    return coordinates(truths[-1].positions)[:, 2] if truths else np.array([math.nan])


def best_lambda2(gains, links):
    """Return the largest λ2 of any network of so many links, by trying them all."""
    best = 0.0
    for chosen in itertools.combinations(edges_of(gains), links):
        weights, ends = np.zeros_like(gains), tuple(np.transpose(chosen))
        weights[ends] = weights.T[ends] = gains[ends]
        best = max(best, np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)[1])
    return best


def said(flight, words):
    wait_for(lambda: words in flight.launched.output, repr(words))


def ends_with_an_error(flight, children):
    assert flight.launched.process.wait(PATIENCE) == 1
    assert not psutil.wait_procs(list(children.values()), timeout=PATIENCE)[1]


@in_gazebo
def test_the_swarm_takes_off_repairs_a_cut_link_and_lands(tmp_path):
    path = scenario_file(
        tmp_path,
        5,
        duration=40,
        network={"links": 6},
        formation=LOW | {"radius": 12},
        rotation={"footprint": 4, "dwell": 4},
        clusters=[{"name": "a", "position": [6, 1]}, {"name": "b", "position": [-2, -8]}],
        simulation={"events": [{"at": 26, "link": "in_use"}]},
    )
    figures = fly(str(path), tmp_path, speed=2)
    assert (figures.exit_status, figures.left_behind) == (0, 0)
    assert max(figures.start_height, figures.end_height) < 0.3
    assert figures.lowest_in_flight > 5
    assert figures.closest_pair >= 3
    log = read_flight(tmp_path)
    (cut,) = (found for each in log.events if (found := re.search(r"(\w+)-(\w+) cut", each.text)))
    repair = next(plan for plan in log.plans if " down" in plan.reason)
    assert cut.groups() in [link[:2] for link in log.plans[log.plans.index(repair) - 1].links]
    assert cut.groups() not in [link[:2] for link in repair.links + log.plans[-1].links]
    assert len(repair.links) == 6
    gains = np.array(load_scenario(path).gain_table())
    assert figures.lambda2_before == pytest.approx(best_lambda2(gains, 6), rel=0.01)
    i, j = (int(name.removeprefix("uav")) - 1 for name in cut.groups())
    gains[i, j] = gains[j, i] = 0
    assert figures.lambda2_after == pytest.approx(best_lambda2(gains, 6), rel=0.01)
    assert figures.settled_error < 0.5


@in_gazebo
def test_relays_take_off_from_a_slope_and_land_on_one(tmp_path):
    path = scenario_file(
        tmp_path,
        2,
        duration=16,
        origin={"latitude": 36.59, "longitude": -84.23},
        terrain={"file": "shipped:jacksboro", "error": 0},
        radio={"frequency_mhz": 915, "curve": [[0, 1.0], [100, 0.5], [200, 0.0]]},
        formation={"mode": "relay", "centre": [0, 0, 10]},
        fence={"east": [-300, 300], "north": [-300, 300], "altitude": [5, 20]},
        clusters=[{"name": "west", "position": [-30, 0]}, {"name": "east", "position": [30, 0]}],
    )
    figures = fly(str(path), tmp_path, speed=2)
    assert (figures.exit_status, figures.left_behind) == (0, 0)
    assert figures.start_height < 0.5
    assert figures.end_height < 0.3
    assert figures.lowest_in_flight > 5


@LAUNCHERS
@in_gazebo
def test_an_own_world_is_paused_and_reset_and_a_stalled_bridge_ends_the_run(
    launcher, tmp_path, monkeypatch
):
    monkeypatch.setenv("GZ_PARTITION", tmp_path.name)
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    (world := tmp_path / "yard.sdf").write_text(DECK)
    command = [installed._gazebo().command, "service", "-s", "/world/yard/control"]
    command += ["--timeout", "60000", "--reqtype", "gz.msgs.WorldControl"]

    def control(request):
        subprocess.run([*command, "--reptype", "gz.msgs.Boolean", "--req", request], check=True)

    path = scenario_file(tmp_path, 2, formation=LOW)
    with flying(launcher, scenario=path, sim="gazebo", gui=False, world=world, speed=2) as flight:
        truths = flight.probe.watch(Swarm, topics.TRUTH)
        odometry = flight.probe.watch(Odometry, "gazebo/uav1/odom")
        flight.before_take_off(lambda: truths and odometry)
        flight.until(lambda _: heights(truths).min() > 5, "the climb")
        assert -0.1 < min(each.pose.pose.position.z for each in list(odometry)) < 0.025
        assert odometry[-1].header.frame_id == "uav1/odom"
        assert odometry[-1].child_frame_id == "uav1/base_footprint"
        control("pause: true")
        said(flight, "the simulator is paused")
        with pytest.raises(subprocess.TimeoutExpired):  # longer than a stall may last
            flight.launched.process.wait(3)
        control("pause: false")
        said(flight, "the clock runs again")
        truths.clear()
        control("reset: {all: true}")
        said(flight, "Gazebo was reset")
        wait_for(lambda: any(each.positions[0].z < 1 for each in list(truths)), "the ground")
        flight.until(lambda _: heights(truths).min() > 5, "the second climb")
        children = flight.launched.children()
        children["bridge"].send_signal(signal.SIGSTOP)
        said(flight, "it or its bridge has stalled")
        ends_with_an_error(flight, children)


@in_gazebo
def test_a_uav_that_is_silent_in_the_air_fails_the_landing(tmp_path):
    script = {"events": [{"at": 12, "uav": "uav2"}]}
    path = scenario_file(tmp_path, 3, formation=LOW, simulation=script)
    with flying(scenario=path, sim="gazebo", gui=False, duration=16, speed=3) as flight:
        assert flight.launched.process.wait(5 * PATIENCE) == 1
    assert re.search(
        r"did not land: uav2 \(silent, last heard [4-7].\d m up\)\n", flight.launched.output
    )


@pytest.fixture
def xvfb():
    need("" if shutil.which("Xvfb") else "needs Xvfb")


@pytest.mark.usefixtures("xvfb")
@in_gazebo
def test_the_window_shows_the_links_and_may_end_but_a_killed_bridge_ends_the_run(tmp_path):
    path = scenario_file(tmp_path, 3, formation=LOW, network={"links": 2})
    with virtual_screen(), flying(scenario=path, sim="gazebo") as flight:
        truths, camera = flight.probe.watch(Swarm, topics.TRUTH), first_pose(flight.scenario)

        def drawn(colour):
            """Return the pairs of UAVs that have this colour halfway between them."""
            pixels, at, found = link_pixels(screenshot())[colour], truths[-1].positions, set()
            for i, j in [(0, 1), (0, 2), (1, 2)]:
                middle = coordinates([at[i], at[j]]).mean(axis=0)
                ahead, left, up = (middle - camera[:3]) @ euler2mat(*camera[3:])
                focal = SCREEN[0] / 2 / math.tan(math.radians(FIELD_OF_VIEW / 2)) / ahead
                x = round(SCREEN[0] / 2 - focal * left)
                y = round((SCREEN[1] + TOOLBAR) / 2 - focal * up)
                if pixels[y - 6 : y + 7, x - 6 : x + 7].any():
                    found.add((i, j))
            return found

        def planned():
            return set(edges_of(flight.plan.weights))

        flight.until(lambda h: h.connected and heights(truths).min() > 5, "the climb")
        flight.fly(5)
        flight.hold(True)
        wait_for(lambda: drawn(0) == planned(), "the links in the window", 5 * PATIENCE)
        assert not drawn(1)
        cut = min(planned())
        flight.set_link(*(flight.scenario.names[row] for row in cut), up=False)
        wait_for(lambda: drawn(1) == {cut}, "the failed link in red")
        wait_for(lambda: cut not in planned() and drawn(0) == planned(), "the repair")
        wait_for(lambda: not drawn(1), "the red link to go")

        children = flight.launched.children()
        # Asked to close, it may deadlock: https://github.com/gazebosim/gz-gui/pull/782
        children["gazebo_window"].kill()
        said(flight, "window died (status -9), but the flight goes on. To end it, press Ctrl-C")
        flight.fly(1)
        children["bridge"].kill()
        ends_with_an_error(flight, children)
    assert "bridge died (status -9)" in flight.launched.output
