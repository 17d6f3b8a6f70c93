import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario, scenario_text, shipped_scenarios
from algconn_ros.scenario.model import Scenario

BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefg", "bcdefgh", strict=True)
)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "flight.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "flight.yaml")

    return load


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_loads_and_survives_being_written(name, load):
    scenario = load_scenario(name)
    assert load(scenario_text(scenario)) == scenario
    assert scenario.network.method == ("cutting-plane" if name == "default" else "auto")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_save_it(load, encoding):
    text = (
        "UAVs: [no, Yes]\r\nRotation:\r\nFormation:\r\n\tCentre: [0, 0, 10]\r\n"
        "network: {Method: KOPT, max_power: 2e5, max_diameter: None}\r\n"
        "clusters: [{name: Équipe côtière, position: [1, 2]}]\r\n"
    )
    scenario = load(text, encoding)
    assert scenario.names == ("no", "Yes")
    assert scenario.formation.centre == (0.0, 0.0, 10.0)
    assert (scenario.network.method, scenario.network.max_power) == ("kopt", 2e5)
    assert scenario.clusters[0].name == "Équipe côtière"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("uavs: 3\nnetwork:\n  max_diamter: 3", "line 3: network.max_diamter: .* 'max_diameter'"),
        ("uavs: 3\nformation: {radius: -1}", "line 2: formation.radius: .*greater than 0"),
        ("uavs: 3\nformation: {radius: nan}", "formation.radius: .*finite"),
        ("uavs: 3\nformation: {centre: [1, 2]}", r"formation.centre\[2\]"),
        ("uavs: 3\nformation: 5", "formation: expected keys"),
        ("uavs: 3\nuavs: 4", "line 2: 'uavs' is set on line 1 too"),
        ("uavs: 3000", "count from 1 to 200"),
        ("uavs: [a, a]", "'a' is used 2 times"),
        ("uavs: [my uav]", "ROS topic"),
        ("uavs: 4\nnetwork: {links: 2}", "at least 3 links"),
        ("uavs: 2\nnetwork: {method: magic}", "unknown method"),
        ("uavs: 2\nnetwork: {fixed: [[uav1, uav7]]}", "'uav7', which is not in"),
        ("uavs: 2\nsimulation: {events: [{at: 1}]}", "either 'link' or 'uav'"),
        ("uavs: 2\nsimulation: {events: [{at: 1, link: uav1}]}", "two different UAVs"),
        ("uavs: 2\ngains: {reported: never}", "need a gains.table"),
        ("uavs: 2\ngains: {table: [[0, 1], [2, 0]]}", "symmetric"),
        ("uavs: 2\ngains: {table: missing.csv}", "line 2: gains.table: .*missing.csv"),
        ("uavs: 2\ngains: {table: 'shipped:dissertation_n8_01'}", "8 nodes, not 2"),
        ("uavs: 2\nvehicles: {pose_topic: odom}", "topic name 'odom' is used 2 times"),
        ("uavs: 2\nvehicles:\n  pose_topic: {uav}/odom", "line 3: .*quotes"),
        ("uavs: 2\nfence: {altitude: [30, 40]}", "outside fence.altitude"),
        ("uavs: 9\nfence: {east: [-5, 5]}", "at least 18 m"),
        ("version: 2\nuavs: 2", "reads scenario version 1, not 2"),
        ("uavs: [a", "not valid YAML"),
        ("just words", "expected keys"),
        ("# nothing", "empty"),
        ("uavs: " + "[" * 50_000, "nest(ed more than|ing depth)"),
        ("uavs: &a [*a]", "nested more than"),
        (BOMB, "more than 200,000 values"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_with_its_place(load, text, words):
    with pytest.raises(InputError, match=words) as error:
        load(text)
    assert "flight.yaml" in str(error.value)


def test_a_named_table_is_matched_by_name_and_may_be_in_db(load, tmp_path):
    (tmp_path / "range.csv").write_text("from,to,gain,fixed\na,b,-10,1\nb,c,-20,0\n")
    scenario = load("uavs: [c, b, a]\ngains: {table: range.csv, table_db: true}")
    np.testing.assert_allclose(scenario.gain_table(), [[0, 0.01, 0], [0.01, 0, 0.1], [0, 0.1, 0]])
    assert scenario.network.fixed == (("a", "b"),)
    assert load("gains: {table: range.csv, table_db: true}").names == ("a", "b", "c")


@pytest.mark.parametrize("count", [1, 4, 12])
def test_another_number_of_uavs_keeps_the_table_and_the_spare_links(count):
    default, resized = load_scenario("default"), load_scenario("default", {"uavs": count})
    kept = min(count, 8)
    np.testing.assert_array_equal(
        resized.gain_table()[:kept, :kept], default.gain_table()[:kept, :kept]
    )
    assert (resized.names[-1], resized.network.links) == (f"uav{count}", count + 2)


def test_none_lifts_a_limit_and_an_unknown_scenario_lists_the_shipped_ones():
    assert load_scenario("default", {"max_power": "None"}).network.max_power is None
    with pytest.raises(InputError, match=r"nor a shipped scenario .*default"):
        load_scenario("defualt")


def test_a_version_1_scenario_opens_whole():
    path = Path(__file__).parents[1] / "data" / "formats" / "scenario-v1.yaml"
    written, loaded = (
        yaml.safe_load(path.read_text()),
        json.loads(scenario_text(load_scenario(path))),
    )
    del written["gains"]["table_db"]
    written["uavs"][0] = {"name": "a"}

    def holds(outer, inner):
        if isinstance(inner, dict):
            return all(holds(outer[key], value) for key, value in inner.items())
        return all(map(holds, outer, inner)) if isinstance(inner, list) else outer == inner

    assert holds(loaded, written)


def test_the_reference_names_every_key():
    page = "".join(
        (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")
        for name in ("scenario.md", "vehicles.md", "network.md", "teams.md")
    )
    sections = Scenario.model_json_schema()["$defs"].values()
    keys = {*Scenario.model_fields, *(key for each in sections for key in each["properties"])}
    assert not {key for key in keys if not re.search(rf"[`.{{ ]{key}[`:.]", page)}
