"""The promises of a flight, checked against the truth and not against the monitor."""

import math
from collections.abc import Collection

import networkx as nx
import numpy as np

from algconn_ros.backbone.plan import Plan, edges_of
from algconn_ros.backbone.planning.candidates import GATHER
from algconn_ros.backbone.planning.flap_damping import IF_NEEDED
from algconn_ros.backbone.planning.planner import LIMITS_TIMEOUT
from algconn_ros.backbone.planning.topology_switch import SWITCH_TIMEOUT
from algconn_ros.formation.geometry import closest_pair, power
from algconn_ros.formation.parts import part_count
from algconn_ros.graph.spectrum import Array, Edges
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network
from algconn_ros.scenario.terrain import ground_of

DETECTION = 1.5
"""Seconds within which a dead link must leave the plan: two lost reports and a patch fit."""
RECONNECTION = IF_NEEDED + GATHER + DETECTION
"""Seconds within which the backbone must be whole once the candidates allow it."""
FADING_POWER = 1.1
"""On fading radios, the power may be this many times its limit."""
GAIN_DETECTION = 10.0
"""Seconds within which a change of a link's gain must have been answered."""
NEW_LIMITS = LIMITS_TIMEOUT + 1.0
"""Seconds within which the plan must keep new limits, or name those that it does not."""
SWITCH = SWITCH_TIMEOUT + 1.0
"""Seconds for which one set of next links may wait, whatever goes on."""
SETTLING = 150.0
"""Seconds after the last fault by which no request, switch or move is open, and relays have joined
their teams. A switch may take 90 s, and the move that follows it a minute."""


