"""What a ROS user expects of a launch file, its log, its parameters and its bags."""

import importlib.util
import io
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from algconn_ros.msg import Topology
from mcap.records import Channel, Message
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from ros_tools import LAUNCHERS, needs_launch
from rosbags.highlevel import AnyReader
from scenarios import scenario_file

from algconn_ros.files.bag.mcap_scan import Records
from algconn_ros.nodes.interfaces import topics
from benchmarks.flight.rig import LAUNCH, Launched, Probe, flying, new_domain
from benchmarks.flight.waiting import PATIENCE, wait_for

PARENT = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter
from ament_index_python import get_package_share_path

def swarm(name, **given):
    path = get_package_share_path("algconn_ros") / "launch" / "backbone.launch.py"
    given |= dict(scenario={scenario!r}, sim="builtin", record="none")
    include = IncludeLaunchDescription(str(path), launch_arguments=given.items())
    return GroupAction([PushRosNamespace(name), include])

def generate_launch_description():
    return LaunchDescription([
        SetParameter("use_sim_time", True),
        ExecuteProcess(cmd=["sleep", "600"], name="neighbour"),
        swarm("red", duration="1", speed="3"),
        swarm("site", namespace="blue", duration="0"),
    ])
"""


def dump(probe, node):
    """Return a node's parameters in the form that `ros2 param dump` writes."""
    names = probe.call(ListParameters, f"{node}/list_parameters").result.names
    values = probe.call(GetParameters, f"{node}/get_parameters", names=names).values
    parameters = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    return yaml.dump({f"/{node}": {"ros__parameters": parameters}})


MOVING = ("/red/cmd_vel", "/backbone/formation", "/backbone/mode")
LOGGED = {"/backbone/topology", "/red/odom", *(f"/recorded{topic}" for topic in MOVING)}


def logged(folder):
    """Return the topics that have a message in the log that is being written."""
    found = [x for part in folder.glob("*.mcap") for x in Records(io.BytesIO(part.read_bytes()))]
    names = {each.id: each.topic for each in found if isinstance(each, Channel)}
    return {names[each.channel_id] for each in found if isinstance(each, Message)}


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """A short flight with a limit changed in it: its folder and its output."""
    folder = tmp_path_factory.mktemp("flown")
    path = scenario_file(folder, ["red", "green", "blue"], network={"max_power": 900_000})
    with flying(scenario=path, record=folder) as flight:
        rosout = flight.probe.watch(Log, "/rosout", topics.HISTORY)
        flight.set_limits({"max_power": 2_345_678.0, "links": 3})
        wait_for(lambda: flight.plan and len(flight.plan.edges) == 3, "three links")
        flight.until(lambda health: health.revision >= flight.plan.revision, "the monitor")
        flight.fly(1)
        (folder / "dump.yaml").write_text(dump(flight.probe, "planner"), "utf-8")
        wait_for(lambda: any("3 links" in line.msg for line in list(rosout)), "/rosout")
        # The recorder yields to the other nodes, so it may find them seconds later.
        wait_for(lambda: logged(folder) >= LOGGED, "the recorder")
    return folder, flight.launched.output


def test_the_account_reads_plainly_and_its_summary_has_the_latest_limit(flown):
    _, output = flown
    assert re.search(r"(?m)^ +\d+\.\d s  .*3 links.*\(plan \d+\)", output)
    assert "; limit 2,345,678, " in output


def test_the_log_is_a_bag_whose_commands_would_not_reach_a_vehicle(flown):
    with AnyReader([flown[0]]) as bag:
        last = {each.topic: bag.deserialize(data, each.msgtype) for each, _, data in bag.messages()}
        offered = {each.topic: each.ext.offered_qos_profiles[0] for each in bag.connections}
    assert len(last["/backbone/topology"].links) == 3
    assert last["/red/odom"].child_frame_id == "red/base_link"
    assert offered["/backbone/topology"].durability.name == "TRANSIENT_LOCAL"
    assert offered["/red/odom"].durability.name == "VOLATILE"
    for topic in MOVING:
        assert (topic in offered, f"/recorded{topic}" in last) == (False, True)


