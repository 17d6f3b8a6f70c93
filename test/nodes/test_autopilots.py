"""The nodes for autopilots as real processes, and whole flights where ArduCopter is installed."""

import shutil
import socket
import sys

import pytest
from algconn_ros.msg import VehicleStates
from algconn_ros.scenario.geodesy import to_latitude_longitude
from autopilot_flights import check_faults, figures_of, fly
from geometry_msgs.msg import PoseStamped, TwistStamped
from ros_tools import OwnVehicles, diagnosed
from scenarios import scenario_file
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_srvs.srv import Trigger

from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.topics import VEHICLES
from algconn_ros.nodes.mavlink_bridge import LAND, TAKEOFF
from benchmarks.flight.network import cannot_isolate
from benchmarks.flight.rig import Launched, Probe, flying, new_domain
from benchmarks.flight.waiting import wait_for

NO_SITL = cannot_isolate() if shutil.which("arducopter") else "needs `arducopter` on the PATH"


def test_the_bridge_refuses_a_take_off_and_says_why(tmp_path):
    with socket.socket() as nobody:  # a port of ours on which nothing listens
        nobody.bind(("127.0.0.1", 0))
        uavs = [{"name": "red", "connection": f"tcp:127.0.0.1:{nobody.getsockname()[1]}"}]
        path, domain = scenario_file(tmp_path, uavs, vehicles={"profile": "mavlink"}), new_domain()
        command = [sys.executable, "-m", "algconn_ros.nodes.mavlink_bridge", "--ros-args"]
        probe, node = Probe(domain), Launched([*command, "-p", f"scenario:={path}"], domain)
        try:
            states = probe.watch(VehicleStates, VEHICLES, topics.LATCHED)
            refusal, landing = probe.call(Trigger, TAKEOFF), probe.call(Trigger, LAND)
            (red,) = wait_for(lambda: states, "the states")[-1].vehicles
        finally:
            probe.close()
            status = node.stop()
    assert not refusal.success
    assert f"red: never heard ({uavs[0]['connection']}: connection refused" in refusal.message
    assert not landing.success  # it may be hovering, left by an earlier run
    assert landing.message.startswith("red cannot be landed from here: never heard")
    assert (red.duty, red.phase, red.airborne, status) == (red.OFF, "unknown", False, 0)


def test_a_grounded_mavros_vehicle_gets_no_command_and_a_wrong_origin_is_named():
    pose, command = "{}/mavros/local_position/pose", "{}/mavros/setpoint_velocity/cmd_vel"
    with flying(scenario="mavros", sim="none") as flight:
        vehicles = OwnVehicles(flight, pose, command, (PoseStamped, TwistStamped))
        vehicles.positions[3, 2] = 0.0
        wait_for(lambda: flight.plan and vehicles.velocity(0).any(), "a command")
        diagnosed(flight, "monitor: uavs", "uav4 is not serving: on the ground")
        assert 3 not in flight.plan.members
        assert not vehicles.commands[3]
        vehicles.positions[3, 2] = 2.5
        wait_for(lambda: vehicles.commands[3] and 3 in flight.plan.members, "uav4 to join")

        node, topic = flight.probe.node, "{}/mavros/global_position/global"
        fixes = [node.create_publisher(NavSatFix, topic.format(n), 5) for n in ("uav1", "uav2")]

        def send_fixes():
            for row, error in enumerate((0, 20)):
                true = vehicles.positions[row, :2] + error
                latitude, longitude = to_latitude_longitude(true, (47, 8)).tolist()
                status = NavSatStatus(status=NavSatStatus.STATUS_FIX)
                fixes[row].publish(NavSatFix(status=status, latitude=latitude, longitude=longitude))

        node.create_timer(0.2, send_fixes)
        diagnosed(flight, "vehicle_watch: origins", "by GPS the origin of uav2 is")


@pytest.mark.skipif(bool(NO_SITL), reason=NO_SITL)
def test_four_arducopters_fly_through_every_fault_from_one_launch_command():
    check_faults(fly("faults"))


@pytest.mark.skipif(bool(NO_SITL), reason=NO_SITL)
def test_arducopters_give_their_reasons_and_land_on_request_and_on_ctrl_c():
    figures = fly("operator")
    assert "GUID_TIMEOUT is 3 s" in figures["timeout_refusal"]
    assert "uav2: PreArm: Battery" in figures["check_refusal"]
    assert "uav3: refused to arm: Arm: Throttle" in figures["arming_refusal"]
    assert figures["armed_after_refusals"] == 0
    assert figures["pilot_kept_it"]
    assert "failsafe" in figures["failsafe"]
    assert "landing by themselves now: uav1, uav2, uav3, uav4" in figures["output"]


@pytest.mark.skipif(bool(NO_SITL), reason=NO_SITL)
@pytest.mark.parametrize(
    "name",
    [
        *("position", "drift", "link", "failsafes", "ground", "twelve"),
        *("equator", "north", "signed", "unread", "parked", "relays"),
    ],
)
def test_arducopters_keep_apart_and_off_the_ground_and_the_cause_is_told(name):
    figures = figures_of(name)  # the benchmark fails if one of those promises is broken
    assert figures.get("moved_after_jump", 0) < 2
    assert figures.get("uplink_kbit_s", 0) < 12
    assert figures.get("serves_without_rc", True)
