"""Relays over real terrain, in rehearsals that are judged by the true ground and channel.

    scripts/env python -m benchmarks.terrain_flights [--seeds 10] [--only walking|flat|wrong-map]
    scripts/env python -m benchmarks.terrain_flights --picture docs/images/valley.png

Walking teams have the radios, the vehicles and the ground of the `valley` scenario.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from algconn_ros.backbone.placement.relay import RelayPlacer
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relays.desk import place_relays
from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.scenario.changes import overridden
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import changed

SECONDS = 720.0
LATEST_ARRIVAL = 300.0
"""A flight counts from when the teams are first joined, and at the latest from this time."""
JUDGED_EVERY = 2
"""Steps, for the links. The heights are checked at every step."""
TEAMS, SPREAD, WALK_RADIUS = 4, 2200.0, 500.0
MAP_ERROR = 5.0


class TerrainFlight(ModelFlight):
    """A flight that keeps, for each step, whether the teams are truly joined.

    Attributes:
        heights: The least and the greatest height of any UAV above the true ground.
        steepest: The fastest climb or descent that was commanded.
        slowest_step: The processor time of the longest step, in which placement searched.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.joined: list[bool] = []
        self.heights, self.steepest, self.slowest_step = [math.inf, -math.inf], 0.0, 0.0
        self._ground = ground_of(scenario, true=True)

    def step(self) -> None:
        began = time.process_time()
        super().step()
        if self.time > 10:  # the solver loads before that
            self.slowest_step = max(self.slowest_step, time.process_time() - began)
        uavs, speaking = self.fleet.positions, self.radios.speaking
        heights = uavs[:, 2] - (self._ground.height(uavs) if self._ground else 0.0)
        self.heights = [min(self.heights[0], heights.min()), max(self.heights[1], heights.max())]
        self.steepest = max(self.steepest, np.abs(self.commands[:, 2]).max())
        if round(self.time * self.scenario.control.rate) % JUDGED_EVERY != 1:
            self.joined.append(self.joined[-1])
            return
        levels = self.world.team_radios.levels_db(self.walkers.positions, uavs, speaking, self.time)
        parts = part_labels(self.radios.up & (self.plan.weights > 0 if self.plan else False))
        served = np.isfinite(levels) @ (parts[:, None] == np.unique(parts))
        self.joined.append(bool(served.all(axis=0).any()))

    def place_as_if_flat(self) -> None:
        """Give the flight the placement for flat ground. The UAVs still keep their height."""
        with patch("algconn_ros.backbone.placement.logic.placer_for", RelayPlacer):
            self.ground.start("placement")

    @property
    def arrival(self) -> float:
        """The time at which the teams were first joined."""
        return (
            self.joined.index(True) / self.scenario.control.rate if any(self.joined) else math.inf
        )

    def share_after(self, seconds: float) -> float:
        """Return the share of the time since then for which they were joined."""
        if seconds >= self.time:
            return 0.0
        return float(np.mean(self.joined[round(seconds * self.scenario.control.rate) :]))


def walking_teams(seed: int) -> Scenario:
    """Return `valley` at a random place, with teams that walk at random, and one UAV to spare.

    The relays that are needed are the fewest that the desk finds for where the teams start, with
    the flight's margin.
    """
    random = np.random.default_rng(seed)
    origin = {"latitude": random.uniform(36.52, 36.66), "longitude": random.uniform(-84.33, -84.16)}
    starts = random.uniform(-SPREAD, SPREAD, (TEAMS, 2))
    clusters = [
        {
            "name": f"team {k}",
            "position": start,
            "pose_topic": f"team{k}/odom",
            "gains_topic": f"team{k}/link_gains",
            "walk": {"speed": 1.4, "radius": WALK_RADIUS},
        }
        for k, start in enumerate(starts.tolist())
    ]
    scenario = changed(
        load_scenario("valley", {"seed": seed, "time_limit": 0.01}),
        origin=origin,
        clusters=clusters,
    )
    needed = place_relays(
        starts,
        curve=scenario.radio.curve,
        altitude=scenario.formation.centre[2],
        terrain=ground_of(scenario),
        frequency_mhz=scenario.radio.frequency_mhz,
        margin_db=scenario.margin_db,
        time_limit=1e-3,
    )
    return overridden(scenario, {"uavs": len(needed.positions) + 1})


