"""The maps and plans that are written, through readers that are not ours."""

import json
from itertools import pairwise
from pathlib import Path

import fastkml
import gpxpy
import numpy as np
import pytest
import shapely
from fastkml.utils import find_all

from algconn_ros.files.maps.positions import read_positions
from algconn_ros.files.maps.zones import read_zones
from algconn_ros.files.results.mission import mission_text
from algconn_ros.geo.geodesy import to_east_north
from algconn_ros.geo.polygons import Area
from algconn_ros.geo.terrain_reader import read_ground

STORED = Path(__file__).parents[1] / "data" / "formats" / "map-v1.geojson"
HOSTILE = "<b>R&D</b> ]]> é"
TEAMS = f"name,lat,lon\n{HOSTILE},46.50,8.00\nridge,46.51,8.07\n"
ZONES = """uavs: 4
formation: {centre: {latitude: 46.5, longitude: 8, altitude: 25}}
fence:
  polygon: [[-200, -200], [-200, 200], [200, 0]]
  keep_out: [[[30, -10], [50, -10], [50, 10], [30, 10]]]
"""


@pytest.fixture
def relays(algconn):
    Path("radio.csv").write_text("metres,gain\n0,1\n3000,0\n")

    def run(output, teams=TEAMS, *flags):
        Path("teams.csv").write_text(teams, encoding="utf-8")
        words = ["teams.csv", "--curve", "radio.csv", "--altitude", 80, "--json", *flags]
        result = algconn("relays", *words, "--output", output)
        result.record = json.loads(result.out)
        return result

    return run


def from_geojson(path):
    features = json.loads(path.read_text())["features"]
    shapes = [(each["properties"], shapely.from_geojson(json.dumps(each))) for each in features]
    points = {facts["name"]: [at.y, at.x] for facts, at in shapes if at.geom_type == "Point"}
    return points, {facts["name"]: facts["gain"] for facts, _ in shapes if "gain" in facts}


def from_kml(path):
    document = fastkml.KML.parse(path, validate=True)  # against the schema of KML 2.2
    points, links = {}, {}
    for mark in find_all(document, of_type=fastkml.Placemark):
        if mark.geometry.geom_type == "Point":
            points[mark.name] = [mark.geometry.y, mark.geometry.x]
        elif mark.geometry.geom_type == "LineString":
            facts = {each.name: each.value for each in mark.extended_data.elements}
            links[mark.name] = float(facts["gain"])
    return points, links


def from_gpx(path):
    gpx = gpxpy.parse(path.read_text(encoding="utf-8"))
    points = {point.name: [point.latitude, point.longitude] for point in gpx.waypoints}
    return points, {route.name: float(route.description.split()[1]) for route in gpx.routes}


READERS = {".geojson": from_geojson, ".kml": from_kml, ".gpx": from_gpx}


@pytest.mark.parametrize("suffix", READERS)
def test_relays_keep_their_names_places_and_gains(relays, suffix):
    record = relays(path := Path(f"out{suffix}")).record
    points, links = READERS[suffix](path)
    assert list(points) == [HOSTILE, "ridge", *record["names"]]
    expected = [[46.5, 8], [46.51, 8.07], *record["latitude_longitude"]]
    np.testing.assert_allclose(list(points.values()), expected, atol=1e-7, rtol=0)
    assert links == pytest.approx({f"{a} - {b}": gain for a, b, gain in record["links"]}, 1e-5)
    with pytest.warns(UserWarning, match="lines left out"):
        assert read_positions(path).names == tuple(points)


@pytest.mark.parametrize("suffix", READERS)
def test_a_formation_and_a_network_are_maps_too(algconn, suffix):
    Path("zones.yaml").write_text(ZONES)
    assert algconn("plan", "zones.yaml", "--output", f"out{suffix}").status == 0
    points, links = READERS[suffix](Path(f"out{suffix}"))
    assert (len(points), len(links)) == (4, 3)
    with pytest.warns(UserWarning, match="only polygons are zones"):
        zone, fence = (to_east_north(at, (46.5, 8)) for at in read_zones(f"out{suffix}").keep_out)
    assert shapely.Polygon(zone).bounds == pytest.approx((30, -10, 50, 10), abs=0.02)
    assert shapely.LinearRing(fence).is_ccw
    Path("teams.csv").write_text(TEAMS, encoding="utf-8")
    Path("radio.csv").write_text("metres,gain\n0,1\n9000,0\n")
    algconn("solve", "teams.csv", "--curve", "radio.csv", "--output", f"out{suffix}")
    assert list(READERS[suffix](Path(f"out{suffix}"))[1]) == [f"{HOSTILE} - ridge"]


def test_a_map_still_has_every_property_of_version_1(relays):
    def properties(path):
        features = json.loads(path.read_text())["features"]
        return {
            (each["properties"]["kind"], key) for each in features for key in each["properties"]
        }

    relays(path := Path("out.geojson"))
    assert properties(STORED) <= properties(path)
    with pytest.warns(UserWarning, match="lines left out"):
        assert read_positions(STORED).names[:4] == ("camp", "ridge", "river", "relay1")


def test_a_link_across_the_date_line_is_cut_there(relays):
    relays("out.geojson", "name,lat,lon\na,-17,179.99\nb,-17,-179.97\n")
    shapes = shapely.get_parts(shapely.from_geojson(Path("out.geojson").read_text()))
    assert "MultiLineString" in [shape.geom_type for shape in shapes]
    assert max(shape.length for shape in shapes) < 0.1


def test_each_relay_gets_a_plan_that_ends_at_its_place(relays):
    Path("out-relay7.plan").write_text("old")
    result = relays("out.plan", TEAMS, "--uavs", 2)
    assert "not for this one: out-relay7.plan" in result.err
    for name, place in zip(
        result.record["names"], result.record["latitude_longitude"], strict=True
    ):
        plan = json.loads(Path(f"out-{name}.plan").read_text())
        assert (plan["fileType"], plan["version"], plan["mission"]["version"]) == ("Plan", 1, 2)
        items = plan["mission"]["items"]
        assert [(item["command"], item["frame"]) for item in items] == [(22, 3), (16, 3), (17, 3)]
        assert items[-1]["params"][4:] == pytest.approx([*place, 80], abs=1e-6)
        assert plan["mission"]["plannedHomePosition"][:2] in ([46.5, 8], [46.51, 8.07])


def test_a_plan_goes_around_zones_and_over_hills():
    origin, start, place = (36.59, -84.23), np.array([-1500.0, 0]), np.array([1500.0, 100])
    ground = read_ground(
        ["shipped:jacksboro"], origin, {"a": start, "b": place}, also=[[0, 900], [0, -900]]
    )
    zone = [[-100, -400], [100, -400], [100, 400], [-100, 400]]
    plan = json.loads(mission_text(place, start[None], 50, origin, Area([zone]), ground))
    steps = np.array([item["params"][4:] for item in plan["mission"]["items"]])
    way = np.column_stack([to_east_north(steps[:, :2], origin), steps[:, 2] + ground.height(start)])
    flown = np.vstack([np.linspace(a, b, 50) for a, b in pairwise(way)])
    assert shapely.LineString(flown[:, :2]).distance(shapely.Polygon(zone)) > 9.9
    assert (flown[:, 2] - ground.height(flown)).min() > 48
    assert way[-1] == pytest.approx([*place, ground.height(place) + 50], abs=0.1)
    assert [each["inclusion"] for each in plan["geoFence"]["polygons"]] == [False]