def test_dumped_parameters_start_a_planner_after_the_run(flown):
    path, domain = flown[0] / "dump.yaml", new_domain()
    dumped = yaml.safe_load(path.read_text("utf-8"))["/planner"]["ros__parameters"]
    assert not Path(dumped["scenario"]).exists()
    command = [sys.executable, "-m", "algconn_ros.nodes.planner", "--ros-args", "--params-file"]
    planner, probe = Launched([*command, str(path)], domain), Probe(domain)
    try:
        wait_for(lambda: probe.node.count_subscribers("/green/odom"), "the same UAVs")
        assert yaml.safe_load(dump(probe, "planner"))["/planner"]["ros__parameters"] == dumped
    finally:
        probe.close()
        assert planner.stop() == 0, planner.output


@LAUNCHERS
def test_ctrl_c_during_start_up_prints_no_traceback_and_leaves_nothing(launcher, tmp_path):
    variables = {"ROS_DOMAIN_ID": str(new_domain()), "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [*launcher, "sim:=builtin", "record:=none"],
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        process_group=0,
    ) as run:
        last_note = "[agent" if launcher is LAUNCH else "sim:=builtin"
        assert any(last_note in line for line in run.stdout)
        time.sleep(1)  # the nodes are importing
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        output = run.communicate(timeout=PATIENCE)[0]
    assert (run.returncode, "Traceback" in output) == (0, False), output
    wait_for(lambda: not list(tmp_path.glob("algconn_*")), "the temporary folder to go")


@needs_launch
def test_an_argument_is_only_called_unknown_if_no_parent_declares_it(tmp_path):
    ours = Path(__file__).parents[2] / "launch" / "backbone.launch.py"
    parent = tmp_path / "parent.launch.xml"
    parent.write_text(f'<launch><arg name="headless"/><include file="{ours}"/></launch>')
    words = ["headless:=true", "num_uavs:=3", "camera:=on", "scenario:=missing"]
    for file, expected in ((ours, ["headless", "num_uavs", "camera"]), (parent, ["num_uavs"])):
        run = subprocess.run(["ros2", "launch", file, *words], capture_output=True, text=True)
        assert re.findall(r"unknown argument '(\w+)'", run.stdout) == expected


@needs_launch
def test_included_swarms_have_their_own_clocks_and_end_alone(tmp_path):
    parent, domain = tmp_path / "parent.launch.py", new_domain()
    slow = scenario_file(tmp_path, 3, vehicles={"max_speed": 0.1})
    parent.write_text(PARENT.format(scenario=str(slow)), "utf-8")
    run = Launched(["ros2", "launch", str(parent)], domain, ROS_LOG_DIR=str(tmp_path / "log"))
    probe = Probe(domain)
    try:
        plans = probe.watch(Topology, f"/site/blue/{topics.TOPOLOGY}", topics.LATCHED)
        wait_for(lambda: "did not end as planned" in run.output, "red's end, out of formation")
        wait_for(lambda: plans, "blue's plan")
        if importlib.util.find_spec("tf2_msgs"):  # the wheels lack it
            from tf2_msgs.msg import TFMessage

            frames = probe.watch(TFMessage, topics.TF_STATIC, topics.HISTORY)
            wait_for(lambda: frames, "blue's frame")
            assert {each.transforms[0].header.frame_id for each in frames} == {"map"}
        assert wait_for(lambda: probe.node.count_publishers("/site/blue/clock"), "its clock") == 1
        assert probe.node.count_publishers("/clock") == 0
        assert {"sleep", "planner", "agent"} < set(run.children())
    finally:
        probe.close()
        status = run.stop()
        print(run.output)
    assert status == 1
    (log,) = (tmp_path / "log").glob("2*/launch.log")
    assert "never reached its formation" in log.read_text("utf-8")
