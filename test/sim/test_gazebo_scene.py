"""What is drawn in Gazebo's window, and how it gets there."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scenarios import scenario
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from algconn_ros.backbone.messages import SwarmView
from algconn_ros.files.scenario import load_scenario
from algconn_ros.run.gazebo import world_text
from algconn_ros.sim.gazebo import _camera, _painter, _scene
from algconn_ros.sim.gazebo._lettering import lettering
from algconn_ros.sim.gazebo._painter import Painter
from algconn_ros.sim.gazebo._scene import AMBER, BLUE, GREEN, GREY, RED, Camera, Scene

TEAM = 'camp" } $x$\n'
FLIGHT = scenario(3, clusters=[{"name": "camp", "position": [0, 0]}])
AT = np.array([[0.0, 0, 20], [30, 5, 25], [0, 40, 20]])
TRUTH = SwarmView(FLIGHT.names, AT, [TEAM], np.zeros((1, 2)))
CAMERA = Camera(np.array([-100.0, 0, 50]), (1.0, 0.0, 0.0, 0.0))
LINK = ("link", "uav1", "uav2")


def status(links=(), failed=(), connected=True, served_by="uav1", silent=""):
    return {
        "links": [[*link[1:], 1.0] for link in links],
        "failed_links": [[*link[1:], 1.0] for link in failed],
        "uavs": [{"name": silent, "state": "not heard"}],
        "teams": [{"name": TEAM, "served_by": served_by}],
        "connected": connected,
        "teams_joined": False,
    }


def after(scene, seconds, wall, **state):
    for _ in range(1 + round(seconds * FLIGHT.control.rate)):
        scene.hear_truth(TRUTH)
    if state:
        scene.hear_status(status(**state))
    return scene.shapes(CAMERA, wall)


def test_a_link_joins_its_uavs_and_turns_grey_without_the_monitor():
    scene = Scene(FLIGHT)
    rod = after(scene, 0, 0, links=[LINK])[LINK]
    half = quat2mat(rod.attitude) @ [0, 0, rod.scale[2] / 2]
    np.testing.assert_allclose([rod.position - half, rod.position + half], AT[:2], atol=1e-9)
    assert rod.colour == BLUE
    assert after(scene, _scene.STALE_SECONDS, 0)[LINK].colour == GREY


def test_a_failed_link_is_red_until_its_repair_has_been_seen():
    scene, long = Scene(FLIGHT), _scene.SEEN_SECONDS + 1
    assert after(scene, 0, 0, failed=[LINK], connected=False)[LINK].colour == RED
    assert LINK in after(scene, 99, 99, failed=[LINK], connected=False)
    assert LINK in after(scene, 99, 200, failed=[LINK])  # the first frame of the repair
    assert LINK in after(scene, 0, 200 + long, failed=[LINK])  # the world is paused
    assert LINK not in after(scene, long, 200 + long, failed=[LINK])
    assert after(scene, 0, 300, links=[LINK])[LINK].colour == BLUE
    assert after(scene, 0, 300, failed=[LINK])[LINK].colour == RED


@pytest.mark.parametrize(
    ("state", "colour", "words"),
    [
        ({"served_by": "uav1"}, GREEN, ""),
        ({"served_by": None}, AMBER, ": waiting"),
        ({"connected": False}, AMBER, ": backbone split"),
    ],
)
def test_a_team_says_whether_it_is_connected(state, colour, words):
    label = after(Scene(FLIGHT), 0, 0, **state)["team", "words", TEAM]
    assert (label.colour, label.text) == (colour, TEAM + words)


def test_a_silent_uav_is_marked_where_it_really_is():
    shapes = after(Scene(FLIGHT), 0, 0, silent="uav3")
    assert shapes["words", "uav3"].text == "uav3: not heard"
    assert (shapes["ball", "uav3"].colour, *shapes["ball", "uav3"].position) == (RED, *AT[2])


@pytest.mark.parametrize("name", ["default", "rescue", "valley"])
def test_the_flight_fills_the_first_view(name):
    flight = load_scenario(name)
    pose = _camera.first_pose(flight)
    ahead, left, up = ((_camera.sights(flight) - pose[:3]) @ euler2mat(*pose[3:])).T
    edge = ahead * math.tan(math.radians(_camera.FIELD_OF_VIEW / 2))
    assert ahead.min() > 0
    assert 0.8 < np.abs([left / edge, _camera.ASPECT * up / edge]).max() < 0.9


def test_letters_read_from_left_to_right_and_stand_upright():
    triangles = lettering("L.").reshape(-1, 3, 2)
    assert triangles[triangles[:, :, 1].min(axis=1) > 0][:, :, 0].max() < 0  # the L's stem
    assert len(lettering(" ")) == 0
    assert np.ptp(lettering("x" * 999)[:, 0]) < 40


def test_a_frame_is_sent_only_when_the_window_has_drawn_the_last():
    sent = []
    painter = Painter(FLIGHT, lambda *words: sent.append(words), 0.0)
    after(painter.scene, 0, 0, links=[LINK])

    def answer(*words):
        painter.hear(words[0], list(words[1:]))
        assert not painter.step(1.0)
        return sent[-1]

    painter.step(0.0)
    painter.step(0.0)
    assert sent == [("list", "backbone")]
    verb, first = answer("listed")
    assert verb == "draw" and "point" in first and "camp" not in first
    assert answer("drawn")[0] == answer("listed")[0] == "list"
    ids = re.findall(r"id:(\d+)", first)
    painter.scene.hear_status(status())
    second = answer("listed", *ids)[1]
    assert "point" not in second and second.count("DELETE") == 2  # the link, and the receipt
    assert answer("failed")[0] == "list"
    assert "point" in answer("listed")[1]  # a new window gets everything


def test_a_window_that_never_answers_is_told_of_once():
    painter = Painter(FLIGHT, lambda *words: None, 0.0)
    warnings = [painter.step(share * _painter.ABSENT_SECONDS) for share in (0.5, 1.1, 3)]
    assert ["rviz:=true" in each for each in warnings] == [False, True, False]


@pytest.mark.parametrize(
    ("gui", "count"), [("", 9), ('<gui><plugin filename="MinimalScene"/></gui>', 3)]
)
def test_an_own_world_can_be_drawn_in_and_keeps_its_own_window(tmp_path, gui, count):
    (world := tmp_path / "own.sdf").write_text(f'<sdf><world name="w">{gui}</world></sdf>')
    root = ElementTree.fromstring(world_text(FLIGHT, world, tmp_path, print))
    plugins = [each.get("filename") for each in root.findall("world/gui/plugin")]
    assert {"MinimalScene", "MarkerManager", "CameraTracking"} <= set(plugins)
    assert len(plugins) == count