class Judge:
    """Collects `violations` and the worst figures. No time counts while the planner is away."""

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self.violations: dict[str, str] = {}
        self.closest = self.nearest_edge = math.inf
        self._astray = np.zeros(n, dtype=bool)
        self.fastest = self.longest_dead = self.longest_split = 0.0
        self._scenario = scenario
        self._dead_since = np.full((n, n), np.inf)
        self._split_since = math.inf
        self._excused_until = self._power_excused_until = 0.0
        self._forced_since = math.inf
        self.fading = scenario.simulation.shadowing_db > 0
        self.highest_power = self.longest_forced = self.longest_settling = 0.0
        self.settled = False
        self._network, self._limits_from = scenario.network, 0.0
        self._checked: tuple[Plan, Network] | None = None
        self._switch: tuple[tuple[int, Edges], float] | None = None
        self._calm_since = 0.0
        self._ground, self._out_of_band = ground_of(scenario, true=True), np.zeros(n, dtype=bool)
        self.least_room = np.full(2, math.inf)

    def excuse(self, until: float) -> None:
        """Note that the planner cannot act before `until`."""
        self._excused_until = max(self._excused_until, until)

    def disturbed(self, now: float) -> None:
        """Note that a fault has begun or ended."""
        self._calm_since = now

    def new_limits(self, now: float, network: Network) -> None:
        """Note the limits that the operator has set."""
        self._network, self._limits_from = network, now

    def limits(self, now: float, plan: Plan | None) -> None:
        """Check that each part keeps the limits on its links, but for those that the plan names."""
        if plan is None or now < max(self._limits_from, self._excused_until) + NEW_LIMITS:
            return
        if self._checked == (plan, self._network):
            return
        self._checked, network = (plan, self._network), self._network
        graph = nx.Graph(plan.edges)
        parts = [graph.subgraph(nodes) for nodes in nx.connected_components(graph)]
        kept = {
            "links": len(plan.edges) <= network.budget(len(self._scenario.uavs)),
            "max_diameter": all(
                nx.diameter(p) <= (network.max_diameter or math.inf) for p in parts
            ),
            "max_degree": all(d <= (network.max_degree or math.inf) for _, d in graph.degree),
            "survivable": not (network.survivable and parts and nx.has_bridges(graph)),
        }
        for name, holds in kept.items():
            self._check(holds or name in plan.relaxed, f"{name} was broken, and not reported", now)

    def progress(self, now: float, plan: Plan | None, unfinished: Collection[str] = ()) -> None:
        """Check that nothing stays open. `unfinished` names what is, beside a switch of links."""
        unfinished = list(unfinished)
        if plan is None or plan.next_weights is None:
            self._switch = None
        else:
            which = plan.layout, edges_of(plan.next_weights)
            if self._switch is None or self._switch[0] != which:
                self._switch = which, now
            waited = now - max(self._switch[1], self._excused_until)
            self._check(waited <= SWITCH, "a switch of links stayed open", now)
            unfinished.append("a switch of links")
        self.settled = not unfinished
        for what in unfinished:
            self.longest_settling = max(self.longest_settling, now - self._calm_since)
            self._check(now - self._calm_since <= SETTLING, f"{what} stayed open", now)

    def links(
        self,
        now: float,
        up: np.ndarray,
        speaking: np.ndarray,
        plan: Plan | None,
        solid: np.ndarray | None = None,
    ) -> None:
        """Check the plan in force against the links that really work.

        Only the `solid` ones, which are not about to fade out again, oblige it to reconnect.
        """
        if plan is None:
            return
        planned = plan.weights > 0
        self._dead_since = np.where(planned & ~up, np.minimum(self._dead_since, now), np.inf)
        # Nobody reports on a link between two silent UAVs; it ends when they time out.
        unreported = self._scenario.planning.pose_timeout * np.outer(~speaking, ~speaking)
        dead = now - max(float((self._dead_since + unreported).min()), self._excused_until)
        among = np.ix_(speaking, speaking)
        split = part_count((planned & up)[among]) > part_count(
            (up if solid is None else solid)[among]
        )
        self._split_since = min(self._split_since, now) if split else math.inf
        apart = now - max(self._split_since, self._excused_until)
        self.longest_dead = max(self.longest_dead, dead)
        self.longest_split = max(self.longest_split, apart)
        self._check(dead <= DETECTION, "a plan kept a dead link", now)
        self._check(apart <= RECONNECTION, "the backbone did not reconnect", now)

    def positions(self, now: float, positions: Array) -> None:
        """Check the separation."""
        closest = closest_pair(positions)
        self.closest = min(self.closest, closest)
        self._check(closest >= self._scenario.formation.safe_distance, "a pair was too close", now)

    def zones(self, now: float, positions: Array, steered: np.ndarray) -> None:
        """Check that no UAV that we steer crosses the fence's polygon or enters a keep-out zone.

        One that was carried over an edge while it was not ours counts again once it is back.
        """
        if not self._scenario.fence.has_polygons:
            return
        clearance = self._scenario.fence.area.clearance(positions)
        self._astray = ~steered | (self._astray & (clearance < self._scenario.zone_margin / 2))
        nearest = float(clearance[~self._astray].min(initial=math.inf))
        self.nearest_edge = min(self.nearest_edge, nearest)
        self._check(nearest >= 0, "a UAV left the fence or entered a keep-out zone", now)

    def strengthened(self, now: float) -> None:
        """Note that a link's true gain has risen, which no estimate can know of at once."""
        self._power_excused_until = max(self._power_excused_until, now + GAIN_DETECTION)

    def misled(self, until: float) -> None:
        """Note that a pose is false until then. No node can know the length of that UAV's links."""
        self._power_excused_until = max(self._power_excused_until, until + GAIN_DETECTION)

    def power(
        self, now: float, gains: Array, positions: Array, plan: Plan | None, *, warned: bool = False
    ) -> None:
        """Check the power of the planned links, by their true mean gains.

        An excess must be told of by the plan, unless the operator has been `warned` otherwise.
        """
        if plan is None or not plan.max_power:
            return
        load = power(gains * (plan.weights > 0), positions) / plan.max_power
        if plan.forced_power or warned:
            self._forced_since = min(self._forced_since, now) if load > 1 else math.inf
            self.longest_forced = max(self.longest_forced, now - self._forced_since)
        elif now >= self._power_excused_until:
            self._forced_since = math.inf
            self.highest_power = max(self.highest_power, load)
            limit = FADING_POWER if self.fading else 1.0
            self._check(load <= limit, "the power was over its limit, and not reported", now)

    def heights(self, now: float, positions: Array, steered: np.ndarray) -> None:
        """Check that the UAVs that we steer keep the floor and the ceiling over the true terrain.

        One that passed either while it was not ours counts again once it is back.
        """
        if self._ground is None:
            return
        floor, ceiling = self._scenario.fence.altitude
        heights = positions[:, 2] - self._ground.height(positions)
        room = np.array([heights - self._ground.clutter - floor, ceiling - heights])
        self._out_of_band = ~steered | (self._out_of_band & (room.min(axis=0) < 1))
        over_floor, under_ceiling = room[:, ~self._out_of_band].min(axis=1, initial=math.inf)
        self.least_room = np.minimum(self.least_room, [over_floor, under_ceiling])
        self._check(over_floor >= 0, "a UAV was under the clearance", now)
        self._check(under_ceiling >= 0, "a UAV was over the ceiling", now)

    def commands(self, now: float, velocities: Array) -> None:
        """Check velocity commands."""
        speed = float(np.linalg.norm(velocities, axis=-1).max())
        self.fastest = max(self.fastest, speed)
        limit = self._scenario.vehicles.max_speed * (1 + 1e-9)
        self._check(speed <= limit, "a command was NaN or over its limit", now)

    def _check(self, holds: bool, words: str, now: float) -> None:
        if not holds:
            self.violations.setdefault(words, f"{self._scenario.name} at {now:.1f} s")
