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

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario
from algconn_ros.run.arguments import misspelt
from algconn_ros.run.gazebo import environment, world_text
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.gazebo.bridge import bridge_config
from algconn_ros.sim.gazebo.frames import body_command
from algconn_ros.sim.gazebo.ground import ground_mesh
from algconn_ros.sim.gazebo.landing import PRESSING, pressed_down
from algconn_ros.sim.gazebo.world import flown_area, world_sdf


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


def test_the_window_can_play_pause_and_tell_the_time():
    gui = ElementTree.fromstring(world_sdf(scenario(1))).find("world/gui")
    assert gui.findtext("plugin[@filename='WorldControl']/play_pause") == "true"
    assert gui.findtext("plugin[@filename='WorldStats']/sim_time") == "true"


def test_the_mesh_is_the_terrain_and_vehicles_start_on_it(tmp_path, sdformat):
    flight = scenario(
        2,
        origin={"latitude": 36.59, "longitude": -84.23},
        terrain={"file": "shipped:jacksboro"},
        radio={"frequency_mhz": 915},
        simulation={"wind": [2, -1, 0]},
        fence={"east": [-900, 900], "north": [-900, 900]},
    )
    ground, flown = ground_of(flight), flown_area(flight)
    vertices, faces, error = ground_mesh(ground, flown)
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], len(faces))
    points = np.einsum("ij,ijk->ik", shares, vertices[faces])
    points = points[(np.abs(points[:, :2]) < flown[1]).all(axis=1)]
    assert max(error, np.abs(points[:, 2] - ground.height(points)).max()) <= 0.101
    a, b, c = vertices[faces.T]
    upward = np.cross(b - a, c - a)[:, 2] / 2
    assert upward.min() > 0 and upward.sum() >= np.ptp(ground.box, axis=0).prod()
    text = world_text(flight, None, tmp_path, pytest.fail)
    assert sdformat(text).returncode == 0
    world = ElementTree.fromstring(text)[0]
    assert Path(world.findtext("model/link/collision/geometry/mesh/uri")).stat().st_size
    assert world.findtext("wind/linear_velocity") == "2.0 -1.0 0.0"
    start = np.array(world.findtext("model[@name='uav2']/pose").split()[:3], float)
    assert 0.2 < start[2] - ground.height(start) < 0.4


OWN_WORLD = """<sdf version="1.9"><world name="farm"><!-- Gazebo takes -- in a comment -->
  <physics name="slow" type="dart"><max_step_size>0.02</max_step_size></physics>
  <plugin filename="gz-sim-physics-system" name="gz::sim::systems::Physics">
    <gz:system_priority>5</gz:system_priority></plugin>
  <model name="barn"><static>true</static><link name="walls"><visual name="look">
    <geometry><mesh><uri>barn.obj</uri></mesh></geometry></visual></link></model>
</world></sdf>"""
OWN_MODEL = """<sdf version="1.9"><model name="x3"><pose>9 9 0.1 0 0 0</pose><link name="body"/>
  <plugin filename="motor" name="gz::sim::systems::MulticopterMotorModel">
    <robotNamespace>X3</robotNamespace></plugin>
  <plugin filename="control" name="gz::sim::systems::MulticopterVelocityControl">
    <robotNamespace>X3</robotNamespace><commandSubTopic>twist</commandSubTopic></plugin>
  <plugin filename="odometry" name="gz::sim::systems::OdometryPublisher"/>
</model></sdf>"""


def test_an_own_world_gets_own_vehicles_and_keeps_the_rest(tmp_path):
    for name, text in {"farm.sdf": OWN_WORLD, "model.sdf": OWN_MODEL, "barn.obj": ""}.items():
        (tmp_path / name).write_text(text)
    flight, notes = scenario(2, simulation={"model": str(tmp_path), "speed": 2}), []
    text = world_text(flight, tmp_path / "farm.sdf", tmp_path, notes.append)
    assert "<gz:system_priority>5<" in text
    world = ElementTree.fromstring(text.replace("gz:system", "system"))[0]
    assert [model.get("name") for model in world.findall("model")] == ["barn", "uav1", "uav2"]
    assert len(world.findall("plugin")) == 3
    assert world.findtext(".//uri") == str(tmp_path / "barn.obj")
    assert [each.text for each in world.find("physics")] == ["2.0", "0.004"]
    assert "cut to 0.004 s" in notes[0]
    uav = world.find("model[@name='uav2']")
    assert [each.text for each in uav.iter("robotNamespace")] == ["uav2", "uav2"]
    assert uav.findtext("plugin/commandSubTopic") == "cmd_vel"
    assert [each.findtext("dimensions") for each in uav.findall("plugin")] == [None, None, "3"]


@pytest.mark.parametrize(
    ("world", "model", "cause"),
    [
        (OWN_WORLD.replace('"barn"', '"uav1"'), OWN_MODEL, "has a model called 'uav1'"),
        (OWN_MODEL, OWN_MODEL, "one <world>"),
        (OWN_WORLD, OWN_MODEL.replace("VelocityControl", "Other"), "needs Gazebo's system"),
    ],
)
def test_what_an_own_file_lacks_is_named(tmp_path, world, model, cause):
    (tmp_path / "world.sdf").write_text(world)
    (tmp_path / "model.sdf").write_text(model)
    flight = scenario(2, simulation={"model": str(tmp_path)})
    with pytest.raises(InputError, match=cause):
        world_text(flight, tmp_path / "world.sdf", tmp_path, print)


def test_each_swarm_gets_a_partition_of_its_own_and_is_told_it(tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_PARTITION", "lab")
    partitions, notes = [], []
    for number, namespace in enumerate(["", "", "/blue"]):
        (folder := tmp_path / f"algconn_{number}").mkdir()
        values = environment(scenario(1), None, namespace, folder, notes.append)
        partitions.append(values["GZ_PARTITION"])
    assert partitions == ["lab", "lab_2", "lab_blue"]
    assert "GZ_PARTITION=lab_2 gz topic -l" in notes[1]


@pytest.mark.parametrize(
    ("name", "meant"),
    [("headless", "'gui:=false'"), ("num_uavs", "'uavs'"), ("use_rviz", "'rviz'")],
)
def test_other_launch_files_names_lead_to_ours(name, meant):
    assert misspelt(name, cutoff=0.85).endswith(meant)
    assert not misspelt("camera", cutoff=0.85)


@pytest.mark.parametrize(
    ("wanted", "height", "climb", "pressed"),
    [(-0.4, 0.1, 0.0, True), (-0.4, 0.3, -0.36, False), (-0.4, 5, 0.0, False), (1, 0.1, 0, False)],
    ids=["down", "sinking", "held up", "taking off"],
)
def test_only_a_vehicle_that_has_landed_is_pressed_on_the_ground(wanted, height, climb, pressed):
    command = pressed_down(np.array([0.2, 0, wanted]), height, climb)
    assert command.tolist() == ([0, 0, -PRESSING] if pressed else [0.2, 0, wanted])
