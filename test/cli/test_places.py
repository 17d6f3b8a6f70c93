"""The files in test/data/places, and others of their kinds, through the command."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import algconn_ros
from algconn_ros.files.maps.positions import read_positions
from algconn_ros.files.scenario import load_scenario

DATA = Path(__file__).parents[1] / "data" / "places"
DEGREES = [[46.5, 8.0], [46.54, 8.05], [46.48, 8.09]]


@pytest.fixture
def run(algconn):
    """Runs a line with --json, beside a copy of the files. R stands for the usual curve."""
    shutil.copytree(DATA, ".", dirs_exist_ok=True)

    def run(line):
        result = algconn(*line.replace(" R", " --curve radio.csv").split(), "--json")
        result.record = json.loads(result.out) if result.out else None
        return result

    return run


def gains(result):
    return {link["source"] + link["target"]: link["gain"] for link in result.record["network"]}


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("degrees.csv", ""),
        ("xy_degrees.csv --xy lon-lat", ""),
        ("degrees_and_xy.csv", "2 columns left out ('x', 'y')"),
        ("teams.kml", ""),
        ("teams.geojson", ""),
        ("teams.waypoints", ""),
        ("typed_degrees.csv", ""),
        ("west_heading.csv", ""),
    ],
)
def test_the_same_places_give_the_same_relays(run, words, warning):
    result = run(f"relays {words} R")
    assert (result.record["uavs"], result.record["lambda2"]) == (3, pytest.approx(0.105428, 1e-4))
    assert warning in result.err and bool(warning) == bool(result.err)
    assert result.record["origin"][1] == pytest.approx(
        -121.04 if "west" in words else 8.04, abs=0.01
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("relays xy_degrees.csv R", "look like degrees"),
        ("solve xy_degrees.json R --add 1", "look like degrees"),
        ("solve xy_degrees.json R --add 1", "--xy lat-lon if it is the latitude"),
        ("relays kilometres.csv R", "'x (kilometres)' is not in metres"),
        ("analyze first_rows_spaces.txt", "line 1: this looks like a link"),
        ("solve teams.csv --curve curve_kilometers.csv", "is not in metres"),
        ("solve no_header_positions.csv", "look like positions"),
        ("solve no_header_positions.csv", "--curve"),
        ("relays no_fix.csv R", "'scout' is at 0, 0, which a GPS receiver reports when it has no"),
        ("solve same_names.csv R", "--name-column"),
        ("solve stiffness.mtx", "a stiffness matrix or a grounded Laplacian"),
        ("solve stiffness.mtx --db", "a stiffness matrix or a grounded Laplacian"),
        ("solve teams.kml", "KML, which holds positions, not gains; --curve"),
        ("relays teams.csv R --output out.kml", "a map needs teams in degrees"),
        ("relays degrees.csv R --output out.plan", "--altitude"),
        ("solve teams.csv R --output out.gpx", "a map needs"),
        ("solve broadcast.csv --db --output out.g2o", "only a g2o pose graph"),
        ("plan default --output out.kml", "a map needs 'origin'"),
        ("relays teams.kml R --output teams.kml", "this is the input"),
    ],
)
def test_refusals_name_the_cause(run, words, message):
    result = run(words)
    assert result.status == 2
    assert message in result.err


def test_a_graphs_x_and_y_may_be_degrees(run):
    result = run("solve xy_degrees.json R --add 1 --xy lat-lon")
    assert result.record["status"] == "infeasible"  # the farm is 25 km away


def test_degrees_in_a_scenarios_list_are_pointed_out(run):
    assert "line 5: clusters[0].position: [46.5012, 8.0034] looks like degrees" in (
        run("plan degrees_in_list.yaml").err
    )


def test_teams_may_be_called_by_numbers_with_a_hash(run):
    assert list(run("relays hash_teams.csv R").record["teams"]) == ["#1", "#2", "base", "hill"]
    assert run("solve hash_teams.csv R").record["nodes"] == ["#1", "#2", "base", "hill"]


def test_a_row_that_is_commented_out_is_reported(run):
    Path("some.csv").write_text("name,east,north\n#old,5,5\na,0,0\nb,900,0\n")
    assert "line 2: 1 row left out as comments" in run("relays some.csv R").err


def test_utm_in_two_zones_and_mgrs(run):
    record = run("relays utm_two_zones.csv R").record
    camp, ridge = np.array(list(record["teams"].values()))
    assert (record["uavs"], np.linalg.norm(camp - ridge)) == (1, pytest.approx(3040, abs=10))
    np.testing.assert_allclose(read_positions("mgrs.csv").degrees, DEGREES[:2], atol=2e-3)


def test_heights_count_in_a_links_length_or_are_said_not_to(run):
    assert run("solve heights.csv R").record["status"] == "infeasible"
    assert "the heights are not used" in run("relays heights.csv R").err
    Path("feet.csv").write_text("name,east,north,alt (ft)\na,0,0,0\nb,900,0,99\n")
    Path("metres.csv").write_text("name,east,north,alt\na,0,0,0\nb,900,0,30.1752\n")
    assert gains(run("solve feet.csv R")) == pytest.approx(gains(run("solve metres.csv R")))
    Path("yards.csv").write_text("name,east,north,alt (yd)\na,0,0,0\nb,900,0,99\n")
    assert "'alt (yd)' is not in metres or feet, so heights are not" in run("solve yards.csv R").err


def test_rows_in_db_are_joined_in_db(run):
    coarse = gains(run("solve four_sites.csv --curve curve_db_coarse.csv"))
    assert 10 * np.log10(coarse["ab"]) == pytest.approx(-96, abs=0.1)
    for curve in ("coarse", "fine"):
        record = run(f"relays near_teams.csv --curve curve_db_{curve}.csv --uavs 2").record
        assert record["lambda2"] == pytest.approx(9.1e-11, rel=0.03)


def test_0_dbm_is_a_missed_reading(run):
    result = run("relays near_teams.csv --curve curve_zero_rssi.csv --uavs 1")
    assert "line 4: 0 dB is the strongest gain here" in result.err
    np.testing.assert_allclose(result.record["positions"], [[500, 0]], atol=1)


def test_snr_without_a_unit_is_doubted(run):
    assert "'snr' was read as linear" in run("relays teams.csv --curve curve_snr.csv").err


def test_a_raw_range_test_is_fitted(run):
    result = run("relays teams.csv --curve range_test_raw.csv")
    assert result.status == 0
    assert "path loss was fitted to 8 readings from 5 to 900 m: exponent 2.41" in result.err
    fit = run("curve range_test_raw.csv --plot fit.png").record["fit"]
    slope, _ = np.polyfit(np.log10([5, 100, 400, 900]), [-61, -85, -101.5, -118], 1)
    assert (fit["stops"], fit["exponent"]) == (4, pytest.approx(-slope / 10))
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_broadcast_address_is_no_node(run):
    result = run("solve broadcast.csv --db")
    assert result.record["nodes"] == ["!0a01", "!0a02", "!0a03"]
    assert "3 rows to the broadcast address '^all' left out" in result.err


def test_a_longer_link_is_never_stronger(run):
    found = gains(run("solve far_links.csv --positions far_sites.csv R --add 0"))
    assert 0 < found["bc"] <= found["ab"] == pytest.approx(0.02)


def test_a_relay_never_has_a_teams_name(run):
    record = run("relays relay_names.csv R --output out.csv").record
    assert record["names"] == ["relay2"]
    assert read_positions("out.csv").names == ("relay2",)


@pytest.mark.parametrize(
    ("words", "nodes"),
    [
        ("same_names.csv R --name-column callsign", ["A1", "A2", "A3"]),
        ("location_headings.txt R", [1, 2, 3]),
        ("tuples.edgelist", ["(0,0)", "(0,1)", "(1,1)"]),
    ],
)
def test_nodes_that_were_once_refused(run, words, nodes):
    assert run(f"solve {words}").record["nodes"] == nodes


def test_a_polygon_fence(run):
    result = run("check fence_polygon.yaml")
    assert (result.status, len(result.record["fence"]["polygon"])) == (0, 3)


def test_the_kept_part_of_a_pose_graph_is_its_own_lines(run):
    assert run("solve poses.g2o --add 1 --output kept.g2o").status == 0
    assert (
        Path("kept.g2o").read_text().splitlines() == Path("poses.g2o").read_text().splitlines()[:4]
    )


def test_a_scenario_takes_teams_typed_places_and_a_curve_from_files(run):
    Path("flight.yaml").write_text(
        "uavs: 3\nclusters: teams.kml\nradio: {curve: curve_db_coarse.csv}\n"
    )
    flight = load_scenario("flight.yaml")
    places = [team.position for team in flight.clusters]
    np.testing.assert_allclose(places, read_positions("degrees.csv").points, atol=0.01)
    assert flight.radio.curve_in_db
    Path("flight.yaml").write_text(
        "uavs: 3\nformation: {centre: {at: 46°30'N 8°E, altitude: 40}}\nclusters:\n"
        "  - {name: a, position: 32T MS 23260 50090}\n"
        "  - {name: b, position: {latitude: N46 30.06, longitude: 8.0E}}\n"
    )
    flight = load_scenario("flight.yaml")
    assert flight.formation.centre == pytest.approx((0, 0, 40), abs=1e-6)
    assert np.linalg.norm(flight.clusters[0].position) < 200
    assert flight.clusters[1].position == pytest.approx((0, 111.2), abs=0.1)
    Path("flight.yaml").write_text(
        "uavs: 3\norigin: 46.5, 8\nclusters: [{name: a, position: {latitude: 0, longitude: 0}}]\n"
    )
    assert "clusters[0].position is at 0, 0" in run("check flight.yaml").err


def test_a_kmz_is_read_and_limited_after_unpacking(run, monkeypatch):
    with zipfile.ZipFile("teams.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("teams.kml", "doc.kml")
    np.testing.assert_allclose(read_positions("teams.kmz").degrees, DEGREES)
    monkeypatch.setattr("algconn_ros.files.formats.registry.MAX_UNPACKED_BYTES", 100)
    assert "limit of 100 unpacked bytes" in run("relays teams.kmz R").err


def test_too_many_positions_are_refused_before_they_are_parsed(run, monkeypatch):
    monkeypatch.setattr("algconn_ros.files.formats.registry.decode", None)
    Path("many.csv").write_text("name,east,north\n" + "a,1,2\n" * 300_000)
    for command, limit in (("relays", "200"), ("solve", "200,000")):
        assert f"limit of {limit} positions" in run(f"{command} many.csv R").err


def test_too_many_pairs_in_range_are_refused(run):
    rows = "".join(f"n{k},{k % 100 * 2},{k // 100 * 2}\n" for k in range(6000))
    Path("dense.csv").write_text("name,east,north\n" + rows)
    with pytest.raises(algconn_ros.InputError, match="too many pairs are in range"):
        algconn_ros.read_gains("dense.csv", curve="radio.csv")
