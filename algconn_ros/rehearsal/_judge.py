"""The promises of a flight, checked against the truth and not against the monitor.

Every limit here is the scenario's or the manual's. None is taken from the code that is judged, so
changing that code cannot move a promise.
"""

import math
from collections.abc import Collection

import networkx as nx
import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.graph.spectrum import Array
from algconn_ros.rehearsal._truth import is_noisy, parts_of, squared_distances
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network

DETECTION = 1.5
"""Seconds within which a dead link must leave the plan: two lost reports and a patch fit."""
RECONNECTION = 5.0
"""Seconds within which the backbone must be whole once the links that work allow it."""
PLANNER_AWAY = 7.0
"""Seconds allowed for a killed planner to start again and hear the swarm."""
FADING_POWER = 1.1
"""On fading radios, the power may be this many times its limit."""
GAIN_DETECTION = 10.0
"""Seconds within which a change of a link's gain must have been answered."""
NEW_LIMITS = 3.0
"""Seconds within which the plan must keep new limits, or name those that it does not."""
SWITCH = 91.0
"""Seconds for which one set of next links may wait, whatever goes on."""
SETTLING = 150.0
"""Seconds after the last fault by which there is a plan, no request, switch or move is open, and
relays have joined their teams. A switch may take 90 s, and the move that follows it a minute."""
TAKEOVER = 10.0
"""Seconds within which a part that has lost its planner must have a new plan."""
TWO_PLANNERS = 5.0
"""Seconds for which two planners may share a part, as when two parts have just met."""
BACK_INSIDE = 1.0
"""A UAV that was over an edge while it was not ours counts again once it is this far (m) inside."""


