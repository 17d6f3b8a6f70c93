"""The faults that lay between the parts, each flown and judged by the truth."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.airlink.frames import FrameCodec
from algconn_ros.airlink.topics import own
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import (
    Battery,
    Conditions,
    Control,
    Ground,
    Home,
    Position,
    Told,
)
from algconn_ros.backbone.behaviour._orders import follow_orders
from algconn_ros.backbone.behaviour._table import RULES, Behaviour, decide, manual_table
from algconn_ros.backbone.commanding.outcome import outcomes
from algconn_ros.backbone.messages import Command, Mode, Pose, VehicleStates
from algconn_ros.backbone.state.inputs import follow_poses
from algconn_ros.backbone.state.tracks import ServiceState, Tracks
from algconn_ros.backbone.tracking.logic import TrackerLogic
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.rehearsal._air import AirFlight
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._copter import GUIDED
from algconn_ros.rehearsal._dds import DdsFlight
from algconn_ros.rehearsal._run import Run
from algconn_ros.scenario._fingerprint import differences, fingerprint
from benchmarks.flight.scenarios import changed

EVERY_CASE = [Conditions(*each) for each in itertools.product(*Conditions.__annotations__.values())]


def small(uavs=3, **sections):
    usual = {
        "network": {"time_limit": 0.02},
        "formation": {"radius": 8, "centre": [0, 0, 8]},
        "rotation": {"enabled": False},
    }
    return scenario(uavs, **usual | sections)


def watched(flight):
    """Return the list that the flight's statuses will be added to."""
    statuses = []
    ModelPort(flight.ground.bus, "operator").subscribe(topics.STATUS, statuses.append)
    return statuses


def warnings(flight):
    return "\n".join(event.text for _, event in flight.events if event.kind == "warning")


def test_every_rule_decides_some_case_and_the_manual_prints_them():
    assert {decide(case) for case in EVERY_CASE} == set(RULES)
    assert manual_table() in (Path(__file__).parents[2] / "docs/operate.md").read_text("utf-8")


def test_no_uav_sets_off_on_a_doubt_and_none_that_can_be_steered_outstays_its_deadline():
    for case in EVERY_CASE:
        behaviour = decide(case).behaviour
        if behaviour in (Behaviour.SERVE, Behaviour.RETURN, Behaviour.HOLD):
            assert (case.control, case.position) == (Control.OURS, Position.SOUND)
        due = case.told in (Told.LAND, Told.TIME_UP) or case.ground is Ground.LOST_AND_HOME
        due |= case.battery is Battery.LOW
        if due and case.control is Control.OURS and case.position is not Position.UNKNOWN:
            on_its_way = Behaviour.RETURN if case.position is Position.SOUND else Behaviour.STOP
            expected = {Home.HERE: Behaviour.LAND, Home.DOWN: Behaviour.PARKED}
            assert behaviour is expected.get(case.home, on_its_way)


def test_a_held_landing_goes_on_when_the_ground_is_lost():
    flight = AirFlight(small(planning={"without_ground": 4}))
    statuses = watched(flight)
    flight.fly(3)
    flight.command(Command.LAND)
    flight.command(Command.HOLD, "uav2")
    flight.fly(2)
    assert [(uav["behaviour"], uav["cause"]) for uav in statuses[-1]["uavs"][:2]] == [
        ("landing", "it was told to land"),
        ("holding", "it was told to hold during its landing"),
    ]
    flight.set_uav("ground", False)
    flight.fly(14)
    assert flight.fleet.positions[:, 2].max() < 0.1
    assert {uav["behaviour"] for uav in statuses[-1]["uavs"]} == {None}


