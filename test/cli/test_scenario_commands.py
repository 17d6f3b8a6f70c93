"""`algconn init`, `check` and `plan`."""

import json
from pathlib import Path

import numpy as np
import pytest

from algconn_ros.files.scenario import shipped_scenarios

SMALL = """
gains: {table: ring.csv}
network: {links: 4}
formation: {radius: 30}
clusters:
  - {name: "$x_{ <b>", position: [20, 0]}
  - {name: far, position: [500, 0]}
"""


@pytest.fixture
def small(algconn):
    Path("ring.csv").write_text("a,b,2\nb,c,2\nc,d,2\nd,a,2\na,c,0.1\n")
    Path("small.yaml").write_text(SMALL)
    return "small.yaml"


@pytest.mark.parametrize("name", shipped_scenarios())
def test_init_writes_a_scenario_that_is_valid_anywhere(algconn, name):
    assert "algconn check 'my flight.yaml'" in algconn("init", "my flight.yaml", "--from", name).out
    assert "#" in Path("my flight.yaml").read_text("utf-8")
    result = algconn("check", "my flight.yaml", "--json")
    assert (result.status, result.err, json.loads(result.out)["name"]) == (0, "", "my flight")


def test_init_replaces_a_file_only_when_told(algconn):
    Path("scenario.yaml").write_text("mine")
    assert algconn("init").status == 2
    assert Path("scenario.yaml").read_text() == "mine"
    assert algconn("init", "--force").status == 0
    assert Path("scenario.yaml").read_text("utf-8") == algconn("init", "-").out


def test_check_names_the_line_and_the_nearest_key(algconn):
    Path("bad.yaml").write_text("uavs: 4\nnetwork:\n  max_diametre: 3\n")
    result = algconn("check", "bad.yaml")
    assert result.status == 2
    assert "bad.yaml, line 3" in result.err and "max_diameter" in result.err


def test_check_applies_overrides_and_voices_doubts(algconn):
    result = algconn("check", "default", "links:=9", "duration:=10")
    assert (result.status, "9 links" in result.out) == (0, True)
    assert "comes after the end" in result.err


def test_a_legacy_code_page_is_a_warning(algconn):
    Path("old.yaml").write_bytes("name: Genève\nuavs: 3\n".encode("cp1252"))
    result = algconn("check", "old.yaml", "--json")
    assert json.loads(result.out)["name"] == "Genève"
    assert result.err.startswith("algconn: warning: old.yaml: not UTF-8")


def test_plan_as_a_table_a_file_and_a_picture(algconn, small):
    result = algconn("plan", small, "--output", "plan.json", "--plot", "plan.svg")
    assert result.status == 0
    assert "4 links, λ2 = 4 " in result.out and "never served" in result.out
    plan = json.loads(Path("plan.json").read_text())
    at = {name: np.array(offset) for name, offset in plan["formation"]["offsets"].items()}
    power = sum(2 * np.sum((at[a] - at[b]) ** 2) for a, b in plan["topology"]["links"])
    assert power == pytest.approx(plan["formation"]["power"]) == 30**2 * (4 + 4)
    assert plan["coverage"]["windows"]["$x_{ <b>"] and not plan["coverage"]["windows"]["far"]
    assert "$x_{ &lt;b&gt;" in Path("plan.svg").read_text("utf-8")


def test_a_plan_that_breaks_a_limit_is_status_1(algconn, small):
    result = algconn("plan", small, "max_diameter:=1")
    assert result.status == 1 and "cannot keep  max_diameter" in result.out
