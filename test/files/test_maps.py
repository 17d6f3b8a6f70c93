"""Places, zones and range tests in the forms that other programs write."""

import json

import numpy as np
import pytest
import shapely

from algconn_ros.errors import InputError
from algconn_ros.files.maps.positions import read_positions
from algconn_ros.files.maps.radio_curve import read_curve, read_range_test
from algconn_ros.files.maps.zones import read_keep_out, read_zones
from algconn_ros.files.scenario import load_scenario, scenario_text
from algconn_ros.radio.curve import Curve

pytestmark = pytest.mark.filterwarnings("error")

RING = [[8.0, 46.5], [8.01, 46.5], [8.01, 46.51], [8.0, 46.51], [8.0, 46.5]]
HOLE = [[8.001, 46.501], [8.002, 46.501], [8.002, 46.502], [8.001, 46.501]]
PLAN = {
    "fileType": "Plan",
    "geoFence": {
        "polygons": [{"inclusion": True, "polygon": [at[::-1] for at in RING[:-1]]}],
        "circles": [{"inclusion": False, "circle": {"center": [46.502, 8.002], "radius": 50}}],
    },
    "mission": {
        "items": [
            {"command": 22, "frame": 3, "params": [0, 0, 0, None, 0, 0, 20]},
            {"command": 16, "frame": 3, "params": [0, 0, 0, None, -33.5, -70.6, 20]},
            {"command": 178, "frame": 2, "params": [1, 5, -1, 0, 0, 0, 0]},
        ]
    },
    "rallyPoints": {"points": [[-33.6, -70.7, 30]]},
}


