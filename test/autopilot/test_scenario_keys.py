"""The scenario keys and launch arguments for autopilots."""

import json

import pytest

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario, scenario_text
from algconn_ros.run.process_list import processes
from algconn_ros.run.settings import resolve
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.connection import Endpoint, endpoint

MAVLINK = {"vehicles": {"profile": "mavlink"}}
CENTRE = {"latitude": 47.0, "longitude": 8.0}


def connected(*connections, **keys):
    return [{"name": f"u{row}", "connection": each} | keys for row, each in enumerate(connections)]


def test_connection_strings_are_all_that_a_scenario_needs():
    scenario = validate({"uavs": connected("tcp:localhost:5760", "/dev/ttyUSB0"), **MAVLINK})
    assert scenario.gains.reported == "never"
    assert scenario.gain_table().tolist() == [[0, 1], [1, 0]]
    assert validate(json.loads(scenario_text(scenario))) == scenario


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tcp:127.0.0.1:5760", ("tcp", "127.0.0.1", 5760)),
        ("udp:localhost:14550", ("udpin", "localhost", 14550)),
        ("udpout:127.0.0.1:14580", ("udpout", "127.0.0.1", 14580)),
        ("/dev/ttyACM0", ("serial", "/dev/ttyACM0", 57600)),
        ("/dev/ttyUSB1,921600", ("serial", "/dev/ttyUSB1", 921600)),
        ("/dev/ttyUSB1:115200", ("serial", "/dev/ttyUSB1", 115200)),
    ],
)
def test_connection_strings(text, expected):
    assert endpoint(text) == Endpoint(*expected)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"uavs": 2, **MAVLINK}, "uav1 needs a connection"),
        ({"uavs": connected("tcp:localhost:5760")}, "add 'profile: mavlink'"),
        ({"uavs": connected("localhost:5760"), **MAVLINK}, "none of tcp:HOST:PORT"),
        ({"uavs": connected("tcp:localhost:99999"), **MAVLINK}, "none of tcp:HOST:PORT"),
        ({"uavs": connected("udp:localhost:1", "udpin:localhost:1"), **MAVLINK}, "share"),
        ({"uavs": connected("/dev/a", "/dev/b", system_id=1), **MAVLINK}, "both have system_id 1"),
        ({"uavs": connected("/dev/a", spare=True), **MAVLINK}, "every UAV is a spare"),
        ({"uavs": 2, "vehicles": {"pose_topic": "v{id}/odom"}}, "needs a system_id"),
        ({"uavs": 2, "fence": {"latitude": [46, 47]}}, "give 'origin'"),
        ({"uavs": 2, "formation": {"centre": CENTRE | {"latitude": 91}}}, "centre.latitude"),
        ({"uavs": 2, "formation": {"centre": {"lat": 47, "longitude": 8}}}, "one is 'latitude'"),
        ({"uavs": 2, "origin": CENTRE, "fence": {"latitude": [47.1, 46.9]}}, "southern limit"),
        (
            {"uavs": 2, "origin": CENTRE, "fence": {"latitude": [46.9, 47.1], "north": [-9, 9]}},
            "not both",
        ),
        (
            {
                "uavs": 2,
                "origin": CENTRE,
                "formation": {"centre": {"latitude": 8, "longitude": 47}},
            },
            "not swapped",
        ),
    ],
)
def test_a_mistake_is_named(values, words):
    with pytest.raises(InputError, match=words):
        validate(values)


def test_places_in_degrees_become_metres_about_the_centre():
    scenario = validate(
        {
            "uavs": 3,
            "formation": {"centre": CENTRE | {"altitude": 30}},
            "fence": {"latitude": [46.999, 47.002], "longitude": [7.999, 8.001]},
            "clusters": [{"name": "camp", "position": {"latitude": 47.001, "longitude": 7.999}}],
        }
    )
    # At 47° north a degree is 111,171 m to the north and 76,056 m to the east.
    assert scenario.formation.centre == pytest.approx((0, 0, 30), abs=1e-6)
    assert scenario.fence.north == pytest.approx((-111.17, 222.34), abs=0.01)
    assert scenario.fence.east == pytest.approx((-76.06, 76.06), abs=0.01)
    assert scenario.clusters[0].position == pytest.approx((-76.06, 111.17), abs=0.01)
    assert validate(json.loads(scenario_text(scenario))) == scenario


def test_a_fence_may_span_the_date_line():
    origin, fence = {"latitude": 0, "longitude": 180}, {"longitude": [179.999, -179.999]}
    east = validate({"uavs": 2, "origin": origin, "fence": fence}).fence.east
    assert east == pytest.approx((-111.32, 111.32), abs=0.01)


@pytest.mark.parametrize("uavs", [2, ["red", {"name": "blue", "origin": [8, 0, 0]}]])
def test_an_ardupilot_scenario_without_ids_gets_the_real_topics(uavs):
    scenario = validate({"uavs": uavs, "vehicles": {"profile": "ardupilot"}})
    topics = [scenario.vehicles.topic(scenario.uavs[1], kind) for kind in ("pose", "command")]
    assert topics == ["/ap/v2/pose/filtered", "/ap/v2/cmd_vel"]
    assert load_scenario("ardupilot", {"uavs": 3}).uavs[2].system_id == 3


@pytest.mark.parametrize(
    ("arguments", "node"),
    [
        ({"scenario": "mavlink"}, "mavlink_bridge"),
        ({"scenario": "mavros", "sim": "none"}, "vehicle_watch"),
    ],
)
def test_a_profile_starts_its_node_and_no_simulator(arguments, node, tmp_path):
    settings = resolve(arguments | {"record": "none"})
    names = [process.name for process in processes(settings, tmp_path)]
    assert (settings.sim, settings.takeoff, settings.use_sim_time) == ("none", False, False)
    assert node in names


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"takeoff": "true"}, "profile: mavlink"),
        ({"scenario": "mavlink", "takeoff": "soon"}, "not one of"),
        ({"scenario": "mavlink", "sim": "builtin"}, "needs no simulator"),
        ({"scenario": "mavlink", "role": "agent", "takeoff": "true"}, "role:=ground"),
    ],
)
def test_arguments_that_do_not_suit_the_vehicles_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        resolve(arguments | {"record": "none"})
