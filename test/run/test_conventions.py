"""The arguments that every ROS launch file is expected to take, and the run's own files."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from algconn_ros.errors import InputError
from algconn_ros.run.process_list import processes
from algconn_ros.run.settings import resolve
from benchmarks.flight.waiting import wait_for

QUIET = {"sim": "builtin", "record": "none"}


def started(tmp_path, **given):
    """Return each node's parameters and its ROS arguments as one text."""
    found = {}
    for process in processes(resolve(QUIET | given), tmp_path):
        text = Path(process.ros_arguments[1]).read_text("utf-8")
        values = json.loads(text)["/**"]["ros__parameters"]
        found[process.name] = values, " ".join(process.ros_arguments)
    return found


def params(tmp_path, text):
    (tmp_path / "params.yaml").write_text(text, "utf-8")
    return str(tmp_path / "params.yaml")


def test_an_argument_wins_over_the_parameter_file_and_that_over_the_scenario(tmp_path):
    text = """
    /planner: {ros__parameters: {links: 12, max_power: 0.0, method: kopt, linsk: 3}}
    /**: {ros__parameters: {links: 11, max_degree: 5, scenario: gone.yaml, colour: red}}
    blue: {planner: {ros__parameters: {links: 13}}}
    """
    given = {"params_file": params(tmp_path, text), "method": "auto", "namespace": "red"}
    settings = resolve(QUIET | given)
    network = settings.scenario.network
    assert (network.links, network.max_degree) == (12, 5)
    assert (network.max_power, network.method) == (None, "auto")
    assert any("'linsk'; did you mean 'links'" in note for note in settings.notes)
    assert any("come from the launch arguments" in note for note in settings.notes)
    values, _ = started(tmp_path, **given)["monitor"]
    assert (values["colour"], values["scenario"]) == ("red", str(tmp_path / "scenario.yaml"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("links: 9", "expected a node's name"),
        ("ros__parameters: {links: 9}", "expected a node's name"),
        ("planner: {ros__parameters: [", "not valid YAML"),
        ("planner: {ros__parameters: {links: 2}}", "params.yaml: .*at least 7 links"),
    ],
)
def test_a_bad_parameter_file_is_refused_with_the_cause(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        resolve(QUIET | {"params_file": params(tmp_path, text)})


def test_the_clock_and_the_log_level_reach_every_node(tmp_path):
    outside = started(tmp_path, sim="none", use_sim_time="True", log_level="WARN", namespace="a")
    for values, words in outside.values():
        assert values["use_sim_time"]
        assert "--log-level warn" in words
        assert "/clock:=" not in words  # somebody else's simulator keeps the time
    assert "/clock:=/a/clock" in started(tmp_path, namespace="a")["agent"][1]
    assert not started(tmp_path, use_sim_time="false")["agent"][0]["use_sim_time"]
    with pytest.raises(InputError, match="needs speed:=1"):
        started(tmp_path, use_sim_time="false", speed="2")


def test_a_large_swarm_gets_a_tracker_but_its_agents_never_use_it(tmp_path):
    nodes = started(tmp_path, scenario="swarm25")
    users = {name for name, (values, _) in nodes.items() if values.get("use_tracker")}
    assert "tracker" in nodes
    assert users == {"planner", "placement", "monitor"}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_temporary_folder_goes_with_a_launcher_that_is_killed(number):
    code = (
        "from algconn_ros.run.bootstrap.temp_dir import ScratchFolder\n"
        "folder = ScratchFolder(); print(folder.path, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as launcher:
        folder = Path(launcher.stdout.readline().strip())
        (folder / "scenario.yaml").touch()
        launcher.send_signal(number)
        launcher.wait()
    wait_for(lambda: not folder.exists(), "the folder to go")
