"""The planner's decisions, with the real solver and the built-in radios."""

import numpy as np
import pytest
from scenarios import line_gains, scenario

from algconn_ros import solve
from algconn_ros.backbone.planning.planner import REPAIR_TIMEOUT
from algconn_ros.backbone.solver.pipeline import SolvePipeline
from algconn_ros.files.scenario import load_scenario
from algconn_ros.graph.limits import components, diameter
from algconn_ros.graph.spectrum import adjacency, low_eigenvalues
from algconn_ros.sim.radios import REPORT_SECONDS
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import on_clean_radios


def settled(uavs=6, **sections):
    flight = ModelFlight(scenario(uavs, **sections))
    flight.fly(5)
    assert flight.plan.optimal
    return flight


def names(flight, edge):
    return [flight.scenario.names[row] for row in edge]


def best_lambda2(flight, **limits):
    return solve(flight.radios.gains(flight.fleet.positions), **limits).lambda2


def test_a_failure_brings_a_repair_at_once_and_then_the_optimum():
    flight = settled(7, network={"links": 8})
    before, cut = len(flight.plans), flight.plan.edges[0]
    flight.set_link(*names(flight, cut), False)
    flight.step()
    _, repair = flight.plans[before]
    assert cut not in repair.edges
    assert repair.lambda2 > 0
    assert repair.reason == "link {}-{} down".format(*names(flight, cut))
    flight.fly(3)
    assert flight.plan.lambda2 == pytest.approx(best_lambda2(flight, links=8), rel=2e-3)
    revisions = [plan.revision for _, plan in flight.plans]
    assert revisions == sorted(set(revisions))


def test_a_link_that_comes_back_is_used_again():
    flight = settled()
    first = flight.plan
    cut = max(first.edges, key=lambda edge: first.weights[edge])
    flight.set_link(*names(flight, cut), False)
    flight.fly(5)
    assert flight.plan.lambda2 < first.lambda2 / 1.03
    flight.set_link(*names(flight, cut), True)
    flight.fly(8)
    assert flight.plan.edges == first.edges


def test_jitter_and_the_loss_of_an_unused_link_bring_no_plan():
    flight = settled(simulation={"gain_noise": 0.025})
    before = len(flight.plans)
    unused = next(zip(*np.nonzero(np.triu(flight.plan.weights == 0, 1)), strict=True))
    flight.set_link(*names(flight, unused), False)
    flight.fly(60)
    assert len(flight.plans) == before


def test_links_stay_when_others_are_only_a_little_better():
    table = np.full((4, 4), 10.0) - 10 * np.eye(4)
    flight = settled(4, gains={"table": table.tolist()})
    star = flight.plan.edges
    flight.radios._gains = np.where(flight.plan.weights > 0, 2.0, 2.04) * table
    flight.fly(8)
    assert flight.plan.reason == "gains changed"
    assert (flight.plan.edges, flight.plan.lambda2) == (star, pytest.approx(20))
    flight.radios._gains = np.where(flight.plan.weights > 0, 0.1, 2.0) * table
    flight.radios._gains[star[0]] = flight.radios._gains[star[0][::-1]] = 20
    flight.fly(8)
    assert flight.plan.edges != star


def test_a_flapping_link_is_held_out():
    flight = settled()
    before, link = len(flight.plans), flight.plan.edges[0]
    for number in range(100):
        flight.set_link(*names(flight, link), bool(number % 2))
        flight.fly(0.2)
    flight.fly(10)
    assert len(flight.plans) <= before + 3
    assert all(link not in plan.edges for _, plan in flight.plans[before:])


def test_the_hub_is_lost_and_rejoins():
    flight = settled(7)
    first = flight.plan
    hub = int(np.count_nonzero(first.weights, axis=1).argmax())
    flight.set_uav(flight.scenario.names[hub], False)
    flight.step()
    assert len(components(flight.plan.weights)[0]) == 6
    flight.fly(5)
    assert hub not in flight.plan.members
    assert flight.health().connected
    flight.set_uav(flight.scenario.names[hub], True)
    flight.fly(12)
    assert len(flight.plan.members) == 7
    assert flight.plan.lambda2 >= first.lambda2 / 1.03


def test_parts_keep_their_own_backbones_until_they_meet():
    flight = settled(6, gains={"table": line_gains(6)})
    flight.set_link("uav3", "uav4", False)
    flight.fly(3)
    assert (flight.plan.parts, flight.plan.lambda2) == (2, 0)
    assert flight.plan.edges == ((0, 1), (1, 2), (3, 4), (4, 5))
    flight.set_link("uav3", "uav4", True)
    flight.fly(1)
    assert flight.plan.reason == "parts met again"
    assert flight.health().connected


