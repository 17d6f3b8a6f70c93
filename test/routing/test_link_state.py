"""Routes on the plan less the links that are down, and how a link is found to be down."""

import itertools

import networkx as nx
import numpy as np
import pytest
from meshes import plan, swarm

from algconn_ros.routing.gateways import Gateways
from algconn_ros.routing.hosts import find_host
from algconn_ros.routing.link_state import LinkState, LinkStates
from algconn_ros.routing.probes import TICK
from algconn_ros.routing.reception import Reception
from algconn_ros.routing.table import SILENCE, UavTable, serving_rows


def tables(n, planned, working):
    states, scenario = LinkStates(n, 3.0), swarm(n)
    for row in range(n):
        states.hear(row, working[row], set(range(n)) - {row, *working[row]}, 0.0)
    made = [UavTable(scenario, find_host(scenario, name)) for name in scenario.names]
    for table in made:
        if planned:
            table.hear_beacon(plan(planned, n=n), {0: n - 1}, 0.0)
        table.hear_links(states.matrix(0.0), 0.0)
    return made


def walk(made, source, target, now=0.0):
    path = [source]
    while path[-1] != target and path[-1] not in path[:-1]:
        routes = {route.destination.name: route for route in made[path[-1]].routes(now)}
        if f"u{target}" not in routes:
            return None
        path.append(routes[f"u{target}"].next_hop.row)
    return path


@pytest.mark.parametrize("seed", range(12))
def test_every_pair_with_a_path_has_a_route_and_it_keeps_to_the_plan_where_it_can(seed):
    planned = nx.gnm_random_graph(7, 8, seed) if seed else nx.empty_graph(7)
    working = nx.gnp_random_graph(7, 0.55, seed + 100)
    made, alive = tables(7, list(planned.edges), working), nx.intersection(planned, working)
    for source, target in itertools.permutations(range(7), 2):
        path = walk(made, source, target)
        assert (path is not None) == nx.has_path(working, source, target)
        if path:
            assert path[-1] == target
            assert nx.is_path(alive if nx.has_path(alive, source, target) else working, path)


def test_any_one_cut_of_a_ring_is_routed_round_with_no_planner():
    ring = nx.cycle_graph(8)
    for edge in ring.edges:
        made = tables(8, list(ring.edges), nx.restricted_view(ring, [], [edge]))
        for source, target in itertools.permutations(ring, 2):
            assert walk(made, source, target, 10 * SILENCE)[-1] == target


def test_the_way_to_a_silent_ground_is_kept_while_the_links_are_known_to_work():
    line = nx.path_graph(4)
    *_, last = tables(4, list(line.edges), line)
    hops = {route.destination.name: route.next_hop.name for route in last.routes(10 * SILENCE)}
    assert (hops["ground"], hops["red team"]) == ("u2", "red team")


def test_a_link_is_down_if_either_end_says_so_until_that_report_is_stale():
    states = LinkStates(2, 3.0)
    assert states.hear(0, [], [1], 0.0)
    assert not states.hear(0, [], [1], 1.0)
    states.hear(1, [0], [], 3.0)
    found = [states.matrix(now)[1, 0] for now in (3.0, 5.0, 7.0)]
    assert found == [LinkState.DOWN, LinkState.UP, LinkState.UNKNOWN]


def test_a_ground_station_with_no_named_uav_takes_the_nearest_and_lets_go_in_silence():
    scenario = swarm(routing={"interface": "mesh0", "ground": {"address": "10.77.2.1"}})
    gateways, table = Gateways(scenario), UavTable(scenario, find_host(scenario, "u2"))
    gateways.update({"u1": (50, 0), "u2": (5, 0)}, {}, {})
    serving = serving_rows(scenario, list(gateways.chosen), list(gateways.chosen.values()))
    table.hear_beacon(plan([(1, 2)]), serving, 0.0)
    assert table.serves(find_host(scenario, team="ground"))
    gateways.update({}, {}, {})
    assert gateways.chosen["ground"] == ""


@pytest.mark.parametrize("loss", [0.2, 0.3])
def test_heavy_loss_is_not_taken_for_a_failure(loss):
    """Half an hour of probes in each direction of one link."""
    reception, missed, failures = Reception(1 << 16), 0, 0
    for number, lost in enumerate(np.random.default_rng(0).random(round(3600 / TICK)) < loss):
        missed = missed + 1 if lost else 0
        was_up = reception.share > 0
        reception.note_silence(missed) if lost else reception.hear(number % (1 << 16))
        failures += was_up and not reception.share
    assert failures == 0
    assert reception.patience * TICK < 0.8
