"""The files in test/data/inputs, and others of their kinds, through the command."""

import gzip
import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import algconn_ros
from algconn_ros.files.scenario import load_scenario

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
PATH = {"AB", "BC", "CD"}
CURVE = "metres,gain\n0,10\n10000,0\n"


@pytest.fixture
def run(algconn):
    """Runs a line such as "solve FILE --db" with --json, beside a copy of the inputs."""
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
    Path("curve.csv").write_text(CURVE)

    def run(line):
        result = algconn(*line.split(), "--json")
        result.record = json.loads(result.out) if result.out else None
        return result

    return run


def pairs(result):
    return {"".join(sorted(map(str, link))) for link in result.record["links"]}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("path_loss_matrix.csv", "smaller is better, so the worst links would be chosen; use"),
        ("path_loss_matrix.csv", "--invert --db"),
        ("path_loss_matrix.csv --db", "--invert"),
        ("path_loss_matrix.csv --invert", "--db"),
        ("distance_matrix.csv", "'Distance (km)' says that smaller is better"),
        ("etx_cost.csv --gain-column cost", "--invert"),
        ("positions.csv", "positions, not gains; --curve"),
        ("tagged_rows.txt --db", "--source-column, --target-column and --gain-column"),
        ("routes_no_header.dat", "--source-column, --target-column and --gain-column"),
        ("laplacian.csv", "looks like a Laplacian"),
        ("trace_mean_rssi.csv --gain-column lqi", "'channel', 'mean_rssi', 'pdr'"),
        ("rssi_127.csv --db --invert", "gains already"),
        ("rssi_127.csv --db --both-ways", "no link is listed in both directions"),
        ("poses.g2o --gain-column 3", "does not apply to a pose graph"),
        ("ring.gml --curve curve.csv", "--positions"),
        ("etx_cost.csv --curve curve.csv", "--positions"),
        ("positions.csv --curve curve.csv --output curve.csv", "this is the input"),
    ],
)
def test_refusals_name_the_cause_and_the_flag(run, words, message):
    result = run(f"solve {words}")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err


@pytest.mark.parametrize(
    ("words", "links", "warning"),
    [
        ("path_loss_matrix.csv --invert --db", PATH, ""),
        ("distance_matrix.csv --invert", PATH, ""),
        ("etx_cost.csv --gain-column cost --invert", PATH, ""),
        ("etx_cost.csv --invert", PATH, ""),
        ("rssi_127.csv --db", PATH, "1 value of 127 taken to mean no reading"),
        ("one_way_link.csv --db", {"AB", "AC"}, "--both-ways"),
        ("one_way_link.csv --db --both-ways", {"AB", "BC"}, "1 link heard one way only"),
        ("series_one_blank.csv --db", {"AB", "BC"}, "5 readings of 3 pairs are a time series"),
        ("backbone_speeds.graphml --gain-column LinkSpeedRaw", {"MidNorth", "MidSouth"}, ""),
    ],
)
def test_the_right_links_are_chosen(run, words, links, warning):
    result = run(f"solve {words}")
    assert (result.record["status"], pairs(result)) == ("optimal", links)
    assert warning in result.err and result.err.count("\n") == bool(warning)


@pytest.mark.parametrize(
    ("words", "nodes", "links", "lambda2", "warning"),
    [
        ("etx_cost.csv", 4, 5, 2, "--gain-column cost --invert"),
        ("snr_no_unit.csv", 4, 4, None, "if it is in dB, use --db"),
        ("snr_no_unit.csv", 4, 4, None, "1 pair left out for a gain of 0"),
        ("snr_no_unit.csv --db", 4, 5, None, ""),
        ("distance_matrix.csv --as-is", 4, 6, None, ""),
        ("hash_names.csv", 5, 4, None, ""),
        ("isolated_nodes.mtx", 5, 3, 0, ""),
        ("isolated_nodes.mtx --largest-part", 4, 3, None, "1 node (4) and 0 links"),
        ("default_for_all.graphml", 3, 2, 2, ""),
        ("backbone_speeds.graphml", 3, 2, 1, "--gain-column LinkSpeedRaw"),
        ("positions.csv --curve curve.csv", 4, 6, None, ""),
        ("wide_span.csv", 4, 3, 1e-16, ""),
        ("r_write_csv.csv", 3, 3, None, ""),
        ("nx_default.edgelist", 5, 5, 1.35667, ""),
        ("ring.gml", 3, 3, 6, ""),
        ("node_link.json", 3, 2, 2, ""),
        ("poses.g2o", 3, 3, 300, ""),
        ("poses.g2o --fixed", 3, 2, 100, "--fixed"),
        ("undeclared_key.graphml", 3, 2, 2, ""),
        ("trace_mean_rssi.csv --db", 4, 4, None, ""),
        ("trace_mean_rssi.csv --gain-column pdr", 4, 4, 1, ""),
        (
            "tagged_rows.txt --db --source-column 2 --target-column 3 --gain-column 4",
            3,
            3,
            None,
            "twice",
        ),
        ("routes_no_header.dat --source-column 3 --target-column 5", 4, 4, 1, "the gain 1"),
    ],
)
@pytest.mark.parametrize("packed", [False, True])
def test_what_is_read(run, words, nodes, links, lambda2, warning, packed):
    if packed:
        file = Path(words.split()[0])
        file.write_bytes(gzip.compress(file.read_bytes()))
    result = run(f"analyze {words}")
    assert (len(result.record["names"]), result.record["links"]) == (nodes, links)
    assert lambda2 is None or result.record["lambda2"] == pytest.approx(lambda2, rel=1e-5, abs=0)
    if "--fixed" not in words and words != "poses.g2o":
        assert warning in result.err and bool(warning) == bool(result.err)