def test_a_cut_off_uav_holds_on_after_its_air_link_restarts_and_keeps_the_others_aloft():
    flight = AirFlight(small(vehicles={"profile": "mavros"}))
    aloft = [VehicleState(x, ServiceState.SERVING, Phase.SERVING, "", True) for x in "abc"]
    for uav in flight.uavs:
        uav.cable.publisher(own(topics.VEHICLES))(VehicleStates(aloft))
    flight.fly(3)
    flight.set_link("uav1", "uav2", False)
    flight.set_link("uav1", "uav3", False)
    flight.set_uav("ground", False)
    flight.fly(4)
    flight.kill("air_link", 1, flight.uavs[0])
    flight.fly(3)
    agent = flight.uavs[0].nodes["agent"]
    assert agent.state.mode is Mode.HOLD
    assert agent.state.tracks.traffic(agent.port.now()).positions[:, 2].min() > 7


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"formation": {"centre": [0, 0, 13]}}, "formation.centre"),
        ({"uavs": ["uav1", {"name": "uav2", "origin": [0, 2, 0]}, "uav3"]}, "an origin"),
        ({"fence": {"altitude": [2, 100]}}, "the fence"),
        ({"formation": {"safe_distance": 2}}, "safe_distance"),
        ({"vehicles": {"max_speed": 7}}, "the vehicles' limits"),
    ],
)
def test_the_fingerprint_names_the_settings_that_differ(change, words):
    other = small(**change)
    assert words in differences(small(), fingerprint(other))
    assert fingerprint(small(seed=5, duration=9)) == fingerprint(small())


@pytest.mark.parametrize("old_release", [False, True])
def test_a_computer_with_other_settings_is_named_and_nobody_flies(old_release):
    flight = AirFlight(small())
    start, odd = flight.fleet.positions.copy(), flight.uavs[1]
    if old_release:
        odd.nodes["air_link"].air.codec = FrameCodec(9018, flight.key)  # a tag of that release
    else:
        odd.bus.scenario = changed(flight.scenario, formation={"centre": [0, 0, 13]})
        for name in list(odd.nodes):
            odd.start(name)
    flight.fly(7)
    assert np.abs(flight.fleet.positions - start)[[0, 2]].max() < 0.1
    why = "it runs release 0.3.0" if old_release else "its scenario differs in formation.centre"
    assert warnings(flight).count(f"uav2 is ignored: {why}") == 1


def test_over_dds_an_agent_with_other_settings_holds_and_says_so():
    flight = DdsFlight(small())
    start = flight.fleet.positions.copy()
    flight.bus.scenario = changed(flight.scenario, fence={"altitude": [2, 100]})
    flight.air.start("agent")
    flight.fly(4)
    assert np.abs(flight.fleet.positions - start).max() < 0.1
    assert "differs from the ground's in the fence" in warnings(flight)


def test_a_bridge_with_other_settings_arms_nothing_and_says_why():
    flight = DdsFlight(load_scenario("mavlink"), complete=True)
    flight.bus.scenario = changed(flight.scenario, fence={"altitude": [2, 100]})
    flight.ground.start("bridge")
    flight.fly(1)
    flight.command(Command.TAKEOFF)
    flight.fly(6)
    assert not any(copter.armed for copter in flight.vehicles.copters)
    assert "bridge's computer differs from the ground's in the fence" in warnings(flight)


def test_a_standing_landing_leaves_alone_a_copter_that_another_station_takes_up():
    flight = DdsFlight(load_scenario("mavlink"), complete=True)
    flight.command(Command.LAND)
    flight.fly(3)
    copter = flight.vehicles.copters[0]
    copter.mode, copter.armed, flight.fleet.positions[0, 2] = GUIDED, True, 8.0
    flight.fly(6)
    assert (copter.mode, flight.fleet.positions[0, 2]) == (GUIDED, pytest.approx(8, abs=0.5))


@pytest.mark.parametrize("landscape", [False, True])
def test_a_team_that_walks_off_during_a_hold_is_not_joined_and_is_found(landscape):
    walker = {"name": "walker", "position": [40, 0], "pose_topic": "walker/odom"}
    walker["walk"] = {"speed": 2, "waypoints": [[90, 0], [115, 25]]}
    flown = small(
        4,
        duration=80,
        formation={"mode": "relay", "centre": [0, 0, 15]},
        radio={"curve": [[0, 1], [40, 0.5], [55, 0]]},
        clusters=[{"name": "base", "position": [-30, 0]}, walker],
        fence={"keep_out": [[[0, 90], [10, 90], [10, 99]]] * landscape},
        simulation={"events": [{"at": 8, "order": "hold"}, {"at": 45, "order": "resume"}]},
    )
    run = Run(flown)
    flight, statuses = run.flight, watched(run.flight)
    events = []
    ModelPort(flight.bus, "log").subscribe(topics.EVENTS, lambda event: events.append(event.text))
    flight.fly(44)
    assert not run.referee.joined
    assert (statuses[-1]["teams_joined"], statuses[-1]["teams"][1]["served_by"]) == (False, None)
    assert "walker is cut off from the other teams" in events
    assert run.fly()["joined_at_end"]
    assert any(text.startswith("walker is not heard. A relay flies") for text in events)