class Judge:
    """Collects `violations` and the worst figures. No time counts while the planner is away.

    Attributes:
        violations: For each promise that was broken, a sentence on the first time.
        started: The time from which those sentences count.
        settled: Whether nothing was open at the last look.
        least, most: The worst figures: metres of room; and speed, power and seconds.
    """

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self.violations: dict[str, str] = {}
        self.started, self.settled, self.fading = 0.0, False, is_noisy(scenario)
        self.least = dict.fromkeys(["pair", "edge", "floor", "ceiling"], math.inf)
        self.most = dict.fromkeys(
            ["speed", "dead", "split", "power", "excess", "settling", "rivalry", "vacancy"], 0.0
        )
        self._scenario, self._names = scenario, scenario.names
        self._astray, self._high = np.zeros((2, n), dtype=bool)
        self._low = np.ones(n, dtype=bool)  # they start on the ground
        self._dead_since, self._vacant_since = np.full((n, n), np.inf), np.full(n, np.inf)
        self._split_since = self._forced_since = self._open_since = self._rivals_since = math.inf
        self._excused_until = self._power_excused_until = self._calm_since = 0.0
        self._network, self._limits_from = scenario.network, 0.0
        self._checked: tuple[Plan, Network] | None = None
        self._switch: tuple[tuple[int, bytes], float] | None = None
        self._constants: Array | None = None
        self._diagonal = np.diag(np.full(n, np.inf))

    def broken(self, promise: str, now: float, words: str) -> None:
        """Note a broken promise."""
        self.violations.setdefault(promise, f"At {max(now - self.started, 0):.1f} s, {words}.")

    def excuse(self, until: float) -> None:
        """Note that the planner cannot act before `until`."""
        self._excused_until = max(self._excused_until, until)

    def excuse_power(self, until: float) -> None:
        """Note that nobody can know the power before `until`, as while a pose is false."""
        self._power_excused_until = max(self._power_excused_until, until + GAIN_DETECTION)

    def disturbed(self, now: float) -> None:
        """Note that a fault has begun or ended."""
        self._calm_since = max(self._calm_since, now)

    def await_settling(self) -> None:
        """Note that the last fault is over, so that whatever is open now counts from then."""
        self._open_since = -math.inf

    def new_limits(self, now: float, network: Network) -> None:
        """Note the limits that the operator has set."""
        self._network, self._limits_from = network, now

    def positions(self, now: float, positions: Array) -> None:
        """Check the separation."""
        squares = squared_distances(positions) + self._diagonal
        closest, safe = math.sqrt(squares.min()), self._scenario.formation.safe_distance
        self.least["pair"] = min(self.least["pair"], closest)
        if not closest >= safe:
            pair = self._pair(squares.argmin(), " and ")
            self.broken("separation", now, f"{pair} came closer than the safe {safe:g} m")

    def commands(self, now: float, velocities: Array) -> None:
        """Check velocity commands."""
        speed = math.sqrt((velocities**2).sum(axis=-1).max())
        self.most["speed"] = max(self.most["speed"], speed)
        if not speed <= (limit := self._scenario.vehicles.max_speed) * (1 + 1e-9):
            self.broken("speed", now, f"a command was {speed:.2f} m/s, and the limit is {limit:g}")

    def zones(self, now: float, positions: Array, steered: np.ndarray) -> None:
        """Check that no UAV that we steer crosses the fence's polygon or enters a keep-out zone."""
        if not self._scenario.fence.has_polygons:
            return
        clearance = self._scenario.fence.area.clearance(positions)
        self._astray = ~steered | (self._astray & (clearance < BACK_INSIDE))
        room = np.where(self._astray, np.inf, clearance)
        self._keep("edge", now, room, "left the fence or entered a keep-out zone")

    def heights(self, now: float, heights: Array, steered: np.ndarray) -> None:
        """Check that the UAVs that we steer keep the floor and the ceiling over the true ground."""
        (floor, ceiling), terrain = self._scenario.fence.altitude, self._scenario.terrain
        over, under = heights - (floor + (terrain.clutter if terrain else 0.0)), ceiling - heights
        inside = min(BACK_INSIDE, float(over[0] + under[0]) / 4)  # the band may be narrow
        self._low = ~steered | (self._low & (over < inside))
        self._high = ~steered | (self._high & (under < inside))
        self._keep("floor", now, np.where(self._low, np.inf, over), "sank under the floor")
        self._keep("ceiling", now, np.where(self._high, np.inf, under), "passed the ceiling")

    def links(
        self,
        now: float,
        up: np.ndarray,
        speaking: np.ndarray,
        weights: Array,
        solid: np.ndarray,
        carrying: np.ndarray | bool = False,
    ) -> None:
        """Check the links in force against those that really work.

        Only the `solid` ones, which are not about to fade out again, oblige the plan to reconnect.
        UAVs that are `carrying` need not be in the backbone, but their working links do join it.
        """
        planned = weights > 0
        self._dead_since = np.where(planned & ~up, np.minimum(self._dead_since, now), np.inf)
        # A link that nobody reports on, as between two silent UAVs, ends when their poses time out.
        unreported = ~(speaking | speaking[:, None]) | (self._scenario.gains.reported == "never")
        known_from = self._dead_since + self._scenario.planning.pose_timeout * unreported
        dead = now - max(float(known_from.min()), self._excused_until)
        through = speaking | carrying
        joined = planned & up & through & through[:, None]
        could = joined | (solid & speaking & speaking[:, None])
        split = len(set(parts_of(joined)[speaking])) > len(set(parts_of(could)[speaking]))
        self._split_since = min(self._split_since, now) if split else math.inf
        apart = now - max(self._split_since, self._excused_until)
        if self._over("dead", dead, DETECTION):
            link = self._pair(known_from.argmin(), "-")
            self.broken("dead link", now, f"the dead link {link} was still planned")
        if self._over("split", apart, RECONNECTION):
            self.broken("split", now, "the backbone stayed split, although links could join it")

    def limits(self, now: float, plan: Plan) -> None:
        """Check that each part keeps the limits on its links, but for those that the plan names."""
        due = max(self._limits_from, self._excused_until) + NEW_LIMITS
        if now < due or self._checked == (plan, self._network):
            return
        self._checked, network = (plan, self._network), self._network
        graph = nx.Graph(plan.edges)
        parts = [graph.subgraph(nodes) for nodes in nx.connected_components(graph)]
        longest = network.max_diameter
        kept = {
            "links": len(plan.edges) <= network.budget(len(self._names)),
            "max_diameter": not longest or all(nx.diameter(part) <= longest for part in parts),
            "max_degree": all(d <= (network.max_degree or math.inf) for _, d in graph.degree),
            "survivable": not (network.survivable and parts and nx.has_bridges(graph)),
        }
        for name, holds in kept.items():
            if not (holds or name in plan.relaxed):
                self.broken(name, now, f"the plan broke the limit '{name}', and did not say so")

    def power(
        self,
        now: float,
        constants: Array,
        working: np.ndarray,
        positions: Array,
        plan: Plan,
        *,
        warned: bool = False,
        told: bool = True,
    ) -> None:
        """Check the power of the planned links that are `working`, by their true mean gains.

        An excess must be told of by the plan, unless the operator has been `warned` otherwise.
        A planner that has yet to be `told` of new limits is held to those that its plan states.
        """
        if self._constants is not None and (constants > self._constants).any():
            self.excuse_power(now)  # no estimate can know of a stronger link at once
        self._constants = constants
        told = told and now >= max(self._limits_from, self._excused_until) + NEW_LIMITS
        asked = self._network.max_power if told or not self._limits_from else None
        if math.isinf(limit := min(plan.max_power or math.inf, asked or math.inf)):
            return
        gains = constants * (working & (plan.weights > 0))
        load = float((gains * squared_distances(positions)).sum()) / 2 / limit
        if plan.forced_power or warned:
            self._forced_since = min(self._forced_since, now) if load > 1 else math.inf
            self._over("excess", now - self._forced_since, math.inf)
        elif now >= self._power_excused_until:
            self._forced_since = math.inf
            if self._over("power", load, FADING_POWER if self.fading else 1.0):
                self.broken("power", now, f"the power was {load:.3f} times its limit, unreported")

    def progress(self, now: float, plan: Plan | None, unfinished: Collection[str] = ()) -> None:
        """Check that nothing stays open. `unfinished` names what is, beside a switch of links."""
        unfinished = list(unfinished)
        if plan is None or plan.next_weights is None:
            self._switch = None
        else:
            which = plan.layout, (plan.next_weights > 0).tobytes()
            if self._switch is None or self._switch[0] != which:
                self._switch = which, now
            if now - max(self._switch[1], self._excused_until) > SWITCH:
                self.broken("switch", now, f"new links had waited for over {SWITCH:g} s")
            unfinished.append("a switch of links")
        self.settled = not unfinished
        self._open_since = min(self._open_since, now) if unfinished else math.inf
        if self._over("settling", now - max(self._calm_since, self._open_since), SETTLING):
            self.broken("settling", now, f"{unfinished[0]} had lasted for {SETTLING:g} s")

    def planners(self, now: float, *, rivals: bool, vacant: np.ndarray) -> None:
        """Check that each part has one planner. `vacant` has the UAVs of parts without a plan."""
        self._rivals_since = min(self._rivals_since, now) if rivals else math.inf
        self._vacant_since = np.where(vacant, np.minimum(self._vacant_since, now), np.inf)
        if self._over("rivalry", now - self._rivals_since, TWO_PLANNERS):
            self.broken(
                "two planners", now, f"two planners had shared a part for {TWO_PLANNERS:g} s"
            )
        if self._over("vacancy", now - self._vacant_since.min(), TAKEOVER):
            name = self._names[self._vacant_since.argmin()]
            self.broken("no planner", now, f"the part of {name} had had no plan for {TAKEOVER:g} s")

    def _over(self, figure: str, value: float, limit: float) -> bool:
        """Note a figure, and say whether it is past its limit."""
        self.most[figure] = max(self.most[figure], float(value))
        return value > limit

    def _keep(self, figure: str, now: float, room: Array, words: str) -> None:
        """Note each UAV's metres of room to an edge, and check that it has some."""
        self.least[figure] = min(self.least[figure], least := float(room.min()))
        if least < 0:
            self.broken(figure, now, f"{self._names[room.argmin()]} {words}")

    def _pair(self, index: np.intp, between: str) -> str:
        return between.join(self._names[row] for row in divmod(int(index), len(self._names)))
