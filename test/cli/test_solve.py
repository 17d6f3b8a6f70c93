import csv
import json
import os
import pty
import select
import signal
import subprocess
import sys
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from algconn_ros.cli import running
from algconn_ros.files.gains import read_gains
from algconn_ros.files.results import network

EIGHT = "shipped:dissertation_n8_01"
NAMES = ["=SUM(A1)", "+1", "@x", "-2", "a;=b", "#7", "'=q", 'Zoé, "the" <b>', "$\\frac{$", "東京"]


def write_star(names):
    with Path("star.csv").open("w", newline="", encoding="utf-8") as stream:
        rows = [["hub", f"'{name}" if name == "'=q" else name, 2.5] for name in names]
        csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows([["from", "to", "gain"], *rows])


def test_json_is_one_object_with_the_files_numbers(algconn):
    result = algconn("solve", EIGHT, "--json")
    record = json.loads(result.out)
    assert (result.status, result.err, record["status"]) == (0, "", "optimal")
    assert record["lambda2"] == pytest.approx(22.8042, abs=2e-3)
    assert record["lambda2"] <= record["upper_bound"] <= record["lambda2"] * (1 + 1.001e-4)
    assert {node for link in record["links"] for node in link} == set(range(1, 9))
    assert (record["format"], record["version"]) == ("algconn-network", 1)


def test_the_summary(algconn):
    out = algconn("solve", EIGHT, "--max-diameter", 2).out
    assert out.startswith("optimal: λ2 = ")
    assert "8 nodes, 7 links" in out and "2 (limit 2)" in out


@pytest.mark.parametrize(("gains", "links"), [("0", 0), ("0,2\n2,0", 1)])
def test_the_smallest_networks(algconn, gains, links):
    Path("tiny.csv").write_text(gains)
    assert algconn("solve", "tiny.csv", "--links", 9, "--plot", "tiny.png").status == 0
    assert len(json.loads(algconn("solve", "tiny.csv", "--json").out)["links"]) == links


def test_no_network_is_status_1_with_the_cause(algconn):
    Path("old.csv").write_text("kept")
    result = algconn("solve", EIGHT, "--links", 3, "--output", "old.csv", "--json")
    record = json.loads(result.out)
    assert (result.status, record["status"], record["links"]) == (1, "infeasible", [])
    assert "7 links" in record["reason"] and record["lambda2"] is None
    assert Path("old.csv").read_text() == "kept" and "not written" in result.err


def test_augmentation_keeps_the_fixed_links_and_the_budget(algconn):
    words = ("solve", "shipped:air_routes", "--add", 2, "--budget", 9, "--json")
    record = json.loads(algconn(*words).out)
    new = [link for link in record["network"] if not link["fixed"]]
    assert len(record["network"]) == 11 and len(new) == 2
    assert record["cost"] == sum(link["cost"] for link in new) <= 9
    assert "use --add K" in algconn("solve", "shipped:air_routes").err


def test_the_files_own_budget_is_the_default(algconn):
    instance = {
        "num_nodes": 4,
        "augment_budget": 1,
        "edges_existing": [[[k, k + 1], 1] for k in (1, 2, 3)],
        "edges_to_augment": [[[1, 3], 1], [[1, 4], 1], [[4, 1], 1]],
    }
    Path("path.json").write_text(json.dumps(instance))
    result = algconn("solve", "path.json", "--survivable", "--json")
    record = json.loads(result.out)
    assert [1, 4] in record["links"] and record["lambda2"] == pytest.approx(2)
    assert record["worst_lambda2_after_failure"] == pytest.approx(2 - 2**0.5)
    assert result.err.count("warning: path.json") == 1


@pytest.mark.parametrize("suffix", [".json", ".csv", ".graphml"])
def test_every_output_reads_back_with_its_names(algconn, suffix):
    write_star(NAMES)
    assert algconn("solve", "star.csv", "--output", f"out{suffix}").status == 0
    table = read_gains(f"out{suffix}")
    assert (table.names, table.warnings) == (("hub", *NAMES), ())
    assert table.gains[0, 1:].tolist() == [2.5] * len(NAMES)


