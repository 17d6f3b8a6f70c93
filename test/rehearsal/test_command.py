"""`algconn rehearse`, and the example that the manual offers."""

import csv
import json
import os
import re
import runpy
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from algconn_ros.cli import main
from algconn_ros.files.bag.reader import read_flight
from algconn_ros.rehearsal import _judge

ROOT = Path(__file__).parents[2]
SMALL = """
name: =small
uavs: 4
duration: 6
formation: {radius: 8, centre: [0, 0, 4]}
simulation: {gusts: 1, events: [{at: 4, link: in_use}]}
"""


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my flight.yaml").write_text(SMALL, "utf-8")
    return "my flight.yaml"


def printed_json(capsys, *words):
    assert main(["rehearse", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_workers_files_and_the_stored_sample_agree(small, capsys):
    alone = printed_json(capsys, small, "--runs", "2", "--jobs", "1", "--output", "rows.json")
    assert json.loads(Path("rows.json").read_text("utf-8")) == alone
    files = ["--output", "rows.csv", "--plot", "rows.svg"]
    assert printed_json(capsys, small, "--runs", "2", "--jobs", "2", *files) == alone
    with Path("rows.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert [float(row["closest_pair"]) for row in table] == [
        row["closest_pair"] for row in alone["runs"]
    ]
    assert "closest pair (m)" in Path("rows.svg").read_text("utf-8")
    stored = json.loads((ROOT / "test/data/rehearsal_v1.json").read_text("utf-8"))
    assert (alone["format"], alone["version"]) == (stored["format"], stored["version"])
    assert stored.keys() <= alone.keys()
    assert all(isinstance(v, type(alone["runs"][0][k])) for k, v in stored["runs"][0].items())


def test_a_broken_promise_comes_with_the_command_that_replays_it(small, capsys, monkeypatch):
    monkeypatch.setattr(_judge, "DETECTION", -1.0)  # no plan can keep that
    words = ["rehearse", small, "seed:=3", "uavs:=5", "--runs", "2", "--jobs", "1"]
    assert main(words) == 1
    out = capsys.readouterr().out
    assert "2 of 2 runs broke a promise" in out and "worst seed" in out
    *_, sentence, replay = out.splitlines()
    assert "the dead link" in sentence
    command = shlex.split(replay.removeprefix("  To replay it: algconn"))
    assert command == ["rehearse", small, "uavs:=5", "--seed", "4"]
    assert main(command) == 1
    assert sentence in capsys.readouterr().out


@pytest.mark.parametrize("more", ["", "routing: {transport: broadcast}"], ids=["dds", "air link"])
def test_recording_changes_nothing_and_gives_the_report(small, capsys, more):
    pytest.importorskip("algconn_ros.msg", reason="needs the built messages")
    Path(small).write_text(SMALL + more, "utf-8")
    assert printed_json(capsys, small, "--record", "log") == printed_json(capsys, small)
    assert "script: link" in Path("log/report.html").read_text("utf-8")
    assert len(read_flight(Path("log")).plans) >= 2


def test_recording_without_ros_is_refused_before_the_flight(small, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "algconn_ros.nodes.interfaces._rehearsal_log", None)
    assert main(["rehearse", small, "--record", "log"]) == 2
    assert "needs the built messages" in capsys.readouterr().err


def test_ctrl_c_writes_the_finished_rows_and_ends_the_workers(small):
    words = [small, "--runs", "5000", "--jobs", "2", "--output", "rows.csv"]
    command = [
        "algconn",
        "rehearse",
        *words,
    ]  # the installed script, which each worker imports again
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, process_group=0, **pipes) as process:
        next(line for line in process.stderr if re.search(r", [1-9]\d* of 5000 runs,", line))
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
    kept = len(Path("rows.csv").read_text("utf-8").splitlines()) - 1
    assert (process.returncode, "Traceback" in err) == (130, False)
    assert kept and f"interrupted: {kept} of 5000 runs were finished" in err
    assert "closest pair" in out
    assert not psutil.wait_procs(workers, timeout=60)[1]


def test_the_example_compares_an_own_method_with_ours(tmp_path, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "compare_methods.py"))
    results = example["compare"](runs=2, picture=tmp_path / "compared.png")
    own, ours = ([row["lambda2_end"] for row in rows] for rows in results.values())
    assert all(0 < theirs < best for theirs, best in zip(own, ours, strict=True))
    assert (tmp_path / "compared.png").stat().st_size > 10_000
    assert "strongest links" in capsys.readouterr().out
