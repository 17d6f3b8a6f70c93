"""Next hops against exhaustive search, and a router's decisions over time."""

import itertools

import networkx as nx
import numpy as np
import pytest
from meshes import plan, swarm
from scenarios import scenario

from algconn_ros.cli import main
from algconn_ros.errors import InputError
from algconn_ros.routing.gateways import Gateways
from algconn_ros.routing.hosts import find_host, mesh_hosts
from algconn_ros.routing.own_radio import OwnRadio
from algconn_ros.routing.paths import Paths
from algconn_ros.routing.table import SILENCE, GroundTable, UavTable, serving_rows

TRIANGLE = [(0, 1), (1, 2), (0, 2)]
LINE = [(0, 1), (1, 2), (2, 3)]


def router(name, edges=None):
    table = UavTable(swarm(), find_host(swarm(), name))
    if edges:
        table.hear_topology(plan(edges), 0.0)
    return table


def hops(table, now=0.0):
    return {r.destination.name: (r.next_hop.name, r.kind) for r in table.routes(now)}


def random_weights(seed):
    random = np.random.default_rng(seed)
    n = random.integers(3, 8)
    kinds = [np.ones((n, n)), random.integers(1, 3, (n, n)), 10 ** random.uniform(-3, 3, (n, n))]
    upper = np.triu(kinds[seed % 3] * (random.random((n, n)) < 0.55), 1)
    return (upper + upper.T) * 10.0 ** random.integers(-9, 9)


def walk(paths, source, target):
    path = [source]
    while path[-1] != target:
        path.append(paths.next_hops(path[-1], target)[0])
        assert path[-1] not in path[:-1]
    return path


@pytest.mark.parametrize("seed", range(45))
def test_paths_are_the_cheapest_and_every_loop_free_alternate_is_found(seed):
    weights = random_weights(seed)
    paths, graph = Paths(weights), nx.from_numpy_array(weights)

    def cost(path):
        return sum(1 / weights[edge] for edge in itertools.pairwise(path))

    for source, target in itertools.permutations(graph, 2):
        choices = paths.next_hops(source, target)
        if not nx.has_path(graph, source, target):
            assert choices == []
            continue
        best = min(map(cost, nx.all_simple_paths(graph, source, target)))
        assert cost(walk(paths, source, target)) == pytest.approx(best, rel=1e-3, abs=0)
        for hop in set(graph[source]) - {choices[0]}:
            onward = walk(paths, hop, target)
            if hop in choices:
                assert source not in onward
            else:  # its path comes back, or one just as cheap does
                assert cost(onward) >= (cost(walk(paths, hop, source)) + best) * (1 - 1e-3)


def test_an_alternate_that_avoids_the_lost_neighbour_comes_first():
    weights = plan([(0, 1), (1, 4), (0, 2), (2, 1), (0, 3), (3, 4)], n=5).weights
    weights[0, 3] = weights[3, 0] = 0.2
    assert Paths(weights).next_hops(0, 4) == [1, 3, 2]


def test_a_dead_link_gives_way_to_an_alternate_and_then_to_the_mesh():
    table = router("u1", TRIANGLE)
    assert hops(table)["u2"] == ("u2", "planned")
    assert "u3" not in hops(table)
    table.hear_down(frozenset({2}), 0.0)
    assert hops(table)["u2"] == ("u0", "alternate")
    table.hear_down(frozenset({0, 2}), 0.0)
    assert hops(table) == {}
    table.hear_down(frozenset(), 0.0)
    assert hops(table)["u2"] == ("u2", "planned")


def test_two_routers_that_choose_each_other_find_out_and_withdraw():
    tables = {name: router(name, TRIANGLE) for name in ("u0", "u1")}
    for table in tables.values():
        table.hear_down(frozenset({2}), 0.0)
        table.routes(0.1)
        assert not table.tables_wanted
    assert hops(tables["u0"], 1.0)["u2"] == ("u1", "alternate")
    (wanted,) = tables["u0"].tables_wanted
    theirs = {r.destination.address: r.next_hop.address for r in tables[wanted.name].routes(1.0)}
    tables["u0"].hear_table(wanted, 0, theirs)
    assert "u2" in hops(tables["u0"], 1.0), "a table from another plan proves nothing"
    tables["u0"].hear_table(wanted, 1, theirs)
    assert "u2" not in hops(tables["u0"], 1.0)


def test_a_team_is_reached_through_its_uav_and_handed_over():
    table = router("u1")
    table.hear_beacon(plan(LINE), {0: 3}, 0.0)
    assert hops(table)["red team"] == ("u2", "planned")
    table.hear_down(frozenset({2}), 0.0)
    assert hops(table)["red team"] == ("u3", "fallback")
    table.hear_beacon(plan(LINE), {0: 1}, 0.0)
    assert hops(table)["red team"] == ("red team", "planned")
    table.hear_beacon(plan(LINE), {}, 0.0)
    assert "red team" not in hops(table)