def test_python_and_the_command_read_the_same_attributes(run):
    solution = algconn_ros.solve(nx.read_graphml("gain_attribute.graphml"))
    assert solution.lambda2 == pytest.approx(20.7939, abs=1e-4)
    assert run("solve gain_attribute.graphml").record["lambda2"] == pytest.approx(solution.lambda2)


def test_candidates_in_pieces_point_to_the_flag(run):
    assert "--largest-part" in run("solve isolated_nodes.mtx").err
    assert "--largest-part" in run("sweep isolated_nodes.mtx").err
    for command in ("solve", "sweep", "bound --vectors 1 --trees 9"):
        assert run(f"{command} isolated_nodes.mtx --largest-part").status == 0


@pytest.mark.parametrize("form", ["graphml", "gml", "json", "csv"])
def test_links_are_added_to_a_network_with_positions(run, form):
    places = {"a": (0, 0), "b": (4000, 0), "c": (4000, 4000), "d": (0, 3000)}
    graph = nx.path_graph(places)
    for name, (x, y) in places.items():
        graph.add_node(name, x=x, y=y)
    Path("places.csv").write_text(
        "name,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in places.items())
    )
    Path("net.json").write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    Path("net.csv").write_text("from,to\na,b\nb,c\nc,d\n")
    nx.write_graphml(graph, "net.graphml")
    nx.write_gml(graph, "net.gml")
    flags = " --positions places.csv" * (form == "csv")
    result = run(f"solve net.{form} --curve curve.csv --add 1{flags}")
    (new,) = (link for link in result.record["network"] if not link["fixed"])
    assert (new["source"], new["target"], new["gain"]) == ("a", "d", pytest.approx(7))
    assert (len(result.record["links"]), result.err) == (4, "")


def test_degrees_give_distances_over_the_earth(run):
    Path("far.csv").write_text("name,lat,lon\na,0,179\nb,0,-121\nc,0,-61\n")
    table = algconn_ros.read_gains("far.csv", curve=[(0, 1e7), (1e7, 0)])
    sixty_degrees = 6_378_137 * np.pi / 3
    assert 1e7 - table.gains[0, 1:] == pytest.approx([sixty_degrees, 1e7], rel=1e-3)


def test_a_scenarios_table_takes_the_same_options(run):
    text = "uavs: [D, A, B]\ngains:\n  table: distance_matrix.csv\n"
    Path("flight.yaml").write_text(text)
    with pytest.raises(algconn_ros.InputError, match=r"use gains\.table_invert"):
        load_scenario("flight.yaml")
    Path("flight.yaml").write_text(text + "  table_invert: true\n")
    assert load_scenario("flight.yaml").gains.table[1] == pytest.approx((1 / 950, 0, 1 / 10))
    Path("flight.yaml").write_text("gains: {table: positions.csv, table_curve: curve.csv}\n")
    assert list(load_scenario("flight.yaml").names) == ["ridge", "lake", "base", "farm"]


@pytest.mark.usefixtures("counted")
def test_a_large_list_goes_through_every_command(run):
    n = 6_000
    rows = [f"{k},{k + 1},2,yes\n" for k in range(n - 1)]
    rows += [f"{k},{k + 500},1,no\n" for k in range(0, n - 500, 100)]
    Path("large.csv").write_text("from,to,gain,fixed\n" + "".join(rows))
    record = run("solve large.csv --add 5 --time-limit 2 --output out.csv").record
    assert (record["method"], len(record["links"])) == ("sparse", n + 4)
    again = run("analyze out.csv").record
    assert again["lambda2"] == pytest.approx(record["lambda2"], rel=1e-6)
    assert again["lambda3"] == pytest.approx(record["lambda3"], rel=1e-5)
    points = run(f"sweep large.csv --values {n - 1} {n + 54}").record["points"]
    assert [point["status"] for point in points] == ["optimal"] * 2
    assert points[0]["lambda2"] < record["lambda2"] < points[1]["lambda2"]
    for words in ("solve --survivable", "solve --plot a.png", "sweep --over power", "bound"):
        result = run(f"{words} large.csv")
        assert result.status == 2 and "5,000 nodes, not 6,000" in result.err