def test_names_stay_text(algconn):
    write_star([*NAMES, "\x9b31m\u202e"])
    result = algconn("solve", "star.csv", "--output", "out.csv", "--plot", "out.svg")
    assert "\\x9b31m\\u202e" in result.out
    with Path("out.csv").open(encoding="utf-8-sig") as stream:
        assert not any(cell[0] in "=+-@" for row in csv.reader(stream) for cell in row)
    assert "$\\frac{$" in Path("out.svg").read_text("utf-8")


def test_networkx_reads_the_graphml(algconn):
    algconn("solve", EIGHT, "--output", "tree.graphml")
    graph = nx.read_graphml("tree.graphml")
    assert nx.laplacian_spectrum(graph)[1] == pytest.approx(graph.graph["lambda2"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.csv", "absent.csv: cannot be read"),
        ("db.csv", "in dB, use --db"),
        (f"{EIGHT} --links x", "invalid int"),
        (f"{EIGHT} --links 8 --add 1", "not allowed with"),
        (f"{EIGHT} --add -1", "0 or more"),
        (f"{EIGHT} --max-power nan", "finite"),
        (f"{EIGHT} --time-limit 0", "above 0"),
        (f"{EIGHT} --method fast", "kopt"),
        (f"{EIGHT} --budget 3", "cost column"),
        (f"{EIGHT} --output out.xlsx", "must end in .json or .csv"),
        (f"{EIGHT} --plot absent/out.png", "there is no folder"),
        ("db.csv --db --output ./db.csv", "this is the input"),
    ],
)
def test_bad_input_is_status_2_and_one_message(algconn, words, message):
    Path("db.csv").write_text("a,b,-70\nb,c,-80\n")
    result = algconn("solve", *words.split(), "--json")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_a_live_line_and_ctrl_c_on_a_terminal(tmp_path):
    points = np.random.default_rng(0).random((40, 2))
    np.save(tmp_path / "hard.npy", 1 / (0.1 + np.linalg.norm(points[:, None] - points, axis=2)))
    screen, terminal = pty.openpty()
    words = ["solve", tmp_path / "hard.npy", "--links", "60", "--time-limit", "300", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "algconn_ros", *words, "--output", tmp_path / "best.csv"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    ) as process:
        os.close(terminal)
        shown = b""
        while b"gap" not in shown and select.select([screen], [], [], 200)[0]:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        record = json.loads(process.communicate(timeout=60)[0])
    os.close(screen)
    assert b"best " in shown and b"bound " in shown
    assert (process.returncode, record["status"]) == (0, "feasible")
    assert record["reason"] == "stopped by Ctrl-C"
    assert len((tmp_path / "best.csv").read_text().splitlines()) == len(record["links"]) + 1


def test_ctrl_c_after_the_solve_loses_nothing(algconn, monkeypatch):
    write = network.write_network

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        write(*arguments)

    monkeypatch.setattr(network, "write_network", interrupted)
    assert algconn("solve", EIGHT, "--output", "tree.json").status == 0
    assert json.loads(Path("tree.json").read_text())["status"] == "optimal"


def test_ctrl_c_does_not_wait_for_a_solver_that_cannot_hear_it(algconn, monkeypatch):
    released, statuses = threading.Event(), []

    def deaf(*_, **__):
        os.kill(os.getpid(), signal.SIGINT)
        released.wait(60)

    monkeypatch.setattr(running, "solve_problem", deaf)
    monkeypatch.setattr(running, "PATIENCE", 0.01)
    monkeypatch.setattr(os, "_exit", statuses.append)
    result = algconn("solve", EIGHT)
    released.set()
    assert result.out.startswith("unknown: stopped by Ctrl-C") and statuses == [1]