@pytest.fixture
def file(tmp_path):
    def write(content, name="file"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def kml(body):
    return f'<kml xmlns="http://earth.google.com/kml/2.1"><Folder>{body}</Folder></kml>'


def mark(name, at):
    return (
        f"<Placemark><name>{name}</name><Point><coordinates>{at}</coordinates></Point></Placemark>"
    )


def ring(corners):
    at = "\n".join(f"{x},{y},0" for x, y in corners)
    return f"<LinearRing><coordinates>{at}</coordinates></LinearRing>"


@pytest.mark.parametrize(
    "text",
    [
        "name;Lat;Lon\na;-33,5;-70,6\nb;-33,6;-70,7\n",
        "name,Latitude S,lon_w\na,33.5,70.6\nb,33.6,70.7\n",
        "name,Latitude (S negative),Longitude (-W)\na,-33.5,-70.6\nb,-33.6,-70.7\n",
        "name,lat,N/S,lon,E/W\na,3330.00,S,07036.00,W\nb,3336.00,S,07042.00,W\n",
        'Position of teams\n\nteam,GPS position\na,"-33.5, -70.6"\nb,33 36 S 70 42 W\n',
        "WKT,name\nPOINT (-70.6 -33.5),a\nPOINT (-70.7 -33.6),b\n",
        'name,lon/lat\na,"-70.6,-33.5"\nb,"-70.7,-33.6"\n',
        "gps_lat,gps_lon,crew\n-33.500,-70.600,a\n-33.600,-70.700,b\n",
        kml(mark("a", " -70.6, -33.5 ") + mark("<![CDATA[b]]>", "-70.7,-33.6,12")),
        '<gpx><rte><rtept lat="-33.5" lon="-70.6"><name>a</name></rtept>'
        '<rtept lat="-33.6" lon="-70.7"><name>b</name></rtept></rte></gpx>',
    ],
)
def test_two_places_in_many_forms(file, text):
    places = read_positions(file(text))
    assert places.names == ("a", "b")
    np.testing.assert_allclose(places.degrees, [[-33.5, -70.6], [-33.6, -70.7]])


def test_a_plan_gives_places_and_says_what_it_leaves_out(file):
    with pytest.warns(UserWarning, match="2 polygons, 2 placeless commands left out"):
        places = read_positions(file(PLAN))
    assert (places.names, places.degrees.tolist()) == (
        ("wp2", "rally1"),
        [[-33.5, -70.6], [-33.6, -70.7]],
    )


def test_points_of_one_name_are_told_apart(file):
    with pytest.warns(UserWarning, match="same name"):
        assert read_positions(file(kml(mark("a", "8,46") * 2))).names == ("a (1)", "a (2)")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,lat (rad),lon (rad)\na,0.8,0.1\n", "not in degrees"),
        ("name,x_ft,y_ft\na,0,0\nb,900,0\n", "not in metres"),
        ("name,x (deg),y (deg)\na,8,46\nb,12,50\n", "look like degrees"),
        ("name,lat,lon,datum\na,46.5,8,NAD27\n", "'NAD27' is not WGS 84"),
        ("name,lat,Longitude (W)\na,46.5,-121\n", "keep one of them"),
        ("name,zone,easting,northing\na,32,423260,5150090\n", "its band or hemisphere"),
        (kml(mark("a", "46.5,121")), "are the two swapped"),
        (kml(mark("scout", "0,0,0")), "'scout' is at 0, 0"),
        (kml("<NetworkLink/>"), "no point, only 1 link to another file"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]>' + kml(mark("&a;", "8,46")), "entities"),
        ({"type": "Point", "coordinates": [890555, 5860839]}, "must be in degrees"),
        ({"type": "FeatureCollection", "crs": {"name": "EPSG::2056"}, "features": []}, "EPSG:2056"),
        ({"type": "Point", "coordinates": [8, True]}, "not a number"),
        ({"fileType": "Plan", "mission": {"items": [{}]}}, "not a valid QGroundControl plan"),
        ("QGC WPL 110\n0 1 1 16 0 0 0 0 20 30 -5 1\n", "is not latitude and longitude"),
    ],
)
def test_doubtful_places_are_refused_by_name(file, content, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(file(content))


def test_small_metres_are_not_taken_for_degrees(file):
    assert read_positions(file("id,x,y\n1,21.5,23\n2,24.5,20\n3,19.5,19\n")).origin is None
    assert read_positions(file("id,x (m),y (m)\n1,21.5,23\n2,21.6,23.1\n")).origin is None
    with pytest.warns(UserWarning, match="may be degrees"):
        read_positions(file("id,x,y\n1,8.541,47.376\n2,2.352,48.857\n3,13.405,52.521\n"))


@pytest.mark.parametrize(
    "content",
    [
        {"type": "Polygon", "coordinates": [RING, HOLE]},
        kml(
            f"<Placemark><Polygon><outerBoundaryIs>{ring(RING)}</outerBoundaryIs>"
            f"<innerBoundaryIs>{ring(HOLE)}</innerBoundaryIs></Polygon></Placemark>"
        ),
        PLAN | {"mission": {}, "rallyPoints": {}},
        "QGC WPL 110\n"
        + "".join(
            f"{k}\t0\t0\t5001\t4\t0\t0\t0\t{y}\t{x}\t0\t1\n" for k, (x, y) in enumerate(RING[:4])
        )
        + "4\t0\t0\t5004\t50\t0\t0\t0\t46.502\t8.002\t0\t1\n",
    ],
)
def test_a_fence_brings_its_own_zones_into_a_scenario(file, content):
    file(content, "field")
    text = "uavs: 2\nformation: {centre: '46.505, 8.005'}\nfence: {polygon: field}\n"
    flight = load_scenario(file(text, "flight.yaml"))
    assert shapely.Polygon(flight.fence.polygon).area == pytest.approx(767.6 * 1111.6, rel=1e-3)
    assert flight.fence.room((-245, -370, 0)) < 0 < flight.fence.room((-100, -370, 0))
    assert load_scenario(file(scenario_text(flight), "again.yaml")) == flight


def test_zones_and_places_must_agree(file):
    zone = file({"type": "Polygon", "coordinates": [RING]})
    assert read_keep_out([zone], (46.505, 8.005)).clearance([0, 0]) == pytest.approx(-384, abs=1)
    with pytest.raises(InputError, match="in degrees, but the places in metres"):
        read_keep_out([zone], None)
    with pytest.raises(InputError, match="swapped"):
        read_keep_out([zone], (8, 46.5))
    corners = file("east,north\n0,0\n90,0\n0,90\n")
    assert read_keep_out([corners], None).clearance([10, 20]) == -10
    with pytest.raises(InputError, match="no zone to keep out of"):
        read_zones(
            file({"fileType": "Plan", "geoFence": {"polygons": PLAN["geoFence"]["polygons"]}})
        )


@pytest.mark.parametrize(
    ("fence", "cause"),
    [
        ("{keep_out: [[[-5, -5], [5, -5], [0, 5]]]}", "in a keep-out zone"),
        ("{keep_out: [[[5, -5], [15, -5], [5, 5]]]}", "at least 12 m .* not 5 m"),
        ("{polygon: [[0, 0], [90, 90], [90, 0], [0, 90]]}", "fence.polygon: the polygon's edges"),
        ("{keep_out: [lost.kml]}", "fence.keep_out: .*lost.kml: cannot be read"),
    ],
)
def test_a_formation_that_cannot_fit_says_so(file, fence, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(file(f"uavs: 4\nfence: {fence}\n", "flight.yaml"))


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_log_gives_back_its_law(file, seed):
    random = np.random.default_rng(seed)
    metres = np.concatenate([np.full(500, 3.0), np.geomspace(5, 2000, 600)])  # a long wait first
    rssi = -40 - 27 * np.log10(metres) + random.normal(0, 4, len(metres)) - 8 * (metres == 3)
    rssi[::50] = 127
    rows = "".join(
        f"{k},7.5,{d:.1f},{r:.0f}\n" for k, (d, r) in enumerate(zip(metres, rssi, strict=True))
    )
    with pytest.warns(UserWarning, match="127 taken to mean no reading.*the gain is 'rx rssi'"):
        fit = read_range_test(file("time,rx snr,distance,rx rssi\n" + rows)).fit
    assert (fit.exponent, fit.reference_db) == (
        pytest.approx(2.7, abs=0.1),
        pytest.approx(-40, abs=2),
    )


def test_readings_without_a_distance_do_not_bend_the_fit(file):
    with pytest.warns(UserWarning, match="2 readings at 0 m left out"):
        fit = read_range_test(file("distance,rssi\n0,-99\n0,-90\n10,-60\n100,-80\n1000,-100\n")).fit
    assert fit.exponent == pytest.approx(2)


def test_a_linear_curve_never_rises(file):
    with pytest.warns(UserWarning, match="combined.*levelled"):
        curve = read_curve(file("metres,throughput\n10,50\n10,54\n50,20\n90,30\n200,0\n300,4\n"))
    assert curve.rows == ((10, 52), (50, 25), (90, 25), (200, 0), (300, 0))


def test_a_curve_in_db_has_the_slope_of_its_gain():
    curve, metres = (
        Curve([[0, 1e-4], [400, 1e-10], [900, 1e-11]], True),
        np.array([0.5, 20, 500, 950]),
    )
    expected = (curve.gain(metres + 1e-4) - curve.gain(metres - 1e-4)) / 2e-4
    np.testing.assert_allclose(curve.slope(metres), expected, rtol=1e-5)
    np.testing.assert_allclose(curve.gain(np.array([0, 20, 900, 901])), [1e-4, 1e-7, 1e-11, 0])