def with_a_wrong_map(scenario: Scenario, folder: Path) -> Scenario:
    """Return the scenario over a true ground whose every cell is off by its own error."""
    import rasterio
    from matplotlib.cbook import get_sample_data
    from rasterio.transform import Affine

    data: Any = get_sample_data("jacksboro_fault_dem.npz")
    heights = data["elevation"] + np.random.default_rng(scenario.seed).normal(
        0, MAP_ERROR, data["elevation"].shape
    )
    corner = Affine(data["dx"], 0, data["xmin"], 0, -data["dy"], data["ymin"])
    path = folder / f"true{scenario.seed}.tif"
    with rasterio.open(
        path, "w", "GTiff", *heights.shape[::-1], 1, "EPSG:4326", corner, "float64"
    ) as file:
        file.write(heights, 1)
    return changed(scenario, simulation={"terrain_file": str(path)})


def report(title: str, flights: list[TerrainFlight]) -> None:
    """Print the share of the time after arrival, and the worst figures."""
    arrivals = [min(each.arrival, LATEST_ARRIVAL) for each in flights]
    shares = 100 * np.array(
        [each.share_after(at) for each, at in zip(flights, arrivals, strict=True)]
    )
    print(
        f"{title}: joined {shares.mean():.1f} % of the time after arrival "
        f"({shares.round(1).tolist()}), with {[len(each.scenario.uavs) for each in flights]} UAVs; "
        f"arrival within {max(arrivals):.0f} s; "
        f"{min(each.heights[0] for each in flights):.0f} to "
        f"{max(each.heights[1] for each in flights):.0f} m above the ground; "
        f"climbs up to {max(each.steepest for each in flights):.2f} m/s; "
        f"slowest step {max(each.slowest_step for each in flights):.2f} s",
        flush=True,
    )


def picture_of_valley(path: Path) -> None:
    """Fly `valley`, and draw its end with the ways that teams and relays have come."""
    from algconn_ros.report.drawing import GREEN, INK, draw_links, draw_nodes, picture
    from algconn_ros.report.relays_plot import draw_teams
    from algconn_ros.report.relief import draw_relief

    scenario = load_scenario("valley", {"time_limit": 0.01})
    flight, ways, count = TerrainFlight(scenario), [], len(scenario.clusters)
    while flight.time < scenario.duration:
        flight.fly(2)
        ways.append(np.vstack([flight.walkers.positions, flight.fleet.positions[:, :2]]))
    report("valley", [flight])
    teams, uavs, ground = flight.walkers.positions, flight.fleet.positions, ground_of(scenario)
    assert flight.plan is not None and ground is not None
    levels = flight.world.team_radios.levels_db(teams, uavs, flight.radios.speaking, flight.time)
    with picture(path, 9, 6.6) as figure:
        axes = figure.subplots()
        walks, flights = np.array(ways)[:, :count].T, np.array(ways)[:, count:].T
        axes.plot(*walks.swapaxes(1, 2), ":", color=GREEN, lw=2)[0].set_label("a team's walk")
        axes.plot(*flights.swapaxes(1, 2), color=INK, lw=0.6, alpha=0.5)[0].set_label(
            "a relay's flight"
        )
        served = np.array([teams, uavs[levels.argmax(axis=1), :2]]).T
        axes.plot(*served.swapaxes(1, 2), color=GREEN)[0].set_label("a team's link")
        draw_links(axes, uavs[:, :2], flight.plan.weights, bowed=False)
        draw_teams(axes, teams, [team.name for team in scenario.clusters], ())
        draw_nodes(axes, uavs[:, :2], scenario.names)
        axes.set(xlim=(-3500, 2400), ylim=(-2700, 3200))
        draw_relief(axes, ground)
        axes.set(ylim=(-2100, 2500), xlabel="east (m)", ylabel="north (m)")
        axes.set_title(f"valley, after {flight.time / 60:.0f} minutes")
        axes.legend(loc="upper right")


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", choices=("walking", "flat", "wrong-map"))
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw `valley` instead")
    args = parser.parse_args()
    if args.picture:
        picture_of_valley(args.picture)
        return
    scenarios = [walking_teams(args.first_seed + seed) for seed in range(args.seeds)]
    for kind in [args.only] if args.only else ["walking", "flat", "wrong-map"]:
        flights = []
        with tempfile.TemporaryDirectory() as folder:
            for scenario in scenarios:
                wrong = kind == "wrong-map"
                flight = TerrainFlight(
                    with_a_wrong_map(scenario, Path(folder)) if wrong else scenario
                )
                if kind == "flat":
                    flight.place_as_if_flat()
                flight.fly(SECONDS)
                flights.append(flight)
                report(f"{kind}, seed {scenario.seed}", [flight])
        report(kind, flights)


if __name__ == "__main__":
    with one_blas_thread():  # as in the nodes
        main()