def test_the_search_for_a_team_that_is_gone_for_good_costs_no_other_team_its_link():
    teams = [{"name": name, "position": [east, 0]} for name, east in (("a", -60), ("b", 60))]
    teams.append({"name": "gone", "position": [0, 50], "pose_topic": "gone/odom"})
    flown = small(
        4,
        formation={"mode": "relay", "centre": [0, 0, 15]},
        radio={"curve": [[0, 1], [40, 0.5], [55, 0]]},
        clusters=teams,
    )
    flight = DdsFlight(flown)
    flight.world._teams.clear()
    flight.fly(20)
    nearest = np.inf
    for _ in range(160):
        flight.fly(0.5)
        groups = flight.ground.nodes["monitor"].health.team_groups
        assert groups[0] == groups[1] != groups[2]
        nearest = min(nearest, *np.linalg.norm(flight.fleet.positions[:, :2] - [0, 50], axis=1))
    assert nearest < 20
    assert "the search for gone goes no further" in warnings(flight)


def test_what_is_kept_clear_for_a_silent_uav_is_bounded_and_can_be_cleared_for_good():
    flight = DdsFlight(small(control={"drift_speed": 5}))
    statuses = watched(flight)
    flight.fly(4)
    flight.set_uav("uav3", False)
    flight.fly(10)

    def kept_clear():
        agent = flight.air.nodes["agent"]
        traffic = agent.state.tracks.traffic(agent.port.now())
        return traffic.spread[2], bool(traffic.known[2])

    assert kept_clear() == (30, True)
    assert "may drift out of the 30 m" in warnings(flight)
    for uav, expected in (("", (0, True)), ("uav3", (0, False))):
        before = statuses[-1]
        flight.command(Command.TRUST, uav)
        flight.fly(1)
        flight.kill("agent", 1)
        flight.fly(2)
        assert kept_clear() == expected
        assert outcomes(Command.TRUST, uav, before, statuses[-1])["uav3"].done
    flight.set_uav("uav3", True)
    flight.fly(1)
    flight.set_uav("uav3", False)
    flight.fly(3)
    assert kept_clear()[0] > 5


def test_a_uav_that_a_silent_ones_disc_holds_back_is_not_blamed():
    narrow = {"altitude": [7, 9]}  # so that nobody can pass over or under
    flight = DdsFlight(small(control={"drift_speed": 3}, fence=narrow))
    flight.fly(4)
    flight.set_uav("uav3", False)
    flight.fly(32)
    assert "cannot get past the air that is kept clear for uav3" in warnings(flight)
    assert "not flying to its place" not in warnings(flight)
    flight.command(Command.TRUST, "uav3")
    flight.fly(15)
    assert np.linalg.norm(flight.fleet.positions[:2, :2], axis=1).max() < 10


def test_after_a_restart_of_the_ground_a_hold_stands_and_the_first_order_counts():
    flight = DdsFlight(small())
    flight.fly(3)
    flight.command(Command.HOLD)
    flight.fly(3)
    for node in ("mission", "planner", "placement", "monitor"):
        flight.kill(node, 1)
    flight.bus.disk = {key: value for key, value in flight.bus.disk.items() if key[0] == "agent"}
    held = flight.fleet.positions.copy()
    flight.fly(6)
    assert np.abs(flight.fleet.positions - held).max() < 0.4
    assert flight.ground.nodes["mission"].mission.mode is Mode.HOLD
    flight.set_jump("uav2", np.array([15.0, 0, 0]))
    flight.fly(1)
    jumps = flight.air.nodes["agent"].state.tracks.jumps
    assert jumps.offsets.any()
    flight.command(Command.TRUST, "uav2")
    assert not jumps.offsets.any()


