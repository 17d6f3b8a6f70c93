import os
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from algconn_ros.errors import InputError
from algconn_ros.run import installed
from algconn_ros.run.arguments import ARGUMENTS, FROM_SCENARIO, parse_assignments
from algconn_ros.run.flight_run import FALSE_STARTS, Run
from algconn_ros.run.process_list import processes
from algconn_ros.run.settings import resolve
from algconn_ros.scenario.changes import OVERRIDES

QUIET = {"sim": "builtin", "record": "none"}


@pytest.fixture
def bare_machine(monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("ALGCONN_GAZEBO", "")
    installed.harmonic_version.cache_clear()
    yield
    installed.harmonic_version.cache_clear()


def test_every_override_is_an_argument():
    assert {name for name, (value, _) in ARGUMENTS.items() if value == FROM_SCENARIO} == {
        *OVERRIDES
    }


def test_auto_says_which_simulator_it_took(bare_machine):
    settings = resolve({"record": "none"})
    assert settings.sim == "builtin"
    assert "sim:=builtin (not installed: Gazebo Harmonic" in settings.notes[1]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("sim:=gazebo", "needs Gazebo Harmonic .* `scripts/setup --gazebo`"),
        ("sim:=unity", "not one of auto, builtin"),
        ("rviz:=true", "needs RViz"),
        ("linsk:=3", "nearest valid one is 'links'"),
        ("links=3", "name:=value"),
        ("links:=many", "network.links: .*integer"),
        ("duration:=-1", "duration"),
        ("uav:=uav1", "needs role:=agent"),
        ("role:=agent uav:=ghost", "unknown UAV 'ghost'"),
        ("namespace:=a-b", "only letters"),
        ("scenario:=mavros", "add sim:=none"),
        (f"record:={os.devnull}/logs", "cannot record"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(bare_machine, words, complaint):
    with pytest.raises(InputError, match=complaint):
        resolve(QUIET | parse_assignments(words.split()))


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ({}, "simulator mission planner placement monitor agent"),
        ({"sim": "none"}, "mission planner placement monitor agent"),
        ({"role": "ground"}, "mission planner placement monitor"),
        ({"role": "agent", "uav": "uav3"}, "agent_uav3"),
        ({"role": "simulator"}, "simulator"),
    ],
)
def test_each_role_has_its_processes(tmp_path, given, names):
    assert [each.name for each in processes(resolve(QUIET | given), tmp_path)] == names.split()


@pytest.mark.parametrize(
    ("environment", "given", "expected"),
    [
        ({}, "auto", "LOCALHOST"),
        ({}, "subnet", "SUBNET"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, "auto", "SUBNET"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "jazzy"}, "auto", "LOCALHOST"),
    ],
)
def test_discovery_stays_on_this_host_unless_asked(monkeypatch, environment, given, expected):
    for name in ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_DISTRO"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert resolve(QUIET | {"discovery": given}).discovery == expected


def test_rviz_gets_the_scenarios_frame_and_the_marker_topic(tmp_path):
    settings = resolve(QUIET)
    scenario = settings.scenario.model_copy(update={"frame": "earth"})
    rviz = processes(replace(settings, rviz=True, scenario=scenario), tmp_path)[-1]
    view = yaml.safe_load(Path(rviz.arguments[1]).read_text())["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == "earth"
    assert view["Displays"][-1]["Topic"]["Value"] == "backbone/markers"


def test_a_node_that_never_starts_ends_the_run():
    run = Run(QUIET, lambda line: None)
    planner = next(each for each in run.processes if each.name == "planner")
    assert not any(run.exited(planner, -9, stopping=False) for _ in range(10))
    ends = [run.exited(planner, 1, stopping=False) for _ in range(FALSE_STARTS)]
    assert ends == [False] * (FALSE_STARTS - 1) + [True]
    assert run.finish() == "died during the run: planner"
