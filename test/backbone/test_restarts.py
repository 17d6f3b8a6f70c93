"""What a node forgets in a restart, and waits that must end."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Command
from algconn_ros.backbone.monitoring.diagnostics import POWER_WARNING
from algconn_ros.backbone.placement.modes import PLACERS
from algconn_ros.backbone.plan import FORMATION, POSITIONS
from algconn_ros.backbone.planning.planner import LIMITS_TIMEOUT, State
from algconn_ros.backbone.planning.topology_switch import STRAGGLER_TIMEOUT, SWITCH_TIMEOUT
from algconn_ros.backbone.solver.request import overrun_seconds
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.geometry import power
from algconn_ros.graph.limits import diameter
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.scenario.modes import MODES
from benchmarks.fading import Watched, swarm
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import changed, on_clean_radios

WALKER = {"name": "a", "position": [0, 0], "pose_topic": "a/odom"}


def default_swarm(**sections):
    return changed(on_clean_radios(swarm(8, 1)), network={"time_limit": 0.1}, **sections)


def test_every_placement_mode_has_a_placer():
    assert PLACERS.keys() == MODES.keys()


def test_a_latched_message_lives_as_long_as_its_publisher():
    bus, heard = Bus(scenario(2)), []
    source = ModelPort(bus, "source")
    source.publisher(topics.READY)("ready")
    source.publisher(topics.HEALTH)("not latched")
    for topic in (topics.READY, topics.HEALTH):
        ModelPort(bus, "late").subscribe(topic, heard.append)
    source.kill()
    ModelPort(bus, "too late").subscribe(topics.READY, heard.append)
    bus.run()
    assert heard == ["ready"]


@pytest.mark.parametrize("gone", ["its own memory", "placement"])
def test_a_restarted_agent_still_avoids_a_silent_uav(gone):
    flight = Watched(default_swarm(simulation={"wind": (0, 0, 0), "gusts": 0}))
    flight.fly(25)
    flight.set_uav("uav2", False)
    flight.fly(4)
    before = flight.picture
    flight.kill("agent")
    flight.bus.disk.clear() if gone == "its own memory" else flight.kill("placement", 4)
    flight.fly(3)
    traffic = flight.picture.tracks.traffic(flight.air.ports["agent"].now())
    assert flight.picture is not before
    assert traffic.known[1]
    assert np.linalg.norm(traffic.positions[1] - flight.fleet.positions[1]) < traffic.doubt[1] < 8
    flight.fly(45)
    assert flight.closest >= 3


def test_a_silent_uav_that_drifts_in_the_wind_stays_inside_its_margin():
    flight = Watched(default_swarm())
    flight.fly(25)
    flight.set_uav("uav7", False)
    flight.fly(80)
    traffic = flight.picture.tracks.traffic(flight.time)
    off = flight.fleet.positions[6] - traffic.positions[6]
    assert 6 < np.linalg.norm(off[:2]) < traffic.spread[6] + traffic.doubt[6]
    assert abs(off[2]) < traffic.doubt[6]
    assert flight.closest >= 3


def test_placement_restarts_where_the_swarm_is_and_remembers_a_silent_team():
    team = WALKER | {"walk": {"waypoints": [[60, 0]], "speed": 1.7}}
    flight = ModelFlight(
        scenario(4, clusters=[team], formation={"follow_teams": True, "radius": 12})
    )
    flight.fly(45)
    flight.world._teams.clear()  # the team falls silent
    flight.kill("placement")
    for _ in range(15):
        flight.fly(1)
        assert np.linalg.norm(flight.fleet.positions.mean(axis=0)[:2] - [60, 0]) < 3


def switching():
    flight = ModelFlight(default_swarm(planning={"reform": "always"}))
    flight.fly(25)
    for edge in sorted(flight.plan.edges, key=flight.plan.weights.item, reverse=True):
        flight.set_link(*(flight.scenario.names[row] for row in edge), False)
        flight.fly(3)
        if flight.plan.next_weights is not None:
            break
    assert flight.planner.state is State.SWITCHING
    return flight


def test_a_switch_of_links_does_not_wait_for_a_uav_that_disobeys():
    flight = switching()
    outwards = flight.fleet.positions[6] * [1, 1, 0]
    flight.take_over("uav7", 3 * outwards / np.linalg.norm(outwards))
    flight.fly(9)
    flight.take_over("uav7", np.zeros(3))
    count = len(flight.plans)
    flight.fly(STRAGGLER_TIMEOUT + 10)
    assert any(plan.next_weights is None for _, plan in flight.plans[count:])
    flight.fly(45)
    assert (flight.plan.next_weights, flight.placer.elapsed > 0) == (None, True)
    link, revision = max(flight.plan.edges, key=flight.plan.weights.item), flight.plan.revision
    flight.set_link(*(flight.scenario.names[row] for row in link), True, 20.0)
    flight.fly(8)
    assert flight.plan.revision > revision


def test_a_switch_of_links_does_not_wait_for_ever_for_placement():
    flight = switching()
    flight.kill("placement", 1000)
    flight.fly(SWITCH_TIMEOUT + 1)
    assert flight.plan.next_weights is None


def test_relays_do_without_a_uav_that_disobeys_and_take_it_back():
    teams = [{"name": name, "position": [east, 0]} for name, east in (("a", -110), ("b", 110))]
    relays = changed(on_clean_radios(load_scenario("rescue", {"uavs": 4})), clusters=teams)
    flight = ModelFlight(changed(relays, simulation={"events": ()}))
    flight.fleet.positions[0, 1] += 60
    flight.take_over("uav1", np.zeros(3))
    flight.fly(45)
    assert flight.picture.reference.stuck == (0,)
    assert any("not flying to its place: uav1" in event.text for _, event in flight.events)
    health = flight.health()
    assert health.teams.joined
    assert np.linalg.norm(health.positions - health.setpoints, axis=1)[1:].max() < 2
    flight.take_over("uav1", None)
    flight.fly(10)
    assert flight.picture.reference.stuck == ()


def test_a_sweep_begins_no_move_while_a_uav_is_stuck_and_re_forms_once_it_obeys():
    flight = ModelFlight(default_swarm())
    flight.fly(25)
    flight.fleet.positions[0] = [110, 0, 25]
    flight.take_over("uav1", np.zeros(3))
    flight.fly(45)
    assert flight.picture.reference.stuck == (0,)
    # The old links took over 8 times the limit. The wind goes on carrying the UAV off.
    load = power(flight.plan.weights, flight.fleet.positions) / flight.plan.max_power
    assert load < (1.5 if flight.plan.forced_power else 1.0)
    before = len(flight.plans)
    flight.command(Command.REPLAN)
    flight.fly(5)
    assert {(plan.limits, plan.next_weights) for _, plan in flight.plans[before:]} == {
        (POSITIONS, None)
    }
    flight.take_over("uav1", None)
    flight.fly(45)
    assert (flight.plan.limits, flight.plan.relaxed) == (FORMATION, ())


def test_while_the_planner_is_away_the_monitor_warns_before_the_power_is_over():
    flight = ModelFlight(default_swarm(), monitored=True)
    flight.fly(30)
    flight.hold(True)
    flight.kill("planner", 60)
    flight.take_over("uav1", np.array([0.0, 0, 2]))

    def warned():
        return any(POWER_WARNING in each.message for each in flight.monitor.diagnostics())

    assert not warned()
    while not warned() and flight.time < 60:
        assert power(flight.plan.weights, flight.fleet.positions) <= flight.plan.max_power
        flight.step()
    assert warned()


def test_relays_over_their_power_limit_still_take_a_new_diameter():
    relays = load_scenario("rescue", {"time_limit": 0.1, "max_power": 20_000})
    flight = ModelFlight(changed(relays, simulation={"events": ()}))
    flight.fly(35)
    asked = flight.planner.requests.latest.number
    flight.set_limits({"max_diameter": 2})
    flight.fly(10)
    assert flight.planner.requests.latest.number - asked <= 6
    assert diameter(flight.plan.weights) <= 2 or "max_diameter" in flight.plan.relaxed


def test_without_a_solver_a_broken_limit_is_named_and_no_request_stays_open():
    flight = ModelFlight(scenario(5, network={"time_limit": 0.1}))
    assert flight.planner.state is State.GATHERING
    flight.fly(4)
    assert flight.planner.state is State.STEADY
    flight.kill("solver", 1000)
    flight.set_limits({"max_diameter": 1})
    flight.fly(1)
    assert flight.planner.state is State.REPAIRING
    flight.fly(LIMITS_TIMEOUT)
    assert (flight.plan.relaxed, flight.planner.state) == (("max_diameter",), State.SOLVING)
    flight.fly(2 * overrun_seconds(flight.planner.requests.latest))
    assert flight.planner.state is State.STEADY
    assert sum("the solver has not answered" in event.text for _, event in flight.events) == 1


def test_a_restarted_planner_keeps_new_limits_and_does_not_repeat_an_order():
    flight = ModelFlight(scenario(4))
    flight.fly(3)
    flight.command(Command.REPLAN)
    flight.fly(3)
    assert flight.plan.reason == "a request"
    flight.set_limits({"max_degree": 2})
    flight.kill("planner")
    flight.fly(6)
    assert flight.plan.reason == "planner restarted"
    assert np.count_nonzero(flight.plan.weights, axis=1).max() == 2
    with pytest.raises(InputError, match="unknown command"):
        flight.command("dance")
