"""Processes that die, clocks that misbehave, and swarms that share a network."""

import signal
import time

import psutil
from algconn_ros.msg import Formation
from rclpy.time import Time
from ros_tools import LAUNCHERS, OwnVehicles
from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock
from scenarios import scenario_file

from algconn_ros.files.bag.reader import read_flight
from algconn_ros.nodes.interfaces import topics
from benchmarks.campaign import live_flight
from benchmarks.flight.campaign_scenarios import campaign_scenario
from benchmarks.flight.rig import flying
from benchmarks.flight.waiting import wait_for


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@LAUNCHERS
def test_nodes_that_die_are_restarted_and_the_run_goes_on(launcher, tmp_path):
    with flying(launcher, scenario=scenario_file(tmp_path, 4), record=tmp_path) as flight:
        formations = flight.probe.watch(Formation, topics.FORMATION, topics.LATCHED)
        flight.set_limits({"links": 4})
        wait_for(lambda: formations and flight.plan, "a formation and a plan")
        wait_for(lambda: len(flight.plan.edges) == 4 and flight.plan.optimal, "the best four links")
        flight.until(lambda health: health.revision == flight.plan.revision, "the monitor")
        flight.fly(1)
        wait_for(lambda: read_flight(tmp_path).plans, "a plan in the log")
        before, healths = flight.plan, len(flight.healths)
        for name in ("planner", "placement", "monitor", "recorder"):
            flight.kill(name)
        wait_for(lambda: formations[-1].revision > before.revision, "a new formation")
        health = flight.until(lambda h: h.revision > before.revision, "the monitor")
        assert health.connected
        # A monitor that does not know yet must not cry wolf.
        assert not any(each.failed_links for each in list(flight.healths)[healths:])
        assert all(each.connected for each in list(flight.healths)[healths:] if each.revision)
        assert flight.plan.edges == before.edges  # the limit that was changed in flight too
        wait_for(
            lambda: read_flight(tmp_path).plans[-1].revision > before.revision, "the new recorder"
        )
    assert flight.launched.process.returncode == 1
    assert "the backbone is split" not in flight.launched.output
    assert "planner died (status -9); restarting it" in flight.launched.output
    log = read_flight(tmp_path)
    assert not log.complete
    with AnyReader([tmp_path]) as bag:  # the end of the run has repaired the part that was cut
        assert bag.topics["/backbone/topology"].msgcount >= len(log.plans)
    assert log.plans[0].revision <= before.revision < log.plans[-1].revision


@LAUNCHERS
def test_killing_the_launcher_leaves_no_process(launcher, tmp_path):
    with flying(launcher, scenario=scenario_file(tmp_path, 3)) as flight:
        flight.until(lambda health: health.connected, "the first plan")
        children = flight.launched.children()
        assert {"planner", "solver", "agent", "simulator"} < set(children)
        flight.launched.process.kill()
        wait_for(lambda: not any(map(running, children.values())), "every process to end", 30)


def test_a_solver_that_hangs_delays_neither_commands_nor_the_repair(tmp_path):
    with flying(scenario=scenario_file(tmp_path, 4), sim="none") as flight:
        vehicles = OwnVehicles(flight)
        wait_for(
            lambda: flight.plan and flight.plan.optimal and vehicles.velocity(0).any(), "flight"
        )
        flight.launched.children()["solver"].send_signal(signal.SIGSTOP)
        cut, sent = flight.plan.edges[0], len(vehicles.commands[0])
        vehicles.gains[cut] = 0  # one end's report is enough
        wait_for(lambda: cut not in flight.plan.edges, "the patch")
        wait_for(lambda: len(vehicles.commands[0]) > sent + 20, "more commands")
        assert (flight.plan.method, len(flight.plan.members)) == ("patch", 4)
        assert flight.plan.lambda2 > 0


def test_a_pause_loses_nobody_and_timers_go_on_after_the_clock_resets(tmp_path):
    path = scenario_file(tmp_path, 3)
    with (
        flying(scenario=path, role="ground") as flight,
        flying(domain=flight.domain, scenario=path, role="agent"),
    ):
        vehicles, clock = OwnVehicles(flight), [100.0]
        publisher = flight.probe.node.create_publisher(Clock, topics.CLOCK, topics.STREAM)

        def tick():
            clock[0] += 0.05
            publisher.publish(Clock(clock=Time(seconds=clock[0]).to_msg()))

        timer = flight.probe.node.create_timer(0.05, tick)
        wait_for(
            lambda: flight.plan and flight.plan.optimal and vehicles.velocity(0).any(), "flight"
        )
        revision = flight.plan.revision
        timer.cancel()
        vehicles.timer.cancel()
        time.sleep(flight.scenario.planning.gain_timeout + 0.5)
        clock[0] = 0.0
        vehicles.timer.reset()
        timer.reset()
        health = flight.until(lambda h: 1 < h.header.stamp.sec < 50, "health after the reset")
        assert (health.connected, flight.plan.revision) == (True, revision)
        assert vehicles.commands[0][-1].header.stamp.sec < 50
        cut = flight.plan.edges[0]
        vehicles.gains[cut] = 0
        wait_for(lambda: cut not in flight.plan.edges, "a repair")


def test_two_swarms_share_a_network(tmp_path):
    path = scenario_file(tmp_path, 3, formation={"radius": 8}, rotation={"enabled": False})
    with (
        flying(scenario=path, namespace="red", duration=20) as red,
        flying(domain=red.domain, scenario=path, namespace="blue", uavs=4) as blue,
    ):
        for flight in (red, blue):
            wait_for(lambda flight=flight: flight.topologies, "a plan")
        assert red.launched.process.wait(90) == 0
        blue.until(lambda health: health.connected, "blue to go on")
        assert {len(topology.uavs) for topology in red.topologies} == {3}
        assert {len(topology.uavs) for topology in list(blue.topologies)} == {4}
        assert "Summary of unnamed: 3 UAVs, 20 s" in red.launched.output


def test_random_faults_against_real_processes_break_no_promise():
    result = live_flight(campaign_scenario(6, seed=3), total=5)
    assert result.counts.total() == 5
    assert not result.violations
