"""Relay placement at a desk and in flight.

    scripts/env python -m benchmarks.relays [--peer FOLDER] [--seeds 10]

FOLDER holds curve.csv, a file of teams for each case, and peer.csv with the columns case, uavs,
peer_lambda2 and peer_seconds. Flights are judged by the true positions and the true channel.
"""

import argparse
import csv
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution

from algconn_ros.backbone.monitoring.team_connectivity import reach
from algconn_ros.files.maps.positions import read_positions
from algconn_ros.files.maps.radio_curve import read_curve
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relays import flight as relay_flight
from algconn_ros.formation.relays.desk import place_relays
from algconn_ros.formation.relays.graph import RelayConstraints, RelayProblem
from algconn_ros.radio.channel import Channel
from algconn_ros.radio.curve import Curve, path_loss_db, propagation
from algconn_ros.scenario.model import Scenario
from benchmarks.fading import Watched
from benchmarks.flight.scenarios import changed

WALK_SECONDS = 300.0
LOSS_WATCHED = 40.0
REPEATS = 5
HARD_RANGE = [[0.0, 1.0], [100.0, 1.0]]


class TeamFlight(Watched):
    """A flight that knows whether the teams are truly joined, fades of their own links included."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        nodes = len(scenario.uavs) + len(scenario.clusters)
        self._channel = Channel(nodes, scenario.simulation, np.random.default_rng(scenario.seed))

    def joined(self) -> bool:
        """Say whether one part of the backbone, over links that are up, serves every team."""
        scenario, uavs, teams = self.scenario, self.fleet.positions, self.walkers.positions
        if self.plan is None:
            return False
        linked = (self.plan.weights > 0) & self.radios.up
        if scenario.formation.mode == "sweep":
            return reach(scenario, teams, uavs, self.radios.speaking, linked).joined
        slant = np.linalg.norm(np.pad(teams, ((0, 0), (0, 1)))[:, None] - uavs, axis=2)
        levels = scenario.radio.reference_dbm - path_loss_db(
            slant, scenario.radio.path_loss_exponent
        )
        levels += self._channel.shadowing_db(self.time)[len(uavs) :, : len(uavs)]
        contact = (levels > scenario.gains.floor_db) & (propagation(scenario).gain(slant) > 0)
        parts = part_labels(linked)
        served = (contact & self.radios.speaking) @ (parts[:, None] == np.unique(parts))
        return bool(served.all(axis=0).any())

    def joined_for(self, seconds: float) -> np.ndarray:
        """Fly on, and return for each step whether the teams were joined."""
        joined = []
        for _ in range(round(seconds * self.scenario.control.rate)):
            self.step()
            joined.append(self.joined())
        return np.array(joined)


def against_peer(folder: Path) -> None:
    """Print our λ2 and time beside the peer's. Every pair has the curve's gain, teams included."""
    curve = read_curve(folder / "curve.csv")
    with (folder / "peer.csv").open(encoding="utf-8") as file:
        for case in csv.DictReader(file):
            teams = read_positions(folder / f"{case['case']}.csv").points
            seconds = []
            for _ in range(REPEATS):
                began = time.process_time()
                found = place_relays(teams, int(case["uavs"]), curve, direct=True)
                seconds.append(time.process_time() - began)
            ours, theirs = float(np.median(seconds)), float(case["peer_seconds"])
            print(
                f"{case['case']}, {case['uavs']} UAVs: λ2 {found.lambda2:.6f} against "
                f"{case['peer_lambda2']} ({found.lambda2 / float(case['peer_lambda2']):.4f}); "
                f"{1000 * ours:.0f} ms against {theirs} s ({theirs / ours:.0f} times sooner)"
            )


def at_scale(seeds: int) -> None:
    """Time a placement, and an update in flight, for 20 teams and 50 UAVs."""
    curve = Curve(load_scenario("rescue").radio.curve or ())
    placements, updates = [], []
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        teams = random.uniform(-400, 400, (20, 2))
        began = time.process_time()
        found = place_relays(teams, 50, curve, altitude=25)
        placements.append(time.process_time() - began)
        assert not found.left_out
        rules = RelayConstraints(hops=np.full((70, 70), 0.85 * curve.range), spacing=7.0)
        goal = relay_flight.RelayTargets(found.positions, tuple(range(20)))
        for _ in range(10):
            teams = teams + random.normal(0, 0.5, teams.shape)
            site = RelayProblem(
                teams=teams, radio=curve, reach=curve.range, altitude=25, teams_forward=False
            )
            began = time.process_time()
            goal = relay_flight.track_teams(site, rules, goal)
            updates.append(time.process_time() - began)
    for what, seconds in (("a placement", placements), ("an update", updates)):
        print(
            f"20 teams, 50 UAVs, {what}: median {1000 * np.median(seconds):.0f} ms, "
            f"worst {1000 * max(seconds):.0f} ms"
        )


def hard_range(cases: int) -> None:
    """Print our λ2 under a hard range, as a share of what differential evolution finds."""
    ratios, seconds = [], []
    for seed in range(cases):
        random = np.random.default_rng(seed)
        teams = random.uniform(0, 260, (random.integers(2, 6), 2))
        uavs = len(place_relays(teams, None, HARD_RANGE).positions) + int(random.integers(1, 4))
        began = time.process_time()
        ours = place_relays(teams, uavs, HARD_RANGE).lambda2
        seconds.append(time.process_time() - began)
        ratios.append(ours / max(_evolved(teams, uavs, random) for _ in range(3)))
    print(
        f"a hard range, {cases} cases: λ2 is {min(ratios):.3f} to {max(ratios):.3f} of "
        f"differential evolution's (mean {np.mean(ratios):.3f}), within {max(seconds):.1f} s"
    )


def _evolved(teams: np.ndarray, uavs: int, random: np.random.Generator) -> float:
    def cost(columns: np.ndarray) -> np.ndarray:
        relays = columns.T.reshape(-1, uavs, 2)
        nodes = np.hstack([np.broadcast_to(teams, (len(relays), *teams.shape)), relays])
        metres = np.linalg.norm(nodes[:, :, None] - nodes[:, None], axis=3)
        # A faint gain past the range leads a split network together.
        weights = np.where(metres <= HARD_RANGE[1][0], 1.0, 1e-3 * np.exp(-metres / 50))
        weights[:, : len(teams), : len(teams)] = 0
        degrees = weights.sum(axis=2)[..., None] * np.eye(nodes.shape[1])
        return -np.linalg.eigvalsh(degrees - weights)[:, 1]

    bounds = np.tile(np.column_stack([teams.min(axis=0), teams.max(axis=0)]), (uavs, 1))
    settings = {"maxiter": 300, "tol": 0, "polish": False, "updating": "deferred"}
    return -float(
        differential_evolution(cost, bounds, seed=random, vectorized=True, **settings).fun
    )


def wandering(seed: int, uavs: int, nearest: float, radius: float) -> Scenario:
    """Return `rescue` with four teams that start around the centre and walk at random."""
    random = np.random.default_rng(seed)
    angles = (np.arange(4) + random.uniform(-0.3, 0.3, 4)) * np.pi / 2 + random.uniform(0, np.pi)
    starts = random.uniform(nearest, 1.3 * nearest, 4) * np.array([np.cos(angles), np.sin(angles)])
    clusters = [
        {
            "name": f"team {k}",
            "position": start,
            "pose_topic": f"team{k}/odom",
            "walk": {"radius": radius},
        }
        for k, start in enumerate(starts.T.tolist())
    ]
    scenario = load_scenario("rescue", {"seed": seed, "uavs": uavs, "time_limit": 0.2})
    return changed(scenario, clusters=clusters, simulation={"events": ()})


def walking(seeds: int, nearest: float, radius: float) -> None:
    """Print for what share of the time the teams are joined, by relays and by the sweep."""
    relays, sweeps, changes, closest = [], [], [], []
    for seed in range(seeds):
        scenario = wandering(seed, 8, nearest, radius)
        flight = TeamFlight(scenario)
        joined = flight.joined_for(WALK_SECONDS)
        relays.append(joined[joined.argmax() :].mean() if joined.any() else 0.0)
        later = [plan.edges for when, plan in flight.plans if when > 60]
        changes.append(sum(a != b for a, b in pairwise(later)))
        closest.append(flight.closest)
        # The sweep is as wide as the teams are, and serves as far as the radio reaches well.
        shape = {"mode": "sweep", "radius": 1.2 * nearest, "follow_teams": True}
        flight = TeamFlight(changed(scenario, formation=shape, rotation={"footprint": 50}))
        flight.fly(40)
        sweeps.append(flight.joined_for(100).mean())
    print(
        f"teams walking within {radius:g} m of points {nearest:g} to {1.3 * nearest:g} m out, "
        f"joined: relays {100 * np.mean(relays):.2f} % (worst {100 * min(relays):.2f} %), "
        f"sweep {100 * np.mean(sweeps):.0f} %; changes of links in 4 minutes {changes}; "
        f"closest pair {min(closest):.1f} m",
        flush=True,
    )


def losing_a_relay(seeds: int) -> None:
    """Silence the middle relay of a chain, and time the rejoining against the least flying time."""
    late = []
    for seed in range(seeds):
        half = np.random.default_rng(seed).uniform(200, 215)
        ends = [{"name": name, "position": [x, 0]} for name, x in (("a", -half), ("b", half))]
        flight = TeamFlight(changed(wandering(seed, 5, 0, 1), clusters=ends))
        flight.fly(70)
        before = flight.fleet.positions.copy()
        flight.set_uav(flight.scenario.names[np.argsort(before[:, 0])[1 + seed % 3]], False)
        flight.fly(0.2)
        began = flight.time - 0.2
        while not flight.joined() and flight.time < began + LOSS_WATCHED:
            flight.step()
        flown = np.linalg.norm(flight.fleet.positions - before, axis=1).max()
        vehicles = flight.scenario.vehicles
        speed = vehicles.max_speed * vehicles.response
        flying = flown / speed + speed / vehicles.max_acceleration / 2 + vehicles.lag
        if flight.time > began + 0.5:  # else the others were near enough as they stood
            late.append((flight.time - began, flight.time - began - flying))
    gaps, extra = np.array(late).T
    print(
        f"a relay is lost, and the chain broke in {len(late)} of {seeds} flights: "
        f"apart for {gaps.min():.1f} to {gaps.max():.1f} s, which is at most "
        f"{extra.max():.1f} s more than flying the same distance from rest at the limits"
    )


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer", type=Path, metavar="FOLDER")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", choices=("desk", "hard-range", "walking", "loss"))
    args = parser.parse_args()
    if args.only in (None, "desk"):
        if args.peer:
            against_peer(args.peer)
        at_scale(args.seeds)
    if args.only in (None, "hard-range"):
        hard_range(15)
    if args.only in (None, "walking"):
        walking(args.seeds, nearest=130, radius=50)
    if args.only in (None, "loss"):
        losing_a_relay(args.seeds)


if __name__ == "__main__":
    main()