def test_the_ground_is_reached_before_any_plan_and_when_the_plan_is_in_doubt():
    table = router("u3")
    assert hops(table) == {"ground": ("u0", "fallback")}
    table.hear_beacon(plan(LINE), {}, 0.0)
    assert hops(table, 1.0)["ground"] == ("u2", "planned")
    late = hops(table, SILENCE + 1)
    assert (late["ground"], late["u1"]) == (("u0", "fallback"), ("u2", "planned"))


def test_late_messages_do_not_undo_a_plan_but_a_restarted_ground_is_followed():
    table = router("u1", LINE)
    table.hear_beacon(plan(TRIANGLE, 3), {}, 10.0)
    table.hear_topology(plan(LINE, 2), 10.0)
    assert table.plan.revision == 3
    table.hear_topology(plan(LINE, 4_000_000), 11.0)
    table.hear_beacon(plan(TRIANGLE, 3), {}, 11.01)
    assert table.plan.revision == 4_000_000
    table.hear_beacon(plan(TRIANGLE, 1), {}, 12.0)
    assert table.plan.revision == 1


def test_a_team_follows_the_latest_gateway_and_lets_a_silent_one_go():
    table = GroundTable(swarm(), find_host(swarm(), team="red team"))
    assert hops(table) == {}
    table.hear_gateway("u2", 100.0, 0.0)
    table.hear_gateway("u1", 99.0, 0.1)
    assert set(hops(table, 0.2).values()) == {("u2", "planned")}
    assert hops(table, SILENCE + 1) == {}
    with pytest.raises(InputError, match="no UAV with an address"):
        table.hear_gateway("ground", 101.0, 0.0)
    with pytest.raises(InputError, match="not the scenario's"):
        serving_rows(swarm(), ["blue team"], ["u1"])


def test_an_unserved_team_keeps_its_gateway_until_another_is_clearly_nearer():
    gateways = Gateways(swarm())
    chosen = []
    for east, serving in [(12, ""), (9, ""), (7, ""), (7, "u0")]:
        gateways.update({"u0": (10, 0), "u1": (east, 0)}, {}, {"red team": serving})
        chosen.append(gateways.chosen["red team"])
    assert chosen == ["u0", "u0", "u1", "u0"]


def test_the_own_radio_is_taken_at_its_word():
    radio = OwnRadio(swarm(), "u0")
    assert radio.hear("u0", ["u1", "u2"], [0.0, 5.0], 0.0) == {1}
    assert radio.hear("u0", ["u1"], [5.0], 60.0) == {2}
    for report in [("u1", [], []), ("", ["x"], [1]), ("", ["u1"], []), ("", ["u1"], [np.nan])]:
        with pytest.raises(InputError):
            radio.hear(*report, 0.0)
    in_dbm = OwnRadio(swarm(gains={"reported": "rssi", "floor_db": -95}), "u0")
    assert in_dbm.hear("", ["u1", "u2", "u3"], [-60, -96, -np.inf], 0.0) == {2, 3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("uavs: [{name: a, address: 10.77.0.1}, {name: b, address: 10.77.0.1}]", "a and b have"),
        (
            "uavs: [{name: a, address: 10.77.0.1}]\n"
            "clusters: [{name: t, position: [0, 0], address: 10.77.0.1}]",
            "a and the team 't' have the same address",
        ),
        ("uavs: [{name: a, address: 10.77.0.1/24}]", "no mask"),
        ("uavs: [{name: a, address: 224.0.0.1}]", "cannot be the address"),
        ("uavs: 2\nrouting: {interface: ../all}", "no name of a network interface"),
        ("uavs: 2\nrouting: {ground: {address: 10.77.2.1, uav: uav1}}", "no such UAV has"),
        ("uavs: 2\nrouting: {gains: probes}", "uav1 has none"),
        ("uavs: 2\nrouting: {gains: wifi}", "gains.reported: rssi"),
    ],
)
def test_check_finds_what_is_wrong_with_the_addresses(text, words, tmp_path, capsys):
    (tmp_path / "s.yaml").write_text(text)
    assert main(["check", str(tmp_path / "s.yaml")]) == 2
    assert words in capsys.readouterr().err


def test_a_scenario_without_addresses_has_no_hosts():
    assert mesh_hosts(scenario()) == ()
    with pytest.raises(InputError, match=r"set uavs\[1\].address"):
        find_host(scenario(routing={"interface": "mesh0"}), "uav2")