def test_a_take_off_of_all_ends_no_hold():
    flight = DdsFlight(small())
    flight.command(Command.HOLD)
    flight.command(Command.LAND, "uav1")
    with pytest.raises(InputError, match="the whole swarm holds"):
        flight.command(Command.TAKEOFF)
    flight.command(Command.RESUME)
    flight.command(Command.HOLD, "uav2")
    flight.command(Command.TAKEOFF)
    assert flight.air.nodes["agent"].state.told == [Told.FLY, Told.HOLD, Told.FLY]


def test_the_tracker_passes_on_how_old_a_pose_is_and_a_late_one_is_no_silence():
    bus, tracks, batches = Bus(small()), Tracks(small()), []
    TrackerLogic(ModelPort(bus, "tracker"))
    port = ModelPort(bus, "listener")
    follow_poses(port, tracks, tracker=True)
    port.subscribe(topics.POSES, batches.append)
    for row, age in enumerate([1.5, 0.7, 2.0]):
        port.publisher(topics.pose(bus.scenario, row))(Pose([0, 0, 5], age=age))
    bus.advance(0.1)
    assert batches[0].ages[0] == pytest.approx(1.6)
    assert tracks.ages(0.1) + tracks.delays.stamped == pytest.approx([1.6, 0.8, 2.1])
    assert tracks.beliefs(0.1)[1:] == [Position.SOUND, Position.LATE]


def test_a_node_that_starts_late_does_not_act_on_an_old_take_off():
    flight, early, late = DdsFlight(small()), [], []
    flight.command(Command.TAKEOFF)
    follow_orders(ModelPort(flight.bus, "early"), early.append)
    flight.fly(12)
    follow_orders(ModelPort(flight.bus, "late"), late.append)
    flight.fly(1)
    assert (len(early), late) == (1, [])


def test_a_uav_whose_agent_is_dead_is_not_shown_as_serving():
    flight = DdsFlight(small())
    statuses = watched(flight)
    flight.fly(3)
    assert ({uav["state"] for uav in statuses[-1]["uavs"]}, statuses[-1]["trouble"]) == (
        {"serving"},
        [],
    )
    flight.kill("agent", 60)
    flight.fly(5)
    before = statuses[-1]
    assert {uav["state"] for uav in before["uavs"]} == {"agent not heard"}
    assert "agent of uav1 does not report" in before["trouble"][0]["text"]
    flight.command(Command.HOLD)
    flight.fly(1)
    assert outcomes(Command.HOLD, "uav1", before, statuses[-1])["uav1"].done is False


def test_avoidance_counts_the_limits_that_it_cannot_keep_and_warns_of_a_bad_breach():
    flight = DdsFlight(small(2, formation={"radius": 40, "centre": [0, 0, 8]}))
    flight.fly(2)
    agent = flight.air.nodes["agent"]
    assert agent.diagnostics()[-1].values["breached"] == 0
    # At full speed towards each other, with too little room to brake.
    flight.fleet.positions[:] = [[-9, 0, 8], [9, 0, 8]]
    flight.fleet.velocities[:] = agent.controller.velocities = np.array([[6.0, 0, 0], [-6, 0, 0]])
    flight.step()
    agent.state.tracks.trust()
    agent.controller.velocities = np.array([[6.0, 0, 0], [-6, 0, 0]])
    flight.fly(2)
    assert agent.diagnostics()[-1].values["breached"] > 5
    assert "cannot brake in time" in warnings(flight)


def test_a_landing_moves_aside_from_between_parked_uavs():
    flight = DdsFlight(small(5))
    flight.fly(1)
    flight.command(Command.HOLD)
    flight.fleet.positions[:] = [[3, 3, 0], [3, -3, 0], [-3, 3, 0], [-3, -3, 0], [0, 0, 8]]
    flight.fleet.positions[:4] *= 0.8
    flight.step()
    flight.command(Command.TRUST)
    for name in flight.scenario.names:
        flight.command(Command.LAND, name)
    for _ in range(200):
        flight.step()
        assert closest_pair(flight.fleet.positions) > 3
    assert flight.fleet.positions[:, 2].max() < 0.1