@pytest.mark.parametrize(
    ("limits", "relaxed"),
    [
        ({"max_power": 1.0}, ("max_power",)),
        ({"max_diameter": 1}, ("max_diameter",)),
        ({"survivable": True, "links": 5}, ("survivable",)),
        ({"max_degree": 1}, ("max_degree",)),
        ({"max_degree": 2, "max_diameter": 3, "max_power": 1e9}, ("max_diameter",)),
        ({"max_degree": 2, "fixed": [["uav1", f"uav{n}"] for n in (2, 3, 4)]}, ("fixed",)),
    ],
)
def test_the_limit_that_cannot_be_met_is_named_and_relaxed(limits, relaxed):
    flight = ModelFlight(scenario(6, network=limits))
    flight.fly(4)
    assert flight.plan.relaxed == relaxed
    assert flight.health().connected


def test_a_limit_is_relaxed_no_further_than_needed():
    flight = ModelFlight(scenario(6, network={"max_diameter": 1}))
    flight.fly(4)
    assert diameter(flight.plan.weights) == 2


def test_an_outdated_answer_is_not_published():
    flight = settled()
    planner, before = flight.planner, flight.plan
    planner.request("a request")
    job = planner.tick(flight.time).job
    *_, answer = SolvePipeline(job, flight.scenario).rest()
    a, b = answer.plan.edges[0]
    planner.candidates.links.hear(a, "", names(flight, [b]), [0.0], flight.time)
    assert planner.accept(answer, flight.time) is None
    newer = planner.tick(flight.time).job
    planner.candidates.links.hear(a, "", names(flight, [b]), [5.0], flight.time)
    assert newer.number > job.number
    assert planner.accept(answer, flight.time) is None
    assert planner.plan is before


def test_without_a_solver_the_backbone_is_patched():
    flight = settled(8)
    flight.kill("solver", 60)
    for edge in flight.plan.edges[:3]:
        flight.set_link(*names(flight, edge), False)
    flight.fly(REPAIR_TIMEOUT + 0.2)
    assert flight.plan.method == "patch"
    assert flight.health().connected
    assert len(flight.plan.edges) == 7
    assert flight.plan.upper_bound >= best_lambda2(flight)


def test_a_restarted_planner_waits_neither_for_its_solver_nor_for_a_lost_uav():
    flight = settled()
    flight.set_uav("uav6", False)
    flight.fly(4)
    cut = flight.plan.edges[0]
    flight.kill("planner", 1)
    flight.kill("solver", 60)
    flight.set_link(*names(flight, cut), False)
    flight.fly(1 + REPORT_SECONDS + REPAIR_TIMEOUT + 0.3)
    assert cut not in flight.plan.edges
    assert flight.health().connected


def test_a_job_that_the_solver_dropped_is_asked_again_but_not_for_ever():
    flight = settled()
    planner, reasons = flight.planner, []
    planner.request("a request")
    while job := planner.tick(flight.time).job:
        reasons.append(job.reason)
        planner.solver_failed()
    assert reasons == ["a request", "the solver failed"]


def test_the_ground_decides_nothing_while_it_is_cut_off():
    flight = settled()
    before = len(flight.plans)
    for up in (False, True):
        flight.set_uav("ground", up)
        flight.fly(10)
    assert len(flight.plans) == before


def test_the_others_fly_when_one_never_speaks():
    flight = ModelFlight(scenario(5))
    flight.set_uav("uav2", False)
    flight.fly(6)
    assert flight.plan.members == (0, 2, 3, 4)
    assert flight.health().connected


def test_the_default_formation_meets_every_limit_at_once():
    flight = ModelFlight(on_clean_radios(load_scenario("default", {"method": "auto"})))
    flight.fly(4)
    shape, placement = flight.scenario.formation, flight.placer.layout.placement
    assert not placement.shortfall
    assert placement.power <= flight.scenario.network.max_power
    assert placement.hull_area >= shape.min_area
    assert flight.plan.lambda2 < 0.99 * best_lambda2(flight, links=10, max_diameter=3)  # it binds


def test_the_planner_leaves_room_for_a_costly_formation():
    # There may be no proof: how far the limit is tightened depends on what local search reaches.
    shape = {"radius": 40, "min_area": 2500}
    flight = ModelFlight(scenario(8, network={"max_power": 1e5}, formation=shape))
    flight.fly(5)
    assert flight.plan.network_power_limit < 0.85e5
    assert not flight.placer.layout.placement.shortfall
    assert flight.placer.layout.placement.power <= 1e5


def test_a_survivable_backbone_outlasts_each_failure_before_any_repair():
    flight = ModelFlight(load_scenario("survivable"))
    for _ in range(3):
        flight.fly(26)
        weights = flight.plan.weights
        left = [low_eigenvalues(weights - adjacency(weights, [e]))[0] for e in flight.plan.edges]
        assert flight.plan.lambda2_after_failure == pytest.approx(min(left))
        assert min(left) > 1
    assert len({plan.edges for _, plan in flight.plans}) >= 3
