"""What can be checked of the Gazebo flight without Gazebo."""

import math
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scenarios import scenario
from scipy.spatial.transform import Rotation

from algconn_ros.files.scenario import load_scenario
from algconn_ros.sim.gazebo.bridge import bridge_config
from algconn_ros.sim.gazebo.frames import body_command
from algconn_ros.sim.gazebo.world import world_sdf


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.fixture(scope="module")
def sdformat(tmp_path_factory):
    listed = output("pkg-config", "--list-all").splitlines() if shutil.which("pkg-config") else []
    library = next((line.split()[0] for line in listed if line.startswith("sdformat")), None)
    if library is None:
        pytest.skip("sdformat is not installed (libsdformat-dev and pkg-config)")
    program = tmp_path_factory.mktemp("sdformat") / "check_world"
    flags = output("pkg-config", "--cflags", "--libs", library).split()
    output("g++", Path(__file__).with_name("check_world.cpp"), "-o", program, *flags)

    def check(text):
        program.with_suffix(".sdf").write_text(text, encoding="utf-8")
        return subprocess.run(
            [program, program.with_suffix(".sdf")], capture_output=True, text=True
        )

    return check


def test_sdformat_accepts_the_world(sdformat):
    flight = load_scenario("twelve")
    result = sdformat(world_sdf(flight))
    assert (result.returncode, result.stderr) == (0, "")
    assert set(flight.names) < set(result.stdout.split())
    assert result.stdout.count("cluster-") == len(flight.clusters)


def test_sdformat_would_notice_an_impossible_inertia(sdformat):
    assert sdformat(world_sdf(scenario(1)).replace("<izz>0.032<", "<izz>1<")).returncode == 1


def test_the_world_is_self_contained_and_avoids_the_known_traps():
    hostile = [{"name": "<include>&", "position": [0, 0]}]
    world = ElementTree.fromstring(world_sdf(scenario(2, clusters=hostile))).find("world")
    assert not world.findall(".//include") + world.findall(".//uri")
    systems = {plugin.get("name").split("::")[-1] for plugin in world.findall("plugin")}
    assert systems == {"Physics", "UserCommands", "SceneBroadcaster"}
    uav = world.find("model[@name='uav2']")
    assert uav.findtext("plugin/dimensions") == "3"
    senses = {
        rotor.findtext("jointName"): rotor.findtext("direction") for rotor in uav.iter("rotor")
    }
    motors = {
        motor.findtext("jointName"): {"ccw": "1", "cw": "-1"}[motor.findtext("turningDirection")]
        for motor in uav.findall("plugin[turningDirection]")
    }
    assert senses == motors
    assert sorted(senses.values()) == ["-1", "-1", "1", "1"]


def test_the_bridge_uses_the_worlds_topics():
    flight = scenario(["alpha", "bravo"])
    expected = {"/clock"}
    for model in ElementTree.fromstring(world_sdf(flight)).findall("world/model[plugin]"):
        control = model.find("plugin[velocityGain]")
        expected.add(f"/{control.findtext('robotNamespace')}/{control.findtext('commandSubTopic')}")
        expected.add(f"/model/{model.get('name')}/odometry")
    assert {row["gz_topic_name"] for row in bridge_config(flight)} == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_command_is_turned_by_the_whole_attitude(seed):
    rng = np.random.default_rng(seed)
    angles, velocity = rng.uniform(-0.6, 0.6, 3), rng.normal(0, 3, 3)
    attitude = Rotation.from_euler("xyz", angles)
    body, yaw_rate = body_command(velocity, attitude.as_quat(scalar_first=True))
    np.testing.assert_allclose(attitude.apply(body), velocity)
    assert yaw_rate * angles[2] < 0


def test_nan_is_never_sent():
    for velocity, attitude in [([math.nan, 0, 0], [1, 0, 0, 0]), ([1, 0, 0], [math.nan] * 4)]:
        body, yaw_rate = body_command(np.array(velocity), attitude)
        assert [*body, yaw_rate] == [0, 0, 0, 0]
